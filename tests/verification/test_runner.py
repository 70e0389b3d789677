"""Stored jobs: resuming, staleness and failure."""

import os
from functools import partial

import pytest

from fem_pile.errors import AnalysisError
from verification import jobs
from verification.jobs import Job, Runner


def counting(calls, value):
    return Job(f"job {value}", ["count", value], lambda: calls.append(value) or value)


def test_an_interrupted_run_resumes(tmp_path):
    def interrupt():
        raise KeyboardInterrupt

    calls = []
    with pytest.raises(KeyboardInterrupt):
        Runner(tmp_path).run([[counting(calls, 1), Job("job 2", ["count", 2], interrupt)]])
    assert Runner(tmp_path).each([counting(calls, 1), counting(calls, 2)]) == [1, 2]
    assert calls == [1, 2]


def test_changed_source_is_solved_again_unless_reuse_is_asked(tmp_path, monkeypatch):
    calls = []
    Runner(tmp_path).each([counting(calls, 1)])
    monkeypatch.setattr(jobs, "source_digest", lambda: "edited")
    Runner(tmp_path, reuse=True).each([counting(calls, 1)])
    assert calls == [1]
    Runner(tmp_path).each([counting(calls, 1)])
    assert calls == [1, 1]


@pytest.mark.parametrize("damage", ['{"source": ', "[]", "{}"])
def test_a_damaged_record_is_solved_again(tmp_path, damage):
    job = counting([], 7)
    (tmp_path / f"{job.key}.json").write_text(damage)
    assert Runner(tmp_path).each([job]) == [7]


def test_a_job_that_raises_is_not_stored_and_spares_its_batch(tmp_path):
    calls = []
    runner = Runner(tmp_path)
    bad = Job("bad", ["count", 1], partial(divmod, 1, 0), failed=lambda why: why.split(":")[0])
    outcomes = runner.run([[bad, counting(calls, 2)]])
    assert list(outcomes.values()) == ["ZeroDivisionError", 2]
    assert Runner(tmp_path).each([counting(calls, 1), counting(calls, 2)]) == [1, 2]
    assert calls == [2, 1]


def test_workers_return_outcomes_in_order_and_outlive_a_death(tmp_path):
    def square(x):
        return runner.each([Job("square", x, partial(pow, x, 2))])[0]

    environment = dict(os.environ)
    with Runner(tmp_path, workers=2) as runner:
        with pytest.raises(AnalysisError, match="its worker died"):
            runner.each([Job("fatal", "fatal", partial(os._exit, 1))])
        assert runner.together(square, [3, 1, 2, 3]) == [9, 1, 4, 9]
    assert [label for label, _ in runner.errors.values()] == ["fatal"]
    assert dict(os.environ) == environment
