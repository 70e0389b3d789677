"""Arta's site as each method models it. ../protocol.md gives the reason for every value."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from statistics import mean
from typing import Any, Literal, NamedTuple

import fem_pile as fp
from verification.published import Row, table

WIDTH = 0.154  # of a pile, in m
SAND_DEPTH = 2.1  # of the trench, in m
LOAD_HEIGHT = 0.5  # on the single pile, in m above the ground
TRIAXIAL_PHI = 36.5  # in degrees
TRIAXIAL_STRAIN_50 = 0.016  # sqrt(2 e:e) at half the strength under 100 kPa, for his E of 14 MPa
UNDERSIDE = WIDTH / 2  # of the cap, below the load: its channels are those of a pile
EI = 2919.0  # of a pile and of the cap, in kNm²
EA = 771540.0  # of both, in kN
SAND_E = 17e3  # of Arta's finite-element model, at the floor of the trench, in kPa
CLAY_E = 22e3  # of that model, in kPa
STAGES = (0.003, 0.006, 0.009, 0.012, 0.015, 0.020)  # the cap's displacements, in m
PILE = {"shape": "box", "width": WIDTH, "wall": 0.0055, "length": 3.35, "E": 210e6}
PILE |= {"EI": EI, "EA": EA}
CAP = {"model": "beam", "EI": EI, "EA": EA}

_SAND = {"name": "sand", "bottom": SAND_DEPTH, "E": [0, SAND_E], "nu": 0.3}
_SAND |= {"unit_weight": 18.6, "phi": TRIAXIAL_PHI}
_CLAY = {"name": "clay", "bottom": 4.0, "E": CLAY_E, "nu": 0.3, "unit_weight": 19.0, "su": 75.0}
# The bounds of the fitted values
_E_BOUNDS = (1e3, 2e6)
_K_BOUNDS = (1e3, 1e6)
_PHI_BOUNDS = (10.0, 55.0)
_PHI_FROM_25 = {"layer.1.phi": (25.0, 55.0)}  # the narrower bounds of two variants


class Layout(NamedTuple):
    """One of the twelve groups: its spacing in widths and its overhang in mm."""

    spacing: int
    overhang: int

    @classmethod
    def of(cls, row: Row) -> Layout:
        return cls(int(row["spacing_widths"]), int(row["overhang_mm"]))

    def __str__(self) -> str:
        return f"{self.spacing}/{self.overhang}"

    @property
    def reached(self) -> int:
        """How many of the stages its tests reached: those at 8 widths ended at 12 mm."""
        return 4 if self.spacing == 8 else len(STAGES)

    def changes(self) -> dict[str, Any]:
        """What turns a single pile into this group."""
        group = {"columns": 2, "spacing": round(self.spacing * WIDTH, 6)}
        return {"group": group, "pile.overhang": self.overhang / 1e3}


LAYOUTS = tuple(Layout(s, e) for s in (3, 5, 8, 12) for e in (150, 300, 400))

Target = Literal["tangent", "secant", "moment"]


@dataclass(frozen=True)
class Model:
    """A method's model of the site.

    Parameters
    ----------
    name, label
        Its key in results.json, and its name in the report.
    settings
        Changes to the site's case, by dotted key.
    fitted
        The calibrated keys, each with its lower and upper bound.
    targets
        What of the single pile it is fitted to: the load at 3 mm ("tangent"), the load at 20 mm
        ("secant"), or the moment over the load.
    trench
        Whether the sand lies in a trench in the clay. Otherwise it is a layer without end.
    cap
        The ``cap`` table of its groups.
    recorded_water
        Whether the water is at its recorded level, and not at the floor of the trench.
    start
        For nonlinear 3D, the values of the two fitted keys from which the calibration starts.
    """

    name: str
    label: str
    settings: Mapping[str, Any]
    fitted: Mapping[str, tuple[float, float]]
    targets: tuple[Target, ...]
    trench: bool = False
    cap: Mapping[str, Any] = field(default_factory=lambda: CAP)
    recorded_water: bool = False
    start: Mapping[str, Any] = field(default_factory=dict)

    @property
    def costly(self) -> bool:
        """Whether it is nonlinear 3D."""
        return "analysis.soil" in self.settings

    def _case(self, title: str, conditions: list[Row]) -> fp.Case:
        ground: dict[str, Any] = {"layer": [_SAND, _CLAY]}
        if self.trench:
            ground = {"layer": [_CLAY], "trench": {"length": 6, "width": 1.2, "layer": [_SAND]}}
        levels = [row["water_level_m"] for row in conditions]
        water = {"depth": mean(levels) if self.recorded_water else SAND_DEPTH}
        data = {"title": f"{self.label}, {title}", "pile": PILE, "water": water, **ground}
        return fp.Case.from_dict(data).updated(self.settings)

    def single(self) -> fp.Case:
        """The single pile, before calibration and without a load."""
        case = self._case("single pile", single_pile_tests())
        return case.updated({"pile.overhang": LOAD_HEIGHT})

    def group(self, layout: Layout) -> fp.Case:
        """A group pushed through the six stages, before calibration."""
        tests = [row for row in table("arta1992_group_conditions") if Layout.of(row) == layout]
        load = {"displacement": STAGES[-1], "history": [y / STAGES[-1] for y in STAGES]}
        changes = layout.changes() | {"cap": self.cap, "load": load}
        return self._case(f"group {layout}", tests).updated(changes)


def single_pile_tests() -> list[Row]:
    """The first-loading readings of tests 1 to 3."""
    rows = table("arta1992_single_pile_tests")
    return [row for row in rows if row["test"] <= 3 and not row["cyclic"]]


_BOTH_TARGETS: tuple[Target, ...] = ("tangent", "secant")
_TRENCH_E = {"trench.layer.1.E": _E_BOUNDS}
_TRENCH_FITTED = _TRENCH_E | {"trench.layer.1.phi": _PHI_BOUNDS}
_REDUCED: dict[str, Any] = {"analysis.soil": "reduced_modulus", "analysis.interface": "gap"}
_REDUCED |= {"analysis.tolerance": 5e-3}
_PLASTIC = _REDUCED | {"analysis.soil": "plastic", "trench.layer.1.dilation": 6.5}
_HARDENING = _REDUCED | {"analysis.soil": "hardening", "trench.layer.1.suction": [10.0, 0.0]}
_STRAIN_50 = "trench.layer.1.hardening.strain_50"
_WINKLER = {
    "analysis.method": "winkler",
    "layer.1.py": {"model": "api_sand", "k": 11e3},
    "layer.2.py": {"model": "api_clay", "eps50": 0.007, "J": 0.5},
}
_WINKLER_FITTED = {"layer.1.py.k": _K_BOUNDS, "layer.1.phi": _PHI_BOUNDS}
_POULOS = {"analysis.method": "poulos", "classical.soil_yield": True}
_POULOS_FITTED = {"layer.1.E": _E_BOUNDS, "layer.1.phi": _PHI_BOUNDS}

METHODS = (
    Model("linear_3d", "Linear 3D", {}, _TRENCH_E, ("tangent",), trench=True),
    Model(
        "reduced_modulus_3d",
        "Reduced-modulus 3D",
        _REDUCED,
        _TRENCH_FITTED,
        _BOTH_TARGETS,
        trench=True,
        start={"trench.layer.1.E": [0.0, 147.1e3], "trench.layer.1.phi": 35.4},
    ),
    Model(
        "plastic_3d",
        "Plastic 3D",
        _PLASTIC,
        _TRENCH_FITTED,
        _BOTH_TARGETS,
        trench=True,
        start={"trench.layer.1.E": [0.0, 82e3], "trench.layer.1.phi": 18.0},
    ),
    Model(
        "hardening_3d",
        "Hardening 3D",
        _HARDENING,
        _TRENCH_E | {_STRAIN_50: (1e-3, 0.2)},
        _BOTH_TARGETS,
        trench=True,
        start={"trench.layer.1.E": [92.5e3, 185e3], _STRAIN_50: 0.034},
    ),
    Model("winkler", "Winkler", _WINKLER, _WINKLER_FITTED, _BOTH_TARGETS),
    Model("poulos", "Poulos", _POULOS, _POULOS_FITTED, _BOTH_TARGETS),
    Model(
        "randolph",
        "Randolph",
        {"analysis.method": "randolph"},
        {"layer.1.E": _E_BOUNDS},
        ("tangent",),
    ),
)

VARIANTS = (
    Model(
        "linear_3d_rigid_cap",
        "Linear 3D, rigid cap",
        {},
        _TRENCH_E,
        ("tangent",),
        trench=True,
        cap={"model": "rigid"},
    ),
    Model(
        "linear_3d_no_trench", "Linear 3D, no trench", {}, {"layer.1.E": _E_BOUNDS}, ("tangent",)
    ),
    Model(
        "linear_3d_secant", "Linear 3D, fitted at 20 mm", {}, _TRENCH_E, ("secant",), trench=True
    ),
    Model(
        "linear_3d_moment",
        "Linear 3D, fitted to the moment too",
        {"trench.layer.1.E": [3e3, 6e3]},
        {"trench.layer.1.E.1": (1.0, _E_BOUNDS[1]), "trench.layer.1.E.2": _E_BOUNDS},
        ("tangent", "moment"),
        trench=True,
    ),
    Model(
        "winkler_recorded_water",
        "Winkler, water as recorded",
        _WINKLER,
        _WINKLER_FITTED,
        _BOTH_TARGETS,
        recorded_water=True,
    ),
    Model(
        "winkler_triaxial_phi",
        "Winkler, φ = 36.5°",
        _WINKLER,
        {"layer.1.py.k": _K_BOUNDS},
        _BOTH_TARGETS,
    ),
    Model(
        "winkler_first_bound",
        "Winkler, φ ≥ 25°",
        _WINKLER,
        _WINKLER_FITTED | _PHI_FROM_25,
        _BOTH_TARGETS,
    ),
    Model(
        "poulos_first_bound",
        "Poulos, φ ≥ 25°",
        _POULOS,
        _POULOS_FITTED | _PHI_FROM_25,
        _BOTH_TARGETS,
    ),
)
