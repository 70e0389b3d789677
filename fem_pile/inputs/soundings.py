"""Readings against depth from a site investigation: the choice of a file's reader."""

import re
from collections.abc import Mapping
from pathlib import Path

from fem_pile.errors import CaseError
from fem_pile.inputs.ags.groups import is_ags
from fem_pile.inputs.ags.reader import read_ags
from fem_pile.inputs.bro import read_bro
from fem_pile.inputs.gef import read_gef
from fem_pile.inputs.readings import Sounding
from fem_pile.inputs.table_soundings import read_table_sounding
from fem_pile.inputs.text import decode, read_bytes

_WORKBOOK_MARKS = (b"PK", b"\xd0\xcf")
_GEF = re.compile(r"\s*#GEFID")
_XML = re.compile(r"\s*<(\?xml|!DOCTYPE|!--|[\w:]+\s+xmlns)")


def read_sounding(path: Path, units: Mapping[str, str], location: str | None = None) -> Sounding:
    """Read the columns that `units` names, in those units. The content tells the format."""
    content = read_bytes(path)
    text = "" if content.startswith(_WORKBOOK_MARKS) else decode(content, path)[0]
    if _XML.match(text):
        return read_bro(path, text, location)
    if _GEF.match(text):
        if location is not None:
            raise CaseError(f"{path} is one cone test, with no location {location!r}; remove that")
        return read_gef(path, text)
    if is_ags(text):
        return read_ags(path, text, units, location)
    return read_table_sounding(path, units, location)
