"""From each public assessment to a closed loop."""

import functools
import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import fishmse as fm
from fishmse.batch import study_files
from fishmse.batch.study_files import run_study
from fishmse.io.assessments.assessment import Assessment, Covariance, SourceCurve
from fishmse.io.stocks.stock_files import StockData
from fishmse.stock.stock import schedules_of
from tests.support import SHARED, fishmse, needs_shared

FOLDER = SHARED / "assessments"
NO_ESTIMATES = ("production", "inputs_only", "channel_plaice", "icelandic_haddock", "sandeel")
CASES = sorted(
    f"{path.parent.name}/{path.name}"
    for path in FOLDER.glob("*/*")
    if not any(word in path.as_posix() for word in NO_ESTIMATES)
)
SAME_MSY = "simple_small simple_324 lingcod_north_2017 petrale_one_sex adriatic_hake "
SAME_MSY += "bothnian_herring vermilion_snapper"


@functools.cache
def read(case):
    return fm.read_assessment(FOLDER / case, object="saiNS" if "ices_stocks" in case else None)


@needs_shared
@pytest.mark.slow
@pytest.mark.parametrize("case", SAME_MSY.split())
def test_our_model_gives_stock_synthesis_its_msy_and_settles_there(case):
    theirs = pd.read_csv(FOLDER / "ss" / case / "points.csv", index_col="name")["value"]
    stock = read(f"ss/{case}").scenario().stock
    points = fm.reference_points(stock)
    assert (points.msy, points.ssb_msy) == pytest.approx(
        theirs[["msy", "ssb_msy"]].tolist(), rel=0.01
    )
    start = fm.Scenario(stock=stock, numbers=read(f"ss/{case}").scenario().numbers)
    run = fm.simulate(start, fm.Procedure(rule=fm.ConstantF()), years=600, replicates=1)
    assert (run["catch"][-1, 0], run["ssb"][-1, 0]) == pytest.approx(
        (points.msy, points.ssb_msy), rel=1e-4
    )


@needs_shared
@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_each_case_runs_on_from_its_last_state_without_a_jump(case):
    assessment = read(case)
    ramp = fm.Procedure(data=fm.Survey(cv=0.2), rule=fm.HockeyStick(), lag=1)
    result = fm.simulate(assessment.scenario(), ramp, years=30, replicates=50)
    for name in ("ssb", "catch", "f", "recruits"):
        assert np.isfinite(result[name]).all() and (result[name] >= 0).all(), name
    assert result["past_year"][-1] + 1 == result["year"][0]

    # With the last year's own biology and F, only its inputs can move SSB: follow them by hand.
    last, history = assessment.years[1], assessment.history().set_index("year")
    fished = last - assessment.intermediate_year
    drawn = "draw" in assessment.arrays.dims
    still = assessment.scenario(
        biology_years=(last, last),
        selectivity_years=(fished, fished),
        start_cv=None if drawn else 0,
    )
    steady = fm.Procedure(rule=fm.ConstantF(f=history.at[fished, "fbar"]), advice="effort")
    first = fm.simulate(still, steady, years=1, replicates=5000 if drawn else 1).isel(year=0)
    if still.first_year > last:
        later = replace(assessment, years=(last, last + 1), arrays=_one_year_on(assessment))
        history = later.history().set_index("year")
    elif assessment.intermediate_year:
        f = assessment.arrays["f"]
        same_f = assessment.arrays.assign(
            f=f.where(f["year"] < last, f.sel(year=fished, drop=True))
        )
        history = replace(assessment, arrays=same_f).history().set_index("year")
    # Draws share their median schedules, and seasons are merged.
    roughly = {"draw", "season"} & set(assessment.arrays.dims)
    assert float(first["ssb"].median()) == pytest.approx(
        history.at[still.first_year, "ssb"], rel=0.05 if roughly else 0.005
    )


def _one_year_on(assessment):
    """The last fitted year's schedules, with the next year's numbers."""
    a, last = assessment.arrays, assessment.years[1]
    held = a.sel(year=[last, last]).assign_coords(year=[last, last + 1])
    return held.assign(numbers=a["numbers"].sel(year=[last, last + 1]))


