"""From the bytes of an xlsx workbook to rows of cells."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Container, Iterator
from typing import Any

import openpyxl

from allee._tables._cells import Cell, Row, clean, numbered
from allee._tables._options import TableError

MAX_UNPACKED_BYTES = 50_000_000
# A program that cannot calculate formulas sets this flag. We look for it in the XML, since
# openpyxl reports it as set even where it is absent.
RECALCULATE = re.compile(rb"""fullCalcOnLoad=["'](1|true)""")


def read_workbook(content: bytes, sheet: str | None, skip: Container[int]) -> tuple[str, list[Row]]:
    """Return the name and the rows of `sheet`, or else of the only visible sheet with a table."""
    try:
        # openpyxl warns of styles and extensions that would be lost on saving.
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            return _read(content, sheet, skip)
    except TableError:
        raise
    except Exception as error:  # A damaged archive can fail in any layer, from zlib to the XML.
        raise TableError(
            f"this is not a readable xlsx workbook ({error}). Save it again, as CSV or as an "
            "ordinary Excel workbook: not xls, and with no password."
        ) from None


def _read(content: bytes, sheet: str | None, skip: Container[int]) -> tuple[str, list[Row]]:
    # zipfile unpacks no more than a member declares, so this sum is a true bound.
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
            limit = MAX_UNPACKED_BYTES // 10**6
            raise TableError(f"unpacked, the workbook is larger than the limit of {limit} MB.")
        settings = b"".join(archive.read(n) for n in archive.namelist() if "workbook.xml" in n)
    if b"purl.oclc.org/ooxml" in settings:  # openpyxl would find every sheet empty.
        raise ValueError("its format is Strict Open XML")
    stale = bool(RECALCULATE.search(settings))
    values = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    formulas = openpyxl.load_workbook(io.BytesIO(content), read_only=True)
    sheets = {
        each.title: numbered(_records(each, formulas[each.title], skip, stale))
        for each in values.worksheets
        if each.title == sheet or (sheet is None and each.sheet_state == "visible")
    }
    tables = [name for name, rows in sheets.items() if sum(bool(r.amounts) for r in rows[:99]) > 1]
    names = tables or [name for name, rows in sheets.items() if rows]
    if not names:
        wanted = "visible sheet" if sheet is None else f"sheet called {sheet!r}"
        raise TableError(f"no {wanted} has a table. Choose among {values.sheetnames} with sheet=.")
    if len(names) > 1:
        raise TableError(f"choose among the sheets {names}, as in sheet={names[0]!r}.")
    return names[0], sheets[names[0]]


def _records(values: Any, formulas: Any, skip: Container[int], stale: bool) -> Iterator[list[Cell]]:
    """Yield a sheet's rows, with the saved result of each formula. Refuse one that has none."""
    values.reset_dimensions()  # Some programs declare too few rows.
    formulas.reset_dimensions()
    results = []
    for row, sources in zip(values.rows, formulas.rows, strict=True):
        results += [pair for pair in zip(row, sources, strict=True) if pair[1].data_type == "f"]
        cells = [_cell(cell.value) for cell in row]
        while cells and cells[-1] == "":
            cells.pop()
        yield cells
    # In place of a result, openpyxl saves nothing and XlsxWriter saves 0.
    placeholders = stale and all(cell.value == 0 and cell.data_type == "n" for cell, _ in results)
    for cell, source in results:
        empty = cell.value is None and cell.data_type == "n"
        if (empty or placeholders) and source.row not in skip:
            raise TableError(
                f"cell {source.coordinate} of the sheet {values.title!r} has a formula that was "
                "never calculated. Open the workbook in a spreadsheet, recalculate it and save it.",
                source.row,
            )


def _cell(value: object) -> Cell:
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        return float(value)
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        value = value.date()
    return "" if value is None else clean(str(value))
