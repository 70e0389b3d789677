"""The linear 3D solver against two independent programs, and against statics."""

from __future__ import annotations

import fem_pile as fp
from verification.arta.own_model import box
from verification.arta.site import WIDTH
from verification.checks import Check, of_kind
from verification.jobs import Runner
from verification.published import Row, example, table
from verification.solving import last_step, solve_all

_DEEP = 1e5  # below the mesh, so that a modulus keeps its gradient throughout
_SLENDER = 20  # the least length over diameter at which a beam is compared with the solid pile
_FLEXIBILITIES = {
    "displacement_per_H_m_kN": ("H", "displacement"),
    "rotation_per_H_rad_kN": ("H", "rotation"),
    "rotation_per_M_rad_kNm": ("M", "rotation"),
    "settlement_per_V_m_kN": ("V", "settlement"),
}
_MODELS = {  # (pile model, refinement): topic, tolerance
    ("solid", 0): ("Solid pile, default mesh", 0.01),
    ("solid", 2): ("Solid pile, refinement 2", 0.004),
    ("beam", 0): ("Slender beam pile, default mesh", 0.02),
}
DEFAULT_MESH = [topic for (_, refinement), (topic, _) in _MODELS.items() if not refinement]


def reference_pile(row: Row, model: str, refinement: int) -> fp.Case:
    """One row of elastic_single_pile.csv, without a load."""
    surface = row["soil_E_surface_kPa"]
    gradient = row["soil_E_gradient_kPa_m"]
    size = {"width": row["diameter_m"], "length": row["length_m"]}
    return fp.Case(
        pile=fp.Pile(**size, E=row["pile_E_kPa"], nu=row["pile_nu"], model=model),
        layer=[fp.Layer(bottom=_DEEP, E=[surface, surface + gradient * _DEEP], nu=row["soil_nu"])],
        mesh=fp.Mesh(refinement=refinement),
    )


def flexibility_checks(runner: Runner, row: Row, model: str, refinement: int) -> list[Check]:
    topic, tolerance = _MODELS[model, refinement]
    case = reference_pile(row, model, refinement).updated({"title": f"{topic}: {row['case']}"})
    solved = solve_all(runner, [case.updated({f"load.{load}": 1}) for load in "HMV"])
    under = dict(zip("HMV", map(last_step, solved), strict=True))
    return [
        Check(topic, f"{row['case']}: {key}/{load}", under[load][key], row[column], tolerance)
        for column, (load, key) in _FLEXIBILITIES.items()
    ]


def arta_case(row: Row) -> fp.Case:
    spacing = WIDTH * row["spacing_widths"] if row["spacing_widths"] else 0.0
    changes = {"pile.overhang": row["overhang_m"], "load.H": 1, "group": None}
    words = ["one pile"]
    if spacing:
        changes["group"] = {"columns": 2, "spacing": spacing}
        words = [f"{row['spacing_widths']:g}/{1e3 * row['overhang_m']:g}"]
    if isinstance(row["cap_EI_kNm2"], float):
        changes["cap"] = {"model": "beam", "EI": row["cap_EI_kNm2"]}
        words.append("beam cap")
    if row["domain"] != "half_space":
        sides = row["domain"].split("_")[1]
        changes["domain"] = box(spacing, sides)
        words.append(f"{sides} sides")
    return example("arta_group", changes | {"title": ", ".join(words)})


def group_checks(runner: Runner, rows: list[Row]) -> list[Check]:
    """Rows of elastic_arta_geometry.csv."""
    cases = [arta_case(row) for row in rows]
    checks = []
    titled = [case.updated({"title": f"Arta's geometry: {case.title}"}) for case in cases]
    for row, case, solved in zip(rows, cases, solve_all(runner, titled), strict=True):
        step = last_step(solved)
        rear = step["piles"][0]
        front = step["piles"][-1]
        found = [
            ("stiffness", 1e-3 / step["displacement"], row["stiffness_MN_m"], 0.01),
            ("shaft moment", front["max_moment"], row["max_shaft_moment_per_load_m"], 0.03),
        ]
        if case.group:
            couple = front["head_axial"] * case.group.spacing
            found += [
                ("head moment", front["head_moment"], row["head_moment_per_load_m"], 0.01),
                ("axial force", front["head_axial"], row["head_axial_per_load"], 0.01),
                ("cap statics", couple, -front["head_moment"] - rear["head_moment"], 1e-6),
            ]
        checks += [
            Check(f"Arta's geometry: {what}", case.title, ours, expected, tolerance)
            for what, ours, expected, tolerance in found
        ]
    return checks


def checks(runner: Runner, quick: bool) -> list[Check]:
    singles = []
    for model, refinement in _MODELS:
        if quick and refinement:
            continue
        for row in table("elastic_single_pile"):
            if model == "solid" or row["length_m"] >= _SLENDER * row["diameter_m"]:
                singles.append((row, model, refinement))
    found = runner.together(lambda single: flexibility_checks(runner, *single), singles)
    groups = group_checks(runner, table("elastic_arta_geometry"))
    statics = [check for check in groups if check.topic.endswith("statics")]
    compared = [check for some in (*found, groups) for check in some if check not in statics]
    return [
        *of_kind("Linear 3D against independent programs", compared),
        *of_kind("Linear 3D against statics", statics),
    ]
