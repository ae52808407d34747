import numpy as np
import pandas as pd
import pytest

import fishmse as fm
from fishmse.io.formats.yaml_files import parse_yaml, read_yaml
from fishmse.io.stocks.lowestoft import read_lowestoft
from tests.support import EXAMPLES, SHARED, cohort_by_hand, needs_shared

UNITS = {"weight": "kg", "numbers": "thousands", "biomass": "t"}
CURVE = {"steepness": 0.7, "ssb0": 1000}
TABLE = (
    "age,weight,maturity,M,selectivity\n1,0.1,0,0.3,0.2\n2,0.5,0.4,0.2,0.6\n3,1.5,1,0.2,1\n"
    "4+,2.5,1,0.2,1\n"
)
STOCK = fm.Stock(
    weight=[0.1, 0.5, 1.5, 2.5],
    maturity=[0, 0.4, 1, 1],
    natural_mortality=[0.3, 0.2, 0.2, 0.2],
    selectivity=[0.2, 0.6, 1, 1],
    recruitment=CURVE,
)
COLUMNS = {
    "weight": STOCK.weight,
    "maturity": STOCK.maturity,
    "M": STOCK.natural_mortality,
    "sel": STOCK.selectivity,
}


def read(folder, text=None, name="s.csv", **more):
    if text is not None:
        (folder / name).write_text(text, encoding="utf-8")
    return fm.read_stock(
        {"schedules": name, "units": UNITS, "recruitment": CURVE} | more, folder=folder
    )


def assert_same(data):
    for name in (
        "weight",
        "maturity",
        "natural_mortality",
        "selectivity",
        "first_age",
        "plus_group",
    ):
        np.testing.assert_allclose(getattr(data.stock, name), getattr(STOCK, name), err_msg=name)


@pytest.mark.parametrize(
    "text",
    [
        TABLE,
        TABLE.replace("\n", "\nyears,[kg],,per year,\n", 1),
        "My stock\n\n" + TABLE.replace(",", ";").replace(".", ","),
        TABLE.replace(
            "age,weight,maturity,M,selectivity", "AGE, Stock weight (kg),Mat,natural_mortality,SEL"
        ),
        "\n".join(TABLE.splitlines()[:1] + TABLE.splitlines()[:0:-1]),
        "age,wt,mat,m,F\n1,0.1,0,0.3,0.1\n2,0.5,0.4,0.2,0.3\n3,1.5,1,0.2,0.5\n4,2.5,1,0.2,0.5\n",
    ],
)
def test_a_row_an_age(text, tmp_path):
    assert_same(read(tmp_path, text))


def by_year(values):
    """Its mean over 2001-2002 is `values`."""
    return pd.DataFrame(
        np.outer([0.5, 1, 1], values),
        pd.Index([2000, 2001, 2002], name="year"),
        ["1", "2", "3", "4+"],
    )


def test_year_by_age_tables_in_a_workbook_a_folder_or_one_long_table(tmp_path):
    with pd.ExcelWriter(tmp_path / "s.xlsx") as book:
        for name, values in COLUMNS.items():
            by_year(values).to_excel(book, sheet_name=name)
    (tmp_path / "files").mkdir()
    for name, values in COLUMNS.items():
        (by_year(values).T if name == "M" else by_year(values)).to_csv(
            tmp_path / "files" / f"{name}.csv"
        )
    pd.DataFrame(
        {name: by_year(x).rename_axis(columns="age").stack() for name, x in COLUMNS.items()}
    ).to_csv(tmp_path / "long.csv")
    for name in ("s.xlsx", "files", "long.csv"):
        assert_same(read(tmp_path, name=name, years=[2001, 2002]))
    assert read(tmp_path, name="files").stock.weight[-1] == pytest.approx(2.5 * 2.5 / 3)
    with pytest.raises(fm.InputError, match="runs from 2000 to 2002"):
        read(tmp_path, name="files", years=[2001, 2005])


def test_units_scale_the_weights(tmp_path):
    data = read(tmp_path, TABLE, units={"weight": "g", "numbers": "billions", "biomass": "t"})
    assert data.stock.weight[-1] == pytest.approx(2500)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("2,0.5,0.4,0.2,0.6\n", "", r"s.csv: row 3, column B: age 2 is missing"),
        ("0.4,0.2", "1.4,0.2", r"s.csv: row 3, column C: maturity at age 2 is 1.4"),
        ("1.5", "0", r"s.csv: row 4, column B: weight at age 3 is 0"),
        ("1.5", "", r"row 4, column B: weight at age 3 is missing"),
        ("1.5", "big", r"s.csv: row 4, column B: 'big' is not a number"),
        ("\n3,", "\n2,", "age 2 is listed twice"),
        ("\n2,", "\n2+,", "plus group, but not the last"),
        ("weight", "weight (g)", "units: weight is kg"),
        ("selectivity\n", "selectivity\nyears,g,,,\n", "units: weight is kg"),
        ("maturity", "ripe", "maturity was not found.*column ripe"),
        ("selectivity", "note", "neither selectivity nor F"),
    ],
)
def test_bad_schedules_name_the_file_row_and_cause(old, new, message, tmp_path):
    with pytest.raises(fm.InputError, match=message):
        read(tmp_path, TABLE.replace(old, new))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda t: t[:8], "r.csv: series: too short"),
        (lambda t: t.assign(SSB=t["SSB"][:30]), "r.csv: row 32, column B: .* unequal length"),
        (
            lambda t: t.assign(SSB=t["SSB"] * (t.index != 3)),
            "r.csv: row 5, column B: '0' should be above zero",
        ),
        (lambda t: t.assign(SSB=t["SSB"] / 1000), "Check the units"),
    ],
)
def test_bad_series(change, message, tmp_path):
    change(pd.read_csv(EXAMPLES / "simulated_series.csv", comment="#")).to_csv(
        tmp_path / "r.csv", index=False
    )
    with pytest.raises(fm.InputError, match=message):
        fm.read_stock(
            {
                "schedules": EXAMPLES / "simulated_schedules.csv",
                "series": tmp_path / "r.csv",
                "units": UNITS,
            }
        )


