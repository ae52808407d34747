"""Indices, misreporting, real years and users' own functions."""

import numpy as np
import pytest
import xarray as xr

import fishmse as fm
from fishmse.io.assessments.assessment import Assessment, SourceIndex
from fishmse.simulation.loop import closed_loop
from fishmse.simulation.streams import Streams
from tests.support import SHARED, needs_shared, sexes_and_fleets

STOCK = fm.examples.groundfish().replace(
    lengths=fm.Lengths(linf=100, k=0.15, l50=45, l95=60, sl50=40, sl95=55)
)
STEADY = fm.Scenario(stock=STOCK, depletion=0.4, history=12, first_year=2020)
NOISY = STEADY.replace(recruitment=fm.Noise(sigma=0.5))
FIXED = fm.ConstantCatch(catch=3)


def run(scenario, *indices, rule=FIXED, years=5, replicates=3, **more):
    data = fm.Monitoring(indices=indices, lengths=more.pop("lengths", None))
    procedure = fm.Procedure(data=data, rule=rule, **more)
    return fm.simulate(scenario, procedure, years=years, replicates=replicates)


def test_each_index_measures_its_own_thing():
    stock = sexes_and_fleets()
    scenario = fm.Scenario(stock=stock, depletion=0.5, history=3, recruitment=fm.Noise(sigma=0.5))
    result = run(
        scenario.replace(resampled_biology=[stock, stock.replace(weight=[1, 2, 3, 4, 5, 6])]),
        fm.Index(selectivity="all"),
        fm.Index(name="n", selectivity="all", measure="numbers", lag=0, catchability=3, drift=0.1),
        fm.Index(
            name="young", selectivity=[1, 0, 0, 0, 0, 0], measure="numbers", hyperstability=0.5
        ),
        fm.Index(name="own", measure=lambda truth: (truth.numbers * truth.weight).sum(axis=0)),
        fm.Index(name="fished"),
    )
    np.testing.assert_allclose(result["index"], result["biomass"])
    np.testing.assert_allclose(
        result["index_2"], result["numbers"] * 3 * 1.1 ** (result["year"] - 1), rtol=0.02
    )
    np.testing.assert_allclose(result["index_3"], result["recruits"] ** 0.5)
    np.testing.assert_allclose(result["index_4"], result["biomass"])
    assert (result["index_5"] < result["biomass"]).all()


def test_timing_takes_that_share_of_the_years_mortality():
    oldest = {
        "measure": "numbers",
        "selectivity": np.arange(len(STOCK.ages)) // (len(STOCK.ages) - 1),
    }
    result = run(NOISY, fm.Index(**oldest), fm.Index(name="late", timing=0.75, **oldest))
    z = STOCK.natural_mortality[-1] + result["f"] * STOCK.selectivity[-1]
    np.testing.assert_allclose(result["index_2"] / result["index"], np.exp(-0.75 * z))


def test_errors_have_their_size_and_go_on_from_the_last_real_one():
    ones = {"measure": lambda truth: 1.0}
    real = {"real": {2019: 7.0}, "residual": 0.6, "sigma": 0.3, "phi": 0.8}
    result = run(
        STEADY, fm.Index(**ones, **real), fm.Index(name="b", cv=0.3, **ones), replicates=4000
    )
    logs, other = np.log(result["index"]) + 0.3**2 / 2, result["index_2"].sel(year=2020)
    for year, kept in (2020, 0.8), (2023, 0.8**4):
        assert logs.sel(year=year).mean() == pytest.approx(0.6 * kept, abs=0.015)
        assert logs.sel(year=year).std() == pytest.approx(0.3 * (1 - kept**2) ** 0.5, rel=0.04)
    assert (other.mean(), other.std()) == pytest.approx((1, 0.3), abs=0.015)
    assert abs(xr.corr(other, logs.sel(year=2020))) < 0.05


def test_a_rule_sees_real_years_then_simulated_ones_each_with_its_lag_and_gaps():
    shown = {}

    def rule(evidence):
        shown[evidence.year] = evidence
        return 2.0

    past = fm.Past(catch=[5, None, 6, 7])
    scenario = fm.Scenario(
        stock=STOCK, numbers=np.ones(len(STOCK.ages)), past=past, first_year=2020, catch_bias=0.5
    )
    indices = (
        fm.Index(real={2015: 1, 2018: 2, 2020: 3}, missing=[2022]),
        fm.Index(name="b", lag=2, every=2),
    )
    result = run(scenario, *indices, rule=rule, advice="tac", lag=1, years=7, replicates=1)
    index, other = shown[2026].indices.values()
    assert index.years[index.known].tolist() == [2015, 2018, 2020, 2021, 2023, 2024]
    assert shown[2026].index[:4, 0].tolist() == [1, 2, 3, result["index"].sel(year=2021).item()]
    assert other.years[other.known].tolist() == [2020, 2022]
    assert shown[2020].index[:, 0].tolist() == [1, 2]
    assert shown[2023].catch[:, 0] == pytest.approx([6, 7, 1, 1])
    assert shown[2023].catches.years.tolist() == list(range(2016, 2022))


