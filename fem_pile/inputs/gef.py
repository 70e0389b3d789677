"""A cone test in GEF."""

import io
import math
import re
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np

from fem_pile.errors import CaseError
from fem_pile.inputs.readings import Reading, Sounding, stated_factor
from fem_pile.inputs.sheets import MAX_ROWS

# The quantity numbers of GEF-CPT-Report, and pygef's names for them.
_GEF = {
    1: ("depth", "penetrationLength"),
    11: ("depth", "depth"),
    2: ("qc", "coneResistance"),
    3: ("fs", "localFriction"),
    6: ("u2", "porePressureU2"),
    13: ("qt", "correctedConeResistance"),
}


def _gef_rows(path: Path, lines: list[str], start: int) -> Iterator[tuple[int, list[float]]]:
    """The data by line. pygef would drop a short row in silence, and not name a bad one."""
    header = "\n".join(lines[:start])
    marks = dict(re.findall(r"(?m)^#(COLUMN|RECORD)SEPARATOR *= *(\S)", header))
    count = len(re.findall(r"(?m)^#COLUMNINFO *=", header))
    records = (
        (number, record)
        for number, line in enumerate(lines[start:], start + 1)
        for record in line.split(marks.get("RECORD", "\n"))
    )
    for number, line in records:
        if cells := line.replace(marks.get("COLUMN", " "), " ").split()[:count]:
            try:
                if len(row := [float(cell) for cell in cells]) < count:
                    raise ValueError
            except ValueError:
                raise CaseError(
                    f"{path}, line {number}: expected {count} numbers, not {line[:60]!r}; "
                    "write the #COLUMNVOID for a missing one"
                ) from None
            yield number, row


def read_gef(path: Path, text: str, units: Mapping[str, str]) -> Sounding:
    from pygef import read_cpt

    lines = [line.strip() for line in text.split("\n")]
    start = next((n for n, line in enumerate(lines, 1) if line.startswith("#EOH")), len(lines))
    if len(lines) > MAX_ROWS:
        raise CaseError(f"{path} has more than the limit of {MAX_ROWS} rows; thin it out")
    rows = list(_gef_rows(path, lines, start))
    if not rows:
        raise CaseError(f"{path} has no readings below a line #EOH=; add them")
    # The position is of no use here, and pygef refuses a datum that it does not know.
    unused = re.compile(r"#(ZID|XYID|COLUMNSEPARATOR|RECORDSEPARATOR|EOH)\b")
    header = [line for line in lines[:start] if line and not unused.match(line)]
    header += ["#ZID= 31000, 0.0", "#COLUMNSEPARATOR= ;", "#EOH="]
    body = [";".join(map(repr, row)) for _, row in rows]
    try:
        cpt = read_cpt(
            io.BytesIO("\n".join([*header, *body, ""]).encode()),
            engine="gef",
            replace_column_voids=False,
            remove_pre_excavated_rows=False,
        )
        stated = {int(info[3]): info[:2] for info in cpt.raw_headers["COLUMNINFO"]}
    except Exception as error:  # pygef, its header parser and polars each have their own
        problem = str(error).partition("\n")[0][:200]
        raise CaseError(f"{path} is not a readable CPT in GEF: {problem}") from None
    rows.sort(key=lambda row: abs(row[1][int(stated[1][0]) - 1]))  # as pygef does
    columns = {}
    for quantity, (key, name) in _GEF.items():
        if quantity in stated:
            column, unit = stated[quantity]
            place = f"{path}, #COLUMNINFO= {column}"
            factor = stated_factor(unit.partition(" (")[0], units.get(key, "m"), place)
            values = cpt.data[name].to_numpy().astype(float)
            void = (cpt.column_void_mapping or {})[name]
            void = abs(void) if key == "depth" else void
            columns[key] = np.where(values == void, np.nan, values * factor)
    depth = columns.pop("depth")
    kept = (depth >= (cpt.predrilled_depth or 0.0)) & (depth < math.inf)
    numbers = [number for (number, _), keep in zip(rows, kept, strict=True) if keep]
    readings = [Reading(key, depth[kept], values[kept], numbers) for key, values in columns.items()]
    return Sounding(path.name, readings, True, cpt.cone_surface_quotient or None)
