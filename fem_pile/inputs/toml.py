"""Case files as people type them: TOML, with a hint for each common slip."""

import re
import tomllib
from pathlib import Path
from typing import Any

from fem_pile.errors import CaseError
from fem_pile.inputs.text import read_text

MAX_CASE_BYTES = 2_000_000

# Strings and comments come first, so that nothing inside them is taken for the other two.
_TOKENS = re.compile(
    r""""{3}.*?"{3}|'{3}.*?'{3}|"(?:[^"\\\n]|\\.)*"|'[^'\n]*'|#[^\n]*"""
    r"|(?P<truth>\b(?i:true|false)\b)|(?P<space>[\u00a0\u202f\u200b])",
    re.DOTALL,
)
# What a line that is not TOML most likely has wrong. The first match counts.
_SLIPS = {
    "[“”‘’„]": "use straight quotes",
    "[−–]": "use the plain minus sign -",
    r'"[^"]*\\': "write a path with / in place of \\",
    r"=\s*[-+]?[\d.]+,\d": "a comma in a number is ambiguous; write 1500 or 1.5",
    r"[=\[,]\s*[-+]?(\.\d|\d+\.(?!\d))": "a decimal point needs a digit on each side, as in 0.5",
    r"=\s*[-+]?[\d.]+([eE][-+]?\d+)?\s*(?![eE][-+]?\d)[A-Za-z°%]": (
        'put a number with a unit in quotes, as in "154 mm"'
    ),
    r"=\s*(?!true|false)[A-Za-z]": 'put a word in quotes, as in "pipe"',
    r"(?i)^\[layers?\]": "start each layer with [[layer]], in double brackets",
}


def _tidied(token: re.Match[str]) -> str:
    """A plain space for a word processor's, and true or false in lower case."""
    if token["space"]:
        return " "
    if token["truth"]:
        return token[0].lower()
    return token[0]


def _advice(line: str, complaint: str) -> str:
    """How to mend a line, of which the TOML parser has made a complaint."""
    if "overwrite" in complaint:
        return "it is given twice; remove one"
    without_comment = line.partition(" #")[0]
    for slip, advice in _SLIPS.items():
        if re.search(slip, without_comment):
            return advice
    return "correct it"


def _parse(text: str, path: Path) -> dict[str, Any]:
    """Parse TOML. True and false may be in any letter case, and spaces may be of any kind."""
    try:
        return tomllib.loads(_TOKENS.sub(_tidied, text))
    except (ValueError, RecursionError) as error:
        complaint = str(error)
    message = f"{path} is not valid TOML: {complaint}"
    place = re.search(r"at line (\d+), column \d+\)$", complaint)
    if place:
        line = text.split("\n")[int(place[1]) - 1].strip()[:100]
        message += f" in {line!r}; {_advice(line, complaint)}"
    raise CaseError(message)


def _anchor_files(node: Any, folder: Path) -> None:
    """Make every ``file`` key relative to the case file's folder."""
    if isinstance(node, list):
        for item in node:
            _anchor_files(item, folder)
    elif isinstance(node, dict):
        for key, value in node.items():
            if key.lower() == "file" and isinstance(value, str):
                node[key] = str(folder / value.replace("\\", "/"))
            else:
                _anchor_files(value, folder)


def read_toml(path: Path) -> dict[str, Any]:
    """The tables of a case file. Raises `CaseError`."""
    data = _parse(read_text(path, MAX_CASE_BYTES), path)
    _anchor_files(data, path.resolve().parent)
    return data
