"""The Winkler solver against closed forms, published tables and an independent program."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import groupby

import numpy as np

import fem_pile as fp
from fem_pile.winkler import coefficients, hetenyi, py_curves
from verification.checks import Check, of_kind, worst
from verification.published import DATA, example, table

_INCH = 0.0254  # in m
_POUND = 4.4482216152605e-3  # in kN
# The numerical error of each printed table: see data/README.md.
_ACCURACY = {
    "A.2": (0.006, 0.005, 0.009, 0.004, 0.020, 0.005, 0.007, 0.021),
    "B.1": (0.003, 0.057, 0.026, 0.006, 0.002, 0.052),
    "B.2": (0.005, 0.004, 0.008, 0.002, 0.004, 0.012),
    "C.1": (0.001, 0.147, 0.056, 0.001, 0.001, 0.004),
    "C.2": (0.001,) * 6,
}


def hetenyi_checks() -> Iterator[Check]:
    """Each profile at its worst point, as a fraction of the exact peak."""
    EI = 5e5
    Es = 2e4
    for length in (1, 6, 16, 80):
        for head in ("free", "fixed"):
            case = fp.Case(
                pile=fp.Pile(width=0.8, length=length, EI=EI),
                layer=[fp.Layer(bottom=length, py=fp.PyCurve(model="linear", k=Es))],
                load=fp.Load(H=100, head=head),
            )
            pile = fp.solve(case, "winkler").piles[0]
            exact = hetenyi(pile.depth, EI=EI, Es=Es, H=100, length=length, fixed=head == "fixed")
            for key in ("deflection", "rotation", "moment", "shear"):
                ours = np.asarray(getattr(pile, key))
                theory = np.asarray(getattr(exact, key))
                at = np.argmax(abs(ours - theory))
                peak = abs(theory).max()
                name = f"{length} m, {head} head: {key}"
                yield Check("Hetenyi", name, ours[at] / peak, theory[at] / peak, 1e-6, "of peak")


def matlock_reese_checks() -> Iterator[Check]:
    """The worst legible cell of each table."""
    for kind, position, letters in (("elastic", "z", "AB"), ("rigid", "h", "ab")):
        for name, grouped in groupby(table(f"matlock_reese_{kind}"), lambda row: row["table"]):
            rows = list(grouped)
            soil = {"n" if rows[0]["profile"] == "power" else "offset": rows[0]["parameter"]}
            z = [row[position] for row in rows]
            found = coefficients(z, rows[0].get("zmax", 1.0), rigid=kind == "rigid", **soil)
            topic = f"Matlock and Reese's {kind} tables"
            tolerance = _ACCURACY[name[:3]][int(name[4]) - 1] + 1e-6
            cells = []
            for letter, columns in zip(letters, (found.A, found.B), strict=True):
                for key, column in columns.items():
                    symbol = letter + key
                    cells += [
                        Check(topic, f"{name}: {symbol}", value, row[symbol], tolerance, "")
                        for row, value in zip(rows, column, strict=True)
                        if row[symbol] is not None
                    ]
            yield worst(cells)


def _resistance(case: fp.Case, depth: float, y: float) -> float:
    return float(py_curves(case, [depth], y)[0].p[0])


def curve_checks() -> Iterator[Check]:
    for loading, stretch in (("static", 1.0), ("cyclic", 2.8)):  # Reese's equations 10 and 11
        case = example("reese_stiff_clay", {"layer.1.py.loading": loading})
        for row in table("reese1979_example_py"):
            depth = row["depth_in"]
            y = stretch * row["y_static_in"]
            p = _resistance(case, depth * _INCH, y * _INCH) * _INCH / _POUND
            name = f"{loading}, {depth:g} in deep, y = {y:.3g} in"
            yield Check("Reese's p-y table", name, p, row["p_lb_in"], 1, "lb/in")

    clays = {3.3: example("gudmundsdottir_stiff_clay"), 3.4: example("gudmundsdottir_soft_clay")}
    for row in table("gudmundsdottir1981_py_clay"):
        p = _resistance(clays[row["table"]], row["depth_m"], row["y_m"])
        name = f"table {row['table']}, {row['depth_m']:g} m deep, y = {row['y_m']:g} m"
        printed = row["recalc_p_kN_m"] if row["p_kN_m"] is None else row["p_kN_m"]
        yield Check("Gudmundsdottir's clay p-y tables", name, p, printed, 0.4, "kN/m")

    sand = example("gudmundsdottir_sand")
    for row in table("gudmundsdottir1981_py_sand")[1:]:
        parabola = row["coefficient_C"] * 0.008 ** (1 / row["exponent_n"])
        for y, printed in ((0.008, parabola), (0.8 / 60, row["pm_kN_m"]), (0.03, row["pu_kN_m"])):
            p = _resistance(sand, row["depth_m"], y)
            name = f"{row['depth_m']:g} m deep, y = {y:.3g} m"
            yield Check("Gudmundsdottir's sand p-y table", name, p, printed, 5e-4)


def openpile_checks() -> Iterator[Check]:
    for path in sorted((DATA / "openpile").glob("*.toml")):
        heading = path.read_text(encoding="utf-8").splitlines()[0]
        displacement, moment = map(float, re.findall(r"= ([\d.]+)", heading))
        result = fp.solve(fp.read_case(path))
        name = path.stem.replace("_", " ")
        yield Check("openpile", f"{name}: deflection", result.head.displacement, displacement, 0.01)
        yield Check("openpile", f"{name}: moment", result.piles[0].max_moment, moment, 0.01)


def checks() -> list[Check]:
    return [
        *of_kind("Winkler solver against closed forms", hetenyi_checks()),
        *of_kind("Winkler solver against published tables", matlock_reese_checks()),
        *of_kind("Winkler solver against openpile", openpile_checks()),
        *of_kind("Single points of published p-y curves", curve_checks()),
    ]
