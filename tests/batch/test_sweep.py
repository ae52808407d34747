import errno
import json
import os
import shutil
import signal
import subprocess
import sys
import time
from types import SimpleNamespace

import pandas as pd
import psutil
import pytest
import xarray as xr

import fishmse as fm
from fishmse.batch.sweeping import blocks, design
from fishmse.batch.sweeping import sweep as sweeping
from fishmse.batch.sweeping.fingerprint import fingerprint
from fishmse.io import files
from tests.batch.processes import PATIENCE, dask_cluster, has_ended, wait_until
from tests.support import EXAMPLES, fishmse

SCENARIO = fm.Scenario(stock=fm.examples.pelagic(), depletion=0.3, recruitment=fm.Noise(sigma=0.6))
PROCEDURE = fm.Procedure(data=fm.Survey(cv=0.3), rule=fm.HockeyStick())
DESIGN = {
    "grid": {"lag": [0, 1, 2], "recruitment.sigma": [0.3, 0.6]},
    "years": 20,
    "replicates": 4200,
    "periods": {"early": (1, 5), "all": (1, 20)},
}


def in_a_notebook(source):
    """A rule as a notebook defines it: in __main__, where no other process can import it."""
    variables = {"__name__": "__main__"}
    exec(compile(source, f"<cell {time.monotonic()}>", "exec"), variables)
    return variables["rule"]


SOURCE = """
import numpy as np
top = 0.8
def ramp(status):
    return np.clip(status, 0, 1)
def rule(evidence):
    return top * evidence.f_msy * ramp(evidence.ssb / evidence.ssb_msy)
"""
PROCEDURES = {"built in": PROCEDURE, "own": PROCEDURE.replace(rule=in_a_notebook(SOURCE))}


@pytest.fixture(scope="module")
def alone():
    return fm.sweep(SCENARIO, PROCEDURES, workers=1, **DESIGN)


def test_blocks_give_what_one_run_gives(alone):
    rows = alone.query(
        "procedure == 'built in' and lag == 1 and `recruitment.sigma` == 0.6 and period == 'early'"
    )
    whole = fm.performance(
        fm.simulate(SCENARIO, PROCEDURE.replace(lag=1), years=20, replicates=4200), period=(1, 5)
    )
    assert rows[["statistic", "value", "se"]].to_numpy().tolist() == whole.to_numpy().tolist()


def blocks_of(**size):
    size = design.Size(**size)
    return design.cells_of({"a": SCENARIO}, {"b": PROCEDURE}, {}, size), size


def test_a_long_run_keeps_whole_blocks_unless_its_statistics_need_the_memory():
    def block_size(**size):
        (cell,), size = blocks_of(**size)
        return blocks.block_size(cell, size)

    assert block_size(years=50) == block_size(years=500) == 4096
    assert block_size(years=2000) < 2048
    assert block_size(years=500, replicates=3_040_000) < 2048


@pytest.mark.parametrize(("free", "years", "workers"), [(3, 50, 8), (3, 500, 4), (0.1, 50, 1)])
def test_no_more_workers_start_than_memory_has_room_for(free, years, workers, monkeypatch):
    monkeypatch.setattr(blocks, "core_count", lambda: 8)
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(available=free * 1e9))
    assert blocks.usual_workers(*blocks_of(years=years, replicates=10_000)) == workers


@pytest.mark.slow
def test_three_workers_give_identical_results(alone):
    pd.testing.assert_frame_equal(
        fm.sweep(SCENARIO, PROCEDURES, workers=3, **DESIGN), alone, check_exact=True
    )


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with dask_cluster(tmp_path_factory.mktemp("dask"), workers=2) as running:
        yield running


@pytest.mark.slow
def test_a_dask_cluster_gives_identical_results_even_if_a_worker_is_killed(
    alone, cluster, monkeypatch
):
    client, workers = cluster.client, cluster.workers
    pd.testing.assert_frame_equal(
        fm.sweep(SCENARIO, PROCEDURES, client=client, **DESIGN), alone, check_exact=True
    )
    finish = sweeping.finish
    monkeypatch.setattr(
        sweeping, "finish", lambda *arguments: workers[0].kill() or finish(*arguments)
    )
    pd.testing.assert_frame_equal(
        fm.sweep(SCENARIO, PROCEDURES, client=client, **DESIGN), alone, check_exact=True
    )
    wait_until(lambda: workers[0].poll() is not None and len(client.nthreads()) == 1)


@pytest.fixture(scope="module")
def never_stopped(tmp_path_factory):
    out = tmp_path_factory.mktemp("study")
    done = fishmse("run", EXAMPLES / "study.yaml", "--out", out, "--workers", 1)
    assert done.returncode == 0, done.stderr
    return out


