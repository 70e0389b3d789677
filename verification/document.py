"""What a part of the suite hands back, and its two renderings: HTML and Markdown."""

from __future__ import annotations

import html
import math
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import matplotlib.figure

    from verification.checks import Check


@dataclass(frozen=True)
class Heading:
    text: str
    level: int = 3


@dataclass(frozen=True)
class Table:
    """The first `labels` columns are text. A `detail` table has that title and is HTML only."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    labels: int = 1
    detail: str = ""


@dataclass(frozen=True)
class Figure:
    """A `detail` figure is HTML only."""

    name: str
    caption: str
    size: tuple[float, float]
    draw: Callable[[matplotlib.figure.Figure], None]
    detail: bool = False


# A string is a paragraph and a list is bullets. Both may contain `code` and [links](address).
Block = str | list[str] | Heading | Table | Figure


@dataclass(frozen=True)
class Part:
    """Blocks for the report, entries for results.json, and checks for the exit status."""

    blocks: Sequence[Block]
    data: dict[str, Any] = field(default_factory=dict)
    checks: Sequence[Check] = ()


def number(value: float | None, spec: str = ".3g") -> str:
    """A table's number, with a true minus sign, or a dash if there is none."""
    if value is None or math.isnan(value):
        return "–"
    return re.sub(r"^-", "−", format(value, spec))


def percent(fraction: float | None, spec: str = ".0f") -> str:
    text = number(None if fraction is None else 100 * fraction, spec)
    return text if text == "–" else f"{text} %"


def extent(values: Iterable[float | None], spec: str) -> str:
    """The range of the values that are known: one number if its ends print alike, or a dash."""
    known = [value for value in values if value is not None and not math.isnan(value)]
    ends = (min(known, default=None), max(known, default=None))
    return " to ".join(dict.fromkeys(number(end, spec) for end in ends))


def span(fractions: Iterable[float], digits: str = ".0f") -> str:
    """The range of signed fractions, in percent."""
    text = extent((100 * fraction for fraction in fractions), f"+z{digits}")
    return text if text == "–" else f"{text} %"


def listed(words: Iterable[str], none: str = "none") -> str:
    """The words joined as in "a, b and c", or `none` if there are none."""
    *first, last = list(words) or [none]
    return f"{', '.join(first)} and {last}" if first else last


def _wrapped(text: str, indent: str = "") -> str:
    """Lines of about 110 characters that break before a word, never inside `code` or a link."""
    lines = [""]
    for word in re.findall(r"(?:`[^`]*`|\[[^]]*\]|\S| (?=[%\d+−-]))+", text):
        if lines[-1] and len(lines[-1]) + len(word) > 110:
            lines.append("")
        lines[-1] += f" {word}" if lines[-1] else word
    return f"\n{indent}".join(lines)


def markdown(blocks: Iterable[Block], images: str) -> str:
    """`images` is the folder of the figures, relative to the page."""
    texts = []
    for block in blocks:
        match block:
            case str():
                texts.append(_wrapped(block))
            case [_, *_]:
                texts.append("\n".join(f"- {_wrapped(item, '  ')}" for item in block))
            case Heading():
                texts.append(f"{'#' * block.level} {block.text}")
            case Figure(detail=False):
                texts.append(f"![{block.caption}]({images}/{block.name}.png)")
            case Table(detail=""):
                rule = ["---" if i < block.labels else "--:" for i in range(len(block.header))]
                rows = (block.header, rule, *block.rows)
                texts.append("\n".join(f"| {' | '.join(row)} |" for row in rows))
    return "\n\n".join(texts) + "\n"


_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #1c1f23; background: white;
       max-width: 1000px; margin: 2em auto; padding: 0 1em; }
h2 { margin-top: 2em; border-bottom: 1px solid #ccd; }
table { border-collapse: collapse; font-size: 0.93em; font-variant-numeric: tabular-nums; }
th, td { padding: 0.15em 0.6em; text-align: right; border-bottom: 1px solid #e4e4e4; }
td { white-space: nowrap; vertical-align: top; }
.label { text-align: left; white-space: normal; }
.scroll { overflow-x: auto; margin: 1em 0; }
tr.failed { background: #fde4e1; }
img { max-width: 100%; }
summary { cursor: pointer; color: #555; }
"""
FAILED = "FAIL"


def _inline(text: str) -> str:
    """The report stands alone, so a link to a file of the repository keeps only its words."""
    text = re.sub(r"\[([^]]*)\]\([^)]*\)", r"\1", html.escape(text))
    return re.sub(r"`([^`]*)`", r"<code>\1</code>", text)


def _html_table(table: Table) -> str:
    def line(tag: str, row: Sequence[str]) -> str:
        styles = [' class="label"'] * table.labels + [""] * (len(row) - table.labels)
        cells = (f"<{tag}{s}>{_inline(c)}</{tag}>" for s, c in zip(styles, row, strict=True))
        return ('<tr class="failed">' if FAILED in row else "<tr>") + "".join(cells) + "</tr>"

    lines = "\n".join([line("th", table.header), *(line("td", row) for row in table.rows)])
    text = f'<div class="scroll"><table>\n{lines}\n</table></div>'
    if table.detail:
        return f"<details><summary>{_inline(table.detail)}</summary>{text}</details>"
    return text


def web_page(title: str, blocks: Iterable[Block], images: str) -> str:
    texts = [
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{html.escape(title)}</title><style>{_STYLE}</style></head><body>",
    ]
    for block in blocks:
        match block:
            case str():
                texts.append(f"<p>{_inline(block)}</p>")
            case [_, *_]:
                texts.append(f"<ul>{''.join(f'<li>{_inline(item)}</li>' for item in block)}</ul>")
            case Heading():
                texts.append(f"<h{block.level}>{_inline(block.text)}</h{block.level}>")
            case Figure():
                alt = html.escape(block.caption)
                texts.append(f'<p><img src="{images}/{block.name}.png" alt="{alt}"></p>')
            case Table():
                texts.append(_html_table(block))
    return "\n".join([*texts, "</body></html>\n"])
