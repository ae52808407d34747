"""What a stock's tables say of themselves, and the repairs that real ones need. All simulated,
but for the files under ../shared."""

import contextlib

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fishmse as fm
from fishmse.io.stocks.ledger import Ledger
from fishmse.io.stocks.lowestoft import read_lowestoft
from fishmse.io.stocks.series import read_series
from tests.io.test_stock_files import (
    COLUMNS,
    STOCK,
    TABLE,
    assert_same,
    by_year,
    example,
    read,
    renamed,
)
from tests.support import SHARED, needs_shared

FAULTS = SHARED / "faults"
LONG = pd.DataFrame({k: by_year(x).rename_axis(columns="age").stack() for k, x in COLUMNS.items()})
LONG = LONG.reset_index().query("year > 2000")
SLOTS = {"weight": "stock.wt", "maturity": "mat", "M": "m", "sel": "harvest"}
FILES = {
    "sw": "0.01 0.1 0.2 0.3 0.4",
    "mo": "0 0.1 0.5 1 1",
    "nm": "0.2 0.2 0.2 0.2 0.2",
}


def said(data):
    return " ".join(data.notes)


def lowestoft(row, ages="0 4", code=1, rows=3, title="a title", second="1 4"):
    return f"{title}\n{second}\n2019 2021\n{ages}\n{code}\n" + f"{row}\n" * rows


def folder_of(folder, files=(), **more):
    for name, text in ({f"{k}.dat": lowestoft(x) for k, x in FILES.items()} | dict(files)).items():
        if text is not None:
            (folder / name).write_text(text, encoding="utf-8")
    return read(folder, name=".", **{"selectivity": {"a50": 2, "a95": 3}} | more)


def wide(first_age, *rows, year=2019, plus=""):
    ages = ",".join(map(str, range(first_age, first_age + rows[0].count(",") + 1)))
    return f"Year,{ages}{plus}\n" + "".join(f"{year + i},{row}\n" for i, row in enumerate(rows))


@pytest.mark.parametrize(
    ("files", "note"),
    [
        ({"nm.dat": lowestoft(FILES["nm"]) + "9 9 9 9 9\n"}, "1 more line"),
        ({"mo.dat": lowestoft(FILES["mo"], code=2)}, "2 more line"),
        ({"sw.dat": lowestoft(FILES["sw"] + " 0.9")}, "values beyond the 5 of a row"),
        ({"nm.dat": lowestoft("0,2", code=3, rows=1, second="anything at all")}, ""),
        ({"nm.dat": lowestoft("0.2", code=3, rows=1, second="")}, ""),
        (
            {"nm.dat": lowestoft("0.2 0.2", ages="0 1")},
            "at age 2 to 4 it is taken as that of age 1",
        ),
        ({"mo.dat": lowestoft("0.1 0.5 1 1", ages="1 4"), "f.dat": lowestoft("1 1 1 1 1")}, "zero"),
        ({"sw.dat": lowestoft(FILES["sw"] + " 0.41", ages="0 5")}, "takes the value of age 4"),
        ({"sw.dat": lowestoft(FILES["sw"], rows=2) + "0 0 0.2 0.3 0.4\n"}, "2 missing or zero"),
        ({"cw.csv": wide(1, *["0.1,0.2,0.3,0.4"] * 3)}, "at age 0 it is taken as the stock's"),
        ({"cw.dat": lowestoft("0 0.1 0.2 0.3 0.4")}, "takes its stock weight"),
        (
            {"~$weight.xlsx": "\0", "._sw.dat": "\0", "m.png": "\0"},
            "._sw.dat, m.png, ~$weight.xlsx",
        ),
        (
            dict.fromkeys(["sw.dat", "mo.dat", "nm.dat"])
            | {
                f"ple4-{x}.txt": lowestoft(row)
                for x, row in zip(["WEST", "MATPROP", "NATMOR"], FILES.values(), strict=True)
            }
            | {"ple4-CANUM.txt": lowestoft("1 1 1 1 1"), "catch_n.txt": lowestoft("1 1 1 1 1")},
            "Not used: catch_n.txt, ple4-CANUM.txt",
        ),
    ],
)
def test_repairs_give_the_clean_stock_and_a_note(files, note, tmp_path):
    data = folder_of(tmp_path, files)
    assert data.stock.weight == pytest.approx([0.01, 0.1, 0.2, 0.3, 0.4])
    assert (data.stock.catch_weight or data.stock.weight) == pytest.approx(data.stock.weight)
    assert data.stock.maturity == pytest.approx([0, 0.1, 0.5, 1, 1])
    assert data.stock.natural_mortality == pytest.approx([0.2] * 5)
    assert note in said(data) and not data.cautions and data.numbers is None


