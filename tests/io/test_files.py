"""Names and writing, with Windows's refusals imitated."""

import codecs
import csv
import errno
import io
import os
import re
import shutil
import unicodedata
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fishmse.io import files
from fishmse.io.tracker import Tracker
from fishmse.panels.uploads import _stored


@pytest.mark.parametrize(
    ("label", "name"),
    [
        ("вес.csv", "вес.csv"),
        ("真鯛 2024", "真鯛_2024"),
        ("हिलसा", "हिलसा"),
        (unicodedata.normalize("NFD", "côte"), "côte"),  # as macOS spells it
        ("../a\\b:c", "a_b_c"),
        ("lam=0.8", "lam=0.8"),
        ("COM¹.txt", "x_COM¹.txt"),
        ("?", "unnamed"),
    ],
)
def test_a_name_keeps_its_letters(label, name):
    assert files.safe_name(label) == name


@given(st.text(max_size=300))
def test_any_label_gives_a_name_that_is_valid_everywhere(label):
    name = files.safe_name(label)
    assert 0 < len(name.encode()) <= 122 and name[0] != "." and name[-1] not in ". "
    assert not re.search(r'[<>:"/\\|?*\x00-\x1f]', name)


def test_uploads_keep_apart_and_keep_their_kind(tmp_path):
    given = ["вес.csv", "ряд.csv", "M.csv", "m.csv", "a?.csv", "a*.csv", "weight (kg).xlsx"]
    given += ["x" * 99 + "1.xlsx", "x" * 99 + "2.xlsx", "..\\..\\up.txt", "~$weight (kg).xlsx"]
    upload = SimpleNamespace(value=[{"name": name, "content": name.encode()} for name in given])
    paths = _stored(upload, tmp_path)
    assert [path.name for path in paths] == [
        *("вес.csv", "ряд.csv", "M.csv", "m-2.csv", "a.csv", "a-2.csv", "weight (kg).xlsx"),
        *("x" * 60 + ".xlsx", "x" * 60 + "-2.xlsx", "up.txt"),
    ]
    assert [path.read_bytes().decode() for path in paths] == given[:-1]


def test_a_label_stored_under_release_1s_spelling_is_still_found(tmp_path):
    tracker, label = Tracker(tmp_path), ("Côte", "MP1")
    earlier = tracker._path(label).name.replace("ô", "_")
    shutil.copy(Path(__file__).parent / "fixtures" / "format_1.nc", tmp_path / earlier)
    (tmp_path / f"._{earlier}").write_bytes(b"macOS's side file")
    results, problems = tracker.read()
    assert label in tracker and not problems
    tracker.save(label, results[label], overwrite=True)
    assert {path.name for path in tmp_path.iterdir()} == {earlier, f"._{earlier}"}


@pytest.mark.parametrize("word", ["sigma", "σ"])
def test_excel_and_scripts_both_read_a_csv(word, tmp_path):
    table = pd.DataFrame({"name": [word], "value": [0.5]})
    files.write(tmp_path / "a.csv", files.csv_text(table))
    content = (tmp_path / "a.csv").read_bytes()
    as_excel = content.decode("utf-8-sig" if content.startswith(codecs.BOM_UTF8) else "cp1252")
    assert list(csv.reader(io.StringIO(as_excel))) == [["name", "value"], [word, "0.5"]]
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "a.csv"), table)
    assert content.startswith(b"name") == word.isascii()
    assert files.csv_text(table).startswith("name")  # as it goes to stdout


@pytest.mark.parametrize("refusals", [2, 99], ids=["virus scanner", "Excel"])
def test_a_file_that_is_open_elsewhere(refusals, tmp_path, monkeypatch):
    path, left, replace = tmp_path / "a.csv", iter(range(refusals)), os.replace
    files.write(path, "old")

    def as_windows(source, target):
        if next(left, None) is not None:
            raise PermissionError(errno.EACCES, "Access is denied", str(source))
        replace(source, target)

    monkeypatch.setattr(os, "replace", as_windows)
    monkeypatch.setattr(files, "RETRY_SECONDS", (0, 0, 0))
    if refusals == 2:
        files.write(path, "new")
    else:
        with pytest.raises(PermissionError, match=r"such as Excel.*a\.csv"):
            files.write(path, "new")
    assert path.read_text() == ("new" if refusals == 2 else "old")
    assert list(tmp_path.iterdir()) == [path]
