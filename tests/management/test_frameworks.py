"""The forecast and the agencies' rules, against a calculation written apart from the engine."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq
from scipy.stats import norm

import fishmse as fm
from fishmse.stock.stock import curve_of
from tests.support import every_kind_of_stock, herring_like

WEIGHT = np.array([0.3, 0.9, 2, 3.5, 5, 7])
MATURE = np.array([0, 0.2, 0.6, 0.9, 1, 1])
CAUGHT = np.array([0.2, 0.7, 1, 1, 0.9, 0.8])
KEPT = np.array([0.1, 0.6, 0.9, 1, 1, 1])
M, BEFORE = np.array([0.8, 0.5, 0.3, 0.2, 0.2, 0.2]), 0.25
PATTERN = CAUGHT / CAUGHT[1:4].mean()
STOCK = fm.Stock(
    weight=WEIGHT,
    maturity=MATURE,
    natural_mortality=M,
    m_before_spawning=BEFORE,
    f_before_spawning=BEFORE,
    fleets=[fm.Fleet(name="all", selectivity=CAUGHT, retention=KEPT, discard_weight=0.8 * WEIGHT)],
    fbar_ages=(2, 4),
    recruitment={"steepness": 0.8, "ssb0": 1500},
)
NUMBERS, RECRUITS = np.array([300, 90, 40, 15, 6, 5]), (500, 200, 250, 400)
RECENT = np.exp(np.log([250, 400, 300]).mean())
START = fm.Scenario(
    stock=STOCK,
    numbers=NUMBERS,
    last_f=0.5,
    first_year=2021,
    past=fm.Past(recruits=RECRUITS, ssb=(150, 140), catch=(90, 80)),
    agreed=[70],
)


def by_hand(numbers, f):
    """SSB, landings, discards, and next year's numbers."""
    z = M + f * PATTERN
    dead, left = numbers * f * PATTERN / z * (1 - np.exp(-z)), numbers * np.exp(-z)
    return (
        np.sum(numbers * np.exp(-BEFORE * z) * MATURE * WEIGHT),
        np.sum(dead * KEPT * WEIGHT),
        np.sum(dead * (1 - KEPT) * 0.8 * WEIGHT),
        np.array([RECENT, *left[:4], left[4] + left[5]]),
    )


def f_taking(numbers, catch):
    return brentq(lambda f: sum(by_hand(numbers, f)[1:3]) - catch, 0, 5, xtol=1e-14)


def next_ssb(numbers, f):
    return by_hand(by_hand(numbers, f)[3], f)[0]


def ices_f(numbers, target, trigger, limit):
    f = brentq(lambda f: target * min(1, by_hand(numbers, f)[0] / trigger) - f, 0, 5, xtol=1e-14)
    if by_hand(numbers, f)[0] >= limit or next_ssb(numbers, f) >= limit:
        return f
    reachable = next_ssb(numbers, 0) > limit
    return brentq(lambda x: next_ssb(numbers, x) - limit, 0, f, xtol=1e-14) if reachable else 0


AFTER_TAC = by_hand(NUMBERS, f_taking(NUMBERS, 70))[3]


@pytest.mark.parametrize("intermediate", ["tac", "f"])
@pytest.mark.parametrize("tac_on", ["catch", "landings"])
@pytest.mark.parametrize(
    ("trigger", "limit"), [(100, 50), (300, 100), (300, 200), (300, 300), (400, 400)]
)
def test_the_ices_rule_and_its_forecast(intermediate, tac_on, trigger, limit):
    procedure = fm.Procedure(
        rule=fm.Ices(f=0.3, trigger=trigger, limit=limit),
        forecast=fm.Forecast(intermediate=intermediate, recent_years=3),
        lag=1,
        tac_on=tac_on,
    )
    run = fm.simulate(START, procedure, years=1, replicates=1).sel(year=2022)
    numbers = AFTER_TAC if intermediate == "tac" else by_hand(NUMBERS, 0.5)[3]
    f = ices_f(numbers, 0.3, trigger, limit)
    _, landings, discards, _ = by_hand(numbers, f)
    assert run["f_advice"].item() == pytest.approx(f, abs=1e-8)
    assert run["tac"].item() == pytest.approx(landings + discards * (tac_on == "catch"), abs=1e-6)


def test_those_cases_reach_every_branch_of_the_rule():
    full, sloped, rebuilding, closed = (
        ices_f(AFTER_TAC, 0.3, *x) for x in [(100, 50), (300, 100), (300, 300), (400, 400)]
    )
    assert full == pytest.approx(0.3) and full > sloped > rebuilding > closed == 0


@every_kind_of_stock
@pytest.mark.parametrize(("lag", "interval"), [(0, 1), (1, 1), (2, 1), (1, 3)])
def test_with_perfect_knowledge_the_realised_f_is_the_rules(stock, lag, interval):
    points = fm.reference_points(stock)
    rule = fm.Ices(f=0.8 * points.f_msy, trigger=points.ssb_msy)
    forecast = fm.Forecast(recruitment="curve", yearly=True)
    procedure = fm.Procedure(rule=rule, forecast=forecast, lag=lag, interval=interval)
    scenario = fm.Scenario(stock=stock, status=0.4, history=5)
    run = fm.simulate(scenario, procedure, years=25, replicates=1).sel(year=slice(1, None))
    assert run["ssb"].min() < rule.trigger < run["ssb"].max()
    expected = rule.f * np.minimum(1, run["ssb"] / rule.trigger)
    np.testing.assert_allclose(run["f"], expected, rtol=1e-7)


