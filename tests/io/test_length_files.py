import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fishmse as fm
from fishmse.io.formats.numbers import number
from tests.support import EXAMPLES

LIFE = fm.LengthBiology(linf=50.41, mk=0.968, l50=37, l95=40)
TABLE = (
    pd.read_csv(EXAMPLES / "simulated_lengths.csv", comment="#")
    .iloc[:, :4]
    .set_axis(["length", "2013", "2014", "2015"], axis=1)
)
LONG = TABLE.melt("length", var_name="year", value_name="count")[["year", "length", "count"]]
FISH = LONG.loc[LONG.index.repeat(LONG["count"]), ["year", "length"]]
RAW = pd.DataFrame({year: rows["length"].to_numpy() for year, rows in FISH.groupby("year")})


def csv(table, **options):
    return table.to_csv(**{"index": False, "lineterminator": "\n"} | options)


def fitted(tmp_path, content, bin_width=None, **options):
    path = tmp_path / "lengths.csv"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return fm.fit_lbspr(fm.read_lengths(path, **options), LIFE, bin_width=bin_width).estimates


@pytest.fixture(scope="module")
def clean():
    return fm.fit_lbspr(
        fm.LengthData.from_counts(TABLE["length"], TABLE.iloc[:, 1:].to_dict("list")), LIFE
    ).estimates


SAME = {
    "plain": csv(TABLE),
    "no header": csv(TABLE, header=False),
    "semicolons and decimal commas": csv(TABLE, sep=";", decimal=","),
    "quoted decimal commas": csv(TABLE, decimal=","),
    "tabs, UTF-16": csv(TABLE, sep="\t").encode("utf-16"),
    "UTF-16 with no mark": csv(TABLE).encode("utf-16-le"),
    "mark and CRLF": csv(TABLE, lineterminator="\r\n").encode("utf-8-sig"),
    "old Mac": csv(TABLE, lineterminator="\r"),
    "code page": ("Año de muestreo, Cádiz\n" + csv(TABLE).replace("length", "Tamaño")).encode(
        "cp1252"
    ),
    "spaces": csv(TABLE, sep=" ").replace(" ", "   "),
    "sep line": "sep=;\n" + csv(TABLE, sep=";"),
    "titles and blank rows": "Hake lengths,,,\nLinf,50,,\n,,,\n" + csv(TABLE).replace("\n", "\n\n"),
    "blank first column": "".join(f",{line}\n" for line in csv(TABLE).splitlines()),
    "blanks for zeros": csv(TABLE.replace(0, np.nan)),
    "NA for zeros": csv(TABLE.replace(0, np.nan), na_rep="NA"),
    "empty bins left out, shuffled": csv(
        TABLE[TABLE.iloc[:, 1:].any(axis=1)].sample(frac=1, random_state=1)
    ),
    "R's row names": csv(TABLE.set_axis(range(1, len(TABLE) + 1)), index=True).replace(
        ",20", ",X20", 3
    ),
    "R's write.table": csv(
        TABLE.set_axis(range(1, len(TABLE) + 1)), index=True, index_label=False, sep=" "
    ),
    "lengths as row names": csv(TABLE).replace("length", '""'),
    "lengths last, and a column of notes": csv(
        TABLE[["2013", "2014", "2015", "length"]].assign(note="checked")
    ),
    "total column": csv(TABLE.assign(Total=TABLE.iloc[:, 1:].sum(axis=1))),
    "total column under another name": csv(TABLE.assign(Summe=TABLE.iloc[:, 1:].sum(axis=1))),
    "long, by sex": csv(
        pd.concat([LONG.assign(sex=sex, count=LONG["count"] / 2) for sex in "FM"]).rename(
            columns={"count": "Number measured"}
        )
    ),
    "a row of units": csv(TABLE).replace("\n", "\n(cm),,,\n", 1),
    "total row": csv(TABLE) + "Total,1000,1000,1000\n",
    "raised": csv(TABLE * [1, 1234.5, 0.5, 7]),
    "thousands separators": csv(
        TABLE.assign(**{"2013": TABLE["2013"].map(lambda n: f"{n * 1000:,}")})
    ),
    "proportions": csv(TABLE / [1, 1000, 1000, 1000]),
    "long": csv(LONG),
    "long, other names and order": csv(
        LONG[LONG["count"] > 0][::-1]
        .iloc[:, ::-1]
        .set_axis(["N", "Length (cm)", "YEAR"], axis=1)
        .assign(site="A")
    ),
    "long, no header": csv(LONG, header=False),
    "long, a row a fish": csv(FISH),
    "a row a sample": csv(TABLE.set_index("length").T, index=True),
    "raw": csv(RAW),
    "raw, no header": csv(RAW, header=False),
    "raw with row names": csv(RAW, index=True),
    "raw, ragged": csv(RAW.assign(**{"2016": RAW["2013"][:400]})),
}


