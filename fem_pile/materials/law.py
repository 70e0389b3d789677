"""The interface of a constitutive law.

A law is batched over n material points and knows no mesh. Strain and stress are (n, 6) arrays in
the order xx, yy, zz, xy, yz, xz, positive in tension, with engineering shear strains. Both are
measured from the at-rest state: zero strain gives zero stress.
"""

from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
State = dict[str, Array]


class Response(NamedTuple):
    """Stress (n, 6), its derivative by strain (n, 6, 6), and the trial state."""

    stress: Array
    tangent: Array
    state: State


class Law(Protocol):
    """A pure function of total strain and committed state. Only the stepper commits a state."""

    @property
    def symmetric(self) -> bool:
        """Whether the tangent is symmetric in every state."""
        ...

    def initial_state(self) -> State:
        """The state at rest. Entries of shape (n,) are written out with the fields."""
        ...

    def update(self, strain: Array, state: State) -> Response: ...


class Forecast(NamedTuple):
    """The stress that Newton's last linearisation expected, and the trial state it started from."""

    stress: Array
    state: State


def steadied(law: Law, strain: Array, response: Response, forecast: Forecast) -> Array:
    """The tangent to iterate with: the response's, unless the law has a `steadied` of its own.

    At failure the tangent has no stiffness along the flow, so a point that should flow less
    overshoots and flows backwards. The forecast shows that beforehand, and a law may stiffen such
    points. Where forecast and stress agree, as they do in the end, the tangent is the exact one.
    """
    own = getattr(law, "steadied", None)
    return response.tangent if own is None else own(strain, response, forecast)


def kinked(law: Law) -> bool:
    """Whether the law says that its stiffness leaps where the strain turns back."""
    return bool(getattr(law, "kinked", False))


def secant_ratio(law: Law, state: State) -> Array | None:
    """Secant over elastic stiffness (n,) in a trial's step; None unless the law is plastic."""
    own = getattr(law, "secant_ratio", None)
    return None if own is None else own(state)


def partly_committed(law: Law, state: State, trial: State, fraction: float) -> State:
    """The committed `state` with a fraction of the trial's plastic flow, if the law has any."""
    own = getattr(law, "partly_committed", None)
    return state if own is None else own(state, trial, fraction)
