"""Each way in which release 1 was used, as a function that gives its results."""

import functools
import inspect
import io
import os
import shutil
import tempfile
from contextlib import chdir, contextmanager
from pathlib import Path

import nbformat
import pandas as pd

import fishmse as fm
from tests.promises.release_1 import program
from tests.support import fishmse

RELEASE_1 = Path(__file__).parent / "release_1"

# Small runs of each notebook: the parameters that a user would pass to papermill.
NOTEBOOKS = {
    "shelton": {"replicates": 20},
    "cadigan": {"replicates": 16, "years": 60},
    "hordyk": {"replicates": 2, "cubic_phi1": [0.2], "linear_phi2": [0.1]},
    "mser": {"replicates": 20},
    "decision_rules": {"replicates": 100, "assessed_replicates": 2, "rounds": 1, "mcmc_draws": 20},
    "your_stock": {"replicates": 100, "years": 16, "rounds": 1},
    "length_assessment": {},
}
LENGTHS = "params/examples/simulated_lengths.csv --linf 50.4 --mk 0.97 --l50 37 --l95 40"
COMMANDS = {
    "refpoints": "refpoints params/examples/stock.yaml",
    "refpoints_par": "refpoints mser.par",
    "lbspr": f"lbspr {LENGTHS}",
    "lbspr_options": f"lbspr {LENGTHS} --model age --as-r --cv-linf 0.08 --fecundity-exponent 3.2 "
    "--bin-width 2 --sample-size 200 --bins lower --decimal .",
    "run": "run params/examples/study.yaml --out out --workers 1",
    "run_par": "run mser.par --out out",
    "report": "report params/mser.yaml -p replicates=20 -p gain=0.5 --quick --workers 1 --out out",
}


@contextmanager
def users_folder():
    """A copy of the folder that `fishmse lab` made, as the working directory."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = shutil.copytree(RELEASE_1, Path(scratch, "mine"))
        with chdir(folder):
            yield folder


def tables_in(folder):
    paths = (path for path in sorted(folder.rglob("*.csv")) if path.stem != "cells")
    return {path.stem: _by_statistic(pd.read_csv(path)) for path in paths}


def _by_statistic(table):
    """So that correcting one statistic changes one expected value."""
    return dict(list(table.groupby("statistic"))) if "statistic" in table else table


def command(name):
    with users_folder() as folder:
        done = fishmse(*COMMANDS[name].split(), env=os.environ | {"FISHMSE_PROGRESS": "0"})
        assert done.returncode == 0, done.stderr
        printed = {"stdout": pd.read_csv(io.StringIO(done.stdout))} if done.stdout else {}
        return printed | tables_in(folder / "out")


def notebook(name):
    """Every cell, panels too, with the parameters put in as papermill does it."""
    with users_folder() as folder, chdir((folder / "notebooks" / name).parent):
        variables = {"__name__": "__main__"}
        for cell in nbformat.read(folder / "notebooks" / f"{name}.ipynb", as_version=4).cells:
            if cell.cell_type == "code":
                exec(cell.source, variables)
            if "parameters" in cell.metadata.get("tags", ()):
                assert NOTEBOOKS[name].keys() <= variables.keys()
                variables |= NOTEBOOKS[name] | {"out": str(folder / "out"), "quick": True}
        return tables_in(folder / "out")


def parameter_files():
    from fishmse.batch.jobs import plan
    from fishmse.common.parameters import as_data

    paths = sorted((RELEASE_1 / "params").glob("*.yaml"))
    return {x.stem: as_data(plan([str(x)], [], quick=False)[0].settings) for x in paths}


def signatures():
    """Each public name's arguments: a plain default, and the place of any positional one."""
    found = {}
    for module in (fm, fm.charts, fm.panels, fm.examples):
        for name in module.__all__:
            thing = getattr(module, name)
            if fields := getattr(thing, "model_fields", None):
                arguments = {key: _plain(field.default) for key, field in fields.items()}
            elif inspect.isfunction(thing):
                arguments = {
                    key: f"{'' if x.kind == x.KEYWORD_ONLY else place}:{_plain(x.default)}"
                    for place, (key, x) in enumerate(inspect.signature(thing).parameters.items())
                }
            else:
                arguments = {}
            found[f"{module.__name__.split('.')[-1]}.{name}"] = arguments | {"": "exists"}
    return found


def _plain(default):
    return repr(default) if isinstance(default, str | int | float | tuple) else ""


QUICK = {f"program_{part.__name__}": part for part in program.PARTS}
QUICK |= {"signatures": signatures, "parameter_files": parameter_files}
SLOW = {f"command_{name}": functools.partial(command, name) for name in COMMANDS}
SLOW |= {f"notebook_{name}": functools.partial(notebook, name) for name in NOTEBOOKS}
