"""Simulated fits of SAM, CCAM, ASAP and WHAM, and finding them in a file."""

import bz2
import gzip
import lzma

import numpy as np
import pytest
from numpy.testing import assert_allclose

import fishmse as fm
from tests import r_stocks as s
from tests.r_stocks import read
from tests.r_writer import Code, With, binary, text


def assert_history(found, scale=1, catch=s.CATCH):
    history = found.history()
    assert history["year"].tolist() == s.YEARS.tolist() and not found.cautions
    assert_allclose(history[["ssb", "recruits", "catch"]].T / scale, [s.SSB, s.N[:, 0], catch])
    assert_allclose(history["fbar"], s.FBAR)


def slope_and_scale(found):
    return pytest.approx((found.curve.recruitment.slope, found.curve.recruitment.scale))


@pytest.mark.parametrize("shares", [(1.0,), (0.3, 0.7)])
def test_a_sam_fit_with_an_intermediate_year(tmp_path, shares):
    found = read(tmp_path, s.sam(shares, intermediate=True))
    assert_history(found, catch=np.r_[s.CATCH[:-1], np.nan])
    assert found.intermediate_year and found.arrays.sizes.get("fleet", 1) == len(shares)
    landings = (s.CAUGHT * s.LANDED * 1.1 * s.CATCH_WEIGHT).sum(axis=1)
    assert_allclose(found.history()["landings"][:-1], landings[:-1])
    assert [each.year for each in found.covariances] == [2011, 2012]
    assert_allclose(found.covariances[1].matrix, np.diag([0.01, 0.02, 0.03, 0.04, 0.05]))
    ((survey, timing),) = found.indices.values()
    assert_allclose(survey, s.SURVEY)
    assert timing == 0.6


def test_sams_estimated_biology_replaces_its_data(tmp_path):
    fit = s.sam((0.3, 0.7))
    data, longer = fit.value["data"], lambda x: np.concatenate([x, x[:3]])
    fit.value["pl"] |= {
        "logSW": np.log(longer(s.WEIGHT)),
        "logCW": np.log(longer(data["catchMeanWeight"])),
        "logNM": np.log(longer(s.M)),
        "logitMO": longer(np.log(s.MATURITY / (1 - s.MATURITY))),
    }
    for name in ("stockMeanWeight", "catchMeanWeight", "natMor", "propMat"):
        data[name] = data[name] / 2
    for name in ("stockWeight", "catchWeight", "mortality", "mature"):
        fit.value["conf"][f"{name}Model"] = 1
    assert_history(read(tmp_path, fit))


@pytest.mark.parametrize(
    ("code", "predicts", "at_1000", "name"),
    [
        (1, 0, 4000 * np.exp(-2), "Ricker"),
        (2, 1, 4000 / 3, "Beverton-Holt"),
        (2, 2, 4000 / 3 * np.exp(0.25), "Beverton-Holt"),  # from the mode to the median
        (61, 0, 4, "a hockey stick"),
        (0, 0, None, "a random walk"),
        (66, 0, None, "Shepherd"),
    ],
)
def test_sams_curves(tmp_path, code, predicts, at_1000, name):
    fit = s.sam()
    fit.value["conf"] |= {"stockRecruitmentModelCode": code, "logNMeanAssumption": predicts}
    curve = read(tmp_path, fit).curve
    assert (curve.name, curve.is_median) == (name, predicts != 1)
    assert curve.sigma == (pytest.approx(0.5) if code else None)
    ours = curve.recruitment and curve.recruitment.in_numbers(1).recruits(np.array([1000.0]))[0]
    assert ours == (at_1000 and pytest.approx(at_1000))


def test_ccams_f_is_separable_and_comes_after_spawning(tmp_path):
    found = read(tmp_path, s.ccam())
    assert_allclose(found.arrays["f"], np.outer(s.F[:, 4], [0, 0.5, 0.75, 1, 1]))
    spawners = s.N * np.exp(-s.SPAWNING * s.M)
    assert_allclose(found.history()["ssb"], (spawners * s.WEIGHT * s.MATURITY).sum(axis=1))


def test_a_fit_that_disagrees_with_its_own_answers_is_a_caution(tmp_path):
    fit = s.sam()
    fit.value["data"]["propMat"] = s.MATURITY * 0.9
    assert "-10.0%" in read(tmp_path, fit).cautions[0]


@pytest.mark.parametrize(("encoding", "newline"), [("utf-8-sig", "\r\n"), ("utf-16", "\r")])
def test_asap_with_fleets_and_discards(tmp_path, encoding, newline):
    path = tmp_path / "run.txt"
    path.write_text(f"### Résultats\n{text(s.asap(), old_names=True)}", encoding, newline=newline)
    found = fm.read_assessment(path)
    assert_history(found, catch=0.9 * s.CATCH)
    assert_allclose(found.history()["landings"], 0.8 * s.CATCH)
    assert slope_and_scale(found) == (4, 500) and found.curve.is_median
    assert found.curve.sigma == pytest.approx(np.log(s.N[:, 0]).std(ddof=1))
    survey, timing = found.indices["ind01"]
    assert timing == 0.25 and survey[1::2].isnull().all()
    assert_allclose(survey[::2], s.SURVEY[::2, 0])


