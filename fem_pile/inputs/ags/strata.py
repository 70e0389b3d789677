"""Whether a borehole's log describes clay or sand."""

import re

from fem_pile.inputs.ags.hole import Hole
from fem_pile.inputs.readings import LoggedStratum

_KINDS = {"clay": "clay", "sand": "sand", "gravel": "sand", "cobble": "sand"}
_SOILS = r"\b(clay|sand|gravel|cobble|silt|peat|chalk|[a-z]*stone|[a-z]*rock|shale|coal)s?\b"
_PRINCIPAL = re.compile(_SOILS.upper().replace(r"\B", r"\b"))
_LESSER_PARTS = re.compile(r"(?i)\.\s|\b(?:with|of|containing|and (?:occasional|some|rare))\b")


def kind_of(description: str) -> str:
    """Whether a description is of "clay", "sand" or "other".

    It goes by the principal soil, which a log writes in capitals, as in "sandy CLAY with gravel".
    """
    names = [name.lower() for name in _PRINCIPAL.findall(_LESSER_PARTS.split(description)[0])]
    if not names:
        names = [name.lower() for name in _PRINCIPAL.findall(description)[:1]]
    if not names:
        names = re.findall(_SOILS, _LESSER_PARTS.split(description.lower())[0])[-1:]
    kinds = {_KINDS.get(name, "other") for name in names}
    return kinds.pop() if len(kinds) == 1 else "other"


def read_strata(hole: Hole) -> None:
    """Add the log to the sounding. It only helps to judge the tests, so its flaws stop nothing."""
    for row in hole.rows("GEOL"):
        top = hole.lenient_depth(row, "GEOL_TOP")
        bottom = hole.lenient_depth(row, "GEOL_BASE")
        description = row.text("GEOL_DESC")[:500]
        if description and 0 <= top < bottom:
            hole.sounding.strata.append(LoggedStratum(top, bottom, kind_of(description)))
