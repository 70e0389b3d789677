"""Refining a case until its results settle, with an error band for each."""

import numbers
from dataclasses import replace
from os import PathLike
from pathlib import Path

import numpy as np

from fem_pile.case import Case, storable
from fem_pile.case.derive import derived_case
from fem_pile.case.model import require_case
from fem_pile.case.traits import LEAN, linear_in_3d, method_of
from fem_pile.continuum.reuse import mesh_key
from fem_pile.errors import AnalysisError, CaseError
from fem_pile.meshing import predicted_unknowns
from fem_pile.meshing.generators import GENERATORS
from fem_pile.methods import solve
from fem_pile.progress import PASSING, Task, log
from fem_pile.records.files import check_folder
from fem_pile.results import Result
from fem_pile.studies.convergence import boundary as converge_boundary
from fem_pile.studies.convergence.quantities import MINOR, Series, quantities, returns_to_zero
from fem_pile.studies.convergence.report import Convergence, Estimate, Level, Status
from fem_pile.studies.convergence.richardson import FEWEST, Limit, extrapolate

_WINDOW = 7  # the finest levels that are fitted
_BAND_FRACTION = 0.4  # of the tolerance: the band that refinement aims for
_COARSEST = -1.0  # below this refinement the far cells no longer grow with the rest
_MANY_MORE = 3.5  # times the unknowns of bricks, which tetrahedra need in many layers
_SLOW = 5.0  # s for a level, after which the study so far is worth saving
_ROUNDING = 1e-7  # of the largest moment or force