def test_asaps_other_conventions(tmp_path):
    fit = s.asap() | {"fleet.sel.start.age": np.array([2, 2])}
    fit["options"] |= {"isfecund": 1, "Freport.wtopt": 2}
    found = read(tmp_path, fit)
    eggs = (s.N * np.exp(-s.SPAWNING * (s.F + s.M)) * s.MATURITY).sum(axis=1)
    assert_allclose(found.history()["ssb"], eggs)
    assert_allclose(found.history()["catch"], 0.9 * (s.CAUGHT * s.CATCH_WEIGHT)[:, 1:].sum(axis=1))
    assert "fbar" not in found.reported and "weight ages by numbers" in str(found)


@pytest.mark.parametrize(("stocks", "name", "scale"), [(0, None, 1), (1, None, 1), (2, "south", 2)])
def test_wham_leaves_out_its_forecast(tmp_path, stocks, name, scale):
    found = read(tmp_path, s.wham(stocks), name)
    assert_history(found, scale)
    assert set(found.arrays.dims) == {"year", "age"} and found.arrays.sizes["year"] == 12
    assert slope_and_scale(found) == (4, 500) and not found.curve.is_median
    assert [x.timing for x in found.indices.values()] == pytest.approx(
        [[0.1, 0.1], [0.1, 0.3], []][stocks]
    )


def test_a_wham_fleet_that_starts_fishing_after_new_year(tmp_path):
    fit = s.wham(1)
    fit["input"]["data"]["fleet_seasons"] = np.array([[0, 1]])
    found = read(tmp_path, fit)
    spawners = s.N * np.exp(-0.25 * s.M - 0.05 * s.F)
    assert_allclose(found.history()["ssb"], (spawners * s.WEIGHT * s.MATURITY).sum(axis=1))
    assert_allclose(found.history()["fbar"], 0.8 * s.FBAR)
    assert "some seasons only" in found.cautions[0]


def test_a_wham_stock_in_two_regions(tmp_path):
    fit = s.wham(2)
    fit["rep"]["NAA"][0] = fit["rep"]["NAA"][0, 0] / 2
    fit["rep"]["FAA"][1] = 0
    found = read(tmp_path, fit, "north")
    assert_allclose(found.history()["catch"], s.CATCH / 2)
    assert found.arrays.sizes["area"] == 2 and "move between regions" in found.cautions[0]


@pytest.mark.parametrize("pack", [bytes, gzip.compress, bz2.compress, lzma.compress])
def test_a_fit_is_found_in_a_workspace_however_it_is_packed(tmp_path, pack):
    objects = {"plot": Code("closure"), "n": 3, "runs": {"base": s.sam()}}
    (tmp_path / "fit.rds").write_bytes(pack(binary(objects, version=2, workspace=True)))
    assert_history(fm.read_assessment(tmp_path / "fit.rds"))


def test_several_stocks_need_a_name(tmp_path):
    objects = {"old": {"cod": s.sam()}, "new": {"cod": s.flr(), "Hake": s.asap()}, "w": s.wham(2)}
    with pytest.raises(
        fm.InputError, match=r"old\$cod, new\$cod, Hake, north, south.*--object NAME"
    ):
        read(tmp_path, objects)
    with pytest.raises(fm.InputError, match=r"'cod' could be any of old\$cod, new\$cod"):
        read(tmp_path, objects, "cod")
    with pytest.raises(fm.InputError, match="no stock is called 'ling'; choose from"):
        read(tmp_path, objects, "ling")
    assert [read(tmp_path, objects, x).format for x in ("old$cod", "hake")] == ["SAM", "ASAP3"]


@pytest.mark.parametrize(
    ("saved", "cause"),
    [
        (s.sam().value["data"], "inputs of SAM or CCAM, but no estimates"),
        ({"data": {"a": 1}, "par": {"a": 1}, "ages.lab": "1"}, "inputs of WHAM, but no estimates"),
        (s.flr({"stock.n": s.N * np.nan}), "inputs, but no estimates"),
        (s.flr_indices(), "indices, but no stock"),
        ({"om": With(None, {"class": "FLombf"})}, r"no FLStock.*om \(FLombf\)"),
        ({"joint": With([s.sam(), s.sam()], {"class": "msam"})}, r"joint \(msam\)"),
        ({"fit": s.sam().value | {"pl": {"logN": s.N}}}, r"fit\$pl\$logN: has dimensions 12 × 5"),
    ],
    ids=lambda x: x if isinstance(x, str) else "",
)
def test_a_file_without_an_assessment_says_what_it_has(tmp_path, saved, cause):
    with pytest.raises(fm.InputError, match=cause):
        read(tmp_path, saved)
