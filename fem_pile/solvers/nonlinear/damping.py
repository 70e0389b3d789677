"""Stiffness added to the tangent, so that Newton's steps do not overshoot.

It changes the way to equilibrium and nothing else: the residual is always that of the laws.
"""

import numpy as np

from fem_pile.arrays import Array
from fem_pile.materials.contact import Contact
from fem_pile.materials.law import Response, secant_ratio
from fem_pile.solvers.nonlinear.system import System, Trial
from fem_pile.solvers.nonlinear.tangent import Tangent, times

# Uniform damping changes by a factor: down after a whole step, and up after one cut to `_SHORT`.
FIRST_DAMPING, _LEAST_DAMPING, _DAMPING_FACTOR, _SHORT = 1e-2, 1e-7, 3.0, 0.3

# The level of secant damping starts at a multiple of the residual over the load, falls after a
# whole step and rises after a short one. It falls slowly where the bare tangent may be indefinite.
_START, _FALL, _SLOW_FALL, _RISE, _LEAST_LEVEL = 5.0, 0.5, 0.78, 2.0, 2e-3
_LEAST_SECANT = 0.01  # holds points that have next to no strength


class Damping:
    """A `level` times the cells' elastic stiffness, for laws whose tangent changes smoothly."""

    def __init__(self, system: System, level: float = 0.0) -> None:
        self.system, self.level = system, level

    def restart(self, residual: float) -> None:
        """Begin a substep, at this residual over the load."""

    def stiffened(self, name: str, tangent: Array, response: Response) -> Array:
        """The `tangent` of the cells, or of a set of springs, with the damping."""
        return self.level * self.system.elastic + tangent if name == "cells" else tangent

    def learn(self, tangent: Tangent, whole: Trial) -> None:
        """Take note of how far the `whole` step fell from what the `tangent` forecast."""

    def follow(self, step: float) -> None:
        """Stiffen after a step that had to be cut short, and relax otherwise."""
        if step == 1:
            self.level = max(self.level / _DAMPING_FACTOR, _LEAST_DAMPING)
        else:
            more = _DAMPING_FACTOR if step < _SHORT else 1
            self.level = min(max(self.level, FIRST_DAMPING) * more, 1.0)


class KinkDamping(Damping):
    """That, and at each point the fraction it was found to lack where a step crossed a kink.

    Soil that is hardly strained in a substep slips forwards in one iteration and backwards in the
    next, since its tangent knows nothing of the stiff unloading between.
    """

    # A point gets this multiple of the stiffness it lacked in a step, and keeps a part for the
    # next. More would hold back loose sand that has to slump.
    _GAIN, _MEMORY = 1.0, 0.3

    def restart(self, residual: float) -> None:
        self._lacked: dict[str, Array] = {}

    def stiffened(self, name: str, tangent: Array, response: Response) -> Array:
        if name != "cells":
            return tangent
        fraction = self.level + self._lacked.get(name, np.zeros(1))
        return fraction[:, None, None] * self.system.elastic + tangent

    def learn(self, tangent: Tangent, whole: Trial) -> None:
        system, forecasts = self.system, tangent.forecasts(whole)
        for name, change in tangent.changes(whole).items():
            if name == "cells":
                elastic = times(system.elastic, change)
            elif isinstance(law := system.springs[name].law, Contact):
                change = change * [1, 0, 0]
                elastic = law.stiffness * change
            else:
                continue
            missed = whole.responses[name].stress - forecasts[name].stress
            work, stored = (np.einsum("ni,ni->n", stress, change) for stress in (missed, elastic))
            before, lack = self._lacked.get(name, 0.0), work / np.maximum(stored, 1e-300)
            self._lacked[name] = np.clip(before + self._GAIN * lack, self._MEMORY * before, 1.0)


class SecantDamping(KinkDamping):
    """Each point's own fraction of its elastic stiffness, for plastic soil.

    Secant stiffness spans orders of magnitude, so no one value suits both the skin at a wall and
    soil that has just yielded. The fraction is `level` times the point's secant ratio, plus what
    the point was found to lack where it unloaded, or its gap closed.
    """

    _GAIN, _MEMORY = 2.0, 0.7

    def restart(self, residual: float) -> None:
        super().restart(residual)
        self.level = float(np.clip(_START * residual, _LEAST_LEVEL, 1.0))

    def stiffened(self, name: str, tangent: Array, response: Response) -> Array:
        system, lacked = self.system, self._lacked.get(name, 0.0)
        if name == "cells":
            secant = secant_ratio(system.law, response.state)
            assert secant is not None
            fraction = np.minimum(self.level * (secant + _LEAST_SECANT) + lacked, 1.0)
            damped = system.elastic - tangent
            damped *= fraction[:, None, None]
            damped += tangent
            return damped
        if isinstance(law := system.springs[name].law, Contact):
            return law.held_open(tangent, response.state, self.level, lacked)
        return tangent

    def follow(self, step: float) -> None:
        fall = _FALL if self.system.symmetric else _SLOW_FALL
        level = self.level * (fall if step == 1 else _RISE if step < _SHORT else 1)
        self.level = float(np.clip(level, _LEAST_LEVEL, 1.0))
