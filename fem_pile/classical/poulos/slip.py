"""Exact load stepping of a linear system in which some forces have limits.

See "Poulos" in docs/theory/classical.md. Each limited force has a slip, which grows only while the
force stays at its limit. The response is linear between events, at which a force reaches its limit
or leaves it. So the path is followed from one event to the next, by principal pivoting (Cottle
1972). There is no iteration that could fail to converge.
"""

import math
from typing import Literal

import numpy as np
from scipy.linalg.blas import dger

from fem_pile.arrays import Array

_MIN_STIFFNESS = 1e-9  # of a slip's stiffness with the heads clamped: less is a mechanism
_ROUND_OFF = 1e-9  # of the largest elastic rate: a smaller rate counts as zero


class SlipPath:
    """The state of ``forces = matrix @ inputs``, whose inputs are the load factor and the slips.

    Parameters
    ----------
    matrix
        (forces, 1 + forces).
    limits
        The largest size of each force.
    stiffness
        Roughly the force that each unit slip releases. It scales the equations.
    """

    def __init__(self, matrix: Array, limits: Array, stiffness: Array) -> None:
        self._matrix = matrix
        self._limits = limits
        self._scale = np.sqrt(stiffness)
        # Line k of the tableau gives the rate of force k, or of its slip while it slips. Column 0
        # is for the load factor, and column k + 1 for whichever of those two is known.
        self._tableau = np.asfortranarray(matrix / self._scale[:, None] / np.r_[1, self._scale])
        self._negligible_rate = _ROUND_OFF * abs(self._tableau[:, 0]).max(initial=0.0)
        self._slip_signs = np.zeros(len(limits))  # 0 for a force that is not slipping
        self._forces = np.zeros(len(limits))
        self.inputs = np.zeros(len(limits) + 1)

    @property
    def rates(self) -> Array:
        """The change of the inputs with the load factor."""
        slip_rates = np.where(self._slip_signs != 0, self._tableau[:, 0] / self._scale, 0)
        return np.r_[1, slip_rates]

    def _pivot(self, k: int, sign: float) -> None:
        """Exchange force k and its slip. `sign` is that of the slip, or 0 if it stops."""
        pivot = self._tableau[k, k + 1]
        line = self._tableau[k].copy()
        column = self._tableau[:, k + 1].copy()
        self._tableau = dger(-1 / pivot, column, line, a=self._tableau, overwrite_a=True)
        self._tableau[k] = -line / pivot
        self._tableau[:, k + 1] = column / pivot
        self._tableau[k, k + 1] = 1 / pivot
        self._slip_signs[k] = sign

    def _start_slip(self, k: int, sign: float) -> bool:
        """Let force k slip. Returns False if that makes a mechanism."""
        while self._tableau[k, k + 1] > -_MIN_STIFFNESS:
            # The mechanism is a true one only if every other slip in it goes with its force.
            with_force = self._slip_signs * self._tableau[:, k + 1] * sign
            against = np.flatnonzero(with_force < -1e-6 * abs(with_force).max())
            if not against.size:
                return False
            self._pivot(int(against[0]), 0.0)
        self._pivot(k, sign)
        return True

    def _steps_to_limits(self, rate: Array, force_rates: Array) -> Array:
        """The change of the load factor that brings each force to its limit, if any does."""
        changing = (self._slip_signs == 0) & (abs(rate) > self._negligible_rate)
        margin = np.maximum(self._limits - np.sign(rate) * self._forces, 0)
        return np.divide(margin, abs(force_rates), out=np.full(len(rate), np.inf), where=changing)

    def advance(self, factor: float) -> Literal["collapse", "no_convergence"] | None:
        """Move the load factor to `factor`. If it cannot get there, go as far and return why."""
        direction = math.copysign(1, factor - self.inputs[0])
        max_events = 100 + 50 * len(self._limits)
        for _ in range(max_events):
            rate = direction * self._tableau[:, 0]
            unloading = np.flatnonzero(self._slip_signs * rate < -self._negligible_rate)
            if unloading.size:
                self._pivot(int(unloading[0]), 0.0)
                continue
            force_rates = np.where(self._slip_signs == 0, rate * self._scale, 0.0)
            to_limits = self._steps_to_limits(rate, force_rates)
            to_target = abs(factor - self.inputs[0])
            step = to_limits.min(initial=to_target)
            self.inputs = self.inputs + direction * step * self.rates
            self._forces += step * force_rates
            if step == to_target:
                self.inputs[0] = factor
                return None if self._consistent() else "no_convergence"
            k = int(np.argmin(to_limits))
            if not self._start_slip(k, np.sign(rate[k])):
                return "collapse" if self._consistent() else "no_convergence"
        return "no_convergence"

    def _consistent(self) -> bool:
        """Whether round-off has left the forces as the slips imply them."""
        error = abs(self._matrix @ self.inputs - self._forces)
        elastic_size = abs(self._matrix[:, 0] / self._scale).max(initial=0.0) * self._scale
        return bool(np.all(error <= 1e-4 * self._limits + 1e-7 * elastic_size))
