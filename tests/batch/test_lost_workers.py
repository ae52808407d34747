"""A lost worker, scheduler or version match gives one message, and costs no finished cell."""

import shutil
import subprocess
import sys
from concurrent import futures
from pathlib import Path

import psutil
import pytest

import fishmse as fm
from fishmse.batch.sweeping import cluster as clusters
from fishmse.batch.sweeping import sweep as sweeping
from fishmse.batch.sweeping import workers
from fishmse.common.errors import WorkerError
from tests.batch.processes import PATIENCE, dask_cluster, has_ended, wait_until
from tests.support import EXAMPLES

pytestmark = pytest.mark.slow

SCENARIO = fm.Scenario(stock=fm.examples.pelagic(), depletion=0.3)
# The command, which stops after its second cell until the test has done its harm.
PAUSING = """
import itertools, runpy, sys
from fishmse.batch.sweeping import cluster, sweep
cluster.CONNECT_SECONDS = 60
finish, count = sweep.finish, itertools.count(1)
def finish_and_pause(*arguments):
    rows = finish(*arguments)
    if next(count) == 2:
        sys.stdin.readline()
        cluster.CONNECT_SECONDS = cluster.PATIENCE_SECONDS = 5
    return rows
sweep.finish = finish_and_pause
runpy.run_module('fishmse', run_name='__main__')
"""


def sweep(out, **where):
    design = {"grid": {"lag": range(12)}, "years": 3, "replicates": 4}
    return fm.sweep(SCENARIO, fm.Procedure(rule="froese"), out=out, **design, **where)


def harmed_command(out, harm, *options):
    """Its message, after checking that the cells it stored are reused."""
    arguments = ["run", EXAMPLES / "study.yaml", "--out", out, *options]
    pipes = {"stdin": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(
        [sys.executable, "-c", PAUSING, *map(str, arguments)], **pipes
    ) as process:
        try:
            wait_until(lambda: len(list(out.glob("cells/*.json"))) == 2, process)
            harm(psutil.Process(process.pid))
            _, said = process.communicate("\n", PATIENCE)
        finally:
            process.kill()
    lines = [line for line in said.splitlines() if "compiling" not in line]
    assert process.returncode == 1 and len(lines) == 1, said
    assert "the cells that it stored are kept" in said
    assert len(list(out.glob("cells/*.json"))) >= 2
    return said


def test_a_killed_local_worker(tmp_path):
    def harm(command):
        (worker, _) = (each for each in command.children() if "Loky" in " ".join(each.cmdline()))
        worker.kill()

    assert "a worker process was stopped" in harmed_command(tmp_path, harm, "--workers", 2)


def test_a_killed_last_worker_and_then_a_killed_scheduler(tmp_path):
    with dask_cluster(tmp_path, workers=1) as cluster:
        on_it = "--scheduler", cluster.address
        said = harmed_command(tmp_path / "a", lambda _: cluster.workers[0].kill(), *on_it)
        assert f"{cluster.address} has no workers" in said
        cluster.add_worker()
        cluster.client.wait_for_workers(1, timeout=PATIENCE)
        said = harmed_command(tmp_path / "b", lambda _: cluster.scheduler.kill(), *on_it)
        assert f"scheduler at {cluster.address} has stopped answering" in said


@pytest.mark.parametrize("role", ["worker", "scheduler"])
def test_one_that_falls_silent_as_when_a_network_fails(role, tmp_path, monkeypatch):
    finish = sweeping.finish
    with dask_cluster(tmp_path, workers=1) as cluster, monkeypatch.context() as patch:
        silent = psutil.Process((cluster.workers[0] if role == "worker" else cluster.scheduler).pid)

        def finish_and_silence(*arguments):
            silent.suspend()
            patch.setattr(clusters, "PATIENCE_SECONDS" if role == "worker" else "ANSWER_SECONDS", 3)
            return finish(*arguments)

        patch.setattr(sweeping, "finish", finish_and_silence)
        with pytest.raises(WorkerError, match=f"the Dask {role} at .* has stopped answering"):
            sweep(tmp_path / "out", client=cluster.client)
        silent.resume()
    stored = len(list(tmp_path.glob("out/cells/*.json")))
    assert 0 < stored == sweep(tmp_path / "out", workers=1).attrs["reused"]


def test_a_dask_worker_with_another_fishmse_is_refused(tmp_path):
    others = {
        "fishmse 0.0.9, not": "__version__ = '0.0.9'",
        "no fishmse that loads": "raise ImportError",
        "whose code differs": None,
    }
    with dask_cluster(tmp_path, workers=1) as cluster:
        for number, (message, source) in enumerate(others.items()):
            copy = tmp_path / str(number) / "fishmse"
            if source:
                copy.mkdir(parents=True)
                (copy / "__init__.py").write_text(source)
            else:
                shutil.copytree(Path(fm.__file__).parent, copy)
                with (copy / "simulation" / "streams.py").open("a") as file:
                    file.write("GROUP = 64\n")
            other = cluster.add_worker(PYTHONPATH=str(copy.parent))
            cluster.client.wait_for_workers(2, timeout=PATIENCE)
            with pytest.raises(fm.InputError, match=message):
                sweep(tmp_path / "out", client=cluster.client)
            assert not (tmp_path / "out").exists()
            other.kill()
            wait_until(lambda: len(cluster.client.nthreads()) == 1)


def test_local_workers_refuse_a_fishmse_that_changed_since_it_was_imported(monkeypatch):
    monkeypatch.setattr(workers, "ENGINE", "earlier")
    with pytest.raises(fm.InputError, match="restart Python"):
        sweep(None, workers=2)


def test_no_wait_is_so_long_that_windows_could_not_break_in(monkeypatch):
    waits, wait = [], futures.wait

    def recorded(running, timeout=None, *more):
        waits.append(timeout)
        return wait(running, timeout, *more)

    monkeypatch.setattr(futures, "wait", recorded)
    sweep(None, workers=2)
    assert waits and all(timeout is not None and timeout <= 1 for timeout in waits)


def test_a_worker_ends_with_its_parent_though_getppid_never_changes():
    script = """
import os, sys, time
from fishmse.batch.sweeping.workers import follow
os.getppid = lambda: int(sys.argv[1])
follow(int(sys.argv[1]))
print("following", flush=True)
time.sleep(3600)
"""
    parent = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(3600)"])
    command = [sys.executable, "-c", script, str(parent.pid)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as worker:
        try:
            assert worker.stdout.readline() == "following\n"
            watched = psutil.Process(worker.pid)
            assert not has_ended(watched)
            parent.kill()
            wait_until(lambda: has_ended(watched))
        finally:
            parent.kill()
            worker.kill()
            parent.wait()