@pytest.mark.slow
def test_the_example_study(never_stopped):
    table = pd.read_csv(never_stopped / "performance.csv")
    assert list(table) == [
        "scenario",
        "procedure",
        "period",
        "statistic",
        "value",
        "se",
        "rule.lam",
        "lag",
    ]
    assert len(table) == 3 * 2 * 6 * 2 * 15
    effects = pd.read_csv(never_stopped / "anova.csv").query(
        "period == 'late' and statistic == 'aav'"
    )
    assert effects.set_index("effect")["share_of_variance"].idxmax() == "procedure"
    cell = (
        pd.read_csv(never_stopped / "cells.csv")
        .query("scenario == 'lower steepness'")["cell"]
        .iloc[0]
    )
    scenario = json.loads(fm.load(never_stopped / "cells" / f"{cell}.nc").attrs["parameters"])[
        "scenario"
    ]
    assert [scenario[key]["recruitment"]["steepness"] for key in ("stock", "assumed_stock")] == [
        0.55,
        0.7,
    ]


@pytest.mark.slow
def test_the_command_runs_on_a_scheduler(cluster, never_stopped, tmp_path):
    script = (
        "from fishmse.batch import cli; from fishmse.batch.sweeping import cluster; "
        f"cluster.CONNECT_SECONDS = cluster.ANSWER_SECONDS = {PATIENCE}; cli.main()"
    )
    arguments = ["run", EXAMPLES / "study.yaml", "--out", tmp_path, "--scheduler", cluster.address]
    command = [sys.executable, "-c", script, *arguments]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    assert (tmp_path / "performance.csv").read_bytes() == (
        never_stopped / "performance.csv"
    ).read_bytes()


@pytest.mark.parametrize("how", ["kill", "interrupt"])
@pytest.mark.slow
def test_a_sweep_stopped_midway_resumes_to_the_same_table(how, never_stopped, tmp_path):
    if how == "interrupt" and os.name == "nt":
        pytest.skip("Windows cannot send Ctrl-C to one process")
    arguments = ["run", str(EXAMPLES / "study.yaml"), "--out", str(tmp_path), "--workers", "2"]
    # A shell's background job, as these tests may be, hands Ctrl-C on as ignored.
    # After three cells it waits, so that however busy the machine it is stopped midway.
    script = """
import itertools, runpy, signal, time
from fishmse.batch.sweeping import sweep
signal.signal(signal.SIGINT, signal.default_int_handler)
finish, count = sweep.finish, itertools.count()
def finish_three(*arguments):
    while next(count) >= 3:
        time.sleep(0.1)
    return finish(*arguments)
sweep.finish = finish_three
runpy.run_module('fishmse', run_name='__main__')
"""
    process = subprocess.Popen(
        [sys.executable, "-c", script, *arguments], stderr=subprocess.DEVNULL
    )
    try:
        wait_until(lambda: len(list(tmp_path.glob("cells/*.json"))) == 3, process)
        workers = psutil.Process(process.pid).children()
        process.kill() if how == "kill" else process.send_signal(signal.SIGINT)
        code = process.wait(PATIENCE)
    finally:
        process.kill()
    assert code == 130 if how == "interrupt" else code != 0
    finished = len(list(tmp_path.glob("cells/*.json")))
    assert finished < 36
    assert f"({finished} cells were already done)" in fishmse(*arguments).stderr
    assert (tmp_path / "performance.csv").read_bytes() == (
        never_stopped / "performance.csv"
    ).read_bytes()
    assert workers
    wait_until(lambda: all(map(has_ended, workers)))


def small(out, procedures=PROCEDURE, **changes):
    return fm.sweep(
        SCENARIO,
        procedures,
        out=out,
        workers=1,
        **{"grid": {"lag": [0, 1, 2]}, "years": 5, "replicates": 10} | changes,
    )


def test_a_rerun_does_only_what_is_missing_changed_or_damaged(tmp_path, monkeypatch):
    first = small(tmp_path)
    cell = tmp_path / "cells" / pd.read_csv(tmp_path / "cells.csv")["cell"][0]
    xr.testing.assert_identical(
        fm.load(cell.with_suffix(".nc")), fm.simulate(SCENARIO, PROCEDURE, years=5, replicates=10)
    )
    assert small(tmp_path, grid={"lag": [1, 2, 3]}).attrs["reused"] == 2
    assert small(tmp_path, seed=2).attrs["reused"] == 0
    record = cell.with_suffix(".json")
    record.write_text(record.read_text().replace('"value": ', '"value": 1', 1))
    again = small(tmp_path)
    assert again.attrs["reused"] == 2
    pd.testing.assert_frame_equal(again, first, check_exact=True)
    monkeypatch.setattr("fishmse.batch.sweeping.design.__version__", "99")
    assert small(tmp_path).attrs["reused"] == 0


