"""Read a reader's own table: from a file to rows of cells, to a layout, to typed columns."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd

from allee._support import checks
from allee._tables._cells import MISSING, TableError, clean
from allee._tables._columns import typed_columns
from allee._tables._layout import find_layout
from allee._tables._text import read_text
from allee._tables._workbook import read_workbook

MAX_FILE_BYTES = 20_000_000


def read_table(
    path: str | os.PathLike[str],
    *,
    sheet: str | None = None,
    header: int | None = None,
    skip: int | Iterable[int] = (),
    decimal: str | None = None,
    missing: str | Iterable[str] = (),
    text: str | Iterable[str] = (),
    numbers: str | Iterable[str] = (),
    separator: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Read a CSV, TSV or xlsx file, as people save or type them.

    Titles above the table, empty rows and stray spaces are left out. Separators, decimal commas
    and thousands marks are recognised. Usually `path` is all that you need: where a file can be
    read in two ways, the error names the place and the argument that settles it.

    Parameters
    ----------
    path
        The file, of at most 20 MB and a million cells. Its content tells its format.
    sheet
        The name of a workbook's sheet. It is needed if several hold a table.
    header
        The row of column names, counted from 1 as in a spreadsheet, or ``False`` if there is none.
    skip
        Rows to leave out, such as units, totals or footnotes.
    decimal
        ``"."`` or ``","``. It is needed if nothing tells whether 1,234 is about 1 or over 1,000.
    missing
        Your own marks for a missing number, such as ``"-999"``. An empty cell, NA, N/A, NaN, null,
        missing, a dash, a point and a question mark are always understood. The words none and ND
        are not, since they may mean 0.
    text
        Columns to keep as text, though they hold numbers.
    numbers
        Columns to read as numbers, though they have leading zeros or are mostly words.
    separator
        The character between the cells of a text file.
    encoding
        That of a text file. One that is not Unicode is otherwise guessed, with a warning.

    Returns
    -------
    pandas.DataFrame
        Its index, ``row``, gives each row's number in the file. A column holds numbers if at least
        half of its entries are numbers, and then all must be. TRUE and FALSE become booleans.
        Anything else stays text, including dates, codes such as 007 and a place called NA.

    Raises
    ------
    ValueError
        If the file is ambiguous, damaged or too large, or has a stray cell among numbers.

    Notes
    -----
    In a table of one column, an empty row among the data is a missing value. A merged cell's value
    belongs to its first row alone. Where commas part the cells, 1.234 is a little over 1 unless
    another cell, or `decimal`, says otherwise. A workbook may unpack to 50 MB.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "cod.csv")
    ...     _ = path.write_text("Cod survey\\n\\nyear;tonnes\\n1990;1.204,5\\n1991;n/a\\n")
    ...     read_table(path).to_dict("index")
    {4: {'year': 1990, 'tonnes': 1204.5}, 5: {'year': 1991, 'tonnes': nan}}
    """
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must be the name of a file, not a {type(path).__name__}")
    for name, value in {"sheet": sheet, "separator": separator, "encoding": encoding}.items():
        if value is not None:
            checks.instance(name, value, str)
    if header is not None and header is not False:
        checks.integer("header (the first row is 1)", header, at_least=1)
    checks.choice("decimal", decimal, (None, ".", ","))
    skipped = {checks.integer("skip", row, at_least=1) for row in _several(skip)}
    marks = MISSING | {clean(str(mark)).casefold() for mark in _several(missing)}
    as_text = {checks.instance("text", name, str) for name in _several(text)}
    as_numbers = {checks.instance("numbers", name, str) for name in _several(numbers)}
    if both := sorted(as_text & as_numbers):
        raise ValueError(f"text and numbers must name different columns, but both name {both}")

    where = os.fspath(path)
    try:
        content = _content(Path(path).expanduser())
        if content.startswith(b"PK\x03\x04"):
            sheet, rows = read_workbook(content, sheet)
            where += f", sheet {sheet!r}"
        elif sheet is not None:
            raise TableError("this is a text file, with no sheets. Leave out sheet=.")
        else:
            separator, rows = read_text(content, separator, encoding, where)
        layout = find_layout(rows, header, skipped, as_text)
        columns = typed_columns(layout, decimal, marks, as_text, as_numbers, separator)
    except TableError as error:
        raise ValueError(f"{where}{error.place}: {error}") from None
    index = pd.Index([row.number for row in layout.rows], name="row")
    return pd.DataFrame(columns).set_axis(index)


def _several(values: Any) -> Iterable[Any]:
    return values if isinstance(values, Iterable) and not isinstance(values, str) else [values]


def _content(path: Path) -> bytes:
    with path.open("rb") as file:
        content = file.read(MAX_FILE_BYTES + 1)
    if len(content) > MAX_FILE_BYTES:
        raise TableError(f"the file is larger than the limit of {MAX_FILE_BYTES // 10**6} MB.")
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise TableError("this is an old or password-protected workbook. Save it as xlsx or CSV.")
    return content
