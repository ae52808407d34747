"""Alternative true stocks, and drawing them from ranges of life history."""

import numpy as np
import pandas as pd
import pytest

import fishmse as fm
from fishmse.simulation.loop import closed_loop
from fishmse.simulation.streams import Streams

RANGES = fm.LifeHistoryRanges(
    natural_mortality=(0.3, 0.5), linf=(50, 70), k=(0.2, 0.3), l50=(28, 32), sl50=(22, 26)
)
YEARS = np.arange(2001, 2021)
CATCH = pd.Series(np.interp(YEARS, [2001, 2012, 2020], [20, 150, 70]), YEARS)
INDEX = pd.Series(np.exp(-0.08 * np.arange(12) + 0.1 * np.sin(np.arange(12))), YEARS[8:])


@pytest.fixture(scope="module")
def plain():
    return RANGES.draw(draws=3)


@pytest.fixture(scope="module")
def reduced():
    return RANGES.draw(catch=CATCH, indices={"survey": INDEX}, draws=8)


@pytest.mark.parametrize(
    "data",
    [
        fm.Survey(cv=0.2),
        fm.LengthSample(bin_width=2),
        fm.Monitoring(indices=[fm.Index(cv=0.2, timing=0.5)], lengths=fm.LengthSample(bin_width=2)),
    ],
    ids=lambda data: data.kind,
)
def test_a_replicate_runs_as_it_would_with_its_own_stock_alone(plain, data):
    change = fm.Change(quantity="natural_mortality", factor=1.3, start=3)
    scenario = plain.scenario.replace(history=3, changes=[change])
    estimator = fm.LengthBasedSpr() if data.kind == "lengths" else fm.MovingAverage()
    procedure = fm.Procedure(data=data, estimator=estimator, rule=fm.ConstantCatch(catch=60))
    result = fm.simulate(scenario, procedure, years=5, replicates=16)
    assert set(result["alternative"].values) == {0, 1, 2}
    for place, each in enumerate(scenario.alternatives):
        alone = fm.Scenario(
            stock=each.stock,
            depletion=each.depletion,
            history=3,
            recruitment=RANGES.recruitment,
            changes=[change],
        )
        expected = fm.simulate(alone, procedure, years=5, replicates=16)
        own = result["alternative"].values == place
        # Fits to lengths rest on the biology assumed, and on where the bins end.
        for name in [x for x in expected.data_vars if not x.endswith(("_fit", "_estimate"))]:
            np.testing.assert_allclose(
                result[name].values[..., own], expected[name].values[..., own], 1e-8, err_msg=name
            )


def test_length_samples_follow_each_replicates_own_growth(plain):
    def mean_length(evidence):
        seen = evidence._seen
        return seen.lengths @ (seen.edges[1:] + seen.edges[:-1]) / 2 / seen.lengths.sum(axis=1)

    data = fm.Monitoring(lengths=fm.LengthSample(bin_width=1, fish=10**6))
    procedure = fm.Procedure(data=data, rule=mean_length, advice="tac")
    scenario = plain.scenario.replace(recruitment=fm.Noise(), history=1)
    result = fm.simulate(scenario, procedure, years=1, replicates=16).sel(year=1)
    assert np.ptp(result["tac"].values) > 1
    for place, each in enumerate(scenario.alternatives):
        alone = fm.Scenario(stock=each.stock, depletion=each.depletion, history=1)
        expected = fm.simulate(alone, procedure, years=1, replicates=1)["tac"].values[-1, 0]
        own = result["tac"].values[result["alternative"].values == place]
        np.testing.assert_allclose(own, expected, atol=0.06)


def test_draws_lie_in_their_ranges_and_have_their_own_points(plain):
    for (_, row), each in zip(plain.table.iterrows(), plain.scenario.alternatives, strict=True):
        for name in ("natural_mortality", "linf", "k", "steepness", "depletion"):
            assert getattr(RANGES, name)[0] < row[name] < getattr(RANGES, name)[1]
        assert row["f_msy"] == fm.reference_points(each.stock).f_msy
        assert (each.stock.lengths.linf, each.depletion) == (row["linf"], row["depletion"])
    assert RANGES.draw(draws=3).scenario == plain.scenario != RANGES.draw(draws=3, seed=2).scenario


