"""Markdown from tables of text and from NumPy-style docstrings."""

import inspect
import re
from collections.abc import Iterable, Sequence
from itertools import chain


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = chain([header, ["---"] * len(header)], rows)
    return "\n".join(f"| {' | '.join(c.replace('|', '&#124;') for c in row)} |" for row in lines)


def names(values: Iterable[object]) -> str:
    return ", ".join(f"`{value}`" for value in values)


def docstring(thing: object) -> str:
    """Its own docstring, with each section as a list, and each page that it names as a link."""
    # A table of a case adds its keys to `__doc__`, and the reference lists those itself.
    written = vars(thing)["__doc__"] if isinstance(thing, type) else thing.__doc__
    text = inspect.cleandoc(written or "").replace("``", "`")
    text = re.sub(r"docs/([\w/-]+\.md)", r"[\1](../\1)", text)
    first, *rest = re.split(r"^(\w+)\n-+\n", text, flags=re.M)
    parts = [first.strip()]
    for title, body in zip(rest[::2], rest[1::2], strict=True):
        entries = re.findall(r"^(\S.*)\n((?: .*\n?)+)", body, re.M)
        rows = [(names(name.split(", ")), " ".join(about.split())) for name, about in entries]
        parts.append(table([title, "Meaning"], rows))
    return "\n\n".join(parts)