@pytest.mark.parametrize("content", SAME.values(), ids=SAME)
def test_files_as_people_save_them_give_the_same_spr(content, tmp_path, clean):
    table = fitted(tmp_path, content)
    np.testing.assert_allclose(table["spr"][:3], clean["spr"], atol=1e-4)
    assert table["sample"][:3].tolist() in (["2013", "2014", "2015"], ["1", "2", "3"])


def test_one_column_with_decimal_commas(tmp_path, clean):
    column = csv(RAW[["2013"]], sep=";", decimal=",", header=False)
    for content, options in ("length\n" + column, {}), (column, {"decimal": ","}):
        assert fitted(tmp_path, content, **options)["spr"].tolist() == pytest.approx(
            [clean["spr"][0]], abs=1e-4
        )
    with pytest.raises(fm.InputError, match="two columns or one number"):
        fitted(tmp_path, column)


def test_lower_bounds(tmp_path, clean):
    lower = TABLE.assign(length=TABLE["length"] - 0.5)
    np.testing.assert_allclose(fitted(tmp_path, csv(lower), bins="lower")["spr"], clean["spr"])
    assert "lower bounds" in fm.read_lengths(tmp_path / "lengths.csv", bins="lower").description
    assert (fitted(tmp_path, csv(lower))["spr"] < clean["spr"]).all()


def test_a_table_that_stops_short_of_linf_has_no_fish_beyond(tmp_path):
    short = TABLE[TABLE["length"] < 45]
    padded = pd.concat([short, TABLE[TABLE["length"] > 45] * [1, 0, 0, 0]])
    pd.testing.assert_frame_equal(fitted(tmp_path, csv(short)), fitted(tmp_path, csv(padded)))


def test_an_empty_year_does_not_stop_the_others(tmp_path, clean):
    table = fitted(tmp_path, csv(TABLE.assign(**{"2014": np.nan})))
    assert table["warning"].tolist() == ["", "no fish", ""]
    np.testing.assert_allclose(table["spr"][::2], clean["spr"][::2])


def test_workbooks(tmp_path, clean):
    path = tmp_path / "book.xlsx"
    with pd.ExcelWriter(path) as book:
        pd.DataFrame(["Notes only"]).to_excel(book, sheet_name="About", index=False, header=False)
        TABLE.to_excel(book, sheet_name="Cod", index=False, startrow=2, startcol=1)
    np.testing.assert_allclose(
        fm.fit_lbspr(fm.read_lengths(path), LIFE).estimates["spr"], clean["spr"]
    )
    book = openpyxl.load_workbook(path)
    book.copy_worksheet(book["Cod"])["C9"] = "=1+1"
    book.save(path)
    with pytest.raises(fm.InputError, match="several sheets"):
        fm.read_lengths(path)
    with pytest.raises(fm.InputError, match=r"row 9, column C: '=1\+1' is not a number"):
        fm.read_lengths(path, sheet="cod copy")


def with_cell(table, row, column, value):
    changed = table.astype(object)
    changed.iat[row, column] = value
    return csv(changed)


