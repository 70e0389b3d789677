"""Principal values and axes of many symmetric tensors, and the way back to x, y, z.

The components come first and the m points last, so that every operation runs over contiguous
memory. A stress is (6, m). Its principal values are (3, m), largest first.
"""

from typing import NamedTuple

import numpy as np

from fem_pile.materials.law import Array

PAIRS = ((0, 1), (1, 2), (0, 2))  # the axes of the shear components xy, yz, xz
ESTIMATE_ERROR = 1e-6  # a bound on the error of `estimate`, as a fraction of s1 - s3


class _Invariants(NamedTuple):
    """stress = mean + scale x deviator. The deviator's eigenvalues are 2 cos(w - 2 pi k / 3)."""

    mean: Array
    scale: Array
    deviator: Array
    cos_3w: Array


def _dot(first: Array, second: Array) -> Array:
    """The scalar product at each point, of vectors whose components come first."""
    return np.asarray(np.einsum("im,im->m", first, second))


def _invariants(stress: Array) -> _Invariants:
    mean = (stress[0] + stress[1] + stress[2]) / 3
    deviator = stress.copy()
    deviator[:3] -= mean
    # Round-off in the mean can be as large as the deviator, so remove what is left of it.
    deviator[:3] -= (deviator[0] + deviator[1] + deviator[2]) / 3
    scale = np.sqrt((_dot(deviator, deviator) + _dot(deviator[3:], deviator[3:])) / 6)
    deviator /= np.where(scale > 0, scale, 1.0)
    xx, yy, zz, xy, yz, xz = deviator
    determinant = xx * (yy * zz - yz * yz) + xy * (2 * yz * xz - xy * zz) - yy * xz * xz
    return _Invariants(mean, scale, deviator, np.clip(determinant / 2, -1, 1))


def estimate(stress: Array) -> Array:
    """The principal values from the invariants. Nearly equal ones lose half of their digits."""
    mean, scale, _, cos_3w = _invariants(stress)
    cos_w = np.cos(np.arccos(cos_3w) / 3)
    along = scale * cos_w
    across = scale * np.sqrt(3 - 3 * cos_w**2)
    return np.array([mean + 2 * along, mean - along + across, mean - along - across])


def _eigenvector(tensor: Array, eigenvalue: Array) -> Array:
    """The unit axis (3, m) of an `eigenvalue` that is larger than the other two.

    Each row of the adjugate of (tensor - eigenvalue) lies along that axis. The longest is taken.
    """
    xx, yy, zz = tensor[:3] - eigenvalue
    xy, yz, xz = tensor[3:]
    XX = yy * zz - yz * yz
    YY = xx * zz - xz * xz
    ZZ = xx * yy - xy * xy
    XY = yz * xz - xy * zz
    YZ = xy * xz - yz * xx
    XZ = xy * yz - xz * yy
    axis = np.where(XX > YY, [XX, XY, XZ], [XY, YY, YZ])
    axis = np.where(np.maximum(XX, YY) > ZZ, axis, [XZ, YZ, ZZ])
    axis /= np.sqrt(_dot(axis, axis))
    return axis


def _normal_plane(axis: Array) -> tuple[Array, Array]:
    """Two unit vectors (3, m) that are normal to each other and to a unit `axis`.

    They are the images of x and y in the reflection that takes z to the axis, or to its opposite.
    """
    x, y, z = axis * np.copysign(1.0, axis[2])
    factor = -1 / (1 + z)
    first = np.array([1 + factor * x * x, factor * x * y, -x])
    second = np.array([first[1], 1 + factor * y * y, -y])
    return first, second


def _times(tensor: Array, vector: Array) -> Array:
    """The product (3, m) of a symmetric `tensor` (6, m) and a `vector` (3, m)."""
    xy, yz, xz = tensor[3:]
    x, y, z = vector
    product = tensor[:3] * vector
    product += [xy * y + xz * z, xy * x + yz * z, xz * x + yz * y]
    return product


def decompose(stress: Array) -> tuple[Array, Array]:
    """The principal values (3, m) and unit axes (axis, component, m), exact to round-off.

    Only the value that lies farthest from the other two comes from the characteristic cubic,
    where it is well conditioned. The others come from one rotation in the plane normal to its
    axis, which is safe when they coincide.
    """
    mean, scale, deviator, cos_3w = _invariants(stress)
    sign = np.copysign(1.0, cos_3w)
    deviator *= sign  # makes the isolated value the largest
    isolated = 2 * np.cos(np.arccos(np.abs(cos_3w)) / 3)
    isolated_axis = _eigenvector(deviator, isolated)

    # Mohr's circle in the normal plane. Its centre is at -isolated / 2.
    first, second = _normal_plane(isolated_axis)
    traction = _times(deviator, first)
    half_difference = _dot(first, traction) + isolated / 2
    shear = _dot(second, traction)
    radius = np.sqrt(half_difference * half_difference + shear * shear)
    angle = np.arctan2(shear, half_difference) / 2
    cos = np.cos(angle)
    sin = np.sin(angle)
    middle_axis = cos * first + sin * second
    far_axis = cos * second - sin * first
    values = np.array([isolated, radius - isolated / 2, -radius - isolated / 2])

    # Undo the change of sign, which reversed the order.
    in_order = sign > 0
    values = np.where(in_order, values, -values[::-1])
    major_axis = np.where(in_order, isolated_axis, far_axis)
    minor_axis = np.where(in_order, far_axis, isolated_axis)
    return mean + scale * values, np.array([major_axis, middle_axis, minor_axis])


def basis(axes: Array) -> Array:
    """(6, 6, m): row k is the stress in x, y, z of a unit component k in the principal `axes`."""
    rolled = axes[:, [1, 2, 0]]
    rows = np.empty((6, 6, axes.shape[-1]))
    np.multiply(axes, axes, out=rows[:3, :3])
    np.multiply(axes, rolled, out=rows[:3, 3:])
    for row, (i, j) in zip(rows[3:], PAIRS, strict=True):
        row[:3] = 2 * axes[i] * axes[j]
        row[3:] = axes[i] * rolled[j] + axes[j] * rolled[i]
    return rows
