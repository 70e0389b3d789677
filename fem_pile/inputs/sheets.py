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
from typing import Any

from fem_pile.errors import CaseError
from fem_pile.inputs.fixed_columns import fixed_columns
from fem_pile.inputs.text import MAX_FILE_BYTES, decode, read_bytes

MAX_ROWS = 200_000
MAX_COLUMNS = 200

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
    kept = list(islice((row for row in rows if any(cell != "" for cell in row[1])), MAX_ROWS + 1))
    if len(kept) > MAX_ROWS:
        raise CaseError(f"{name} has more than the limit of {MAX_ROWS} rows; thin it out")
    return Sheet(name, kept, delimiter)


def _split(text: str, delimiter: str) -> Iterator[tuple[int, list[Cell]]]:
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
    sections: list[list[str]] = [[]]
    for token in _TOKEN.findall(code):
        if token == ";":
            sections.append([])
        else:
            sections[-1].append(token)
    return sections


def _section(code: str, value: float) -> list[str]:
    """The part of a format that shows `value`. The first two are for > 0 and < 0 by default."""
    sections = [tokens for tokens in _sections(code) if "@" not in tokens] or [[]]
    sign_rules = [(">=", 0.0), ("<", 0.0)]
    for tokens, rule in zip(sections[:-1], sign_rules, strict=False):
        stated = [(found[1], float(found[2])) for found in map(_CONDITION.match, tokens) if found]
        relation, limit = stated[0] if stated else rule
        if ("<" if value < limit else ">" if value > limit else "=") in relation:
            return tokens
    return sections[:3][-1]


def _value(cell: Any) -> Cell:
    value = cell.value
    if isinstance(value, int | float) and not isinstance(value, bool):
        tokens = _section(cell.number_format or "", value)
        if "%" in tokens:  # it shows 100 times the value; a quoted or escaped sign is only text
            return f"{100 * value:.15e} %"
        # The text that the format writes beside the number, such as mm for 0.0 "mm".
        if text := "".join(token.strip('"\\') for token in tokens if token[0] in '"\\').strip():
            decorated = Decorated(value)
            decorated.text = text
            return decorated
        return float(value)
    return "" if value is None else str(value).translate(_PLAIN).strip()


def _workbook_sheets(content: bytes, path: Path) -> list[Sheet]:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > 5 * MAX_FILE_BYTES:
                raise CaseError(f"{path} unpacks to over {5 * MAX_FILE_BYTES / 1e6:g} MB")
        with warnings.catch_warnings(action="ignore"):  # about styles, which are not read
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            sheets = []
            for page in book.worksheets:
                if page.sheet_state == "visible":
                    page.reset_dimensions()  # some programs record them wrongly
                    rows = ([_value(c) for c in row[:MAX_COLUMNS]] for row in page.iter_rows())
                    sheet = _sheet(f"{path}, sheet {page.title!r}", enumerate(rows, 1), None)
                    sheets.append(replace(sheet, title=page.title))
        return sheets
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
