"""A user's program for release 1: every public name and every rule, seeded. Never edit it."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import fishmse as fm

EXAMPLES = Path(__file__).parent / "params" / "examples"
SIZE = {"years": 12, "replicates": 20, "seed": 7}
SURVEY = fm.Survey(cv=0.3)
AGED = fm.Survey(cv=0.2, fish_aged=200)
GOALS = [
    fm.Objective(above=0.4, probability=0.8, period=(6, 12)),
    fm.Objective(quantity="f_ratio", below=1.1, probability=0.5, measure="every_year"),
    fm.Objective(quantity="depletion", above=0.3, probability=0.5, measure="at_least_once"),
    fm.Objective(quantity="catch_ratio", above=0.5, probability=0.5, measure="once_reached"),
]


def scenario(**changes):
    start = {"depletion": 0.2, "history": 2, "recruitment": fm.Noise(sigma=0.6, phi=0.4)}
    return fm.Scenario(**{"stock": fm.examples.groundfish()} | start | changes)


def herring():
    return fm.Stock(
        first_age=0,
        weight=[0.01, 0.05, 0.12, 0.17, 0.2, 0.23],
        catch_weight=[0.015, 0.06, 0.13, 0.17, 0.19, 0.22],
        maturity=[0, 0.1, 0.8, 1, 1, 1],
        selectivity=[0.15, 0.3, 0.6, 0.9, 1, 1],
        natural_mortality=[0.9, 0.6, 0.35, 0.3, 0.3, 0.3],
        m_before_spawning=0.67,
        f_before_spawning=0.6,
        recruitment=fm.StockRecruit(curve="ricker", steepness=0.7, ssb0=1000),
        unit="kt",
    )


def quarterly():
    ages = np.arange(1, 25) / 4
    lengths = fm.Lengths(linf=50, k=0.6, l50=28, l95=33, sl50=24, sl95=29)
    return fm.Stock(
        first_age=0,
        plus_group=False,
        weight=1e-5 * lengths.mean(ages) ** 3,
        maturity=lengths.ogive_at_age(ages, 28, 33),
        selectivity=lengths.ogive_at_age(ages, 24, 29),
        natural_mortality=0.8,
        recruitment=fm.StockRecruit(steepness=0.7, ssb0=100),
        lengths=lengths,
        seasons=fm.Seasons(steps=4, recruitment_step=2),
    )


def escapement(evidence: fm.Evidence):
    evidence.memory["calls"] = evidence.memory.get("calls", 0) + 1
    surplus = np.maximum(evidence.ssb - 0.5 * evidence.ssb_msy, 0) / 3
    recent = evidence.index[-3:].mean(axis=0) / evidence.ssb0 + evidence.catch[-1] / evidence.msy
    limit = evidence.tac_at(evidence.f_msy) * (1 - evidence.ssb_log_sd / evidence.memory["calls"])
    return np.minimum(surplus + 0.1 * recent + 0.1 * evidence.last_advice, limit)


def stocks():
    long_lived = fm.LifeHistory(
        max_age=40,
        first_age=3,
        natural_mortality=0.08,
        linf=45,
        k=0.1,
        t0=-0.5,
        maturity_a50=10,
        maturity_a95=14,
        selectivity_a50=8,
        selectivity_a95=11,
        recruitment=fm.StockRecruit(curve="hockey_stick", steepness=0.9, ssb0=5e4),
    ).stock()
    changed = fm.examples.pelagic().replace({"recruitment.steepness": 0.8}, natural_mortality=0.4)
    each = {"long": long_lived, "changed": changed, "herring": herring(), "quarters": quarterly()}
    return {
        name: {
            "ages": stock.ages,
            "points": vars(fm.reference_points(stock)),
            "f35": fm.f_at_spr(stock, spr=0.35),
            "curves": fm.equilibrium(stock, f=[0, 0.1, 0.5]),
            "run": fm.simulate(
                scenario(stock=stock), fm.Procedure(data=SURVEY, rule=fm.HockeyStick()), **SIZE
            ),
        }
        for name, stock in each.items()
    }


def rules():
    each = {
        "hockey_stick": fm.HockeyStick(lam=0.9, floor=0.01, curvature=1.5),
        "relative_to_ssb0": fm.HockeyStick(
            lower=0.1, upper=0.4, relative_to="ssb0", f_reference=0.12
        ),
        "provisional": fm.Provisional(),
        "new_zealand": fm.NewZealand(),
        "froese": fm.Froese(forage=True),
        "index_level": fm.IndexLevel(),
        "index_trend": fm.IndexTrend(points=3),
        "constant_f": fm.ConstantF(f=0.15),
        "constant_catch": fm.ConstantCatch(catch=4),
        "no_fishing": fm.NoFishing(),
    }
    procedures = {name: fm.Procedure(data=SURVEY, rule=rule) for name, rule in each.items()}
    procedures["own"] = fm.Procedure(data=SURVEY, rule=escapement, advice="tac")
    return {name: fm.simulate(scenario(), each, **SIZE) for name, each in procedures.items()}


def procedures():
    base = fm.Procedure(data=SURVEY, rule=fm.HockeyStick())
    later = fm.Survey(sigma=0.1, start=5)
    changes = {
        "average": {"estimator": fm.MovingAverage(points=3), "lag": 1, "interval": 2},
        "kalman": {"estimator": fm.KalmanFilter(gain=0.4), "reference_error": 0.2},
        "by_ssb": {"tac_from": "ssb"},
        "limits": {"smoothing": 0.3, "max_change": 0.2, "min_tac": 2.5, "max_tac": 4},
        "overrun": {"implementation": fm.Noise(sigma=0.2), "implementation_bias": 1.1},
        "surveys": {"data": fm.Survey(cv=0.3, phi=0.5, every=2, replaced_by=later, catch_cv=0.1)},
    }
    return {name: fm.simulate(scenario(), base.replace(x), **SIZE) for name, x in changes.items()}


def scenarios():
    stock, noise = fm.examples.groundfish(), fm.Noise(sigma=0.2, phi=0.3, standardised=True)
    each = {
        "status": scenario(depletion=None, status=0.5, history=0, first_year=2030),
        "spr": scenario(depletion=None, spr=0.3, zones=fm.Zones(limit=0.3, upper=0.9)),
        "numbers": scenario(
            depletion=None, history=0, numbers=20 * np.exp(-0.4 * stock.ages), last_f=0.2
        ),
        "errors": scenario(mortality=noise, survival=noise, survey_bias=1.3, max_f=0.15),
        "spell": scenario(recruitment_spell=fm.Spell(start=2, years=3, factor=0.4)),
        "assumed": scenario(assumed_stock=stock.replace(natural_mortality=0.3)),
        "draws": scenario(curve_draws=[(2, 10), (3, 8)]),
        "fished_down": scenario(history=15, fish_down=True),
    }
    ramp = fm.Procedure(data=SURVEY, rule=fm.HockeyStick())
    found = {name: fm.simulate(x, ramp, **SIZE) for name, x in each.items()}
    creeping = scenario(creep=fm.Creep(every=3), catchability=fm.Noise(sigma=0.1))
    return found | {"effort": fm.simulate(creeping, ramp.replace(advice="effort"), **SIZE)}


def catch_at_age():
    procedure = fm.Procedure(data=AGED, estimator=fm.CatchAtAge(), rule=fm.Provisional())
    return fm.simulate(scenario(history=15), procedure, years=3, replicates=4)


def acceptable_risk():
    procedure = fm.Procedure(data=AGED, estimator=fm.CatchAtAge(), rule=fm.AcceptableRisk(draws=50))
    return fm.simulate(scenario(history=15), procedure, years=3, replicates=4)


def spr_effort():
    procedure = fm.Procedure(
        data=fm.LengthSample(fish=500, bin_width=2),
        estimator=fm.LengthBasedSpr(),
        rule=fm.SprEffort(),
    )
    return fm.simulate(scenario(stock=quarterly()), procedure, years=4, replicates=4)


def _runs():
    ramp = fm.Procedure(data=SURVEY, rule=fm.HockeyStick())
    each = {"ramp": ramp, "froese": ramp.replace(rule=fm.Froese())}
    return fm.evaluate({"base": scenario()}, each, objectives=GOALS, **SIZE | {"replicates": 200})


def _by_statistic(table):
    return dict(list(table.groupby("statistic")))


def statistics():
    runs = _runs()
    return {
        "errors": len(runs.errors),
        "all": _by_statistic(runs.performance(period=(3, 9))),
        "one": _by_statistic(fm.performance(runs.results["base", "ramp"])),
        "compare": _by_statistic(fm.compare(runs.in_scenario("base"), baseline="ramp")),
        "verdicts": runs.satisficing(GOALS),
        "worst_year": runs.satisficing([GOALS[0].replace(measure="worst_year", above=0.6)]),
    }


def tuning():
    ramp = fm.Procedure(data=SURVEY, rule=fm.HockeyStick())
    found = fm.tune(
        scenario(),
        ramp,
        parameters={"rule.lam": (0.3, 1.5)},
        objectives=GOALS[:2],
        rounds=2,
        **SIZE | {"replicates": 100},
    )
    assert found.procedure.rule.lam == found.values["rule.lam"] and found.message
    return {name: getattr(found, name) for name in ("values", "binding", "confirmation", "trials")}


def sweep(out=None):
    ramp = fm.Procedure(data=SURVEY, rule=fm.HockeyStick())
    grid = {"rule.lam": [0.6, 1.0], "lag": [0, 1]}
    table = fm.sweep(scenario(), ramp, grid=grid, out=out, trajectories=2, workers=1, **SIZE)
    catch = table[table["statistic"] == "mean_catch"]
    return {"table": _by_statistic(table), "anova": fm.anova(catch, factors=list(grid))}


def _msy():
    noise = fm.Noise(sigma=0.5, phi=0.3)
    return fm.stochastic_msy(
        fm.examples.pelagic(), recruitment=noise, years=60, averaged=20, replicates=200
    )


def stochastic_msy():
    return vars(_msy())


def own_stock():
    data = fm.read_stock("stock.yaml", folder=EXAMPLES)
    series = pd.read_csv(EXAMPLES / "simulated_series.csv", comment="#")
    series.columns = ["year", "ssb", "recruits"]
    fit = fm.fit_recruitment(series, first_age=1, curve="ricker")
    assert data.notes and isinstance(data.cautions, tuple) and isinstance(fit.note, str)
    return {
        "read": [data.table, data.last_ssb, {name: x.aic for name, x in data.fits.items()}],
        "fit": [fit.recruitment.slope, fit.noise.phi, fit.pairs, fit.predict([1e4, 5e4])],
        "draws": np.array(data.fit.draws(data.stock, count=20, seed=3)),
        "life_history": fm.read_stock(EXAMPLES / "life_history.yaml").table,
        "start": [np.array(data.numbers), data.last_f],
        "run": fm.simulate(
            fm.Scenario(
                stock=data.stock,
                numbers=data.numbers,
                last_f=data.last_f,
                recruitment=data.fit.noise,
            ),
            fm.Procedure(data=SURVEY, rule=fm.Provisional()),
            **SIZE,
        ),
    }


def _length_fit(**options):
    biology = fm.LengthBiology(linf=50.4, mk=0.97, l50=37, l95=40)
    return fm.fit_lbspr(fm.read_lengths(EXAMPLES / "simulated_lengths.csv"), biology, **options)


def lengths():
    fit, biology = _length_fit(), fm.LengthBiology(linf=50, mk=1.5, l50=30, l95=34)
    fish = np.random.default_rng(1).normal(33, 5, 400)
    counts, edges = np.histogram(fish, np.arange(10, 60, 2))
    counted = fm.LengthData.from_counts(edges[:-1] + 1, {"2020": counts})
    return {
        "gtg": [fit.estimates, fit.histograms(), fit.sensitivity()],
        "as_r": _length_fit(model="age", as_r=True, bin_width=2).estimates,
        "counts": fm.fit_lbspr(counted, biology, sample_size=100).estimates,
        "fish": fm.fit_lbspr(fm.LengthData.from_lengths({"a": fish}), biology).estimates,
    }


def stored():
    result = fm.simulate(scenario(), fm.Procedure(data=SURVEY, rule=fm.NewZealand()), **SIZE)
    with tempfile.TemporaryDirectory() as folder:
        fm.save(result, Path(folder, "run.nc"))
        try:
            fm.load(Path(folder, "none.nc"))
        except fm.InputError:
            return fm.load(Path(folder, "run.nc"))


def charts():
    stock, runs, fit = fm.examples.groundfish(), _runs(), _length_fit()
    made = [
        fm.charts.envelope(runs.results["base", "ramp"], "ssb", traces=2, history=True, title="a"),
        fm.charts.rule({"a": fm.HockeyStick()}, stock, zones=fm.Zones()),
        fm.charts.schedules(stock),
        fm.charts.equilibrium(stock),
        fm.charts.recruitment(fm.read_stock(EXAMPLES / "stock.yaml").fits, unit="t"),
        fm.charts.yield_curve(_msy(), unit="kt"),
        fm.charts.trade_off(runs.performance(), x="p_healthy", y="mean_catch"),
        fm.charts.kobe(runs.in_scenario("base")),
        fm.charts.length_fits(fit),
        fm.charts.spr_series(fit, limit=0.2, target=0.4),
    ]
    with tempfile.TemporaryDirectory() as folder:
        fm.charts.save(made[0], Path(folder, "a.svg"))
        drawn = Path(folder, "a.svg").read_text(encoding="utf-8").startswith("<svg")
    return [drawn, *("vega-lite" in chart.to_dict()["$schema"] for chart in made)]


PARTS = [
    stocks, rules, procedures, scenarios, catch_at_age, acceptable_risk, spr_effort, statistics,
    tuning, sweep, stochastic_msy, own_stock, lengths, stored, charts,
]  # fmt: skip
