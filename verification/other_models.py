"""The 3D model beside the other idealisations of an elastic pile and soil."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from itertools import product
from math import cos, radians, sin
from statistics import mean
from typing import Any

import fem_pile as fp
from fem_pile.classical import broms_deflection
from verification import plots
from verification.document import (
    Block,
    Figure,
    Heading,
    Part,
    Table,
    extent,
    listed,
    number,
    percent,
    span,
)
from verification.jobs import Runner
from verification.published import Row, example, table
from verification.solving import last_step, solve_all

SOILS = ("uniform", "Gibson")
HEADS = ("free", "fixed")
RATIOS = (1e2, 1e3, 1e4, 1e5)  # of the pile's modulus to the soil's
SLENDERNESSES = (5, 10, 25, 50)  # length over width
SPACINGS = (2, 3, 5, 8, 12)  # in widths
ANGLES = (0, 30, 60, 90)  # between the load and the line of two piles, in degrees
# The value of each while another is varied
RATIO = 1e3
SLENDERNESS = 25
SPACING = 3
OTHERS = ("winkler", "poulos", "randolph", "budhu_davies")
_SOIL_E = 1e4  # one width down, in kPa
_SPRING = 1.2  # the customary modulus of Winkler springs, over the soil's E
_DEEP = 1e5  # below the mesh, so that a modulus keeps its gradient throughout


def _case(method: str, soil: str, ratio: float, slenderness: float, head: str) -> fp.Case:
    """A pile 1 m wide, `ratio` times as stiff as the soil 1 m down."""
    gibson = soil == "Gibson"
    py = fp.PyCurve(model="linear", k=_SPRING * _SOIL_E, n=1 if gibson else 0)
    E = [0, _SOIL_E * _DEEP] if gibson else _SOIL_E
    return fp.Case(
        title=f"{plots.LABELS[method]}: {soil} soil, Ep/E = {ratio:g}, L/d = {slenderness:g}",
        analysis=fp.Analysis(method=method),
        pile=fp.Pile(width=1, length=slenderness, E=ratio * _SOIL_E, nu=0.2),
        layer=[fp.Layer(bottom=_DEEP, E=E, nu=0.3, py=py)],
        load=fp.Load(H=1, head=head),
    )


def single_piles(runner: Runner) -> list[Row]:
    """Each method's deflection and largest moment, over those of the 3D model."""
    shapes = dict.fromkeys([*product(RATIOS, [SLENDERNESS]), *product([RATIO], SLENDERNESSES)])
    points = list(product(("continuum", *OTHERS), SOILS, shapes, HEADS))
    cases = [_case(method, soil, shape[0], shape[1], head) for method, soil, shape, head in points]
    found = {}
    for point, solved in zip(points, solve_all(runner, cases), strict=True):
        step = last_step(solved)
        moment = step["piles"][0]["max_moment" if point[-1] == "free" else "head_moment"]
        found[point] = step["displacement"], moment, solved["warnings"]
    rows = []
    for (method, soil, shape, head), (deflection, moment, warnings) in found.items():
        if method == "continuum":
            continue
        deflection_3d, moment_3d, _ = found["continuum", soil, shape, head]
        rows.append(
            {
                "method": method,
                "soil": soil,
                "ratio": shape[0],
                "slenderness": shape[1],
                "head": head,
                "deflection": deflection / deflection_3d,
                "moment": moment / moment_3d,
                "in_range": not any(text.startswith("pile.length") for text in warnings),
            }
        )
    return rows


def interaction(runner: Runner) -> list[Row]:
    """What a like, equally loaded neighbour adds to a fixed-head pile's deflection."""
    places = list(dict.fromkeys([*product(SPACINGS, (0, 90)), *product([SPACING], ANGLES)]))
    rows = []
    for method in ("continuum", "winkler", "poulos", "randolph"):
        one = _case(method, "uniform", RATIO, SLENDERNESS, "fixed")
        cases = [one]
        for spacing, angle in places:
            x, y = (round(spacing / 2 * part(radians(angle)), 9) for part in (cos, sin))
            title = f"{plots.LABELS[method]}: two piles {spacing} widths apart at {angle}°"
            changes = {"group.positions": [[-x, -y], [x, y]], "load.H": 2, "title": title}
            cases.append(one.updated(changes))
        alone, *pairs = (last_step(solved)["displacement"] for solved in solve_all(runner, cases))
        rows += [
            {"method": method, "spacing": spacing, "angle": angle, "factor": pair / alone - 1}
            for (spacing, angle), pair in zip(places, pairs, strict=True)
        ]
    return rows


