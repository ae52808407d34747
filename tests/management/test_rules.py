import dataclasses

import numpy as np
import pytest

import fishmse as fm
from fishmse.assessment.data import Observations
from fishmse.assessment.estimator import Estimate
from fishmse.management.acceptable_risk import largest_catch
from fishmse.management.new_zealand import rebuilding_plans

STOCK = fm.examples.groundfish()  # M = 0.2


def shown(ssb, sd=0.0, index=None, memory=None, ssb0=200.0, spr=None):
    """Evidence with SSB_MSY 100, F_MSY 0.2, MSY 20, and a last advice of 10."""
    ssb = np.atleast_1d(np.array(ssb, dtype=float))
    index = ssb[None] if index is None else np.array(index, dtype=float)
    seen = Observations(
        index, np.where(np.isnan(index[:, 0]), np.nan, sd), index[:-1], 0, None, None, None, None
    )
    return fm.Evidence(
        year=1,
        ssb_msy=100.0,
        f_msy=0.2,
        msy=20.0,
        ssb0=ssb0,
        last_advice=np.full(ssb.size, 10.0),
        stock=STOCK,
        memory={} if memory is None else memory,
        _seen=seen,
        _tac_from="ssb",
        _random=None,
        _log={},
        _estimate=Estimate(ssb=ssb, log_sd=np.full(ssb.size, sd), spr=spr),
    )


@pytest.mark.parametrize(
    ("rule", "ssb", "expected"),
    [
        (fm.HockeyStick(), [0, 40, 50, 60, 80, 300], [0, 0, 0.05, 0.1, 0.2, 0.2]),
        (
            fm.HockeyStick(lam=0.5, lower=0.2, upper=1, floor=0.01),
            [10, 20, 60, 100],
            [0.01, 0.01, 0.05, 0.1],
        ),
        (fm.HockeyStick(curvature=2), [40, 60, 80], [0, 0.05, 0.2]),
        (
            fm.HockeyStick(lower=0.1, upper=0.4, relative_to="ssb0", f_reference=0.3),
            [20, 50, 80],
            [0, 0.15, 0.3],
        ),
        (fm.Froese(), [40, 50, 75, 100, 200], [0, 0, 9.1, 18.2, 18.2]),
        (fm.Froese(forage=True), [50, 75, 100], [0, 7.5, 15]),
        (fm.IndexLevel(), [40, 70, 100, 150], [0, 7, 20, 30]),
        (fm.ConstantF(), [5], 0.2),
        (fm.ConstantF(f=0.0), [5], 0),
        (fm.ConstantCatch(catch=3), [5], 3),
        (fm.NoFishing(), [500], 0),
    ],
)
def test_rules_at_and_between_their_breakpoints(rule, ssb, expected):
    np.testing.assert_allclose(rule(shown(ssb)), expected, atol=1e-12)


def test_the_provisional_rule_is_table_2():
    ssb, f = np.array([39, 40, 60, 80, 120]), np.array([0, 0, 0.1, 0.2, 0.2])
    expected = f / (0.2 + f) * (1 - np.exp(-0.2 - f)) * ssb * np.exp(-0.09 / 2)
    np.testing.assert_allclose(fm.Provisional()(shown(ssb, sd=0.3)), expected, atol=1e-12)


def test_the_trend_rule_uses_the_surveys_own_years():
    index = np.exp(np.outer(np.arange(5), [0.1, -0.1]))
    index[1::2] = np.nan
    np.testing.assert_allclose(fm.IndexTrend(points=3)(shown([1, 1], index=index)), [11, 8])
    np.testing.assert_allclose(fm.IndexTrend(points=4)(shown([1, 1], index=index)), [10, 10])


def test_the_effort_rule_is_hordyks_equation_3():
    spr = np.array([0, 0.2, 0.4, 0.6, 1.0])
    np.testing.assert_allclose(fm.SprEffort()(shown(np.ones(5), spr=spr)), [7.5, 9.5, 10, 10.5, 13])


def test_new_zealands_ramp_runs_from_the_hard_limit_to_the_threshold():
    top = 0.2 * rebuilding_plans(STOCK, 2.0).target_f_over_f_msy
    # The target is SSB_MSY = 100, so the hard limit is 25 and the threshold (1 − M) · 100.
    np.testing.assert_allclose(
        fm.NewZealand()(shown([24, 25, 52.5, 80, 200])), top * np.array([0, 0, 0.5, 1, 1])
    )
    # With SSB0 = 500 the target is 0.4 SSB0 = 200.
    np.testing.assert_allclose(
        fm.NewZealand()(shown([50, 105, 160], ssb0=500)), top * np.array([0, 0.5, 1])
    )
    assert fm.equilibrium(STOCK, f=[top / 0.2 * fm.reference_points(STOCK).f_msy])["ssb"][
        0
    ] == pytest.approx(40)


def test_new_zealand_closes_reopens_and_rebuilds_at_its_probabilities():
    memory, states = {}, []
    # With an SD of 0.2, being 70% sure takes an estimate 1.1106 times the level.
    for ssb in (51, 49, 26, 24, 55.4, 55.6, 111, 111.2):
        evidence = shown(ssb, sd=0.2, memory=memory)
        f = fm.NewZealand()(evidence)
        states.append(
            (int(evidence._log["closed"][0]), int(evidence._log["rebuilding"][0]), int(f[0] > 0))
        )
    assert states == [
        (0, 0, 1),
        (0, 1, 1),
        (0, 1, 1),
        (1, 1, 0),
        (1, 1, 0),
        (0, 1, 1),
        (0, 1, 1),
        (0, 0, 1),
    ]


