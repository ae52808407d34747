"""What is inside a stated limit fits in 4 GB, and what is past it is refused before any work."""

import re
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
import xarray as xr

import fishmse as fm
from fishmse.batch.jobs import REPORTS, settings_of
from fishmse.batch.study_files import Study
from fishmse.batch.sweeping.design import REPLICATE_BYTES
from fishmse.evaluation.points.stochastic_msy import KEPT_VALUES, MAX_INDEPENDENT, Projection
from fishmse.io import stored
from fishmse.io.par import MserParameters
from fishmse.simulation.fish_down import fishing_history
from fishmse.simulation.loop import MAX_GIGABYTES, gigabytes
from fishmse.studies import hordyk
from tests.support import ROOT

ROOM = 3.6e9  # of 4 GiB of address space, once Python and the libraries are loaded
STOCK, NOISE = fm.examples.groundfish(), fm.Noise(sigma=0.2)
ERRORS = dict.fromkeys(("recruitment", "mortality", "survival"), NOISE)
SCENARIO = fm.Scenario(stock=STOCK, depletion=0.4, **ERRORS)
SURVEY = fm.Survey(cv=0.2, catch_cv=0.1)
PROCEDURE = fm.Procedure(rule=fm.HockeyStick(), data=SURVEY, implementation=NOISE)
SCHEDULES = ("weight", "maturity", "selectivity")
OLD = STOCK.replace({name: np.pad(getattr(STOCK, name), (0, 185), "edge") for name in SCHEDULES})
LENGTHS = {"rule": fm.SprEffort(), "estimator": fm.LengthBasedSpr()}
FINEST = fm.LengthSample(bin_width=hordyk.stock(1).lengths.linf * 1.5 / 1990)
FLEETS = [{"name": str(n), "selectivity": STOCK.selectivity} for n in range(30)]
# Changes to the scenario and the procedure, years, and replicates enough to measure.
RUNS = {
    "long": ({"catchability": NOISE}, {"advice": "effort"}, 150, 128),
    "many fleets": ({"stock": STOCK.replace(selectivity=None, fleets=FLEETS)}, {}, 20, 128),
    "resampled": (
        {"resampled_biology": [STOCK] * 2, "resampled_fishery": [STOCK] * 2},
        {},
        99,
        128,
    ),
    "New Zealand": ({"depletion": 0.05}, {"rule": fm.NewZealand()}, 60, 128),
    "a long trend": ({"history": 98}, {"rule": fm.IndexTrend(points=100)}, 2, 256),
    "many ages and a lag": ({"stock": OLD, "history": 21}, {"lag": 20}, 2, 128),
    "fished down": ({"history": 40, "fish_down": True}, {}, 2, 128),
    "many ages fished down": ({"stock": OLD, "history": 10, "fish_down": True}, {}, 2, 32),
    "catch at age": (
        {"history": 15},
        {"data.fish_aged": 100, "estimator": fm.CatchAtAge()},
        2,
        32,
    ),
    "lengths": ({"stock": hordyk.stock(1), "history": 2}, LENGTHS | {"data": FINEST}, 2, 32),
}


def bytes_for_each(work, count):
    """The rise in peak memory from `count` to twice that."""
    work(8)
    peaks = []
    for size in (count, 2 * count):
        fishing_history.cache_clear()
        tracemalloc.start()
        try:
            work(size)
            peaks.append(tracemalloc.get_traced_memory()[1])
        finally:
            tracemalloc.stop()
    return (peaks[1] - peaks[0]) / count


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("kind", RUNS)
def test_the_largest_simulation_allowed_fits(kind):
    *changes, years, count = RUNS[kind]
    design = SCENARIO.replace(changes[0]), PROCEDURE.replace(changes[1])
    each = bytes_for_each(lambda n: fm.simulate(*design, years=years, replicates=n), count)
    most = MAX_GIGABYTES / gigabytes(*design, years, 1)
    assert ROOM / 3 < most * each < ROOM


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_largest_stochastic_msy_allowed_fits(monkeypatch):
    def work(pairs, stock=STOCK):
        fm.stochastic_msy(stock, recruitment=NOISE, years=10, averaged=4, replicates=2 * pairs)

    # Smaller projections keep their models, so they cost more for each replicate.
    assert bytes_for_each(lambda pairs: work(pairs, OLD), 1024) * KEPT_VALUES / 20 < ROOM
    monkeypatch.setattr(sys.modules[Projection.__module__], "KEPT_VALUES", 0)
    assert bytes_for_each(work, 4096) * MAX_INDEPENDENT < ROOM


