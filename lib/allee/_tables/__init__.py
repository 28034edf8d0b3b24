"""Read a reader's own table: from a file to rows of cells, to a layout, to typed columns."""

import os
from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from allee._support import checks
from allee._tables._columns import typed_columns
from allee._tables._layout import find_layout
from allee._tables._options import Options, TableError
from allee._tables._text import read_text
from allee._tables._workbook import read_workbook

MAX_FILE_BYTES = 20_000_000
WORKBOOK_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # The first bytes of xlsx, and of xls.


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
        missing, a point and a question mark are always understood, and so is a dash in a column
        that also has a 0. Other dashes, none and ND are refused, since they may mean 0.
    text
        Columns to keep as text, though they hold numbers.
    numbers
        Columns to read as numbers, though they look like labels or are mostly words.
    separator
        The character between the cells of a text file.
    encoding
        That of a text file. Unicode is recognised. Any other is guessed, and a few accented letters
        can mislead the guess. If names come out garbled, try ``"cp1252"`` for a file from Windows,
        or ``"mac_roman"`` for one from a Mac.
    zero
        Your own marks for 0, such as ``"none"``, or the ``"-"`` of Excel's Accounting format.
    keep
        Rows that are data, though they are labelled like summaries.

    Returns
    -------
    pandas.DataFrame
        Its index, ``row``, gives each row's number in the file. A column holds numbers if at least
        half of its entries are numbers, and then all must be. 25% is 0.25, and Inf is infinite.
        TRUE and FALSE become booleans. Anything else stays text, including dates, codes such as
        007, sites 1.1 and 1.10, and a place called NA. Column names are always text, even years.
        A column without a name, such as R's row names, is ``"column 1"``.

    Raises
    ------
    ValueError
        If the file is ambiguous, damaged or too large, or has a stray cell among numbers, a summary
        row, a second row of column names or formulas that were never calculated.

    Notes
    -----
    **Summaries.** A row is refused if it calls itself a summary in English, as with Total, Mean,
    Median, Max or All sites. Nothing is added up to check, so a summary with no label, or with one
    in another language, passes for data. A footnote may become a row of missing values.

    **Workbooks.** Hidden and filtered rows and columns are read like any others. A merged cell's
    value belongs to its first row alone. A formula gives the result that was saved with it. If the
    workbook asks to be recalculated and every result in the sheet is 0, they count as never
    calculated; other stale results cannot be noticed. A workbook may unpack to 50 MB. The xls, ods
    and Strict Open XML formats are not read.

    **Text.** Where commas part the cells, 1.234 is a little over 1 unless another cell, or
    `decimal`, says otherwise. R's row names are recognised if they are quoted, or if they count
    from 1 and the separator is no comma. In a table of one column, an empty row among the data is
    a missing value.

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
    options = Options(skip, keep, missing, zero, text, numbers)

    where = os.fspath(path)
    try:
        with Path(path).expanduser().open("rb") as file:
            content = file.read(MAX_FILE_BYTES + 1)
        if len(content) > MAX_FILE_BYTES:
            raise TableError(f"the file is larger than the limit of {MAX_FILE_BYTES // 10**6} MB.")
        if content.startswith(WORKBOOK_SIGNATURES):
            sheet, rows = read_workbook(content, sheet, options.skip)
            where, separator = f"{where}, sheet {sheet!r}", None
        elif sheet is not None:
            raise TableError("this is a text file, with no sheets. Leave out sheet=.")
        else:
            separator, rows = read_text(content, separator, encoding)
        layout = find_layout(rows, header, options)
        columns = typed_columns(layout, options, decimal, separator)
    except TableError as error:
        raise ValueError(f"{where}{error.place}: {error}") from None
    return pd.DataFrame(columns, pd.Index([row.number for row in layout.rows], name="row"))