def test_new_zealands_plan_rebuilds_in_twice_t_min():
    plans, points = rebuilding_plans(STOCK, 2.0), fm.reference_points(STOCK)
    scenario = fm.Scenario(stock=STOCK, depletion=0.4 * plans.status[14])

    def years_at(f):
        ssb = fm.simulate(scenario, fm.Procedure(rule=fm.ConstantF(f=f)), years=100, replicates=1)[
            "ssb"
        ]
        return int((ssb < 40).sum())

    f = plans.f_over_f_msy[14] * points.f_msy
    assert years_at(0) == plans.t_min[14]
    assert years_at(f) <= 2 * plans.t_min[14] < years_at(1.03 * f)


@pytest.mark.parametrize(
    ("status", "trend", "expected"),
    [
        (0, 1, 0),
        (0.2, -1, 0.025),
        (0.4, -1, 0.05),
        (0.6, -1, 0.15),
        (0.8, -1, 0.5),
        (0.6, 0, 0.275),
        (0.4, 1, 0.25),
        (0.8, 1, 0.75),
        (1.4, 0, 0.85),
        (9, 1, 0.95),
    ],
)
def test_acceptable_probabilities_follow_tables_3_and_4(status, trend, expected):
    assert fm.AcceptableRisk().tolerance(status, trend) == pytest.approx(expected)


def test_a_trend_is_called_when_zero_is_outside_the_middle_80_percent():
    trends = [fm.AcceptableRisk().trend(np.arange(100) - below + 0.5) for below in (10, 11, 89, 90)]
    assert trends == [1, 0, 0, -1]


@pytest.mark.parametrize(("acceptable", "catch"), [(0.384, 2.84), (0.1, 0), (0.05, 0), (0.99, 5)])
def test_the_largest_catch_is_interpolated(acceptable, catch):
    assert largest_catch(
        np.linspace(0, 5, 11), lambda level: 0.1 + level / 10, acceptable
    ) == pytest.approx(catch)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"stable": (0, 0.3, 0.2, 0.5, 0.75, 0.95)}, "stable: .* rise as status falls"),
        ({"decreasing": (0.5,) * 6}, "decreasing: may not tolerate more"),
    ],
)
def test_reckless_tolerances_are_refused(change, message):
    with pytest.raises(fm.InputError, match=message):
        fm.AcceptableRisk(**change)


def run(advice, **settings):
    """The TACs that follow from this advice, starting from an unfished stock."""
    procedure = fm.Procedure(
        rule=lambda evidence: advice[evidence.year - 1], advice="tac", **settings
    )
    return fm.simulate(fm.Scenario(stock=STOCK), procedure, years=len(advice), replicates=1).isel(
        replicate=0
    )


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({"max_change": 0.25}, [4, 5, 3.75, 2.8125]),
        ({"smoothing": 0.5}, [2, 5, 2.5, 1.75]),
        ({"interval": 2}, [4, 4, 0, 0]),
        ({"min_tac": 2, "max_tac": 6}, [4, 6, 2, 2]),
        ({"smoothing": 0.5, "max_change": 0.25, "min_tac": 2.2}, [2.2, 2.75, 2.2, 2.2]),
    ],
)
def test_limits_apply_in_the_stated_order(settings, expected):
    np.testing.assert_allclose(run([4, 8, 0, 1], **settings)["tac"], expected)


def test_implementation_bias_comes_after_the_limits():
    np.testing.assert_allclose(run([4, 8], max_tac=5, implementation_bias=1.2)["catch"], [4.8, 6])


def test_a_lag_shows_the_rule_older_data():
    result = run([8] * 6, lag=2)
    np.testing.assert_allclose(result["ssb_estimate"], result["ssb"].values[[0, 0, 0, 1, 2, 3]])


def test_implementation_and_reference_errors_have_their_sizes():
    procedure = fm.Procedure(
        rule=fm.ConstantF(), implementation=fm.Noise(sigma=0.1), reference_error=0.3
    )
    result = fm.simulate(fm.Scenario(stock=STOCK), procedure, years=2, replicates=5000)
    assert float(np.log(result["catch"] / result["tac"]).std()) == pytest.approx(0.1, rel=0.03)
    assert float(np.log(result["f_advice"][0]).std()) == pytest.approx(0.3, rel=0.03)
    assert (result["f_advice"][0] == result["f_advice"][1]).all()


def test_the_last_advice_stands_when_a_fit_fails(monkeypatch):
    real = fm.MovingAverage.estimate

    def failing(self, seen, stock, memory):
        return dataclasses.replace(
            real(self, seen, stock, memory), failed=np.array([len(seen.index) == 2])
        )

    monkeypatch.setattr(fm.MovingAverage, "estimate", failing)
    result = run([1, 2, 3, 4])
    np.testing.assert_allclose(result["tac"], [1, 1, 3, 4])
    assert result["failed"].values.tolist() == [False, True, False, False]
    assert np.isnan(result["ssb_estimate"][1])
