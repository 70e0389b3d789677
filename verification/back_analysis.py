"""Checks of `fem_pile.fit`: Arta's (1992) table T5.2, and the coverage of the intervals.

``python -m verification.back_analysis`` prints both.
"""

from __future__ import annotations

import csv
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import fem_pile as fp
from fem_pile.views.overview import aligned, figure

TABLE = Path(__file__).parent / "data" / "arta1992_methods.csv"
LOAD_HEIGHT = 0.5  # above the ground, in m
GAUGE_HEIGHT = 0.07  # where Arta read the deflection, in m
NU = 0.3  # of the soil
DEPTH = 10.0  # of the one layer, in m
GRADIENT = "modulus gradient (MN/m3)"
FIXED = "fixed-head stiffness (MN/m)"
MOMENT = "moment/H (m)"

_METHODS = {
    "Reese and Matlock 1960": "winkler",
    "Poulos 1971": "poulos",
    "Randolph 1981": "randolph",
    "Budhu and Davies 1987": "budhu_davies",
}
_COLUMNS = {
    GRADIENT: "modulus_gradient_MN_m3",
    FIXED: "fixed_head_stiffness_MN_m",
    MOMENT: "free_head_max_moment_per_load_m",
}
# Where the table contradicts the thesis: what his own equations give, and why.
_ERRATA = {
    ("winkler", GRADIENT): (11.3, "Erratum: his equation 5.1 needs 11.3 to give 1.75 MN/m."),
    ("winkler", MOMENT): (0.7, "Erratum: his text has 0.7. From his printed gradient."),
    ("poulos", FIXED): (6.63, "Erratum: his stated influence factor of 22 gives 6.63."),
    ("randolph", FIXED): (6.37, "Erratum: his equation 5.25 gives 6.37."),
    ("randolph", MOMENT): (0.552, "Randolph's 0.1 lc/rho gives 0.552 with his own lc of 2.76 m."),
}
_NOTES = {
    ("winkler", FIXED): "From his printed gradient.",
    ("poulos", MOMENT): "Calculated here; he does not show how he obtained his.",
    ("randolph", GRADIENT): "Of the shear modulus.",
}


@dataclass(frozen=True)
class Row:
    """One entry of the table. `expected` is `printed`, or its correction where it is in error."""

    method: str
    quantity: str
    printed: float
    expected: float
    ours: float | None
    note: str


def gibson_case(method: str) -> fp.Case:
    """Arta's single pile in elastic ground whose modulus grows in proportion to depth."""
    py = fp.PyCurve(model="linear", k=5e3, n=1)
    return fp.Case(
        analysis=fp.Analysis(method=method),
        pile=fp.Pile(
            shape="box",
            width=0.154,
            wall=0.0055,
            length=3.35,
            overhang=LOAD_HEIGHT,
            E=210e6,
            EI=2919,
        ),
        layer=[fp.Layer(bottom=DEPTH, E=[0, 5e3 * DEPTH], nu=NU, py=py)],
        load=fp.Load(H=1),
    )


def _back_figured(method: str, printed: dict[str, str]) -> dict[str, float]:
    stiffness = 1e3 * float(printed["free_head_stiffness_MN_m"])
    data = {"H": [1.0], "deflection": [1 / stiffness]}
    found = fp.fit(gibson_case(method), data, height=GAUGE_HEIGHT)
    (estimate,) = found.parameters.values()
    per_gradient = {"subgrade": 1.0, "young": DEPTH, "shear": 2 * (1 + NU) * DEPTH}
    case = found.case.updated({"pile.overhang": 0})  # his predictions load the pile at the ground
    if method == "winkler":
        case = case.updated({"layer.1.py.k": 1e3 * float(printed[_COLUMNS[GRADIENT]])})
    fixed = fp.solve(case.updated({"load.head": "fixed"})).head.stiffness
    assert fixed is not None
    return {
        GRADIENT: estimate.value / per_gradient[printed["modulus_kind"]] / 1e3,
        FIXED: fixed / 1e3,
        MOMENT: fp.solve(case).piles[0].max_moment,
    }


def table_t5_2() -> list[Row]:
    """Each method's modulus, fitted to the site's 1.75 MN/m, and what it then predicts."""
    with TABLE.open(encoding="utf-8", newline="") as file:
        table = [printed for printed in csv.DictReader(file) if printed["method"] != "site"]
    rows = []
    for printed in table:
        method = _METHODS.get(printed["method"], "")
        ours = _back_figured(method, printed) if method else {}
        for quantity, column in _COLUMNS.items():
            value = float(printed[column])
            note = _NOTES.get((method, quantity), "" if method else "Not a method of fem_pile.")
            expected, note = _ERRATA.get((method, quantity), (value, note))
            rows.append(Row(printed["method"], quantity, value, expected, ours.get(quantity), note))
    return rows


def coverage(noise: str, stated: bool, trials: int, seed: int = 0) -> float:
    """The share of 95 % intervals that contain the true value, in fits to noisy synthetic tests.

    The soil's modulus and the pile's EI are fitted by Randolph's method to the deflection and the
    peak moment at six loads. `noise` is "proportional" (3 % of each reading) or "constant" (3 % of
    the mean of its kind), and `stated` says whether the fit is told the standard deviations.
    """
    case = gibson_case("randolph")
    H = np.linspace(2, 12, 6)
    unit = fp.solve(case)
    truth = {"layer.1.E": 5e3 * DEPTH, "pile.EI": 2919.0}
    exact = {"deflection": unit.head.displacement * H, "max_moment": unit.piles[0].max_moment * H}
    random = np.random.default_rng(seed)
    hits = []
    for _ in range(trials):
        data = {"H": H}
        for kind, values in exact.items():
            sd = 0.03 * (values if noise == "proportional" else values.mean())
            data[kind] = values + sd * random.standard_normal(len(H))
            if stated:
                data[f"{kind}_sd"] = sd
        for name, found in fp.fit(case, data, list(truth)).parameters.items():
            assert found.interval is not None
            hits.append(found.interval[0] <= truth[name] <= found.interval[1])
    return float(np.mean(hits))


def main() -> None:
    rows = [[r.method, r.quantity, f"{r.printed:g}", figure(r.ours), r.note] for r in table_t5_2()]
    print(aligned([["method", "quantity", "printed", "ours", "note"], *rows], "<<>><"), end="\n\n")
    for noise in ("constant", "proportional"):
        for stated in (False, True):
            share = coverage(noise, stated, trials=200)
            print(f"  {noise} noise, sd {'stated' if stated else 'unknown'}: {share:.1%} covered")


if __name__ == "__main__":
    main()
