"""Lists the public names, members, parameters and flags of the installed package, one a line.

As a program it prints them. released_surface.txt is its output for release 0.1.0, and
released_surface_0_2_0.txt for 0.2.0.
"""

import dataclasses
import inspect
import io
import re
from contextlib import redirect_stdout, suppress
from importlib import import_module

from pydantic import BaseModel

from fem_pile import cli

PACKAGES = ("fem_pile", "fem_pile.winkler", "fem_pile.classical", "fem_pile.materials")


def _parameters(function):
    """A * marks where they become keyword-only, and = one that has a default."""
    words = []
    for each in inspect.signature(function).parameters.values():
        if each.kind is each.KEYWORD_ONLY and "*" not in words:
            words.append("*")
        words.append(each.name + "=" * (each.default is not each.empty))
    return words


def _members(kind):
    for base in kind.__mro__:
        if base.__module__.startswith("fem_pile"):
            names = [*vars(base), *inspect.get_annotations(base)]
            yield from (n for n in names if not n.startswith("_") and not hasattr(BaseModel, n))


def _of(path, value):
    if inspect.isroutine(value) or (inspect.isclass(value) and dataclasses.is_dataclass(value)):
        yield path, _parameters(value)
    else:
        yield path, []
    if inspect.isclass(value):
        members = sorted(set(_members(value)))
        yield f"{path}.*", members
        for name in members:
            if inspect.isroutine(member := getattr(value, name, None)):
                yield f"{path}.{name}", _parameters(member)


def _flags(*command):
    with redirect_stdout(io.StringIO()) as text, suppress(SystemExit):
        cli.main([*command, "--help"])
    options = re.findall(r"^  (-.*?)(?:  |$)", text.getvalue(), re.MULTILINE)
    return [flag.split()[0] for option in options for flag in option.split(", ")]


def surface():
    """Each path with its words: a callable's parameters, a class's members, a command's flags."""
    found = {}
    for package in map(import_module, PACKAGES):
        for name in sorted(package.__all__):
            found.update(_of(f"{package.__name__}.{name}", getattr(package, name)))
    for command in cli.COMMANDS:
        found[f"fem-pile.{command}.*"] = _flags(command)
    found["fem-pile.*"] = _flags()
    return found


if __name__ == "__main__":
    for path, words in surface().items():
        print(path, *words)
