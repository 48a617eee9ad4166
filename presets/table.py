"""Reads small tables of text the same way, however a spreadsheet or an editor saved them."""

import codecs
import csv
import io
import re
import unicodedata
from collections.abc import Iterator
from pathlib import Path

from ..kernels.errors import RefineError

# UTF-32's marks come first, because one of them starts with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NUMBER = re.compile(r"[+-]?(\d+(\.\d*|,\d+)?|[.,]\d+)(e[+-]?\d+)?", re.IGNORECASE)
# Thousands separators, in the forms that cannot be taken for a decimal mark.
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,'’ ])\d{3}(\1\d{3})*((?!\1)[.,]\d+)?")
# A spreadsheet's error values, such as #DIV/0! and #N/A, are no comments.
_COMMENT = r"#(?![\w/]+[!?]|N/?[ADV]\b|#+[,;\t])"


def read_text(path: Path) -> str:
    """The text of a file, with line feeds. Bytes of a legacy code page become U+FFFD."""
    try:
        data = path.read_bytes()
    except OSError as error:
        raise RefineError(f"{path} cannot be read: {error.strerror}.") from None
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and b"\0" in data[:200]:
        # UTF-16 without a mark: digits and Latin letters have a zero high byte.
        encoding = "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    text = data.decode(encoding, errors="replace").replace("\ufeff", "").rstrip("\x1a")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def rows(text: str, separator: str, path: Path) -> Iterator[tuple[int, list[str]]]:
    """Line numbers and trimmed cells, without empty rows, # comments and trailing empty cells.

    A space as `separator` stands for any run of spaces and tabs.
    """
    if separator == " ":
        text = text.replace("\t", " ")
    text = re.sub(rf"^[ \t]*{_COMMENT}.*", "", text, flags=re.MULTILINE)
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    try:
        for row in reader:
            cells = [cell.strip() for cell in row]
            while cells and not cells[-1]:
                cells.pop()
            if cells and not re.match(_COMMENT, cells[0]):
                yield reader.line_num, cells
    except csv.Error as error:
        raise RefineError(
            f"{path}, line {reader.line_num}: {error}. Save the file as CSV."
        ) from None


def number(cell: str) -> float | None:
    """The value of a cell with a decimal point or comma, or None where it is no number."""
    plain = ungrouped(cell)
    return None if plain is None else float(plain.replace(",", "."))


def ungrouped(cell: str) -> str | None:
    """A number's text without thousands separators. A lone comma or point is a decimal mark."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).replace("\N{MINUS SIGN}", "-")
    if _NUMBER.fullmatch(cell):
        return cell
    grouped = _GROUPED.fullmatch(cell)
    return cell.replace(grouped[1], "") if grouped else None
