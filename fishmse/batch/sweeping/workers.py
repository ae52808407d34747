"""Run tasks here, in worker processes, or on a Dask cluster, a few at a time."""

import contextlib
import functools
import itertools
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Generator, Iterable
from concurrent import futures
from typing import Any, Protocol, TypeVar

from fishmse.batch.sweeping import parcels
from fishmse.batch.sweeping.cluster import Cluster
from fishmse.batch.sweeping.fingerprint import OwnCode
from fishmse.batch.sweeping.libraries import ENGINE
from fishmse.common.errors import InputError, WorkerError
from fishmse.common.progress import note
from fishmse.common.version import __version__

# Each worker has a core, so threads within it would only compete.
_ONE_THREAD = {"FISHMSE_THREADS": "1", "FISHMSE_PROGRESS": "0", "OPENBLAS_NUM_THREADS": "1"}
# Linux's allocator would hand each block's memory back, and fault it in again for the next.
_KEEP_MEMORY = {"MALLOC_MMAP_THRESHOLD_": str(2**25), "MALLOC_TRIM_THRESHOLD_": str(2**28)}
WAIT_SECONDS = 0.5  # on Windows, Ctrl-C cannot break into a wait


class HasCode(Protocol):
    @property
    def code(self) -> OwnCode: ...


Task = TypeVar("Task", bound=HasCode)
Outcome = TypeVar("Outcome")


def as_finished(
    work: Callable[[Task], Outcome], tasks: Iterable[Task], workers: int, client: Any
) -> Generator[tuple[Task, Outcome], None, None]:
    """Each task with its outcome, as it comes. Few are out at once, so memory stays bounded."""
    if client is None and workers <= 1:
        yield from ((task, work(task)) for task in tasks)
        return
    pool = _Processes(workers) if client is None else Cluster(client)
    remote = functools.partial(_checked(), __version__, ENGINE)
    say_once = functools.cache(note)

    def here(task: Task, why: Exception) -> tuple[Task, Outcome]:
        say_once(f"a rule of yours cannot be sent to workers ({why}), so it runs in this process")
        return task, work(task)

    waiting = iter(tasks)
    running: dict[futures.Future[Any], functools.partial[Outcome] | None] = {}
    finished = False
    try:
        running |= dict.fromkeys(pool.on_each_worker(remote))
        while not finished:
            room = 0 if None in running.values() else max(3 * pool.size - len(running), 0)
            batch = list(itertools.islice(waiting, room))
            for task in batch:
                call = functools.partial(work, task)
                try:
                    running[pool.submit(remote, parcels.pack(call, task.code))] = call
                except parcels.CannotTravel as error:
                    yield here(task, error)
            finished = not (batch or running)
            done, _ = futures.wait(running, WAIT_SECONDS, futures.FIRST_COMPLETED)
            for future in sorted(done, key=_failed):  # what is finished is handed over first
                (other, outcome), sent = pool.result(future), running.pop(future)
                if other:
                    raise InputError(pool.mismatch(other))
                if sent is not None:
                    task, stayed = sent.args[0], isinstance(outcome, parcels.CannotTravel)
                    yield here(task, outcome) if stayed else (task, outcome)
            pool.check()
    finally:
        if not finished:
            pool.abandon()


def _failed(future: futures.Future[Any]) -> bool:
    return bool(future.cancelled() or future.exception(0) or future.result(0)[0])


def _checked() -> Callable[..., tuple[str, Any]]:
    """The function is nested so that it travels whole, and runs whatever a worker has installed."""

    def checked(version: str, engine: str, parcel: bytes | None = None) -> tuple[str, Any]:
        """What the worker has, if not this fishmse; or else the outcome."""
        try:
            import fishmse

            if fishmse.__version__ != version:
                return f"fishmse {fishmse.__version__}, not {version}", None
        except Exception as error:
            return f"no fishmse that loads ({error})", None
        if getattr(sys.modules.get("fishmse.batch.sweeping.libraries"), "ENGINE", None) != engine:
            return f"a fishmse {version} whose code differs from this one's", None
        from fishmse.batch.sweeping.parcels import run

        return "", parcel and run(parcel)

    return checked


class _Processes:
    """Workers on this computer. They stay for a while, since starting them takes seconds."""

    def __init__(self, size: int) -> None:
        from loky import get_reusable_executor  # starts no fork

        self.size = size
        self._executor = get_reusable_executor(
            size,
            timeout=20,
            env=_ONE_THREAD | _KEEP_MEMORY,
            initializer=follow,
            initargs=(os.getpid(),),
        )

    def on_each_worker(self, _: Callable[..., Any]) -> list[futures.Future[Any]]:
        return []  # they are all alike, so the first task tells

    def submit(self, *call: Any) -> futures.Future[Any]:
        try:
            return self._executor.submit(*call)  # type: ignore[no-any-return]
        except futures.BrokenExecutor as error:
            failed: futures.Future[Any] = futures.Future()
            failed.set_exception(error)
            return failed

    def result(self, future: futures.Future[Any]) -> Any:
        try:
            return future.result(0)
        except futures.BrokenExecutor:
            raise WorkerError(
                "a worker process was stopped, perhaps for want of memory; if so, use fewer workers"
            ) from None

    def mismatch(self, other: str) -> str:
        return f"workers: fishmse has changed on disk, where there is {other}; restart Python"

    def check(self) -> None:
        """A lost process fails its tasks at once, so there is nothing to watch."""

    def abandon(self) -> None:
        self._executor.shutdown(wait=False, kill_workers=True)


def follow(parent: int) -> None:
    """Leave Ctrl-C to the parent, and stop if it is killed."""
    import psutil

    def watch() -> None:
        # Not os.getppid(), which on Windows goes on naming a parent that has died.
        with contextlib.suppress(psutil.NoSuchProcess):
            process = psutil.Process(parent)
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(1)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()
