"""A cone test in the XML of the Dutch register of the subsurface (BRO)."""

from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np

from fem_pile.arrays import Array
from fem_pile.errors import CaseError
from fem_pile.inputs.cone_files import ConeColumn, cone_sounding, true_depth
from fem_pile.inputs.readings import Sounding
from fem_pile.inputs.sheets import MAX_ROWS

MAX_TAGS = 200_000
_VOID = -999999.0
_MPA = 1000.0  # kPa; the register fixes its units
_QUANTITIES = {
    "coneResistance": "qc",
    "correctedConeResistance": "qt",
    "localFriction": "fs",
    "porePressureU2": "u2",
}


def _parse(path: Path, text: str) -> Element:
    if "<!DOCTYPE" in text or "<!ENTITY" in text:
        raise CaseError(f"{path} declares a DOCTYPE or entities, which are not read; remove them")
    if text.count("<") > MAX_TAGS:
        raise CaseError(f"{path} has more than the limit of {MAX_TAGS} XML tags")
    try:
        return ElementTree.fromstring(text.lstrip())
    except (ElementTree.ParseError, ValueError) as error:
        raise CaseError(f"{path} is not valid XML: {error}") from None


def _choose(path: Path, root: Element, location: str | None) -> tuple[str, Element]:
    """The name of the test and its survey."""
    surveys = {}
    for number, test in enumerate(root.iterfind(".//{*}conePenetrometerSurvey/.."), 1):
        name = (test.findtext("{*}broId") or "").strip() or str(number)
        surveys[name] = test.findall("{*}conePenetrometerSurvey")[0]
    if not surveys:
        raise CaseError(f"{path} is XML, but no cone test of the Dutch register (BRO)")
    if location is None and len(surveys) == 1:
        return path.name, next(iter(surveys.values()))
    if location not in surveys:
        problem = "several locations" if location is None else f"no readings at {location!r}"
        choices = ", ".join(repr(name[:60]) for name in list(surveys)[:30])
        raise CaseError(f"{path} has {problem}; set location to one of {choices}")
    return f"{path.name}, {location}", surveys[location]


def _number(path: Path, survey: Element, tag: str) -> float | None:
    text = (survey.findtext(f".//{{*}}{tag}") or "").strip()
    try:
        return float(text) if text else None
    except ValueError:
        raise CaseError(f"{path}: {tag} = {text[:60]!r}: expected a number") from None


def _columns(path: Path, survey: Element) -> dict[str, Array]:
    """The columns that are read. Each record has a value for every parameter, measured or not."""
    parameters = survey.findall("{*}parameters/*")
    result = survey.find("{*}conePenetrationTest/{*}cptResult")
    values = "" if result is None else (result.findtext("{*}values") or "").strip()
    if result is None or not values or not parameters:
        raise CaseError(f"{path} has no readings: its cone test lacks values or parameters")
    encoding = result.find(".//{*}TextEncoding")
    marks = {} if encoding is None else encoding.attrib
    between_records = marks.get("blockSeparator") or ";"
    if values.count(between_records) > MAX_ROWS:
        raise CaseError(f"{path} has more than the limit of {MAX_ROWS} rows; thin it out")
    read = {}
    for index, parameter in enumerate(parameters):
        name = parameter.tag.rpartition("}")[2]
        measured = (parameter.text or "").strip().lower() != "nee"
        if measured and name in ("penetrationLength", "depth", *_QUANTITIES):
            read[name] = index
    rows = []
    records = (record for record in values.split(between_records) if record.strip())
    for number, record in enumerate(records, 1):
        cells = record.split(marks.get("tokenSeparator") or ",")
        try:
            if len(cells) != len(parameters):
                raise ValueError
            rows.append([float(cells[index].replace(",", ".")) for index in read.values()])
        except ValueError:
            problem = f"expected {len(parameters)} numbers, not {record.strip()[:60]!r}"
            raise CaseError(f"{path}, record {number}: {problem}") from None
    table = np.array(rows).reshape(len(rows), len(read))
    return dict(zip(read, np.where(table == _VOID, np.nan, table).T, strict=True))


def read_bro(path: Path, text: str, location: str | None) -> Sounding:
    """Read a cone test: its qc, qt, fs and u2, in kPa. The records' numbers stand for lines."""
    name, survey = _choose(path, _parse(path, text), location)
    columns = _columns(path, survey)
    depths = [columns[key] for key in ("penetrationLength", "depth") if key in columns]
    if not depths:
        raise CaseError(f"{path} has neither penetrationLength nor depth among its parameters")
    measured = {
        key: ConeColumn(columns[tag], _MPA) for tag, key in _QUANTITIES.items() if tag in columns
    }
    return cone_sounding(
        name,
        true_depth(depths[0], depths[-1]),
        measured,
        list(range(1, len(depths[0]) + 1)),
        _number(path, survey, "predrilledDepth"),
        _number(path, survey, "coneSurfaceQuotient"),
    )
