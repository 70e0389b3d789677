"""A pile's axial and torsional springs from the soil's moduli, where no t-z curves give them."""

import math
from contextlib import nullcontext
from dataclasses import dataclass

import numpy as np

from fem_pile.arrays import Array
from fem_pile.case import Case
from fem_pile.case.traits import equivalent_radius
from fem_pile.case.usage import unrecorded
from fem_pile.winkler.curves.site import Column, Stratum
from fem_pile.winkler.shaft import Shaft, nodes


def _has_moduli(column: Column) -> bool:
    return all(stratum.layer.E is not None for stratum in (*column.strata, column.under_toe))


def has_moduli(shaft: Shaft) -> bool:
    return _has_moduli(shaft.column)


@dataclass(frozen=True)
class ElasticRod:
    """A rod in pieces from the head down, each on a uniform bed of springs, with one at the toe."""

    lengths: Array
    rigidity: Array
    bed: Array
    toe: float

    def _climb(self) -> tuple[float, list[float]]:
        """The head's flexibility, and from the toe up the share of force that each piece passes."""
        flexibility, passed = 1 / self.toe, []
        pieces = (a[::-1].tolist() for a in (self.lengths, self.rigidity, self.bed))
        for h, EA, k in zip(*pieces, strict=True):
            mu = math.sqrt(k / EA)
            span = math.tanh(mu * h) / mu if mu else h
            shed = 1 + flexibility * k * span
            passed.append(1 / (math.cosh(min(mu * h, 700)) * shed))
            flexibility = (flexibility + span / EA) / shed
        return flexibility, passed

    @property
    def stiffness(self) -> float:
        return 1 / self._climb()[0]

    @property
    def shares(self) -> Array:
        """The force at the ends of the pieces over that at the head."""
        return np.cumprod([1.0, *self._climb()[1][::-1]], dtype=float)

    @property
    def lumped(self) -> Array:
        """Springs at the ends of the pieces in place of the bed; a stiff one for a fixed toe."""
        mu = np.sqrt(self.bed / self.rigidity)
        halves = self.rigidity * mu * np.tanh(mu * self.lengths / 2)
        toe = min(self.toe, 1e6 / (self.lengths / self.rigidity).sum())
        return np.append(halves, toe) + np.append(0.0, halves)


def _shear_modulus(stratum: Stratum, depth: Array, window: Array | float) -> tuple[Array, float]:
    """G at the depths, and Poisson's ratio."""
    nu = 0.3 if stratum.layer.nu is None else stratum.layer.nu
    E = stratum.profile.in_layer(stratum.index, "E", depth, window)
    return np.maximum(E / (2 * (1 + nu)), 1e-9), nu  # E may fall to 0


def rods(case: Case, column: Column, cosine: float, edges: Array) -> tuple[ElasticRod, ElasticRod]:
    """The pile between the depths `edges`, along its axis and about it.

    With soil moduli, the springs are those of Randolph and Wroth (1978) and of Randolph (1981),
    carried through the layers. Without, the pile is a column on a fixed toe.
    """
    pile = case.pile
    depth, lengths = (edges[1:] + edges[:-1]) / 2, np.diff(edges) / cosine
    sections = [pile.section(z) for z in depth] if pile.segment else [pile.section()]
    G = np.zeros(len(depth))
    if _has_moduli(column):
        for stratum in column.strata:
            here = (depth > stratum.top) & (depth <= stratum.bottom)
            G[here] = _shear_modulus(stratum, depth[here], lengths[here])[0]
        under = column.under_toe
        at = depth[-1:] if under is column.strata[-1] else column.bottoms[-1:]
        (G_toe,), nu = _shear_modulus(under, at, lengths[-1:])
        r = equivalent_radius(pile)
        embedded = min(pile.length, lengths.sum())
        rho_L = min(G @ lengths / G_toe, embedded)  # the mean G over that at the toe, times L
        zeta = math.log(max(2.5 * (1 - nu) * rho_L / r, 5.0))
        along = 2 * math.pi * G / zeta, 4 * G_toe * r / (1 - nu)
        around = 4 * math.pi * G * r**2, 16 / 3 * G_toe * r**3
    else:
        along = around = G, math.inf
    with unrecorded() if case.winkler.axial_stiffness else nullcontext():
        EA = np.resize([section.EA for section in sections], len(depth))
    GJ = np.resize([section.GJ for section in sections], len(depth))
    return ElasticRod(lengths, EA, *along), ElasticRod(lengths, GJ, *around)


def _edges(case: Case, shaft: Shaft) -> Array:
    steps = [depth for segment in case.pile.segment for depth in (segment.top, segment.bottom)]
    return nodes(shaft.depth[0], shaft.depth[-1], [*shaft.jumps, *steps], 40)


def head_springs(case: Case, shaft: Shaft) -> tuple[float, float]:
    """A pile's axial (kN/m) and torsional (kNm/rad) stiffness at its head."""
    along, around = rods(case, shaft.column, shaft.cosine, _edges(case, shaft))
    return float(case.winkler.axial_stiffness or along.stiffness), float(around.stiffness)


def torque_share(case: Case, shaft: Shaft, depth: Array) -> Array:
    """The torque at each depth over that at the head."""
    edges = _edges(case, shaft)
    shares = rods(case, shaft.column, shaft.cosine, edges)[1].shares
    return np.asarray(np.interp(depth, edges, shares))