@pytest.mark.parametrize(
    ("files", "caution"),
    [
        ({"mo.dat": lowestoft(FILES["mo"], code=2, rows=1) + "0 0 0.3 1 1\n"}, "layout code"),
        ({"mo.dat": lowestoft(FILES["mo"], rows=2) + "0 0 .1 0.5 1 1\n"}, "layout code"),
        ({"mo.dat": lowestoft("0 0.1 0.5", ages="0 2")}, "maturity has no age 3 to 4"),
        ({"sw.dat": lowestoft(FILES["sw"] + " 0.9", ages="0 5")}, "older fish are heavier"),
        ({"wt_in_catch.dat": lowestoft(FILES["sw"])}, "may be catch weight"),
        ({"sw.dat": lowestoft("0.01 0.1 0 0.3 0.4")}, "ages beside it"),
    ],
)
def test_a_repair_that_could_matter_is_a_caution(files, caution, tmp_path):
    assert caution in " ".join(folder_of(tmp_path, files).cautions)


@pytest.mark.parametrize(
    ("files", "more", "message"),
    [
        ({"sw.dat": lowestoft("1,200.5 2,000.5 3,000 4,000 5,000")}, {}, "one value or two"),
        ({"sw.dat": lowestoft(FILES["sw"], title="Weights (units : g)")}, {}, "weight is kg"),
        ({"f.dat": lowestoft(FILES["nm"], title="harvest (units: hr)")}, {}, "harvest rate"),
        ({"cw.dat": lowestoft("10 100 200 300 400")}, {}, "1e\\+03 times stock weights"),
        ({"nm.dat": lowestoft("0.2 0.2", ages="3 4")}, {"ages": [0, 4]}, "nm.dat: .* ages 3 to 4"),
        ({"nm.dat": lowestoft("0.2 0.2", ages="7 8")}, {}, "two ages in common"),
        ({"n.csv": "Year,,1,2,3,4\n2020,9,8,7,6,5\n2021,9,8,7,6,4\n"}, {}, "'B' is not headed by"),
        ({"n.csv": "Year,0,1,2,3,rest\n2020,9,8,7,6,5\n"}, {}, "'rest' is not headed by an age"),
        ({"n.csv": "Cohort,0,1,2,3,4\n2020,9,8,7,6,5\n"}, {}, "says 'Cohort'"),
        ({"n.csv": wide(0, "9,8,7,6,5", "9,8,NA,6,5")}, {}, "row 3, column D: numbers at age 2"),
        ({"cw.csv": "age,mat\n0,0\n1,1\n"}, {}, "cw.csv: has no column for catch_weight"),
        ({}, {"select": {"Sex": 1}}, "nothing in the files is named 'Sex'"),
    ],
)
def test_a_refusal_names_its_cause(files, more, message, tmp_path):
    with pytest.raises(fm.InputError, match=message):
        folder_of(tmp_path, files, **more)


def test_a_shorter_run_of_ages_pools_the_oldest_fish(tmp_path):
    data = folder_of(tmp_path, {"n.csv": wide(0, "90,80,70,30,10")}, ages=[1, 3])
    assert data.numbers == (80, 70, 40) and data.stock.first_age == 1
    assert data.stock.weight == pytest.approx([0.1, 0.2, (30 * 0.3 + 10 * 0.4) / 40])