@pytest.mark.parametrize(
    ("code", "body", "expected"),
    [
        (1, "1 2 3\r\n4\t-1\t6e0\r\n", [[1, 2, 3], [4, np.nan, 6]]),
        (1, "1, 2,\n3\n4, 5,\n6\n", [[1, 2, 3], [4, 5, 6]]),
        (2, "1,5 2,5 3\n", [[1.5, 2.5, 3]] * 2),
        (3, "0.2\n", [[0.2] * 3] * 2),
        (5, "7\n8\n", [[7] * 3, [8] * 3]),
    ],
)
def test_every_lowestoft_layout(code, body, expected, tmp_path):
    (tmp_path / "a.dat").write_bytes(
        f"\ufeff2 3 a title\n1\t2\n2000 2001\n0 2\n{code}\n{body}".encode()
    )
    table, _ = read_lowestoft(tmp_path / "a.dat")
    np.testing.assert_array_equal(table, expected)
    assert (list(table.index), list(table.columns)) == ([2000, 2001], [0, 1, 2])


@pytest.mark.parametrize(
    ("rest", "message"),
    [
        ("1\n1 2 3\n4 5\n", "line 7 has 2 values, not 3"),
        ("1\n1 2\n3 4 5 6\n", "line 7: a year's 3 values end"),
        ("4\n1\n", "line 5: layout code 4"),
        ("2\n1 x 3\n", "line 6: 'x'"),
    ],
)
def test_bad_lowestoft_files(rest, message, tmp_path):
    (tmp_path / "a.dat").write_text(f"title\n1 2\n2000 2001\n0 2\n{rest}")
    with pytest.raises(fm.InputError, match=f"a.dat: {message}"):
        read_lowestoft(tmp_path / "a.dat")


@needs_shared
@pytest.mark.parametrize(("name", "first_age"), [("nscod", 1), ("nsher", 0)])
def test_real_stocks_match_a_separate_calculation(name, first_age):
    folder = SHARED / "stocks" / name
    given = {
        "schedules": folder,
        "series": folder / "ices_assessment_summary.csv",
        "units": UNITS,
        "years": [2010, 2014],
    }
    with pytest.raises(fm.InputError, match="Lowestoft files never"):
        fm.read_stock(given)
    stock = fm.read_stock(given | {"selectivity": {"a50": 2, "a95": 3.5}}).stock

    def mean(file):
        first = int((folder / file).read_text().splitlines()[2].split()[0])
        return np.loadtxt(folder / file, skiprows=5)[2010 - first : 2015 - first].mean(axis=0)

    for f in (0, 0.3):
        expected = cohort_by_hand(
            mean("sw.dat"),
            mean("mo.dat"),
            stock.selectivity,
            mean("nm.dat"),
            f,
            mean("pm.dat"),
            mean("pf.dat"),
            mean("cw.dat"),
        )
        assert tuple(
            fm.equilibrium(stock, f=[f]).loc[0, ["ssb_per_recruit", "yield_per_recruit"]]
        ) == pytest.approx(expected)
    assert stock.first_age == first_age


def test_the_example_life_history_is_the_example_groundfish():
    assert fm.read_stock(EXAMPLES / "life_history.yaml").stock == fm.examples.groundfish()


def test_yaml_is_read_as_meant():
    text = "a: 1e-5\nb: 010\nc: no\n2020: 1:30\nd: 1,5\ne: [1, 5]\nf: [1,2,3]\ng: 2020-01-01"
    assert parse_yaml(text) == {
        "a": 1e-5,
        "b": 10,
        "c": "no",
        "2020": "1:30",
        "d": "1,5",
        "e": [1, 5],
        "f": [1, 2, 3],
        "g": "2020-01-01",
    }


