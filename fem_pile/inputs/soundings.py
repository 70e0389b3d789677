"""Readings against depth from a site investigation: the choice of a file's reader."""

import re
from collections.abc import Mapping
from pathlib import Path

from fem_pile.errors import CaseError
from fem_pile.inputs.ags import read_ags
from fem_pile.inputs.gef import read_gef
from fem_pile.inputs.readings import Sounding
from fem_pile.inputs.table_soundings import read_table_sounding
from fem_pile.inputs.text import decode, read_bytes


def read_sounding(path: Path, units: Mapping[str, str], location: str | None = None) -> Sounding:
    """Read the columns that `units` names, in those units. The content tells the format."""
    content = read_bytes(path)
    text = "" if content.startswith((b"PK", b"\xd0\xcf")) else decode(content, path)[0]
    if re.search(r'(?m)^"GROUP",', text):
        return read_ags(path, text, units, location)
    if re.search(r'(?m)^"\*\*PROJ"', text):
        raise CaseError(f"{path} is in AGS3; convert it to AGS4")
    if not re.match(r"\s*#GEFID", text):
        return read_table_sounding(path, units, location)
    if location is not None:
        raise CaseError(f"{path} is no AGS4 file, so it has no location {location!r}; remove that")
    return read_gef(path, text, units)
