"""Reading assessments: time against the size of a simulated file, and memory on public ones."""

import contextlib
import functools
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import fishmse as fm
from tests import r_stocks, r_writer
from tests.benchmarks.measure import Row, medians, run, spelt
from tests.io.assessments.simulated_report import Run
from tests.support import SHARED

PUBLIC = SHARED / "assessments"


def synthesis(times):
    return {"Report.sso": Run(years=100 * times, ages=60, sexes=2, areas=2).simulate()[0].encode()}


def r_binary(times):
    draws = r_stocks.N.reshape(12, 5, 1, 1, 1, 1) * np.ones(1000 * times)
    unused = [np.array([1.0, i]) for i in range(10_000 * times)]
    return {"stock.rds": r_writer.binary({"stock": r_stocks.flr({"stock.n": draws}), "x": unused})}


def r_text(times):
    unused = {f"x{i}": np.linspace(0, 1, 50) for i in range(1000 * times)}
    return {"asap.rdat": r_writer.text(r_stocks.asap() | unused).encode()}


def tables(times):
    years, random = pd.Index(range(1100, 1100 + 90 * times), name="Year"), np.random.default_rng(1)
    names = "output/natage", "output/fatage", "data/natmort", "data/maturity", "data/wstock"
    values = random.uniform(0.2, 1, (len(names), len(years), 60))
    return {
        f"{name}.csv": pd.DataFrame(each, years, range(1, 61)).to_csv().encode()
        for name, each in zip(names, values, strict=True)
    }


def reading():
    kinds = {"Report.sso": synthesis, "R's binary": r_binary, "R's text": r_text, "tables": tables}
    for name, make in kinds.items():
        with tempfile.TemporaryDirectory() as folder:
            paths = Path(folder, "small"), Path(folder, "large")
            sizes = [_written(path, make(n)) for path, n in zip(paths, (1, 10), strict=True)]
            calls = [functools.partial(fm.read_assessment, path) for path in paths]
            small, large = medians(*calls, repeats=3)
        yield Row(
            f"Reading {name}, {sizes[1]:.2g} MB: time per MB",
            spelt(large),
            f"{sizes[0]:.2g} MB, {spelt(small)}",
            large / sizes[1] / (small / sizes[0]),
            "×",
            at_most=1.25,
        )
    seconds, peak = run(sys.executable, "-m", __name__) if PUBLIC.is_dir() else (None, None)
    work = f"Memory: reading {len(_public())} public assessments in turn"
    yield Row(work, spelt(seconds) if seconds else "", "", peak, " GB", at_most=1)


def _written(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
    return sum(map(len, files.values())) / 1e6


def _public():
    return sorted(path.parent for path in PUBLIC.glob("*/*/expected.csv"))


if __name__ == "__main__":
    for case in _public():
        with contextlib.suppress(fm.InputError):  # some lack a table, or hold several stocks
            fm.read_assessment(case)
