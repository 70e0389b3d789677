"""The p-y curve of weak rock (Reese 1997), second-hand.

See "Weak rock" in docs/theory/springs.md.
"""

from collections.abc import Iterable, Iterator

import numpy as np

from fem_pile.arrays import Array
from fem_pile.case.caution import Caution
from fem_pile.winkler.curves.defaults import not_given
from fem_pile.winkler.curves.site import Curve, PileStratum, SpringSite

_DEFAULT_KRM = 0.0005  # the softer end of Reese's range
_DEFAULT_RQD = 100.0  # per cent: it gives the least resistance
_MIN_QU = 500.0  # kPa: where rock begins
_MAX_QU = 16000.0  # kPa: the strongest rock in Reese's tests


def _is_rock(stratum: PileStratum) -> bool:
    return stratum.py.model == "weak_rock"


def _widths_into_rock(site: SpringSite) -> Array:
    """xr/b, up to 3, where xr is the depth below the top of this unbroken run of rock."""
    strata = site.column.strata
    first = strata.index(site.stratum)
    while first > 0 and _is_rock(strata[first - 1]):
        first -= 1
    return np.clip((site.depth - strata[first].top) / site.b, 0.0, 3.0)


def _compressive_strength(stratum: PileStratum, depth: Array) -> Array:
    """The uniaxial compressive strength: the p-y model's qu, or else twice the layer's su."""
    if stratum.py.qu is not None:
        return stratum.top_to_bottom(stratum.py.qu, depth)
    stratum.profile.require(stratum.index, "su", "the p-y model weak_rock, without py.qu,")
    return 2 * stratum.value("su", depth)


def weak_rock(site: SpringSite) -> Curve:
    """p = (pu/2) (y/yrm)^(1/4) up to pu, and never above the line kir E y."""
    widths = _widths_into_rock(site)
    yrm = (site.py.krm or _DEFAULT_KRM) * site.b
    yu = 16 * yrm
    rqd = _DEFAULT_RQD if site.py.rqd is None else site.py.rqd
    qu = _compressive_strength(site.stratum, site.depth)
    pu = (1 - rqd / 150) * qu * site.b * (1 + 1.4 * widths)
    kir = 100 + 400 * widths / 3
    initial = kir * site.stratum.value("E", site.depth)

    def evaluate(y: Array) -> tuple[Array, Array]:
        p = pu * np.minimum(y / yu, 1.0) ** 0.25
        slope = np.where(y < yu, p / (4 * y), 0.0)
        line = initial * y
        return np.minimum(p, line), np.where(line <= p, initial, slope)

    line_ends = np.divide(pu, initial, out=np.zeros_like(pu), where=initial > 0)
    extent = max(yu, float(line_ends.max()))
    return Curve(evaluate, lambda: np.where(initial > 0, pu, 0.0), extent)


def assumed_in_rock(stratum: PileStratum) -> dict[str, Caution]:
    """For each key that a rock may leave out, the warning that says what replaces it."""
    of_krm = "{krm:g}, the softer end of Reese's range"
    of_rqd = "{rqd:g} %, which leaves a third of the strength, the least that the model gives"
    return {
        "krm": not_given(stratum, "krm", of_krm, krm=_DEFAULT_KRM),
        "rqd": not_given(stratum, "rqd", of_rqd, rqd=_DEFAULT_RQD),
    }


def rock_warnings(strata: Iterable[PileStratum]) -> Iterator[Caution]:
    """Warnings for a strength outside the model's range, and for an RQD that looks a fraction."""
    for stratum in filter(_is_rock, strata):
        qu = _compressive_strength(stratum, np.array([stratum.top, stratum.bottom])).max()
        if not _MIN_QU <= qu <= _MAX_QU:
            cause = (
                "{key}: a compressive strength of {qu:.4g} kPa is outside the range of weak_rock, "
                "{low:g} to {high:g}"
            )
            yield Caution(f"{stratum.path}.py", cause, qu=qu, low=_MIN_QU, high=_MAX_QU)
        rqd = stratum.py.rqd
        if rqd is not None and 0 < rqd <= 1:
            cause = "{key} = {rqd:g}: a bare rqd is in per cent"
            yield Caution(f"{stratum.path}.py.rqd", cause, rqd=rqd)
