import bz2
import gzip
import lzma
import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import fishmse as fm
from fishmse.charts import output
from fishmse.io.assessments import source
from fishmse.io.assessments.assessment import Assessment
from fishmse.io.assessments.checks import checked

YEARS = [2001, 2002, 2003]
SSB = (50 * 0.5 * 2 + 20 * 3) * math.exp(-0.2 * 0.5 - 0.3 * 0.25)
CATCH = (100 + 50 * 2 + 20 * 3) * 0.3 / 0.5 * (1 - math.exp(-0.5))


def invented(**reported):
    arrays = xr.Dataset(
        {
            "numbers": (("year", "age"), [[100.0, 50, 20]] * 3),
            "weight": ("age", [1.0, 2, 3]),
            "maturity": ("age", [0, 0.5, 1]),
            "f": ("age", [0.3] * 3),
            "m": 0.2,
            "m_before_spawning": 0.5,
            "f_before_spawning": 0.25,
        },
        {"year": YEARS, "age": [1, 2, 3]},
    )
    own = {"ssb": SSB, "recruits": 100, "catch": CATCH, "fbar": 0.3} | reported
    return Assessment(
        source="a<b>.txt",
        format="Invented",
        arrays=arrays,
        years=(2001, 2003),
        reported=pd.DataFrame(own, index=YEARS),
    )


def changed(change):
    assessment = invented()
    return replace(assessment, arrays=change(assessment.arrays))


def test_the_history_is_the_closed_form_and_raises_no_caution():
    assessment = checked(invented())
    expected = [[year, SSB, 100, CATCH, CATCH, 0.3] for year in YEARS]
    np.testing.assert_allclose(assessment.history(), expected)
    assert not assessment.cautions and assessment.check()["gap"].abs().max() < 1e-12
    assert "2001 to 2003, ages 1 to 3+, one sex" in repr(assessment)


@pytest.mark.parametrize(
    ("reported", "words"),
    [
        ({"ssb": [SSB, SSB / 1.01, SSB]}, "SSB .* in 2002: at most by \\+1.0%"),
        ({"catch": CATCH / 0.9}, "Catch .* -10.0%"),
        ({"recruits": 0}, "Recruits"),
    ],
)
def test_a_gap_is_a_caution_and_the_history_stays_ours(reported, words):
    assessment = checked(invented(**reported))
    assert len(assessment.cautions) == 1
    assert pd.Series(repr(assessment)).str.contains(f"Caution: {words}").all()
    assert assessment.history().equals(invented().history())


def test_a_gap_from_observed_catch_is_a_note_unless_it_is_gross():
    near, far = (
        checked(replace(invented(catch=CATCH / ratio), catch_is_observed=True))
        for ratio in (1.1, 2)
    )
    assert not near.cautions and "10.0% in the median year" in near.notes[0]
    assert "100.0% in the median year" in far.cautions[0]


def test_a_missing_value_gives_a_blank_and_a_caution():
    assessment = checked(changed(lambda a: a.assign(maturity=a.maturity.where(a.year > 2001))))
    assert assessment.history()["ssb"].isna().tolist() == [True, False, False]
    assert "SSB cannot be worked out in 2001" in assessment.cautions[0]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda a: a.assign(f=a.f.where(a.age != 2, -1)), "f: -1 at age 2 is negative"),
        (lambda a: a.assign(m=np.inf), "m: inf is infinite"),
        (lambda a: a.assign(f_before_spawning=40), "above 1"),
        (lambda a: a.drop_sel(year=2002), "2001 is followed by 2003"),
        (lambda a: a.drop_sel(year=2003), "fitted years"),
        (lambda a: a.assign_coords(age=[1, 1, 2]), "age: one occurs twice"),
        (lambda a: a.drop_vars("weight"), "no weight"),
        (lambda a: a.assign(numbers=a.numbers * np.nan), "no estimates"),
    ],
)
def test_arrays_that_make_no_sense_are_refused(change, words):
    with pytest.raises(fm.InputError, match=words):
        checked(changed(change))


def test_recruits_count_once_in_whichever_season_they_arrive():
    def seasonal(a):
        young = xr.DataArray([0, 100, 90], {"season": [1, 2, 3]})
        return a.assign(numbers=a.numbers.where(a.age > 1, young))

    late = changed(seasonal)
    assert (late.history()["recruits"] == 100).all()
    np.testing.assert_allclose(late.history()["fbar"], 0.9)
    twice = changed(lambda a: seasonal(a).assign(arriving=("season", [0, 1, 0.5])))
    assert (twice.history()["recruits"] == 145).all()


def test_the_chart_shows_the_gap_and_keeps_text_as_text():
    picture = output.svg(fm.charts.assessment_check(invented(ssb=SSB / 1.25)).to_dict())
    assert "Largest gap: 25.00%" in picture and "a&lt;b&gt;.txt" in picture


@pytest.mark.parametrize("pack", [bytes, gzip.compress, bz2.compress, lzma.compress])
def test_unpacking_is_whole_and_bounded(pack, tmp_path, monkeypatch):
    monkeypatch.setattr(source, "MAX_MEGABYTES", 1)
    path = tmp_path / "file"
    path.write_bytes(pack(b"x" * 10**6))
    assert source.Source(path).content() == b"x" * 10**6
    path.write_bytes(pack(b"x" * (10**6 + 1)))
    with pytest.raises(fm.InputError, match="limit of 1 MB"):
        source.Source(path).content()
    if pack is not bytes:
        path.write_bytes(pack(b"x" * 1000)[:-5])
        with pytest.raises(fm.InputError, match="cut short"):
            source.Source(path).content()


def test_what_is_no_assessment_is_refused_by_name(tmp_path):
    (tmp_path / "empty").touch()
    (tmp_path / "picture").write_bytes(b"\x89PNG\r\n\x1a\n\0\0")
    for name, words in [
        ("", "holds no assessment"),
        ("empty", "empty: is empty"),
        ("picture", "picture: is not an assessment"),
        ("absent", "absent: cannot be read"),
    ]:
        with pytest.raises(fm.InputError, match=words):
            fm.read_assessment(tmp_path / name)
