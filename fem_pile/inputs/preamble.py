"""What the lines above a soil table say of the instrument."""

import re

from fem_pile.inputs.soil_tables import SoilTable

_VALUE = r"[\s:=,;(\[\])%-]*(?P<value>\d*[.,]\d+|\d+)(?![\d.])"
_AREA_RATIO = re.compile(
    r"(?i)(?<![a-z])(?P<part>(sleeve|friction) (end |net )?)?"
    r"((area[ _]?(ratio|quotient|factor)|(a|alpha)[ _-]?(ratio|factor))"
    rf"( of (the )?(cone|tip))?( ?\(?a\)?)?|^(cone )?a(?= ?[:=] ?0?[.,])){_VALUE}"
)
_ENERGY_RATIO = re.compile(
    r"(?i)(?<![a-z])(energy[ _](transfer[ _])?ratio|hammer[ _]efficiency|etr|^er)"
    rf"( ?\(?et?r\)?)?{_VALUE}"
)


def _stated(table: SoilTable, pattern: re.Pattern[str]) -> float | None:
    """The first number that the pattern finds, unless that is 0 or is of the friction sleeve."""
    for _, cells in table.preamble:
        line = " ".join(map(str, cells)).strip("# ")[:200]
        for found in pattern.finditer(line):
            if not found.groupdict().get("part"):
                return float(found["value"].replace(",", ".")) or None
    return None


def area_ratio(table: SoilTable) -> float | None:
    """The cone's net area ratio, as a fraction or in per cent."""
    return _stated(table, _AREA_RATIO)


def energy_ratio(table: SoilTable) -> float | None:
    """The hammer's energy ratio, as a fraction or in per cent."""
    return _stated(table, _ENERGY_RATIO)
