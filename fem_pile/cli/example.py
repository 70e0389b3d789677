"""``fem-pile example``: list the bundled cases, or write one out."""

import argparse
import difflib
import shlex
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from fem_pile.errors import CaseError
from fem_pile.records.files import staged


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", nargs="?", metavar="NAME", help="the case; leave out to list them")
    parser.add_argument(
        "--out", type=Path, metavar="PATH", help="a folder, or a .toml file (default: NAME.toml)"
    )
    parser.add_argument("--force", action="store_true", help="overwrite files that differ")


def examples() -> dict[str, Path]:
    """The bundled cases by name: fem_pile/examples in a wheel, meshes/ in a checkout."""
    package = Path(__file__).resolve().parents[1]
    found = sorted(package.glob("examples/*.toml")) or sorted(package.parent.glob("meshes/*.toml"))
    return {path.stem: path for path in found}


def _named_files(node: Any) -> Iterator[str]:
    """The files that a case refers to."""
    if isinstance(node, dict):
        if isinstance(node.get("file"), str):
            yield node["file"]
        node = list(node.values())
    if isinstance(node, list):
        for item in node:
            yield from _named_files(item)


def _write(source: Path, target: Path, force: bool) -> None:
    files = {target.name: source.read_bytes()}
    for name in _named_files(tomllib.loads(files[target.name].decode())):
        files[name] = (source.parent / name).read_bytes()
    for test in source.parent.glob(f"{source.stem}_test.csv"):  # its load test, for fem-pile fit
        files[test.name] = test.read_bytes()
    with staged(target.parent) as staging:
        for name, content in files.items():
            path = target.parent / name
            if path.is_file() and path.read_bytes() != content and not force:
                raise CaseError(f"{path} exists; choose another --out, or overwrite with --force")
            (staging / name).parent.mkdir(parents=True, exist_ok=True)
            (staging / name).write_bytes(content)


def run(args: argparse.Namespace) -> int:
    cases = examples()
    if args.name is None:
        width = max(map(len, cases))
        for name, path in cases.items():
            title = tomllib.loads(path.read_bytes().decode()).get("title", "")
            print(f"{name:{width}}  {title}")
        print("\nWrite one out with: fem-pile example NAME")
        return 0
    name = args.name.lower().removesuffix(".toml").replace("-", "_")
    if name not in cases:
        close = difflib.get_close_matches(name, cases, n=1)
        hint = f"did you mean {close[0]}?" if close else f"choose from {', '.join(cases)}"
        raise CaseError(f"there is no example {args.name!r}; {hint}")
    out = args.out or Path()
    target = out if out.suffix.lower() == ".toml" else out / cases[name].name
    _write(cases[name], target, args.force)
    print(f"Wrote {target}. Solve it with: fem-pile run {shlex.quote(str(target))}")
    return 0