def test_a_surveys_catch_may_be_misreported_too():
    result = fm.simulate(
        STEADY.replace(catch_bias=0.7), fm.Procedure(rule="gb_slope"), years=1, replicates=1
    )
    np.testing.assert_allclose(result["reported_catch"], 0.7 * result["catch"])
    assert result["tac"][-1] == pytest.approx(0.7 * result["catch"][-2])


def test_mean_length_is_that_of_the_sample_above_a_length():
    def rule(evidence):
        samples = evidence._seen.length_samples
        fish = np.repeat(samples.classes, samples.values[-1, :, 0])
        assert len(fish) == 200
        assert evidence.mean_length(above=50).mean()[0] == pytest.approx(fish[fish >= 50].mean())
        return 1.0

    run(NOISY, rule=rule, advice="tac", lengths=fm.LengthSample(bin_width=2, fish=200))


@pytest.mark.parametrize("kind", ["rfb", "chr", "ismooth", "islope", "ltarget", "lstep"])
def test_a_replicate_does_not_depend_on_its_company(kind):
    data = fm.Monitoring(indices=[fm.Index(cv=0.3, phi=0.5)], lengths=fm.LengthSample(bin_width=5))
    alone, among = (
        closed_loop(NOISY, fm.Procedure(data=data, rule=kind), 5, Streams(1, replicates))
        for replicates in (range(2, 3), range(6))
    )
    xr.testing.assert_equal(alone, among.isel(replicate=[2]))


def test_with_no_catch_to_measure_the_last_advice_stands_and_is_counted():
    sample = fm.LengthSample(bin_width=5)
    result = run(STEADY, fm.Index(), rule=fm.Rfb(), lengths=sample, implementation_bias=0)
    assert result["failed"].sel(replicate=0, year=slice(2020, None)).values.tolist() == [
        0,
        0,
        1,
        1,
        1,
    ]
    assert np.ptp(result["tac"].sel(year=slice(2020, None)).values, axis=0).max() == 0


def test_an_own_estimator_gives_what_the_built_in_one_does():
    def mean_of_three(seen, stock, memory):
        return {"ssb": seen.indices["index"].last(3).mean()}

    base = fm.Procedure(
        data=fm.Survey(cv=0.3), rule="hockey_stick", estimator=fm.MovingAverage(points=3)
    )
    variants = [
        {},
        {"estimator": mean_of_three},
        {"estimator": fm.one_at_a_time(mean_of_three)},
        {"rule": fm.one_at_a_time(fm.HockeyStick().__call__)},
    ]
    first, *others = (fm.simulate(NOISY, base.replace(x), years=4, replicates=3) for x in variants)
    for other in others:
        np.testing.assert_allclose(other["tac"], first["tac"])


@pytest.mark.parametrize("stage", ["rule", "estimator"])
def test_failures_one_at_a_time_are_counted_and_shown(stage):
    def wrapped(index):
        if index.values[-1, 0] < 40:
            raise RuntimeError("did not converge")
        return index.values[-1, 0] / 300 if stage == "rule" else index.values[-1, 0]

    own = fm.one_at_a_time(lambda seen, *_: wrapped(seen.indices["index"]))
    procedure = fm.Procedure(**{"rule": "hockey_stick", stage: own}, data=fm.Survey(cv=0.3))
    with pytest.warns(UserWarning, match="of 40 calls failed.*did not converge") as said:
        result = fm.simulate(NOISY, procedure, years=5, replicates=8).sel(year=slice(2020, None))
    failed = (result["index"] < 40).values
    assert (result["failed"] == failed).all() and str(said[0].message).startswith(
        f"{failed.sum()} "
    )
    assert ((np.diff(result["tac"], axis=0) == 0) == failed[1:]).all()


