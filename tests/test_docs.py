"""The manual's snippets run as written, its links lead somewhere, and its reference is current."""

import os
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import fem_pile as fp
from docs.tools.case_keys import tables
from docs.tools.pages import pages as generated
from fem_pile.case.tables.display import meanings

ROOT = Path(__file__).parents[1]
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")])


def each(pages):
    return pytest.mark.parametrize("page", pages, ids=lambda page: str(page.relative_to(ROOT)))


def blocks(page, language):
    """Blocks fenced as ``console`` are for a clone or take long, and are not run."""
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


def run(command, folder):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    env = os.environ | {"PATH": path, "MPLBACKEND": "agg"}
    done = subprocess.run(command, cwd=folder, env=env, capture_output=True, text=True)
    if done.returncode == 1 and "libosmesa6" in done.stderr:
        pytest.skip("this machine cannot render 3D")
    assert done.returncode == 0, done.stdout + done.stderr


# The examples have tests of their own.
@each([page for page in PAGES if page.parent.name != "examples"])
@pytest.mark.slow
def test_snippets_run(page, tmp_path):
    for text in blocks(page, "toml"):
        tomllib.loads(text)
    if shell := blocks(page, "sh"):
        run(["sh", "-ec", "\n".join(shell)], tmp_path)
    if python := blocks(page, "python"):
        (tmp_path / "snippets.py").write_text("\n".join(python), "utf-8")
        run([sys.executable, "snippets.py"], tmp_path)


@each(PAGES)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.M)
            assert anchor in [
                re.sub(r"[^\w\- ]", "", h.lower()).replace(" ", "-") for h in headings
            ]


def test_reference_pages_are_current():
    for path, text in generated().items():
        assert path.read_text("utf-8") == text, "run `python -m docs.tools`"


def test_every_case_key_has_a_meaning():
    for table in (fp.Case, *tables()):
        assert set(meanings(table)) == set(table.model_fields), table.__name__


def test_key_reference_takes_units_limits_and_defaults_from_the_types():
    text = (ROOT / "docs/reference/case-keys.md").read_text("utf-8")
    assert "| `rake` | number ≥ -45, ≤ 45 | deg | 0 |" in text
    assert "| `su` | number or pair | kPa |  |" in text
    assert "| `bottom` | number > 0 | m | required |" in text


def test_every_public_name_is_documented():
    text = (ROOT / "docs/reference/python.md").read_text("utf-8")
    assert set(fp.__all__) <= set(re.findall(r"\w+", text))


def test_citation_has_the_version():
    assert f"\nversion: {fp.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")


def test_the_readme_shows_the_first_pile_as_it_ships():
    assert blocks(ROOT / "README.md", "toml") == [
        (ROOT / "meshes/first_pile.toml").read_text("utf-8")
    ]
