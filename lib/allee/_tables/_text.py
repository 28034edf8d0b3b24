"""From the bytes of a text file to rows of cells."""

import codecs
import csv
import io
import re
import warnings
from collections import Counter
from collections.abc import Iterator
from itertools import islice, takewhile

import charset_normalizer

from allee._tables._cells import Row, TableError, amounts, clean, numbered

# In order of precedence: a comma is the likeliest to be part of a cell.
SEPARATORS = "\t;|,"
ONE_COLUMN = "\x1f"
SAMPLE_ROWS = 500
# UTF-32 comes first, since its mark begins with that of UTF-16.
MARKS = {
    (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE): "utf-32",
    (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE): "utf-16",
}
# How a web page, XML or JSON begins. A failed download is often saved under the name of the data.
MARKUP = re.compile(r"""\s*(<(\?xml|!doctype|html|table)\b|\[\s*[\[{]|\{\s*")""", re.IGNORECASE)
LEGACY = ["cp1252", "mac_roman", "cp1250", "cp1251", "cp932", "gb18030", "cp949", "big5"]


def read_text(
    content: bytes, separator: str | None, encoding: str | None, name: str
) -> tuple[str, list[Row]]:
    """Return the separator and the rows."""
    if separator is not None and (len(separator) != 1 or separator in '"\r\n'):
        raise ValueError(f"separator must be one character, such as ';', not {separator!r}")
    text = io.StringIO(_decode(content, encoding, name).lstrip("\ufeff"), newline=None).read()
    if re.search("[\x01-\x08]", text) or MARKUP.match(text):
        raise TableError("this is not a CSV, TSV or xlsx file. Save it as one of those.")
    if hint := re.match(r'"?sep=([^"\n])"?\n', text):  # A first line that is meant for Excel.
        separator, text = separator or hint[1], text[hint.end() - 1 :]
    text = re.sub(r"(?m)^```\w*$", "", text)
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
        and body[0].has_number
        and any(row.cells[-1] for row in body)
    ):
        return [*titles, Row(head.number, ["", *head.cells]), *body]
    return rows


def _decode(content: bytes, encoding: str | None, name: str) -> str:
    known = encoding or next((e for mark, e in MARKS.items() if content.startswith(mark)), None)
    if known is None and 4 * content.count(0) > len(content):
        known = "utf-16-be" if content[::2].count(0) > content[1::2].count(0) else "utf-16-le"
    try:
        return content.decode(known or "utf-8")
    except LookupError:
        raise ValueError(f"encoding must be a name such as 'cp1252', not {encoding!r}") from None
    except UnicodeDecodeError:
        guess = None if known else _guess_encoding(content)
    if guess is None:
        raise TableError(
            f"this is not text in {known or 'a usual encoding'}. Save it as CSV in UTF-8 or as "
            "xlsx, or name its encoding with encoding=."
        )
    text = content.decode(guess, errors="replace")
    example = next((w for w in re.split(r"[\t\r\n;,]", text) if not w.isascii()), "")
    warnings.warn(
        f"{name} is not in UTF-8, and was read as {guess}. If {example[:40]!r} is misspelt, name "
        "the right encoding with encoding=.",
        stacklevel=4,
    )
    return text


def _guess_encoding(content: bytes) -> str | None:
    if re.search(b"[\x01-\x08]", content):
        return None
    matches = charset_normalizer.from_bytes(content, cp_isolation=LEGACY)
    # A few accents fit many encodings equally well. Then the commonest is the best guess.
    plausible = {name for m in matches if m.chaos < 0.1 for name in m.could_be_from_charset}
    usual = "cp1252" if b"\n" in content else "mac_roman"
    best = matches.best()
    return usual if usual in plausible or best is None else best.encoding


def _records(text: str, separator: str) -> Iterator[list[str]]:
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
    """Choose the separator that lays bare the longest column of numbers.

    Sniffers go by the evenness of the rows, and so split ``mass, kg;length, cm`` and the
    ``1,5;2,5`` below it at the commas. They are asked only about a table without numbers.
    """
    lines = [line.strip(" \n") for line in islice(io.StringIO(text), SAMPLE_ROWS)]
    if lines and re.fullmatch(r'"[^"]*"( "[^"]*")+', lines[0]):
        return " "
    words = [line for line in lines if line and not amounts(line)] or lines
    present = [s for s in SEPARATORS if any(s in line for line in words)]
    if not present:
        spaced = any(" " in line and any(map(amounts, line.split())) for line in words[1:])
        return " " if spaced and not any(map(amounts, lines)) else ONE_COLUMN
    counts = {separator: _longest_column(text, separator) for separator in present}
    if any(counts.values()):
        return max(present, key=counts.__getitem__)
    try:
        return csv.Sniffer().sniff(text[:2000], "".join(present)).delimiter
    except csv.Error:
        return max(present, key=text.count)


def _longest_column(text: str, separator: str) -> int:
    counts: Counter[int] = Counter()
    try:
        for record in islice(_records(text[:200_000], separator), SAMPLE_ROWS):
            if len(record) > 1:
                counts.update(i for i, cell in enumerate(record) if amounts(cell))
    except TableError:
        pass  # The rows so far still count. A true fault is reported when the file is read.
    return max(counts.values(), default=0)