def simulated(years=30, years_fitted=None, **changes):
    """A simulated assessment: weights fall with time, and a second fleet discards the young."""
    random, year, age = np.random.default_rng(4), np.arange(1991, 1991 + years), np.arange(1, 7)
    weight = np.outer(np.linspace(1.2, 0.8, years), age * 0.5)
    maturity = np.array([0, 0.3, 0.8, 1, 1, 1])
    pattern = np.array([[0.1, 0.5, 1, 1, 1, 1], [0.3, 0.2, 0, 0, 0, 0]])
    f = np.linspace(0.1, 0.7, years)[:, None, None] * pattern
    numbers = [1000 * np.exp(-0.3 * np.arange(6))]
    for t in range(years - 1):
        ssb, left = numbers[t] @ (weight[t] * maturity), numbers[t] * np.exp(-0.2 - f[t].sum(0))
        recruits = 2 * ssb / (1 + ssb / 600) * random.lognormal(0, 0.3)
        numbers.append(np.r_[recruits, left[:-2], left[-2:].sum()])
    arrays = xr.Dataset(
        {
            "numbers": (("year", "age"), numbers),
            "f": (("year", "fleet", "age"), f),
            "m": 0.2,
            "weight": (("year", "age"), weight),
            "maturity": ("age", maturity),
            "landed_share": ("fleet", [1.0, 0.0]),
        },
        {"year": year, "age": age, "fleet": ["trawl", "shrimp"]},
    )
    last = 1990 + (years_fitted or years)
    settings = {"years": (1991, last), "fbar_ages": (2, 4), "reported": pd.DataFrame()}
    return Assessment(source="simulated", format="a test", arrays=arrays, **settings | changes)


def test_the_last_fitted_year_comes_out_as_assessed_and_the_next_follows_from_it():
    assessment = simulated()
    scenario, history = assessment.scenario(), assessment.history().set_index("year")
    result = fm.simulate(scenario, fm.Procedure(rule="no_fishing"), years=1, replicates=1)
    assert result.attrs["first_year"] == 2021
    for ours, theirs in {
        "ssb": "ssb",
        "catch": "catch",
        "landings": "landings",
        "f": "fbar",
    }.items():
        assert result[ours].sel(year=2020).item() == pytest.approx(history.at[2020, theirs])
        np.testing.assert_allclose(result[f"past_{ours}"], history[theirs][:-1])


def test_the_chosen_years_make_the_schedules_and_are_named():
    scenario = simulated().scenario(biology_years="1991-1993", resample=True)
    expected = simulated().arrays["weight"][:3]
    np.testing.assert_allclose(scenario.stock.weight, expected.mean("year"))
    np.testing.assert_allclose([x.weight for x in scenario.resampled_biology], expected)
    assert schedules_of(scenario.stock).selectivity[0, 1:4].mean() == pytest.approx(1)
    assert "1991 to 1993" in fm.reference_points(scenario.stock).basis


def test_agreed_catches_and_an_intermediate_year():
    assessment = simulated(intermediate_year=True)
    scenario = assessment.scenario(catches={2020: 150, 2022: 90}, intermediate_years=4)
    run = fm.simulate(scenario, fm.Procedure(rule="no_fishing"), years=1, replicates=5)
    np.testing.assert_allclose(run["catch"].sel(year=[2020, 2022, 2024]).T, [[150, 90, 0]] * 5)
    last_f = assessment.history()["fbar"].iloc[-2]
    np.testing.assert_allclose(run["f"].sel(year=[2021, 2023]), last_f)


def test_a_forecast_does_not_displace_the_intermediate_years_agreed_catch():
    scenario = simulated(31, years_fitted=30, intermediate_year=True).scenario(catches={2020: 150})
    run = fm.simulate(scenario, fm.Procedure(rule="no_fishing"), years=1, replicates=1)
    assert run["catch"].sel(year=2020).item() == pytest.approx(150)


def test_amounts_in_another_unit_get_a_caution():
    def doubted(**choices):
        return [x for x in simulated().scenario(**choices).cautions if "Check its unit" in x]

    assert not doubted(limit=800, trigger=1200, catches={2021: 500, 2022: 0})
    assert len(doubted(limit=0.8, trigger=1.2, catches={2021: 500_000})) == 3


def test_the_errors_in_recruitment_are_stated_and_a_lost_level_is_a_caution():
    high = SourceCurve("Beverton-Holt", fm.StockRecruit(slope=4, scale=600), False, 0.4)
    assert "lognormal, with σ = 0.4 and φ = 0" in simulated(curve=high).scenario().notes[1]
    resampled = simulated(curve=high).scenario(residuals=True)
    assert any("scaled to a mean of 1" in caution for caution in resampled.cautions)


