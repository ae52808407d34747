"""Processes that tests start, and waiting on them however busy the machine is."""

import contextlib
import os
import subprocess
import sys
import time
from types import SimpleNamespace

import psutil

PATIENCE = 600  # seconds


def wait_until(condition, process=None):
    """And fail at once if `process`, which should bring it about, has ended."""
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert process is None or process.poll() is None or condition(), "the process has ended"
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.05)


def has_ended(process):
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@contextlib.contextmanager
def dask_cluster(folder, workers):
    """`dask scheduler` and `dask worker`s on loopback, which can import nothing of the tests'."""
    from distributed import Client

    contact, started = str(folder / "scheduler.json"), []
    common = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]

    def start(*role, **environment):
        command = [sys.executable, "-m", "dask", *role, *common, "--scheduler-file", contact]
        options = {"cwd": folder, "env": os.environ | environment, "stderr": subprocess.DEVNULL}
        started.append(subprocess.Popen(command, **options))
        return started[-1]

    def add_worker(**environment):
        return start("worker", "--nthreads", "1", "--no-nanny", **environment)

    try:
        scheduler = start("scheduler", "--port", "0")
        first = [add_worker() for _ in range(workers)]
        wait_until((folder / "scheduler.json").exists, scheduler)
        client = Client(scheduler_file=contact, timeout=PATIENCE, set_as_default=False)
        try:
            client.wait_for_workers(workers, timeout=PATIENCE)
            yield SimpleNamespace(
                client=client,
                address=client.scheduler.address,
                scheduler=scheduler,
                workers=first,
                add_worker=add_worker,
            )
        finally:
            with contextlib.suppress(OSError):  # a test may have stopped the scheduler
                client.close(timeout=5)
    finally:
        for process in started:
            process.kill()
            process.wait()
