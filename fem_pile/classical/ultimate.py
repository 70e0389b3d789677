"""Ultimate lateral capacity by every hand method that applies to a case.

See "Capacity" in docs/theory/classical.md.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fem_pile.case import Case, plausibility, screen
from fem_pile.case.caution import Caution, worded
from fem_pile.case.traits import axisymmetric
from fem_pile.classical.ground import SoilColumn, undrained
from fem_pile.classical.limit import Mode, PileCollapse, Resistance, block_resistance, restrained
from fem_pile.errors import CaseError


@dataclass(frozen=True)
class CapacityRow:
    """One method's capacity `H` of the whole foundation in kN, and how it fails.

    `max_moment` is the largest moment in a pile at failure, as a magnitude in kNm.
    """

    method: str
    H: float
    mode: str
    max_moment: float | None = None
    note: str = ""


@dataclass(frozen=True)
class Capacity:
    """A row for each method that applies, and the reason for each that does not."""

    rows: tuple[CapacityRow, ...]
    skipped: dict[str, str]
    warnings: tuple[str, ...] = ()

    def __getitem__(self, method: str) -> CapacityRow:
        for row in self.rows:
            if row.method == method:
                return row
        raise KeyError(f"{method}: {self.skipped.get(method, 'no such method')}")


class _NotApplicable(Exception):
    """A method does not apply to the case. The message says why."""


_FREE_HEAD_MODES = {
    "short": "short: the pile turns in the soil",
    "long": "long: a hinge in the shaft",
}
_FIXED_HEAD_MODES = {
    "short": "short: the pile slides through the soil",
    "intermediate": "intermediate: a hinge at the head",
    "long": "long: hinges at the head and in the shaft",
}

_MIN_SLENDERNESS = 4  # L/d at which the design table after Broms starts
_TESTED_SLENDERNESS = (6, 23)  # L/d of the ten load tests in Dewaikar et al.
_MAX_TESTED_HEIGHT = 0.5  # e/L in those tests

# Parts of a case that the capacity methods ignore, with a warning.
_IGNORED = (
    "load.V",
    "load.history",
    "cap.beam",
    "cap.solid",
    "cap.contact",
    "pile.segment",
    "zone",
)
# Choices of how the 3D model works. They have no effect here, and are not worth a warning.
_3D_OPTIONS = (
    "analysis.soil",
    "analysis.interface",
    "analysis.second_order",
    "pile.model",
    "mesh.file",
    "load.displacement_depth",
)


class _CapacityProblem:
    """The case as the capacity methods see it.

    Attributes
    ----------
    arm
        M/H at the head, in m. It is 0 for a fixed head.
    e
        The height of the load above the ground, in m.
    broms
        The resistance with Broms's limit pressure.
    """

    def __init__(self, case: Case) -> None:
        self.case = case
        self.column = SoilColumn(case)
        self.fixed = restrained(case)
        self.piles = len(case.placements)
        self.yield_moment = case.pile.yield_moment
        load = case.load
        if load.M and not load.H and not self.fixed:
            raise CaseError(f"load.M = {load.M:g}: capacity needs load.H too, to keep M/H constant")
        self.arm = load.M / load.H if load.H and not self.fixed else 0.0
        self.e = self.column.free_length + self.arm
        self.column.require_strength("capacity")
        self.broms = Resistance(self.column, "broms")

    def collapse(self, resistance: Resistance) -> PileCollapse:
        """The collapse of one pile. Its `factor` is H in kN."""
        if not resistance.force[-1]:
            raise _NotApplicable("the pile ends within the top 1.5 widths, which resist nothing")
        return resistance.collapse(1.0, self.arm, self.fixed, self.yield_moment)

    def mode_in_words(self, mode: Mode) -> str:
        return _FIXED_HEAD_MODES[mode] if self.fixed else _FREE_HEAD_MODES[mode]

    def require_single_pile(self) -> None:
        if self.piles > 1:
            raise _NotApplicable("it is for a single pile")


def _too_short(column: SoilColumn, by_broms: bool) -> list[str]:
    """A note for a pile so short that a pressure on its face does not describe it."""
    slenderness = column.length / column.width
    if slenderness >= _MIN_SLENDERNESS * (1 - 1e-9):
        return []
    near_surface, _ = column.gauss_points(min(1.5 * column.width, column.length))
    if by_broms and column.is_clay(near_surface).any():
        reason = "clay in the top 1.5 widths resists nothing, so the capacity is far too low"
    else:
        reason = "shear on the base is left out"
    return [
        f"L/d = {slenderness:.3g} is too short for the method, below {_MIN_SLENDERNESS}: {reason}"
    ]


def _by_statics(
    problem: _CapacityProblem, method: str, resistance: Resistance, notes: list[str]
) -> CapacityRow:
    """The capacity of one pile from a limit pressure."""
    problem.require_single_pile()
    collapse = problem.collapse(resistance)
    notes = _too_short(problem.column, by_broms=method == "broms") + notes
    mode = problem.mode_in_words(collapse.mode)
    return CapacityRow(method, collapse.factor, mode, collapse.max_moment, "; ".join(notes))


def _broms(problem: _CapacityProblem) -> CapacityRow:
    layers = problem.column.layers
    notes = []
    if len(layers) > 1:
        notes.append("his limit pressure, layer by layer")
    clay_and_sand = any(map(undrained, layers)) and not all(map(undrained, layers))
    if clay_and_sand and problem.collapse(problem.broms).mode != "long":
        notes.append(
            "with any clay beside it a pile turns about a point above the toe, "
            "and carries less than by his rule for sand alone"
        )
    return _by_statics(problem, "broms", problem.broms, notes)


def _poulos(problem: _CapacityProblem) -> CapacityRow:
    note = "the limit pressure that the poulos and budhu_davies analyses use"
    return _by_statics(problem, "poulos", Resistance(problem.column, "poulos"), [note])


def _su_of_short_pile(problem: _CapacityProblem) -> float:
    """The mean su. It applies only to a short pile with a free head in clay."""
    problem.require_single_pile()
    column = problem.column
    z, weight = column.gauss_points(column.length)
    if not column.is_clay(z).all():
        raise _NotApplicable("it is for clay (su) over the whole length")
    if problem.fixed:
        raise _NotApplicable("it is for a free head")
    if problem.e < 0:
        raise _NotApplicable("it is for a load at or above the ground")
    if problem.broms.collapse(1.0, problem.arm, False, problem.yield_moment).mode == "long":
        raise _NotApplicable("it is for short piles, and this one yields first")
    return float(weight @ column.su(z) / weight.sum())


def _not_rigid(problem: _CapacityProblem) -> list[str]:
    """A note for a pile that bends too much. It is checked only if the case gives the moduli."""
    column = problem.column
    z, weight = column.gauss_points(column.length)
    try:
        E = weight @ column.value("E", z) / column.length
        relative_length = column.length * (E / problem.case.pile.section().EI) ** 0.25
    except CaseError:
        return []
    if relative_length <= 2:
        return []
    return [f"L/R = {relative_length:.2g}, but a rigid pile has less than 2"]


def _short_pile_row(
    problem: _CapacityProblem, method: str, H: float, mean_su: float, notes: list[str]
) -> CapacityRow:
    """The result of a formula for short piles in clay, with the notes that they all share."""
    column = problem.column
    all_notes = []
    slenderness = column.length / column.width
    low, high = _TESTED_SLENDERNESS
    if not low * (1 - 1e-9) <= slenderness <= high:
        all_notes.append(
            f"L/d = {slenderness:.3g} is outside the tests it is checked on, {low} to {high}"
        )
    all_notes += notes + _not_rigid(problem)
    z, _ = column.gauss_points(column.length)
    su = column.su(z)
    if np.ptp(su) > 1e-9 * su.max():
        all_notes.append(f"with the mean su, {mean_su:.4g} kPa")
    return CapacityRow(method, H, _FREE_HEAD_MODES["short"], note="; ".join(all_notes))


def _load_too_high(e_over_L: float) -> list[str]:
    if e_over_L <= _MAX_TESTED_HEIGHT:
        return []
    return [
        f"e/L = {e_over_L:.2g} is beyond the tests it is checked on, up to {_MAX_TESTED_HEIGHT}"
    ]


def _adhesion_factor(case: Case, su: float) -> tuple[float, str]:
    """The given factor, or else that of Das and Seeley's lines; and its source in words."""
    options = case.classical
    if options.adhesion_factor is not None:
        return options.adhesion_factor, "as given"
    material = options.pile_material or ("concrete" if case.pile.wall is None else "steel")
    if material == "concrete":
        return max(0.9 - 0.00625 * su, 0.4), "for concrete"
    return max(0.715 - 0.0191 * su, 0.2), "for steel"


