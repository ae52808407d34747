"""Run report notebooks with papermill. A report takes its place only when it is whole."""

import contextlib
import io
import itertools
import logging
import shutil
import sys
import threading
import time
import uuid
from collections.abc import Callable, Sequence
from concurrent import futures
from pathlib import Path
from typing import Any

import nbformat
import papermill
from jupyter_client import AsyncKernelManager
from jupyter_client.kernelspec import KernelSpec
from jupyter_core.utils import ensure_event_loop
from tqdm import tqdm

from fishmse.batch.jobs import Job
from fishmse.batch.notebook import MANIFEST
from fishmse.batch.pages import explorer
from fishmse.batch.pages.html_page import GENERATED
from fishmse.batch.pages.report_page import RECIPE, recipe, report_html
from fishmse.batch.pages.scorecard import write_index
from fishmse.batch.sweeping.workers import WAIT_SECONDS
from fishmse.common.errors import InputError
from fishmse.common.parameters import as_data
from fishmse.common.progress import COMPILING, announce_compiling, bars_wanted, note
from fishmse.common.threads import core_count
from fishmse.io import files
from fishmse.io.bundled import NOTEBOOKS

CELL_SECONDS = 6 * 3600
SLOWEST_FIRST = ("hordyk", "decision_rules", "cadigan")
OUR_KINDS = (".csv", ".svg", ".png")  # in a report's tables/ and figures/


class ReportError(RuntimeError):
    """A report failed for a reason other than its input."""


class OwnPython(AsyncKernelManager):  # type: ignore[misc]
    """Runs this Python: the kernel named python3 may belong to another environment."""

    @property
    def kernel_spec(self) -> Any:
        argv = [sys.executable, "-P", "-m", "fishmse.batch.startup", "-f", "{connection_file}"]
        quiet = ["--HistoryManager.enabled=False", "--IPKernelApp.log_level=CRITICAL"]
        env = {
            "FISHMSE_PROGRESS": "0",
            "OPENBLAS_NUM_THREADS": "1",
            "PYDEVD_DISABLE_FILE_VALIDATION": "1",
        }
        return KernelSpec(argv=argv + quiet, language="python", display_name="fishmse", env=env)

    def stop_now(self) -> None:
        """From any thread. Ctrl-C does not reach a kernel, and its cell may have hours to run."""
        if process := getattr(self.provisioner, "process", None):
            process.kill()


class _Relay(io.TextIOBase):
    """A kernel's stderr goes into its report, but a wait for compiling is explained at once."""

    def write(self, text: str) -> int:
        if COMPILING in text:
            announce_compiling()
        return len(text)


def run_reports(jobs: Sequence[Job], out: Path, workers: int | None = None) -> None:
    """Several at once. One that fails does not stop the others; its error is raised at the end."""
    for job in jobs:
        target = out / job.folder
        if (
            target.exists()
            and not (target / MANIFEST).exists()
            and (target.is_file() or any(target.iterdir()))
        ):
            raise InputError(f"--out: {target} exists and is not a report; it would be replaced")
    out.mkdir(parents=True, exist_ok=True)
    logging.getLogger("papermill").setLevel(logging.ERROR)
    order = sorted(jobs, key=lambda job: (*SLOWEST_FIRST, job.report).index(job.report))
    cells = sum(
        cell.cell_type == "code" for job in jobs for cell in _notebook(job.report).cells
    ) + len(jobs)
    stop = threading.Event()
    kernels: list[OwnPython] = []

    class Listed(OwnPython):
        def __init__(self, **options: Any) -> None:
            super().__init__(**options)
            kernels.append(self)

    def cell_done(**_: object) -> None:
        bar.update()
        if stop.is_set():
            raise ReportError("stopped")

    def one(job: Job) -> None:
        started = time.monotonic()
        _run(job, out, Listed, cell_done)
        bar.write(
            f"Wrote {out / job.folder / 'report.html'} in {time.monotonic() - started:.0f} s",
            sys.stderr,
        )

    with tqdm(
        total=cells,
        desc="Reports",
        unit="cell",
        leave=False,
        disable=not bars_wanted(),
        mininterval=1,
    ) as bar:
        # zmq needs a selector loop, which is not Windows's default.
        pool = futures.ThreadPoolExecutor(
            workers or core_count(),
            initializer=lambda: ensure_event_loop(prefer_selector_loop=True),
        )
        try:
            started = [pool.submit(one, job) for job in order]
            while futures.wait(started, WAIT_SECONDS).not_done:
                bar.refresh()  # so that its clock runs through a long cell
        finally:
            stop.set()
            for kernel in kernels:
                kernel.stop_now()
            pool.shutdown(cancel_futures=True)
    write_index(out)
    failures = [error for future in started if (error := future.exception(0))]
    for error in failures[1:]:
        print(error, file=sys.stderr)
    if failures:
        raise failures[0]


