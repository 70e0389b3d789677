"""Whether a borehole's log describes clay or sand."""

import re

from fem_pile.inputs.ags.hole import Hole
from fem_pile.inputs.readings import Stratum

_KINDS = {"clay": "clay", "sand": "sand", "gravel": "sand", "cobble": "sand"}
_SOILS = r"\b(clay|sand|gravel|cobble|silt|peat|chalk|[a-z]*stone|[a-z]*rock|shale|coal)s?\b"
_PRINCIPAL = re.compile(_SOILS.upper().replace(r"\B", r"\b"))
_LESSER_PARTS = re.compile(r"(?i)\.\s|\b(?:with|of|containing|and (?:occasional|some|rare))\b")


def kind_of(description: str) -> str:
    """By the principal soil, which a log writes in capitals, as in "sandy CLAY with gravel"."""
    names = [name.lower() for name in _PRINCIPAL.findall(_LESSER_PARTS.split(description)[0])]
    if not names:
        names = [name.lower() for name in _PRINCIPAL.findall(description)[:1]]
    if not names:
        names = re.findall(_SOILS, _LESSER_PARTS.split(description.lower())[0])[-1:]
    kinds = {_KINDS.get(name, "other") for name in names}
    return kinds.pop() if len(kinds) == 1 else "other"


def read_strata(hole: Hole) -> None:
    """The log only helps to judge the tests, so a flaw in it stops nothing."""
    for row in hole.rows("GEOL"):
        top = hole.aside_depth(row, "GEOL_TOP")
        bottom = hole.aside_depth(row, "GEOL_BASE")
        if 0 <= top < bottom and (description := row.text("GEOL_DESC")[:500]):
            hole.sounding.strata.append(Stratum(top, bottom, kind_of(description)))
