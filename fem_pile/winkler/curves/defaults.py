"""Typical values for the p-y parameters that a layer leaves out, most of them Reese's (1979).

His tables give one value for each class of soil. Here it stands at the middle of its class, and
values between are interpolated geometrically, so that no default jumps.
"""

from collections.abc import Sequence

import numpy as np

from fem_pile.arrays import Array
from fem_pile.winkler.curves.site import Site, Stratum

PCI = 271.4471  # kN/m3 in one lb/in3
_SU = (18.0, 36.0, 72.0, 144.0, 288.0)  # kPa; the last three are 0.75, 1.5 and 3 ton/ft2
_EPS50 = (0.02, 0.01, 0.007, 0.005, 0.004)
_CLAY_K = {False: (500, 500, 500, 1000, 2000), True: (200, 200, 200, 400, 800)}  # by cyclic
_PHI = (27.0, 33.0, 39.0)  # loose, medium and dense, which part at 30 and 36 degrees
_SAND_K = {"dry": (25, 90, 225), "submerged": (20, 60, 125)}
# openpile's fits to the API's chart: k in kN/m3 as a quadratic in phi.
_API_K = {"dry": (215.3, -8232.0, 63657.0), "submerged": (197.8, -10232.0, 136820.0)}
_API_PHI = (26.0, 45.0)  # k is level beyond these; below, the fits would rise again
_MIN_API_K = 5400.0
_TSF = 95.76  # kPa in one ton/ft2
_CEMENTED = 10.0  # kPa: the cohesion from which its term in k counts in full
CYCLES = 1000  # as in Reese's worked example


def _between(x: float, middles: Sequence[float], values: Sequence[float]) -> float:
    return float(np.exp(np.interp(x, middles, np.log(values))))


def _by_su(stratum: Stratum, values: Sequence[float]) -> float:
    return _between(float(np.mean(stratum.layer.su or 0.0)), _SU, values)


def eps50(stratum: Stratum) -> float:
    return stratum.py.eps50 or _by_su(stratum, _EPS50)


def yp_coefficient(stratum: Stratum) -> str:
    """The chart in yp = 4.1 A yc of cyclic stiff clay below water: A, as Reese prints it, or B."""
    return stratum.py.yp_coefficient or "A"


def typical_clay_k(stratum: Stratum) -> float:
    return PCI * _by_su(stratum, _CLAY_K[stratum.py.cyclic])


def _on_api_chart(stratum: Stratum) -> bool:
    return stratum.py.model == "api_sand" and stratum.py.k_chart != "reese"


def softens(stratum: Stratum) -> bool:
    """Whether it is c-phi soil that loses its cohesion after the peak."""
    return stratum.py.model == "c_phi" and stratum.py.softening is not False


def _cohesive_k(cohesion: float) -> float:
    """The cohesion's term in k. It fades out with the cohesion, so that k does not jump."""
    return PCI * (100 * min(cohesion / _CEMENTED, 1.0) + 300 * cohesion / _TSF)


def _api_k(phi: Array | float, key: str) -> Array:
    return np.asarray(np.maximum(np.polyval(_API_K[key], np.clip(phi, *_API_PHI)), _MIN_API_K))


def typical_sand_k(stratum: Stratum) -> tuple[float, float]:
    """k above and below the water table."""
    phi = stratum.layer.phi or 0.0
    if _on_api_chart(stratum):
        return float(_api_k(phi, "dry")), float(_api_k(phi, "submerged"))
    dry, submerged = (PCI * _between(phi, _PHI, _SAND_K[key]) for key in ("dry", "submerged"))
    cohesive = _cohesive_k(stratum.layer.cohesion) if softens(stratum) else 0.0
    return dry + cohesive, submerged + cohesive


def clay_k(site: Site) -> Array | float:
    return typical_clay_k(site.stratum) if site.py.k is None else site.k


def sand_k(site: Site) -> Array:
    if site.py.k is not None:
        return site.k
    water = site.stratum.profile.water
    under_water = site.depth > (water.depth if water else np.inf)
    if _on_api_chart(site.stratum):
        phi = site.stratum.value("phi", site.depth)
        return np.where(under_water, _api_k(phi, "submerged"), _api_k(phi, "dry"))
    dry, submerged = typical_sand_k(site.stratum)
    return np.where(under_water, submerged, dry)


def assumed_in_clay(stratum: Stratum) -> dict[str, str]:
    words = {
        "eps50": f"{eps50(stratum):.3g}, typical of its su",
        "k": f"{typical_clay_k(stratum):.0f} kN/m3, typical of its su",
    }
    if stratum.py.cyclic:
        words["cycles"] = str(CYCLES)
        words["yp_coefficient"] = (
            '"A" in yp = 4.1 A y50, as Reese prints it; the COM624P manual has "B", '
            "which peaks sooner and leaves several times the residual resistance"
        )
    return words


def assumed_in_sand(stratum: Stratum) -> dict[str, str]:
    dry, submerged = typical_sand_k(stratum)
    source = "typical of its phi"
    if _on_api_chart(stratum):
        source = "from the API's chart for its phi"
    elif softens(stratum) and stratum.layer.cohesion:
        source = "typical of its phi and cohesion"
    return {"k": f"{dry:.0f} kN/m3 above the water and {submerged:.0f} below, {source}"}