def _notebook(report: str) -> Any:
    """Without its live panels, which need a running kernel."""
    notebook = nbformat.read(NOTEBOOKS / f"{report}.ipynb", as_version=4)
    notebook.cells = [
        cell for cell in notebook.cells if "panel" not in cell.metadata.get("tags", ())
    ]
    return notebook


def _run(job: Job, out: Path, manager: type[OwnPython], cell_done: Callable[..., None]) -> None:
    # Not mkdtemp: on Windows what it makes stays closed to colleagues, even after a rename.
    new = out.resolve() / f".partial-{uuid.uuid4().hex[:12]}"
    new.mkdir()
    try:
        _write(job, new, manager, cell_done)
    except BaseException:
        shutil.rmtree(new, ignore_errors=True)
        raise
    target = out / job.folder
    try:
        _swap(new, target)
    except OSError as error:
        beside = _vacant(target.with_name(f"{target.name}-new"))
        with contextlib.suppress(OSError):
            new = Path(shutil.move(new, beside))
        cause = error.strerror or error
        if isinstance(error, PermissionError):
            cause = "one of its files may be open in another program, such as Excel"
        raise ReportError(
            f"{target}: could not be replaced ({cause}). The new report is in {new}"
        ) from None


def _write(job: Job, new: Path, manager: type[OwnPython], cell_done: Callable[..., None]) -> None:
    parameters = as_data(job.settings) | {"quick": job.quick}
    try:
        executed = papermill.execute_notebook(
            _notebook(job.report),  # not its path, which papermill would take for a format string
            None,
            parameters | {"out": str(new)},
            kernel_manager_class=manager,
            execution_timeout=CELL_SECONDS,
            start_timeout=300,
            progress_bar=False,
            stderr_file=_Relay(),
            on_cell_executed=cell_done,
        )
    except papermill.PapermillExecutionError as error:
        if error.ename == "InputError":
            raise InputError(f"{job.report}: {error.evalue}") from None
        raise ReportError(
            f"{job.report}: the notebook failed with {error.ename}: {error.evalue}"
        ) from None
    except RuntimeError as error:  # as when the kernel is killed for want of memory
        raise ReportError(f"{job.report}: {error}") from None
    # The stored notebook can be run again by hand, and then shows without saving.
    for cell in executed.cells:
        if "injected-parameters" in cell.metadata.get("tags", ()):
            cell.source = cell.source[: cell.source.rindex("\nout = ")] + "\nout = None\n"
    executed.metadata.pop("papermill", None)
    files.write(new / "report.ipynb", nbformat.writes(executed))
    files.write(new / RECIPE, recipe(job))
    files.write(new / "report.html", report_html(executed, job, new))


def _swap(new: Path, target: Path) -> None:
    """Two renames, since no system replaces a folder in one. The old is put back on failure."""
    old = _vacant(target.with_name(f".{target.name}.previous"))
    if target.exists():
        files.rename(target, old)
    try:
        files.rename(new, target)
    except BaseException:
        if old.exists():
            files.rename(old, target)
        raise
    try:
        _carry_over(old, target)
    except OSError:
        note(f"files of yours could not be moved to {target}, and are in {old}")
    else:
        shutil.rmtree(old, ignore_errors=True)


def _carry_over(old: Path, target: Path) -> None:
    """Whatever the user put beside the report, or saved among its tables and figures."""
    for kept in list(old.iterdir()) if old.exists() else ():
        place = target / kept.name
        if kept.is_dir() and place.is_dir():
            for inner in [each for each in kept.iterdir() if each.suffix not in OUR_KINDS]:
                files.rename(inner, files.unused(place / inner.name))
        elif not place.exists():
            files.rename(kept, place)
        elif kept.name in (RECIPE, explorer.NAME) and not _is_ours(kept):
            files.rename(kept, files.unused(place))


def _is_ours(path: Path) -> bool:
    with path.open("rb") as file:
        return GENERATED.encode() in file.read(200)


def _vacant(folder: Path) -> Path:
    names = (f"{folder.name}-{n}" if n > 1 else folder.name for n in itertools.count(1))
    return next(path for path in map(folder.with_name, names) if not path.exists())
