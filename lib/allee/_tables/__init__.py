"""Read a reader's own table: from a file to rows of cells, to a layout, to typed columns."""

import os
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd

from allee._support import checks
from allee._tables._cells import TableError
from allee._tables._columns import Marks, typed_columns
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
    zero: str | Iterable[str] = (),
    keep: int | Iterable[int] = (),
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
        The name of a workbook's sheet. It is needed if several hold a table, or if it is hidden.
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
    zero
        Your own marks for 0, such as ``"none"``, or the ``"-"`` of Excel's Accounting format.
    keep
        Rows that are data, though they look like totals.

    Returns
    -------
    pandas.DataFrame
        Its index, ``row``, gives each row's number in the file. A column holds numbers if at least
        half of its entries are numbers, and then all must be. 25% is 0.25, and Inf is infinite.
        TRUE and FALSE become booleans. Anything else stays text, including dates, codes such as 007
        and a place called NA. A column without a name, such as R's row names, is ``"column 1"``.

    Raises
    ------
    ValueError
        If the file is ambiguous, damaged or too large, or has a stray cell among numbers, a row of
        totals, a second row of column names or formulas that were never calculated.

    Warns
    -----
    UserWarning
        If a column of counts has dashes and no 0, or if the last row may be a total.

    Notes
    -----
    **Totals.** A row is refused if it is called Total, Sum or Mean, or has a formula that sums its
    own column. One that adds up is refused if it has a label such as "All sites", or if it is the
    last and has no label or adds up in several columns. A last count that merely equals the sum of
    those above it is read: with a warning if it has three terms or more, and no year or other
    number beside it. Other summaries, such as unlabelled subtotals or means, pass for data. A
    footnote may become a row of missing values.

    **Workbooks.** Hidden and filtered rows and columns are read like any others. A merged cell's
    value belongs to its first row alone. A formula gives the result that was saved with it. If the
    workbook asks to be recalculated and every result in the sheet is 0, they count as never
    calculated; other stale results cannot be noticed. A workbook may unpack to 50 MB. The xls, ods
    and Strict Open XML formats are not read.

    **Text.** Where commas part the cells, 1.234 is a little over 1 unless another cell, or
    `decimal`, says otherwise. R's row names are recognised if they are quoted, or if they count
    from 1 and the separator is no comma. A dash among fractional or negative numbers is missing,
    without a warning. In a table of one column, an empty row among the data is a missing value.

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
    kept = {checks.integer("keep", row, at_least=1) for row in _several(keep)}
    if rows_in_both := sorted(skipped & kept):
        raise ValueError(f"skip and keep must name different rows, but both name {rows_in_both}")
    marks = Marks(_several(missing), [checks.instance("zero", z, str) for z in _several(zero)])
    as_text = {checks.instance("text", name, str) for name in _several(text)}
    as_numbers = {checks.instance("numbers", name, str) for name in _several(numbers)}
    if both := sorted(as_text & as_numbers):
        raise ValueError(f"text and numbers must name different columns, but both name {both}")

    where = os.fspath(path)
    try:
        content = _content(Path(path).expanduser())
        if content.startswith(b"PK\x03\x04"):
            sheet, rows = read_workbook(content, sheet, skipped)
            where += f", sheet {sheet!r}"
        elif sheet is not None:
            raise TableError("this is a text file, with no sheets. Leave out sheet=.")
        else:
            separator, rows = read_text(content, separator, encoding, where)
        layout = find_layout(rows, header, skipped)
        columns, doubts = typed_columns(
            layout, decimal, marks, as_text, as_numbers, kept, separator
        )
    except TableError as error:
        raise ValueError(f"{where}{error.place}: {error}") from None
    for doubt in doubts:
        warnings.warn(f"{where}{doubt.place}: {doubt}", stacklevel=2)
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
