import io
import os
import socket

import pandas as pd
import pytest

import fishmse as fm
from fishmse.batch import cli
from fishmse.batch.lab import prepare
from fishmse.io.lengths.length_files import BINS, LAYOUTS
from fishmse.io.par import MserParameters, write_par
from fishmse.io.tracker import Tracker
from fishmse.stock.recruitment import CURVES
from tests.support import EXAMPLES, fishmse

BIOLOGY = ["--linf", 50.41, "--mk", 0.968, "--l50", 37, "--l95", 40]
LENGTHS = EXAMPLES / "simulated_lengths.csv"


def table_from(*arguments):
    done = fishmse(*arguments)
    assert done.returncode == 0, done.stderr
    return pd.read_csv(io.StringIO(done.stdout))


@pytest.mark.parametrize(
    "line", ["--help", "--version", *(f"{x} -h" for x in cli.commands.commands)]
)
def test_help_loads_no_numerical_library(line):
    done = fishmse(*line.split(), env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"})
    assert done.returncode == 0 and "fishmse" in done.stdout
    loaded = {row.rpartition("|")[2].strip() for row in done.stderr.splitlines()}
    assert "click" in loaded and not loaded & {"numpy", "pandas", "pydantic"}


def test_the_choices_are_the_packages_own():
    assert (CURVES, tuple(LAYOUTS), tuple(BINS)) == (cli.CURVES, cli.LAYOUTS, cli.BINS)


def test_refpoints(tmp_path):
    write_par(MserParameters(), tmp_path / "a.PAR")
    table = table_from("refpoints", tmp_path / "a.PAR")
    assert table["name"].tolist() == ["Bmsy", "MSY", "Fmsy", "F01", "F40", "Fmax", "Fcrash"]
    assert table["value"][2] == pytest.approx(0.1931, abs=5e-5)
    expected = fm.reference_points(fm.examples.groundfish()).ssb_msy
    assert table_from("refpoints", EXAMPLES / "life_history.yaml")["value"][0] == pytest.approx(
        expected
    )


def test_lbspr():
    table = table_from(
        "lbspr", LENGTHS, *BIOLOGY, "--model", "age", "--as-r", "--cv-linf", 0.08, "--bin-width", 2
    )
    life = fm.LengthBiology(linf=50.41, mk=0.968, l50=37, l95=40, cv_linf=0.08)
    expected = fm.fit_lbspr(
        fm.read_lengths(LENGTHS), life, model="age", as_r=True, bin_width=2
    ).estimates
    assert ",".join(table) == "sample,n,sl50,sl95,fm,spr,spr_low,spr_high,warning"
    assert table["spr"].tolist() == pytest.approx(expected["spr"].tolist())


def test_run_a_par_file(tmp_path):
    write_par(MserParameters(nReps=5), tmp_path / "a.par")
    assert fishmse("run", tmp_path / "a.par", "--out", tmp_path / "out").returncode == 0
    table = pd.read_csv(tmp_path / "out" / "performance.csv")
    assert ",".join(table) == "scenario,procedure,period,statistic,value,se"
    assert list(Tracker(tmp_path / "out").read()[0]) == [("S1", "MP1")]
    write_par(MserParameters(nReps=6), tmp_path / "a.par")
    assert (
        "other results labelled S1 MP1"
        in fishmse("run", tmp_path / "a.par", "--out", tmp_path / "out").stderr
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["report", "shelton", "-p", "lamda=1"], "did you mean 'lam'"),
        (["refpoints", "bad.yaml"], "bad.yaml: unknown stock 'grounfish'"),
        (["run", "bad.yaml", "--out", "x"], "bad.yaml: procedures: is required"),
        (["lbspr", LENGTHS, *BIOLOGY, "--linf", 30], "l50 (37) must be below linf (30)"),
        (["lbspr", "none.csv", *BIOLOGY], "none.csv: cannot be read"),
    ],
)
def test_bad_input_exits_2_with_one_message(arguments, message, tmp_path):
    (tmp_path / "bad.yaml").write_text("stock: grounfish")
    done = fishmse(*arguments, cwd=tmp_path)
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    assert message in done.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["bad.yaml"]


@pytest.mark.slow
def test_a_wrong_scheduler_address_is_named(tmp_path):
    with socket.socket() as ours:  # bound but not listening, so nothing else can be there
        ours.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        done = fishmse("run", EXAMPLES / "study.yaml", "--out", tmp_path, "--scheduler", address)
    assert (done.returncode, done.stderr) == (
        2,
        f"Error: scheduler: no Dask scheduler answers at {address}\n",
    )


def test_lab_copies_and_overwrites_nothing(tmp_path):
    mine = prepare(tmp_path) / "notebooks" / "shelton.ipynb"
    mine.write_text("mine")
    (tmp_path / "params" / "shelton.yaml").unlink()
    prepare(tmp_path)
    assert mine.read_text() == "mine" and (tmp_path / "params" / "shelton.yaml").exists()