def test_a_sigma_that_the_sources_own_recruits_belie_is_a_caution():
    for sigma, doubted in (0.05, True), (0.3, False):
        own = SourceCurve("Beverton-Holt", fm.StockRecruit(slope=2, scale=600), True, sigma)
        cautions = simulated(curve=own).scenario().cautions
        assert any("risks come out low" in caution for caution in cautions) == doubted


def test_a_last_year_that_copies_the_one_before_is_no_start():
    assessment = simulated(intermediate_year=True)
    true = assessment.history()["ssb"].iloc[-1]
    assessment.arrays["numbers"][-1] = assessment.arrays["numbers"][-2]
    scenario = assessment.scenario()
    assert (scenario.first_year, scenario.first_managed) == (2019, 2021)
    assert any("2020 are a copy" in caution for caution in scenario.cautions)
    run = fm.simulate(scenario, fm.Procedure(rule="no_fishing"), years=1, replicates=1)
    assert run["ssb"].sel(year=2020).item() == pytest.approx(true)


def test_a_limit_above_ssb_at_msy_is_a_caution():
    at_msy = fm.reference_points(simulated().scenario().stock).ssb_msy
    for share in 0.9, 1.1:
        cautions = simulated().scenario(limit=share * at_msy).cautions
        assert any("no safe target" in caution for caution in cautions) == (share > 1)


def test_spawners_of_age_0_are_not_dropped_in_silence():
    arrays = simulated().arrays.assign_coords(age=np.arange(6))
    for youngest in 0, 0.2:
        arrays["maturity"][0] = youngest
        cautions = replace(simulated(), arrays=arrays).scenario().cautions
        assert any("Fish of age 0 give" in caution for caution in cautions) == bool(youngest)


def test_each_way_of_recruiting():
    own = SourceCurve("Ricker", fm.StockRecruit(curve="ricker", slope=2, scale=900), True, 0.4)
    assessment = simulated(curve=own)
    source = assessment.scenario()
    assert source.stock.recruitment.slope == pytest.approx(2 * np.exp(0.08))
    assert "which is the median" in source.stock.basis and source.recruitment.sigma == 0.4
    recent = assessment.scenario(recruitment="mean", recruitment_years=(2011, 2020), residuals=True)
    recruits = assessment.history()["recruits"][-10:]
    assert recent.stock.recruitment.mean == pytest.approx(recruits.mean())
    np.testing.assert_allclose(np.exp(recent.recruitment.residuals), recruits / recruits.mean())
    assert recent.stock.proxy_spr == 0.4 and "no F_MSY" in recent.cautions[0]
    assert assessment.scenario(recruitment_years=(2001, 2020)).stock.recruitment.curve == "ricker"
    assert len({draw[0] for draw in assessment.scenario(recruitment="bootstrap").curve_draws}) > 1


def test_a_curve_that_we_lack_is_not_swapped_in_silence():
    assessment = simulated(curve=SourceCurve("Shepherd"))
    assert "(Shepherd) is not a curve that fishmse has" in assessment.scenario().cautions[0]
    result = fm.simulate(assessment.scenario(), fm.Procedure(rule="no_fishing"), replicates=1)
    assert "Shepherd" in result.attrs["cautions"]
    with pytest.raises(fm.InputError, match="Shepherd, which fishmse lacks"):
        assessment.scenario(recruitment="source")


def test_the_sources_covariance_makes_the_start_uncertain():
    scenario = simulated(covariances=(Covariance(2020, 0.04 * np.eye(6)),)).scenario()
    run = fm.simulate(scenario, fm.Procedure(rule="no_fishing"), years=1, replicates=4000)
    assert float(np.log(run["recruits"][0]).std()) == pytest.approx(0.2, rel=0.05)


@pytest.mark.parametrize(
    ("choices", "message"),
    [
        ({"biology_years": (1980, 1995)}, "biology_years: should be within .* 1991 to 2020"),
        ({"recruitment_years": (2050, 2060)}, "recruitment_years: should take in"),
        ({"recruitment": "ricker", "recruitment_years": (2016, 2020)}, "too short to fit"),
        ({"catches": {2020: 5}}, "catches: 2020 is history"),
        ({"catches": {20210: 5}}, "catches: 20210 is more than 50 years"),
        ({"limit": 9, "trigger": 5}, "must be below trigger"),
        ({"blim": 9}, "unknown parameter 'blim'"),
    ],
)
def test_mistakes_are_named(choices, message):
    with pytest.raises(fm.InputError, match=message):
        simulated().scenario(**choices)


