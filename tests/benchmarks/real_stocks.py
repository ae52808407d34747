"""What the operating model's parts cost, and a real stock from its file to its report."""

import sys
import tempfile

import numpy as np

import fishmse as fm
from fishmse.studies import shelton
from tests.benchmarks.measure import Row, medians, one_thread, r_eqsim, run, spelt
from tests.support import SHARED

HERRING = SHARED / "assessments" / "flr" / "ns_herring_2021" / "stk.rds"


def sexes_and_fleets():
    case = shelton.Settings(population="A")
    simple, procedure = case.scenario(), case.procedure()
    stock, selectivity = simple.stock, np.array(simple.stock.selectivity)
    fleets = [
        fm.Fleet(name="a", share=0.5, selectivity=selectivity, retention=selectivity**0.2),
        fm.Fleet(name="b", share=0.3, selectivity=selectivity**2),
        fm.Fleet(name="c", share=0.2, selectivity=selectivity**0.5, retention=0.8),
    ]

    def year(size):
        weight = size * np.array(stock.weight)
        m = {
            "female": stock.natural_mortality[0] / size,
            "male": 1.2 * stock.natural_mortality[0] / size,
        }
        sexes = {"weight": {"female": weight, "male": 0.8 * weight}, "natural_mortality": m}
        return stock.replace(sexes, selectivity=None, fleets=fleets)

    years = [year(size) for size in np.linspace(0.8, 1.2, 10)]
    full = simple.replace(stock=year(1), resampled_biology=years)
    with one_thread():
        ours, base = medians(
            *(lambda x=x: fm.simulate(x, procedure) for x in (full, simple)), repeats=31
        )
    yield Row(
        "Two sexes, three fleets and ten resampled years",
        spelt(ours),
        f"a simple stock of those ages, {spelt(base)}",
        ours / base,
        "×",
        at_most=2.5,
    )


def herring_report():
    work = "North Sea herring, from its file to its ICES report"
    if not HERRING.exists():
        yield Row(f"{work} (needs ../shared)", "", "", None, "×", at_most=0.5)
        return
    options = f"stock={HERRING}", "framework=ices", "limit=874198", "trigger=1232828"
    with tempfile.TemporaryDirectory() as out:
        command = [sys.executable, "-m", "fishmse", "report", "your_stock", "--out", out]
        command += [word for option in options for word in ("-p", option)]
        run(*command, "--quick")  # so that all is compiled
        seconds, peak = run(*command)
    peer = r_eqsim().get("whole")
    against = peer and f"EqSim's saithe example, {spelt(peer)}"
    yield Row(work, spelt(seconds), against, peer and seconds / peer, "×", at_most=0.5)
    yield Row("Memory: that report", spelt(seconds), "", peak, " GB", at_most=1.5)
