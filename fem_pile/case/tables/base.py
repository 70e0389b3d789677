"""What every table of a case shares: immutability, units, and errors that name the field."""

import difflib
import inspect
import numbers
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Self, get_origin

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
from fem_pile.case.tables import display
from fem_pile.errors import CaseError
from fem_pile.inputs.units import convert

MAX_MAGNITUDE = 1e30  # keeps products of inputs finite
_MAX_SHOWN = 76  # characters of a value in a message


def number(value: Any, unit: str) -> float:
    """A finite float in `unit`, from a number, a string with a unit or a pint quantity."""
    if hasattr(value, "magnitude") and hasattr(value, "units"):
        value = f"{float(value.magnitude)!r} {value.units:~C}"
    if isinstance(value, str):
        value = convert(value, unit)
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise ValueError(f"expected a number in {unit}" if unit else "expected a number")
    if not -MAX_MAGNITUDE < value < MAX_MAGNITUDE:  # type: ignore[operator]
        raise ValueError("give a finite number")
    return float(value)


def measured(unit: str) -> BeforeValidator:
    """Annotation of a float that is stored in `unit` and may be typed with any like unit."""
    return BeforeValidator(partial(number, unit=unit), json_schema_input_type=float | str)


def rotational_stiffness(value: Any) -> float:
    """A stiffness in kNm/rad. A typed unit without an angle is taken as per radian."""
    names_angle = isinstance(value, str) and ("rad" in value.lower() or "deg" in value.lower())
    is_pint_quantity = hasattr(value, "units")
    return number(value, "kN.m/rad" if names_angle or is_pint_quantity else "kN.m")


def listed(value: Any) -> Any:
    """An array as a list; anything else, a pint quantity included, as it is."""
    return value.tolist() if hasattr(value, "tolist") and not hasattr(value, "units") else value


def top_down(pairs: Any) -> Any:
    """Refuse a list of pairs unless the depths with which they start increase."""
    if any(above[0] >= below[0] for above, below in pairwise(pairs)):
        raise ValueError("list the depths in increasing order")
    return pairs


def varying(unit: str, check: Callable[[float], object] | None = None) -> BeforeValidator:
    """Annotation of a non-negative property given as one value or as [top, bottom].

    `check` raises ValueError for any other value that the property cannot have.
    """

    def read(value: Any, *, unit: str) -> float | tuple[float, ...]:
        value = listed(value)
        is_pair = isinstance(value, list | tuple)
        if is_pair and len(value) != 2:
            raise ValueError("give one value, or two as [top, bottom]")
        values = tuple(number(item, unit) for item in (value if is_pair else [value]))
        if min(values) < 0:
            raise ValueError("must not be negative")
        if check:
            for item in values:
                check(item)
        return values if is_pair else values[0]

    return BeforeValidator(
        partial(read, unit=unit), json_schema_input_type=float | str | list[float | str]
    )


def _word(value: Any) -> Any:
    """A key or a choice in lower case, with underscores between its words."""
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
    """Raised by a table's check, to blame one of its keys.

    A `key` that starts with a dot counts from the top of the case, and not from the table.
    """

    def __init__(self, key: str, value: Any, problem: str) -> None:
        super().__init__(problem)
        self.key = key
        self.value = value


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


def _problem(error: Mapping[str, Any], path: str) -> str:
    """One of pydantic's findings at the key `path`, in our words."""
    context = error.get("ctx", {})
    kind = error["type"]
    if context.get("error") is not None:
        return str(context["error"])
    if kind == "tuple_type" and isinstance(error["input"], Mapping):
        return f"expected a list; in a case file, start each entry with [[{path}]]"
    if kind == "model_type" and isinstance(error["input"], list) and len(error["loc"]) == 1:
        return f"expected one table; in a case file, start it with [{path}]"
    if kind in _PROBLEMS:
        return _PROBLEMS[kind].format(**context)
    message: str = error["msg"]
    return message[0].lower() + message[1:]