def test_any_rule_can_have_its_lagged_estimate_projected():
    scenario = fm.Scenario(stock=fm.examples.groundfish(), depletion=0.1, history=4)
    ramp = fm.Procedure(rule=fm.HockeyStick(), data=fm.Survey(every=2), lag=2)
    now, late, projected = (
        fm.simulate(scenario, each, years=15, replicates=1)["f"]
        for each in (
            fm.Procedure(rule=ramp.rule),
            ramp,
            ramp.replace(forecast={"recruitment": "curve"}),
        )
    )
    np.testing.assert_allclose(projected, now, atol=1e-8)
    assert np.abs(late - now).max() > 0.02


def test_limits_on_change_are_waived_below_the_trigger():
    rule = fm.Ices(f=0.05, trigger=100)
    steady = fm.Procedure(rule=rule, max_change=0.2, max_increase=0.1, waive_below="trigger")

    def tac(changes):
        return fm.simulate(START, steady.replace(changes), years=1, replicates=1)["tac"][-1].item()

    assert (tac({}), tac({"rule.f": 2})) == pytest.approx((56, 77))
    free = tac({"rule.trigger": 300, "max_change": None, "max_increase": None, "waive_below": None})
    assert tac({"rule.trigger": 300}) == tac({"rule.trigger": 300, "waive_below": 250}) == free < 20


@pytest.mark.parametrize("depletion", [0.05, 0.25, 0.6])
def test_the_us_rule(depletion):
    stock = fm.examples.groundfish().replace(proxy_spr=0.45)
    start = fm.Scenario(stock=stock, depletion=depletion)
    run = fm.simulate(start, fm.Procedure(rule=fm.FortyTen(p_star=0.4)), years=1, replicates=1)
    at_proxy = fm.Procedure(rule=fm.ConstantF(f=fm.f_at_spr(stock, spr=0.45)), advice="effort")
    ofl = fm.simulate(start, at_proxy, years=1, replicates=1)["catch"].item()
    assert run["ofl"].item() == pytest.approx(ofl)
    assert norm.cdf(np.log(run["abc"].item() / ofl) / 0.5) == pytest.approx(0.4)
    share = {0.05: 0, 0.25: 0.8, 0.6: 1}[depletion]
    assert run["tac"].item() == pytest.approx(share * run["abc"].item())


def test_a_procedure_may_be_given_adopted_points():
    adopted = fm.Procedure(rule=fm.HockeyStick(), points={"f_msy": 0.1, "ssb_msy": 50})
    scenario = fm.Scenario(stock=fm.examples.groundfish(), depletion=0.3)
    assert fm.simulate(scenario, adopted, years=1, replicates=1)["f"].item() == pytest.approx(0.05)


def test_the_short_cut_has_the_errors_that_it_states():
    seen = []

    def rule(evidence):
        seen.append(evidence._estimate.numbers)
        return 0

    stock = herring_like()
    data = fm.ShortCut(sigma=0.2, phi=0.6, age_sigma=0.1, bias=1.15)
    run = fm.simulate(
        fm.Scenario(stock=stock), fm.Procedure(data=data, rule=rule), years=3, replicates=8000
    )
    true = fm.simulate(fm.Scenario(stock=stock), fm.Procedure(rule=rule), years=1, replicates=1)
    assert true["recruits"].item() == pytest.approx(curve_of(stock).recruits(np.array([1000.0])))
    errors = np.array([x for x in seen if x.shape[1] == 8000]) / seen[-1]
    logs = np.log(errors)
    assert (errors.mean(), logs.var()) == pytest.approx((1.15, 0.05), rel=0.02)
    assert np.corrcoef(logs[0, 2], logs[1, 2])[0, 1] == pytest.approx(0.6, abs=0.02)
    assert np.corrcoef(logs[0, 2], logs[0, 4])[0, 1] == pytest.approx(0.8, abs=0.02)
    assert float((run["ssb_estimate"] / run["ssb"]).mean()) == pytest.approx(1.15, rel=0.01)


