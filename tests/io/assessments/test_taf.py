"""TAF folders and plain tables as assessments. Simulated, but for those in ../shared."""

import contextlib
import shutil

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fishmse as fm
from tests.io.test_stock_tables import FAULTS, damaged
from tests.r_writer import binary
from tests.support import EXAMPLES, SHARED, needs_shared

TAF = SHARED / "assessments" / "taf"
YEARS, AGES = pd.Index(range(2001, 2013), name="Year"), ["1", "2", "3", "4", "5+"]
LIMITS = {"ssb": 0.005, "recruits": 0.005, "catch": 0.025, "fbar": 0.005}


def simulated(seed=1, before=(0, 0), forecast=0, grams=1, fish=1, fbar=(2, 4)):
    """The files' texts, and the true history."""
    random = np.random.default_rng(seed)
    n, f, m, w, c, p = random.uniform(0.2, 1, (6, len(YEARS), len(AGES)))
    n = 1000 * n
    caught = n * f / (f + m) * (1 - np.exp(-f - m))
    summary = pd.DataFrame(
        {
            "Rec": n[:, 0],
            "SSB": (n * w * p * np.exp(-before[0] * m - before[1] * f)).sum(axis=1),
            "Catch": (caught * c).sum(axis=1),
            "Fbar": f[:, fbar[0] - 1 : fbar[1]].mean(axis=1),
        },
        YEARS,
    )
    fitted = len(YEARS) - forecast
    summary.loc[YEARS[fitted:], "Catch"] = np.nan
    tables = {"output/natage": n / fish, "output/fatage": f, "data/natmort": m, "data/maturity": p}
    tables |= {"data/wstock": w * grams, "data/wcatch": c * grams}
    files = {f"{k}.csv": pd.DataFrame(x, YEARS, AGES).to_csv() for k, x in tables.items()}
    truth = summary.set_axis(["recruits", "ssb", "catch", "fbar"], axis=1)[:fitted]
    return files | {"output/summary.csv": summary.to_csv()}, truth


