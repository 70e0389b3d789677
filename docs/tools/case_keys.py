"""Every key of a case: its kind, unit, limits and default from its type, and its docstring."""

from collections.abc import Iterator
from typing import Annotated, Any, Literal, get_args, get_origin

from pydantic.fields import FieldInfo

from docs.tools.markdown import docstring, names, table
from fem_pile import Case
from fem_pile.case.tables.base import Table
from fem_pile.case.tables.display import meanings

_INTRODUCTION = """\
# Case keys

A number is in the unit shown, or is [a string with its own unit](../input-files.md#units). A *pair*
is `[top, bottom]`, linear through the layer. A default that depends on other keys is under
*Meaning*. A method asks for any other key that it needs. [The case file](../case-file.md) shows how
the tables fit together."""
_BOUNDS = {"gt": ">", "ge": "≥", "lt": "<", "le": "≤"}
_KINDS = {float: "number", int: "whole number", bool: "true or false", str: "text", Any: "function"}


def _is_table(kind: Any) -> bool:
    return isinstance(kind, type) and issubclass(kind, Table)


def _parts(kind: Any) -> Iterator[Any]:
    """A type, and every type and annotation within it."""
    yield kind
    for part in kind.metadata if isinstance(kind, FieldInfo) else get_args(kind):
        yield from _parts(part)


def tables(kind: type[Table] = Case, path: str = "") -> dict[type[Table], str]:
    """The heading of each table, at its shallowest place in a case file."""
    found: dict[type[Table], str] = {}
    for key, field in kind.model_fields.items():
        parts = list(_parts(field.annotation))
        for own in filter(_is_table, parts):
            many = any(get_origin(part) is tuple for part in parts)
            heading = f"[[{path}{key}]]" if many else f"[{path}{key}]"
            for each, place in ({own: heading} | tables(own, f"{path}{key}.")).items():
                if each not in found or place.count(".") < found[each].count("."):
                    found.pop(each, None)
                    found[each] = place
    return found


def _kinds(kind: Any, headings: dict[type[Table], str]) -> list[str]:
    origin, arguments = get_origin(kind), get_args(kind)
    if _is_table(kind):
        anchor = headings[kind].strip("[]").replace(".", "")
        return [f"[`{headings[kind]}`](#{anchor})"]
    if origin is Literal:
        return [names(arguments)]
    if origin is Annotated:
        return _kinds(arguments[0], headings)
    if origin is tuple and _is_table(arguments[0]):
        return _kinds(arguments[0], headings)
    if origin is tuple:
        return ["list" if ... in arguments else "pair"]
    if arguments:
        return [each for part in arguments for each in _kinds(part, headings)]
    return [] if kind is type(None) else [_KINDS[kind]]


def _row(key: str, field: FieldInfo, headings: dict[type[Table], str]) -> list[str]:
    parts = [*_parts(field.annotation), *field.metadata]
    units = [getattr(getattr(part, "func", None), "keywords", {}).get("unit") for part in parts]
    value = " or ".join(_kinds(field.annotation, headings))
    if value in ("number", "whole number"):
        limits = {
            bound[0]: f"{sign} {getattr(part, bound):g}"
            for bound, sign in _BOUNDS.items()
            for part in parts
            if hasattr(part, bound)
        }
        value = f"{value} {', '.join(limits.values())}".strip()
    return [f"`{key}`", value, ", ".join(dict.fromkeys(filter(None, units))), _default(field)]


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    match field.default:
        case bool(value):
            return f"`{value}`".lower()
        case int(value) | float(value):
            return f"{value:g}"
        case str(value) if value:
            return f"`{value}`"
        case tuple(values) if values:
            return f"`{list(values)}`"
    return ""


def paragraphs() -> Iterator[str]:
    yield _INTRODUCTION
    headings = tables()
    for kind in (Case, *headings):
        yield "## The top level" if kind is Case else f"## `{headings[kind]}`"
        if kind is not Case:
            yield docstring(kind)
        about, fields = meanings(kind), kind.model_fields
        rows = [[*_row(key, field, headings), about.get(key, "")] for key, field in fields.items()]
        yield table(["Key", "Value", "Unit", "Default", "Meaning"], rows)
        if kind.synonyms:
            others = (f"`{other}` for `{key}`" for other, key in kind.synonyms.items())
            yield f"Also accepted: {', '.join(others)}."
