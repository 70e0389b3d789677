"""The least-squares search, over a model that is costly and may fail at a trial point."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from scipy.optimize import least_squares, lsq_linear

from fem_pile.arrays import Array
from fem_pile.case import Case
from fem_pile.case.traits import method_of
from fem_pile.errors import AnalysisError, CaseError
from fem_pile.methods import linear
from fem_pile.progress import PASSING, Task, log
from fem_pile.studies.fit.data import Readings
from fem_pile.studies.fit.model import Prediction, predict
from fem_pile.studies.fit.parameters import Parameter, case_at

_REMESHED_STEP = 0.05  # a new mesh moves the answer by a few tenths of a percent
_TRIALS = 100  # steps of the search, without those for derivatives


class _Settled(Exception):
    """Ends SciPy's iteration as soon as a further step could gain nothing."""


class Search:
    """Minimises the scaled misfits. `x`, `J` and `prediction` belong to the best point so far.

    `precision` is the relative change in a prediction that is lost in the solver's own error, and
    `resolution` the relative error of a derivative.
    """

    def __init__(self, case: Case, parameters: Sequence[Parameter], readings: Readings) -> None:
        self.case, self.parameters, self.readings = case, parameters, readings
        self.low, self.high = np.array([(p.low, p.high) for p in parameters]).T
        self.scales = readings.scales()
        self.size = float(np.linalg.norm(readings.value / self.scales))
        self.x, self.solves = np.zeros(len(parameters)), 0
        self.remeshed: list[str] = []
        self._cache: dict[str, Any] = {}
        self._latest: tuple[bytes, Prediction] | None = None
        self._failure = ""
        self._task, self._derivatives_left = Task("Fit", open_ended=True), len(parameters)
        self._costly = method_of(case).in_3d
        step, self.precision, self.resolution = 1e-3, 1e-7, 1e-4
        if self._costly:
            error = 1e-5 if linear(case) else max(case.analysis.tolerance, 1e-5)
            step, self.precision = 2 * math.sqrt(error), 10 * error
            self.resolution = step / 2
        self._steps = np.full(len(parameters), step)
        if self._costly:
            self._allow_for_remeshing()

    def _allow_for_remeshing(self) -> None:
        from fem_pile.continuum.reuse import mesh_key

        for j, parameter in enumerate(self.parameters):
            moved = self.case.updated(
                parameter.changes(max(self.low[j], self.high[j], key=abs) / 99)
            )
            if mesh_key(moved) != mesh_key(self.case):
                self.remeshed.append(parameter.name)
                self._steps[j] = max(self._steps[j], _REMESHED_STEP)
                self.precision = max(self.precision, 3e-3)

    def _predict(self, x: Array) -> Prediction:
        if self._latest is None or self._latest[0] != x.tobytes():
            self.solves += 1
            trial = f"{self.solves}: {self._describe(x)}"
            # A search ends with the derivatives at its best point, so those are still to come.
            to_come = self._derivatives_left * (1 if self._costly else 2)
            self._task.update(self.solves - 1, f"trial {trial}", self.solves + to_come)
            if self._costly:
                log.info("Trial %s", trial, extra=PASSING)
            case = case_at(self.case, self.parameters, x)
            self._latest = x.tobytes(), predict(case, self.readings, self._cache)
        return self._latest[1]

    def _describe(self, x: Array) -> str:
        pairs = zip(self.parameters, x, strict=True)
        return ", ".join(f"{parameter.name} = {parameter.value(at):.5g}" for parameter, at in pairs)

    def _misfit(self, x: Array) -> Array:
        """Infinite where the case is invalid or fails, which makes SciPy shorten its step."""
        try:
            return (self._predict(x).values - self.readings.value) / self.scales
        except (AnalysisError, CaseError) as error:
            self._failure = str(error)
            return np.full(len(self.scales), np.inf)

    def _other_starts(self) -> Iterator[Array]:
        count = len(self.x)
        directions = np.vstack([np.ones(count), np.eye(count)]) if count > 1 else np.ones((1, 1))
        for factor in (1.3, 2, 5, 1 / 1.3, 1 / 2, 30, 1 / 5, 1000):
            yield from self.x + math.log(factor) * directions

    def _feasible_start(self) -> Array:
        """The start, just inside the bounds; or one further off if it cannot carry the load."""
        margin = np.minimum(1e-2, (self.high - self.low) / 10)
        inside = (self.low + margin, self.high - margin)
        start = np.clip(self.x, *inside)
        try:
            self._predict(start)
        except AnalysisError as error:
            for other in dict.fromkeys(tuple(np.clip(x, *inside)) for x in self._other_starts()):
                if other != tuple(start) and np.isfinite(self._misfit(np.array(other))).all():
                    return np.array(other)
            raise AnalysisError(
                f"the fit found no values that carry the measured loads. At its start, {error}. "
                "Start from stronger soil, or fit a strength as well"
            ) from None
        return np.asarray(start)

    def _derivative(self, j: int) -> Array:
        """Central differences; one-sided in 3D, at a bound and beside a failure."""
        step = min(self._steps[j], (self.high[j] - self.low[j]) / 2)
        slopes: list[Array] = []
        self._derivatives_left = len(self.x) - 1 - j
        for move in (step, -step):
            x = self.x + move * np.eye(len(self.x))[j]
            if self.low[j] <= x[j] <= self.high[j] and not (slopes and self._costly):
                slope = (self._misfit(x) - self.misfit) / move
                slopes += [slope] if np.isfinite(slope).all() else []
        if not slopes:
            raise self._unconverged()
        return np.asarray(np.mean(slopes, axis=0))

    def _settled(self, radius: float, variances: float) -> bool:
        """Whether no step within `radius` would lower the sum of squares by so many variances."""
        room = (np.maximum(self.low - self.x, -radius), np.minimum(self.high - self.x, radius))
        step = lsq_linear(self.J / self.size, -self.misfit / self.size, room, "bvls", 1e-16).x
        squares = float(self.misfit @ self.misfit)
        gain = squares - np.sum((self.misfit + self.J @ step) ** 2)
        variance = squares / max(len(self.misfit) - len(self.x), 1)
        # A start that is far too stiff predicts next to nothing, and so gains little at first.
        variance = min(variance, float(np.sum((self.prediction.values / self.scales) ** 2)))
        if abs(step).max() < 3 * self.precision:
            return True
        return bool(gain <= variances * variance + (self.precision * self.size) ** 2)

    def _jacobian(self, x: Array) -> Array:
        """SciPy asks for it at each point that it accepts."""
        self.x, self.misfit, self.prediction = x, self._misfit(x), self._predict(x)
        self.J: Array = np.column_stack([self._derivative(j) for j in range(len(x))])
        self._derivatives_left = len(x)
        # A parameter without effect must not wander on the solver's noise.
        self.J[:, np.linalg.norm(self.J, axis=0) * self._steps < self._noise()] = 0.0
        if self._settled(1.0, 1e-2 if self._costly else 1e-6):
            raise _Settled
        return self.J

    def _noise(self) -> float:
        return 1e-2 * self.precision * float(np.linalg.norm(self.prediction.values / self.scales))

    def _unconverged(self) -> AnalysisError:
        cause = f" The last trial that failed: {self._failure}." if self._failure else ""
        return AnalysisError(
            f"the fit did not converge in {self.solves} trials; it stopped at "
            f"{self._describe(self.x)}.{cause} Try another start, bounds, or fewer parameters"
        )

    def run(self) -> None:
        """Find the minimum of `case` from `x`, or raise `AnalysisError`."""
        self._latest = None
        with self._task, suppress(_Settled):
            origin = self._feasible_start()  # from 0, SciPy's first step is of order 1
            least_squares(
                lambda move: self._misfit(origin + move),
                np.zeros(len(origin)),
                lambda move: self._jacobian(origin + move),
                bounds=(self.low - origin, self.high - origin),
                ftol=None,
                gtol=None,
                xtol=self.precision / 10,
                max_nfev=_TRIALS // 4 if self._costly else _TRIALS * len(origin),
            )
            # SciPy also stops where failed trials have shrunk its step to nothing.
            if not self._settled(0.1, 0.25):
                raise self._unconverged()