@pytest.mark.parametrize("mark", ["NA", "0", "-1"])
def test_recruits_not_yet_seen_are_the_geometric_mean(mark, tmp_path):
    data = folder_of(tmp_path, {"n.csv": wide(0, "400,7,5,3,2", "900,7,5,3,2", f"{mark},8,5,3,2")})
    assert data.numbers == pytest.approx((600, 8, 5, 3, 2))


def test_lowestoft_rows_may_start_with_their_year(tmp_path):
    (tmp_path / "a.dat").write_text("t\n1 2\n2000 2001\n0 1\n1\n2000 1 2\n2001 3 4\n")
    np.testing.assert_array_equal(read_lowestoft(tmp_path / "a.dat")[0], [[1, 2], [3, 4]])


def test_tables_as_flr_and_r_write_them(tmp_path):
    flr = LONG.rename(columns=SLOTS).melt(["year", "age"], var_name="slot", value_name="data")
    flr = flr.assign(unit="unique", season="all", iter=1)
    totals = flr[:2].assign(slot="catch", age="all")
    pd.concat([totals, flr]).to_csv(tmp_path / "whole.csv")
    assert_same(data := read(tmp_path, name="whole.csv"))
    assert "rows of catch" in said(data) and "column unit (unique)" in said(data)
    for name in ("each", "r"):
        (tmp_path / name).mkdir()
    for name, slot in SLOTS.items():
        flr[flr["slot"] == slot].drop(columns="slot").to_csv(tmp_path / "each" / f"{slot}.csv")
        by_year(COLUMNS[name])[1:].to_csv(
            tmp_path / "r" / f"{slot}.txt", sep=" ", index_label=False
        )
    assert_same(read(tmp_path, name="each"))
    assert_same(read(tmp_path, name="r"))
    flr.assign(units=np.where(flr["slot"] == "stock.wt", "g", "NA")).to_csv(tmp_path / "g.csv")
    with pytest.raises(fm.InputError, match="weight is kg"):
        read(tmp_path, name="g.csv")


def test_tables_as_stock_synthesis_reports_them(tmp_path):
    rows = [(2020, "B", "TIME", 81), (2021, "B", "TIME", 100), (2021, "M", "TIME", 86)]
    rows += [(2018, "B", "VIRG", 500), (2022, "B", "FORE", 200)]
    text = "".join(f"1,{{0}},{y},{y + 0.5},{t},{era},{n},60,50,40,30\n" for y, t, era, n in rows)
    header = "Area,Sex,Yr,Time,Beg/Mid,Era,0,1,2,3,4\n"
    assert folder_of(tmp_path, {"n.csv": header + text.format(1)}).numbers == (100, 60, 50, 40, 30)
    both = {"n.csv": header + text.format(1) + text.format(2).replace("100", "99")}
    with pytest.raises(fm.InputError, match=r'differ in Sex \(1, 2\).*select: {"Sex": 1}'):
        folder_of(tmp_path, both)
    assert folder_of(tmp_path, both, select={"sex": 2}).numbers[0] == 99


def test_repeated_rows_are_traced_to_the_column_that_parts_them(tmp_path):
    pd.concat([LONG.assign(basis="old", M=0.5), LONG.assign(basis="new")]).to_csv(
        tmp_path / "s.csv"
    )
    with pytest.raises(fm.InputError, match=r"differ in basis \(old, new\)"):
        read(tmp_path)
    assert_same(read(tmp_path, select={"basis": "new"}))


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("weight", "weight (lb)"),
        ("weight", "weight_oz"),
        ("weight", "weight (gutted)"),
        ("weight", "weight (thousands)"),
        (",M,", ",M (per month),"),
        (",M,", ",M (%),"),
        ("selectivity", "F (log)"),
        ("selectivity", "harvest (hr)"),
        ("age", "age (months)"),
    ],
)
def test_a_header_that_is_not_understood_asks_and_read_as_answers(old, new, tmp_path):
    header, quantity = new.strip(","), {",M,": "natural_mortality"}.get(old, old)
    with pytest.raises(fm.InputError, match="read_as"):
        read(tmp_path, TABLE.replace(old, new))
    assert_same(read(tmp_path, read_as={header: quantity}))


