"""Laboratory tests on one point of a layer, through the law that a 3D run gives it.

A specimen starts from the stresses at rest at its depth. One strain is driven, and one stress is
kept constant: the cell pressure of a triaxial test, or the vertical stress in simple shear. As in
the laboratory, and unlike in the laws, results are positive in compression. See
docs/theory/hardening.md, "What fem-pile soil tests".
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
from fem_pile.materials.hardening.nested import NestedSurfaces
from fem_pile.materials.law import Law, Response, State
from fem_pile.materials.plasticity import PerfectPlasticity
from fem_pile.materials.soil import SoilPoints
from fem_pile.materials.soil_models import soil_law

MIN_STRAIN = 1e-6  # the first step of a test, and the first after each reversal
_STEPS_PER_DECADE = 12  # while the steps grow
_EVEN_STEPS = 100  # no step is longer than a branch of the path over this
_MAX_ITERATIONS = 200  # enough to find a bracket, and then to bisect it to round-off
_MAX_FREE_STRAIN = 10  # a search that has gone this far will not find the stress
_SAMPLE = 0.02  # of the pile's length: a specimen stands for the close readings in this much


class Apparatus(NamedTuple):
    """A kind of test. Each direction has six components, in the order of a law's strain."""

    driven: tuple[float, ...]  # the direction of the strain that is prescribed
    free: tuple[float, ...]  # that of the strain which adjusts, to keep its stress constant
    stress: tuple[float, ...]  # gives the test's stress from the six stresses
    shear: tuple[float, ...]  # gives the shear strain from the six strains
    shear_stress: float  # the shear stress over the test's stress


SIMPLE_SHEAR = Apparatus(
    driven=(0, 0, 0, 0, 0, 1),
    free=(0, 0, 1, 0, 0, 0),
    stress=(0, 0, 0, 0, 0, 1),
    shear=(0, 0, 0, 0, 0, 1),
    shear_stress=1.0,
)
TRIAXIAL = Apparatus(
    driven=(0, 0, -1, 0, 0, 0),
    free=(1, 1, 0, 0, 0, 0),
    stress=(1, 0, -1, 0, 0, 0),
    shear=(1, 0, -1, 0, 0, 0),
    shear_stress=0.5,
)


@dataclass(frozen=True)
class ElementTest:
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


def _branch(span: float) -> Array:
    """Rising strains up to `span`. The steps grow geometrically at first, and are then equal."""
    decades = math.log10(span / MIN_STRAIN)
    graded_steps = max(math.ceil(_STEPS_PER_DECADE * decades), 1)
    graded = np.geomspace(MIN_STRAIN, span, graded_steps + 1)
    short_steps = np.searchsorted(np.diff(graded), span / _EVEN_STEPS)
    graded = graded[: short_steps + 1]
    even_steps = math.ceil(_EVEN_STEPS * (1 - graded[-1] / span))
    even = np.linspace(graded[-1], span, even_steps + 1)
    return np.r_[graded, even[1:]]


def strain_path(*turns: float) -> Array:
    """Strains from 0 through each of `turns`, in steps that start small after every reversal."""
    path = [np.zeros(1)]
    for start, end in pairwise((0.0, *turns)):
        sense = math.copysign(1, end - start)
        path.append(start + sense * _branch(abs(end - start)))
    return np.concatenate(path)


def _deviator_at_rest(case: Case, points: SoilPoints, law: Law) -> float:
    """The vertical less the horizontal compression at rest at the first point, kPa.

    A law with a yield surface limits it to what the soil can carry, so it is taken from that law.
    Weightless soil has none.
    """
    if isinstance(law, NestedSurfaces):
        return -math.sqrt(3) * float(law.shear_at_rest[0])
    stress = np.zeros(6)
    layers_above = range(points.index + 1)
    if isinstance(law, PerfectPlasticity):
        stress = law.rest[0]
    elif all(points.profile.has(index, "unit_weight") for index in layers_above):
        stress = points.effective_stress[0]
        if soil_of(case).correlated:
            stress = stress + points.suction_stress[0]
    return float(stress[0] - stress[2])


