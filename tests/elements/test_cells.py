"""The cell kernels against theory, on meshes of a cube."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.sparse.linalg import splu

from fem_pile.elements.bricks import HEX8, HEX27
from fem_pile.elements.faces import Faces
from fem_pile.elements.kernels import Cells
from fem_pile.elements.rigid import rigid_link
from fem_pile.elements.tetrahedra import TET4, TET10
from fem_pile.materials.elastic import Elastic, isotropic_stiffness, moduli
from fem_pile.materials.reduced import ReducedModulus, hyperbolic
from tests.cells import every_kind, grid


def cube(kind, n, distortion=0.0):
    """The unit cube; `distortion` moves the inner nodes, and so curves quadratic cells."""
    mesh = grid(kind, *[np.linspace(0, 1, n + 1)] * 3)
    inner = ~on_outside(mesh.points)
    shift = np.random.default_rng(1).uniform(-1, 1, (inner.sum(), 3))
    mesh.points[inner] += distortion / n * shift
    return mesh


def on_outside(points):
    return (np.abs(points - 0.5) > 0.5 - 1e-12).any(axis=1)


def assembled(mesh, nu, bbar=True):
    cells = Cells(mesh)
    G, K = moduli(np.ones(cells.weights.size), nu)
    if bbar:
        cells.pointwise = mesh.kind.pointwise(G, K)[: len(mesh.cells)]
    return cells, cells.stiffness(isotropic_stiffness(G, K)), G, K


def with_outside_held(mesh, matrix, exact, force=0.0):
    free = np.repeat(~on_outside(mesh.points), 3)
    u = exact.ravel() * ~free
    inner = matrix[free][:, free].tocsc()
    factors = splu(inner, "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})
    u[free] = factors.solve((force - matrix @ u)[free])
    return u


@pytest.mark.parametrize("nu", [0.3, 0.499])
@every_kind
def test_only_the_six_rigid_motions_are_free(kind, nu):
    mesh = cube(kind, 2, 0.05)
    matrix = assembled(mesh, nu)[1].toarray()
    values = np.linalg.eigvalsh(matrix)
    assert np.abs(matrix - matrix.T).max() < 1e-13 * values[-1]
    assert np.abs(matrix @ rigid_link(mesh.points)[:, :3].reshape(-1, 6)).max() < 1e-12 * values[-1]
    assert np.abs(values[:6]).max() < 1e-12 * values[-1] and values[6] > 1e-3


def patch_error(mesh, nu, bbar):
    cells, matrix, *_ = assembled(mesh, nu, bbar)
    g = np.array([[1.0, 2, 3], [-4, 5, 6], [7, -8, 9]])
    strain = cells.strain(with_outside_held(mesh, matrix, mesh.points @ g.T + 1))
    return np.abs(strain - [1, 5, 9, 2 - 4, 6 - 8, 3 + 7]).max() / 10


@pytest.mark.parametrize(("nu", "bbar"), [(0.3, False), (0.499, False), (0.499, True)])
@every_kind
def test_patch_of_distorted_cells(kind, nu, bbar):
    mesh = cube(kind, 3, 0.15)
    mesh.points[mesh.cells] = kind.from_corners @ mesh.points[mesh.corners]
    assert patch_error(mesh, nu, bbar) < 1e-10


@pytest.mark.parametrize("nu", [0.3, 0.499])
def test_patch_of_curved_bricks(nu):
    assert patch_error(cube(HEX27, 2, 0.05), nu, True) < 1e-10


def test_patch_of_curved_tetrahedra_errs_as_the_square_of_their_bulge():
    """Four points integrate a curved cell's forces to second order in its curvature."""
    errors = [patch_error(cube(TET10, 3, bulge), 0.3, False) for bulge in (0.02, 0.01)]
    assert errors[0] < 2e-3 and errors[1] < errors[0] / 3.5


@every_kind
@pytest.mark.parametrize("law", ["elastic", "reduced"])
def test_the_tangent_is_the_derivative_of_the_force(kind, law):
    cells, _, G, K = assembled(cube(kind, 2, 0.05), 0.499)
    soil = Elastic(G, K) if law == "elastic" else ReducedModulus(G, K, hyperbolic(0.8), 2e-3 * G)
    u, du = np.random.default_rng(2).normal(0, 1e-3, (2, cells.size))
    behind, at, ahead = (
        soil.update(cells.strain(u + step * du), soil.initial_state()) for step in (-1e-5, 0, 1e-5)
    )
    slope = cells.force(ahead.stress - behind.stress) / 2e-5
    assert cells.stiffness(at.tangent) @ du == pytest.approx(slope, abs=1e-8 * np.abs(slope).max())