class _Study:
    """The results of one case at a growing number of levels."""

    def __init__(self, case: Case, tolerance: float) -> None:
        self.case, self.tolerance = case, tolerance
        self.is_3d = method_of(case).in_3d
        # Each such level costs as much as all before it, so none is spent on a margin.
        self.costly = self.is_3d and not linear_in_3d(case)
        self.results: list[Result] = []
        self.boxes: list[Result] = []  # the first level, at each of `extents`
        self.extents: list[float] = []
        self.warnings: list[str] = []
        self.stop = ""
        self.load_lost = False
        self.task = Task("Mesh study", open_ended=True)

    @property
    def orders(self) -> tuple[float, float]:
        """The orders that theory expects, from edges that are singular to a smooth solution."""
        if not self.is_3d:
            return 1.0, 4.0
        mesh = self.case.mesh
        least = 2.0 if linear_in_3d(self.case) else GENERATORS[mesh.cells].skin_order
        return mesh.order * least / 2, 2.0 * mesh.order

    def refinement(self, index: int) -> float:
        """In 3D, coarser meshes and half steps add points to the fit at little cost."""
        own = self.case.mesh.refinement
        return max(own - 1, min(own, _COARSEST)) + index / 2 if self.is_3d else own + index

    def _solved(self, changes: dict[str, float]) -> Result:
        return solve(derived_case(self.case, changes | LEAN))

    def refine(self, index: int) -> None:
        """Solve one more level, or set `stop`."""
        refinement = self.refinement(index)
        log.info("Refinement %g", refinement, extra=PASSING)
        # Work goes with the unknowns, and no study ends before it has FEWEST + 1 meshes.
        work = [2 ** self.refinement(level) for level in range(max(index, FEWEST) + 1)]
        note = f"mesh {index + 1}, refinement {refinement:g}"
        self.task.update(sum(work[:index]), note, sum(work))
        try:
            result = self._solved({"mesh.refinement": refinement})
        except (CaseError, AnalysisError, MemoryError) as error:
            if not self.results:
                raise
            self.stop = f"at refinement {refinement:g}, {str(error) or 'memory ran out'}"
            self.load_lost = isinstance(error, AnalysisError)
            return
        if not self.results or result.unknowns != self.results[-1].unknowns:
            self.results.append(result)

    def move_boundary(self) -> None:
        extents, first = converge_boundary.extents(self.case), self.refinement(0)
        try:
            boxes = []
            for extent in extents[1:]:
                log.info("Boundary at %.4g m", extent, extra=PASSING)
                boxes.append(self._solved({"mesh.extent": extent, "mesh.refinement": first}))
        except (CaseError, AnalysisError) as error:
            self.warnings.append(f"the error band leaves out the far boundary: {error}")
        else:
            self.extents, self.boxes = extents, [self.results[0], *boxes] if boxes else []

    def _limit(self, values: list[float], noise: float, centred: bool = False) -> Limit:
        """The fit to the finest levels. The negative ones may lie off the curve of the rest."""
        levels = [result.case.mesh.refinement for result in self.results][-_WINDOW:]
        sizes = [2 ** (-level / (3 if self.is_3d else 1)) for level in levels]
        limit = extrapolate(sizes, values[-_WINDOW:], self.orders, noise, centred)
        if FEWEST < (count := sum(level >= 0 for level in levels)) < len(levels):
            finer = extrapolate(sizes[-count:], values[-count:], self.orders, noise, centred)
            if finer.band < limit.band:
                return finer
        return limit

    def _estimate(self, series: Series) -> tuple[Estimate, bool]:
        """The estimate of a quantity, and whether it needs no more refinement."""
        at_boxes, values = np.split(series.values, [len(self.boxes)])
        values, last = values.tolist(), float(values[-1])
        known = Estimate(last, series.unit, "too_few_levels", tuple(values), pile=series.pile)
        imbalance = np.nan_to_num([result.equilibrium_error for result in self.results]).max()
        noise = float(max(imbalance, _ROUNDING) * series.scale)
        if max(map(abs, values)) <= noise:
            return replace(known, value=0.0, status="zero"), True
        if len(values) < FEWEST:
            return known, False
        if self.load_lost:  # a finer mesh contradicts them all
            return replace(known, status="not_converging"), False

        limit = self._limit(values, noise)
        shift, spread = 0.0, 0.0
        if self.boxes:
            shift, spread = converge_boundary.correction(self.extents, at_boxes.tolist())
        if self.costly and limit.band + spread > self.tolerance * abs(limit.value + shift):
            limit = self._limit(values, noise, centred=True)
        value, band = limit.value + shift, limit.band + spread
        minor = abs(value) < MINOR * series.scale
        allowed = self.tolerance * (series.scale if minor else abs(value))
        if limit.trend != "converging" and band > allowed:
            singular = limit.trend == "diverging"
            known = replace(known, order=limit.order)
            return replace(known, status="singular" if singular else "not_converging"), False

        size = abs(value) or noise
        status: Status = "minor" if band <= allowed else "unsettled"
        estimate = replace(
            known,
            value=value,
            status="converged" if band <= self.tolerance * size else status,
            error=band / size,
            order=limit.order,
            mesh_band=limit.band / size,
            finest_error=(last - limit.value) / (value or noise),
            boundary_band=spread / size if self.boxes else None,
            boundary_error=-shift / (value or noise) if self.boxes else None,
        )
        # No refinement narrows the boundary's band, so only so much of it is waited for.
        band = limit.band + min(spread, _BAND_FRACTION * allowed / 4)
        settled = band <= _BAND_FRACTION * allowed and abs(last - limit.value) + band <= allowed
        if self.costly:
            settled = max(limit.band + spread, abs(last - limit.value)) <= allowed
        return estimate, settled and len(values) > FEWEST

    def outcome(self) -> tuple[Convergence, bool]:
        """The study so far, and whether it needs no more refinement."""
        series = quantities([*self.boxes, *self.results])
        estimates = {name: self._estimate(own) for name, own in series.items()}
        warnings = [*self.results[-1].warnings, *self.warnings]
        if self.is_3d and self.results[-_WINDOW:][0].case.mesh.refinement < _COARSEST:
            warnings.append(
                f"mesh.refinement = {self.case.mesh.refinement:g}: meshes below {_COARSEST:g} are "
                "too coarse for the error band to be trusted; raise it"
            )
        if returns_to_zero(self.results[-1], "H"):
            warnings.append(
                "the last step has no H, so the study is of what is left after unloading; for "
                "the error band under load, end the load path there"
            )
        judged = [own for own, _ in estimates.values() if own.status != "minor"]
        if any(abs(own.boundary_error or 0) > self.tolerance for own in judged):
            warnings.append(
                f"mesh.extent = {self.extents[0]:g}: the boundary alone moves a result by more "
                "than the tolerance, which the values allow for; raise it or remove it"
            )
        levels = [
            Level(result.case.mesh.refinement, result.unknowns, result.timings["total"])
            for result in self.results
        ]
        study = Convergence(
            case=storable(self.case.to_dict()),
            tolerance=self.tolerance,
            levels=tuple(levels),
            quantities={name: estimate for name, (estimate, _) in estimates.items()},
            stop=self.stop,
            extents=tuple(self.extents),
            warnings=tuple(warnings),
        )
        return study, all(settled for _, settled in estimates.values())


