"""Public runs of Stock Synthesis against their own answers."""

import functools
import io
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize_scalar

import fishmse as fm
from fishmse.io.assessments.merging import annual, merging_caution
from tests.support import SHARED, fishmse, needs_shared

pytestmark = [needs_shared, pytest.mark.slow]
FOLDER = SHARED / "assessments" / "ss"
WITH_MSY = [
    "simple_small", "simple_324", "lingcod_north_2017", "petrale_one_sex", "adriatic_hake",
    "bothnian_herring", "vermilion_snapper",
]  # fmt: skip
SEASONAL = ["io_albacore", "northern_hake"]
OTHERS = ["growth_timevary", "pacific_hake_2015", "shortfin_mako", "vendace"]


@functools.cache
def read(name):
    return fm.read_assessment(FOLDER / name)


def expected(name):
    return pd.read_csv(FOLDER / name / "expected.csv").query("era == 'TIME'")


def points(name):
    return pd.read_csv(FOLDER / name / "points.csv", index_col="name")["value"]


def maximum_yield(assessment):
    """MSY and its SSB, by following a cohort of each sex for 400 years."""
    b, curve = assessment.benchmark, assessment.curve.recruitment
    b = b if "sex" in b.dims else b.expand_dims("sex")
    ages = np.arange(400).clip(max=b.sizes["age"] - 1)
    born = b["numbers"].values[:, :1] / b["numbers"].values[:, 0].sum()
    m, eggs = (b[name].values[:, ages] for name in ("m", "fecundity"))
    f, weight = (b[x].transpose("fleet", ...).values[..., ages] for x in ("f", "catch_weight"))

    def equilibrium(level):
        z = m + level * f.sum(0)
        alive = born * np.exp(z - z.cumsum(1))
        per_recruit = (alive * eggs)[:, 1:].sum()
        ssb = curve.scale * (curve.slope * per_recruit - 1)
        return ssb / per_recruit * (alive * level * f / z * (1 - np.exp(-z)) * weight).sum(), ssb

    return equilibrium(minimize_scalar(lambda x: -equilibrium(x)[0], bounds=(0, 3)).x)


@pytest.mark.parametrize("name", WITH_MSY + SEASONAL + OTHERS)
def test_the_history_is_the_runs_own(name):
    assessment, theirs = read(name), expected(name)
    ours = assessment.history()
    assert ours["year"].tolist() == theirs["year"].tolist() and not assessment.cautions
    for column in ("ssb", "recruits"):
        np.testing.assert_allclose(ours[column], theirs[column], rtol=1e-4)
    for column, own in [("catch", "catch"), ("landings", "retained")]:
        tolerance = 0.025 if name == "lingcod_north_2017" else 1e-4
        np.testing.assert_allclose(ours[column], theirs[own], rtol=tolerance, atol=1e-6)
    statistic = assessment.reported.filter(["fbar", "f_statistic"]).squeeze()
    np.testing.assert_allclose(statistic, theirs["fbar"], rtol=1e-4)


@pytest.mark.parametrize("name", WITH_MSY + SEASONAL + OTHERS)
def test_cohorts_survive_into_the_year_after_the_last(name):
    a = annual(read(name).arrays)
    assert a["year"][-1] == read(name).years[1] + 1 and a["f"].isel(year=-1).isnull().all()
    survivors = (a["numbers"] * np.exp(-a["m"] - a["f"].sum("fleet"))).values[:-1]
    survivors[..., -2] += survivors[..., -1]
    np.testing.assert_allclose(survivors[..., :-1], a["numbers"][1:, ..., 1:], rtol=1e-3)


@pytest.mark.parametrize("name", WITH_MSY)
def test_the_benchmark_and_curve_give_the_runs_msy(name):
    own = points(name)[["msy", "ssb_msy"]].tolist()
    assert [read(name).points[key] for key in ("msy", "ssb_msy")] == own
    tolerance = 0.01 if name == "vermilion_snapper" else 1e-4  # it has no record of fleets' shares
    np.testing.assert_allclose(maximum_yield(read(name)), own, rtol=tolerance)


@pytest.mark.parametrize("name", SEASONAL)
def test_merged_seasons_keep_the_history_and_msy(name):
    source = read(name)
    merged = replace(source, arrays=annual(source.arrays), benchmark=annual(source.benchmark))
    columns = ["ssb", "recruits", "catch", "landings"]
    np.testing.assert_allclose(merged.history()[columns], source.history()[columns], rtol=1e-9)
    assert maximum_yield(merged)[0] == pytest.approx(points(name)["msy"], rel=0.01)
    assert "4 seasons" in merging_caution(source)


def test_what_cannot_be_taken_at_face_value_is_said():
    mako, proxy = read("shortfin_mako"), read("growth_timevary")
    assert (mako.curve.name, mako.curve.recruitment) == ("survival-based", None)
    assert mako.units.ssb == read("vermilion_snapper").units.ssb == "unit unknown"
    assert read("petrale_one_sex").units.ssb == read("vendace").units.ssb == "t"
    assert "msy" not in proxy.points and proxy.points["msy_proxy"] == 314130
    assert "is a proxy" in repr(proxy) and "is a proxy" not in repr(read("vendace"))
    assert "SMP_BYC" not in read("vermilion_snapper").indices  # it is effort
    survey = read("simple_small").indices["SURVEY1"]
    assert (survey.values.sel(year=2013), survey.timing) == (144745, 0.5)


def test_the_command_prints_the_history():
    done = fishmse("history", FOLDER / "vendace" / "Report.sso.gz")
    table = pd.read_csv(io.StringIO(done.stdout))
    assert list(table) == ["year", "ssb", "recruits", "catch", "fbar"]
    np.testing.assert_allclose(table, expected("vendace")[list(table)], rtol=1e-4)
    assert "Stock Synthesis 3.30.16" in done.stderr
    refused = fishmse("history", FOLDER / "vendace" / "Forecast-report.sso")
    assert refused.returncode == 2 and "Give the run's Report.sso" in refused.stderr
