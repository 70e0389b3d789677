"""Problems with exact answers, for the nonlinear 3D solver.

The pull-outs go through `fem_pile.solve`, and the discs through the model that it builds. The
others have no pile: `rig` solves them with the product's cells, laws, Newton iteration and stepper.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

from verification.nonlinear_problems import disc, footing, hyperbolic, pull_out

__all__ = ["PROBLEMS", "Problem"]


@dataclass(frozen=True)
class Problem:
    """`compute()` should give `exact` within the fraction `tolerance`. Quick ones take seconds.

    The refinements of one problem share a `source` and an `exact` value, and come coarsest first.
    """

    name: str
    source: str
    exact: float
    tolerance: float
    quick: bool
    compute: Callable[[], float]


def _refinements(
    name: str,
    source: str,
    exact: float,
    tolerance: float,
    solve: Callable[[int], float],
    finenesses: tuple[int, int, int] = (1, 2, 4),
    quick: int = 2,
) -> Iterator[Problem]:
    """`tolerance` is for the finest mesh. That of the others grows with the size of their cells.

    Meshes up to a fineness of `quick` count as quick.
    """
    for word, fineness in zip(("coarse", "medium", "fine"), finenesses, strict=True):
        allowed = tolerance * finenesses[-1] / fineness
        compute = partial(solve, fineness)
        yield Problem(f"{name}, {word} mesh", source, exact, allowed, fineness <= quick, compute)


def _reduced_modulus() -> Iterator[Problem]:
    name = "Sheared hyperbolic layer: movement"
    source = "1D solution, by quadrature"
    yield Problem(name, source, hyperbolic.exact_layer(), 0.01, True, hyperbolic.layer)
    for nu in (0.3, 0.49):
        name = f"Hyperbolic thick cylinder, nu = {nu}: expansion"
        exact = hyperbolic.exact_cylinder(nu)
        compute = partial(hyperbolic.cylinder, nu)
        yield Problem(name, "1D solution, by shooting", exact, 0.01, True, compute)


def _contact() -> Iterator[Problem]:
    for words, rest in (("an unstressed", 0.0), ("a prestressed", 1.0)):
        name = f"Smooth disc in {words} elastic plane: gap"
        exact = disc.exact_gap(rest)
        yield Problem(name, "Fourier series", exact, 0.01, True, partial(disc.gap, rest))
    for words, shaft in pull_out.SHAFTS.items():
        name = f"Pull-out of {words}: load, kN"
        compute = partial(pull_out.load, words)
        yield Problem(name, "statics", shaft.exact, shaft.tolerance, True, compute)


def _collapse() -> Iterator[Problem]:
    Nc = footing.bearing_factor(0)
    yield from _refinements("Strip footing on clay: Nc", "Prandtl", Nc, 0.03, footing.pressure)
    name = "Overloaded footing: reported collapse"
    overloaded = footing.overloaded
    yield Problem(name, "Prandtl", Nc, 0.03, True, partial(overloaded, 2))
    for word, roughness in (("Smooth", 0.0), ("Rough", 1.0), ("Bonded", None)):
        yield from _refinements(
            f"{word} disc in clay: H / su D",
            "Randolph and Houlsby",
            disc.exact_factor(1.0 if roughness is None else roughness),
            0.03,
            partial(disc.factor, roughness=roughness),
            (1, 2, 3),
            quick=1,
        )
    yield from _refinements(
        "Strip footing, phi = dilation = 30 degrees: Nc",
        "Prandtl",
        footing.bearing_factor(30),
        0.05,
        partial(footing.pressure, phi=30.0, dilation=30.0),
        (3, 4, 6),  # a larger mechanism, and dilation locks: 15 % high at a fineness of 2
    )


PROBLEMS = [*_reduced_modulus(), *_contact(), *_collapse()]
