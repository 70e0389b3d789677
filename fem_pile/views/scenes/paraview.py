"""The script beside the results that opens them in ParaView."""

from importlib import resources
from string import Template

import numpy as np

from fem_pile.arrays import Mask
from fem_pile.records.solution import Solution
from fem_pile.views.geometry import exaggeration, is_soil, section_y, surroundings


def _runs(chosen: Mask) -> list[list[int]]:
    """The first and last index of each run of true values."""
    edges = np.flatnonzero(np.diff(np.r_[False, chosen, False])).reshape(-1, 2)
    return [[int(first), int(end) - 1] for first, end in edges]


def paraview_script(result: Solution, checksum: int, limit: float) -> str:
    """The script for a result whose piles.vtp has the CRC-32 `checksum`; `limit` is in kPa."""
    case = result.case
    fields = result.fields
    assert fields is not None
    low, high = surroundings(case).round(4)
    low[1] = section_y(case) + 1e-5 * case.pile.width  # off the faces that lie in that plane
    template = resources.files(__package__).joinpath("paraview_view.txt").read_text("utf-8")
    return Template(template).substitute(
        checksum=checksum,
        scale=exaggeration(result),
        low=low.round(9).tolist(),
        high=high.tolist(),
        limit=f"{limit:.2g}",
        soil=_runs(is_soil(fields)),
        solids=_runs(~is_soil(fields)),
        radius=f"{0.48 * min(case.pile.outline):.3g}" if case.pile.model == "beam" else None,
    )