@pytest.mark.parametrize(
    ("index", "more", "message"),
    [
        (
            {"measure": lambda truth: truth.numbers},
            {},
            "measure <lambda>, year 2008: should return one",
        ),
        ({"measure": lambda truth: -1}, {}, "returned -1"),
        (
            {"measure": lambda truth: truth.numbers.sum()},
            {"rule": "islope"},
            "measure .* depends on the other",
        ),
        ({}, {"estimator": lambda *_: {"sbb": 1}}, "did you mean 'ssb'"),
        ({}, {"estimator": lambda *_: 30, "rule": "hockey_stick"}, 'set it to "ssb"'),
        ({}, {"rule": "hockey_stick"}, "needs an estimate of SSB"),
        ({}, {"estimator": "kalman"}, "needs a Survey"),
        ({}, {"rule": "rfb"}, "needs mean lengths"),
        ({}, {"rule": fm.Rb(index="cpue")}, "unknown index 'cpue'"),
        ({"start": 2018}, {"rule": "rb"}, "index for 2015 to 2019"),
        ({"selectivity": [1, 1]}, {}, "one value for each"),
        ({"timing": 0.5, "lag": 0}, {}, "lag: must be at least 1"),
    ],
)
def test_what_cannot_work_is_refused(index, more, message):
    with pytest.raises(fm.InputError, match=message):
        run(NOISY, fm.Index(**index), **more)


def test_a_measure_that_fails_leaves_the_last_advice_standing():
    @fm.one_at_a_time
    def gauge(truth):
        return 1 / (truth.year - 2021) ** 2

    with pytest.warns(UserWarning, match="3 of 51 calls failed.*year 2021: ZeroDivisionError"):
        result = run(STEADY, fm.Index(measure=gauge), rule="two_over_three")
    assert result["failed"].sel(year=[2021, 2022]).values.tolist() == [[False] * 3, [True] * 3]


def test_the_tuner_reaches_a_rules_multiplier():
    procedure = fm.Procedure(data=fm.Survey(cv=0.2), rule="rb")
    goal = fm.Objective(above=0.8, probability=0.7)
    tuning = fm.tune(
        NOISY,
        procedure,
        parameters={"rule.multiplier": (0.7, 1.5)},
        objectives=[goal],
        years=12,
        replicates=60,
        rounds=1,
    )
    assert 0.7 < tuning.procedure.rule.multiplier <= 1.5 and tuning.procedure.interval == 2


def assessed(years=300):
    """Simulated, with an index by age and a total one of known catchability and error."""
    random, ages = np.random.default_rng(1), np.arange(1, 5)
    coords = {"year": 1700 + np.arange(years), "age": ages}
    numbers = xr.DataArray(np.exp(random.normal(5, 0.6, (years, 4))), coords)
    at_age = {"weight": ages * 0.5, "maturity": ages / 4, "m": [0.2] * 4, "f": ages * 0.1}
    arrays = xr.Dataset({name: ("age", x) for name, x in at_age.items()} | {"numbers": numbers})
    error = fm.Noise(sigma=0.25, phi=0.6).multipliers(random.standard_normal((years, 1)))[:, 0]
    present = numbers * np.exp(-0.5 * (arrays["m"] + arrays["f"]))
    total = 0.003 * (present * arrays["weight"] * ages / 4).sum("age") * error
    by_age = (present * [0, 0.01, 0.04, 0.02] * error[:, None]).sel(age=[2, 3, 4])
    return Assessment(
        source="simulated",
        format="",
        arrays=arrays,
        years=(1700, 1699 + years),
        reported=None,
        indices={"cpue": SourceIndex(total, 0.5), "IBTS.Q3": SourceIndex(by_age, 0.5)},
    )


def test_a_real_index_is_fitted_against_the_past():
    assessment = assessed()
    total, by_age = assessment.index("cpue"), assessment.index("IBTS.Q3", lag=2)
    assert (total.sigma, total.phi) == pytest.approx((0.25, 0.6), rel=0.15)
    assert (total.catchability, by_age.catchability) == pytest.approx((0.003, 0.04), rel=0.1)
    assert by_age.selectivity == pytest.approx([0, 0.25, 1, 0.5])
    assert (by_age.sigma, by_age.residual) == pytest.approx((total.sigma, total.residual))
    assert assessment.index("cpue", dict(total.real) | {2000: np.nan}, timing=0.5) == total
    with pytest.warns(UserWarning, match="hardly follows"):
        assessment.index("mine", {year: 1 / x for year, x in total.real})
    with pytest.raises(fm.InputError, match="5 of the fitted years, and has 1"):
        assessment.index("mine", {1999: 1, 2005: 2})


@needs_shared
@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The index")
@pytest.mark.parametrize("case", ["sam/ns_cod_2015", "asap/gom_cod", "wham/snema_yellowtail"])
def test_real_indices_go_on_without_a_jump(case):
    assessment = fm.read_assessment(SHARED / "assessments" / case)
    index = assessment.index(next(iter(assessment.indices)))
    scenario = assessment.scenario()
    result = run(scenario, index, rule="two_over_three", years=3, replicates=200)
    first = np.log(result["index"].sel(year=max(index.real[-1][0] + 1, scenario.first_year)))
    assert abs(first.median() - np.log([x for _, x in index.real[-3:]]).mean()) < 3 * index.sigma