@pytest.mark.slow
def test_a_sweep_holds_no_more_for_a_replicate_than_its_limit_allows_for():
    def work(count):
        periods = {"a": (1, 4), "b": (1, 4), "c": (1, 4)}
        fm.sweep(SCENARIO, PROCEDURE, periods=periods, years=4, replicates=count, workers=1)

    assert bytes_for_each(work, 8 * 4096) < 3 * (REPLICATE_BYTES + 4) + 4


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's cap on address space")
def test_a_result_is_saved_and_loaded_in_little_more_than_its_own_size(tmp_path):
    script = """
import resource, sys, psutil, scipy.io, numpy as np, fishmse as fm
scenario = fm.Scenario(stock=fm.examples.pelagic(), recruitment=fm.Noise(sigma=0.3))
small = fm.simulate(scenario, fm.Procedure(rule="froese"), years=50, replicates=10)
fm.save(small, sys.argv[1]), fm.load(sys.argv[1])
result = small.isel(replicate=np.arange(30_000) % 10)
cap = psutil.Process().memory_info().vms + result.nbytes // 2
resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
fm.save(result, sys.argv[1])
del result
assert fm.load(sys.argv[1]).isel(replicate=slice(-10, None)).equals(small)
"""
    subprocess.run([sys.executable, "-c", script, tmp_path / "a.nc"], check=True)


def test_large_results_have_the_same_format_as_small_ones(tmp_path, monkeypatch):
    scenario = SCENARIO.replace({"stock.unit": "т", "history": 2})
    result = fm.simulate(scenario, PROCEDURE, years=3, replicates=5).assign_attrs(label="Côte")
    fm.save(result, tmp_path / "small.nc")
    with monkeypatch.context() as patch:
        patch.setattr(stored, "LARGE_BYTES", 0)
        fm.save(result, tmp_path / "large.nc")
        loaded = [fm.load(tmp_path / name) for name in ("small.nc", "large.nc")]
        (tmp_path / "cut.nc").write_bytes((tmp_path / "large.nc").read_bytes()[:-300])
        with pytest.raises(fm.InputError, match="is damaged"):
            fm.load(tmp_path / "cut.nc")
    for each in [*loaded, fm.load(tmp_path / "large.nc")]:
        xr.testing.assert_identical(each, result)
        assert dict(each.dtypes) == dict(result.dtypes)


def sweep(**design):
    return lambda: fm.sweep(SCENARIO, PROCEDURE, **design)


def periods(count):
    return dict.fromkeys(map(str, range(count)), (1, 1))


@pytest.mark.parametrize(
    ("work", "message"),
    [
        (lambda: fm.simulate(SCENARIO, PROCEDURE, replicates=420_000), "the limit is 4"),
        (lambda: fm.stochastic_msy(STOCK, years=10, averaged=4, replicates=10**7), "3,200,000"),
        (sweep(replicates=10**7 + 1), "replicates: should be less than"),
        (sweep(replicates=10**7, years=200), "at most 6,6.* fit in 4 GB"),
        (sweep(replicates=10**7, years=1, periods=periods(20)), "fit in 4 GB"),
        (sweep(grid={"smoothing": [0] * 10**5}, periods=periods(4)), "cells × periods"),
    ],
)
def test_a_run_past_a_limit_is_refused(work, message):
    with pytest.raises(fm.InputError, match=message):
        work()


def test_too_many_drawn_curves_are_refused(monkeypatch):
    monkeypatch.setattr("fishmse.simulation.loop.MAX_DRAWN_AGES", 29)
    with pytest.raises(fm.InputError, match="curve_draws: pairs × age classes"):
        fm.simulate(SCENARIO.replace(curve_draws=[(1.0, 1.0)] * 2), PROCEDURE)


def test_a_file_past_the_limit_is_refused_unread(tmp_path, monkeypatch):
    monkeypatch.setattr(stored, "MAX_MEGABYTES", 1)
    (tmp_path / "a.nc").write_bytes(bytes(1_000_001))
    with pytest.raises(fm.InputError, match="larger than the limit of 1 MB"):
        fm.load(tmp_path / "a.nc")


def test_every_bound_on_a_count_is_in_the_docs():
    limits = (ROOT / "docs" / "files.md").read_text(encoding="utf-8").partition("## Limits")[2]
    public = [x for name in fm.__all__ if hasattr(x := getattr(fm, name), "model_fields")]
    missing = []
    for model in [*public, Study, Projection, MserParameters, *map(settings_of, REPORTS)]:
        for name, field in model.model_fields.items():
            for bound in field.metadata:
                most = getattr(bound, "le" if field.annotation is int else "max_length", None)
                if most and not re.search(rf"`{name}` {most:,}(?!,?\d)", limits):
                    missing.append(f"{model.__name__}: `{name}` {most:,}")
    assert not missing, "; ".join(missing)
