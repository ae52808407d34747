"""Surplus production: against published fits, exact data, SciPy, and its own intervals."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize
from scipy.stats import norm, t

import fishmse as fm
from fishmse.assessment.production import likelihood
from fishmse.assessment.production.fits import Fits, logs_at
from fishmse.assessment.production.profile import edge
from fishmse.charts.output import specification, svg
from tests.assessment import production_data as data
from tests.support import SHARED, needs_shared

TABLE = data.table(sigma=0.15)
PELLA = fm.SurplusProduction(model="pella_tomlinson")


def values(fit):
    return fit.estimates["value"]


def polacheck(name):
    folder = SHARED / "assessments" / "production" / name
    points = pd.read_csv(folder / "points.csv", index_col="name")["value"]
    return fm.fit_production(next(folder.glob("[A-Z]*.csv"))), points


@needs_shared
@pytest.mark.parametrize("name", ["sa_albacore", "namibian_hake"])
def test_polachecks_estimates_come_out(name):
    fit, published = polacheck(name)
    for each in ("r", "k", "msy", "b_msy", "f_msy"):
        assert values(fit)[each] == pytest.approx(published[each], rel=0.03)
    assert fit.indices.loc["cpue", "catchability"] == pytest.approx(published["q"], rel=0.03)
    assert not fit.flags


@needs_shared
def test_lobster_is_fitted_at_least_as_well_and_its_ridge_is_pointed_out():
    fit, published = polacheck("nz_rock_lobster")
    catch, logs = fit.series["catch"].to_list()[:-2], np.log(fit.residuals["observed"].to_numpy())
    ours, theirs = (
        data.schaefer_objective(np.log([x["r"], x["k"]]), catch, logs)
        for x in (values(fit), published)
    )
    assert ours < theirs
    assert any("hardly tell r" in text for text in fit.cautions)


@pytest.mark.parametrize(
    ("truth", "estimator"),
    [
        ({"n": 2}, fm.SurplusProduction()),
        ({"n": 1, "r": 0.25}, fm.SurplusProduction(model="fox")),
        ({"n": 1.4}, PELLA),
        ({"n": 0.7, "r": 0.15}, PELLA),
        ({"n": 3, "r": 0.6}, PELLA.replace(shape=3)),
        ({"n": 2, "first": 0.5}, fm.SurplusProduction(initial_depletion=0.5)),
        ({"n": 2, "first": 0.5}, fm.SurplusProduction(initial_depletion=(0.005, 50))),
    ],
)
def test_exact_data_give_back_the_truth(truth, estimator):
    fit = fm.fit_production(data.table(**truth), estimator)
    n, r, biomass = truth["n"], truth.get("r", 0.4), data.history(**truth)[1]
    b = np.linspace(1, 1000, 100_000)
    surplus = r * b * (-np.log(b / 1000) if n == 1 else (1 - (b / 1000) ** (n - 1)) / (n - 1))
    expected = {"r": r, "k": 1000, "shape": n, "msy": surplus.max(), "b_msy": b[surplus.argmax()]}
    assert values(fit)[list(expected)].to_dict() == pytest.approx(expected, rel=1e-3)
    np.testing.assert_allclose(fit.series["biomass"], biomass, rtol=1e-3)
    np.testing.assert_allclose(fit.series["f_ratio"].iloc[:-1], data.DOWN_AND_UP, rtol=1e-3)


@pytest.mark.parametrize("n", [1, 2])
def test_a_stock_held_low_for_decades_is_fitted_though_its_ridge_is_very_thin(n):
    rates = np.interp(np.arange(45), [0, 8, 30, 34, 44], [1, 4.4 - 1.3 * n, 4.4 - 1.35 * n, 1, 1])
    catch, biomass = data.history(rates, r=0.25 * n, n=n)
    form = PELLA.replace(shape=n, initial_depletion=(0.7, 1.4)).as_model([0.0])
    logs = data.log_indices(biomass, 0.2, 100)
    fits, work = Fits(form, np.tile(catch, (100, 1)), logs), likelihood.work_for(1, 46)
    truth = np.log([0.25 * n, 1000, n, 1])
    at_truth = [likelihood.objective(form, truth, catch, each, work) for each in logs]
    assert (fits.modes.value <= at_truth).all() and not fits.failed().any()
    stated = fits.log_sd(lambda x: x.depletion[-1])
    assert np.median(stated) == pytest.approx(fits.logs.depletion[-1].std(), rel=0.3)


def test_a_fit_that_rounding_would_spoil_is_flagged():
    rates = np.interp(np.arange(90), [0, 8, 75, 80, 89], [1, 1.7, 1.7, 1, 1])
    assert fm.fit_production(data.table(0.1, rates=rates, r=0.7)).flags


def test_each_index_has_its_own_years_timing_catchability_and_error():
    _, biomass = data.history()
    noisy = data.table(sigma=0.4).rename(columns={"index": "cpue"})
    noisy["autumn"] = 3 * (0.25 * biomass[:-1] + 0.75 * biomass[1:])
    noisy.loc[[0, 1, 2, 9, 17], "autumn"] = np.nan
    noisy["new"] = np.where(noisy["year"] > 2017, 1.0, np.nan)
    estimator = fm.SurplusProduction(min_sigma=0.001)
    indices = ["cpue", fm.Index(name="autumn", timing=0.75), "new"]
    fit = fm.fit_production(noisy, estimator, indices=indices)
    assert values(fit)[["r", "k"]].to_list() == pytest.approx([0.4, 1000], rel=1e-3)
    assert fit.indices.loc["autumn", ["years", "catchability"]].to_list() == pytest.approx(
        [25, 3], rel=1e-3
    )
    assert fit.indices.loc["cpue", "sigma"] > 0.25
    assert "new is left out" in fit.cautions[0]


@pytest.mark.parametrize("shape", [1.0, 1.000_000_1, 1.6, 2.0])
def test_the_slope_downhill_is_that_of_the_objective(shape):
    priors = {"r_prior": (0.1, 0.5), "k_prior": (500, 3000), "depletion_prior": (0.2, 0.5)}
    model = PELLA.replace(priors, shape=(1, 3), initial_depletion=(0.5, 1)).as_model([0.0, 0.6])
    catch, biomass = data.history()
    logs = data.log_indices(biomass, 0.2, 2)[:, 0].copy()
    logs[1, :7] = np.nan
    theta, work, system = (
        np.log([0.35, 1300, shape, 0.8]),
        likelihood.work_for(2, 31),
        np.zeros((5, 4)),
    )
    ahead, behind = (
        np.array(
            [likelihood.objective(model, theta + x, catch, logs, work) for x in step * np.eye(4)]
        )
        for step in (1e-5, -1e-5)
    )
    likelihood.objective(model, theta, catch, logs, work)
    likelihood.linearise(model, theta, catch, logs, work, system)
    np.testing.assert_allclose(system[4], (behind - ahead) / 2e-5, rtol=1e-5)


@pytest.mark.parametrize("rates", [data.DOWN_AND_UP, data.ONE_WAY], ids=["down and up", "one way"])
def test_scipy_finds_nothing_better_under_a_prior(rates):
    catch, biomass = data.history(rates)
    logs = data.log_indices(biomass, 0.3, 4)
    model = fm.SurplusProduction(r_prior=(0.1, 0.9)).as_model([0.0])
    modes = Fits(model, np.tile(catch, (4, 1)), logs).modes
    for each, value in zip(logs[:, 0], modes.value, strict=True):

        def objective(theta, each=each):
            prior = ((theta[0] - np.log(0.3)) / (np.log(3) / 1.959964)) ** 2 / 2
            return data.schaefer_objective(theta, catch.tolist(), each) + prior

        starts = np.log([[0.1, 5000], [0.4, 1100], [0.9, 700]])
        best = min(minimize(objective, x, method="Nelder-Mead").fun for x in starts)
        assert value == pytest.approx(best, abs=1e-4)


@settings(max_examples=8, deadline=None, derandomize=True)
@given(st.floats(-6, 9), st.floats(-9, 9), st.sampled_from(["schaefer", "fox", "pella_tomlinson"]))
def test_units_change_no_status(of_catch, of_index, model):
    estimator, scale = fm.SurplusProduction(model=model), 10**of_catch
    other = TABLE.assign(catch=TABLE["catch"] * scale, index=TABLE["index"] * 10**of_index)
    one, two = (fm.fit_production(x, estimator) for x in (TABLE, other))
    ratios = one.series.filter(regex="status|f_ratio|depletion").columns
    np.testing.assert_allclose(two.series[ratios], one.series[ratios], rtol=1e-5)
    assert values(two)["msy"] == pytest.approx(scale * values(one)["msy"], rel=1e-6)


@pytest.mark.parametrize(
    ("model", "n", "rates", "sigmas"),
    [
        ("schaefer", 2, data.DOWN_AND_UP, [0.2]),
        ("schaefer", 2, data.DOWN_AND_UP, [0.15, 0.4]),
        ("schaefer", 2, data.ONE_WAY, [0.1]),
        ("schaefer", 2, data.ONE_WAY, [0.3]),
        ("fox", 1, data.DOWN_AND_UP, [0.2]),
        ("pella_tomlinson", 2, data.DOWN_AND_UP, [0.1]),
    ],
)
@pytest.mark.slow
def test_intervals_keep_their_coverage(model, n, rates, sigmas):
    count, (catch, biomass) = 400, data.history(rates, r=0.2 * n, n=n)
    logs = np.hstack([data.log_indices(biomass, x, count, i) for i, x in enumerate(sigmas)])
    form = fm.SurplusProduction(model=model).as_model([0.0] * len(sigmas))
    b_msy, inside = 1000 / (2 if n == 2 else np.e), []
    truth = np.log([0.2 * n, 1000, 0.2 * b_msy, biomass[-1] / b_msy, 0.2 * biomass[-2]])
    for each in logs:
        thetas = edge(Fits(form, catch[None], each[None]))
        x = logs_at(thetas, np.tile(catch, (len(thetas), 1)))
        # F / F_MSY is the catch over the last of these.
        found = np.array([x.r, x.k, x.msy, x.biomass[-1] - x.b_msy, x.biomass[-2] + x.f_msy])
        inside.append((found.min(axis=1) < truth) & (truth < found.max(axis=1)))
    coverage = np.mean(inside, axis=0)
    assert coverage.min() > 0.92
    # A noisy one-way trip does not tell r: its interval runs to the bounds, and so covers more.
    assert coverage.max() < 0.98 or (rates is data.ONE_WAY and sigmas == [0.3])


def test_an_interval_ends_where_the_profile_likelihood_says():
    fit = fm.fit_production(TABLE)
    catch, logs = TABLE["catch"].to_list()[:-1], np.log(TABLE["index"].to_numpy())

    def profile(msy):
        return minimize(
            lambda r: data.schaefer_objective([r[0], np.log(4 * msy) - r[0]], catch, logs),
            [np.log(0.25)],
            method="Nelder-Mead",
        ).fun

    best, low, high = map(profile, fit.estimates.loc["msy", ["value", "low", "high"]])
    rise = 30 / 2 * np.log1p(t.ppf(0.975, 27) ** 2 / 27)
    assert [low - best, high - best] == pytest.approx([rise, rise], rel=0.03)


def test_the_standard_error_of_the_catch_at_f_msy_is_its_scatter():
    catch, biomass = data.history()
    form, logs = fm.SurplusProduction().as_model([0.0]), data.log_indices(biomass, 0.2, 1000)
    fits = Fits(form, np.tile(catch, (1000, 1)), logs, ahead=1)
    stated = fits.log_sd(lambda x: x.biomass[-1] + x.f_msy)
    scatter = np.std(fits.logs.biomass[-1] + fits.logs.f_msy)
    assert np.sqrt(np.mean(stated**2)) == pytest.approx(scatter, rel=0.1)


def test_a_series_is_fitted_alike_in_any_company():
    catch, biomass = data.history(data.ONE_WAY)
    logs, catches = data.log_indices(biomass, 0.3, 300), np.outer(np.linspace(1, 2, 300), catch)
    model = PELLA.as_model([0.0])
    many = Fits(model, catches, logs, ahead=1)
    for row in (0, 7, 255, 299):
        one = Fits(model, catches[[row]], logs[[row]], ahead=1)
        assert one.logs.biomass[-1, 0] == many.logs.biomass[-1, row]
        assert one.log_sd(lambda x: x.msy)[0] == many.log_sd(lambda x: x.msy)[row]


@pytest.mark.parametrize("index", [1.0, np.linspace(1, 3, 30)], ids=["flat", "rising"])
def test_data_that_do_not_tell_the_size_are_flagged_and_give_no_advice(index):
    table = TABLE.assign(catch=np.linspace(10, 50, 30), index=index)
    assert any("size" in flag for flag in fm.fit_production(table).flags)
    procedure = fm.Procedure(estimator=fm.SurplusProduction(), rule=fm.CatchPercentile())
    with pytest.raises(fm.InputError, match=r"no advice.*do not tell the stock's size"):
        fm.advise(procedure, data=table)


@pytest.mark.parametrize("lag", [0, 2])
@pytest.mark.parametrize("last_rate", [0.7, 2.0, 2.6])
def test_the_advice_is_icess_rule(lag, last_rate):
    rates = np.append(data.DOWN_AND_UP[:22], [last_rate] * 12)
    table = data.table(rates=rates, sigma=0.1)
    monitoring, estimator = fm.Monitoring(indices=[fm.Index()]), fm.SurplusProduction()
    procedure = fm.Procedure(
        data=monitoring, estimator=estimator, rule=fm.CatchPercentile(), lag=lag
    )
    terms = fm.advise(procedure, data=table).terms.set_index("name")["value"]
    fit = fm.fit_production(table)
    r, k, b, f_ratio = values(fit)[["r", "k", "biomass", "f_ratio"]]
    for _ in range(lag):
        b += r * b * (1 - b / k) - f_ratio * r / 2 * b
    status = b / (k / 2)
    median = r / 2 * b * min(1, status / 0.5) * (status >= 0.3)
    assert terms["year"] == 2025 + lag and terms["b_ratio"] == pytest.approx(status)
    assert terms["advice"] == pytest.approx(median * np.exp(norm.ppf(0.35) * terms["catch_log_sd"]))
    assert 0.01 < terms["catch_log_sd"] < 0.5


@pytest.mark.parametrize("lag", [0, 1])
def test_the_loop_rebuilds_a_stock_and_advise_repeats_its_tac(lag):
    scenario = fm.Scenario(
        stock=fm.examples.groundfish(), depletion=0.25, history=25, fish_down=True, first_year=2000
    )
    indices = [fm.Index(cv=0.15), fm.Index(name="cpue", cv=0.3, timing=0.5, catchability=1e-3)]
    procedure = fm.Procedure(
        data=fm.Monitoring(indices=indices),
        estimator=fm.SurplusProduction(model="fox", r_prior=(0.05, 0.4)),
        rule=fm.CatchPercentile(),
        lag=lag,
    )
    result = fm.simulate(scenario, procedure, years=25, replicates=10)
    assert result["failed"].mean() < 0.05
    assert 0.8 < (result["ssb"][-1] / result["ssb_msy"]).median() < 1.8
    own = result.isel(replicate=3).sel(year=slice(2009 - lag))
    table = own[["catch", "index", "index_2"]].to_pandas().rename(columns={"index_2": "cpue"})
    advice = fm.advise(procedure, data=table[["catch", "index", "cpue"]])
    assert advice.advice == pytest.approx(result["tac"].sel(year=2010).values[3], rel=1e-12)


def test_a_retrospective_refits_shorter_series():
    fit = fm.fit_production(TABLE)
    shorter = fm.fit_production(TABLE[:-2]).series
    peeled = fit.retrospective(2).query("peel == 2").set_index("year")
    pd.testing.assert_frame_equal(peeled[shorter.columns], shorter, check_index_type=False)
    last = fm.fit_production(TABLE[:-1]).series["status"]
    assert fit.mohn_rho(1)["status"] == pytest.approx(last[2020] / fit.series["status"][2020] - 1)
    assert fm.fit_production(TABLE[:10]).retrospective(5)["peel"].max() == 2


@pytest.mark.slow
@pytest.mark.parametrize("table", [TABLE, TABLE.assign(index=1.0)], ids=["sound", "flagged"])
@pytest.mark.parametrize("name", ["residuals", "kobe", "retrospective"])
def test_the_charts_draw_and_say_if_the_fit_is_flagged(table, name):
    fit = fm.fit_production(table)
    chart = getattr(fm.charts, f"production_{name}")(fit)
    chart.to_dict(validate=True)
    assert ("do not determine" in svg(specification(chart))) == bool(fit.flags)


def test_a_file_gives_what_its_table_gives(tmp_path):
    path = tmp_path / "series.csv"
    saved = TABLE.rename(columns={"year": "Year", "catch": "Catch (t)", "index": "CPUE"})
    saved.assign(effort=1).to_csv(path, sep=";", decimal=",", index=False)
    fit = fm.fit_production(path)
    pd.testing.assert_frame_equal(fit.estimates, fm.fit_production(TABLE).estimates)
    assert "effort" in " ".join(fit.notes)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (TABLE.drop(index=4), "1995 has none"),
        (TABLE.assign(index=TABLE["index"].where(TABLE["year"] != 2001, 0)), "0 in 2001"),
        (TABLE[:7], "needs 8 index values.*has 7"),
        (TABLE.assign(catch=TABLE["catch"][5:]), "needs the catch for 1991"),
        (TABLE.assign(catch=0), "catch above zero"),
        (TABLE.rename(columns={"index": "trawl"}), "Name its column.*trawl"),
        (TABLE.drop(columns="catch"), "no values of 'catch'"),
    ],
)
def test_what_the_data_lack_is_named(table, message):
    with pytest.raises(fm.InputError, match=message):
        fm.fit_production(table)


@pytest.mark.parametrize(
    "given",
    [{"shape": 2}, {"r_prior": (0.5, 0.1)}, {"r_prior": (10, 50)}, {"initial_depletion": 80}],
)
def test_bad_settings_are_named(given):
    with pytest.raises(fm.InputError, match=next(iter(given))):
        fm.SurplusProduction(**given)
