"""What a new process waits for: the command's help, a first chart, and a first report."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from tests.benchmarks.measure import Row, medians, spelt
from tests.support import ROOT, SHARED

COD = SHARED / "assessments" / "sam" / "ns_cod_2021" / "fit.rds"

STOCK = "import fishmse as fm; stock = fm.examples.groundfish()"
SIMULATED = f"""{STOCK}
scenario = fm.Scenario(stock=stock, depletion=0.15, recruitment=fm.Noise(sigma=0.6, phi=0.5))
procedure = fm.Procedure(data=fm.Survey(cv=0.3), rule=fm.HockeyStick(lower=0.4, upper=0.8))
result = fm.simulate(scenario, procedure, years=50, replicates=1000, seed=1)
fm.charts.envelope(result, "ssb").to_dict()
"""
CHARTS = {
    "the README's simulation and its chart": SIMULATED,
    "a chart of a stock's schedules": f"{STOCK}; fm.charts.schedules(stock).to_dict()",
}


def python(*arguments, **variables):
    """A call that runs a new process. It keeps bytecode, as an installed package has it."""
    command = [sys.executable, *map(str, arguments)]
    env = os.environ | {"PYTHONDONTWRITEBYTECODE": ""} | variables
    return lambda: subprocess.run(command, cwd=ROOT, env=env, capture_output=True, check=True)


def help_and_version():
    options = ["--help", "--version"]
    theirs, *times = medians(
        python("-c", "import pandas, xarray"), *(python("-m", "fishmse", x) for x in options)
    )
    against = f"importing pandas and xarray, {spelt(theirs)}"
    for option, ours in zip(options, times, strict=True):
        yield Row(f"`fishmse {option}`", spelt(ours), against, ours / theirs, "×", at_most=0.4)


def first_chart():
    theirs, *times = medians(
        python("-c", "import altair"), *(python("-c", code) for code in CHARTS.values())
    )
    against = f"importing altair, {spelt(theirs)}"
    for what, ours in zip(CHARTS, times, strict=True):
        work = f"In a new process, {what}"
        yield Row(work, spelt(ours), against, ours / theirs, "×", at_most=1.5)


def first_report():
    """One run each, from an empty cache. The README says that compiling takes up to a minute."""
    jobs = {"Shelton's report": ["shelton"]}
    if COD.exists():
        jobs["North Sea cod's report"] = ["your_stock", "-p", f"stock={COD}"]
    for what, job in jobs.items():
        with tempfile.TemporaryDirectory() as folder:
            cache, out = Path(folder, "cache"), Path(folder, "out")
            report = python("-m", "fishmse", "report", *job, "--out", out, FISHMSE_CACHE=str(cache))
            first, second = seconds(report), seconds(report)
            steps = len(list(cache.rglob("*.nbc")))
        work = f"{what} from an empty cache ({steps} kernels): the extra wait"
        against = f"a second run, {spelt(second)}"
        yield Row(work, spelt(first), against, first - second, " s", at_most=60)


def seconds(call):
    started = time.perf_counter()
    call()
    return time.perf_counter() - started
