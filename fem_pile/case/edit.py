"""Cases as plain nested data, and dotted keys into that data."""

import difflib
import re
import tomllib
from typing import Any

from fem_pile.case.tables.base import Table
from fem_pile.errors import CaseError

# Setting a key that matches a pattern removes these keys beside it. So one change is enough to
# switch from load control to displacement control.
_REPLACED_KEYS = {
    r"(load|stage\.\d+)\.h": ("displacement",),
    r"(load|stage\.\d+)\.displacement": ("H",),
    r"stage\.\d+\.m": ("rotation",),
    r"stage\.\d+\.rotation": ("M",),
    r".*\.moment_curvature\.file": ("curvature", "moment"),
}
_INDEX = re.compile(r"\[(\d+)\]")


def plain(value: Any, defaults: bool = True) -> Any:
    """Tables as dicts and tuples as lists, without the keys that are None or derived.

    Without `defaults` it holds only what was given, as it was given.
    """
    if isinstance(value, Table):
        derived = value.derived()
        table = {}
        for name in type(value).model_fields:
            item = getattr(value, name)
            is_wanted = defaults or name in value.model_fields_set
            if is_wanted and item is not None and name not in derived:
                table[name] = plain(item, defaults)
        return table
    if isinstance(value, tuple | list):
        return [plain(item, defaults) for item in value]
    if isinstance(value, dict):
        return {name: plain(item, defaults) for name, item in value.items()}
    return float(value) if defaults and isinstance(value, float) else value


def storable(data: Any) -> Any:
    """Plain data with each Python callable replaced by ``"<python module.name>"``."""
    if isinstance(data, dict):
        return {key: storable(item) for key, item in data.items()}
    if isinstance(data, list):
        return [storable(item) for item in data]
    if callable(data):
        name = getattr(data, "__qualname__", type(data).__qualname__)
        return f"<python {getattr(data, '__module__', '')}.{name}>"
    return data


def _parts(key: str) -> list[str]:
    """The names and numbers in a dotted key. ``layer[1].E`` is the same as ``layer.1.E``."""
    parts = _INDEX.sub(r".\1", key.strip()).split(".")
    if not all(parts):
        raise CaseError(f"{key!r} is not a key; write it like pile.length or layer.1.E")
    return parts


def _folded(name: str) -> str:
    """One spelling for all the ways to type a key, its synonyms included."""
    name = re.sub("[- ]", "_", name.strip().lower())
    for table in Table.__subclasses__():
        if name in table.synonyms:
            return table.synonyms[name].lower()
    return name


def folded_key(key: str) -> str:
    """One spelling for all the ways to type a dotted key, such as ``layers[1].cu``."""
    return ".".join(map(_folded, _INDEX.sub(r".\1", key).split(".")))


def _slot(node: Any, part: str, key: str) -> Any:
    """The index or the existing spelling under which `node` holds `part`."""
    if isinstance(node, list):
        if not part.isdecimal() or not 1 <= int(part) <= len(node):
            raise CaseError(
                f"{key}: {part!r} is not an entry; count from 1 to {len(node)}, as in layer.1.E"
            )
        return int(part) - 1
    if not isinstance(node, dict):
        raise CaseError(f"{key}: the value {node!r} has no part {part!r}")
    if part in node:
        return part
    return next((name for name in node if _folded(name) == _folded(part)), part)


def lookup(data: dict[str, Any], key: str) -> Any:
    """The value at a dotted key. Entries of lists count from 1."""
    node: Any = data
    for part in _parts(key):
        slot = _slot(node, part, key)
        if isinstance(node, dict) and slot not in node:
            raise CaseError(f"{key} is not set in this case; its table has {', '.join(node)}")
        node = node[slot]
    return node


def _check_known(parts: list[str], key: str) -> None:
    """Refuse to remove a key that no table has. It is misspelt, and the real key would stay."""
    tables = Table.__subclasses__()
    for part in parts:
        if not part.isdecimal() and not any(table.key(part) for table in tables):
            names = {name for table in tables for name in table.model_fields}
            close = difflib.get_close_matches(part, names, n=1)
            hint = f"did you mean {close[0]!r}?" if close else "correct it"
            raise CaseError(f"{key}: unknown key {part!r}; {hint}")


def assign(data: dict[str, Any], key: str, value: Any) -> None:
    """Set the value at a dotted key, making tables on the way. None removes the key."""
    *path, last = _parts(key)
    node: Any = data
    for part in path:
        slot = _slot(node, part, key)
        if value is None and isinstance(node, dict) and slot not in node:
            _check_known([*path, last], key)
            return
        node = node.setdefault(slot, {}) if isinstance(node, dict) else node[slot]
    slot = _slot(node, last, key)
    if value is None:
        if isinstance(node, list) or slot in node:
            del node[slot]
        else:
            _check_known([last], key)
        return
    node[slot] = plain(value, defaults=False)
    for pattern, others in _REPLACED_KEYS.items():
        if re.fullmatch(pattern, folded_key(key)):
            for other in others:
                node.pop(_slot(node, other, key), None)


def parse_value(text: str) -> Any:
    """A value typed on a command line: TOML if it reads as such, ``none``, or else a string."""
    if text.strip().lower() == "none":
        return None
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        return text.strip()
