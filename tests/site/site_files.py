"""Made-up site files, and the case that reads them."""

import tomllib

import numpy as np

import fem_pile as fp
from fem_pile.case import plausibility

SAMPLE = "SAMP_TOP:m SPEC_REF SPEC_DPTH:m"
CLAY = {"unit_weight": 18, "py": {"model": "api_clay", "eps50": 0.01}}
SAND = {"unit_weight": 19, "py": "pisa_sand"}


def _line(cells):
    return ",".join(f'"{cell}"' for cell in cells) + "\n"


def group(name, headings, *rows, hole="BH1", version=4):
    """One group. A heading is written as NAME or NAME:unit."""
    names, units = zip(*(heading.partition(":")[::2] for heading in headings.split()), strict=True)
    if version == 3:
        lines = [[f"**{name}"], [f"*{each}" for each in ("HOLE_ID", *names)], ["<UNITS>", *units]]
        lines += [[hole, *row] for row in rows]
    else:
        lines = [["GROUP", name], ["HEADING", "LOCA_ID", *names], ["UNIT", "", *units]]
        lines += [["DATA", hole, *row] for row in rows]
    return "".join(map(_line, lines)) + "\n"


def cone(*rows, more=""):
    """Rows of the push, the depth, qc in MPa, fs in kPa, and any `more`."""
    return group("SCPT", f"SCPG_TESN SCPT_DPTH:m SCPT_RES:MPa SCPT_FRES:kPa {more}", *rows)


def depths(top, bottom, step=0.05):
    return np.round(np.arange(top, bottom + step / 2, step), 3).tolist()


def gef(rows, *headers):
    lines = ["#GEFID= 1, 1, 0", "#REPORTCODE= GEF-CPT-Report, 1, 1, 2", "#ZID= 31000, 0.0"]
    lines += ["#COLUMNINFO= 1, m, length, 1", "#COLUMNINFO= 2, MPa, cone, 2"]
    lines += ["#COLUMNINFO= 3, MPa, friction, 3", "#COLUMNSEPARATOR= ;", *headers, "#EOH="]
    return "\n".join([*lines, *(";".join(map(str, row)) for row in rows), ""])


def site(folder, text, *layers, profile=None, name="site.txt", **tables):
    """A pile 0.6 m wide and 10 m long on springs, with water at the surface."""
    (folder / name).write_text(text, encoding="utf-8")
    data = {
        "analysis": {"method": "winkler"},
        "pile": {"width": 0.6, "length": 10, "E": 3e7},
        "water": {"depth": 0},
        "profile": {"file": folder / name} | (profile or {}),
        "layer": [{"bottom": 12} | layer for layer in layers],
        "load": {"H": 100},
    }
    return fp.Case.from_dict(data | tables)


def warnings(case):
    return "\n".join(plausibility(case))


def stored(case):
    """The case as a stored result gives it back."""
    return fp.Case.from_dict(tomllib.loads(fp.case.case_to_toml(case)))
