"""Whether the piles come back on the way. No action need fall for that: an M can undo an H."""

from collections.abc import Sequence

import numpy as np

from fem_pile.arrays import Array
from fem_pile.records.solution import DEFLECTION_ACROSS, MOMENT_ACROSS
from fem_pile.results import PileResult

# Under a growing load a few stations always turn back, near where a profile changes its sign.
_NOTABLE = 0.05

Steps = Sequence[Sequence[PileResult]]


def _falls_back(steps: Steps, profile: str, across: str, top: float) -> bool:
    """Whether a profile below the depth `top` returns notably from the furthest it has been.

    Each station counts by its length and by that furthest value, as in the work done on it.
    """

    def vectors(piles: Sequence[PileResult]) -> Array:
        along = np.concatenate([getattr(pile, profile) for pile in piles])
        aside = np.concatenate(
            [pile.extra.get(across, np.zeros_like(pile.depth)) for pile in piles]
        )
        return np.array([along, aside])

    def station_lengths(pile: PileResult) -> Array:
        return np.where(pile.depth >= top, np.gradient(pile.depth), 0.0)

    lengths = np.concatenate([station_lengths(pile) for pile in steps[0]])
    history = [vectors(piles) for piles in steps]
    largest = max(float(lengths @ (now**2).sum(axis=0)) for now in history)
    noise = _NOTABLE**2 * largest  # such as a stage of V alone leaves, beside a later load
    furthest = history[0]
    for now in history[1:]:
        reached = (furthest**2).sum(axis=0)
        returned = np.clip(reached - (furthest * now).sum(axis=0), 0.0, reached)
        if lengths @ returned > _NOTABLE * max(lengths @ reached, noise):
            return True
        furthest = np.where((now**2).sum(axis=0) > reached, now, furthest)
    return False


def soil_unloads(steps: Steps) -> bool:
    return _falls_back(steps, "deflection", DEFLECTION_ACROSS, top=0.0)


def piles_unload(steps: Steps) -> bool:
    return _falls_back(steps, "moment", MOMENT_ACROSS, top=-np.inf)
