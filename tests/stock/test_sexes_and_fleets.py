import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import fishmse as fm
from tests.support import cohort_by_hand, herring_like, sexes_and_fleets, stocks

NOISE = fm.Noise(sigma=0.5, phi=0.3)
RAMP = fm.Procedure(data=fm.Survey(cv=0.3), rule=fm.HockeyStick(), lag=1)
TWO = sexes_and_fleets()


def run(stock, procedure=RAMP):
    scenario = fm.Scenario(stock=stock, depletion=0.3, recruitment=NOISE, mortality=NOISE)
    return fm.simulate(scenario, procedure, years=15, replicates=5)


def assert_the_same(simple, other):
    expected = run(simple).drop_attrs()
    xr.testing.assert_allclose(run(other)[list(expected)].drop_attrs(), expected, rtol=1e-5)


@given(stocks() | st.just(herring_like()), st.floats(0.1, 0.9))
def test_two_identical_sexes_are_the_simple_stock(stock, share):
    weight = {"female": stock.weight, "male": stock.weight}
    assert_the_same(stock, stock.replace(weight=weight, female_share=share))


@given(stocks() | st.just(herring_like()), st.floats(0.1, 9))
def test_one_fleet_cut_in_two_is_the_simple_stock(stock, share):
    fleets = [
        fm.Fleet(name=name, share=size, selectivity=stock.selectivity)
        for name, size in {"a": share, "b": 1}.items()
    ]
    cut = stock.replace(selectivity=None, fleets=fleets)
    assert_the_same(stock, cut)
    result = run(cut)
    np.testing.assert_allclose(result["fleet_catch"].sel(fleet="b") * (1 + share), result["catch"])


def test_each_sex_and_fleet_against_a_cohort_followed_by_hand():
    trawl, longline, pots = TWO.fleets
    kept = np.array(trawl.retention)
    each, total = {}, {}
    for sex in ("female", "male"):
        each[sex] = {
            "trawl landings": 0.5 * np.array(trawl.selectivity) * kept,
            "trawl discards": 0.5 * np.array(trawl.selectivity) * (1 - kept) * 0.8,
            "longline": 0.3 * np.array(getattr(longline.selectivity, sex)),
            "pots": 0.2 * np.array(pots.selectivity),
        }
        total[sex] = sum(each[sex].values())
    f = 0.3 / np.mean([x[2:5] for x in total.values()])
    ssb, catch = 0, dict.fromkeys(each["male"], 0)
    for sex, share in ("female", 0.45), ("male", 0.55):
        mature, m = (getattr(x, sex) for x in (TWO.maturity, TWO.natural_mortality))
        own = getattr(TWO.weight, sex)
        weights = own, trawl.discard_weight, longline.catch_weight, own
        for (part, killing), weight in zip(each[sex].items(), weights, strict=True):
            spawned, caught = cohort_by_hand(
                TWO.fecundity, mature, total[sex], m, f, 0.3, 0.2, killing / total[sex] * weight
            )
            catch[part] += share * caught
        ssb += share * spawned
    row = fm.equilibrium(TWO, f=[0.3]).iloc[0]
    assert (row["ssb_per_recruit"], row["yield_per_recruit"]) == pytest.approx(
        (ssb, sum(catch.values()))
    )
    steady = fm.Procedure(rule=fm.ConstantF(f=0.3))
    last = fm.simulate(fm.Scenario(stock=TWO), steady, years=300, replicates=1).isel(
        year=-1, replicate=0
    )
    recruits = float(last["recruits"])
    assert last["fleet_landings"].values / recruits == pytest.approx(
        [catch["trawl landings"], catch["longline"], 0]
    )
    assert last["fleet_discards"].values / recruits == pytest.approx(
        [catch["trawl discards"], 0, catch["pots"]]
    )
    assert float(last["landings"]) == pytest.approx(row["landings"])
    assert (
        last["ssb"].attrs["units"] == "eggs" and last["f"].attrs["long_name"] == "Fbar, ages 2 to 4"
    )


@pytest.mark.parametrize("tac_on", ["catch", "landings"])
def test_the_tac_binds_on_what_it_is_set_on(tac_on):
    result = run(TWO, RAMP.replace(tac_on=tac_on))
    free = ~result["capped"].values
    np.testing.assert_allclose(result[tac_on].values[free], result["tac"].values[free], rtol=1e-8)
    np.testing.assert_allclose(result["landings"] + result["discards"], result["catch"])
    at_msy = fm.Scenario(stock=TWO, status=1)
    for rule in fm.ConstantF(), fm.ConstantCatch(), fm.IndexTrend():
        steady = fm.simulate(at_msy, fm.Procedure(rule=rule, tac_on=tac_on), years=4, replicates=1)
        np.testing.assert_allclose(steady["f"] / steady["f_msy"], 1, rtol=1e-6)


def test_fbar_rescales_f_and_nothing_else():
    stock = herring_like()
    plain, barred = (fm.reference_points(x) for x in (stock, stock.replace(fbar_ages="1-3")))
    assert (barred.f_msy, barred.msy) == pytest.approx((0.6 * plain.f_msy, plain.msy))


def test_recruitment_with_no_curve_and_a_proxy():
    stock = herring_like().replace(recruitment={"mean": 500}, proxy_spr=0.4)
    points = fm.reference_points(stock)
    assert (points.f_msy, points.ssb_msy) == pytest.approx((points.f40, 0.4 * points.ssb0))
    hard = fm.Procedure(rule=fm.ConstantF(f=2))
    result = fm.simulate(fm.Scenario(stock=stock), hard, years=20, replicates=1)
    np.testing.assert_allclose(result["recruits"], 500)


def test_paths_reach_a_sex_and_a_fleet():
    changed = TWO.replace({"natural_mortality.male": [0.3], "fleets.trawl.share": 0.1})
    assert changed.natural_mortality.male == (0.3,) and changed.fleets[0].share == 0.1


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"selectivity": [1] * 6}, "selectivity: goes in each fleet"),
        ({"fleets": []}, "selectivity: is required"),
        ({"fleets.trawl.name": "longline"}, "two are named 'longline'"),
        ({"fleets.trowl.share": 1}, "did you mean 'trawl"),
        ({"fleets.trawl.retention": [1, 1]}, "fleets: trawl: retention: has 2 values"),
        ({"maturity": {"female": 0.5}}, "maturity: male: is required"),
        ({"natural_mortality": {"female": 0.2, "male": -1}}, "natural_mortality.male.0: should"),
        ({"fbar_ages": (2, 9)}, "fbar_ages: should be a first and last age, 0 to 5"),
        ({"recruitment": {"mean": 5, "steepness": 0.7}}, "mean: stands alone"),
    ],
)
def test_mistakes_are_named(changes, message):
    with pytest.raises(fm.InputError, match=message):
        TWO.replace(changes)
