"""Run report notebooks with papermill. A report takes its place only when it is whole."""

import logging
import os
import shutil
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import nbformat
import papermill
from jupyter_client import AsyncKernelManager
from jupyter_client.kernelspec import KernelSpec
from tqdm import tqdm

from fishmse.batch.html_page import report_html
from fishmse.batch.jobs import Job
from fishmse.batch.notebook import MANIFEST
from fishmse.batch.scorecard import write_index
from fishmse.common.errors import InputError
from fishmse.common.parameters import as_data
from fishmse.common.threads import core_count
from fishmse.io import files
from fishmse.io.bundled import NOTEBOOKS

CELL_SECONDS = 6 * 3600
SLOWEST_FIRST = ("hordyk", "decision_rules", "cadigan")


class ReportError(RuntimeError):
    """A notebook failed for a reason other than its input."""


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
    hidden = os.environ.get("FISHMSE_PROGRESS") == "0"

    def cell_done(**_: object) -> None:
        bar.update()
        if stop.is_set():
            raise ReportError("stopped")

    def one(job: Job) -> None:
        started = time.monotonic()
        _run(job, out, cell_done)
        bar.write(
            f"Wrote {out / job.folder / 'report.html'} in {time.monotonic() - started:.0f} s",
            sys.stderr,
        )

    with tqdm(
        total=cells, desc="Reports", unit="cell", leave=False, disable=hidden, mininterval=1
    ) as bar:
        pool = ThreadPoolExecutor(workers or core_count())
        try:
            errors = [future.exception() for future in [pool.submit(one, job) for job in order]]
        finally:
            stop.set()
            pool.shutdown(cancel_futures=True)
    write_index(out)
    failures = [error for error in errors if error]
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


def _run(job: Job, out: Path, cell_done: Callable[..., None]) -> None:
    parameters = as_data(job.settings)
    with tempfile.TemporaryDirectory(prefix=".partial-", dir=out) as scratch:
        new, source = Path(scratch).resolve() / "new", Path(scratch) / "source.ipynb"
        nbformat.write(_notebook(job.report), source)
        try:
            executed = papermill.execute_notebook(
                str(source),
                None,
                parameters | {"out": str(new), "quick": job.quick},
                kernel_manager_class=OwnPython,
                execution_timeout=CELL_SECONDS,
                start_timeout=300,
                progress_bar=False,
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
                cell.source = "\n".join(
                    "out = None" if line.startswith("out = ") else line
                    for line in cell.source.split("\n")
                )
        executed.metadata.pop("papermill", None)
        files.write(new / "report.ipynb", nbformat.writes(executed))
        files.write(
            new / "report.html",
            report_html(executed, job.report, parameters | {"quick": job.quick}),
        )
        _swap(new, out / job.folder)


def _swap(new: Path, target: Path) -> None:
    """Two renames, since no system replaces a folder in one. The old is put back on failure."""
    old = files.unused(target.with_name(f".{target.name}.previous"))
    if target.exists():
        target.rename(old)
    try:
        new.rename(target)
    except BaseException:
        if old.exists():
            old.rename(target)
        raise
    for kept in old.iterdir() if old.exists() else ():  # whatever the user put beside the report
        if not (target / kept.name).exists():
            kept.rename(target / kept.name)
    shutil.rmtree(old, ignore_errors=True)
