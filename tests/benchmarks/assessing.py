"""An assessment in the closed loop, against release 1's."""

import io
import statistics
import subprocess
import sys
import tarfile
import tempfile

from tests.benchmarks.measure import Row, one_thread, spelt
from tests.benchmarks.real_stocks import RELEASE_1
from tests.support import ROOT

# Each line that it is sent times one closed loop, so that two releases can take turns.
TIMER = """
import os, sys, time
if hasattr(os, 'sched_setaffinity'):  # the same core for both, as cores differ in their load
    os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
import fishmse as fm
stock, errors = fm.examples.groundfish(), fm.Noise(sigma=0.6, phi=0.3)
scenario = fm.Scenario(stock=stock, depletion=0.2, history=20, recruitment=errors)
data = fm.Survey(cv=0.25, fish_aged=200, catch_cv=0.05)
procedure = fm.Procedure(data=data, estimator=fm.CatchAtAge(), rule=fm.HockeyStick())
for _ in sys.stdin:
    started = time.perf_counter()
    fm.simulate(scenario, procedure, years=30, replicates=100)
    print(time.perf_counter() - started, flush=True)
"""


def catch_at_age():
    work = "`CatchAtAge` in the loop, 100 × 30 years"
    archive = subprocess.run(["git", "archive", RELEASE_1], cwd=ROOT, capture_output=True)
    if archive.returncode:
        yield Row(f"{work} (needs release 1's commit)", "", "", None, "× faster", at_least=2)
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

        times = [list(map(once, timers)) for _ in range(6)][1:]
        for timer in timers:
            timer.communicate()
    ours, theirs = map(statistics.median, zip(*times, strict=True))
    against = f"release 1, {spelt(theirs)}"
    yield Row(work, spelt(ours), against, theirs / ours, "× faster", at_least=2)