def gudmundsdottir(runner: Runner) -> list[Row]:
    """Her three soils by her three methods and in 3D, in mm and kNm."""
    files = {"overconsolidated_clay": "stiff_clay", "normally_consolidated_clay": "soft_clay"}
    printed = table("gudmundsdottir1981_results")
    rows = []
    for broms in printed[:3]:
        soil = broms["soil"]
        case = example(f"gudmundsdottir_{files.get(soil, soil)}")
        raised = {"pile.overhang": 0.8, "classical.subgrade_modulus": broms["kh_kN_m3"]}
        ours: dict[str, Any] = {"Broms": (broms_deflection(case.updated(raised)).deflection, None)}
        methods = {"Matlock-Reese": "winkler", "Poulos": "poulos", "3D": "continuum"}
        cases = [case.updated({"analysis.method": method}) for method in methods.values()]
        for name, step in zip(methods, map(last_step, solve_all(runner, cases)), strict=True):
            ours[name] = step["displacement"], step["piles"][0]["max_moment"]
        for name, (deflection, moment) in ours.items():
            hers = next((r for r in printed if (r["soil"], r["method"]) == (soil, name)), None)
            rows.append(
                {
                    "soil": soil.replace("_", " "),
                    "method": name,
                    "her_deflection": 1e3 * hers["deflection_m"] if hers else None,
                    "deflection": 1e3 * deflection,
                    "her_moment": hers["max_moment_kNm"] if hers else None,
                    "moment": moment,
                }
            )
    return rows


def _ranges(singles: Sequence[Row]) -> Table:
    rows = []
    for method, soil in product(OTHERS, SOILS):
        among = [r for r in singles if (r["method"], r["soil"]) == (method, soil) and r["in_range"]]
        ranges = [
            span(row[key] - 1 for row in among if row["head"] == head)
            for key, head in product(("deflection", "moment"), HEADS)
        ]
        rows.append([plots.LABELS[method], soil, *ranges])
    quantities = ["Free-head deflection", "Fixed-head deflection", "Shaft moment", "Fixing moment"]
    return Table(["Method", "Soil", *quantities], rows, 2)


def _single_findings(singles: Sequence[Row]) -> list[str]:
    rows_of = {m: [r for r in singles if r["method"] == m and r["in_range"]] for m in OTHERS}
    distances = sorted(
        (mean(abs(row[key] - 1) for row in rows for key in ("deflection", "moment")), method)
        for method, rows in rows_of.items()
        if rows
    )
    ranked = listed(f"{plots.LABELS[method]} {percent(x)}" for x, method in distances)

    def softer(method: str) -> str:
        count = sum(row["deflection"] > 1 for row in rows_of[method])
        return f"more than the 3D pile at {count} of {len(rows_of[method])} points"

    return [
        f"The mean distances from 3D, over deflections and moments, are: {ranked}.",
        "Winkler springs pass no shear from one depth to the next, and feel no toe. Their pile "
        f"deflects {softer('winkler')}.",
        "Poulos's pile is a strip with no thickness, so it has no side friction and no resistance "
        f"to the turning of its section. It deflects {softer('poulos')}.",
        "Randolph's and Budhu and Davies's formulae were fitted to continuum solutions for round "
        "piles.",
    ]