class Specimen:
    """The soil of the layer `index` at one `depth`, with the law of the case's `analysis.soil`."""

    def __init__(self, case: Case, profile: Profile, index: int, depth: float) -> None:
        for key in ("E", "nu"):
            profile.require(index, key, "an element test")
        # The first point is tested. The other two make it a cell, over which readings are averaged.
        half_height = min(_SAMPLE * case.pile.length, depth / 2)
        depths = depth + half_height * np.array([0.0, -1.0, 1.0])
        G, K = moduli(profile.in_cells(index, "E", depths, len(depths)), profile.nu(index))
        self.points = SoilPoints(profile, index, depths, G, K, in_cell=len(depths))
        if not G.all():
            raise CaseError(
                f"{self.points.path} has no stiffness at {depth:g} m; choose another depth"
            )
        self.law: Law = soil_law(case, self.points)
        self.G0 = float(G[0])
        # Only differences of the normal stresses are reported, so the mean at rest is left out.
        self.rest = np.array([0, 0, -_deviator_at_rest(case, self.points, self.law), 0, 0, 0])

    def _equilibrate(self, guess: Array, free: Array, state: State) -> tuple[Array, Response]:
        """Move a `guess` of the strain along `free`, until the stress there is that at rest.

        This is Newton's method. It is kept within a bracket, because a tangent may be inexact or
        have no stiffness. It returns the strain and the law's response.
        """
        shift = 0.0
        lower = -math.inf
        upper = math.inf
        search_step = 1e-3 * np.abs(guess).max()
        last_residual = math.inf
        for _ in range(_MAX_ITERATIONS):
            strain = guess + shift * free
            response = self.law.update(np.tile(strain, (len(self.points.G), 1)), state)
            residual = response.stress[0] @ free
            if abs(residual) <= 1e-9 * np.abs(response.stress[0]).max() + 1e-14 * self.G0:
                return strain, response
            if residual > 0:
                upper = shift
            else:
                lower = shift

            slope = free @ response.tangent[0] @ free
            newton = shift - residual / slope if slope > 1e-9 * self.G0 else math.nan
            if lower < newton < upper and abs(residual) < last_residual / 2:
                shift = newton
            elif math.isfinite(upper - lower):
                shift = (lower + upper) / 2
            else:
                shift -= math.copysign(search_step, residual)
                search_step *= 2
            last_residual = abs(residual)
            if abs(shift) > _MAX_FREE_STRAIN:
                break
        raise AnalysisError(
            f"{self.points.path}: the element test cannot hold its stress at a strain of "
            f"{np.abs(guess).max():.3g}; end it at a smaller strain"
        )

    def _follow(self, apparatus: Apparatus, path: Array) -> tuple[Array, Array]:
        """The law's strains and stresses (steps, 6) along the `path` of the driven strain."""
        driven = np.array(apparatus.driven, dtype=float)
        free = np.array(apparatus.free, dtype=float)
        strains = np.zeros((len(path), 6))
        stresses = np.zeros((len(path), 6))
        state = self.law.initial_state()
        rate = np.zeros(6)  # of the strains in the last step, by the driven strain
        for step, increment in enumerate(np.diff(path), 1):
            free_rate = (rate @ free) / (free @ free)
            guess = strains[step - 1] + increment * (driven + free_rate * free)
            strains[step], response = self._equilibrate(guess, free, state)
            stresses[step] = response.stress[0]
            state = response.state
            rate = (strains[step] - strains[step - 1]) / increment
        return strains, stresses

    def test(self, apparatus: Apparatus, path: Array) -> ElementTest:
        """Drive the strain through `path`, which starts at 0."""
        strains, stresses = self._follow(apparatus, path)
        gamma = strains @ apparatus.shear
        tau = apparatus.shear_stress * stresses @ apparatus.stress
        modulus_ratio = np.full(len(path), np.nan)
        np.divide(tau, self.G0 * gamma, out=modulus_ratio, where=np.abs(gamma) > MIN_STRAIN / 2)
        return ElementTest(
            strain=path,
            stress=(stresses + self.rest) @ apparatus.stress,
            shear_strain=gamma,
            volumetric_strain=0.0 - strains @ TRACE,  # a plain minus sign would write -0.0
            mean_stress_change=0.0 - stresses @ TRACE / 3,
            modulus_ratio=modulus_ratio,
        )

    def standard_tests(
        self, strain: float = 0.15, amplitude: float = 0.01
    ) -> dict[str, ElementTest]:
        """Simple shear, compression and extension to `strain`, and a cycle of simple shear."""
        return {
            "simple_shear": self.test(SIMPLE_SHEAR, strain_path(strain)),
            "compression": self.test(TRIAXIAL, strain_path(strain)),
            "extension": self.test(TRIAXIAL, strain_path(-strain)),
            "cycle": self.test(SIMPLE_SHEAR, strain_path(amplitude, -amplitude, amplitude)),
        }
