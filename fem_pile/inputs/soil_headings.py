"""What the headings of a soil table stand for."""

import re
import unicodedata
from collections.abc import Mapping
from typing import NamedTuple

from fem_pile.errors import CaseError
from fem_pile.inputs.headers import EXACT, LOOSE, SYNONYM, match
from fem_pile.inputs.readings import stated_factor

# The columns that place a row. A property's value at one end of a stratum is "su top" and so on.
DEPTHS = ("depth", "top", "bottom", "thickness")
BLOWS = ("N", "N60")
CONE = ("qc", "qt", "fs", "u2")

_ENDS = {
    "top": re.compile(r"(?i)(?<![a-z])((to[ _])?top|from|start|upper)(?![a-z])"),
    "bottom": re.compile(r"(?i)(?<![a-z])((to[ _])?(bottom|base)|bot|btm|to|end|lower)(?![a-z])"),
}
_STRATUM = re.compile(r"(?i)(?<![a-z])(layer|stratum|strata|geol|interval)(?![a-z])")
_DATUM = re.compile(
    r"(?i)(?<![a-z])(m|ft|feet)[ .]?(b\.?g\.?[ls]\.?|bsf|bsb|bml|below [a-z ]+)(?![a-z])"
)
_PRIME = re.compile("['’′`´]")
_PER_DRIVE = r"(blows?|bl|counts?|no)?((per)?(ft|foot|300mm|30cm|03m|030m|12in))?|bpf"
_COUNT = r"(field|raw|measured|uncorrected)?(spt)?(blowcounts?|blows?)?"
_AFTER_COUNT = r"(spt)?(values?|val)?(field|raw|measured|uncorrected)?"
_BLOW_HEADINGS = (
    ("N60", EXACT, re.compile(rf"(corrected)?{_COUNT}n60{_AFTER_COUNT}({_PER_DRIVE})|isptn60")),
    ("N", EXACT, re.compile(rf"{_COUNT}n(30|300|f)?{_AFTER_COUNT}({_PER_DRIVE})|isptnval")),
    (
        "N",
        SYNONYM,
        re.compile(rf"(?=.*(spt|blow|bpf))(noof|numberof)?{_COUNT}(value)?({_PER_DRIVE})"),
    ),
)
_NORMALISED = re.compile(r"Q_?t(?![a-z])")
_DENSITY = re.compile(r"(?i)((bulk|total|wet)[ _]?)?(density|rho|ρ)")
_LOCATION = re.compile(
    r"(exploratory|exploration|investigation|test|trial|drill)?"
    r"(loca(tion)?|bore(hole)?|boring|bh|hole|pit|sounding|sondierung|sondering|cptu?)"
    r"(id|identifier|name|no|nr|number|ref|reference)?|pointid|exploration(id|no)?"
)
_LABEL = re.compile(r"(test|point|site|station|profile|file)?(id|name|no|nr|number|ref)?")
_SEPARATE_TESTS = re.compile(r"(push|stroke|sample|specimen|method)(id|no|number|type|reference)?")


class HeadingFit(NamedTuple):
    """What a heading may stand for, how well it fits (lower is better), and the unit it states."""

    key: str
    rank: int
    unit: str | None


def _compact(heading: str) -> str:
    """A heading's letters and digits, in lower case."""
    plain = unicodedata.normalize("NFKC", heading[:200]).lower()
    return "".join(re.findall(r"[^\W_]+|%", plain))


def names_locations(heading: str) -> bool:
    """Whether a heading such as "Borehole" surely names locations."""
    return bool(_LOCATION.fullmatch(_compact(heading)))


def may_name_locations(heading: str) -> bool:
    """Whether a heading such as "Test" or "ID" may name locations, or else single rows."""
    return bool(heading and _LABEL.fullmatch(_compact(heading)))


def names_separate_tests(heading: str) -> bool:
    """Whether a column shows that the rows are samples or pushes, which come in any order."""
    return bool(_SEPARATE_TESTS.fullmatch(_compact(heading)))


