"""Laboratory tests on one point of a layer, through the law that a 3D run gives it.

A specimen starts from the stresses at rest at its depth. One strain is driven, and one stress is
held: the cell pressure of a triaxial test, or the vertical stress in simple shear. As in the
laboratory, and unlike in the laws, results are positive in compression.
"""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fem_pile.arrays import Array
from fem_pile.case import Case, Profile
from fem_pile.case.traits import soil_of
from fem_pile.errors import AnalysisError, CaseError
from fem_pile.materials.elastic import TRACE, moduli
from fem_pile.materials.law import Law, Response, State
from fem_pile.materials.soil import SoilPoints
from fem_pile.materials.soil_models import soil_law

SMALLEST_STRAIN = 1e-6
_PER_DECADE, _EVEN_STEPS = 12, 100
_ITERATIONS = 200
_SAMPLE = 0.02  # of the pile's length: a specimen stands for the close readings in this much


class Apparatus(NamedTuple):
    """Directions among the six strains: the driven one, and the one whose stress is held.

    `stress` picks the test's stress from the six, and `shear` the shear strain that goes with it.
    """

    driven: tuple[float, ...]
    free: tuple[float, ...]
    stress: tuple[float, ...]
    shear: tuple[float, ...]
    shear_stress: float  # over the test's stress


_XZ, _Q = (0, 0, 0, 0, 0, 1), (1, 0, -1, 0, 0, 0)
SIMPLE_SHEAR = Apparatus(_XZ, (0, 0, 1, 0, 0, 0), _XZ, _XZ, 1.0)
TRIAXIAL = Apparatus((0, 0, -1, 0, 0, 0), (1, 1, 0, 0, 0, 0), _Q, _Q, 0.5)


@dataclass(frozen=True)
class Record:
    """One test, from rest. Stresses are in kPa.

    `strain` and `stress` are gamma and tau in simple shear. In a triaxial test they are the axial
    strain and q, with its value at rest, and `shear_strain` is the axial less the radial strain.
    `modulus_ratio` is the secant shear modulus from rest over G0; NaN where there is no strain.
    """

    strain: Array
    stress: Array
    shear_strain: Array
    volumetric_strain: Array
    mean_stress_change: Array
    modulus_ratio: Array


def strain_path(*turns: float) -> Array:
    """Strains from 0 through each of `turns`, in steps that start small after every reversal."""
    path = [np.zeros(1)]
    for start, end in pairwise((0.0, *turns)):
        span = abs(end - start)
        count = max(math.ceil(_PER_DECADE * math.log10(span / SMALLEST_STRAIN)), 1)
        graded = np.geomspace(SMALLEST_STRAIN, span, count + 1)
        graded = graded[: np.searchsorted(np.diff(graded), span / _EVEN_STEPS) + 1]
        even = np.linspace(graded[-1], span, math.ceil(_EVEN_STEPS * (1 - graded[-1] / span)) + 1)
        path.append(start + math.copysign(1, end - start) * np.r_[graded, even[1:]])
    return np.concatenate(path)


class Specimen:
    """A layer's soil at one depth, with the law of the case's `analysis.soil`."""

    def __init__(self, case: Case, profile: Profile, index: int, depth: float) -> None:
        for key in ("E", "nu"):
            profile.require(index, key, "an element test")
        # The first point is tested. The other two make it a cell, over which readings are averaged.
        at = depth + min(_SAMPLE * case.pile.length, depth / 2) * np.array([0.0, -1.0, 1.0])
        G, K = moduli(profile.in_cells(index, "E", at, len(at)), profile.nu(index))
        self.points = points = SoilPoints(profile, index, at, G, K, in_cell=len(at))
        if not G.all():
            raise CaseError(f"{points.path} has no stiffness at {depth:g} m; choose another depth")
        self.law: Law = soil_law(case, points)
        self.G0 = float(G[0])
        self.rest = np.zeros(6)  # effective, positive in tension; weightless soil has none
        if all(profile.has(above, "unit_weight") for above in range(index + 1)):
            self.rest = points.effective_stress[0].copy()
        if soil_of(case).correlated:
            self.rest += points.suction_stress[0]

    def _hold(self, strain: Array, free: Array, state: State) -> tuple[Array, Response]:
        """The strain, moved along `free` until the stress there is that at rest.

        Newton's method, kept within a bracket, since a tangent may be inexact or have no stiffness.
        """
        low, high, x = -math.inf, math.inf, 0.0
        reach, last = 1e-3 * np.abs(strain).max(), math.inf
        for _ in range(_ITERATIONS):
            response = self.law.update(np.tile(strain + x * free, (len(self.points.G), 1)), state)
            excess, slope = response.stress[0] @ free, free @ response.tangent[0] @ free
            if abs(excess) <= 1e-9 * np.abs(response.stress[0]).max() + 1e-14 * self.G0:
                return strain + x * free, response
            low, high = (low, x) if excess > 0 else (x, high)
            newton = x - excess / slope if slope > 1e-9 * self.G0 else math.nan
            if low < newton < high and abs(excess) < last / 2:
                x = newton
            elif math.isfinite(high - low):
                x = (low + high) / 2
            else:
                x, reach = x - math.copysign(reach, excess), 2 * reach
            last = abs(excess)
            if abs(x) > 10:
                break
        raise AnalysisError(
            f"{self.points.path}: the element test cannot hold its stress at a strain of "
            f"{np.abs(strain).max():.3g}; end it at a smaller strain"
        )

    def test(self, apparatus: Apparatus, path: Array) -> Record:
        """Drive the strain through `path`, which starts at 0."""
        driven, free, pick, shear = np.array(apparatus[:4], dtype=float)
        strains, stresses = np.zeros((2, len(path), 6))
        state, rate = self.law.initial_state(), np.zeros(6)
        for step, change in enumerate(np.diff(path), 1):
            guess = strains[step - 1] + change * (driven + (rate @ free) / (free @ free) * free)
            strains[step], response = self._hold(guess, free, state)
            stresses[step], state = response.stress[0], response.state
            rate = (strains[step] - strains[step - 1]) / change
        gamma, tau = strains @ shear, apparatus.shear_stress * stresses @ pick
        strained = np.abs(gamma) > SMALLEST_STRAIN / 2
        ratio = np.divide(tau, self.G0 * gamma, out=np.full(len(path), np.nan), where=strained)
        volume, mean = 0.0 - strains @ TRACE, 0.0 - stresses @ TRACE / 3
        return Record(path, (stresses + self.rest) @ pick, gamma, volume, mean, ratio)

    def standard_tests(self, strain: float = 0.15, amplitude: float = 0.01) -> dict[str, Record]:
        """Simple shear, compression and extension to `strain`, and a cycle of simple shear."""
        return {
            "simple_shear": self.test(SIMPLE_SHEAR, strain_path(strain)),
            "compression": self.test(TRIAXIAL, strain_path(strain)),
            "extension": self.test(TRIAXIAL, strain_path(-strain)),
            "cycle": self.test(SIMPLE_SHEAR, strain_path(amplitude, -amplitude, amplitude)),
        }