def test_each_catch_option_is_the_one_worked_by_hand():
    noisy = START.replace(
        recruitment=fm.Noise(sigma=0.5),
        start_error={"cv": 0.2},
        zones=fm.Zones(limit=200, upper=300, relative_to="absolute"),
    )
    procedure = fm.Procedure(
        rule=fm.Ices(f=0.3, trigger=300), forecast={"recent_years": 3}, data={"cv": 0.3}, lag=1
    )
    table = fm.catch_options(
        noisy, procedure, f={"F_MSY": 0.3}, tac=[40], ssb={"Blim": 200, "far": 900}, replicates=4000
    ).set_index("option")
    expected = {
        "The rule": ices_f(AFTER_TAC, 0.3, 300, 0),
        "Zero catch": 0,
        "The last F": f_taking(NUMBERS, 70),
        "F_MSY": 0.3,
        "TAC of 40": f_taking(AFTER_TAC, 40),
        "Blim": brentq(lambda f: next_ssb(AFTER_TAC, f) - 200, 0, 3),
    }
    for name, f in expected.items():
        ssb, landings, discards, _ = by_hand(AFTER_TAC, f)
        row = 2022, landings + discards, landings, discards, f, ssb, next_ssb(AFTER_TAC, f)
        assert table.loc[name].tolist()[:8] == pytest.approx([*row, row[1] / 70 - 1], abs=1e-6), (
            name
        )
    assert table.loc["far"].drop("year").isna().all()

    random, risks = np.random.default_rng(2), []
    catch, f = table.loc["F_MSY", ["catch", "fbar"]]
    for _ in range(1000):
        numbers = NUMBERS * random.lognormal(0, np.sqrt(np.log(1.04)))
        for taken in (70, catch):
            ssb, _, _, numbers = by_hand(numbers, f_taking(numbers, taken))
            numbers[0] = curve_of(STOCK).recruits(np.array([ssb]))[0] * random.lognormal(
                -0.125, 0.5
            )
        risks.append(by_hand(numbers, f)[0] < 200)
    gap = table.at["F_MSY", "risk"] - np.mean(risks)
    assert 0.1 < np.mean(risks) < 0.9 and abs(gap) < 3 * np.hypot(
        table.at["F_MSY", "risk_se"], 0.016
    )


def test_the_rebuilding_plan():
    still = fm.Scenario(stock=fm.examples.groundfish(), status=0.15, first_year=2025)
    closed = fm.simulate(still, fm.Procedure(rule="no_fishing"), replicates=1)
    t_min = int(np.argmax((closed["ssb"] / closed["ssb_msy"]).values[:, 0] >= 0.4))
    slow = fm.Procedure(rule=fm.ConstantF(f=0.16))
    plan = fm.rebuilding_plan(still, slow, replicates=2)
    assert plan["year"].tolist() == [2025 + k * t_min for k in (1, 2, 3)] and t_min > 1
    fished = fm.simulate(still, slow, replicates=1).sel(year=plan["year"].values, replicate=0)
    assert (
        plan["probability"].tolist() == (fished["ssb"] >= 0.4 * fished["ssb_msy"]).values.tolist()
    )
    assert plan["probability"].tolist()[::2] == [0, 1] and (plan["no_fishing"] == 1).all()
    with pytest.raises(fm.InputError, match="not reached in 100 years"):
        fm.rebuilding_plan(still, slow, target=1e6, replicates=2)


def test_the_heat_map_draws_the_edge_between_safe_cells_and_the_rest():
    table = pd.DataFrame(
        {"a": a, "b": b, "statistic": name, "value": a * b, "se": 0}
        for a in (0.01, 0.03)
        for b in (1, 2)
        for name in ("risk_worst_year", "mean_catch")
    )
    edge = fm.charts.heat_map(table, x="a", y="b").concat[0].layer[1].data
    assert edge.to_numpy().tolist() == [[0.5, 0.5, 0.5, 1.5], [0.5, 1.5, 0.5, 0.5]]
    with pytest.raises(fm.InputError, match="unknown path 'c'"):
        fm.charts.heat_map(table, x="a", y="c")


def test_the_forecast_knows_the_effort_already_set():
    scenario = fm.Scenario(stock=fm.examples.groundfish(), status=0.4, history=3)
    procedure = fm.Procedure(
        rule=fm.Ices(trigger=40), forecast={"recruitment": "curve"}, lag=2, advice="effort"
    )
    run = fm.simulate(scenario, procedure, years=6, replicates=1).sel(year=slice(1, None))
    np.testing.assert_allclose(run["ssb_forecast"], run["ssb"], rtol=1e-7)


def test_catch_options_that_cannot_be_had():
    procedure = fm.Procedure(rule=fm.ConstantF(f=0.3))
    table = fm.catch_options(
        START, procedure, f={"high": 9}, tac=np.array([40, 9000]), replicates=2
    )
    assert table["catch"].tolist()[3:] == pytest.approx([np.nan, 40, np.nan], nan_ok=True)
    for wrong in {"f": [0.1]}, {"ssb": 200}, {"tac": -1}, {"tac": [np.inf]}:
        with pytest.raises(fm.InputError, match=next(iter(wrong))):
            fm.catch_options(START, procedure, **wrong)
    with pytest.raises(fm.InputError, match="see `advise`"):
        fm.catch_options(START, procedure.replace(estimator=fm.SurplusProduction()))


@pytest.mark.parametrize(
    "parts", [{"rule": "rb"}, {"rule": "hockey_stick", "estimator": "surplus_production"}]
)
def test_a_survey_with_no_past_points_to_real_indices(parts):
    with pytest.raises(fm.InputError, match=r"needs .*assessment\.index"):
        fm.simulate(START, fm.Procedure(**parts), years=2, replicates=1)