def _pair_findings(pairs: Sequence[Row]) -> list[Block]:
    factor: dict[tuple[Any, ...], float]
    factor = {(r["method"], r["spacing"], r["angle"]): r["factor"] for r in pairs}
    places = [place for method, *place in factor if method == "continuum"]
    rows = []
    for method in dict.fromkeys(row["method"] for row in pairs):
        closest = number(factor[method, SPACINGS[0], 0], "z.2f")
        widest = number(factor[method, SPACINGS[-1], 0], "z.2f")
        differences = [factor[method, *at] - factor["continuum", *at] for at in places]
        rows.append([plots.LABELS[method], closest, widest, extent(differences, "+z.2f")])
    ends = (f"In line, {spacing} widths" for spacing in (SPACINGS[0], SPACINGS[-1]))
    return [
        Table(["Method", *ends, "Less the 3D factor, at every point"], rows),
        "Randolph's factor falls as 1/s. Winkler's p-multipliers describe the overlap of failure "
        "wedges, and not the elastic interaction of distant piles.",
    ]


def _her_findings(hers: Sequence[Row]) -> list[str]:
    rows_of = {(row["method"], row["soil"]): row for row in hers}
    soils = list(dict.fromkeys(row["soil"] for row in hers))

    def against(method: str, key: str, her_method: str = "") -> str:
        return span(
            rows_of[method, s][key] / rows_of[her_method or method, s][f"her_{key}"] - 1
            for s in soils
        )

    return [
        "She gives each method soil moduli of its own, and the Broms rows alone have the load "
        f"0.8 m above the ground. Our Broms deflections differ from hers by "
        f"{against('Broms', 'deflection')}. Her Broms moments come from limit pressures, and are "
        "not repeated.",
        f"Our Matlock-Reese deflections differ by {against('Matlock-Reese', 'deflection')}. Hers "
        "rest on a line fitted by eye to the secant moduli: see "
        "[the Winkler method](winkler.md#verification).",
        f"Our Poulos deflections differ by {against('Poulos', 'deflection')}, and the moments by "
        f"{against('Poulos', 'moment')}: these are a known disagreement, listed above. The 3D "
        f"moments differ from her Poulos moments by {against('3D', 'moment', 'Poulos')}.",
    ]


def part(runner: Runner) -> Part:
    tasks = (single_piles, interaction, gudmundsdottir)
    singles, pairs, hers = runner.together(lambda task: task(runner), tasks)
    columns = ("her_deflection", "deflection", "her_moment", "moment")
    specs = (".1f", ".1f", ".0f", ".0f")
    blocks: list[Block] = [
        Heading("Other models", 2),
        "These methods idealise the pile differently, so a difference is not an error and nothing "
        "here passes or fails.",
        Heading("One pile"),
        "A round beam pile in elastic soil with ν = 0.3. E is the soil's modulus one width down. "
        f"The stiffness ratio varies at L/d = {SLENDERNESS}, and the slenderness at Ep/E = "
        f"{RATIO:g}. The Winkler springs are linear, with the customary modulus {_SPRING} E (from "
        "memory). The table gives each method's range against 3D. It leaves out the hollow points, "
        "where the method warns that the pile is too short for it.",
        Figure(
            "verification_single_pile",
            "Deflection and moment by each method, over those of the 3D model",
            (10, 5.6),
            partial(plots.single_piles, singles, RATIO, SLENDERNESS),
        ),
        _ranges(singles),
        _single_findings(singles),
        Heading("Two piles"),
        "The interaction factor is what an equally loaded neighbour adds to a pile's deflection. "
        f"The heads are fixed, the soil is uniform, Ep/E = {RATIO:g} and L/d = {SLENDERNESS}.",
        Figure(
            "verification_interaction",
            "Interaction factors against spacing and angle",
            (10, 3.3),
            partial(plots.interaction, pairs, SPACING),
        ),
        *_pair_findings(pairs),
        Heading("Gudmundsdottir's comparison"),
        "Gudmundsdottir (1981) solved one pile in three soils by three hand methods. Each is "
        "repeated here with her inputs. The 3D model is linear, with the moduli of her Poulos "
        "solution. Deflections are at the ground.",
        Table(
            ["Soil", "Method", "Her deflection (mm)", "Ours", "Her moment (kNm)", "Ours"],
            [
                [row["soil"], row["method"], *map(number, (row[key] for key in columns), specs)]
                for row in hers
            ],
            2,
        ),
        _her_findings(hers),
    ]
    data = {"single_pile": singles, "interaction": pairs, "gudmundsdottir": hers}
    return Part(blocks, {"other_models": data})
