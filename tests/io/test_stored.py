import shutil
import subprocess
import sys
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import fishmse as fm
from fishmse.io import files, stored
from fishmse.io.formats.workbook import write_workbook
from fishmse.io.par import MserParameters, read_par, write_par
from fishmse.io.tracker import Tracker
from fishmse.studies import mser, mser_statistics
from tests.support import SHARED, needs_shared

# Simulated, and written by release 0.1.0. Never rewrite it: it stands for users' stored results.
FORMAT_1 = Path(__file__).parent / "fixtures" / "format_1.nc"
SMALL = MserParameters(nReps=3, tMP=20, nT=30, t1Survey=5, t2Survey=22, scenarioLabel="Côte")
LABELS = ["=1+1", "../x", "<b>", "CON", "a" * 90, "x", "X"]


@pytest.fixture(scope="module")
def result():
    return mser.simulate(SMALL)


def test_a_result_comes_back_as_it_was_saved(result, tmp_path):
    fm.save(result, tmp_path / "é.nc")
    loaded = fm.load(tmp_path / "é.nc")
    xr.testing.assert_identical(loaded, result)
    pd.testing.assert_frame_equal(fm.performance(loaded), fm.performance(result))


def test_format_1_still_opens_whole(tmp_path):
    shutil.copy(FORMAT_1, tmp_path)
    results, problems = Tracker(tmp_path).read()
    result = results["Côte", "MP1"]
    assert not problems
    assert mser.parameters_of(result) == SMALL
    assert dict(result.sizes) == {"year": 30, "replicate": 3}
    assert set(mser.TRAJECTORIES.values()) | {"tac", "capped", "ssb_msy"} <= set(result.data_vars)
    assert result["ssb"].attrs["units"] == "kt"
    assert fm.performance(result)["value"][0] == pytest.approx(2.83785805)


def test_a_stored_result_of_format_2_still_opens():
    """Never regenerate this file either."""
    result = fm.load(Path(__file__).parent / "fixtures" / "format_2.nc")
    assert result["fleet"].values.tolist() == ["trawl", "longline", "крабы"]
    assert result["past_f"].sel(past_year=2020) == 0.4 and "σ" in result.attrs["cautions"]
    assert result["landings"].sel(year=2021).values == pytest.approx([50, 50, 50])
    assert fm.performance(result)["value"].notna().all()


def test_damaged_and_newer_files_are_reported_and_hide_nothing(result, tmp_path, monkeypatch):
    Tracker(tmp_path).save(("good", "one"), result)
    whole = next(tmp_path.glob("*.nc")).read_bytes()
    at = whole.index(result["ssb"].values[5].astype(">f8").tobytes())
    (tmp_path / "cut.nc").write_bytes(whole[:-500])
    (tmp_path / "empty.nc").write_bytes(b"")
    (tmp_path / "flipped.nc").write_bytes(
        whole[: at + 3] + bytes([whole[at + 3] ^ 1]) + whole[at + 4 :]
    )
    with monkeypatch.context() as patch:
        patch.setattr(stored, "_format_for", lambda result: 3)
        fm.save(result, tmp_path / "newer.nc")
    results, problems = Tracker(tmp_path).read()
    assert list(results) == [("good", "one")]
    assert ["is damaged" in problem for problem in problems] == [True, True, True, False]
    assert "newer.nc: has format 3" in problems[3]


def test_a_process_killed_while_saving_leaves_earlier_results_whole(result, tmp_path):
    Tracker(tmp_path).save(("S", "A"), result)
    code = f"""
import os, pathlib
from fishmse.io.tracker import Tracker
def half_then_die(path, content):
    with path.open("wb") as file:
        file.write(content[: len(content) // 2])
    os.kill(os.getpid(), 9)
tracker = Tracker({str(tmp_path)!r})
result = tracker.read()[0]["S", "A"]
pathlib.Path.write_bytes = half_then_die
tracker.save(("S", "A"), result.isel(replicate=[0]), overwrite=True)
"""
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode in (-9, 9)
    results, problems = Tracker(tmp_path).read()
    assert not problems
    xr.testing.assert_equal(results["S", "A"], result)


