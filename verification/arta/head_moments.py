"""How much of the error in the head moments comes from the way they are read."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from statistics import linear_regression, mean

from verification.arta import measured
from verification.arta.findings import PUBLISHED
from verification.arta.prediction import Prediction, errors, scores, stage_steps
from verification.arta.site import LAYOUTS, UNDERSIDE, Layout
from verification.document import Block, Heading, Table, extent, percent
from verification.solving import head_moment

Moments = Mapping[Layout, float]


def _score(moments: Moments, without: Layout | None = None) -> str:
    kept = {at: M for at, M in moments.items() if at != without}
    return percent(scores(errors({"head_moment": kept})).get("head_moment"))


def _at_stage(prediction: Prediction, stage: int, below: float) -> Moments:
    groups = prediction.groups.items()
    return {at: head_moment(stage_steps(solved)[stage], below) for at, solved in groups}


def _growth(moments: Moments) -> float | None:
    """How the moments grow with the cap's height, in m per m: the mean over the spacings."""
    slopes = []
    for spacing in {layout.spacing for layout in LAYOUTS}:
        layouts = [layout for layout in moments if layout.spacing == spacing]
        if len(layouts) > 1:
            heights = [layout.overhang / 1e3 for layout in layouts]
            slopes.append(linear_regression(heights, [moments[at] for at in layouts]).slope)
    return mean(slopes) if slopes else None


def blocks(methods: Sequence[Prediction]) -> list[Block]:
    site = measured.site_values()["head_moment"]
    lowest = min(site, key=site.__getitem__)
    ours = [(p, p.values["head_moment"]) for p in methods if p.groups]
    rows = [
        [
            p.model.label,
            *(_score(_at_stage(p, -1, below)) for below in (0, UNDERSIDE)),
            _score(moments),
            _score(moments, lowest),
            _score(_at_stage(p, 0, UNDERSIDE)),
        ]
        for p, moments in ours
    ]
    published = measured.published_predictions()["finite_elements"]["head_moment"]
    cells = ["–", "–", _score(published), _score(published, lowest), "–"]
    rows.append([PUBLISHED["finite_elements"], *cells])
    header = ["Head moment", "At the load, 20 mm", "Beneath the cap, 20 mm", "As scored"]
    return [
        Heading("Head moments", 4),
        "Arta had no gauge at the cap. He extrapolated the moments to its underside, at each "
        "test's last stage, and calls them unreliable. Ours are scored there too: "
        f"{1e3 * UNDERSIDE:g} mm below the load, at 20 mm, or 12 mm for the groups at 8 widths. "
        "The [protocol](../verification/protocol.md#the-head-moments) weighs the other causes.",
        Table([*header, f"As scored, without {lowest}", "Beneath the cap, 3 mm"], rows),
        f"The measured head moment over load grows by {extent([_growth(site)], '.2f')} m for each "
        f"metre of the cap's height, and ours by {extent((_growth(M) for _, M in ours), '.2f')} m. "
        "By statics, the head and shaft moments together grow by 0.5 m unless the soil's reaction "
        "moves.",
    ]