def in_a_study(scenario, own, grid=()):
    data = StockData(stock=scenario.stock, table=pd.DataFrame(), notes=(), scenario=scenario)
    return study_files._scenario(data, {}, own, dict.fromkeys(grid), 1)


def test_a_studys_errors_take_the_place_of_the_imports():
    imported = simulated(covariances=(Covariance(2020, np.eye(6)),)).scenario(residuals=True)
    own = in_a_study(imported, {"start_error": {"cv": 0.5}, "recruitment.sigma": 0.2})
    assert own.start_error == fm.StartError(cv=0.5)
    assert (own.recruitment.sigma, own.recruitment.residuals) == (0.2, ())
    gridded = in_a_study(imported, {}, ["start_error.cv"]).replace({"start_error.cv": 0.1})
    assert gridded.start_error == fm.StartError(cv=0.1)
    drawn = imported.replace(curve_draws=[("ricker", 2, 900, 0.4, 0)])
    with pytest.warns(UserWarning, match="best-fitting curve alone"):
        assert in_a_study(drawn, {"recruitment.sigma": 0.2}).curve_draws == ()


def test_a_grid_may_vary_the_steepness_of_a_steep_hockey_stick():
    steep = fm.StockRecruit(curve="hockey_stick", slope=5, scale=200)
    path = "stock.recruitment.steepness"
    scenario = in_a_study(simulated().scenario(recruitment=steep), {}, [path])
    assert scenario.replace({path: 0.6}).stock.recruitment.steepness == 0.6


@needs_shared
def test_a_study_takes_an_assessment(tmp_path):
    study = {
        "stock": {"assessment": str(FOLDER / "ss" / "simple_small"), "catches": {2023: 500}},
        "years": 5,
        "replicates": 20,
        "periods": {"late": [2026, 2028]},
        "scenarios": {
            "base": {},
            "flat": {"stock.recruitment.steepness": 0.3},
            "low": {"depletion": 0.1},
        },
        "procedures": {"ramp": {"rule": "hockey_stick"}},
    }
    (tmp_path / "a.yaml").write_text(json.dumps(study))
    table = run_study(tmp_path / "a.yaml", tmp_path / "out", 1, None)
    catch = table.query("statistic == 'mean_catch'").set_index("scenario")["value"]
    assert catch["low"] < catch["base"] != catch["flat"]
    assert fm.read_assessment(tmp_path / "a.yaml").years == (2011, 2022)


@needs_shared
@pytest.mark.slow
def test_refpoints_needs_no_yaml():
    done = fishmse("refpoints", FOLDER / "ss" / "simple_small" / "Report.sso")
    msy = float(dict(line.split(",") for line in done.stdout.splitlines())["MSY"])
    assert msy == pytest.approx(read("ss/simple_small").points["msy"], rel=0.01)
    assert "source's own reference points" in done.stderr


@needs_shared
def test_futures_with_far_more_recruits_than_recent_years_say_so():
    def said(case, **choices):
        return [x for x in read(case).scenario(**choices).cautions if "mean recruits of" in x]

    cod = read("sam/ns_cod_2021")
    stock, recent = cod.scenario().stock, cod.history()["recruits"].iloc[-10:].mean()
    times = fm.equilibrium(stock, f=[fm.reference_points(stock).f_msy])["recruits"].item() / recent
    assert f"get {times:.2g} times the mean recruits of 2012 to 2021" in said("sam/ns_cod_2021")[0]
    assert not said("sam/ns_cod_2021", recruitment_years=(1998, 2020))
    assert not said("flr/ple4")


@needs_shared
def test_a_unit_labels_a_file_that_has_none_and_never_overrules_one():
    bare, labelled = (read("sam/ns_cod_2021").scenario(unit=x).stock for x in (None, "t"))
    assert labelled == bare.replace(unit="t") != bare
    with pytest.raises(fm.InputError, match="unit: the file's is t, and nothing is converted"):
        read("ss/simple_small").scenario(unit="kt")
