"""A Dask cluster, watched so that losing it ends a sweep with a message instead of never."""

import contextlib
import logging
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from typing import Any

from fishmse.common.errors import InputError, WorkerError

CONNECT_SECONDS = 5
ANSWER_SECONDS = 30  # for the scheduler
PATIENCE_SECONDS = 30  # for a silent worker, or with none: time enough for one to be restarted
CHECK_SECONDS = 2


@contextlib.contextmanager
def connect(address: str) -> Iterator[Any]:
    """For the command line: a client of a running scheduler that has workers."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError("scheduler: needs Dask; install it with pip install distributed") from None
    if not address.strip():
        raise InputError("scheduler: the address is empty")
    logging.disable(logging.ERROR)  # Dask logs a lost connection as tracebacks, until it exits
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError):
        raise InputError(f"scheduler: no Dask scheduler answers at {address}") from None
    try:
        try:
            client.wait_for_workers(1, timeout=3 * CONNECT_SECONDS)
        except TimeoutError:
            raise InputError(
                f"scheduler: {address} has no workers; start one with dask worker"
            ) from None
        yield client
    finally:
        with contextlib.suppress(Exception):  # the scheduler may be gone
            client.close(timeout=CONNECT_SECONDS)


class Cluster:
    def __init__(self, client: Any) -> None:
        self._client = client
        self._address = getattr(client.scheduler, "address", "its address")
        self._executor = client.get_executor(pure=False, retries=2)
        self._heard: dict[str, tuple[float, float]] = {}  # last heartbeat: its time, and ours
        self._had_workers = self._checked = time.monotonic()
        # A cluster that has asked a job queue for its first workers may have long to wait.
        self._queueing = any(getattr(client.cluster, x, None) for x in ("plan", "_adaptive"))
        self._update()

    def on_each_worker(self, remote: Callable[..., Any]) -> list[Future[Any]]:
        """First, Python's version: another's would crash on the functions that we send."""
        ours = "{}.{}".format(*sys.version_info)
        versions = {}
        with contextlib.suppress(WorkerError):  # whoever is silent is named later
            asked = {"msg": {"op": "versions"}, "on_error": "ignore"}
            versions = self._ask("broadcast", CONNECT_SECONDS, **asked)
        for address, found in versions.items():
            theirs = found.get("packages", {}).get("python", f"{ours}.")
            if not theirs.startswith(f"{ours}."):
                raise InputError(f"workers: {address} has Python {theirs}, not {ours}")
        return [
            self.submit(remote, workers=[address], allow_other_workers=True)
            for address in self._heard
        ]

    def submit(self, *call: Any, **options: Any) -> Future[Any]:
        if self._client.status != "running":
            raise self._lost()
        return self._executor.submit(*call, **options)  # type: ignore[no-any-return]

    def result(self, future: Future[Any]) -> Any:
        from distributed import KilledWorker

        if future.cancelled():
            raise self._lost()
        try:
            return future.result(0)
        except KilledWorker:
            raise WorkerError(
                "one block stopped each Dask worker that took it, perhaps for want of memory"
            ) from None

    def mismatch(self, other: str) -> str:
        return f"workers: a Dask worker has {other}; install the same on each, and restart them"

    def check(self) -> None:
        if self._client.status != "running":
            raise self._lost()
        if time.monotonic() - self._checked > CHECK_SECONDS:
            self._update()

    def abandon(self) -> None:
        def cancel() -> None:
            with contextlib.suppress(Exception):
                self._executor.shutdown(wait=False)

        threading.Thread(target=cancel, daemon=True).start()  # a silent scheduler never replies

    def _update(self) -> None:
        workers, now = self._ask("identity", ANSWER_SECONDS)["workers"], time.monotonic()
        before, self._heard, self._checked = self._heard, {}, now
        for address, worker in workers.items():
            beat, when = before.get(address, (None, now))
            self._heard[address] = worker["last_seen"], when if worker["last_seen"] == beat else now
            if now - self._heard[address][1] > PATIENCE_SECONDS:
                raise WorkerError(f"the Dask worker at {address} has stopped answering")
        self.size = max(sum(worker["nthreads"] for worker in workers.values()), 1)
        self._queueing &= not workers
        if workers or self._queueing:
            self._had_workers = now
        elif now - self._had_workers > PATIENCE_SECONDS:
            raise WorkerError(f"the Dask scheduler at {self._address} has no workers")

    def _ask(self, question: str, seconds: float, **arguments: Any) -> Any:
        try:
            ask = getattr(self._client.scheduler, question)
            return self._client.sync(ask, callback_timeout=seconds, **arguments)
        except (OSError, RuntimeError, AttributeError):
            raise self._lost() from None

    def _lost(self) -> WorkerError:
        return WorkerError(f"the Dask scheduler at {self._address} has stopped answering")
