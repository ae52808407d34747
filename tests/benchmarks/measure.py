"""Clocks, a memory gauge, and the R peers."""

import contextlib
import functools
import os
import shutil
import statistics
import subprocess
import tempfile
import time
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import numpy as np
import psutil


class Row(NamedTuple):
    work: str
    ours: str
    against: str
    ratio: float | None
    unit: str
    at_most: float | None = None
    at_least: float | None = None

    def markdown(self):
        target = f"≤ {self.at_most:g}" if self.at_most else f"≥ {self.at_least:g}"
        if self.ratio is None:
            return (
                f"| {self.work} | {self.ours} | not installed | | {target}{self.unit} | not "
                "measured |"
            )
        met = self.ratio <= self.at_most if self.at_most else self.ratio >= self.at_least
        figure = f"{self.ratio:,.0f}" if self.ratio > 100 else f"{self.ratio:.3g}"
        return (
            f"| {self.work} | {self.ours} | {self.against} | {figure}{self.unit} | "
            f"{target}{self.unit} | {'yes' if met else '**no**'} |"
        )


def spelt(seconds):
    return next(
        f"{seconds / size:.3g} {unit}"
        for size, unit in ((1, "s"), (1e-3, "ms"), (1e-6, "µs"), (1e-9, "ns"))
        if seconds >= size
    )


def medians(*calls, repeats=9):
    """Warm, and taking turns, so that a drift in the machine's speed meets them all."""
    times = []
    for _ in range(repeats + 1):
        times.append([])
        for call in calls:
            started = time.perf_counter()
            call()
            times[-1].append(time.perf_counter() - started)
    return [statistics.median(each) for each in zip(*times[1:], strict=True)]


def one_thread():
    return mock.patch.dict(os.environ, FISHMSE_THREADS="1")


def floor(count):
    """One numpy.exp over this many values, into memory that is already there."""
    values, out = np.linspace(-1, -0.1, count), np.empty(count)
    return lambda: np.exp(values, out=out)


def run(*command):
    """Seconds, and the peak gigabytes of the process and all its children together."""
    started, peak = time.perf_counter(), 0
    process = psutil.Popen(
        list(map(str, command)), stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    )
    while process.poll() is None:
        with contextlib.suppress(psutil.Error):
            peak = max(
                peak,
                sum(
                    each.memory_info().rss for each in [process, *process.children(recursive=True)]
                ),
            )
        time.sleep(0.1)
    assert process.returncode == 0, command
    return time.perf_counter() - started, peak / 1e9


def in_r(*arguments):
    if not shutil.which("Rscript"):
        return {}
    script = Path(__file__).with_name("peers.R")
    done = subprocess.run(
        ["Rscript", script, *arguments], capture_output=True, text=True, check=True
    )
    pairs = [line.split() for line in done.stdout.splitlines() if len(line.split()) == 2]
    return {name: value if name == "version" else float(value) for name, value in pairs}


@functools.cache
def length_samples():
    """1000 samples of 1000 fish in 150 bins, from an equilibrium at F/M = 1."""
    import fishmse as fm
    from fishmse.assessment.lbspr.kernels import predict
    from fishmse.assessment.lbspr.models import length_model

    life = fm.LengthBiology(linf=100, mk=1.5, l50=60, l95=70)
    catch = predict(length_model("gtg", life, np.arange(151.0)), np.log([0.4, 0.1, 1]))[0][0]
    return life, np.random.default_rng(1).multinomial(1000, catch / catch.sum(), 1000)


@functools.cache
def r_lbspr():
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(
            path := Path(folder) / "counts.csv", length_samples()[1][:16], fmt="%d", delimiter=","
        )
        return in_r("lbspr", path)


@functools.cache
def r_eqsim():
    """EqSim's own saithe example, fit and projection: `whole` is its seconds. Empty if absent."""
    return in_r("eqsim")
