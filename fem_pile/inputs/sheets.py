"""The cells of a CSV, TSV or xlsx file, before any meaning is given to them."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import islice
from pathlib import Path
from typing import Any, Self

from fem_pile.errors import CaseError
from fem_pile.inputs.fixed_columns import fixed_columns
from fem_pile.inputs.text import MAX_FILE_BYTES, decode, read_bytes

MAX_ROWS = 200_000
MAX_COLUMNS = 200
MAX_UNPACKED_BYTES = 5 * MAX_FILE_BYTES  # of a workbook, which is a zip archive

FIXED = "fixed"  # the delimiter of columns that are known by their place in the line

Cell = str | float

# Full-width forms become ASCII, and zero-width spaces go.
_PLAIN = {code: chr(code - 0xFEE0) for code in range(0xFF01, 0xFF5F)} | {0x200B: ""}
# In a number format: quoted text, an escaped character, padding or fill, a colour or condition, or
# one plain character.
_TOKEN = re.compile(r'"[^"]*"?|[\\_*].|\[[^\]]*\]|.', re.DOTALL)
_RULE = re.compile(r"(?m)^[ \t|:+]*[-=_]{3}[-=_ \t|:+]*$")  # a line drawn across a table
_CONDITION = re.compile(r"\[([<>=]+)\s*([-+]?\d*\.?\d+(?:[eE][-+]?\d+)?)\]")


class Decorated(float):
    """A number that its cell's format shows with `text` beside it."""

    text: str

    def __new__(cls, value: float, text: str = "") -> Self:
        number = super().__new__(cls, value)
        number.text = text
        return number


@dataclass(frozen=True)
class Sheet:
    """Rows with their line numbers, without the empty ones.

    A text file has a `delimiter`, and a sheet of a workbook has a `title`.
    """

    name: str
    rows: list[tuple[int, list[Cell]]]
    delimiter: str | None = None
    title: str | None = None


def _sheet(name: str, rows: Iterator[tuple[int, list[Cell]]], delimiter: str | None) -> Sheet:
    """A sheet of the rows that are not empty."""
    filled = ((line, cells) for line, cells in rows if any(cell != "" for cell in cells))
    kept = list(islice(filled, MAX_ROWS + 1))
    if len(kept) > MAX_ROWS:
        raise CaseError(f"{name} has more than the limit of {MAX_ROWS} rows; thin it out")
    return Sheet(name, kept, delimiter)


def _split(text: str, delimiter: str) -> Iterator[tuple[int, list[Cell]]]:
    """Each row's line number and cells."""
    if delimiter == " ":
        text = "\n".join(" ".join(line.split()).replace("# ", "#") for line in text.split("\n"))
    # Strict, so that a quote left open is an error and does not swallow the rows below it.
    text = text.replace(f'" {delimiter}', f'"{delimiter}').replace('" \n', '"\n')
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True)
    for cells in reader:
        yield reader.line_num, [cell.translate(_PLAIN).strip() for cell in cells]


def _delimited(text: str, path: Path, delimiter: str) -> list[Sheet]:
    """The text as one sheet, or as none if its quotes do not fit the delimiter."""
    try:
        return [_sheet(str(path), _split(text, delimiter), delimiter)]
    except csv.Error:
        return []


def _text_sheets(text: str, path: Path) -> Iterator[Sheet]:
    """A text split in each likely way, the likeliest first."""
    text = _RULE.sub("", text)
    for delimiter in "\t;,|":
        if delimiter in text or delimiter == ",":
            yield from _delimited(text, path, delimiter)
    if " " not in text:
        return
    spaced = _delimited(text, path, " ")
    lines = text.translate(_PLAIN).split("\n")
    aligned = fixed_columns(lines) if len(lines) <= 2 * MAX_ROWS else None
    if aligned is None:
        yield from spaced
        return
    rows = ((number, list[Cell](cells)) for number, cells in enumerate(aligned.rows, 1))
    fixed = _sheet(str(path), rows, FIXED)
    # Split at spaces, the numbers after a blank cell would slip into the wrong column.
    yield from [fixed, *spaced] if aligned.has_blanks else [*spaced, fixed]


@lru_cache(maxsize=256)
def _sections(code: str) -> list[list[str]]:
    """The tokens in each section of a number format. Semicolons separate the sections."""
    sections: list[list[str]] = [[]]
    for token in _TOKEN.findall(code):
        if token == ";":
            sections.append([])
        else:
            sections[-1].append(token)
    return sections


def _relation(value: float, limit: float) -> str:
    if value < limit:
        return "<"
    return ">" if value > limit else "="


def _section(code: str, value: float) -> list[str]:
    """The section of a cell's number format that shows `value`.

    The first is for positive numbers and the second for negative ones, unless they state other
    conditions. The last takes the rest.
    """
    sections = [tokens for tokens in _sections(code) if "@" not in tokens] or [[]]
    sign_rules = [(">=", 0.0), ("<", 0.0)]
    for tokens, (relation, limit) in zip(sections[:-1], sign_rules, strict=False):
        conditions = [found for found in map(_CONDITION.match, tokens) if found]
        if conditions:
            relation = conditions[0][1]
            limit = float(conditions[0][2])
        if _relation(value, limit) in relation:
            return tokens
    return sections[:3][-1]


def _value(cell: Any) -> Cell:
    """A workbook's cell as it is shown."""
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value).translate(_PLAIN).strip()
    tokens = _section(cell.number_format or "", value)
    if "%" in tokens:  # it shows 100 times the value; a quoted or escaped sign is only text
        return f"{100 * value:.15e} %"
    # The text that the format writes beside the number, such as mm for 0.0 "mm".
    literals = [token.strip('"\\') for token in tokens if token[0] in '"\\']
    text = "".join(literals).strip()
    return Decorated(value, text) if text else float(value)


def _worksheet(page: Any, path: Path) -> Sheet:
    page.reset_dimensions()  # some programs record them wrongly
    rows = ([_value(cell) for cell in row[:MAX_COLUMNS]] for row in page.iter_rows())
    sheet = _sheet(f"{path}, sheet {page.title!r}", enumerate(rows, 1), None)
    return replace(sheet, title=page.title)


def _workbook_sheets(content: bytes, path: Path) -> list[Sheet]:
    """The visible sheets of an xlsx file."""
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > MAX_UNPACKED_BYTES:
                raise CaseError(f"{path} unpacks to over {MAX_UNPACKED_BYTES / 1e6:g} MB")
        with warnings.catch_warnings(action="ignore"):  # about styles, which are not read
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            visible = [page for page in book.worksheets if page.sheet_state == "visible"]
            return [_worksheet(page, path) for page in visible]
    except CaseError:
        raise
    except Exception:  # a damaged workbook fails in zip, XML or openpyxl code, each in its own way
        raise CaseError(f"{path} is not a readable xlsx workbook; save it as xlsx or CSV") from None


def read_sheets(path: Path) -> Iterator[Sheet]:
    """The visible sheets of a workbook, or a text file split at each likely delimiter in turn."""
    content = read_bytes(path)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise CaseError(f"{path} is an old or protected Excel file; save it as xlsx or CSV")
    if content.startswith(b"PK\x03\x04"):
        return iter(_workbook_sheets(content, path))
    return _text_sheets(decode(content, path)[0], path)
