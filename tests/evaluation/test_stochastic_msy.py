import tracemalloc

import numpy as np
import pandas as pd
import pytest

import fishmse as fm
from fishmse.evaluation.points import stochastic_msy
from tests.support import every_kind_of_stock

STOCK = fm.examples.pelagic()
NOISE = fm.Noise(sigma=0.7, phi=0.7)
SHORT = {"years": 80, "averaged": 30}


@every_kind_of_stock
def test_no_error_gives_the_deterministic_points(stock):
    points, found = fm.reference_points(stock), fm.stochastic_msy(stock, replicates=8)
    values = found.points["value"]
    for name in ("f_msy", "msy", "ssb_msy", "biomass_msy"):
        assert values[name] == pytest.approx(getattr(points, name), rel=1e-3), name
    for end in ("f_lower_95", "f_upper_95"):
        either_side = fm.equilibrium(stock, f=values[end] * np.array([0.995, 1.005]))["catch"]
        assert either_side.min() < 0.95 * points.msy < either_side.max()
    assert found.stationary


def test_a_corner_at_the_top_of_a_hockey_sticks_curve_is_found():
    stock = STOCK.replace({"recruitment.curve": "hockey_stick"})
    points = fm.reference_points(stock)
    assert points.f_msy == pytest.approx(points.f_crash)
    assert fm.stochastic_msy(stock, replicates=8).points.at["f_msy", "value"] == pytest.approx(
        points.f_msy, rel=0.01
    )


@pytest.mark.filterwarnings("ignore:the projection is not stationary")
@pytest.mark.parametrize(
    "options",
    [{"recruitment": NOISE}, {"mortality": fm.Noise(sigma=0.3, phi=0.5), "antithetic": False}],
)
def test_reported_errors_cover_the_spread_across_seeds(options):
    tables = pd.concat(
        fm.stochastic_msy(STOCK, replicates=400, seed=seed, **SHORT, **options).points
        for seed in range(60)
    )
    groups = tables.groupby("quantity")
    ratios = groups["value"].std() / groups["se"].mean()
    assert len(ratios) == 7 and ratios.between(0.7, 1.35).all(), ratios
    for q in ("q05", "q95"):
        assert (groups[q].std() / groups[f"{q}_se"].mean()).dropna().between(0.6, 1.4).all()


def test_the_advice_points_hold_in_the_closed_loop():
    found = fm.stochastic_msy(STOCK, recruitment=NOISE, replicates=4000, **SHORT).points["value"]
    assert found["f_msy"] < fm.reference_points(STOCK).f_msy
    scenario = fm.Scenario(stock=STOCK, status=1, recruitment=NOISE)

    def at(name):
        procedure = fm.Procedure(rule=fm.ConstantF(f=found[name]), advice="effort")
        result = fm.simulate(scenario, procedure, years=80, replicates=8000, seed=9)
        return fm.performance(result, period=(51, 80)).set_index("statistic")["value"]

    assert at("f_risk_5")["p_critical"] == pytest.approx(0.05, abs=0.006)
    for end in ("f_lower_95", "f_upper_95"):
        assert at(end)["mean_catch"] / at("f_msy")["mean_catch"] == pytest.approx(0.95, abs=0.005)


def test_keeping_the_errors_or_leaving_out_the_early_years_changes_no_point(monkeypatch):
    errors = {"recruitment": NOISE, "mortality": fm.Noise(sigma=0.3)}
    projection = stochastic_msy.Projection(stock=STOCK, replicates=600, **errors, **SHORT)
    with monkeypatch.context() as patch:
        patch.setattr(stochastic_msy, "KEPT_VALUES", 0)
        afresh = stochastic_msy.solve(projection)
    assert stochastic_msy.solve(projection).points.equals(afresh.points)
    late = stochastic_msy.solve(projection, early_years=False)
    pd.testing.assert_frame_equal(late.points, afresh.points)
    expected = afresh.through_time.query("year > 50").reset_index(drop=True)
    pd.testing.assert_frame_equal(late.through_time, expected)


def test_antithetic_pairs_help():
    paired, single = (
        fm.stochastic_msy(STOCK, recruitment=NOISE, antithetic=x, **SHORT).points.at["msy", "se"]
        for x in (True, False)
    )
    assert paired < 0.7 * single


def test_replicates_are_added_until_the_precision_is_reached():
    found = fm.stochastic_msy(STOCK, recruitment=NOISE, replicates=100, precision=0.004, **SHORT)
    main = found.points.loc[["f_msy", "msy", "ssb_msy"]]
    assert found.replicates > 100 and (main["se"] <= 0.004 * main["value"]).all()


def test_a_drifting_distribution_gets_a_warning():
    with pytest.warns(UserWarning, match="not stationary"):
        assert not fm.stochastic_msy(
            STOCK, recruitment=fm.Noise(sigma=1, phi=0.99, standardised=True)
        ).stationary
    assert fm.stochastic_msy(STOCK, recruitment=fm.Noise(sigma=1, phi=0.9)).stationary


def test_memory_grows_only_by_what_the_quantiles_need():
    peaks = []
    for replicates in (2000, 2000, 20_000):
        tracemalloc.start()
        fm.stochastic_msy(STOCK, recruitment=NOISE, replicates=replicates)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] - peaks[1] < 1.25 * (3 * 250 * 18_000 * 4)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"replicates": 101}, "even"),
        ({"replicates": 10**8}, "fit in memory"),
        ({"years": 40}, "averaged"),
        ({"survival": {"sigma": 0.1, "phi": -1}}, "phi"),
    ],
)
def test_bad_settings_are_named(options, message):
    with pytest.raises(fm.InputError, match=message):
        fm.stochastic_msy(STOCK, **options)


def test_the_risky_f_is_found_far_beyond_the_top():
    found = fm.stochastic_msy(
        fm.examples.pelagic(), recruitment=fm.Noise(sigma=0.3), limit=0.1, replicates=200
    ).points["value"]
    assert found["f_risk_5"] > found["f_upper_95"]


def test_with_no_curve_the_top_is_said_to_be_fmax():
    stock = fm.examples.groundfish().replace(recruitment={"mean": 1000}, proxy_spr=0.4)
    with pytest.warns(UserWarning, match="only Fmax"):
        found = fm.stochastic_msy(stock, years=80, averaged=10, replicates=8)
    f_max = fm.reference_points(stock).f_max
    assert found.points.at["f_msy", "value"] == pytest.approx(f_max, rel=0.02)
