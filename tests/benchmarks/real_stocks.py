"""What the operating model's parts cost, and a real stock from its file to its report."""

import io
import statistics
import subprocess
import sys
import tarfile
import tempfile

import numpy as np

import fishmse as fm
from fishmse.studies import shelton
from tests.benchmarks.measure import Row, medians, one_thread, r_eqsim, run, spelt
from tests.support import ROOT, SHARED

RELEASE_1 = "05c4e00"
HERRING = SHARED / "assessments" / "flr" / "ns_herring_2021" / "stk.rds"

# Each line that it is sent times one closed loop, so that two releases can take turns.
TIMER = """
import os, sys, time
if hasattr(os, 'sched_setaffinity'):  # the same core for both, as cores differ in their load
    os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
from fishmse.studies.shelton import Settings
for _ in sys.stdin:
    started = time.perf_counter()
    Settings(population="A").simulate()
    print(time.perf_counter() - started, flush=True)
"""


def against_release_1():
    work = "Closed loop with a TAC, against release 1"
    archive = subprocess.run(["git", "archive", RELEASE_1], cwd=ROOT, capture_output=True)
    if archive.returncode:
        yield Row(f"{work} (needs its commit)", "", "", None, "×", at_most=1)
        return
    with tempfile.TemporaryDirectory() as old, one_thread():
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(old, filter="data")
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        timers = [
            subprocess.Popen([sys.executable, "-c", TIMER], cwd=x, **pipes) for x in (ROOT, old)
        ]

        def once(timer):
            print(file=timer.stdin, flush=True)
            return float(timer.stdout.readline())

        times = [list(map(once, timers)) for _ in range(102)][1:]
        for timer in timers:
            timer.communicate()
    ours, theirs = map(statistics.median, zip(*times, strict=True))
    yield Row(work, spelt(ours), f"release 1, {spelt(theirs)}", ours / theirs, "×", at_most=1)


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
