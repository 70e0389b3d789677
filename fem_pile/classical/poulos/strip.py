"""Poulos's boundary elements: piles as thin elastic strips in a half-space.

See "Poulos" in docs/theory/classical.md. Each node carries one element of uniform pressure, so the
elements at the ground and at the toe have half the length. Pile and soil move together at the
nodes. Where the modulus varies, the soil at a node moves as a half-space with its element's modulus
would. The beam is integrated exactly.
"""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.linalg import lu_factor, lu_solve

from fem_pile.arrays import Array
from fem_pile.classical.poulos import mindlin


def _summed_from_toe(increments: Array) -> Array:
    """For each station, the sum of the increments between it and the toe."""
    above_toe = np.cumsum(increments[::-1], axis=0)[::-1]
    return np.vstack([above_toe, np.zeros(increments.shape[1])])


def _stations(nodes: Array, edges: Array, free_length: float, breaks: Sequence[float]) -> Array:
    """The depths of the profiles: four steps between nodes, the free length and the breaks."""
    count = len(nodes)
    in_ground = np.interp(np.arange(4 * count - 3) / 4, np.arange(count), nodes)
    in_ground[2::4] = edges[1:-1]  # the same depths, but for round-off
    above_ground = np.linspace(-free_length, 0, 6)
    on_pile = [depth for depth in breaks if -free_length < depth < nodes[-1]]
    return np.unique(np.r_[above_ground, in_ground, on_pile])


def _shear_and_moment(edges: Array, depth: Array) -> tuple[Array, Array]:
    """The shear and the moment at each depth, as matrices on the state, from the soil below it."""
    arms = np.maximum(edges - depth[:, None], 0)
    toe_columns = ((0, 0), (0, 2))  # the toe's displacements cause no force
    return np.pad(np.diff(arms), toe_columns), np.pad(-np.diff(arms**2) / 2, toe_columns)


class Strip:
    """One pile's profiles at the stations `z`, as matrices on its state.

    The state is the soil's reaction on each element in kN/m, and then the deflection and the
    rotation of the toe.

    Parameters
    ----------
    nodes
        Their depths, from the ground to the toe.
    free_length
        The length of pile above the ground.
    EI
        Gives the bending stiffness at any depths.
    breaks
        The depths at which EI jumps.

    Attributes
    ----------
    edges
        The depths between which the elements lie.
    at_nodes, at_hinges
        Which stations are nodes, and at which a hinge may form.
    hinge_deflection, hinge_rotation
        The (stations, hinges) profiles for a unit rotation of each hinge.
    """

    def __init__(
        self,
        nodes: Array,
        free_length: float,
        EI: Callable[[Array], Array],
        breaks: Sequence[float] = (),
    ) -> None:
        self.nodes = nodes
        self.edges = np.r_[0.0, (nodes[1:] + nodes[:-1]) / 2, nodes[-1]]
        z = _stations(nodes, self.edges, free_length, breaks)
        self.z = z
        self.at_nodes = np.searchsorted(z, nodes)
        self.at_hinges = np.unique(np.r_[0, np.searchsorted(z, self.edges[:-1])])
        self.shear, self.moment = _shear_and_moment(self.edges, z)

        # The moment is quadratic between stations, so Simpson's rule integrates it exactly.
        h = np.diff(z)[:, None]
        middles = (z[1:] + z[:-1]) / 2
        M_top = self.moment[:-1]
        _, M_middle = _shear_and_moment(self.edges, middles)
        M_bottom = self.moment[1:]
        weight = h / (6 * EI(middles)[:, None])
        self.rotation = _summed_from_toe(weight * (M_top + 4 * M_middle + M_bottom))
        self.rotation[:, -1] = 1
        mean_rotation = self.rotation[1:] + weight * (2 * M_middle + M_bottom)
        self.deflection = _summed_from_toe(h * mean_rotation)
        self.deflection[:, -2] = 1

        # A hinge turns all of the pile above it.
        above_hinge = z[self.at_hinges] - z[:, None]
        self.hinge_deflection = np.maximum(above_hinge, 0)
        self.hinge_rotation = np.where(above_hinge >= 0, 1.0, 0.0)


class StripGroup:
    """Equal strips at (piles, 2) `positions` along the load and across it, in soil of modulus E(z).

    Attributes
    ----------
    under_head_loads
        The (piles, state, 2 piles) states for a unit H and a unit M on each head in turn.
    """

    def __init__(
        self, strip: Strip, positions: Array, width: float, E: Callable[[Array], Array], nu: float
    ) -> None:
        self.strip = strip
        self.piles = len(positions)
        piles = self.piles
        n = len(strip.nodes)
        modulus = np.tile(E((strip.edges[1:] + strip.edges[:-1]) / 2), piles)
        of_soil = mindlin.strips(strip.nodes, strip.edges, width, nu, positions) / modulus[:, None]
        # A pile's equations give its deflection less the soil's at each node, and then the shear
        # and the moment at its head.
        of_pile = np.vstack([strip.deflection[strip.at_nodes], strip.shear[0], strip.moment[0]])
        matrix = np.kron(np.eye(piles), of_pile)
        by_pile = matrix.reshape(piles, n + 2, piles, n + 2)
        by_pile[:, :n, :, :n] -= of_soil.reshape(piles, n, piles, n)
        self._equation_scale = 1 / abs(matrix).max(axis=1, keepdims=True)
        self._factors = lu_factor(matrix * self._equation_scale, overwrite_a=True)
        self.under_head_loads = self._states(np.eye(n + 2)[:, n:])

    def _states(self, rhs: Array) -> Array:
        """The states for each column of one pile's right-hand side, on each pile in turn."""
        on_each_pile = np.kron(np.eye(self.piles), rhs)
        states = lu_solve(self._factors, self._equation_scale * on_each_pile)
        return states.reshape(self.piles, len(rhs), -1)

    def under_slips(self, slips: Array) -> Array:
        """The (piles, state, piles x columns) states for (nodes, columns) slips of each pile.

        A slip is the deflection of the pile less that of the soil.
        """
        return self._states(np.pad(slips, ((0, 2), (0, 0))))

    def head_displacements(self, states: Array) -> Array:
        """The (2 piles, columns) deflection and rotation of each head, without any hinges."""
        at_head = np.array([self.strip.deflection[0], self.strip.rotation[0]])
        return (at_head @ states).reshape(2 * self.piles, -1)
