import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import fishmse as fm
from fishmse.simulation.loop import closed_loop
from fishmse.simulation.operating_model import OperatingModel
from fishmse.simulation.projections.constant_f import project
from fishmse.simulation.streams import Streams
from fishmse.stock.stock import curve_of
from fishmse.studies import hordyk
from tests.support import CURVES, every_kind_of_stock, stocks

STOCK = fm.examples.groundfish()
NOISE = fm.Noise(sigma=0.5, phi=0.4)
SCENARIO = fm.Scenario(stock=STOCK, depletion=0.2, recruitment=NOISE)
PROCEDURE = fm.Procedure(data=fm.Survey(cv=0.3), rule=fm.HockeyStick())


@every_kind_of_stock
def test_a_noise_free_run_at_f_msy_settles_at_msy(stock):
    points = fm.reference_points(stock)
    result = fm.simulate(
        fm.Scenario(stock=stock), fm.Procedure(rule=fm.ConstantF()), years=400, replicates=1
    )
    last = result.isel(year=-1, replicate=0)
    expected = points.ssb_msy, points.msy, points.f_msy, points.biomass_msy
    assert [float(last[name]) for name in ("ssb", "catch", "f", "biomass")] == pytest.approx(
        expected, rel=1e-6
    )


@every_kind_of_stock
@pytest.mark.parametrize("start", [{"depletion": 0.3}, {"status": 0.9}, {"spr": 0.5}])
def test_a_starting_state_is_an_equilibrium(stock, start):
    result = fm.simulate(
        fm.Scenario(stock=stock, history=30, **start),
        fm.Procedure(rule=fm.NoFishing()),
        years=1,
        replicates=1,
    )
    history = result.isel(replicate=0, year=slice(30))
    np.testing.assert_allclose(history["ssb"], float(history["ssb"][0]), rtol=1e-9)
    achieved = {
        "depletion": history["ssb"][0] / history["ssb0"],
        "status": history["ssb"][0] / history["ssb_msy"],
        "spr": fm.equilibrium(stock, f=[history["f"][0]])["spr"][0],
    }
    ((name, value),) = start.items()
    assert float(achieved[name]) == pytest.approx(value)


@every_kind_of_stock
def test_catch_is_the_tac_unless_the_cap_binds(stock):
    scenario = fm.Scenario(
        stock=stock,
        depletion=0.3,
        recruitment=NOISE,
        mortality=NOISE,
        max_f=fm.reference_points(stock).f_msy * 1.5,
    )
    result = fm.simulate(
        scenario, PROCEDURE.replace(data=fm.Survey(cv=0.6)), years=30, replicates=200
    )
    capped, catch, tac = (result[name].values for name in ("capped", "catch", "tac"))
    assert 0.01 < capped.mean() < 0.9
    np.testing.assert_allclose(catch[~capped], tac[~capped], rtol=1e-8)
    assert (catch[capped] < tac[capped]).all()
    assert fm.performance(result).set_index("statistic").at["p_capped", "value"] == pytest.approx(
        capped.mean()
    )


def cases():
    length = hordyk.Case(1, 5, "", 0.2, 0.05)
    slope, scale = curve_of(STOCK).slope[0], curve_of(STOCK).scale[0]
    aged = fm.Survey(cv=0.2, fish_aged=100, catch_cv=0.05)
    return {
        "every error": (
            SCENARIO.replace(
                mortality=NOISE,
                survival=fm.Noise(sigma=0.1),
                curve_draws=[(slope, scale), (2 * slope, scale / 2)],
            ),
            PROCEDURE.replace(
                implementation=NOISE,
                reference_error=0.2,
                lag=1,
                estimator=fm.MovingAverage(points=3),
            ),
        ),
        "fished down": (
            SCENARIO.replace(history=20, fish_down=True),
            PROCEDURE.replace(rule=fm.NewZealand()),
        ),
        "lengths": (hordyk.Settings().scenario(length), hordyk.Settings().procedure(length)),
        "acceptable risk": (
            SCENARIO.replace(history=12),
            fm.Procedure(data=aged, estimator=fm.CatchAtAge(), rule=fm.AcceptableRisk(draws=30)),
        ),
    }


@pytest.mark.parametrize("case", cases().values(), ids=cases())
def test_a_replicate_does_not_depend_on_how_many_others_run(case, monkeypatch):
    many = fm.simulate(*case, years=6, replicates=140, seed=5)
    monkeypatch.setenv("FISHMSE_THREADS", "1")
    for part in range(1), range(7, 8), range(120, 133):
        xr.testing.assert_identical(
            closed_loop(*case, 6, Streams(5, part)), many.isel(replicate=list(part))
        )


def test_a_longer_run_begins_as_a_shorter_one_and_seeds_differ():
    short, long = (fm.simulate(SCENARIO, PROCEDURE, years=years, replicates=9) for years in (5, 20))
    xr.testing.assert_equal(short, long.isel(year=slice(5)))
    assert (
        fm.simulate(SCENARIO, PROCEDURE, years=5, replicates=9, seed=2)["index"] != short["index"]
    ).all()


