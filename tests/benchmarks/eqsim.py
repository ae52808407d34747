"""The saithe example of the R package msy, at its full size."""

import numpy as np

import fishmse as fm
from fishmse.assessment.recruitment_bootstrap import bootstrap_curves
from fishmse.evaluation.points.ices_points import IcesSettings
from fishmse.evaluation.points.median_yield import MedianYield, top_of
from fishmse.evaluation.points.yield_curve import crossing
from fishmse.simulation.by_year import schedules_by_year
from tests.benchmarks.measure import Row, medians, one_thread, r_eqsim, spelt
from tests.support import SHARED

STOCKS = SHARED / "assessments" / "flr" / "ices_stocks" / "icesStocks.rda"


def saithe_example():
    """The fit and projection, as a call that gives F_MSY, F05 and F50."""
    saithe = fm.read_assessment(STOCKS, object="saiNS")
    pairs = fm.blim_evidence(saithe).pairs
    scenario = saithe.scenario(biology_years=(2004, 2013), resample=True, recruitment="mean")
    settings = IcesSettings(blim=106_000, f_cv=0.24, f_phi=0.42, draws=1000)

    def call():
        schedules_by_year.cache_clear()
        drawn = bootstrap_curves(pairs, curves=["ricker", "hockey_stick"], count=1000)
        fitted = scenario.model_copy(update={"curve_draws": drawn})
        run = MedianYield(settings.run(fitted, pairs["recruits"].mean()), settings.blim, 1.2)
        curve = run.summary(np.linspace(0, 1.2, 40))
        f05, f50 = (
            crossing(curve, lambda at, p=p: at.risk - p, 0, np.inf, run.summary, 0).value
            for p in (0.05, 0.5)
        )
        return top_of(curve).value, f05, f50

    return call


def eqsim():
    work = "EqSim's saithe example: 1000 draws × 40 F × 200 years, fit and projection"
    if not STOCKS.exists():
        yield Row(f"{work} (needs ../shared)", "", "", None, "× faster", at_least=300)
        return
    with one_thread():
        [ours] = medians(saithe_example())
    peer = r_eqsim()
    yield Row(
        work,
        spelt(ours),
        peer and f"msy {peer['version']}, {spelt(peer['whole'])}",
        peer["whole"] / ours if peer else None,
        "× faster",
        at_least=300,
    )
