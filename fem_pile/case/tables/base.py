"""What every table of a case shares: immutability, units, and errors that name the field."""

import difflib
import numbers
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, get_origin

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    model_validator,
)
from pydantic._internal._model_construction import ModelMetaclass

from fem_pile.arrays import Array
from fem_pile.errors import CaseError
from fem_pile.inputs.units import convert

LARGEST = 1e30  # keeps products of inputs finite


def number(value: Any, unit: str) -> float:
    """A finite float in `unit`, from a number, a string with a unit or a pint quantity."""
    if hasattr(value, "magnitude") and hasattr(value, "units"):
        value = f"{float(value.magnitude)!r} {value.units:~C}"
    if isinstance(value, str):
        value = convert(value, unit)
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise ValueError(f"expected a number{f' in {unit}' if unit else ''}")
    if not -LARGEST < value < LARGEST:  # type: ignore[operator]
        raise ValueError("give a finite number")
    return float(value)


def measured(unit: str) -> BeforeValidator:
    """Annotation of a float that is stored in `unit` and may be typed with any like unit."""
    return BeforeValidator(partial(number, unit=unit), json_schema_input_type=float | str)


def listed(value: Any) -> Any:
    """An array as a list; anything else, a pint quantity included, as it is."""
    return value.tolist() if hasattr(value, "tolist") and not hasattr(value, "units") else value


def top_down(pairs: Any) -> Any:
    """Pairs that each start with a depth, which must increase."""
    if any(above[0] >= below[0] for above, below in pairwise(pairs)):
        raise ValueError("list the depths in increasing order")
    return pairs


def varying(unit: str, check: Callable[[float], object] | None = None) -> BeforeValidator:
    """Annotation of a non-negative property given as one value or as [top, bottom].

    `check` raises ValueError for any other value that the property cannot have.
    """

    def read(value: Any, *, unit: str) -> float | tuple[float, ...]:
        value = listed(value)
        pair = isinstance(value, list | tuple)
        if pair and len(value) != 2:
            raise ValueError("give one value, or two as [top, bottom]")
        values = tuple(number(item, unit) for item in (value if pair else [value]))
        if min(values) < 0:
            raise ValueError("must not be negative")
        for item in values if check else ():
            check(item)  # type: ignore[misc]
        return values if pair else values[0]

    return BeforeValidator(
        partial(read, unit=unit), json_schema_input_type=float | str | list[float | str]
    )


def _word(value: Any) -> Any:
    if isinstance(value, str):
        return value.strip().lower().replace("-", "_").replace(" ", "_")
    return value