def test_procedures_meet_the_same_errors():
    one, other = (
        fm.simulate(SCENARIO, PROCEDURE.replace(rule=rule), replicates=5)
        for rule in ("froese", "no_fishing")
    )
    np.testing.assert_allclose(one["index"] / one["ssb"], other["index"] / other["ssb"])


@every_kind_of_stock
@pytest.mark.parametrize(
    "errors", [["recruitment"], ["mortality"], ["recruitment", "mortality", "survival"]]
)
def test_the_constant_f_projection_equals_the_loop(stock, errors):
    scenario = fm.Scenario(stock=stock, status=1, **dict.fromkeys(errors, NOISE))
    streams = Streams(3, range(11), antithetic=True)
    result = closed_loop(
        scenario, fm.Procedure(rule=fm.ConstantF(f=0.17), advice="effort"), 60, streams
    )
    for name, values in project(OperatingModel(scenario, streams, 60), 0.17)._asdict().items():
        np.testing.assert_allclose(values, result[name], rtol=1e-10)
    for name, values in project(OperatingModel(scenario, streams, 60), 0.17, 40)._asdict().items():
        np.testing.assert_allclose(values[40:], result[name][40:], rtol=1e-10)


@given(
    stocks(),
    st.floats(0, 1e12),
    st.sampled_from(
        ["constant_catch", "hockey_stick", "index_trend", "index_level", "new_zealand"]
    ),
)
def test_collapse_and_impossible_tacs_give_finite_non_negative_numbers(stock, lowest, rule):
    scenario = fm.Scenario(stock=stock, recruitment=fm.Noise(sigma=2), max_f=50)
    result = fm.simulate(
        scenario,
        fm.Procedure(data=fm.Survey(cv=1), rule=rule, min_tac=lowest, estimator="kalman"),
        years=150,
        replicates=3,
    )
    for name, values in result.data_vars.items():
        assert (np.isfinite(values) & (values >= 0)).all(), name
    assert np.isfinite(fm.performance(result)[["value", "se"]]).all(axis=None)


def test_recruits_lag_their_parents_by_the_first_age():
    stock = STOCK.replace(first_age=3)
    result = fm.simulate(
        fm.Scenario(stock=stock, depletion=0.1), fm.Procedure(rule="no_fishing"), replicates=1
    ).isel(replicate=0)
    np.testing.assert_allclose(
        result["recruits"][3:], curve_of(stock).recruits(result["ssb"].values[:-3])
    )


def test_a_poor_spell_a_biased_survey_and_creep_act_as_stated():
    scenario = fm.Scenario(
        stock=STOCK,
        history=3,
        survey_bias=1.3,
        recruitment_spell=fm.Spell(start=2, years=2, factor=0.5),
        creep=fm.Creep(factor=1.1, every=2, sigma=0),
    )
    run = fm.simulate(
        scenario, fm.Procedure(rule=fm.ConstantF(f=0.1), advice="effort"), years=5, replicates=1
    ).isel(replicate=0)
    np.testing.assert_allclose(
        run["recruits"][3:] / curve_of(STOCK).recruits(run["ssb"].values[2:-1]), [1, 0.5, 0.5, 1, 1]
    )
    np.testing.assert_allclose(run["index"] / run["ssb"], 1.3)
    np.testing.assert_allclose(run["f"][3:], [0.1, 0.1, 0.11, 0.11, 0.121])


def test_each_drawn_curve_has_its_own_reference_points():
    curves = [(2.0, 10.0), (1.0, 40.0)]
    result = fm.simulate(SCENARIO.replace(curve_draws=curves), PROCEDURE, years=1, replicates=50)
    own = [
        fm.reference_points(STOCK.replace(recruitment={"slope": a, "scale": b})).ssb_msy
        for a, b in curves
    ]
    np.testing.assert_allclose(np.unique(result["ssb_msy"]), sorted(own))
    np.testing.assert_allclose(result["ssb"][0] / result["ssb0"], 0.2)


def test_surveys_keep_their_schedules_and_errors():
    survey = fm.Survey(
        sigma=0.4, start=-2, every=2, replaced_by=fm.Survey(sigma=0.1, start=3, every=3)
    )
    result = fm.simulate(
        SCENARIO.replace(history=5), PROCEDURE.replace(data=survey), years=9, replicates=4000
    )
    spread = np.log(result["index"] / result["ssb"]).dropna("year").std("replicate")
    assert spread["year"].values.tolist() == [-2, 0, 2, 3, 6, 9]
    np.testing.assert_allclose(spread, [0.4] * 3 + [0.1] * 3, rtol=0.05)


