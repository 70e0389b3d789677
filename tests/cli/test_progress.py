"""Bars on a terminal, plain lines in a log, and nothing at all for a library's user."""

import io
import logging
import os
import subprocess
import sys

import numpy as np
import pytest
from rich.console import Console

import fem_pile as fp
from fem_pile import progress
from fem_pile.cli.terminal import bars
from fem_pile.progress import Task
from fem_pile.structure.push import Push

CASE = fp.Case.from_dict(
    {
        "analysis": {"method": "winkler"},
        "pile": {"width": 0.6, "length": 8.0, "E": 30e6},
        "layer": [{"bottom": 10.0, "py": {"model": "linear", "k": 2e4}}],
        "load": {"H": 100.0, "steps": 4},
    }
)
WORK = """
import subprocess, sys, time
from fem_pile.cli import terminal
from fem_pile.progress import PASSING, Task, log

terminal.DELAY = {delay}
with terminal.reporting(log, {quiet}), Task("Sweep", 2, workers=True) as task:
    log.info("passing news", extra=PASSING)
    task.update(1, "1 of 2 runs")
    while {wait} and log.handlers[0].live is None:
        time.sleep(0.01)
    subprocess.run([sys.executable, "-c", "import sys; print('[/b] worker', file=sys.stderr)"])
    log.warning("[red]lasting")
print("rich" in sys.modules)
"""


def on_a_terminal(script):
    """What reaches the terminal through standard error, and standard output."""
    ours, theirs = pytest.importorskip("pty").openpty()
    with subprocess.Popen(
        [sys.executable, "-c", script],
        stdout=subprocess.PIPE,
        stderr=theirs,
        env=os.environ | {"TERM": "xterm"},
    ) as process:
        os.close(theirs)
        shown = b""
        with open(ours, "rb", buffering=0) as terminal:
            try:
                while more := terminal.read(4096):
                    shown += more
            except OSError:  # how Linux tells that the other end is closed
                pass
        return shown.decode(), process.stdout.read().decode().strip()


def test_lasting_lines_stand_clear_of_the_bars():
    shown, loaded = on_a_terminal(WORK.format(delay=0, quiet=False, wait=True))
    assert loaded == "True" and "Sweep" in shown and "1 of 2 runs" in shown
    erased = "\x1b[2K"
    assert f"{erased}[/b] worker\r\n" in shown and f"{erased}[red]lasting\r\n" in shown
    # The worker's line is relayed by a thread, so it may come after the bars have gone.
    assert shown.removesuffix("[/b] worker\r\n").endswith(erased)


@pytest.mark.parametrize(("delay", "quiet"), [(600, False), (0, True)])
def test_quick_or_quiet_work_has_no_bar_and_loads_no_rich(delay, quiet):
    shown, loaded = on_a_terminal(WORK.format(delay=delay, quiet=quiet, wait=False))
    assert sorted(shown.splitlines()) == ["[/b] worker", "[red]lasting"] and loaded == "False"


def test_a_log_gets_plain_lines():
    script = WORK.format(delay=0, quiet=False, wait=False)
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stderr.splitlines() == ["passing news", "[/b] worker", "[red]lasting"]


def test_the_time_left_follows_the_recent_pace(monkeypatch):
    now = [0.0]
    monkeypatch.setattr(progress.time, "monotonic", lambda: now[0])
    task = Task("Push", 10)
    assert task.seconds_left() is None
    for done, now[0] in enumerate([50.0, 52.0, 55.0, 58.0], 1):
        task.update(done, "")
    assert task.seconds_left() == 6 * 3.0
    now[0] += 19
    assert task.seconds_left() is None


def test_a_row_gives_step_and_load_and_keeps_text_as_text():
    push, fit = Push(CASE), Task("Fit", 3, open_ended=True)
    push.reach(1.5, np.array([37.5, 0, -200, 0, 1e-9, 0]), np.array([0.004, 0, 0, 0, 0, 0]))
    fit.update(1, "[bold]layer.[/]\x1b[2J.E")
    console = Console(file=io.StringIO(), width=100)
    console.print(bars([fit, push], "[red]:smile:", 100))
    first, second, last = (line.rstrip() for line in console.file.getvalue().splitlines())
    assert first.endswith(" [bold]layer.[/][2J.E") and last == "[red]:smile:"
    assert second.endswith(" step 2 of 4, H = 37.5 kN at 4 mm, V = 200 kN")


@pytest.fixture
def updates(monkeypatch):
    """The names of the running tasks, with the amount done and the note, at every update."""
    seen, update = [], Task.update

    def noted(task, *args):
        update(task, *args)
        seen.append((*(each.name for each in Task.running), task.done, task.note))

    monkeypatch.setattr(Task, "update", noted)
    return seen


def test_a_sweep_counts_its_runs_and_a_library_user_sees_nothing(updates, capfd):
    fp.sweep(CASE, {"load.H": [50, 100]}, workers=0)
    own = [each[1:] for each in updates if len(each) == 3]
    assert own == [(done, f"{done} of 2 runs") for done in range(3)]
    assert capfd.readouterr() == ("", "") and not logging.getLogger("fem_pile").handlers


def test_a_fit_counts_its_trials(updates):
    found = fp.fit(CASE, {"H": [50, 100], "deflection": [0.002, 0.006]})
    assert [each[1] for each in updates if len(each) == 3] == list(range(found.trials))


def test_a_push_inside_a_mesh_study_tells_its_steps_and_loads(updates):
    study = fp.converge(CASE)
    meshes = [each[-1] for each in updates if each[:-2] == ("Mesh study",)]
    assert meshes == [f"mesh {i + 1}, refinement {i}" for i in range(len(study.levels))]
    pushes = [each[-2:] for each in updates if each[:-2] == ("Mesh study", "Push")]
    assert [done for done, _ in pushes[:4]] == [1, 2, 3, 4]
    assert pushes[0][1].startswith("step 2 of 4, H = 25 kN at ")


def test_a_3d_push_advances_within_a_step_and_logs_its_load(updates, caplog):
    changes = {"layer": [{"bottom": 10, "E": 2e4, "nu": 0.3}], "mesh.refinement": -4}
    changes |= {"analysis.soil": "reduced_modulus", "layer.1.reduction": lambda strain: strain**0}
    changes |= {"analysis.fields": False, "analysis.stiffness_matrix": False}
    with caplog.at_level(logging.INFO, "fem_pile"):
        result = fp.solve(CASE.updated(changes | {"load": {"displacement": 0.05}}), "continuum")
    done = [each[1] for each in updates]
    assert done == sorted(done) and 0 < done[0] < 1 and done[-1] == pytest.approx(1)
    assert f"H = {result.head.H:.4g} kN at 50 mm" in caplog.text
