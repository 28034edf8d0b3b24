"""From the bytes of a text file to rows of cells."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice, takewhile

import chardet

from allee._tables._cells import Row, clean, numbered, readings
from allee._tables._options import TableError

# In order of precedence: a comma is the likeliest to be part of a cell.
SEPARATORS = "\t;|,"
NO_SEPARATOR = "\x1f"  # A character that no table of one column holds.
SAMPLE_ROWS = 500
# How a web page, XML or JSON begins. A failed download is often saved under the name of the data.
MARKUP = re.compile(r"""\s*(<(\?xml|!doctype|html|table)\b|\[\s*[\[{]|\{\s*")""", re.IGNORECASE)
# Unicode, and what spreadsheets save on Windows and old Macs. More choice makes worse guesses.
UNICODE = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-le"]
LEGACY = ["cp1252", "mac_roman", "cp1250", "cp1251", "cp932", "gb18030", "cp949"]


def read_text(content: bytes, separator: str | None, encoding: str | None) -> tuple[str, list[Row]]:
    """Return the separator and the rows. An argument that is None is worked out from the file."""
    if separator is not None and (len(separator) != 1 or separator in '"\r\n'):
        raise ValueError(f"separator must be one character, such as ';', not {separator!r}")
    encoding = encoding or chardet.detect(
        content, include_encodings=UNICODE + LEGACY, max_bytes=len(content) + 1
    ).get("encoding")
    try:
        text = io.TextIOWrapper(io.BytesIO(content), encoding or "utf-8").read().lstrip("\ufeff")
    except (LookupError, UnicodeError):
        raise TableError(
            f"this is not text in {encoding or 'a usual encoding'}. Save it as CSV in UTF-8 or as "
            "xlsx, or name its encoding, as in encoding='cp1252'."
        ) from None
    if re.search("[\x01-\x08]", text) or MARKUP.match(text):
        raise TableError("this is not a CSV, TSV or xlsx file. Save it as one of those.")
    if hint := re.match(r'"?sep=([^"\n])"?\n', text):  # A first line that is meant for Excel.
        separator, text = separator or hint[1], text[hint.end() - 1 :]
    text = re.sub(r"(?m)^```\w*$", "", text)  # The fences of a table pasted from Markdown.
    separator = separator or _find_separator(text)
    rows = numbered(_records(text, separator))
    return separator, _align_row_names(rows, text, separator)


def _align_row_names(rows: list[Row], text: str, separator: str) -> list[Row]:
    """Add the header's first cell, which R's write.table leaves out above the names of the rows.

    Decimal commas, or an unnamed last column, also give each row a cell too many. So the rows'
    names must be quoted, as R does by default, or else count from 1 where commas part no cells.
    """
    body = list(takewhile(lambda row: len(row.cells) == len(rows[-1].cells), reversed(rows)))[::-1]
    if len(body) == len(rows):
        return rows
    *titles, head = rows[: -len(body)]
    names = [row.cells[0] for row in body]
    lines = text.split("\n", body[0].number)
    quoted = all(lines[row.number - 1].startswith('"') for row in (head, body[0]))
    counted = separator != "," and names == [str(n + 1) for n in range(len(body))]
    if (
        (quoted or counted)
        and len(head.filled) == len(head.cells) == len(body[0].cells) - 1
        and len(set(names)) == len(names)
        and body[0].amounts
        and any(row.cells[-1] for row in body)
    ):
        return [*titles, Row(head.number, ["", *head.cells]), *body]
    return rows


def _records(text: str, separator: str) -> Iterator[list[str]]:
    """Split the text into cells, forgiving spaces after a closing quote or at a line's end."""
    if separator == " ":
        text = re.sub(r"(?m)(?<! ) +$", "", text)
    else:
        text = re.sub(rf'" +(?={re.escape(separator)}|\n|$)', '"', text)
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=True)
    done = 0
    try:
        for record in reader:
            done += 1
            yield [clean(cell) for cell in record]
    except csv.Error as error:
        advice = "Look for a quotation mark that is not closed, or name the separator="
        raise TableError(f"the row cannot be split ({error}). {advice}.", done + 1) from None


def _find_separator(text: str) -> str:
    """Choose the separator that gives the longest column of numbers, or else splits most rows.

    `csv.Sniffer` goes by the evenness of the rows, and so splits ``mass, kg;length, cm`` and the
    ``1,5;2,5`` below it at the commas.
    """
    lines = [line.strip(" \n") for line in islice(io.StringIO(text), SAMPLE_ROWS)]
    if lines and re.fullmatch(r'"[^"]*"( "[^"]*")+', lines[0]):  # As R's write.table begins.
        return " "
    # A line that is one number, such as 1,5, says nothing about the separator.
    informative = [line for line in lines if line and not readings(line)] or lines
    if present := [s for s in SEPARATORS if any(s in line for line in informative)]:
        return max(present, key=lambda separator: _score(text[:200_000], separator))
    spaced = any(" " in line and any(map(readings, line.split())) for line in informative[1:])
    return " " if spaced and not any(map(readings, lines)) else NO_SEPARATOR


def _score(text: str, separator: str) -> tuple[int, int]:
    """Return the most numbers that `separator` puts in one column, and the rows that it splits."""
    numbers: Counter[int] = Counter()
    split = 0
    with suppress(TableError):  # The rows so far count. A true fault is reported on reading.
        for record in islice(_records(text, separator), SAMPLE_ROWS):
            if len(record) > 1:
                split += 1
                numbers.update(i for i, cell in enumerate(record) if readings(cell))
    return max(numbers.values(), default=0), split