def test_transitional_spr_is_the_static_one_at_equilibrium_whatever_recruitment_does():
    case, settings = hordyk.Case(2, 3, "", 0.2, 0.05), hordyk.Settings(replicates=3)
    spr = settings.simulate(case)["spr"]
    np.testing.assert_allclose(spr.sel(year=slice(None, 0)), 0.15)
    assert (spr.sel(year=20) > 0.2).all()


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        (lambda evidence: evidence.ssb * np.nan, "year 1: returned NaN"),
        (lambda evidence: -0.1, "returned -0.1"),
        (lambda evidence: None, "returned NoneType"),
        (lambda evidence: [1, 2], r"shape \(2,\)"),
        (lambda evidence: 0.1 if evidence.ssb > 1 else 0, "np.where"),
        (lambda evidence: 5000, 'advice="tac"'),
        (lambda evidence: evidence.ssb.fill(0), "read-only"),
        (lambda evidence: evidence.spr, "needs an estimate of SPR"),
    ],
)
def test_a_bad_rule_is_named(rule, message):
    with pytest.raises(fm.InputError, match=f"rule <lambda>.*{message}"):
        fm.simulate(SCENARIO, fm.Procedure(rule=rule), replicates=5)


def test_a_users_function_does_what_the_built_in_rule_does():
    def own(evidence):
        return evidence.f_msy * np.clip((evidence.ssb / evidence.ssb_msy - 0.4) / 0.4, 0, 1)

    results = [
        fm.simulate(SCENARIO, PROCEDURE.replace(rule=rule), replicates=20)
        for rule in (own, fm.HockeyStick())
    ]
    xr.testing.assert_allclose(*results)


@pytest.mark.parametrize(
    ("scenario", "procedure", "size", "message"),
    [
        ({}, {}, {"replicates": 9_000_000}, "replicates: .* GB of memory"),
        ({}, {}, {"years": 0}, "years: should be greater"),
        ({}, {"data.start": 5}, {}, "needs a survey by year 1"),
        ({}, {"estimator": "catch_at_age"}, {}, "fish_aged"),
        (
            {},
            {"estimator": "catch_at_age", "data.fish_aged": 10},
            {},
            "history: catch_at_age needs 10",
        ),
        ({}, {"data": fm.LengthSample(bin_width=1)}, {}, "stock with `lengths`"),
        ({"depletion": None, "status": 9}, {}, {}, "above the unfished SSB"),
        ({"creep": fm.Creep()}, {}, {}, "creep: acts only on"),
    ],
)
def test_runs_that_cannot_work_are_refused(scenario, procedure, size, message):
    with pytest.raises(fm.InputError, match=message):
        fm.simulate(SCENARIO.replace(scenario), PROCEDURE.replace(procedure), **size)


def test_a_stated_last_catch_anchors_the_limit_on_change():
    scenario = fm.Scenario(stock=fm.examples.groundfish(), depletion=0.3, last_catch=1)
    procedure = fm.Procedure(rule=fm.ConstantCatch(catch=3), max_change=0.2)
    result = fm.simulate(scenario, procedure, years=2, replicates=1)
    assert result["tac"].values.ravel() == pytest.approx([1.2, 1.44])


@pytest.mark.parametrize(
    "rule",
    [
        lambda evidence: 0.1 * np.mean(evidence.index[-3:]),
        lambda evidence: np.random.default_rng().uniform(size=evidence.ssb.size),
    ],
    ids=["pooled", "random"],
)
def test_a_rule_that_mixes_replicates_is_refused(rule):
    scenario = fm.Scenario(stock=fm.examples.groundfish(), depletion=0.3)
    with pytest.raises(fm.InputError, match="depends on the other replicates"):
        fm.simulate(scenario, fm.Procedure(data=fm.Survey(cv=0.3), rule=rule, advice="tac"))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"recruitment_spell": {"start": 1, "years": 3, "factor": 0.5}}, "starting state"),
        (
            {"fish_down": True, "history": 20, "recruitment": {"sigma": 0.5, "standardised": True}},
            "standardised",
        ),
    ],
)
def test_settings_that_could_not_act_as_stated_are_refused(settings, message):
    with pytest.raises(fm.InputError, match=message):
        fm.Scenario(stock=fm.examples.groundfish(), depletion=0.3, **settings)


@pytest.mark.parametrize("curve", CURVES)
@pytest.mark.parametrize("max_f", [3, 20])
def test_catch_is_the_tac_when_f_decides_the_recruits_that_it_catches(curve, max_f):
    pelagic = fm.examples.pelagic()
    stock = pelagic.replace(
        {"recruitment.curve": curve},
        first_age=0,
        maturity=(0, *pelagic.maturity[1:]),
        weight=(0.08, *pelagic.weight[1:]),
        selectivity=(1,) * 8,
        natural_mortality=1.0,
        f_before_spawning=0.5,
        m_before_spawning=0.5,
    )
    scenario = fm.Scenario(stock=stock, depletion=0.3, recruitment=fm.Noise(sigma=1), max_f=max_f)
    run = fm.simulate(scenario, fm.Procedure(rule=fm.ConstantCatch()), years=20, replicates=300)
    taken, capped = (run["catch"] / run["tac"]).values, run["capped"].values
    assert (run["f"].values[~capped] > 1.5).any()
    np.testing.assert_allclose(taken[~capped], 1, rtol=1e-9)
    assert (taken[capped] < 1).all()
