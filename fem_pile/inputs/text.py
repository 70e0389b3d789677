"""Text files in whatever encoding they were saved."""

import codecs
import re
from pathlib import Path

from fem_pile.errors import CaseError
from fem_pile.progress import log

MAX_FILE_BYTES = 20_000_000

# UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_STRAY = re.compile("[\udc80-\udcff]")  # a byte that is not UTF-8, under surrogateescape
_FENCE = re.compile(r"\A(\s*)```[\w-]*[ \t]*(\n.*\n)```\s*\Z", re.DOTALL)


def read_bytes(path: Path, limit: int = MAX_FILE_BYTES) -> bytes:
    """The content of a file of at most `limit` bytes."""
    try:
        with open(path, "rb") as file:
            content = file.read(limit + 1)
    except (OSError, ValueError) as error:
        raise CaseError(f"cannot read {path}: {getattr(error, 'strerror', error)}") from None
    if len(content) > limit:
        raise CaseError(f"{path} is larger than the limit of {limit / 1e6:g} MB")
    return content


def _encodings(content: bytes) -> tuple[str, ...]:
    """The encodings to try, the likeliest first."""
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return (encoding,)
    head = content[:200].rstrip(b"\0")
    if head.count(0) > len(head) / 20:  # unmarked UTF-16: half of each ASCII letter is zero
        big_endian = content[::2].count(0) > content[1::2].count(0)
        return ("utf-16-be" if big_endian else "utf-16-le",)
    return ("utf-8", "cp1252", "latin-1")


def _mostly_utf8(content: bytes) -> str | None:
    """UTF-8 text into which a few Windows-1252 bytes were typed, or None if it is not that."""
    text = content.decode("utf-8", "surrogateescape")
    stray_count = len(text) - len(_STRAY.sub("", text))
    non_ascii_count = len(text) - len(text.encode("ascii", "ignore"))
    if non_ascii_count < 2 * stray_count:
        return None
    return _STRAY.sub(_as_windows_letter, text)


def _as_windows_letter(stray: re.Match[str]) -> str:
    byte = ord(stray[0]) & 0xFF
    return bytes([byte]).decode("cp1252", "replace")


def decode(content: bytes, path: Path) -> tuple[str, bool]:
    """The text of the file `path` with newlines normalised, and whether its code page is a guess.

    Unmarked text that is not UTF-8 is taken as Windows-1252. Code pages agree on digits and ASCII
    letters, so another one can garble a title but cannot change a number. A Markdown code fence
    around the whole text is dropped.
    """
    for encoding in _encodings(content):
        try:
            mixed = _mostly_utf8(content) if encoding == "cp1252" else None
            text = (mixed or content.decode(encoding)).lstrip("\ufeff").rstrip("\0\x1a")
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            text = text.replace("\r\n", "\n").replace("\r", "\n")
            return _FENCE.sub(r"\1\2", text), not encoding.startswith("utf")
    raise CaseError(f"{path} is not a text file; save it as plain text in UTF-8")


def read_text(path: Path, limit: int = MAX_FILE_BYTES) -> str:
    """The text of a file, with newlines normalised."""
    text, guessed = decode(read_bytes(path, limit), path)
    if guessed:
        lines = enumerate(text.split("\n"), 1)
        number, line = next((number, line) for number, line in lines if not line.isascii())
        log.warning(
            "Warning: %s is not UTF-8 and was read as Windows-1252, which makes line %d %r; "
            "if that is wrong, save it as UTF-8",
            path,
            number,
            line.strip()[:60],
        )
    return text
