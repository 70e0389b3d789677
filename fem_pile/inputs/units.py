"""Quantities as people type them, converted to kN, m, kPa and degrees."""

import math
import re
from functools import cache
from typing import Any, NamedTuple

Kind = tuple[int, int, int]  # powers of length, force and angle

_INCH = 0.0254  # m
_FOOT = 0.3048  # m
_POUND = 4.4482216152605e-3  # kN
_RADIAN = 180 / math.pi  # degrees
_MAX_POWER = 9  # of a unit; a larger one is a typing error, and could overflow
_MAX_TERMS = 9  # in one compound unit, for the same reason
_SHORT_TON = 2000 * _POUND
# The size of each unit in kN, m and degrees. A pound is a force. Units that are not listed here go
# to pint, which takes longer to import than a Winkler analysis takes to run.
_SIZES: dict[Kind, dict[str, float]] = {
    (1, 0, 0): {"m": 1, "mm": 1e-3, "cm": 1e-2, "inch": _INCH, "ft": _FOOT},
    (0, 1, 0): {"kN": 1, "N": 1e-3, "MN": 1e3, "GN": 1e6, "kgf": 9.80665e-3, "tf": 9.80665}
    | {"lbf": _POUND, "kip": 1e3 * _POUND},
    (-2, 1, 0): {"kPa": 1, "Pa": 1e-3, "MPa": 1e3, "GPa": 1e6, "bar": 100}
    | {"psi": _POUND / _INCH**2, "ksi": 1e3 * _POUND / _INCH**2}
    | {"psf": _POUND / _FOOT**2, "ksf": 1e3 * _POUND / _FOOT**2}
    | {"tsf": _SHORT_TON / _FOOT**2, "ksc": 98.0665},
    (-3, 1, 0): {
        "pcf": _POUND / _FOOT**3,
        "kcf": 1e3 * _POUND / _FOOT**3,
        "tcf": _SHORT_TON / _FOOT**3,
        "pci": _POUND / _INCH**3,
    },
    (0, 0, 1): {"deg": 1, "rad": _RADIAN, "mrad": 1e-3 * _RADIAN},
    (0, 0, 0): {"percent": 0.01, "microstrain": 1e-6},
}
_UNITS = {name: (size, kind) for kind, sizes in _SIZES.items() for name, size in sizes.items()}
_SPELLINGS = {name.lower(): name for name in _UNITS} | {
    **dict.fromkeys(["metre", "metres", "meter", "meters"], "m"),
    **dict.fromkeys(["millimetre", "millimetres", "millimeter", "millimeters"], "mm"),
    **dict.fromkeys(["in", "inches"], "inch"),
    **dict.fromkeys(["foot", "feet"], "ft"),
    **dict.fromkeys(["lb", "lbs", "pound", "pounds"], "lbf"),
    **dict.fromkeys(["degree", "degrees"], "deg"),
    **dict.fromkeys(["radian", "radians"], "rad"),
    "kips": "kip",
    "bars": "bar",
    "pct": "percent",
    "nm": "N*m",
    "nmm": "N*mm",
    "knm": "kN*m",
    "knmm": "kN*mm",
    "mnm": "MN*m",
    "lbin": "lbf*inch",
    "lbft": "lbf*ft",
    "inlb": "inch*lbf",
    "ftlb": "ft*lbf",
    "kipft": "kip*ft",
    "kipin": "kip*inch",
    "ftkip": "ft*kip",
    "inkip": "inch*kip",
}
_AMBIGUOUS = {
    **dict.fromkeys(
        ["t", "ton", "tons", "tonne", "tonnes"],
        "a ton may be short, long or metric: use kN, kip, ksf, or tf for the metric tonne-force",
    ),
    **dict.fromkeys(["kg", "g"], "that is a mass: give a force, such as kN or kgf"),
}
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_TYPOGRAPHY = str.maketrans(
    {"²": "2", "³": "3", "⁴": "4", "⁵": "5", "¹": "1", "⁻": "^-", "−": "-", "–": "-"}
    | {"·": "*", "⋅": "*", "×": "*", "°": "deg", "º": "deg", "%": "percent"}
    | {"µ": "u", "μ": "u"}
)
# Over an area, a mass can only be meant as its weight, and the length tells which ton it is.
_WEIGHTS_ON_AREAS = {
    **dict.fromkeys(["kg/cm2", "kg/sqcm"], "ksc"),
    **dict.fromkeys(["t/m2", "tonne/m2", "tonnes/m2"], "tf/m2"),
    **dict.fromkeys(["t/ft2", "ton/ft2", "tons/ft2", "ton/sqft", "tons/sqft"], "tsf"),
}
_FACTOR = re.compile(r"([A-Za-z]+)(?:(?:\^|\*\*)?(-?\d+(?:\.\d+)?))?[\s*.\-]*")


