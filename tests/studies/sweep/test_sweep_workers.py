"""Sweeps on real worker processes, all on loopback, with workers and sweeps killed."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

import fem_pile as fp
from fem_pile.cli import main
from fem_pile.studies.sweep import dispatch as sweep_dispatch
from fem_pile.studies.sweep.cluster import local_cluster
from fem_pile.studies.sweep.plan import Batch

pytestmark = pytest.mark.skipif(os.name != "posix", reason="sends SIGKILL")

GROUP = Path(__file__).parents[3] / "meshes" / "arta_group.toml"
CASE = fp.read_case(GROUP, {"analysis.method": "winkler", "mesh.elements": 30})
SMALL = {"mesh.refinement": -4, "pile.length": 1}


def wait_for(condition, seconds=300):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def stored(folder):
    return {path: path.stat().st_mtime_ns for path in folder.glob("runs/*/summary.json")}


# The command, made to hang once it has stored two runs. So it cannot finish before it is killed.
HANGS = """
import sys, threading
from fem_pile.cli import main
from fem_pile.studies.sweep import study

store, folders = study.store, []

def store_and_hang(folder, outcome):
    store(folder, outcome)
    folders.append(folder)
    if len(folders) == 2:
        threading.Event().wait(600)

study.store = store_and_hang
main(sys.argv[1:])
"""


@pytest.mark.slow
def test_a_killed_sweep_resumes_to_the_same_table(tmp_path):
    def arguments(name, workers):
        grid = ["--vary", "group.spacing=0.462,0.77", "--vary", "pile.overhang=0.15,0.3,0.4"]
        small = [f"{key}={value}" for key, value in SMALL.items()]
        out = ["--out", str(tmp_path / name), "--workers", str(workers), "-q"]
        return ["sweep", str(GROUP), *grid, *out, "--set", *small]

    assert main(arguments("whole", 0)) == 0
    with subprocess.Popen([sys.executable, "-c", HANGS, *arguments("killed", 1)]) as process:
        wait_for(lambda: stored(tmp_path / "killed"))
        workers = psutil.Process(process.pid).children()
        process.kill()
    before = stored(tmp_path / "killed")
    assert workers and len(before) in (1, 2)
    wait_for(lambda: not any(map(alive, workers)), 30)
    assert main(arguments("killed", 1)) == 0
    assert before.items() <= stored(tmp_path / "killed").items()
    tables = [(tmp_path / name / "sweep.csv").read_bytes() for name in ("whole", "killed")]
    assert tables[0] == tables[1]


@pytest.mark.slow
def test_a_scheduler_with_two_workers_survives_the_death_of_one(tmp_path):
    marker, parent = tmp_path / "killed", os.getpid()

    def fatal_once(depth, y):
        if os.getpid() != parent and not marker.exists():
            marker.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return 2e4 * y

    vary = [{"load.H": H} for H in range(5, 45, 5)]
    vary.insert(4, {"layer.1.py": fatal_once})
    with local_cluster(2) as (client, _):  # nothing here replaces the dead worker
        client.wait_for_workers(2, timeout=300)
        for process in (psutil.Process(), *psutil.Process().children()):
            for socket in process.net_connections():
                assert socket.laddr.ip == "127.0.0.1"
        table = fp.sweep(CASE, vary, scheduler=client.scheduler.address)
        assert marker.exists() and len(client.nthreads()) == 1
    assert table.complete
    assert table.rows == fp.sweep(CASE, vary, workers=0).rows


@pytest.mark.slow
def test_a_run_that_always_crashes_fails_alone(monkeypatch):
    def fatal(depth, y):
        os.kill(os.getpid(), signal.SIGKILL)

    monkeypatch.setattr(sweep_dispatch, "_MAX_TRIES", 1)
    rows = fp.sweep(CASE, [{"layer.1.py": fatal}, {"load.H": 5}], workers=1).rows
    assert [row["status"] for row in rows] == ["failed", "done"]
    assert "worker died" in rows[0]["message"]


@pytest.mark.parametrize("name", ["own.msh", "own.xdmf"])
def test_a_mesh_file_travels_with_its_job(name, tmp_path):
    from fem_pile.studies.sweep.job import attempt
    from fem_pile.studies.sweep.plan import code_version, plan

    small = [f"{key}={value}" for key, value in SMALL.items()]
    file = tmp_path / name
    assert main(["mesh", str(GROUP), "--out", str(file), "--set", *small]) == 0
    case = fp.read_case(GROUP, SMALL | {"mesh.file": str(file), "analysis.fields": False})
    job = plan(case, {"analysis.stiffness_matrix": [False]})[0].job
    for part in tmp_path.iterdir():
        part.unlink()
    assert attempt(job, code_version()).result.case.mesh.file == str(file)


def test_batches_wait_for_memory_and_keep_to_their_mesh():
    todo = [Batch([], "a", 7), Batch([], "b", 6), Batch([], "c", 3), Batch([], "d", 2)]
    dispatcher = sweep_dispatch._Dispatcher((None, None), todo, 10, None)
    dispatcher.slots = {name: sweep_dispatch._Slot(mesh=name) for name in ("", "x", "y")}
    for slot in dispatcher.slots.values():
        slot.batch = dispatcher._next_batch(slot)
    assert [slot.batch for slot in dispatcher.slots.values()] == [todo[0], todo[2], None]
    dispatcher.slots = {}
    assert dispatcher._next_batch(sweep_dispatch._Slot(mesh="d")) is todo[3]
