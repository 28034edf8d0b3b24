"""From the bytes of an xlsx workbook to rows of cells."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator, Set
from dataclasses import replace
from typing import Any

import openpyxl

from allee._tables._cells import Cell, Row, TableError, clean, numbered

MAX_UNPACKED_BYTES = 50_000_000
STRICT = b"purl.oclc.org/ooxml/spreadsheetml"
# A program that cannot calculate asks the next one to. openpyxl reports this even if it is absent.
RECALCULATE = re.compile(rb"""fullCalcOnLoad=["'](1|true)""")


def read_workbook(content: bytes, sheet: str | None, skipped: Set[int]) -> tuple[str, list[Row]]:
    """Return the name and the rows of `sheet`, or else of the only visible sheet with a table."""
    try:
        with warnings.catch_warnings():
            # They concern styles and extensions that would be lost on saving.
            warnings.filterwarnings("ignore", module="openpyxl")
            sheets = _sheets(content, sheet, skipped)
    except TableError:
        raise
    except Exception as error:  # A damaged archive can fail in any layer, from zlib to the XML.
        advice = "Save it again as xlsx or CSV."
        raise TableError(f"this is not a readable xlsx workbook ({error}). {advice}") from None
    tables = [name for name, rows in sheets.items() if sum(r.has_number for r in rows) > 1]
    names = tables or [name for name, rows in sheets.items() if rows] or list(sheets)[:1]
    if len(names) != 1:
        raise TableError(f"choose among the sheets {names}, as in sheet={names[0]!r}.")
    return names[0], sheets[names[0]]


def _sheets(content: bytes, sheet: str | None, skipped: Set[int]) -> dict[str, list[Row]]:
    # zipfile unpacks no more than a member declares, so this sum is a true bound.
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
            limit = MAX_UNPACKED_BYTES // 10**6
            raise TableError(f"unpacked, the workbook is larger than the limit of {limit} MB.")
        parts = [name for name in archive.namelist() if name.endswith("workbook.xml")]
        settings = b"".join(map(archive.read, parts[:1]))
    if STRICT in settings:
        raise TableError(
            "this is a Strict Open XML workbook. Save it as an ordinary Excel workbook, or as CSV."
        )
    values, formulas = (
        openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=only)
        for only in (True, False)
    )
    names = [each.title for each in values.worksheets]
    if not names:
        raise TableError("the workbook has no sheet of cells. Save the table as xlsx or CSV.")
    if sheet is not None and sheet not in names:
        raise TableError(f"there is no such sheet. Choose among {names} with sheet=.")
    visible = [name for name in names if values[name].sheet_state == "visible"]
    stale = bool(RECALCULATE.search(settings))
    sheets = {
        name: _rows(values[name], formulas[name], skipped, stale)
        for name in (visible if sheet is None else [sheet])
    }
    if sheet is None and not any(sheets.values()) and visible != names:
        hidden = [name for name in names if name not in visible]
        raise TableError(f"no visible sheet has a table. Choose among {hidden} with sheet=.")
    return sheets


def _rows(values: Any, formulas: Any, skipped: Set[int], stale: bool) -> list[Row]:
    """Return a sheet's rows, with the stored result of each formula."""
    computed: list[tuple[Any, Any]] = []

    def records() -> Iterator[list[Cell]]:
        for row, sources in zip(values.rows, formulas.rows, strict=True):
            computed.extend(
                pair for pair in zip(row, sources, strict=True) if pair[1].data_type == "f"
            )
            cells = [_cell(cell.value) for cell in row]
            while cells and cells[-1] == "":
                cells.pop()
            yield cells

    for sheet in (values, formulas):
        sheet.reset_dimensions()  # Some programs declare too few rows.
    rows = numbered(records())
    # In place of a result, openpyxl stores nothing and XlsxWriter stores 0.
    placeholders = stale and all(cell.value == 0 and cell.data_type == "n" for cell, _ in computed)
    for cell, source in computed:
        empty = cell.value is None and cell.data_type == "n"
        if (empty or placeholders) and source.row not in skipped:
            raise TableError(
                f"cell {source.coordinate} of the sheet {values.title!r} has a formula that was "
                "never calculated. Open the workbook in a spreadsheet, recalculate it and save it.",
                source.row,
            )
    totals = {source.row for _, source in computed if _sums_its_column(source)}
    return [replace(row, sums_its_column=True) if row.number in totals else row for row in rows]


def _sums_its_column(source: Any) -> bool:
    """Whether a formula is like SUM(B2:B4) or B2+B3+B4 in column B, or is a table's total."""
    cell = rf"{source.column_letter}\d+"
    formula = re.sub(r"[$\s]", "", str(source.value)).upper()
    over_range = rf"(SUM\(|AVERAGE\(|SUBTOTAL\(\d+,)({cell}:{cell}|\w*\[[^][@#]+\])\)"
    return bool(re.fullmatch(rf"=\+?({over_range}|{cell}(\+{cell})+)", formula))


def _cell(value: object) -> Cell:
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        return float(value)
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        value = value.date()
    return "" if value is None else clean(str(value))