def test_headers_that_are_understood(tmp_path):
    header = "Age (years),Mean weight (kg per fish),Maturity (%),M (1/yr),Sel (2019-2023),SD\n"
    rows = [
        f"{a + 1},{w},{100 * p},{m},{s},9\n"
        for a, (w, p, m, s) in enumerate(zip(*COLUMNS.values(), strict=True))
    ]
    assert_same(data := read(tmp_path, header + "".join(rows) + "Total,1,1,1,1,1\n"))
    assert "column SD" in said(data) and "marked Age (years) Total" in said(data)
    pounds = {"weight": "lb", "numbers": "thousands", "biomass": "t"}
    data = read(tmp_path, TABLE.replace("weight", "weight (pounds)"), units=pounds)
    assert data.stock.weight == pytest.approx(np.multiply(STOCK.weight, 0.45359237))
    with pytest.raises(fm.InputError, match="weight is kg"):
        read(tmp_path, "Weights are in grams\n" + TABLE)


def test_remarks_do_not_change_the_stock(tmp_path):
    table = pd.DataFrame({"age": range(1, 5)} | COLUMNS).rename(columns={"M": "M (key run)"})
    table["source"] = ["survey", "survey", "projected", "projected"]
    assert_same(data := read(tmp_path, "Quota 20 million lb\n" + table.to_csv(index=False)))
    assert "'key run' is not understood" in data.cautions[0]
    assert not read(tmp_path, read_as={"M (key run)": "natural_mortality"}).cautions


def test_a_harvest_rate_gives_the_f_that_made_it(tmp_path):
    f, m = np.array([0.05, 0.5, 0.9, 2.0]), np.array(STOCK.natural_mortality)
    rate = f / (f + m) * (1 - np.exp(-f - m))
    table = pd.DataFrame({"age": range(1, 5)} | COLUMNS).drop(columns="sel").assign(U=rate)
    data = read(tmp_path, table.to_csv(index=False), read_as={"U": "harvest_rate"})
    np.testing.assert_allclose(data.table["f"], f)


def with_forecast(**marks):
    def change(table):
        future = pd.DataFrame({"year": [2025, 2026], "ssb": 9e4, "recruitment": 2e4})
        both = pd.concat([table, future], ignore_index=True)
        return both.assign(**{k: np.where(both["year"] > 2024, *x) for k, x in marks.items()})

    return change


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    return example(tmp_path_factory.mktemp("clean"))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("change", "more"),
    [
        (with_forecast(Era=("FORE", "TIME")), {}),
        (with_forecast(remark=("Short-term forecast", "")), {}),
        (with_forecast(projected=(True, False)), {}),
        (with_forecast(), {"last_year": 2024}),
        (lambda t: t.rename(columns={"year": ""}), {}),
        (lambda t: t.assign(**{"SSB (low)": 1, "RecAge": 1, "StockSizeUnits": "tonnes"}), {}),
        (renamed(ssb="Biomasse"), {"read_as": {"biomasse": "ssb"}}),
    ],
)
def test_a_series_as_it_comes_gives_the_clean_stock(change, more, clean, tmp_path):
    data = example(tmp_path, series=change, **more)
    assert (data.stock, data.last_ssb, data.past) == (clean.stock, clean.last_ssb, clean.past)
    assert data.cautions == clean.cautions


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (renamed(ssb="SSB (millions of eggs)"), "biomass is t"),
        (renamed(ssb="SSB (females)"), "says 'females'"),
        (lambda t: t.assign(StockSizeDescription="B/Bmsy"), "says 'B Bmsy'"),
        (lambda t: t.assign(recruitment_age=2), r"ages: \[2, 10\]"),
        (lambda t: t.assign(Stock=np.where(t.index < 20, "north", "south")), "differ in Stock"),
        (renamed(year="year class"), "no column of years"),
    ],
)
def test_a_series_on_another_basis_asks(change, message, tmp_path):
    with pytest.raises(fm.InputError, match=message):
        example(tmp_path, series=change)