def test_labels_stay_text_on_disk_and_in_the_workbook(result, tmp_path):
    tracker = Tracker(tmp_path / "runs")
    for label in LABELS:
        tracker.save(("S", label), result)
    with pytest.raises(fm.InputError, match="already stored"):
        tracker.save(("S", "x"), result)
    assert {path.parent for path in tmp_path.rglob("*.nc")} == {tracker.folder}
    results, _ = tracker.read()
    write_workbook(
        mser_statistics.workbook(results, mser_statistics.Reporting.for_years(20, 30)),
        tmp_path / "w.xlsx",
    )
    book = openpyxl.load_workbook(tmp_path / "w.xlsx")
    assert book.sheetnames == [
        "Tracking",
        "Sim_Parameters",
        "Perf_Parameters",
        "Sim_Summary1",
        "Sim_Summary2",
    ]
    assert sorted(cell.value for cell in book["Tracking"]["D"][1:]) == sorted(LABELS)
    assert not any(cell.data_type == "f" for sheet in book for row in sheet for cell in row)
    assert book["Sim_Summary1"].max_row == 1 + 3 * len(LABELS)

    backup = tracker.start_afresh()
    assert tracker.read() == ({}, [])
    assert Tracker(backup).read()[0].keys() == results.keys()


def test_csv_cells_cannot_become_formulas():
    assert (
        files.csv_text(pd.DataFrame({"@a": ["=1+1", "-3", "x"], "b": -1}))
        == "'@a,b\n'=1+1,-1\n-3,-1\nx,-1\n"
    )


def test_trajectories_have_msers_names(result):
    table = mser.trajectories(result).set_index(["iRep", "t"])
    assert {"Bt", "Nt", "Btot", "Ntot", "Rt", "It", "Dt", "Ft", "surveyCV"} <= set(table)
    assert table.at[(2, 25), "Dt"] == result["catch"].sel(year=25)[1]


@given(
    st.text(st.characters(min_codepoint=32, max_codepoint=0x2000), min_size=1, max_size=20),
    st.floats(0, 0.99),
)
def test_par_files_round_trip(tmp_path, label, lam1):
    p = MserParameters(mpLabel=label, lam1=lam1, assessMethod="movinAvg")
    write_par(p, tmp_path / "a.par")
    assert read_par(tmp_path / "a.par") == p


@needs_shared
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_the_guides_par_file_as_windows_saves_it(encoding, tmp_path):
    text = (SHARED / "published" / "inputParameters.par").read_text().replace("laml 0", "laml 0.25")
    (tmp_path / "a.par").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    p = read_par(tmp_path / "a.par")
    assert (p.rSteepness, p.lam1, p.kfGain, p.assessMethod, p.mpLabel) == (
        0.75,
        0.25,
        0.5,
        "movinAvg",
        "MP2",
    )


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("pars$rSteepnes 0.7", r"unknown key .* did you mean 'pars\$rSteepness'"),
        ("pars$M high", r"pars\$M: 'high' is not a number"),
        ("pars$M 0,15", "use a decimal point"),
        ("pars$M", "is not a number"),
        ("pars$rSteepness 1.2", "rSteepness: should be less than 1"),
        ("pars$nReps 2.5", "nReps: should be a valid integer"),
        ("pars$aMat95 3", "must be below aMat95"),
        ("pars$B0 7", "also on line 3"),
        ('mp$assess$assessMethod "magic"', "assessMethod"),
    ],
)
def test_a_bad_par_line_is_named(line, message, tmp_path):
    (tmp_path / "a.par").write_text(f"# note\nparameter value\npars$B0 100\n{line}\n")
    with pytest.raises(fm.InputError, match=f"a.par: line 4: .*{message}"):
        read_par(tmp_path / "a.par")
