"""ICES's points on simulated stocks, against closed forms and invariants."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq

import fishmse as fm
from fishmse.charts import output
from fishmse.evaluation.monte_carlo import mean, pooled_quantile
from tests.support import herring_like, sexes_and_fleets, stocks

NOISE = fm.Noise(sigma=0.5, phi=0.3)


def noisy(stock=None, **more):
    return fm.Scenario(stock=stock or herring_like(), recruitment=NOISE, **more)


def with_a_past(sigma=0.3, low=40):
    """Forty simulated years about a hockey stick that breaks at 200."""
    random = np.random.default_rng(1)
    ssb = random.uniform(low, 900, 40)
    recruits = 40 * np.minimum(ssb, 200) * np.exp(sigma * random.standard_normal(40))
    past = fm.Past(ssb=ssb, recruits=recruits)
    return fm.Scenario(stock=herring_like(), numbers=[1] * 6, past=past, first_year=2021)


def f_where(stock, column, value, low=0.0, high=3.0):
    return brentq(lambda f: fm.equilibrium(stock, f=[f])[column].item() - value, low, high)


@pytest.mark.parametrize("stock", [herring_like(), sexes_and_fleets()], ids=["age 0", "fleets"])
def test_with_no_noise_the_points_are_those_of_the_equilibrium(stock):
    points = fm.ices_points(fm.Scenario(stock=stock), blim=60, btrigger=80, f_cv=0, draws=20)
    curve = fm.equilibrium(stock, f=np.linspace(0, 1.5, 3001))
    landings = "landings" if stock.fleets else "catch"
    top = curve.loc[curve[landings].idxmax()]
    assert points.f_msy == pytest.approx(top["f"], rel=0.01)
    assert points.msy == pytest.approx(top[landings], rel=1e-4)
    assert points.b_msy == pytest.approx(top["ssb"], rel=0.01)
    for end, bracket in (points.f_lower, (0, top["f"])), (points.f_upper, (top["f"], 3)):
        assert end == pytest.approx(f_where(stock, landings, 0.95 * points.msy, *bracket), rel=2e-3)
    # Risk jumps from 0 to 1, so it is placed only within a step of the search.
    at_blim = f_where(stock, "ssb", 60)
    assert points.f_lim == pytest.approx(at_blim, rel=0.03)
    assert points.f_p05 == pytest.approx(at_blim * 80 / 60, rel=0.04)
    assert "Recruitment does not vary" in points.remarks


def test_fp05_caps_f_msy_and_its_range():
    free, capped = (fm.ices_points(noisy(), blim=b, btrigger=300, draws=100) for b in (120, 280))
    values = capped.table.set_index("name")["value"]
    assert values["Fmsy_uncapped"] == free.f_msy < free.f_p05
    assert capped.f_msy == capped.f_upper == capped.f_p05 < free.f_msy
    assert "capped at Fp05" in capped.remarks
    at_ends = capped.runs["Constant F"].table(np.array([capped.f_lower, capped.f_msy]))["yield"]
    assert at_ends.tolist() == pytest.approx([0.95 * capped.msy, capped.msy], rel=2e-3)
    risk = capped.runs["Advice rule"].table(np.array([capped.f_p05]))["risk"].item()
    assert risk == pytest.approx(0.05, abs=0.002)


def test_the_trigger_is_bpa_by_default_and_says_so():
    points = fm.ices_points(noisy(), blim=100, draws=20)
    assert points.btrigger == points.bpa == pytest.approx(100 * np.exp(1.645 * 0.2))
    assert "by default it is Bpa" in repr(points)
    assert points.named_points()["meaning"].notna().all()


def test_points_that_do_not_exist_are_said_to():
    unreachable = fm.ices_points(noisy(), blim=1500, draws=20)
    assert np.isnan([unreachable.f_msy, unreachable.f_p05, unreachable.f_lim]).all()
    assert "No F is precautionary" in unreachable.remarks
    assert "below Blim even unfished" in unreachable.remarks

    late = herring_like().replace(selectivity=[0, 0, 0, 0, 0, 1], f_before_spawning=0)
    rising = fm.ices_points(noisy(late), blim=10, draws=20)
    assert np.isnan([rising.f_msy, rising.f_p05, rising.f_lim, rising.msy]).all()
    for cause in ("no maximum", "risk stays below 5%", "There is no Flim"):
        assert cause in rising.remarks
    for points in unreachable, rising:
        assert "Long-run risk" in output.svg(output.specification(fm.charts.yield_and_risk(points)))


@settings(max_examples=5, deadline=None, derandomize=True)
@given(stocks(), st.floats(0.05, 0.3))
def test_the_points_are_in_order_for_any_stock(stock, share):
    blim = share * fm.reference_points(stock).ssb0
    points = fm.ices_points(noisy(stock), blim=blim, draws=20)
    values = points.table.set_index("name")["value"]
    in_order = values[["Fmsy_lower", "Fmsy", "Fmsy_upper", "Fp05"]].dropna()
    assert in_order.is_monotonic_increasing
    assert not values["Fp05_no_trigger"] > min(values["Fp05"] * 1.001, values["Flim"])
    assert values.notna().all() or points.cautions


def test_a_pooled_quantiles_error_allows_for_years_that_are_alike():
    random = np.random.default_rng(1)
    pools = random.normal(size=(200, 300, 1)) + 0.3 * random.normal(size=(200, 300, 10))
    found = np.array([mean(pooled_quantile(pool, 0.5)) for pool in pools])
    assert found[0, 0] == pytest.approx(np.median(pools[0]), abs=0.005)
    assert found[:, 1].mean() == pytest.approx(found[:, 0].std(), rel=0.15)


@pytest.mark.slow
@pytest.mark.parametrize("blim", [120, 300], ids=["free", "capped"])
def test_the_errors_match_the_spread_over_seeds(blim):
    scenario = with_a_past(sigma=0.5)
    curves = ["ricker", "hockey_stick", "beverton_holt"]
    runs = [
        fm.ices_points(scenario, blim=blim, curves=curves, draws=120, seed=x) for x in range(40)
    ]
    by_name = pd.concat(run.table for run in runs).query("se > 0").groupby("name")
    ratio = by_name["se"].agg(lambda se: np.sqrt((se**2).mean())) / by_name["value"].std()
    assert len(ratio) == 10
    # The SD of 40 values is itself uncertain by 11%.
    assert ratio.between(0.7, 1.45).all(), ratio


def test_the_evidence_on_blim_finds_a_breakpoint_or_says_that_there_is_none():
    clear = fm.blim_evidence(with_a_past(sigma=0.1))
    assert clear.interval[0] < 200 < clear.interval[1] < 250
    assert clear.plateau == pytest.approx(8000, rel=0.05)
    assert clear.bloss == min(with_a_past().past.ssb)
    assert "the breakpoint is then usual" in repr(clear)
    assert "Bloss is then usual" in fm.blim_evidence(with_a_past(low=300)).reading
    recent = fm.blim_evidence(with_a_past(), recruitment_years=(2001, 2020))
    assert recent.pairs["year"].tolist() == list(range(2001, 2021))
    picture = output.svg(fm.charts.blim(clear, blim=150).to_dict(validate=True))
    assert all(word in picture for word in ("Bloss", "Breakpoint", "Blim"))


def test_flim_is_from_a_hockey_stick_at_blim_and_choices_are_varied_on_request():
    scenario = with_a_past(sigma=0.01)
    points = fm.ices_points(scenario, blim=200, curves="ricker", draws=20, sensitivity=True)
    crash = f_where(herring_like(), "ssb_per_recruit", 1 / 40)
    assert points.f_lim == pytest.approx(crash, rel=0.03)
    table = points.sensitivity.set_index("choice")
    assert table.index.tolist() == [
        "As chosen",
        "Only the Beverton-Holt curve",
        "Only the hockey stick curve",
        "Recruits of 2001 to 2020",
    ]
    alone = fm.ices_points(scenario, blim=200, curves=["hockey_stick"], draws=20)
    assert table.loc["Only the hockey stick curve", "Fmsy"] == alone.f_msy != points.f_msy


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ({"blim": 0}, "blim: should be greater than 0"),
        ({"btrigger": 50}, "must not be below blim"),
        ({"f_phi": 1}, "f_phi"),
        ({"draws": 10**6}, "draws"),
        ({"years": (2001, 2005)}, "years: applies to an assessment"),
        ({"curves": ["riker"]}, "curves"),
        ({"recruitment_years": (2020, 2001)}, "the first and then the last"),
        ({"recruitment_years": (2015, 2020)}, "recruitment_years: .* too short"),
        ({"curves": ["ricker"], "blim": 0.1}, "same unit"),
        ({"sensitivity": True}, "sensitivity: needs an assessment"),
    ],
)
def test_bad_settings_are_named(more, message):
    with pytest.raises(fm.InputError, match=message):
        fm.ices_points(with_a_past(), **{"blim": 100} | more)