@pytest.mark.parametrize(
    ("change", "caution"),
    [
        (lambda t: t.assign(ssb=t["ssb"] / 2), "females only"),
        (lambda t: t.assign(recruitment=t["recruitment"] * 12722 / 10137), "match age 2"),
        (with_forecast(Art=("Prognose", "Schätzung")), "sets 2025 to 2026 apart"),
        (lambda t: t.assign(catch=t["ssb"] / 5000), "another unit"),
    ],
)
def test_a_series_that_may_be_on_another_basis_is_a_caution(change, caution, tmp_path):
    assert caution in " ".join(example(tmp_path, series=change).cautions)


@pytest.mark.slow
@needs_shared
def test_real_stocks_and_series_are_read():
    for path in (FAULTS / "real" / "stocks").glob("*/stock.yaml"):
        assert 0.1 < fm.reference_points(fm.read_stock(path).stock).f_msy < 0.6, path
    for path in (FAULTS / "stocks").glob("*/stock.yaml"):
        assert fm.reference_points(fm.read_stock(path).stock).f_msy == pytest.approx(
            0.3459, abs=1e-4
        )
    plaice, cod = (read_series(path) for path in sorted((FAULTS / "real" / "series").iterdir()))
    assert tuple(plaice.iloc[0, :4].round()) == (1980, 40712, 38637, 14530)
    assert tuple(cod.iloc[-1, :4]) == (2019, 34311, 22606, 40107) and cod.attrs["recruits"].age == 2


def damaged(text):
    """Cut short, or with a few pieces replaced."""
    pieces = st.sampled_from([*'0123456789,.-+ \n;"', "", "NA", "1e300", "9999", "age", "Year"])
    edits = st.lists(st.tuples(st.integers(0, len(text)), st.integers(0, 6), pieces), max_size=4)

    def apply(changes, end):
        changed = text
        for at, length, piece in changes:
            changed = changed[:at] + piece + changed[at + length :]
        return changed[:end]

    return st.builds(apply, edits, st.none() | st.integers(0, len(text)))


SAMPLES = {
    "sw.dat": lowestoft(FILES["sw"]),
    "n.csv": wide(0, "90,80,70,30,10", "NA,80,70,30,10", plus="+"),
    "f.csv": "slot,age,year,data\n" + "".join(f"harvest,{a},2021,0.{a}\n" for a in range(5)),
    "cw.csv": "age,2020,2021\n1,0.1,0.1\n2,0.2,0.2\n3,0.3,0.3\n",
}


@pytest.mark.slow
@settings(max_examples=100)
@given(st.sampled_from(list(SAMPLES)).flatmap(lambda x: st.tuples(st.just(x), damaged(SAMPLES[x]))))
def test_a_damaged_file_gives_a_stock_or_an_input_error(tmp_path_factory, file):
    with contextlib.suppress(fm.InputError):
        data = folder_of(tmp_path_factory.mktemp("damaged"), SAMPLES | dict([file]))
        assert np.isfinite(data.table.to_numpy()).all()


def test_a_starred_year_is_not_taken_for_a_total(tmp_path):
    (tmp_path / "s.csv").write_text("year,SSB,R\n2001,5,6\n2002,6,7\n2003*,7,8\n")
    with pytest.raises(fm.InputError, match="Remove the row if it is a forecast"):
        read_series(tmp_path / "s.csv", Ledger())
