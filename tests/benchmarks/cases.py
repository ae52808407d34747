"""Each benchmark yields rows of the table in docs/performance.md."""

import statistics
import sys
import tempfile
import time
from pathlib import Path

import nbformat
import numpy as np

import fishmse as fm
from fishmse.simulation.fish_down import fishing_history
from fishmse.simulation.operating_model import OperatingModel
from fishmse.simulation.projections.constant_f import project
from fishmse.simulation.streams import Streams
from fishmse.studies import cadigan, decision_rules, mser, mser_exercise, shelton
from tests import browser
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
from tests.benchmarks.real_stocks import against_release_1, herring_report, sexes_and_fleets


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
        at_most=15,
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
ONE_MOVE = """async ([view, handle, key]) => {
  const [before, started] = [view.dataset.frame, performance.now()];
  handle.dispatchEvent(new KeyboardEvent("keydown", { key, bubbles: true }));
  while (view.dataset.frame === before) await new Promise(requestAnimationFrame);
  await new Promise(requestAnimationFrame);
  return (performance.now() - started) / 1000;
}"""


def one_move(page, key):
    time.sleep(0.3)  # until the other panel has settled
    parts = page.view.element_handle(), page.slider("lam").element_handle()
    return page.page.evaluate(ONE_MOVE, [*parts, key])


def slider():
    times = []
    if browser.chromium():
        with tempfile.TemporaryDirectory() as path, browser.jupyterlab(folder := Path(path)) as lab:
            pages = []
            for name, code in ("real", PANEL), ("remembered", REMEMBERED + PANEL):
                notebook = nbformat.read(folder / "work/notebooks/shelton.ipynb", as_version=4)
                notebook.cells = [nbformat.v4.new_code_cell(code)]
                nbformat.write(notebook, folder / f"work/notebooks/{name}.ipynb")
                pages.append(lab(name))
                pages[-1].run()
            moves = [
                [one_move(page, key) for page in pages]
                for key in (["ArrowLeft"] * 6 + ["ArrowRight"] * 6) * 4
            ]
            times = [statistics.median(each) for each in zip(*moves[6:], strict=True)]
            assert [page.close() for page in pages] == [[], []]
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
        against = call and f"500 of R's `absel` fits, {spelt(500 * call)}"
        yield Row(
            "All five papers, full size",
            spelt(full),
            against,
            call and full / (500 * call),
            "×",
            at_most=1,
        )
        yield Row(
            "The same with `--quick`",
            spelt(quick),
            against,
            call and quick / (500 * call),
            "×",
            at_most=0.25,
        )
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
        acceptable_risk,
        index_rule,
        sweeps,
        slider,
        reading,
        herring_report,
        reports,
    )
}