def test_a_changed_input_file_is_run_again(tmp_path):
    from fishmse.batch.study_files import run_study

    shutil.copytree(EXAMPLES, tmp_path, dirs_exist_ok=True)
    (tmp_path / "s.yaml").write_text(
        "stock: stock.yaml\nreplicates: 5\nprocedures: {a: {rule: froese}}"
    )
    reused = []
    for old, new in ("", ""), ("Simulated", "simulated"), ("0.2,", "0.21,"):
        schedules = tmp_path / "simulated_schedules.csv"
        schedules.write_text(schedules.read_text().replace(old, new))
        reused.append(run_study(tmp_path / "s.yaml", tmp_path / "out", 1, None).attrs["reused"])
    assert reused == [0, 1, 0]


def test_a_rules_fingerprint_follows_its_code_and_what_it_reads():
    changes = [("", ""), ("0.8", "0.7"), ("0, 1", "0, 2"), ("top *", "top +")]
    prints = [fingerprint(in_a_notebook(SOURCE.replace(*change))) for change in changes]
    assert len(set(prints)) == 4
    assert fingerprint(in_a_notebook("\n\n" + SOURCE)) == prints[0]


def test_a_full_disk_loses_no_finished_cell(tmp_path, monkeypatch):
    def sync(_):
        if len(list(tmp_path.glob("cells/*.json"))) == 2:
            raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch, pytest.raises(OSError, match="No space"):
        patch.setattr(files.os, "fsync", sync)
        small(tmp_path)
    assert not list(tmp_path.rglob("*.partial"))
    assert small(tmp_path).attrs["reused"] == 2


def test_a_rule_that_fails_late_loses_no_other_cell_and_one_that_fails_at_once_stops_all(tmp_path):
    late, at_once = (
        fm.Procedure(rule=lambda evidence, n=n: 0.1 * (n - evidence.year)) for n in (4, 0)
    )
    with pytest.warns(UserWarning, match="'late'.*year 5: returned -0.1"):
        assert set(small(None, {"late": late, "fine": PROCEDURE})["procedure"]) == {"fine"}
    with pytest.raises(fm.InputError, match=r"'bad'.*year 1"):
        small(tmp_path, {"fine": PROCEDURE, "bad": at_once})
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"grid": {"lagg": [1]}}, "did you mean 'lag'"),
        ({"grid": {"rule.lam": [1, -1]}}, "lam: should be greater"),
        ({"grid": {"lam": [1]}}, "write rule.lam"),
        ({"grid": {"recruitment": [{"phi": 0.5}]}}, "phi: does nothing without sigma"),
        ({"grid": {"lag": 1}}, "should be a list"),
        ({"grid": dict.fromkeys(["lag", "interval", "history"], range(100))}, "1,000,000 cells"),
        ({"periods": {"x": (1, 9)}}, "period: 1 to 9"),
    ],
)
def test_bad_designs_are_refused(changes, message):
    with pytest.raises(fm.InputError, match=message):
        small(None, **changes)


@pytest.mark.parametrize(
    "source",
    [
        "class Mine(fm.HockeyStick):\n def __call__(self, e): return 0.8 * e.f_msy\nrule = Mine()",
        "@functools.cache\ndef top(): return 0.8\ndef rule(e): return top() * e.f_msy",
        "def rule(e): return rule.top * e.f_msy\nrule.top = 0.8",
        "class R(NamedTuple):\n a: int\n def __call__(self, e): return 0.8\nrule = R(1)",
        "@dataclass(slots=True)\nclass R:\n a: float\n __call__ = lambda s, e: s.a\nrule = R(0.8)",
    ],
    ids=["subclass", "cached helper", "attribute", "named tuple", "slots"],
)
def test_an_edit_is_seen_however_the_rule_is_written(source):
    imports = "import functools, fishmse as fm\nfrom typing import *\nfrom dataclasses import *\n"
    first, again, edited = (
        fingerprint(in_a_notebook(imports + source.replace("0.8", x)))
        for x in ("0.8", "0.8", "0.2")
    )
    assert first == again != edited


def test_a_grid_over_the_stock_changes_the_truth_alone():
    change = {"stock.recruitment.steepness": 0.5}
    table = small(None, grid={path: [value] for path, value in change.items()})
    misled = SCENARIO.replace(change, assumed_stock=SCENARIO.stock)
    expected = fm.performance(fm.simulate(misled, PROCEDURE, years=5, replicates=10))
    assert table["value"].tolist() == expected["value"].tolist()


def test_a_doubt_about_a_setting_is_given_once_and_again_when_cells_are_reused(tmp_path):
    spells = [{"start": start, "years": 1, "factor": 0.5} for start in (4, 8, 9)]
    for _ in range(2):
        with pytest.warns(UserWarning) as said:
            small(tmp_path, grid={"recruitment_spell": spells})
        (message,) = (str(each.message) for each in said)
        assert "starts in year 8 of 5" in message and "likewise in 1 more" in message


def test_a_cell_whose_trajectories_were_cut_short_is_run_again(tmp_path):
    small(tmp_path)
    path = next(tmp_path.glob("cells/*.nc"))
    path.write_bytes(path.read_bytes()[:-1])
    assert small(tmp_path).attrs["reused"] == 2 and fm.load(path)