def _dewaikar(problem: _CapacityProblem) -> CapacityRow:
    su = _su_of_short_pile(problem)
    L = problem.column.length
    d = problem.column.width
    geometry = 1.125 * (L / 2 - d) * (L / 1.2 - d) - L**2 / 32
    if 2 * d >= L or geometry <= 0:
        raise _NotApplicable("it needs a pile longer than 2.3 widths")
    alpha, source = _adhesion_factor(problem.case, su)
    eta = 0.75 if problem.case.pile.round else 1.0  # the shape factor of the front pressure
    beta = 0.79 if problem.case.pile.round else 1.76  # and that of the side shear
    H = (9 * eta + alpha * beta) * su * d * geometry / (L + problem.e)
    notes = [*_load_too_high(problem.e / L), f"adhesion factor {alpha:.3g}, {source}"]
    return _short_pile_row(problem, "dewaikar", H, su, notes)


def _budhu_davies(problem: _CapacityProblem) -> CapacityRow:
    su = _su_of_short_pile(problem)
    L = problem.column.length
    e_over_L = problem.e / L
    H = 2.4 * su * problem.column.width * L / (e_over_L + 0.88)
    notes = []
    if e_over_L <= 2 / 3:
        notes.append(f"e/L = {e_over_L:.2g} is outside its range, above 2/3")
    return _short_pile_row(problem, "budhu_davies", H, su, notes)


