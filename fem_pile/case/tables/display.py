"""How a table of a case shows itself in Python: its `repr`, and its page in `help`."""

import ast
import inspect
import textwrap
from collections.abc import Iterator
from itertools import pairwise
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

_LINE_WIDTH = 100
_MAX_CHARACTERS = 1500  # of a repr, which then fits a screen
_MAX_TEXT = 60  # characters of one string in a repr
# How many entries of each list a repr shows: the first of these with which it fits.
_ENTRIES_SHOWN = (6, 3, 2, 0)


def _given(table: Any) -> dict[str, Any]:
    """The keys of a `Table` that were given, without defaults and without what was derived."""
    given = table.model_fields_set - table.derived().keys()
    return {key: value for key, value in table if key in given and value is not None}


def _arguments(table: BaseModel, max_entries: int) -> list[str]:
    return [f"{key}={_abridged(value, max_entries)}" for key, value in _given(table).items()]


def _abridged_list(values: tuple[Any, ...], max_entries: int) -> str:
    if len(values) <= max_entries:
        entries = [_abridged(value, max_entries) for value in values]
    elif max_entries == 0:
        entries = [f"<{len(values)} in all>"]
    else:
        entries = [_abridged(value, max_entries) for value in values[: max_entries - 1]]
        entries.append(f"<{len(values) - max_entries} more>")
        entries.append(_abridged(values[-1], max_entries))
    return f"[{', '.join(entries)}]"


def _abridged(value: Any, max_entries: int) -> str:
    if isinstance(value, BaseModel):
        return f"{type(value).__name__}({', '.join(_arguments(value, max_entries))})"
    if isinstance(value, tuple):
        return _abridged_list(value, max_entries)
    if isinstance(value, str) and len(value) > _MAX_TEXT:
        return repr(f"{value[:_MAX_TEXT]}...")
    return repr(value)


def short_repr(table: BaseModel) -> str:
    """A table as the call that makes it, with long lists abridged until it fits a screen."""
    for max_entries in _ENTRIES_SHOWN:
        arguments = _arguments(table, max_entries)
        if sum(map(len, arguments)) <= _MAX_CHARACTERS:
            break
    name = type(table).__name__
    one_line = f"{name}({', '.join(arguments)})"
    has_tables = any(isinstance(value, BaseModel) for value in _given(table).values())
    if len(one_line) <= _LINE_WIDTH or not has_tables:
        return one_line
    lines = [f"    {argument}," for argument in arguments]
    return "\n".join([f"{name}(", *lines, ")"])


def _docstrings_of_keys(table: type) -> dict[str, str]:
    """Those of the keys that this very class declares; none if its source is not at hand."""
    try:
        source = textwrap.dedent(inspect.getsource(table))
    except (OSError, TypeError):
        return {}
    (definition,) = ast.parse(source).body
    assert isinstance(definition, ast.ClassDef)
    found = {}
    for statements in pairwise(definition.body):
        match statements:
            case ast.AnnAssign(ast.Name(key)), ast.Expr(ast.Constant(str(text))):
                found[key] = " ".join(text.split())
    return found


def meanings(table: type[BaseModel]) -> dict[str, str]:
    """The docstring under each key. Pydantic could read them, but would at every start."""
    found: dict[str, str] = {}
    for base in reversed(table.__mro__):
        if getattr(base, "model_fields", None):
            found |= _docstrings_of_keys(base)
    return found


def _parts(annotation: Any) -> Iterator[Any]:
    """A type, and every type and annotation within it."""
    yield annotation
    inner = annotation.metadata if isinstance(annotation, FieldInfo) else get_args(annotation)
    for part in inner:
        yield from _parts(part)


def _facts(field: FieldInfo) -> list[str]:
    """What a key's type says of it: its unit, its choices or its table, and its default."""
    facts = []
    for part in [*_parts(field.annotation), *field.metadata]:
        unit = getattr(getattr(part, "func", None), "keywords", {}).get("unit")
        if unit:
            facts.append(f"in {unit}")
        elif get_origin(part) is Literal:
            facts.append(" or ".join(map(repr, get_args(part))))
        elif part is bool:
            facts.append("True or False")
        elif get_origin(part) is tuple and ... in get_args(part):
            facts.append("a list")
        elif inspect.isclass(part) and hasattr(part, "model_fields"):
            facts.append(f"{part.__name__} or dict")
    if field.is_required():
        facts.append("required")
    elif field.default_factory is None and field.default not in (None, (), ""):
        facts.append(f"default {field.default!r}")
    return list(dict.fromkeys(facts))


def summary(table: type) -> str:
    """A table's docstring as it is written, without the list of its keys."""
    return inspect.cleandoc(vars(table).get("__doc__") or "")


def help_text(table: type[BaseModel]) -> str:
    """A table's docstring, followed by each key with its unit and its meaning."""
    if not table.model_fields:
        return summary(table)
    about = meanings(table)
    lines = [summary(table), "", "Keys", "----"]
    for key, field in table.model_fields.items():
        facts = "; ".join(_facts(field))
        lines += textwrap.wrap(f"{key} : {facts}" if facts else key, 90, subsequent_indent="  ")
        lines += textwrap.wrap(
            about.get(key, ""), 90, initial_indent="    ", subsequent_indent="    "
        )
    return "\n".join(lines)


def signature(table: type[BaseModel]) -> inspect.Signature:
    """A table's keys as keyword arguments, without their long annotations."""
    parameters = []
    for key, field in table.model_fields.items():
        default = field.get_default(call_default_factory=True)
        if field.is_required():
            default = inspect.Parameter.empty
        parameters.append(inspect.Parameter(key, inspect.Parameter.KEYWORD_ONLY, default=default))
    return inspect.Signature(parameters)
