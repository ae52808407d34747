"""The acceptable-risk rule's limit on the harvest rate (Kronlund et al. 2014, Table 3)."""

import functools

import numpy as np
import pytest

import fishmse as fm
from fishmse.evaluation.performance import STATISTICS
from fishmse.management.acceptable_risk import largest_catch
from fishmse.studies import decision_rules
from tests.management.test_rules import shown


@pytest.mark.parametrize(
    ("rule", "f"),
    [
        (fm.AcceptableRisk(), [0, 0, 0.1, 0.2, 0.2]),
        (fm.AcceptableRisk(lower=0.2, upper=1), [0, 0.05, 0.1, 0.15, 0.2]),
        (fm.AcceptableRisk(harvest_limit="f_msy"), [0.2] * 5),
    ],
)
def test_the_limit_is_the_catch_at_table_3s_harvest_rate(rule, f):
    ssb, f = np.array([20, 40, 60, 80, 300]), np.array(f)
    expected = ssb * f / (f + 0.2) * -np.expm1(-f - 0.2)
    np.testing.assert_allclose(rule.catch_limit(shown(ssb)), expected, atol=1e-12)


@pytest.mark.parametrize("limit", [0, 2, 4, 4.5, 9, 12])
def test_a_search_that_stops_past_the_limit_gives_the_same_advice(limit):
    for acceptable in np.arange(-1, 23) / 20:
        search = functools.partial(largest_catch, np.arange(10.0), lambda x: x / 10, acceptable)
        whole, short = search(), search(limit)
        assert (min(short, limit), short > limit) == (min(whole, limit), whole > limit)


@functools.cache
def managed(limit):
    """Near-exact data, so that the F taken is the F intended, from the Critical zone upwards."""
    scenario = fm.Scenario(
        stock=fm.examples.groundfish(), status=0.3, history=12, recruitment=fm.Noise(sigma=0.6)
    )
    procedure = fm.Procedure(
        data=fm.Survey(fish_aged=10**7),
        estimator=fm.CatchAtAge(estimate_points=False),
        rule=fm.AcceptableRisk(draws=40, harvest_limit=limit),
    )
    return fm.simulate(scenario, procedure, years=12, replicates=8).sel(year=slice(1, None))


@pytest.mark.parametrize("limit", ["ramp", "f_msy"])
def test_f_keeps_to_the_limit_and_the_result_says_when_it_binds(limit):
    result = managed(limit)
    share = ((result["ssb_estimate"] / result["ssb_msy"] - 0.4) / 0.4).clip(0, 1)
    spare = ((share if limit == "ramp" else 1) - result["f"] / result["f_msy"]).values
    binds = result["at_harvest_limit"].values
    assert binds.any() and not binds.all()
    assert spare.min() > -0.02 and abs(spare[binds]).max() < 0.02


def test_with_no_limit_f_passes_f_msy():
    result = managed("none")
    assert (result["f"] / result["f_msy"]).max() > 1.2 and not result["at_harvest_limit"].any()
    assert result["tac"][0].any() and not managed("ramp")["tac"][0].all()


@pytest.mark.slow
def test_each_stricter_limit_means_fewer_critical_years_for_much_the_same_catch():
    settings = decision_rules.Settings(years=20)
    procedure = settings.assessed(fm.AcceptableRisk())
    with_ramp = fm.simulate(settings.scenario(), procedure, years=20, replicates=40)
    table = decision_rules.harvest_limits(settings, with_ramp)
    value = table.pivot(index="harvest_limit", columns="statistic", values="value")
    critical, catch = value[STATISTICS["p_critical"]], value[STATISTICS["catch_ratio"]]
    assert critical["ramp"] < critical["f_msy"] < critical["none"]
    assert catch["ramp"] > 0.9 * catch["none"]
