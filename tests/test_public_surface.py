"""A program written against a release keeps working. Never regenerate the released surfaces."""

import subprocess
import sys
from pathlib import Path

import pytest

from tests.public_surface import surface

RELEASES = {"0.1.0": "released_surface.txt", "0.2.0": "released_surface_0_2_0.txt"}


def _split(words):
    """The positional parameters, and the keyword-only ones."""
    star = words.index("*") if "*" in words else len(words)
    return words[:star], words[star + 1 :]


def _takes_the_same_calls(old, new):
    names = [[word.rstrip("=") for word in _split(words)[0]] for words in (old, new)]
    kept = all(word in new or f"{word}=" in new for word in old if word != "*")
    optional = all(word.endswith("=") or word in (*old, "*") for word in new)
    return kept and optional and names[1][: len(names[0])] == names[0]


@pytest.mark.parametrize("release", RELEASES)
def test_every_released_name_member_parameter_and_flag_remains(release):
    released = Path(__file__).with_name(RELEASES[release]).read_text().splitlines()
    now = surface()
    broken = []
    for path, *words in map(str.split, released):
        holds = (lambda old, new: set(old) <= set(new)) if "*" in path else _takes_the_same_calls
        if path not in now or not holds(words, now[path]):
            broken.append(f"{path}: {words} became {now.get(path)}")
    assert released and not broken


def test_importing_the_package_loads_no_heavy_library():
    code = "import sys, fem_pile; assert not {'numpy', 'pydantic'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)