BOMB = "a0: &a0 [1, 1]\n" + "".join(f"a{i + 1}: &a{i + 1} [*a{i}, *a{i}]\n" for i in range(40))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a: !!python/object/apply:print [1]", "not valid YAML"),
        ("a: 1\na: 2", "line 2: 'a' is given twice"),
        ("a: [0,5, 0,8]", "is 0,5 one number or two"),
        ("a: [1", "line 1: is not valid YAML"),
        ("- 1", "name: value"),
        (BOMB, "more than 500,000 values"),
        ("a: " + "[" * 5000, "not valid YAML"),
        ("#" * 3_000_000, "larger than the limit"),
    ],
    ids=range(8),
)
def test_bad_yaml(text, message, tmp_path):
    (tmp_path / "a.yaml").write_text(text)
    with pytest.raises(fm.InputError, match=f"a.yaml: .*{message}"):
        read_yaml(tmp_path / "a.yaml")


def example(folder, series=None, schedules=None, **more):
    """The example stock, with its two tables changed by these functions."""
    for name, change in ("series", series), ("schedules", schedules):
        table = pd.read_csv(EXAMPLES / f"simulated_{name}.csv", comment="#")
        table.columns = [column.split(" (")[0].lower() for column in table]
        (change(table) if change else table).to_csv(folder / f"{name}.csv", index=False)
    files = {"schedules": "schedules.csv", "series": "series.csv", "units": UNITS}
    return fm.read_stock(files | more, folder=folder)


def renamed(**names):
    return lambda table: table.rename(columns=names)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"series": renamed(ssb="SSB (kt)")}, "biomass is t, but .*SSB"),
        ({"series": renamed(ssb="SSB ('000 t)")}, "biomass is t"),
        ({"series": renamed(recruitment="Recruits, millions")}, "numbers is thousands"),
        ({"series": renamed(recruitment="Recruits (age 3, thousands)")}, "begin at age 1"),
        ({"series": renamed(recruitment="R_age_0")}, "begin at age 1"),
        ({"schedules": renamed(numbers="N (millions)")}, "numbers is thousands"),
        ({"schedules": lambda t: t.assign(numbers=t["numbers"] * 1000)}, "series' last SSB"),
    ],
)
def test_units_and_ages_that_disagree_are_refused(changes, message, tmp_path):
    with pytest.raises(fm.InputError, match=message):
        example(tmp_path, **changes)


def test_names_as_people_write_them(tmp_path):
    def with_source(table):
        return pd.concat([table, pd.DataFrame({table.columns[0]: ["Source: table 4"]})])

    clean = example(tmp_path, curve="beverton_holt")
    untidy = example(
        tmp_path,
        series=lambda t: with_source(renamed(ssb="SSB_t", recruitment="R (age 1, '000)")(t)),
        schedules=lambda t: with_source(renamed(numbers="N 2024 ('000)")(t)),
        curve="Beverton-Holt",
    )
    assert (untidy.stock, untidy.numbers) == (clean.stock, clean.numbers)


def test_an_ogive_is_scaled_and_a_stray_curve_refused(tmp_path):
    assert max(read(tmp_path, TABLE, selectivity={"a50": 4, "a95": 9}).stock.selectivity) == 1
    with pytest.raises(fm.InputError, match="curve: applies to a series"):
        read(tmp_path, TABLE, curve="ricker")
    assert "from age 2 to 3" in read(tmp_path, TABLE.replace("0.5", "5")).cautions[0]
    assert not read(tmp_path, TABLE).cautions


@needs_shared
@pytest.mark.parametrize(
    ("name", "cautions"),
    [
        ("nscod", ["unfished size is not determined", "times the highest SSB"]),
        ("nsher", ["just fails"]),
    ],
)
def test_the_real_stocks_doubtful_points_are_pointed_out(name, cautions):
    folder = SHARED / "stocks" / name
    files = {"schedules": folder, "series": folder / "ices_assessment_summary.csv", "units": UNITS}
    data = fm.read_stock(files | {"selectivity": {"a50": 2, "a95": 3.5}, "years": "2010-2014"})
    assert all(text in " ".join(data.cautions) for text in cautions)
    assert "summary" not in " ".join(data.notes)


@pytest.mark.parametrize(("factor", "said"), [(1000, "1,000"), (0.001, "0.001"), (2, None)])
def test_a_year_of_weights_in_another_unit_gets_a_caution(factor, said, tmp_path):
    rows = [np.multiply(STOCK.weight, x) for x in (1, 1, factor, 1)]
    body = "\n".join(" ".join(f"{x:f}" for x in row) for row in rows)
    (tmp_path / "sw.dat").write_text(f"Stock weights\n1 4\n2000 2003\n1 4\n1\n{body}\n")
    for name, values in ("mo", STOCK.maturity), ("nm", STOCK.natural_mortality):
        text = f"{name}\n1 4\n2000 2003\n1 4\n2\n{' '.join(map(str, values))}\n"
        (tmp_path / f"{name}.dat").write_text(text)
    files = {"weight": "sw.dat", "maturity": "mo.dat", "natural_mortality": "nm.dat"}
    cautions = " ".join(read(tmp_path, name=files, selectivity={"a50": 2, "a95": 3}).cautions)
    assert f"of 2002 is about {said} times" in cautions if said else "unit" not in cautions
