"""Several laws, each over some of the material points, as one law."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from fem_pile.arrays import Array, Indices
from fem_pile.materials.law import (
    Law,
    Response,
    State,
    StressPrediction,
    kinked,
    partly_committed,
    secant_ratio,
    stabilised_tangent,
)


def _as_slice_if_consecutive(points: Indices) -> Indices | slice:
    """Indexing by a slice copies nothing."""
    if (np.diff(points) == 1).all():
        return slice(points[0], points[-1] + 1)
    return points


def _state_of_region(state: State, number: int) -> State:
    prefix = f"{number}:"
    return {key[len(prefix) :]: value for key, value in state.items() if key.startswith(prefix)}


def _joined_state(states: Iterable[State]) -> State:
    """One state, in which each key starts with the number of its region."""
    joined = {}
    for number, state in enumerate(states):
        for key, value in state.items():
            joined[f"{number}:{key}"] = value
    return joined


class Regions:
    """A law over `count` points. `parts` pairs the points of each region with its law."""

    def __init__(self, count: int, parts: Sequence[tuple[Indices, Law]]) -> None:
        self.count = count
        self.parts = [(_as_slice_if_consecutive(points), law) for points, law in parts]
        self.symmetric = all(law.symmetric for _, law in parts)
        self.kinked = any(kinked(law) for _, law in parts)

    def initial_state(self) -> State:
        return _joined_state(law.initial_state() for _, law in self.parts)

    def _joined(self, by_region: Sequence[Array]) -> Array:
        """The regions' values in one array. In memory the points are its last axis, for speed."""
        if len(by_region) == 1 and isinstance(self.parts[0][0], slice):
            return by_region[0]
        joined = np.moveaxis(np.empty((*by_region[0].shape[1:], self.count)), -1, 0)
        for (points, _), values in zip(self.parts, by_region, strict=True):
            joined[points] = values
        return joined

    def update(self, strain: Array, state: State) -> Response:
        responses = [
            law.update(strain[points], _state_of_region(state, number))
            for number, (points, law) in enumerate(self.parts)
        ]
        stresses, tangents, states = zip(*responses, strict=True)
        return Response(self._joined(stresses), self._joined(tangents), _joined_state(states))

    def stabilised_tangent(
        self, strain: Array, response: Response, prediction: StressPrediction
    ) -> Array:
        tangents = []
        for number, (points, law) in enumerate(self.parts):
            region_response = Response(
                response.stress[points],
                response.tangent[points],
                _state_of_region(response.state, number),
            )
            region_prediction = StressPrediction(
                prediction.stress[points], _state_of_region(prediction.state, number)
            )
            tangents.append(
                stabilised_tangent(law, strain[points], region_response, region_prediction)
            )
        return self._joined(tangents)

    def secant_ratio(self, state: State) -> Array | None:
        """It is 0 in a region that is not plastic, and None if no region is."""
        ratios = None
        for number, (points, law) in enumerate(self.parts):
            ratio = secant_ratio(law, _state_of_region(state, number))
            if ratio is None:
                continue
            if ratios is None:
                ratios = np.zeros(self.count)
            ratios[points] = ratio
        return ratios

    def partly_committed(self, state: State, trial: State, fraction: float) -> State:
        states = []
        for number, (_, law) in enumerate(self.parts):
            region_state = _state_of_region(state, number)
            region_trial = _state_of_region(trial, number)
            states.append(partly_committed(law, region_state, region_trial, fraction))
        return _joined_state(states)

    def scalars(self, state: State, defaults: Mapping[str, float]) -> dict[str, Array]:
        """The entries of a state that have one number at a point, over all the points.

        A region whose law lacks an entry gets its value in `defaults`, or else 0.
        """
        scalars: dict[str, Array] = {}
        for key, value in state.items():
            if value.ndim != 1:
                continue
            number, name = key.split(":", 1)
            if name not in scalars:
                scalars[name] = np.full(self.count, defaults.get(name, 0.0))
            points, _ = self.parts[int(number)]
            scalars[name][points] = value
        return scalars
