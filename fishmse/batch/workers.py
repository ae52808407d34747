"""Run tasks here, in worker processes, or on a Dask cluster, a few at a time."""

import itertools
import os
import signal
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent import futures
from typing import Any, TypeVar

from fishmse.common.errors import InputError

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")

# Each worker has a core, so threads within it would only compete.
_ONE_THREAD = {"FISHMSE_THREADS": "1", "FISHMSE_PROGRESS": "0", "OPENBLAS_NUM_THREADS": "1"}
# Linux's allocator would hand each block's memory back, and fault it in again for the next.
_KEEP_MEMORY = {"MALLOC_MMAP_THRESHOLD_": str(2**25), "MALLOC_TRIM_THRESHOLD_": str(2**28)}
CONNECT_SECONDS = 5


def as_finished(
    work: Callable[[Task], Outcome], tasks: Iterable[Task], workers: int, client: Any
) -> Iterator[Outcome]:
    """Each outcome as it comes. Few tasks are out at once, so memory stays bounded."""
    if client is not None:
        executor, workers = (
            client.get_executor(pure=False, retries=2),
            sum(client.nthreads().values()),
        )
    elif workers > 1:
        from loky import get_reusable_executor  # starts no fork, and sends notebook functions

        executor = get_reusable_executor(
            workers, timeout=20, env=_ONE_THREAD | _KEEP_MEMORY, initializer=_follow_parent
        )
    else:
        yield from map(work, tasks)
        return
    waiting = iter(tasks)
    running: set[futures.Future[Outcome]] = set()
    try:
        while True:
            room = 3 * max(workers, 1) - len(running)
            running |= {executor.submit(work, task) for task in itertools.islice(waiting, room)}
            if not running:
                return
            done, running = futures.wait(running, return_when=futures.FIRST_COMPLETED)
            for future in done:
                yield future.result()
    finally:
        if running and client is None:
            executor.shutdown(wait=False, kill_workers=True)
        elif running:
            executor.shutdown(wait=False)


def _follow_parent() -> None:
    """Leave Ctrl-C to the parent, and stop if it is killed."""

    def watch() -> None:
        while os.getppid() == started_by:
            time.sleep(1)
        os._exit(1)

    started_by = os.getppid()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


def connect(address: str) -> Any:
    """A Dask client for a running scheduler that has workers."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError("scheduler: needs Dask; install it with pip install distributed") from None
    if not address.strip():
        raise InputError("scheduler: the address is empty")
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError):
        raise InputError(f"scheduler: no Dask scheduler answers at {address}") from None
    try:
        client.wait_for_workers(1, timeout=3 * CONNECT_SECONDS)
    except TimeoutError:
        client.close()
        raise InputError(
            f"scheduler: {address} has no workers; start one with dask worker"
        ) from None
    return client