REFUSED = {
    "row 5, column C: '-3' is a negative count": with_cell(TABLE, 3, 2, -3),
    "row 12, column B: 'l2' is not a number": with_cell(TABLE, 10, 1, "l2"),
    "row 2, column A: '1O.5' is not a number": with_cell(TABLE, 0, 0, "1O.5"),
    "row 2, column A: 'abc' is not a number": with_cell(TABLE, 0, 0, "abc"),
    "row 7, column A: .* is listed twice": with_cell(TABLE, 5, 0, TABLE.iat[4, 0]),
    r"row \d+, column A: .* Are the lengths in mm and L∞ in cm": csv(TABLE * [10, 1, 1, 1]),
    "Are the lengths in cm and L∞ in mm": csv(TABLE * [0.1, 1, 1, 1]),
    "row 10, column B: a length of 355 .* typing slip": with_cell(RAW, 8, 1, 355),
    "1.234 could be a decimal": "length;2013\n20;1.234\n21;17\n22;5\n23;1\n",
    "not evenly spaced": "length,2013\n20,5\n22,9\n25,8\n31,2\n",
    "holds no numbers": "",
    "'No.' runs 1, 2, 3": csv(
        FISH.assign(**{"No.": range(1, len(FISH) + 1)}).sample(frac=1, random_state=1)
    ),
    "'N' runs 1, 2, 3": csv(FISH.assign(N=FISH.groupby("year").cumcount().to_numpy() + 1)),
    "'nb' may hold counts": csv(
        pd.concat([LONG.assign(sex=sex) for sex in "FM"]).rename(columns={"count": "nb"})
    ),
    "'14-16' is a range": "length,2013\n14-16,5\n16-18,9\n",
    "'weight' holds neither": "length,weight\n48.8,1.16\n33,0.36\n",
    "row 2, column A: '#DIV/0!' is not a number": with_cell(TABLE, 0, 0, "#DIV/0!"),
    "row 1, column A: 'about 41' is not": "about 41,35,52\n30,31,44\n28,47,33\n",
    "row 3, column C: '7' is in a column with no name": "length,2013\n20,5\n21,5,7\n22,3\n",
    "row 4: has 2 values, not 3": "2013 2014 2015\n30 31 32\n33 34 35\n36    37\n",
    "not a text file": b"\x89PNG\r\n\x1a\n\x00\x00\x00\x01\x02",
    "not a readable .xlsx": b"PK\x03\x04 broken",
    "'tally' may hold counts": csv(LONG.rename(columns={"count": "tally"})),
}


@pytest.mark.parametrize(("message", "content"), REFUSED.items(), ids=range(len(REFUSED)))
def test_doubtful_files_get_a_message(message, content, tmp_path):
    with pytest.raises(fm.InputError, match=message):
        fitted(tmp_path, content)


@given(st.floats(-1e12, 1e12), st.sampled_from(["{:.3f}", "{:,.2f}", "{:.6e}"]))
def test_numbers_read_back_under_either_mark(value, style):
    written = style.format(value)
    expected = float(written.replace(",", ""))
    assert (
        number(written, ".")
        == number(written.translate(str.maketrans(".,", ",.")), ",")
        == expected
    )


@given(st.text(st.sampled_from(list('0123456789.,;\t \n\n"-aN')), max_size=60))
def test_any_text_is_read_or_refused_in_words(tmp_path, text):
    try:
        table = fitted(tmp_path, text)
    except fm.InputError as error:
        assert str(error)
    else:
        assert table["spr"].dropna().between(0, 1).all()


@pytest.mark.slow
def test_a_million_raw_lengths(tmp_path, clean):
    lengths = np.tile(RAW["2013"], 1000) + np.random.default_rng(1).uniform(-0.5, 0.5, 10**6)
    row = fitted(tmp_path, "length\n" + "\n".join(map("{:.2f}".format, lengths))).iloc[0]
    assert row["n"] == 10**6
    assert row["spr"] == pytest.approx(clean["spr"][0], abs=0.005)