class _Term(NamedTuple):
    """One factor of a compound unit. The m in kN/m3 has the size 1 and the power -3."""

    size: float
    kind: Kind
    power: float


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


def _rare(word: str) -> tuple[float, Kind]:
    """The size and kind of a length, force or pressure that only pint knows, such as yd or atm."""
    try:
        quantity = _registry().Quantity(1.0, word)
        for base in ("m", "kN", "kPa"):
            if quantity.is_compatible_with(base):
                return float(quantity.m_as(base)), _UNITS[base][1]
    except (AttributeError, TypeError, ValueError):  # pint's errors derive from these
        pass
    raise ValueError(f"unknown unit {word!r}; the usual ones are {', '.join(_UNITS)}")


def _factors(word: str) -> list[tuple[float, Kind]]:
    """The units that one word multiplies together: two for kNm."""
    if word.lower() in _AMBIGUOUS:
        raise ValueError(f"the unit {word!r} is ambiguous; {_AMBIGUOUS[word.lower()]}")
    if word in ("mN", "mPa", "mNm", "Mm"):
        raise ValueError(f"the unit {word!r} may mean milli or mega; write MN, MPa, MNm or mm")
    if word.lower() not in _SPELLINGS:
        return [_rare(word)]
    return [_UNITS[name] for name in _SPELLINGS[word.lower()].split("*")]


def _terms(unit: str) -> list[_Term]:
    """The factors of a unit. All that follows a slash divides, as in kN/m/m or kN/(m.m)."""
    plain = unit.translate(_TYPOGRAPHY)
    compact = re.sub(r"[\s^*.]", "", plain.lower())
    plain = _WEIGHTS_ON_AREAS.get(compact, plain)
    terms: list[_Term] = []
    for index, part in enumerate(plain.split("/")):
        is_numerator = index == 0
        rest = part.strip().strip("()").strip()
        if is_numerator and rest in ("", "1", "-"):
            continue
        sign = 1 if is_numerator else -1
        while True:
            match = _FACTOR.match(rest)
            if not match or abs(float(match[2] or 1)) > _MAX_POWER or len(terms) > _MAX_TERMS:
                raise ValueError(f"cannot read the unit {unit!r}; write it like kN/m3 or kN.m")
            *leading, last = _factors(match[1])
            terms += [_Term(size, kind, sign) for size, kind in leading]
            # The power belongs to the last name only: kNm2 is kN m².
            terms.append(_Term(*last, sign * float(match[2] or 1)))
            rest = rest[match.end() :]
            if not rest:
                break
    return terms


def looks_like_unit(text: str) -> bool:
    """Whether all the words of a text are everyday units, ambiguous ones included."""
    words = re.findall(r"[^\W\d_]+", text.translate(_TYPOGRAPHY).lower())
    return bool(words) and all(word in _SPELLINGS or word in _AMBIGUOUS for word in words)


@cache
def unit_factor(unit: str, target: str) -> float:
    """The number of `target` units in one `unit`. Raises ValueError if their kinds differ."""
    divisors = [term._replace(power=-term.power) for term in _terms(target)]
    terms = _terms(unit) + divisors
    for dimension in range(3):
        power_left = sum(term.kind[dimension] * term.power for term in terms)
        if abs(power_left) > 1e-9:
            raise ValueError(f"{unit!r} does not convert to {target or 'a pure number'}")
    factor = math.prod(term.size**term.power for term in terms)
    return float(f"{factor:.15g}")


def scaled(value: float, factor: float) -> float:
    """The product without its last bit of rounding, so that 700 mm is exactly the float 0.7."""
    return value if factor == 1 else float(f"{value * factor:.15g}")


def convert(text: str, target: str) -> float:
    """The value of a quantity such as ``"154 mm"`` in `target` units; a bare number is in them."""
    cleaned = text.strip().replace("−", "-")
    if re.match(r"[-+]?[\d.]*\d,\d", cleaned):
        raise ValueError(
            "a comma in a number is ambiguous (thousands or decimals); "
            "write the digits without separators, and a point for decimals"
        )
    match = re.fullmatch(rf"({_NUMBER})\s*(.*)", cleaned, re.DOTALL)
    unit = match[2] if match else ""
    is_more_digits = re.match(r"[\d.,']", unit) and not unit.startswith("1/")
    if not match or is_more_digits:
        raise ValueError(f'expected a number, or a number and a unit such as "1.5 {target}"')
    factor = unit_factor(unit, target) if unit else 1.0
    return scaled(float(match[1]), factor)
