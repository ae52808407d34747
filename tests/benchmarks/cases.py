"""Each benchmark yields rows of the table in docs/performance.md."""

import sys
import tempfile

import numpy as np

import fishmse as fm
from fishmse.simulation.fish_down import fishing_history
from fishmse.simulation.operating_model import OperatingModel
from fishmse.simulation.projections.constant_f import project
from fishmse.simulation.streams import Streams
from fishmse.studies import cadigan, decision_rules, mser, mser_exercise, shelton
from tests.benchmarks.eqsim import eqsim
from tests.benchmarks.measure import (
    Row,
    floor,
    in_r,
    length_samples,
    medians,
    one_thread,
    r_lbspr,
    run,
    spelt,
)
from tests.benchmarks.production import production
from tests.benchmarks.reading import reading
from tests.benchmarks.real_stocks import herring_report, sexes_and_fleets
from tests.benchmarks.real_work import cod_grid, cod_scale, cod_slider
from tests.benchmarks.release_1 import against_release_1, catch_at_age
from tests.benchmarks.sliding import median_moves
from tests.benchmarks.starting import first_chart, first_report, help_and_version


def loop():
    with one_thread():
        ours, base = medians(
            shelton.Settings(population="A").simulate, floor(1000 * 50 * 30), repeats=31
        )
    yield Row(
        "Closed loop with a TAC, 1000 × 50 years × 30 ages, both errors",
        spelt(ours),
        f"the floor, {spelt(base)}",
        ours / base,
        "×",
        at_most=10,
    )
    peer, each = in_r("msetool"), ours / 50_000
    theirs = peer and peer["whole"] * peer["dynamics_share"]
    against = peer and (
        f"MSEtool {peer['version']}'s dynamics, {spelt(theirs)} ({peer['dynamics_share']:.0%} "
        f"of its {spelt(peer['whole'])}; {peer['data_share']:.0%} is data generation)"
    )
    yield Row(
        "The same, per replicate-year",
        spelt(each),
        against,
        theirs / each if peer else None,
        "× faster",
        at_least=500,
    )


def projection():
    for where in ("recruitment", "mortality"):
        scenario = fm.Scenario(
            stock=cadigan.stock(), status=1, **{where: fm.Noise(sigma=0.5, phi=0.9)}
        )
        model = OperatingModel(scenario, Streams(1, range(2000)), 250)
        ours, base = medians(lambda model=model: project(model, 0.128), floor(2000 * 250 * 15))
        yield Row(
            f"One F, 2000 × 250 years × 15 ages, error in {where}",
            spelt(ours),
            f"the floor, {spelt(base)}",
            ours / base,
            "×",
            at_most=3,
        )


def lbspr():
    (life, counts), peer = length_samples(), r_lbspr()
    data = fm.LengthData.from_counts(np.arange(150) + 0.5, dict(enumerate(counts)))
    for model, name, target in ("age", "absel", 1000), ("gtg", "GTG", 100):
        with one_thread():
            ours = medians(lambda model=model: fm.fit_lbspr(data, life, model=model))[0] / len(
                counts
            )
        theirs = peer.get(f"{name}_optimiser")
        against = peer and f"LBSPR {peer['version']}'s optimiser, {spelt(theirs)}"
        yield Row(
            f"LB-SPR `{model}`, per fit of 1000, cold starts",
            spelt(ours),
            against,
            theirs and theirs / ours,
            "× faster",
            at_least=target,
        )


def fishing_down():
    four = list(mser_exercise.Settings(replicates=100).parameters().values())
    arguments = mser.scenario(four[0]), Streams(1234, range(100))
    with one_thread():
        ours, base = medians(
            lambda: fishing_history.__wrapped__(*arguments), lambda: list(map(mser.simulate, four))
        )
    yield Row(
        "Fishing down 100 replicates",
        spelt(ours),
        f"then projecting four procedures, {spelt(base)}",
        ours / base,
        "×",
        at_most=20,
    )


def acceptable_risk():
    settings = decision_rules.Settings()

    def under(rule):
        return lambda: fm.simulate(
            settings.scenario(), settings.assessed(rule), years=30, replicates=100
        )

    with one_thread():
        ours, base = medians(under(fm.AcceptableRisk()), under(fm.HockeyStick()), repeats=3)
    yield Row(
        "Acceptable-risk rule, 100 × 30 years",
        spelt(ours),
        f"hockey stick, same assessment, {spelt(base)}",
        ours / base,
        "×",
        at_most=3,
    )


