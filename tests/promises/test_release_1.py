"""The two promises: release 1's programs give the same numbers, and what it stored opens."""

import json
import re
import shutil

import pandas as pd
import pytest

import fishmse as fm
from fishmse.batch.pages.scorecard import write_index
from tests.promises import uses
from tests.promises.record import differences, expected, summarised
from tests.promises.release_1 import program

STORED = uses.RELEASE_1 / "stored"


@pytest.mark.parametrize(
    "name", [*uses.QUICK, *(pytest.param(name, marks=pytest.mark.slow) for name in uses.SLOW)]
)
def test_the_same_results(name):
    then = expected(name)
    assert then and not differences(then, summarised((uses.QUICK | uses.SLOW)[name]()))


def test_a_small_change_would_be_seen():
    result = program.stored()
    then = summarised(result)
    assert list(differences(then, summarised(result.assign(f=result["f"] * 1.00001)))) == ["/f"]
    assert "/f" in differences(then, summarised(result.isel(replicate=slice(None, None, -1))))
    assert differences(then, summarised(result.drop_vars("tac"))) == {"/tac": "gone"}


def test_the_program_uses_every_public_name():
    source = "".join(
        path.read_text(encoding="utf-8")
        for path in [uses.RELEASE_1 / "program.py", *uses.RELEASE_1.rglob("*.ipynb")]
    )
    names = {key.split("/")[1].removeprefix("fishmse.") for key in expected("signatures")}
    assert {x for x in names if not re.search(rf"\bfm\.{x}\b", source)} == {"__version__"}


@pytest.mark.slow
@pytest.mark.parametrize(
    "path",
    sorted((uses.RELEASE_1 / "notebooks" / "teaching").glob("*.ipynb")),
    ids=lambda x: x.stem,
)
def test_the_lessons_run(path):
    assert uses.notebook(f"teaching/{path.stem}") == {}


def test_a_stored_result_opens_whole():
    result = fm.load(STORED / "result.nc")
    assert not differences(expected("program_stored"), summarised(result))
    assert json.loads(result.attrs["parameters"])["procedure"]["rule"]["kind"] == "new_zealand"
    assert fm.performance(result)["value"].notna().all()


def test_a_sweeps_folder_opens_whole_and_a_rerun_loses_none_of_it(tmp_path):
    folder = shutil.copytree(STORED / "sweep", tmp_path / "sweep")
    table, cells = pd.read_csv(folder / "performance.csv"), pd.read_csv(folder / "cells.csv")
    for key in cells["cell"]:
        assert fm.load(folder / "cells" / f"{key}.nc").sizes == {"year": 14, "replicate": 2}
    before = {path: path.read_bytes() for path in (folder / "cells").iterdir()}
    program.sweep(out=folder)
    assert {path: path.read_bytes() for path in before} == before
    again = pd.read_csv(folder / "performance.csv")
    pd.testing.assert_frame_equal(again[table.columns].drop(columns="se"), table.drop(columns="se"))


def test_a_stored_report_still_enters_the_scorecard(tmp_path):
    shutil.copytree(STORED / "mser", tmp_path / "mser")
    write_index(tmp_path)
    assert "21 of 21" in (tmp_path / "README.md").read_text(encoding="utf-8")
