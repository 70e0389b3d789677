"""Dotted keys, and the step from those that a method reads to those that are unused."""

from collections.abc import Iterator

from fem_pile.case import Case
from fem_pile.case.tables.base import Table

_LABELS = ("title", "name", "notes")  # they are for the reader, not for a method


def keys_in(table: str, names: str) -> set[str]:
    """The dotted keys of some names in one table.

    Examples
    --------
    >>> sorted(keys_in("layer.2", "E nu"))
    ['layer.2.E', 'layer.2.nu']
    """
    return {f"{table}.{name}" for name in names.split()}


def _inner_tables(name: str, value: object) -> dict[str, Table]:
    """The tables in the value of one key, by their names. Those in a list count from 1."""
    if value is None:  # most values are, and pydantic's `isinstance` is slow
        return {}
    if isinstance(value, Table):
        return {name: value}
    if isinstance(value, tuple) and value and isinstance(value[0], Table):
        return {f"{name}.{number}": entry for number, entry in enumerate(value, 1)}
    return {}


def tables_under(table: Table, prefix: str = "") -> Iterator[tuple[str, Table]]:
    """A table and every table inside it, each with the start of its keys, such as ``layer.1.``."""
    yield prefix, table
    for name, value in table:
        for inner_name, inner in _inner_tables(name, value).items():
            yield from tables_under(inner, f"{prefix}{inner_name}.")


def every_key(path: str, table: Table) -> set[str]:
    """All the keys of the table at `path`, and of the tables inside it."""
    keys = set()
    for prefix, inner in tables_under(table, f"{path}."):
        keys |= {prefix + name for name in type(inner).model_fields}
    return keys


def given_keys(case: Case) -> list[str]:
    """The keys to which the case gives a value, other than its labels."""
    keys = []
    for prefix, table in tables_under(case):
        for name, value in table:
            if name not in table.model_fields_set or name in _LABELS:
                continue
            if value is not None and value != () and not _inner_tables(name, value):
                keys.append(prefix + name)
    return keys


def _sources(case: Case) -> dict[str, list[str]]:
    """For each key that was estimated or filled in, the keys from which it follows."""
    sources = {}
    for prefix, table in tables_under(case):
        for name, behind in table.derived().items():
            sources[prefix + name] = [
                key.removeprefix(".") if key.startswith(".") else prefix + key for key in behind
            ]
    return sources


def with_sources(case: Case, read: set[str]) -> set[str]:
    """The keys that are read, and those behind any estimate among them.

    A method that reads a `G0` estimated from a cone thereby uses the cone's readings.
    """
    sources = _sources(case)
    used = set(read)
    waiting = list(read)
    while waiting:
        for key in sources.get(waiting.pop(), ()):
            if key not in used:
                used.add(key)
                waiting.append(key)
    return used


def unused_keys(case: Case, used: set[str]) -> tuple[str, ...]:
    """The keys that the case gives in vain. `used` comes from `with_sources`."""
    return tuple(key for key in given_keys(case) if key not in used)


def unread_estimates(case: Case, used: set[str]) -> set[str]:
    """The keys that were estimated or filled in, but have no bearing on the result."""
    return _sources(case).keys() - used
