"""Where reports go, with Windows's refusals imitated. The notebook is a small one of the tests'."""

import asyncio
import errno
import io
import os
import sys
import threading
from concurrent import futures
from pathlib import Path
from types import SimpleNamespace

import nbformat
import pytest

from fishmse.batch import reports
from fishmse.batch.jobs import plan
from fishmse.common.progress import bars_wanted
from fishmse.io import files
from tests.batch.processes import wait_until

JOBS = plan(["shelton"], [], quick=True)


@pytest.fixture
def no_kernel(monkeypatch):
    """Each report says which run wrote it."""
    runs = iter("123")

    def write(job, new, *_):
        files.write(new / "report.json", "{}")
        files.write(new / "tables" / "a.csv", next(runs))

    monkeypatch.setattr(reports, "_write", write)
    monkeypatch.setattr(files, "RETRY_SECONDS", ())


def with_notebook(monkeypatch, source):
    notebook = reports._notebook("shelton")
    notebook.cells = [x for x in notebook.cells if "parameters" in x.metadata.get("tags", ())]
    notebook.cells.append(nbformat.v4.new_code_cell(f"from pathlib import Path\n{source}"))
    monkeypatch.setattr(reports, "_notebook", lambda name: notebook)


def refuse_to_rename(monkeypatch, which):
    def refusing(rename):
        def as_windows(source, target):
            if which(Path(source), Path(target)):
                raise PermissionError(errno.EACCES, "Access is denied", str(source))
            rename(source, target)

        return as_windows

    for name in ("rename", "replace"):
        monkeypatch.setattr(os, name, refusing(getattr(os, name)))


@pytest.mark.parametrize(
    "which",
    [
        lambda source, _: source.name == "shelton",
        lambda source, target: source.name.startswith(".partial") and target.name == "shelton",
        lambda source, _: source.is_dir(),
    ],
    ids=["the old", "the new", "any folder"],
)
def test_both_reports_are_kept_when_a_rename_fails(which, no_kernel, tmp_path, monkeypatch):
    reports.run_reports(JOBS, tmp_path)
    refuse_to_rename(monkeypatch, which)
    for name in ("shelton-new", "shelton-new-2"):
        with pytest.raises(reports.ReportError, match=f"Excel.*The new report is in .*{name}$"):
            reports.run_reports(JOBS, tmp_path)
    found = {path.parts[-3]: path.read_text() for path in tmp_path.rglob("a.csv")}
    assert found == {"shelton": "1", "shelton-new": "2", "shelton-new-2": "3"}


def test_a_users_files_in_a_report_outlive_it(no_kernel, tmp_path, monkeypatch, capsys):
    reports.run_reports(JOBS, tmp_path)
    mine = [tmp_path / "shelton" / name for name in ("notes.txt", "tables/a.xlsx")]
    for path in mine:
        path.write_text("mine")
    reports.run_reports(JOBS, tmp_path)
    assert [path.read_text() for path in mine] == ["mine"] * 2
    refuse_to_rename(monkeypatch, lambda source, _: source.name == "notes.txt")
    reports.run_reports(JOBS, tmp_path)
    (kept,) = tmp_path.rglob("notes.txt")
    assert kept.parent.name in capsys.readouterr().err


def test_no_folder_is_made_for_its_owner_alone(no_kernel, tmp_path, monkeypatch):
    """On Windows, what is made inside such a folder stays closed to others when it is moved out."""
    modes, mkdir = [], os.mkdir
    monkeypatch.setattr(os, "mkdir", lambda path, mode: modes.append(mode) or mkdir(path, mode))
    reports.run_reports(JOBS, tmp_path)
    assert set(modes) == {0o777}


def test_kernels_are_reached_by_a_selector_loop_on_windows(tmp_path, monkeypatch):
    from jupyter_core import utils

    class Selector(asyncio.SelectorEventLoop):
        pass

    async def loop_in_use():
        return type(asyncio.get_running_loop())

    policy, loops = SimpleNamespace(new_event_loop=Selector), []
    monkeypatch.setattr(utils, "sys", SimpleNamespace(platform="win32", version_info=(3, 12)))
    monkeypatch.setattr(asyncio, "WindowsSelectorEventLoopPolicy", lambda: policy, raising=False)
    monkeypatch.setattr(reports, "_run", lambda *_: loops.append(utils.run_sync(loop_in_use)()))
    reports.run_reports(JOBS, tmp_path)
    assert loops == [Selector]


def test_a_file_gets_no_progress_bar_and_a_terminal_does(no_kernel, tmp_path, monkeypatch):
    monkeypatch.delenv("FISHMSE_PROGRESS")
    for terminal in (False, True):
        monkeypatch.setattr(sys, "stderr", stream := io.StringIO())
        stream.isatty = lambda terminal=terminal: terminal
        reports.run_reports(JOBS, tmp_path)
        assert ("\r" in stream.getvalue()) == terminal == bars_wanted()
        assert "Wrote " in stream.getvalue()


@pytest.mark.slow
def test_the_name_of_a_folder_is_only_text(tmp_path, monkeypatch):
    with_notebook(monkeypatch, "Path(out, 'report.json').write_text('{}')")
    out = tmp_path / "r{2024} [a-z] %s $HOME {out} треска's"
    reports.run_reports(JOBS, out)
    stored = nbformat.read(out / "shelton" / "report.ipynb", as_version=4)
    assert stored.cells[1].source.endswith("\nquick = True\nout = None\n")
    assert (out / "shelton" / "report.json").exists()


@pytest.mark.slow
def test_ctrl_c_stops_a_long_cell_though_it_cannot_break_into_a_wait(tmp_path, monkeypatch):
    """As on Windows, where Ctrl-C is noticed only once a wait has timed out."""
    with_notebook(monkeypatch, "import time\nPath(out, 'begun').touch()\ntime.sleep(7200)")
    wait = futures.wait

    def interrupted(started, timeout):
        assert timeout <= 1 and threading.current_thread() is threading.main_thread()
        wait_until(lambda: list(tmp_path.rglob("begun")) or wait(started, 0).done)
        raise KeyboardInterrupt

    monkeypatch.setattr(futures, "wait", interrupted)
    with pytest.raises(KeyboardInterrupt):
        reports.run_reports(JOBS, tmp_path)
    assert not list(tmp_path.iterdir())


def test_files_named_in_any_script_get_folders_of_their_own(tmp_path):
    for name in ("треска", "сельдь"):
        (tmp_path / f"{name}.yaml").write_text("report: shelton")
    jobs = plan(sorted(map(str, tmp_path.iterdir())), [], quick=True)
    assert [job.folder for job in jobs] == ["сельдь", "треска"]


@pytest.mark.slow
def test_a_name_too_long_for_a_file_is_still_a_name():
    (job,) = plan(["your_stock"], ["name=" + "я" * 200], quick=True)
    assert job.settings.name == "я" * 200