@pytest.mark.parametrize("initial", [1, (0.4, 0.7)])
def test_the_history_gives_the_real_catches_and_ends_at_the_drawn_depletion(initial):
    drawn = RANGES.replace(initial_depletion=initial).draw(catch=CATCH, draws=5)
    result = fm.simulate(drawn.scenario, fm.Procedure(rule=fm.NoFishing()), years=2, replicates=30)
    rows = drawn.table.loc[result["alternative"].values]
    np.testing.assert_allclose(result["catch"].values[:-2].T, np.tile(CATCH, (30, 1)), rtol=1e-6)
    depletion = result["ssb"] / result["ssb0"]
    np.testing.assert_allclose(depletion.sel(year=2021), rows["depletion"], rtol=0.01)
    np.testing.assert_allclose(depletion.sel(year=2001), rows["initial_depletion"], rtol=1e-6)
    assert len(np.unique(result["recruits"].sel(year=2022))) == 30


def test_indices_choose_the_draws_that_follow_them(reduced):
    steady = RANGES.draw(catch=CATCH, indices={"survey": INDEX * 0 + 1}, draws=8)
    assert reduced.table["depletion"].mean() < steady.table["depletion"].mean() - 0.1


def test_a_real_index_goes_on_at_each_replicates_own_catchability(reduced):
    def indices(index):
        procedure = fm.Procedure(data=fm.Monitoring(indices=[index]), rule=fm.NoFishing())
        return fm.simulate(reduced.scenario, procedure, years=3, replicates=3000)["index"]

    exact = indices(fm.Index())
    gaps = np.log(INDEX.to_numpy()[:, None] / exact.sel(year=INDEX.index).values)
    seen = indices(reduced.indices[0].replace(sigma=0.3, phi=0.7))
    np.testing.assert_array_equal(seen.sel(year=INDEX.index).values[:, 0], INDEX)
    residual = np.log(seen / exact).sel(year=2021).values - gaps.mean(axis=0)
    innovation = residual - 0.7 * (gaps[-1] - gaps.mean(axis=0))
    assert innovation.mean() == pytest.approx(0, abs=0.012)
    assert innovation.std() == pytest.approx(0.3 * np.sqrt(1 - 0.7**2), rel=0.04)


def test_a_replicate_does_not_depend_on_its_company_and_is_stored(reduced, tmp_path):
    data = fm.Monitoring(indices=reduced.indices, lengths=fm.LengthSample(bin_width=2))
    procedure = fm.Procedure(data=data, rule=fm.IndexTrend())
    many, few = (
        closed_loop(reduced.scenario, procedure, 4, Streams(1, each))
        for each in (range(20), range(7, 9))
    )
    assert many.sel(replicate=[7, 8]).equals(few)
    fm.save(many, tmp_path / "run.nc")
    assert fm.load(tmp_path / "run.nc").equals(many)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"depletion": 0.3}, "each alternative has its own start"),
        ({"stock.natural_mortality": 0.2}, "not the true one"),
        ({"history": 5}, "each of the 5 years"),
        ({"curve_draws": [(1, 2)]}, "cannot be used with curve_draws"),
        ({"alternatives": [{"stock": fm.examples.pelagic()}]}, "must have the ages"),
    ],
)
def test_a_change_that_alternatives_would_hide_is_refused(reduced, change, message):
    with pytest.raises(fm.InputError, match=message):
        reduced.scenario.replace(change)


@pytest.mark.parametrize(
    ("ranges", "data", "message"),
    [
        ({"k": (0.3, 0.2)}, {}, "k: should be a number, or a low and a high"),
        ({"linf": 585}, {}, "same unit"),
        ({"depletion": 40}, {}, "depletion: should be"),
        ({"initial_depletion": 0.5}, {}, "only with a catch"),
        (
            {"sl50": 48, "l50": 10, "ogive_width": 0.01, "length_cv": 0.01},
            {},
            "F_MSY does not exist",
        ),
        ({}, {"catch": CATCH.drop(2005)}, "2005 has none"),
        ({}, {"catch": CATCH.to_list()}, "should be by year"),
        ({}, {"catch": CATCH.reset_index(drop=True)}, "should be by year"),
        ({}, {"catch": -CATCH}, "is -20 in 2001"),
        ({}, {"catch": CATCH, "indices": {"cpue": INDEX * 0}}, "cpue: is 0 in 2009"),
        ({}, {"catch": CATCH[10:], "indices": {"cpue": INDEX}}, "all from 2011 to 2021"),
        ({}, {"draws": 0}, "draws"),
        ({"depletion": 0.01, "sl50": 45}, {"catch": CATCH}, "can give these catches"),
    ],
)
def test_bad_ranges_and_series_are_named(ranges, data, message):
    with pytest.raises(fm.InputError, match=message):
        RANGES.replace(ranges).draw(**{"draws": 2} | data)