def read(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8", newline="")
    return fm.read_assessment(folder)


def assert_matches(assessment, truth, limits=None):
    history = assessment.history().set_index("year")
    for name, theirs in truth.items():
        known = theirs.dropna()
        rtol = limits[name] if limits else 1e-5
        np.testing.assert_allclose(history[name][known.index], known, rtol=rtol, err_msg=name)


@pytest.mark.slow
@settings(max_examples=12)
@given(
    seed=st.integers(0, 100),
    before=st.sampled_from([(0, 0), (0.25, 0.25), (0.67, 0.2)]),
    forecast=st.sampled_from([0, 1, 4]),
    grams=st.sampled_from([1, 1000]),
    fish=st.sampled_from([1, 1000, 0.001]),
    fbar=st.sampled_from([(2, 4), (1, 5), (3, 3)]),
)
def test_what_is_unsaid_is_found_from_the_summary(
    tmp_path_factory, seed, before, forecast, grams, fish, fbar
):
    files, truth = simulated(seed, before, forecast, grams, fish, fbar)
    found = read(tmp_path_factory.mktemp("taf"), files)
    assert_matches(found, truth)
    assert found.years == (2001, truth.index[-1] + bool(forecast)) and found.fbar_ages == fbar
    assert found.intermediate_year == bool(forecast) and found.arrays["year"][-1] <= found.years[1]
    assert set(found.units) == {"unit unknown"} and not found.cautions


@pytest.mark.slow
def test_an_ssb_that_no_time_of_spawning_explains_is_a_caution(tmp_path):
    files, _ = simulated()
    found = read(tmp_path, files | {"data/maturity.csv": simulated(seed=2)[0]["data/maturity.csv"]})
    assert "m_before_spawning" not in found.arrays and found.cautions[0].startswith("SSB from")


def test_units_are_those_that_headers_state(tmp_path):
    files, truth = simulated()
    files["output/summary.csv"] = files["output/summary.csv"].replace("SSB", "SSB (t)")
    assert tuple(read(tmp_path, files).units) == ("unit unknown", "t", "t")
    flat = {name.split("/")[1]: text for name, text in files.items()}
    (tmp_path / "flat").mkdir()
    assert_matches(read(tmp_path / "flat", flat), truth)


def test_recruits_of_an_older_age_set_the_first(tmp_path):
    files, truth = simulated()
    for name in files.keys() - {"output/summary.csv"}:
        young = "5e4" if "natage" in name else "0" if "mat" in name or "fat" in name else "0.1"
        lines = [line.split(",", 1) for line in files[name].splitlines()]
        files[name] = "".join(f"{a},{young if i else 0},{b}\n" for i, (a, b) in enumerate(lines))
    found = read(tmp_path, files)
    assert found.arrays["age"][0] == 1
    assert_matches(found, truth)


def test_half_years_add_up_to_the_year(tmp_path):
    files, truth = simulated()
    read(tmp_path, files)
    names = ["output/natage.csv", "output/fatage.csv", "data/natmort.csv"]
    n, f, m = (pd.read_csv(tmp_path / name, index_col=0) for name in names)
    halves = (n, n * np.exp(-(f + m) / 2)), (f / 2, f / 2), (m / 2, m / 2)
    for name, parts in zip(names, halves, strict=True):
        files[name] = (
            pd.concat(parts, keys=[1, 2], names=["Step"]).swaplevel().sort_index().to_csv()
        )
    found = read(tmp_path, files)
    assert found.arrays.sizes["season"] == 2
    assert_matches(found, truth)
    with pytest.raises(fm.InputError, match=r"natmort.csv has 1 step\(s\) a year"):
        read(tmp_path, files | {"data/natmort.csv": m.to_csv()})


def test_landings_and_discards_give_the_catch_weights(tmp_path):
    files, truth = simulated()
    read(tmp_path, files)
    weights = pd.read_csv(tmp_path / "data/wcatch.csv", index_col=0)
    (tmp_path / "data/wcatch.csv").unlink()
    parts = {"wlandings": 1.1 * weights, "wdiscards": 0.7 * weights}
    parts |= {"latage": 0 * weights + 30, "datage": 0 * weights + 10}
    found = read(tmp_path, {f"data/{name}.csv": table.to_csv() for name, table in parts.items()})
    assert_matches(found, truth.assign(landings=truth["catch"] * 0.75 * 1.1))


@needs_shared
@pytest.mark.parametrize("name", ["ns_cod_2016", "snema_yellowtail_wham"])
def test_public_folders_match_their_own_results(name):
    expected = pd.read_csv(TAF / name / "expected.csv", index_col="year")
    found = fm.read_assessment(TAF / name)
    assert found.years == tuple(expected.index[[0, -1]]) and not found.cautions
    assert_matches(found, expected, LIMITS)


@needs_shared
@pytest.mark.parametrize(
    ("name", "missing"),
    [
        ("channel_plaice_2016", "maturity.csv.*natmort.csv"),
        ("icelandic_haddock_2015", "natmort.csv"),
        ("sandeel_1r_2019", "wstock.csv"),
    ],
)
def test_a_missing_table_is_asked_for_by_name(name, missing):
    with pytest.raises(fm.InputError, match=f"has no table of .*{missing}"):
        fm.read_assessment(TAF / name)


@pytest.mark.slow
@needs_shared
def test_haddock_with_an_m_matches_and_leaves_out_its_forecast(tmp_path):
    source = TAF / "icelandic_haddock_2015"
    for path in source.glob("*/*.csv"):
        (tmp_path / path.parent.name).mkdir(exist_ok=True)
        shutil.copyfile(path, tmp_path / path.relative_to(source))
    m = pd.DataFrame(0.2, pd.Index(range(1979, 2020), name="Year"), range(1, 15))
    found = read(tmp_path, {"data/natmort.csv": m.to_csv()})
    assert found.years == (1979, 2015) and found.intermediate_year
    assert_matches(found, pd.read_csv(source / "expected.csv", index_col="year").loc[:2014], LIMITS)


def test_an_r_file_about_something_else_does_not_hide_a_folders_tables(tmp_path):
    files, truth = simulated()
    (tmp_path / "x.RData").write_bytes(binary({"x": np.ones(3)}, workspace=True))
    found = read(tmp_path, {name.split("/")[1]: text for name, text in files.items()})
    assert_matches(found, truth)
    assert any("x.RData" in note for note in found.notes)


def test_a_folder_is_read_with_the_choices_in_its_yaml(tmp_path):
    choices = "assessment: .\nrecruitment: mean\nproxy_spr: 0.8\nlimit: 123"
    read(tmp_path, simulated()[0] | {"stock.yaml": choices})
    assert fm.read_stock(tmp_path).scenario.zones.limit == 123


def test_a_stocks_yaml_goes_through_the_same_door():
    found = fm.read_assessment(EXAMPLES / "stock.yaml")
    assert found.years == (2024, 2024) and tuple(found.units) == ("thousands", "t", "t")
    assert found.history()["ssb"][0] == pytest.approx(found.reported["ssb"][2024], rel=1e-3)


@needs_shared
def test_lowestoft_files_give_a_history_or_say_that_they_are_inputs():
    folder = FAULTS / "real" / "stocks" / "her-irlw"
    n, f, m, w, p = (
        np.loadtxt(folder / f"{name}.txt", skiprows=5)[:55]
        for name in ("n", "f", "natmor", "west", "matprop")
    )
    ssb = (n * w * p * np.exp(-0.67 * (f + m))).sum(axis=1)
    np.testing.assert_allclose(fm.read_assessment(folder).history()["ssb"], ssb)
    assert fm.read_stock(folder).stock == fm.read_stock(folder / "stock.yaml").stock
    with pytest.raises(fm.InputError, match="inputs and no estimates"):
        fm.read_assessment(SHARED / "stocks" / "nscod")


FILES = simulated(forecast=2)[0]


@pytest.mark.slow
@settings(max_examples=40)
@given(st.sampled_from(list(FILES)).flatmap(lambda x: st.tuples(st.just(x), damaged(FILES[x]))))
def test_a_damaged_table_gives_a_history_or_an_input_error(tmp_path_factory, file):
    with contextlib.suppress(fm.InputError):
        history = read(tmp_path_factory.mktemp("damaged"), FILES | dict([file])).history()
        assert not (history < 0).any(axis=None)
