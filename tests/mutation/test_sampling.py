"""Which mutants the mutation command makes, and which tests it tries on them."""

import pytest

from tests.mutation.choice import Chooser

PATH = "fem_pile/materials/law.py"
SOURCE = '''FACTOR = 3


def stress(strain: float | None) -> tuple[float] | None:
    """It is 3 * strain."""
    if strain is None:
        raise ValueError(f"give {1 + 1} strains" * 2)
    return FACTOR * strain


def other():
    return None
'''


@pytest.fixture
def root(tmp_path):
    (tmp_path / PATH).parent.mkdir(parents=True)
    (tmp_path / PATH).write_text(SOURCE)
    return tmp_path


def test_only_what_computes_is_mutated_and_a_seed_repeats_its_sample(root):
    pytest.importorskip("cosmic_ray")
    from tests.mutation.mutants import all_mutants, sample

    mutants = all_mutants(root, ["fem_pile/materials"])
    changed = [mutant.applied(SOURCE).splitlines()[mutant.line - 1] for mutant in mutants]
    assert sorted(" ".join(line.split()) for line in changed) == [
        "FACTOR = 2",
        "FACTOR = 4",
        "if not strain is None:",
        "if strain is not None:",
        "return FACTOR / strain",
    ]
    first = sample(root, mutants, 3, seed=1)
    assert first == sample(root, mutants, 9, seed=1)[:3]
    assert first != sample(root, mutants, 3, seed=2)


def test_a_mutant_that_is_not_python_is_never_drawn(root):
    pytest.importorskip("cosmic_ray")
    from tests.mutation.mutants import all_mutants, sample

    (root / PATH).write_text("if found := search():\n    pass\n")
    (mutant,) = all_mutants(root, ["fem_pile/materials"])
    assert sample(root, [mutant], 1, seed=1) == []


def test_the_tests_that_run_a_line_come_quickest_and_nearest_first(root):
    near = "tests/materials/test_a.py::test_near"
    slow = "tests/materials/test_a.py::test_slow"
    far = "tests/winkler/test_b.py::test_far"
    other = "tests/materials/test_a.py::test_other"
    lines = {slow: [6, 8], far: [6, 8], near: [6, 8], other: [12], "": [1, 4, 11]}
    seconds = {slow: 2.0, far: 0.1, near: 0.2, other: 0.5}
    chooser = Chooser(root, {"seconds": seconds, "lines": {PATH: lines}})
    assert chooser.tests(PATH, 8) == [near, far, slow]
    assert chooser.tests(PATH, 7) == []
    assert chooser.tests(PATH, 1) == [near, far, slow, other]  # a constant's readers come first