def first_finding(found: ValidationError, root: str = "") -> str:
    """The first of pydantic's findings as one message. Entries of lists count from 1."""
    error = found.errors()[0]
    value = error["input"]
    path = root
    for part in error["loc"]:
        path += f"[{part + 1}]" if isinstance(part, int) else f".{part}"
    cause = error.get("ctx", {}).get("error")
    if isinstance(cause, Invalid):
        value = cause.value
        path = cause.key if cause.key.startswith(".") else f"{path}.{cause.key}"
    path = path.lstrip(".") or "case"

    problem = _problem(error, path)
    if value is None or isinstance(value, Mapping | BaseModel):
        return f"{path} {problem}" if problem.startswith("is ") else f"{path}: {problem}"
    shown = repr(list(value) if isinstance(value, tuple) else value)
    if len(shown) >= _MAX_SHOWN + len(" ..."):
        shown = f"{shown[:_MAX_SHOWN]} ..."
    return f"{path} = {shown}: {problem}"


class _TableType(ModelMetaclass):
    """The class of the tables' classes. It words their errors, and makes their page in `help`."""

    # Unlike __init__, this is bypassed for nested tables, so an error keeps its whole path.
    def __call__(cls: Any, *args: Any, **values: Any) -> Any:
        if args:
            raise CaseError(f"{cls.__name__} takes its values by name, as key=value")
        try:
            if cls.__pydantic_custom_init__:  # a user's subclass
                return super().__call__(**values)
            # Unlike __init__, this lets a validator return a new table that is more complete.
            return cls.model_validate(values)
        except ValidationError as error:
            root = "" if cls.__name__ == "Case" else cls.__name__.lower()
            raise CaseError(first_finding(error, root)) from None

    def __dir__(cls) -> list[str]:
        """Our public members only, so that `help` does not list all of pydantic's."""
        return [name for name in super().__dir__() if _is_ours(name)]

    @property
    def __doc__(cls: Any) -> str:  # type: ignore[override]
        """It is made only when it is asked for, because it reads the class's source."""
        return display.help_text(cls)

    @property
    def __signature__(cls: Any) -> inspect.Signature:
        return display.signature(cls)

    @__signature__.setter
    def __signature__(cls, signature: object) -> None:
        """Ignore pydantic's signature, whose annotations fill a screen."""


def _is_ours(member: str) -> bool:
    return not member.startswith(("_", "model_")) and member not in vars(BaseModel)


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

    def __repr__(self) -> str:
        return display.short_repr(self)

    __str__ = __repr__

    def _replaced(self, values: Mapping[str, Any]) -> Self:
        """A new table with other values. They are not checked, and do not count as given."""
        table = self.model_copy(update=values)
        table.model_fields_set.intersection_update(self.model_fields_set)
        return table

    def derived(self) -> Mapping[str, Iterable[str]]:
        """The keys that were filled in from others, each with those others.

        They are keys of this table, or of the case if they start with a dot.
        """
        return {}

    @classmethod
    def key(cls, typed: str) -> str | None:
        """The field that a typed key means, if any."""
        fields = cls.model_fields
        if typed in fields:
            return typed
        known = {name.lower(): name for name in fields} | cls.synonyms
        return known.get(_word(typed))

    @classmethod
    def _advice(cls, typed: str) -> str:
        """What to write in place of an unknown key."""
        if _word(typed) == "title":
            return "the title goes at the top of the case file, above every table"
        if _word(typed) in cls.hints:
            return cls.hints[_word(typed)]
        names = {name.lower(): name for name in cls.model_fields}
        close = difflib.get_close_matches(typed.lower(), names, n=1)
        if close:
            return f"did you mean {names[close[0]]!r}?"
        return f"the keys are {', '.join(cls.model_fields)}"

    @model_validator(mode="before")
    @classmethod
    def _match_keys(cls, data: Any) -> Any:
        if not isinstance(data, Mapping):
            return data
        return cls._by_key(data)

    @classmethod
    def _by_key(cls, data: Mapping[Any, Any]) -> dict[str, Any]:
        """Typed values under the proper names of their keys. An unknown key is refused."""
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
