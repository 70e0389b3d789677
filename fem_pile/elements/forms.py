"""The soil's weak forms in scikit-fem. The kernels in `kernels.py` give the same numbers, faster.

docs/theory/continuum.md has the equations, under "The weak form" and "Cells". The reduced modulus
is in docs/theory/soil-laws.md, "Reduced modulus".

As scikit-fem has it, `v` is the test function, `du` is the trial function, and `w` has the
parameters. These are arrays of (cells, points) unless stated:

G, K
    The elastic shear and bulk modulus, in kPa.
blend
    (cells, points, points), from `volumetric_blend`.
u
    The displacement. A residual, an energy and the reduced-modulus tangent need it.
reference
    The reference shear strain of a modulus reduction curve.
"""

from typing import Any

import numpy as np
from skfem import Basis, BilinearForm, ElementVector, Functional, LinearForm
from skfem.helpers import ddot, div, eye, sym_grad, trace

from fem_pile.arrays import Array, Indices
from fem_pile.elements.cell_type import CellType
from fem_pile.elements.mesh import CellMesh
from fem_pile.materials.reduced import Curve


def vector_basis(mesh: CellMesh) -> tuple[Basis, Indices]:
    """The basis of displacements, with the kernels' cells and quadrature points in their order.

    Also returns its degrees of freedom at the nodes of each cell, (cells, nodes, 3).
    """
    kind = mesh.kind
    basis = Basis(mesh.to_skfem(), ElementVector(kind.element), intorder=kind.intorder)
    dofs = basis.element_dofs.T.reshape(-1, kind.nodes, 3)
    return basis, dofs[:, kind.skfem_numbers]


def volumetric_blend(basis: Basis, kind: CellType, pointwise: Array) -> Array:
    """The map e -> P e + pointwise (e - P e) on the points of each cell.

    P is the L2 projection on the cell type's volumetric functions q: (P e, q) = (e, q).
    """
    q = kind.volumetric_shapes
    mass = np.einsum("pi,cp,pj->cij", q, basis.dx, q)
    P = q @ np.linalg.solve(mass, np.einsum("pi,cp->cip", q, basis.dx))
    return np.asarray(P + pointwise[:, None, None] * (np.eye(len(q)) - P))


def deviator(tensor: Array) -> Array:
    return np.asarray(tensor - eye(trace(tensor) / 3, 3))


def strain(u: Any, w: Any) -> Array:
    """The B-bar strain: the deviator of the symmetric gradient, and the blended divergence."""
    volumetric = np.einsum("cpq,cq->cp", w.blend, div(u))
    return np.asarray(deviator(sym_grad(u)) + eye(volumetric / 3, 3))


def hooke(eps: Array, G: Array, K: Array) -> Array:
    """The stress 2 G dev(eps) + K tr(eps) I."""
    return np.asarray(2 * G * deviator(eps) + eye(K * trace(eps), 3))


@BilinearForm
def elastic_tangent(du: Any, v: Any, w: Any) -> Any:
    return ddot(hooke(strain(du, w), w.G, w.K), strain(v, w))


@LinearForm
def elastic_residual(v: Any, w: Any) -> Any:
    return ddot(hooke(strain(w.u, w), w.G, w.K), strain(v, w))


@Functional
def elastic_energy(w: Any) -> Any:
    eps = strain(w.u, w)
    return ddot(hooke(eps, w.G, w.K), eps) / 2


def _reduction(curve: Curve, w: Any) -> tuple[Array, Array, Array]:
    """At each point: the ratio G/G0, its slope against ln(gamma), and d(gamma)/d(strain).

    The shear strain is gamma = sqrt(2 e:e), where e is the deviator of the strain.
    """
    e = deviator(strain(w.u, w))
    gamma = np.sqrt(np.maximum(2 * ddot(e, e), 1e-200))
    ratio, slope = curve(np.ravel(gamma / w.reference))
    return ratio.reshape(gamma.shape), slope.reshape(gamma.shape), 2 * e / gamma


def reduced_residual(curve: Curve) -> LinearForm:
    """The internal force of soil whose secant shear modulus follows the curve."""

    def residual(v: Any, w: Any) -> Any:
        ratio, _, _ = _reduction(curve, w)
        return ddot(hooke(strain(w.u, w), ratio * w.G, w.K), strain(v, w))

    return LinearForm(residual)


def reduced_tangent(curve: Curve) -> BilinearForm:
    """The derivative of `reduced_residual`, at a constant reference strain."""

    def tangent(du: Any, v: Any, w: Any) -> Any:
        ratio, slope, direction = _reduction(curve, w)
        d_eps = strain(du, w)
        secant = hooke(d_eps, ratio * w.G, w.K)
        softening = slope * w.G * ddot(direction, d_eps) * direction
        return ddot(secant + softening, strain(v, w))

    return BilinearForm(tangent)