def _count(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("expected a whole number")
    return value


Word = BeforeValidator(_word)  # a choice, in any letter case
Count = Annotated[int, BeforeValidator(_count)]
Number = Annotated[float, measured("")]
Length = Annotated[float, measured("m")]
Size = Annotated[float, Field(gt=0), measured("m")]
Depth = Annotated[float, Field(ge=0), measured("m")]
Angle = Annotated[float, measured("deg")]
Force = Annotated[float, measured("kN")]
Moment = Annotated[float, measured("kN.m")]
Stress = Annotated[float, Field(ge=0), measured("kPa")]
Modulus = Annotated[float, Field(gt=0), measured("kPa")]
UnitWeight = Annotated[float, Field(ge=0), measured("kN/m3")]
BendingStiffness = Annotated[float, Field(gt=0), measured("kN.m2")]
AxialStiffness = Annotated[float, Field(gt=0), measured("kN")]
StressProfile = Annotated[float | tuple[float, float], varying("kPa")]


class Invalid(ValueError):
    """Raised by a table's own check, to blame one of its keys."""

    def __init__(self, key: str, value: Any, problem: str) -> None:
        super().__init__(problem)
        self.key, self.value = key, value


def columns_of(file: Any, units: Mapping[str, str]) -> dict[str, Array]:
    """The columns of the table that a ``file`` key names."""
    from fem_pile.inputs.tables import read_table

    if not isinstance(file, str | Path):
        *first, last = units
        problem = f"expected the name of a table with columns {', '.join(first)} and {last}"
        raise Invalid("file", file, problem)
    try:
        return read_table(Path(file), units)
    except CaseError as error:
        raise Invalid("file", None, str(error)) from None


_PROBLEMS = {
    "missing": "is missing; add it",
    "greater_than": "must be greater than {gt:g}",
    "greater_than_equal": "must be at least {ge:g}",
    "less_than": "must be less than {lt:g}",
    "less_than_equal": "must be at most {le:g}",
    "literal_error": "choose {expected}",
    "too_long": "has {actual_length} entries; the limit is {max_length}",
    "too_short": "has {actual_length} entries; give at least {min_length}",
    "tuple_type": "expected a list",
    "model_type": "expected a table of keys and values",
}


def first_finding(found: ValidationError, root: str = "") -> str:
    """The first of pydantic's findings as one message. Entries of lists count from 1."""
    error = found.errors()[0]
    path, value = root, error["input"]
    for part in error["loc"]:
        path += f"[{part + 1}]" if isinstance(part, int) else f".{part}"
    context = error.get("ctx", {})
    cause = context.get("error")
    if isinstance(cause, Invalid):
        path, value = f"{path}.{cause.key}", cause.value
    if cause is not None:
        problem = str(cause)
    elif error["type"] == "tuple_type" and isinstance(value, Mapping):
        problem = f"expected a list; in a case file, start each entry with [[{path.lstrip('.')}]]"
    elif error["type"] == "model_type" and isinstance(value, list) and len(error["loc"]) == 1:
        problem = f"expected one table; in a case file, start it with [{path.lstrip('.')}]"
    elif error["type"] in _PROBLEMS:
        problem = _PROBLEMS[error["type"]].format(**context)
    else:
        problem = error["msg"][0].lower() + error["msg"][1:]
    path = path.lstrip(".") or "case"
    if value is None or isinstance(value, Mapping | BaseModel):
        return f"{path}{' ' if problem.startswith('is ') else ': '}{problem}"
    shown = repr(list(value) if isinstance(value, tuple) else value)
    return f"{path} = {shown if len(shown) < 80 else shown[:76] + ' ...'}: {problem}"


class _TableType(ModelMetaclass):
    # Unlike __init__, this is bypassed for nested tables, so an error keeps its whole path.
    def __call__(cls, *args: Any, **values: Any) -> Any:
        if args:
            raise CaseError(f"{cls.__name__} takes its values by name, as key=value")
        try:
            return super().__call__(**values)
        except ValidationError as error:
            root = "" if cls.__name__ == "Case" else cls.__name__.lower()
            raise CaseError(first_finding(error, root)) from None


class Table(BaseModel, metaclass=_TableType):
    """An immutable table of a case. Keys match in any letter case; unknown keys are refused."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        defer_build=True,
        use_attribute_docstrings=False,
        coerce_numbers_to_str=True,  # a layer may be named 1
    )
    synonyms: ClassVar[dict[str, str]] = {}
    hints: ClassVar[dict[str, str]] = {}  # advice for keys that other programs have

    if TYPE_CHECKING:  # an argument need not have the stored type: "400 mm" and a list serve too

        def __init__(self, **values: Any) -> None: ...

    def derived(self) -> Mapping[str, Iterable[str]]:
        """The keys that were filled in from others, each with those others.

        They are keys of this table, or of the case if they start with a dot.
        """
        return {}

    @classmethod
    def key(cls, typed: str) -> str | None:
        """The field that a typed key means, if any."""
        if typed in cls.model_fields:
            return typed
        known = {name.lower(): name for name in cls.model_fields} | cls.synonyms
        return known.get(_word(typed))

    @classmethod
    def _advice(cls, typed: str) -> str:
        """What to write in place of an unknown key."""
        if _word(typed) == "title":
            return "the title goes at the top of the case file, above every table"
        if _word(typed) in cls.hints:
            return cls.hints[_word(typed)]
        names = {name.lower(): name for name in cls.model_fields}
        if close := difflib.get_close_matches(typed.lower(), names, n=1):
            return f"did you mean {names[close[0]]!r}?"
        return f"the keys are {', '.join(cls.model_fields)}"

    @model_validator(mode="before")
    @classmethod
    def _match_keys(cls, data: Any) -> Any:
        if not isinstance(data, Mapping):
            return data
        matched: dict[str, Any] = {}
        for typed, value in data.items():
            name = cls.key(str(typed))
            if name is None:
                raise Invalid(str(typed), value, f"unknown key; {cls._advice(str(typed))}")
            if name in matched:
                raise Invalid(str(typed), value, f"{name!r} is given twice; remove one")
            if isinstance(value, Table) and get_origin(cls.model_fields[name].annotation) is tuple:
                raise Invalid(name, value, f"expected a list; write [{type(value).__name__}(...)]")
            matched[name] = value
        return matched