def without_datum(text: str) -> str:
    """A heading or a unit with "m" for "m bgl" and the like."""
    return _DATUM.sub(r"\1", text)


def converts(unit: str | None, target: str) -> bool:
    """Whether a unit is stated, and is of the kind of `target`."""
    try:
        stated_factor(without_datum(unit or ""), target, "")
    except CaseError:
        return False
    return True


def _blows(heading: str, unit_below: str) -> HeadingFit | None:
    """The fit of a heading to N or N60. (N1)60, N′ and the blows of a shorter drive fit neither."""
    if _PRIME.search(heading) or not re.fullmatch(f"n|{_PER_DRIVE}", _compact(unit_below)):
        return None
    for key, rank, pattern in _BLOW_HEADINGS:
        if pattern.fullmatch(_compact(heading)):
            return HeadingFit(key, rank, None)
    return None


def is_normalised(heading: str, unit: str | None) -> bool:
    """Whether a heading that reads as qt is Robertson's Qt, which has no unit."""
    return bool(_NORMALISED.match(heading.strip("# "))) and not converts(unit, "kPa")


def _is_other_quantity(heading: str, key: str, unit: str | None) -> bool:
    """Whether a heading only looks like `key`, once its letter case and its primes are dropped."""
    if key == "unit_weight":
        return bool(_PRIME.search(heading))  # the submerged weight
    if key not in CONE:
        return False
    is_ratio = unit is not None and converts(unit.strip("()[] "), "")
    return is_ratio or (key == "qt" and is_normalised(heading, unit))


def _plain_fit(heading: str, unit_below: str, units: Mapping[str, str]) -> HeadingFit | None:
    """The best fit of a heading to a depth, a thickness or a quantity other than blow counts."""
    wanted = {"depth": "m", "thickness": "m", **units}
    fits = []
    for key in wanted.keys() - BLOWS:
        name = heading
        if key == "cohesion":  # a bare c may as well be su
            name = re.sub(rf"(?i)(?<![a-z])c ?{_PRIME.pattern}", "c_eff ", heading)
        if key == "unit_weight":
            name = _DENSITY.sub("unit weight", heading)
        found = match(name, key, wanted)
        if not found:
            continue
        rank, unit = found
        stated = unit or unit_below or None
        is_density = key == "unit_weight" and name != heading
        if is_density:
            rank = LOOSE
            if not converts(stated, "kN/m3"):
                continue
        if not _is_other_quantity(heading, key, stated):
            fits.append(HeadingFit(key, rank, unit))
    return min(fits, key=lambda fit: (fit.rank, fit.key), default=None)


def _end_fit(heading: str, unit_below: str, units: Mapping[str, str]) -> HeadingFit | None:
    """The fit of a heading to the depth of a stratum's top or bottom, or to a property there."""
    spaced = re.sub("(?<=[a-z])(?=To|[A-Z][a-z]{2})", " ", heading)
    for end, word in _ENDS.items():
        rest, count = word.subn(" ", spaced, count=1)
        if not count:
            continue
        rest = re.sub(r"[\s_]+", " ", _STRATUM.sub(" ", rest)).strip()
        rest = re.sub(r"(?i)\b(at|of)\b", "", rest).strip()
        fit = _plain_fit(rest, unit_below, units) or _plain_fit(f"depth {rest}", unit_below, {})
        if fit and fit.key != "thickness":
            return fit._replace(key=end if fit.key == "depth" else f"{fit.key} {end}")
    return None


def meaning(heading: str, unit_below: str, units: Mapping[str, str]) -> HeadingFit | None:
    """What a heading stands for, among `DEPTHS` and the keys of `units`.

    `unit_below` is its cell in a row of units, or "".
    """
    heading = without_datum(heading[:200])
    blows = _blows(heading, unit_below)
    if blows and blows.key in units:
        return blows
    if "thickness" in heading.lower():
        heading = _STRATUM.sub("", heading)
    return _plain_fit(heading, unit_below, units) or _end_fit(heading, unit_below, units)