def index_rule():
    scenario = shelton.Settings(population="A").scenario().replace(history=10)
    lengths = {"lengths": fm.Lengths(linf=100, k=0.15, l50=45, l95=60, sl50=40, sl95=55)}
    sampled = fm.Monitoring(indices=[fm.Index(cv=0.3)], lengths=fm.LengthSample(bin_width=4))

    def under(rule, **settings):
        procedure = fm.Procedure(**{"data": fm.Survey(cv=0.3), "interval": 1} | settings, rule=rule)
        where = scenario.replace(stock=scenario.stock.replace(lengths)) if settings else scenario
        return lambda: fm.simulate(where, procedure)

    kinds = "rb", "two_over_three", "ismooth", "islope", "itarget", "gb_slope"
    with one_thread():
        base, *times = medians(under("hockey_stick"), *map(under, kinds), repeats=15)
        rfb, unread = medians(under("rfb", data=sampled), under("rb", data=sampled), repeats=3)
    yield Row(
        f"The slowest of six index rules (`{kinds[np.argmax(times)]}`), 1000 × 50 years",
        spelt(max(times)),
        f"hockey stick, same survey, {spelt(base)}",
        max(times) / base,
        "×",
        at_most=1.5,
    )
    yield Row(
        "`rfb`, with 1000 fish measured a year",
        spelt(rfb),
        f"`rb`, same samples, {spelt(unread)}",
        rfb / unread,
        "×",
        at_most=1.5,
    )


def sweeps():
    case = shelton.Settings(population="A")

    def sweep(cells, replicates, workers=1):
        grid = {"rule.lam": np.linspace(0.5, 1, cells)}
        return lambda: fm.sweep(
            case.scenario(), case.procedure(), grid=grid, replicates=replicates, workers=workers
        )

    with one_thread():
        small, many = sweep(4, 12_000), sweep(40, 12_000)
        base, longer, wider = medians(small, sweep(4, 120_000), many, repeats=5)
        # Apart from those, so that idle workers are not shut down between their turns.
        one, two = medians(many, sweep(40, 12_000, workers=2), repeats=5)
    against = f"4 cells of 12,000 replicates, {spelt(base)}"
    yield Row(
        "Sweep, ten times the replicates", spelt(longer), against, longer / base, "×", at_most=11
    )
    yield Row("Sweep, ten times the cells", spelt(wider), against, wider / base, "×", at_most=11)
    yield Row(
        "That sweep on two workers",
        spelt(two),
        f"one, {spelt(one)}",
        one / two,
        "× faster",
        at_least=1.7,
    )
    code = (
        "from fishmse import sweep; from fishmse.studies.shelton import Settings as S; c = "
        "S(population='A'); sweep(c.scenario(), c.procedure(), replicates=100_000, workers=2)"
    )
    seconds, peak = run(sys.executable, "-c", code)
    yield Row("Memory: sweep of 100,000 × 50 years", spelt(seconds), "", peak, " GB", at_most=1)


# The same panel twice: as it is, and then with the simulation and its statistics remembered.
PANEL = "import fishmse as fm\nfm.panels.shelton(population='A')"
REMEMBERED = """
from fishmse.release_1.studies import shelton
result = shelton.Settings(population='A').simulate()
table = shelton.statistics(result)
shelton.Settings.simulate, shelton.statistics = lambda self: result, lambda result: table
"""


def slider():
    times = median_moves("lam", PANEL, REMEMBERED + PANEL)
    ours, base = times or (None, None)
    yield Row(
        "Slider to repainted chart in JupyterLab, 1000 replicates",
        spelt(ours) if times else "",
        times and f"with no simulation, {spelt(base)}",
        ours and ours / base,
        "×",
        at_most=2,
    )


def reports():
    with tempfile.TemporaryDirectory() as out:
        command = sys.executable, "-m", "fishmse", "report", "--out", out
        run(*command, "--quick")  # so that all is compiled
        (full, _), (quick, _) = run(*command), run(*command, "--quick")
        call = r_lbspr().get("absel_whole")
        against = call and f"one of R's `absel` fits, {spelt(call)}"
        for work, seconds, most in (
            ("All five papers, full size", full, 150),
            ("The same with `--quick`", quick, 125),
        ):
            yield Row(work, spelt(seconds), against, call and seconds / call, " fits", at_most=most)
        for name, limit in ("cadigan", 1), ("hordyk", 1), ("decision_rules", 2):
            seconds, peak = run(*command, name)
            yield Row(
                f"Memory: the `{name}` report alone", spelt(seconds), "", peak, " GB", at_most=limit
            )


ALL = {
    case.__name__: case
    for case in (
        loop,
        against_release_1,
        sexes_and_fleets,
        projection,
        eqsim,
        lbspr,
        production,
        fishing_down,
        catch_at_age,
        acceptable_risk,
        index_rule,
        sweeps,
        cod_grid,
        cod_scale,
        slider,
        cod_slider,
        help_and_version,
        first_chart,
        first_report,
        reading,
        herring_report,
        reports,
    )
}
