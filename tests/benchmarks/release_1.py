"""The same closed loops in this release and in release 1, taking turns on one core."""

import io
import statistics
import subprocess
import sys
import tarfile
import tempfile

from tests.benchmarks.measure import Row, one_thread, spelt
from tests.support import ROOT

RELEASE_1 = "05c4e00"

# Each line that it is sent times one call of `work`.
TIMER = """
import os, sys, time
if hasattr(os, 'sched_setaffinity'):  # the same core for both, as cores differ in their load
    os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
{}
for _ in sys.stdin:
    started = time.perf_counter()
    work()
    print(time.perf_counter() - started, flush=True)
"""
WITH_A_TAC = """
from fishmse.studies.shelton import Settings
work = lambda: Settings(population="A").simulate()
"""
ASSESSED = """
import fishmse as fm
stock, errors = fm.examples.groundfish(), fm.Noise(sigma=0.6, phi=0.3)
scenario = fm.Scenario(stock=stock, depletion=0.2, history=20, recruitment=errors)
data = fm.Survey(cv=0.25, fish_aged=200, catch_cv=0.05)
procedure = fm.Procedure(data=data, estimator=fm.CatchAtAge(), rule=fm.HockeyStick())
work = lambda: fm.simulate(scenario, procedure, years=30, replicates=100)
"""


def against_release_1():
    yield faster("Closed loop with a TAC, against release 1", WITH_A_TAC, repeats=101, target=1.6)


def catch_at_age():
    yield faster("`CatchAtAge` in the loop, 100 × 30 years", ASSESSED, repeats=5, target=2)


def faster(work, code, repeats, target):
    archive = subprocess.run(["git", "archive", RELEASE_1], cwd=ROOT, capture_output=True)
    if archive.returncode:
        return Row(f"{work} (needs release 1's commit)", "", "", None, "× faster", at_least=target)
    with tempfile.TemporaryDirectory() as old, one_thread():
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(old, filter="data")
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        command = [sys.executable, "-c", TIMER.format(code)]
        timers = [subprocess.Popen(command, cwd=folder, **pipes) for folder in (ROOT, old)]

        def once(timer):
            print(file=timer.stdin, flush=True)
            return float(timer.stdout.readline())

        times = [list(map(once, timers)) for _ in range(repeats + 1)][1:]
        for timer in timers:
            timer.communicate()
    ours, theirs = map(statistics.median, zip(*times, strict=True))
    against = f"release 1, {spelt(theirs)}"
    return Row(work, spelt(ours), against, theirs / ours, "× faster", at_least=target)