def _check(case: Case, tol: float, max_levels: int, compare_orders: bool) -> None:
    method = case.analysis.method
    if not (isinstance(tol, numbers.Real) and 1e-6 <= tol < 0.5):
        raise CaseError(f"tol = {tol!r}: give a fraction from 1e-6 to below 0.5; 0.005 is 0.5 %")
    if not (isinstance(max_levels, numbers.Integral) and max_levels >= FEWEST):
        raise CaseError(f"max_levels = {max_levels!r}: an error band takes {FEWEST} or more")
    if not method_of(case).refines:
        raise CaseError(
            f"analysis.method = {method!r}: its formulae have no mesh to refine; "
            "choose continuum, winkler or poulos"
        )
    if method_of(case).in_3d and case.mesh.file:
        raise CaseError(f"mesh.file = {case.mesh.file!r}: a given mesh cannot refine; remove it")
    if compare_orders and not method_of(case).in_3d:
        raise CaseError(
            f"compare_orders: the {method} method has one kind of element; leave it out"
        )


def _cells(case: Case) -> str:
    """The cells of a study on "auto". With multigrid, tetrahedra refine a linear case cheaply."""
    layout, sizing = mesh_key(case)
    if linear_in_3d(case):
        other = predicted_unknowns(layout, sizing._replace(cells="tetrahedra"))
        if other < _MANY_MORE * predicted_unknowns(layout, sizing):
            return "tetrahedra"
    return sizing.cells


def _other_order(case: Case, tolerance: float, count: int) -> Convergence:
    """The study of the same meshes with the other kind of cell."""
    other = _Study(derived_case(case, {"mesh.order": 3 - case.mesh.order}), tolerance)
    with other.task:
        for index in range(count):
            if not other.stop:
                other.refine(index)
        other.move_boundary()
    return other.outcome()[0]


def converge(
    case: Case,
    tol: float = 0.005,
    out: str | PathLike[str] | None = None,
    *,
    max_levels: int = 11,
    compare_orders: bool = False,
) -> Convergence:
    """Refine the case's mesh until the finest mesh is within `tol` of the limit.

    Refinement also stops after `max_levels` meshes, or at one that does not fit in memory or does
    not reach the load; check `converged` of what is returned. The files in `out` are also written
    after every slow level. `compare_orders` repeats the meshes with the other `mesh.order`.

    Raises
    ------
    CaseError, AnalysisError
        If the first mesh cannot be solved.
    """
    require_case(case)
    _check(case, tol, max_levels, compare_orders)
    if out is not None:
        check_folder(Path(out), "out =")
    if method_of(case).in_3d and case.mesh.cells == "auto":  # which may change with refinement
        case = derived_case(case, {"mesh.cells": _cells(case)})
    study = _Study(case, float(tol))
    with study.task:
        for index in range(max_levels):
            study.refine(index)
            if index == 0:
                study.move_boundary()
            outcome, settled = study.outcome()
            if settled or study.stop:
                break
            if out is not None and outcome.levels[-1].seconds > _SLOW:
                replace(outcome, stop="the study had not finished").write(out)
        else:
            outcome = replace(outcome, stop=f"the limit of {max_levels} levels was reached")
    if compare_orders:
        outcome = replace(outcome, other_order=_other_order(case, float(tol), index + 1))
    if out is not None:
        outcome.write(out)
    return outcome