def _rao_rao(problem: _CapacityProblem) -> CapacityRow:
    su = _su_of_short_pile(problem)
    L = problem.column.length
    e_over_L = problem.e / L
    H = 2.44 * 0.32**e_over_L * su * problem.column.width * L
    return _short_pile_row(problem, "rao_rao", H, su, _load_too_high(e_over_L))


def _cantilever(problem: _CapacityProblem) -> CapacityRow:
    problem.require_single_pile()
    depth = problem.case.classical.fixity_depth
    if depth is None or problem.yield_moment is None:
        raise _NotApplicable("it needs classical.fixity_depth and pile.yield_moment")
    if depth > problem.column.length or problem.collapse(problem.broms).mode != "long":
        raise _NotApplicable("it is for long piles that reach below the depth of fixity")
    largest_arm = max(abs(problem.e + depth), abs(problem.arm))
    hinges = 2 if problem.fixed else 1
    H = problem.yield_moment / largest_arm * hinges
    return CapacityRow("cantilever", H, problem.mode_in_words("long"), problem.yield_moment)


def _group_rule(problem: _CapacityProblem) -> CapacityRow:
    if problem.piles == 1:
        raise _NotApplicable("it is for a group")
    one_pile = problem.collapse(problem.broms)
    H_of_piles = problem.piles * one_pile.factor
    block = block_resistance(problem.case, problem.column)
    H_of_block = block.collapse(1.0, problem.arm, problem.fixed, None).factor
    both = (
        f"by Broms: {problem.piles} piles give {H_of_piles:.4g} kN, one block {H_of_block:.4g} kN"
    )
    note = "; ".join([*_too_short(problem.column, by_broms=True), both])
    if H_of_block < H_of_piles:
        mode = f"block: the group {'slides' if problem.fixed else 'turns'} as one pile"
        return CapacityRow("group_rule", H_of_block, mode, note=note)
    mode = problem.mode_in_words(one_pile.mode)
    return CapacityRow("group_rule", H_of_piles, mode, one_pile.max_moment, note)


_METHODS: dict[str, Callable[[_CapacityProblem], CapacityRow]] = {
    "broms": _broms,
    "poulos": _poulos,
    "dewaikar": _dewaikar,
    "budhu_davies": _budhu_davies,
    "rao_rao": _rao_rao,
    "cantilever": _cantilever,
    "group_rule": _group_rule,
}


def _assumptions(problem: _CapacityProblem) -> list[Caution]:
    warnings = problem.column.low_friction_warnings()
    if problem.yield_moment is None:
        cause = (
            "{key} is not given, so the pile is taken never to yield; "
            "a slender pile fails at a far lower load"
        )
        warnings.append(Caution("pile.yield_moment", cause))
    load = problem.case.load
    if problem.fixed and not load.held:
        cause = "{key}: taken to hold the heads fixed; check the piles' axial capacity"
        warnings.append(Caution("cap", cause))
    elif load.spring:
        cause = "{key}: the spring is not counted, so these are free-head capacities"
        warnings.append(Caution("load.head", cause))
    return warnings


def capacity(case: Case) -> Capacity:
    """The ultimate horizontal load by each method, with M/H kept as in the case.

    Raises
    ------
    CaseError
        If the soil has no strength, or the case has a part that no method can model.
    """
    accepted = {"group", "pile.yield_moment", "ground.scour", *_3D_OPTIONS}
    if axisymmetric(case):
        accepted.add("load.direction")
    warnings = plausibility(case) + screen(case, "capacity", accepted, _IGNORED)
    problem = _CapacityProblem(case)
    rows = []
    skipped = {}
    for name, method in _METHODS.items():
        try:
            rows.append(method(problem))
        except _NotApplicable as reason:
            skipped[name] = str(reason)
    warnings += worded(_assumptions(problem))
    return Capacity(tuple(rows), skipped, tuple(dict.fromkeys(warnings)))
