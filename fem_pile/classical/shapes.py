"""A beam on linear springs: Broms's deflections, and the shapes of the fitted methods' profiles."""

import math
from functools import lru_cache

import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

from fem_pile.arrays import Array
from fem_pile.classical.ground import ModulusLine

_ACTIVE_LENGTH = 24  # in moment arms: within it, a long pile's deflection dies away


def beam_on_springs(z: Array, surface: float, gradient: float) -> Array:
    """Solutions of y'''' + (surface + gradient z) y = 0, from z[0] = 0 to a free toe at z[-1].

    Returns
    -------
    Array
        (5, depths, 2): the deflection, rotation, moment, shear and soil reaction of a beam of unit
        EI, for a unit shear and for a unit moment at the top.
    """
    T = 1 / max(surface**0.25, gradient**0.2)  # the characteristic length
    x = z / T
    nearly_uniform = surface * T**4 > 100 * gradient * T**5
    end = min(x[-1], 40.0 if nearly_uniform else 20.0)  # any deeper, the deflection has died away

    def derivatives(x: float, state: Array) -> Array:
        y, theta, M, V = state.reshape(4, 2)
        return np.ravel([-theta, -M, V, -(surface + gradient * T * x) * T**4 * y])

    # Start from a unit deflection and a unit rotation of the toe. Both solutions grow upwards, so
    # the integration is stable.
    at_toe = np.eye(4, 2).ravel()
    integrated = solve_ivp(
        derivatives, (end, 0), at_toe, "DOP853", dense_output=True, rtol=1e-9, atol=1e-12
    )
    states = integrated.sol(np.minimum(x, end)).reshape(4, 2, -1).transpose(0, 2, 1)
    shear_and_moment = [3, 2]
    states = states @ np.linalg.inv(states[shear_and_moment, 0])
    states[:, x > end] = 0.0
    states[shear_and_moment, 0] = np.eye(2)
    states *= T ** np.array([3, 2, 1, 0])[:, None, None] * [1, 1 / T]  # restore the dimensions
    soil_reaction = states[0] * (surface + gradient * z)[:, None]
    return np.concatenate([states, [soil_reaction]])


@lru_cache(maxsize=64)
def _modulus_for_unit_arm(uniform: float) -> float:
    """The k for which springs of k (uniform + (1 - uniform) z) give a largest moment of H x 1."""
    z = np.linspace(0, _ACTIVE_LENGTH, 1201)

    def log_moment(log_k: float) -> float:
        k = math.exp(log_k)
        moment = beam_on_springs(z, k * uniform, k * (1 - uniform))[2, :, 0]
        return math.log(moment.max())

    return math.exp(brentq(log_moment, -4, 0, xtol=1e-6))


def matched_shapes(soil: ModulusLine, moment_arm: float, length: float) -> tuple[Array, Array]:
    """Depths, and `beam_on_springs` for springs in proportion to the soil's modulus.

    The springs are scaled so that a long pile's largest moment is H times `moment_arm`.
    """
    uniform = soil.surface / soil.at(moment_arm)
    k = _modulus_for_unit_arm(uniform) / moment_arm**4
    z = np.unique(np.r_[np.linspace(0, min(length, _ACTIVE_LENGTH * moment_arm), 241), length])
    return z, beam_on_springs(z, k * uniform, k * (1 - uniform) / moment_arm)
