"""The text of an Abaqus or CalculiX deck: its included files, and its cards."""

import codecs
import os
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

from fem_pile.meshing.checks import MeshFault

MAX_INCLUDES = 10_000
MAX_NESTING = 50

INNER_NODES = "** inner nodes:"  # a comment with an element's number and its further nodes

_MESH_CARDS = {"node", "element", "nset", "elset", "surface"}
_NAMES_A_FILE = re.compile(rb"(?i)input\s*=|\*\s*include")
# A keyword line that ends in a comma goes on, if the next line has an option.
_KEYWORD = r"^[ \t]*\*(?!\*)((?:[^\n]*,[ \t]*\n(?=[^*\n=]*=))*[^\n]*)"
_FIELD = re.compile(r'(?:[^,"]|"[^"]*"|")+')


class Card(NamedTuple):
    """A keyword without its blanks, its options and its lines of data, all in lower case.

    `inner_nodes` has the rest of each `INNER_NODES` comment among those lines.
    """

    keyword: str
    options: dict[str, str]
    lines: list[str]
    inner_nodes: list[str]


def words(line: str) -> list[str]:
    return [word.strip().strip('"') for word in line.rstrip(", \t").split(",")]


def _name(text: str) -> str:
    return "".join(text.lower().split())


def _keyword_line(line: str) -> tuple[str, dict[str, str]]:
    keyword, *fields = _FIELD.findall(line) or [""]
    pairs = (field.partition("=") for field in fields if field.strip())
    return _name(keyword), {_name(key): value.strip().strip('"') for key, _, value in pairs}


def cards(text: str) -> Iterator[Card]:
    """The cards of a deck's text, which is in lower case."""
    _, *pieces = re.split(_KEYWORD, text, flags=re.MULTILINE)
    for first, body in zip(pieces[::2], pieces[1::2], strict=True):
        keyword, options = _keyword_line(first)
        filled = [line.strip() for line in body.split("\n") if line.strip()]
        lines = [line for line in filled if not line.startswith("**")]
        inner = [line.removeprefix(INNER_NODES) for line in filled if line.startswith(INNER_NODES)]
        yield Card(keyword, options, lines, inner)


def with_plain_newlines(content: bytes) -> bytes:
    return content.removeprefix(codecs.BOM_UTF8).replace(b"\r\n", b"\n").replace(b"\r", b"\n")


def _split_at_includes(content: bytes) -> list[bytes | str]:
    """A file's text in pieces, with a file's name wherever that file's text belongs."""
    content = with_plain_newlines(content)
    pieces: list[bytes | str] = []
    start = 0
    for line in re.finditer(_KEYWORD.encode(), content, flags=re.MULTILINE):
        keyword, options = _keyword_line(line[1].decode(errors="surrogateescape"))
        if keyword != "include" and not (keyword in _MESH_CARDS and "input" in options):
            continue
        if not options.get("input"):
            raise MeshFault(f"a *{keyword.upper()} card names no file", "give it INPUT=")
        pieces.append(content[start : line.start()])
        name = options.pop("input")
        if keyword != "include":
            kept = "".join(f', {key}="{value}"' for key, value in options.items())
            pieces.append(f"*{keyword}{kept}\n".encode(errors="surrogateescape"))
        pieces.append(name)
        start = line.end()
    return [*pieces, content[start:]]


class _Includes:
    """Gathers the text of a deck and of the files that it includes."""

    def __init__(self, deck: Path, check_size: Callable[[int], None]) -> None:
        self.folder = deck.parent
        self.check_size = check_size
        self.files: dict[Path, list[bytes | str]] = {}
        self.text: list[bytes] = []
        self.size = 0
        self.count = 0

    def _label(self, file: Path) -> str:
        return repr(file.relative_to(self.folder).as_posix())

    def _find(self, name: str, including: Path) -> Path:
        """The file of that name, from the deck's folder or else from the including file's."""
        subject = f"{self._label(including)} includes {name[:200]!r}"
        relative = name.replace("\\", "/").replace("\0", "?")
        folders = (self.folder, including.parent)
        candidates = [Path(os.path.realpath(folder / relative)) for folder in folders]
        inside = [file for file in candidates if file.is_relative_to(self.folder)]
        if not inside:
            raise MeshFault(
                f"{subject}, which lies outside the deck's folder",
                "move it into that folder, or one below it",
            )
        for file in inside:
            if os.path.isfile(file):
                return file
        raise MeshFault(f"{subject}, which is missing", "keep the deck's files together")

    def add(self, file: Path, including: tuple[Path, ...] = ()) -> None:
        """Add a file's text. `including` is the chain of files that led to it."""
        chain = (*including, file)
        if file in including:
            circle = " includes ".join(map(self._label, chain[chain.index(file) :]))
            raise MeshFault(f"its includes run in a circle: {circle}", "remove one")
        if len(including) > MAX_NESTING:
            raise MeshFault(f"its includes are nested deeper than the limit of {MAX_NESTING}")
        if self.count > MAX_INCLUDES:
            raise MeshFault(f"it has more includes than the limit of {MAX_INCLUDES}")
        self.count += 1
        self.size += file.stat().st_size
        self.check_size(self.size)
        if file not in self.files:
            try:
                self.files[file] = _split_at_includes(file.read_bytes())
            except OSError as error:
                raise MeshFault(f"{self._label(file)} cannot be read: {error.strerror}") from None
        for piece in self.files[file]:
            if isinstance(piece, str):
                self.add(self._find(piece, file), chain)
            else:
                self.text.append(piece)


def whole_deck(path: Path, check_size: Callable[[int], None]) -> bytes:
    """The deck as one file, with the text of each included file in its place.

    `check_size` is given the size of all the files so far, before the next is read.
    """
    content = path.read_bytes()
    if not _NAMES_A_FILE.search(content):
        return content
    deck = path.resolve()
    includes = _Includes(deck, check_size)
    includes.add(deck)
    return b"".join(includes.text)