WAVES = np.array([[1.0, 2, -1], [2, -1, 1.5]])
SWAYS = np.array([[1.0, 1, 3], [1, 5, 2]])  # square to the waves, so free of volume change
SIZES = {TET4: (6, 12), TET10: (3, 6), HEX8: (6, 12), HEX27: (4, 6)}  # cells along a side


def manufactured_errors(kind, n, nu, bbar=True, sways=SWAYS):
    """Relative L2 and H1 errors for u = sum of a sin(k . x), under the body force it needs."""
    mesh = cube(kind, n)
    cells, matrix, G, K = assembled(mesh, nu, bbar)
    along = (WAVES * sways).sum(axis=1, keepdims=True)
    push = G[0] * (WAVES**2).sum(axis=1)[:, None] * sways + (K[0] + G[0] / 3) * along * WAVES
    force = cells.body_force(np.sin(cells.points @ WAVES.T) @ push)
    u = with_outside_held(mesh, matrix, np.sin(mesh.points @ WAVES.T) @ sways, force)
    fine, nodal = Cells(mesh, replace(mesh.kind, intorder=5)), u.reshape(-1, 3)[mesh.cells]
    phase = fine.points @ WAVES.T
    slope = np.einsum("cqw,wj,wi->cqji", np.cos(phase), WAVES, sways)
    pairs = (fine.shapes @ nodal, np.sin(phase) @ sways), (fine.gradients() @ nodal[:, None], slope)

    def norm(values):
        return np.sqrt((fine.weights[..., None] * values.reshape(*phase.shape[:2], -1) ** 2).sum())

    return np.array([norm(found - exact) / norm(exact) for found, exact in pairs])


@every_kind
def test_manufactured_solution_converges_at_the_theoretical_orders(kind):
    coarse, fine = (manufactured_errors(kind, n, 0.3, sways=SWAYS + WAVES) for n in SIZES[kind])
    orders = np.log(coarse / fine) / np.log(SIZES[kind][1] / SIZES[kind][0])
    excess = orders - [kind.order + 1, kind.order]  # bricks of 27 nodes near theirs from above
    assert excess.min() > -0.1 and excess.max() < (0.15 if kind is HEX27 else 0.1)
    assert fine[0] < (0.01, 0.002)[kind.order - 1]


@pytest.mark.parametrize("kind", [TET10, HEX8, HEX27], ids=lambda kind: kind.meshio)
@pytest.mark.slow
def test_bbar_keeps_the_orders_and_the_error_in_undrained_soil(kind):
    """Linear tetrahedra lock whatever is done."""
    few, many = SIZES[kind]
    coarse, fine = (manufactured_errors(kind, n, 0.499) for n in (few, many))
    orders = np.log(coarse / fine) / np.log(many / few)
    assert orders == pytest.approx([kind.order + 1, kind.order], abs=0.2)
    assert (fine < 1.3 * manufactured_errors(kind, many, 0.3)).all()
    assert fine[1] < manufactured_errors(kind, many, 0.499, bbar=False)[1]


@every_kind
def test_membrane_stores_the_energy_of_uniaxial_stress(kind):
    mesh = cube(kind, 1)
    side = np.flatnonzero((mesh.points[mesh.face_corners, 2] == 0).all(axis=1))[:1]
    sheared = mesh.points @ np.array([[2, 0, 0], [0.5, 0.6, 0.8], [0, -1, 1]])
    face = Faces(replace(mesh, points=sheared), side)
    matrix, nodes = face.membrane_stiffness(7.0, 0.3)[0], face.points[0]
    u = (nodes * [1, -0.3, -0.3]).ravel()
    assert face.areas() == pytest.approx(kind.face.corners - 2)
    assert u @ matrix @ u == pytest.approx(7.0 * face.areas()[0])
    assert matrix @ rigid_link(nodes)[:, :3].reshape(-1, 6) == pytest.approx(0, abs=1e-12)
