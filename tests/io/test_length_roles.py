"""Every column, row, unit and label of a file of lengths is used, named, or asked about."""

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st

import fishmse as fm
from fishmse.batch.cli import commands
from fishmse.batch.jobs import plan
from tests.io.test_length_files import FISH, LIFE, LONG, RAW, TABLE, csv
from tests.support import SHARED, needs_shared

RANDOM = np.random.default_rng(1)
FISH = FISH.sample(frac=1, random_state=1).reset_index(drop=True)
CAUGHT = LONG[LONG["count"] > 0]
BY_HAUL = FISH.assign(haul=RANDOM.integers(1, 6, len(FISH))).value_counts().reset_index()
ROWS = TABLE.set_index("length").T.rename_axis("Year").reset_index()
TWO = pd.concat([CAUGHT.assign(kind="cod"), CAUGHT.assign(kind="sprat", length=12.5)])
WEIGHTS = (1e-5 * FISH["length"] ** 3 * RANDOM.lognormal(0, 0.1, len(FISH))).round(3)
IN_KG = CAUGHT.assign(count=(CAUGHT["count"] * 1e-3 * CAUGHT["length"] ** 3).round())


def read(tmp_path, content, **options):
    (tmp_path / "a.csv").write_text(content, encoding="utf-8")
    return fm.read_lengths(tmp_path / "a.csv", **options)


def fish_in(data):
    """For each sample, the number at each length."""
    totals = (pd.Series(n).groupby(x).sum() for x, n in zip(data.lengths, data.counts, strict=True))
    return [total[total > 0].to_dict() for total in totals]


TRUE = [rows.set_index("length")["count"].to_dict() for _, rows in CAUGHT.groupby("year")]


def renamed(table, **names):
    return csv(table.rename(columns=names))


def dated(style):
    days = pd.to_timedelta(RANDOM.integers(0, 365, len(FISH)), "D")
    return (pd.to_datetime(FISH["year"]) + days).dt.strftime(style)


READ = {
    "counts by haul": renamed(BY_HAUL, haul="HaulNo", length="LngtClass", count="HLNoAtLngt"),
    "counts by trip": renamed(BY_HAUL, haul="trip_id", length="length_cm", count="n_at_length"),
    "in French": renamed(BY_HAUL, year="Année", haul="station", length="Taille", count="Effectif"),
    "in an unknown language": renamed(CAUGHT, year="Год", length="Длина", count="Число"),
    "a named count, in capitals": renamed(CAUGHT, year="YEAR", length="LEN", count="FREQUENCY"),
    "length, then year": csv(FISH[["length", "year"]].rename(columns={"length": "TLength"})),
    "length, then year, no header": csv(FISH[["length", "year"]], header=False),
    "years under another name": renamed(FISH, year="campaign"),
    "ids, sexes, weights and notes": csv(
        FISH.assign(
            FishID=RANDOM.permutation(len(FISH)),
            Sex=RANDOM.integers(1, 3, len(FISH)),
            weight_kg=WEIGHTS,
            Age=3,
            Depth=RANDOM.uniform(5, 50, len(FISH)),
            Comment=RANDOM.choice(["", "fin torn"], len(FISH)),
        )
    ),
    "text first": csv(FISH.assign(Species="cod")[["Species", "year", "length"]]),
    "one species in two letter cases": csv(FISH.assign(Species=["Cod", "COD"] * (len(FISH) // 2))),
    "row names of a subset": csv(FISH.sample(frac=1, random_state=2), index=True),
    "a fish with no length": csv(FISH) + "2013,NA\n2013,0\n",
    "lengths with their unit": csv(FISH.assign(length=FISH["length"].astype(str) + " cm")),
    "fish numbered under a strange name": csv(FISH.assign(Serial=range(1, len(FISH) + 1))),
    "numbers beside weights": csv(CAUGHT.assign(**{"catch (kg)": IN_KG["count"]})),
    "samples named Upper and Lower": csv(
        TABLE.set_axis(["length", "Upper", "Mid", "Lower"], axis=1)
    ),
    "raw, named like labels": csv(RAW.set_axis(["North site", "Lake", "Sample"], axis=1)),
    "samples named like times": csv(TABLE.set_axis(["length", "a", "date 2", "Period"], axis=1)),
    "a corner named for the header": renamed(TABLE, length="Year"),
    "labels and shares beside counts": csv(
        CAUGHT.assign(quarter=RANDOM.integers(1, 5, len(CAUGHT)), percent=CAUGHT["count"] / 10)
    ),
    "lower jaw": renamed(TABLE, length="Lower jaw fork length"),
    "subtotals": csv(CAUGHT).replace("\n2014", "\n2013 Total,,1000\n2014", 1),
    "a total in another language": csv(TABLE) + "Summe,1000,1000,1000\n",
    "a footnote": csv(TABLE) + "Source: port sampling\n",
    "a title that speaks of length": "Length data for hake\n" + csv(TABLE),
    "a pivot table's two headers": "Length,Year,,\n" + csv(TABLE).replace("length", ""),
    "a table by sex": csv(pd.concat([(TABLE * [1, 0.5, 0.5, 0.5]).assign(Sex=x) for x in "FM"])),
    "samples named like labels": csv(TABLE.set_axis(["length", "Survey", "Port", "Trip"], axis=1)),
    "samples numbered": csv(TABLE.set_axis(["length", 1, 2, 3], axis=1)),
    "samples named as counts": csv(TABLE.set_axis(["length", "count a", "count b", "c"], axis=1)),
    "raw, named as lengths": csv(RAW.add_prefix("length ")),
    "a row a sample": csv(ROWS),
    "a row a sample, from R": csv(ROWS.add_prefix("X").rename(columns={"XYear": "yr"}), index=True),
    "a row a sample, with more": csv(ROWS.assign(Month=7, Nsamps=[3, 9, 4], Total=1000)),
    "a row a sample, by site": csv(ROWS.assign(Year=list("ABC")).rename(columns={"Year": "Site"})),
    "a row a sample, with a corner": renamed(ROWS, Year="Year/Length"),
    **{
        f"dates as {style}": csv(pd.DataFrame({name: dated(style), "length": FISH["length"]}))
        for name, style in [
            ("date", "%d.%m.%Y"),
            ("Sample date", "%m/%d/%y"),
            ("when", "%Y-%m-%d"),
            ("DATE", "%Y%m%d"),
            ("date", "%Y-%m-%d %H:%M"),
            ("Fecha", "%d-%b-%y"),
        ]
    },
}


@pytest.mark.parametrize("content", READ.values(), ids=READ)
def test_the_same_fish_are_found(content, tmp_path):
    data = read(tmp_path, content)
    assert fish_in(data) == TRUE
    assert not data.lower_bounds and data.one_series


# Each file, the question that it gets, and the options that settle it.
ASKED = {
    "counts under a strange name": (
        renamed(BY_HAUL, count="Stk"),
        "'Stk' may hold counts",
        {"columns": {"stk": "count"}},
    ),
    "one length listed twice": (
        renamed(CAUGHT, count="Q") + "2013,30.5,0\n",
        "'Q' may hold counts",
        {"columns": "Q=count"},
    ),
    "counts named like a label": (
        renamed(CAUGHT, count="Survey"),
        "'Survey' may hold counts",
        {"columns": "Survey=count"},
    ),
    "a raising factor": (
        csv(BY_HAUL.assign(SubFactor=BY_HAUL["haul"] * 1.5)),
        "'SubFactor' may raise the counts",
        {"columns": "*=ignore"},
    ),
    "a number that is no count": (
        csv(FISH.assign(**{"Box number": RANDOM.integers(1, 9, len(FISH))})),
        "'Box number' may hold counts",
        {"columns": "Box number=ignore"},
    ),
    "two counts": (
        csv(CAUGHT.assign(NumberRaised=CAUGHT["count"] * 7)),
        "could each be the count",
        {"columns": "count=count; NumberRaised=ignore"},
    ),
    "two lengths": (
        csv(FISH.assign(FL=FISH["length"] * 0.9)),
        "could each be the length",
        {"columns": "FL=ignore"},
    ),
    "both bounds": (
        csv(TABLE.assign(upper=TABLE["length"] + 0.5)),
        "could each be the length",
        {"columns": "upper=ignore"},
    ),
    "a name that may state a bound": (
        renamed(CAUGHT, length="Length from snout"),
        "speaks of the classes' bounds",
        {"bins": "mid"},
    ),
    "no names at all": (
        csv(BY_HAUL[["length", "count", "year", "haul"]], header=False),
        "no column is named for lengths",
        {"columns": "A=length; B=count; D=ignore"},
    ),
    "stocks": (renamed(TWO, kind="Stock"), "several stocks .*cod, sprat", {"select": "Stock=COD"}),
    "species by code": (
        renamed(TWO.replace({"cod": 126436, "sprat": 126425}), kind="Valid_Aphia"),
        "several stocks or species",
        {"select": {"Valid_Aphia": 126436}},
    ),
    "species under a strange name": (
        renamed(TWO, kind="Kala"),
        "'Kala' may name stocks or species",
        {"select": "Kala=cod"},
    ),
    "species in a frequency table": (
        csv(pd.concat([TABLE.assign(Species="cod"), TABLE.assign(Species="ling")])),
        "several stocks or species",
        {"select": "Species=cod"},
    ),
    "species in a row a sample": (
        csv(pd.concat([ROWS.assign(Species="cod"), ROWS.assign(Species="ling")])),
        "several stocks or species",
        {"select": "Species=cod"},
    ),
    "units": (
        csv(pd.concat([CAUGHT.assign(LngtCode="1"), CAUGHT.assign(LngtCode="0", length=300)])),
        "several units",
        {"select": "LngtCode=1"},
    ),
    "totals among the sexes": (
        csv(pd.concat([CAUGHT.assign(sex=sex) for sex in ("F", "All")])),
        "counted twice",
        {"select": "sex=All"},
    ),
    "a title in tonnes": (
        "Landings at length in tonnes\n" + csv(TABLE),
        "speaks of weights",
        {"columns": "*=count"},
    ),
    "a title with bounds": (
        "# measured to the cm below\n" + csv(TABLE),
        "speaks of the classes' bounds",
        {"bins": "mid"},
    ),
    "fish numbered under No": (
        csv(FISH.assign(No=range(1, len(FISH) + 1))),
        "runs 1, 2, 3",
        {"columns": "No=ignore"},
    ),
    "a row listed twice": (
        csv(pd.concat([(ROWS.set_index("Year") / 2).reset_index().assign(Month=1)] * 2)),
        "row 5, column A: '2013' is listed twice",
        {"columns": "Month=ignore"},
    ),
}


@pytest.mark.parametrize(("content", "question", "answer"), ASKED.values(), ids=ASKED)
def test_a_doubt_is_a_question_that_an_option_settles(content, question, answer, tmp_path):
    with pytest.raises(fm.InputError, match=question):
        read(tmp_path, content)
    assert fish_in(read(tmp_path, content, **answer)) == TRUE


WEIGHED = {
    "a unit in brackets": renamed(IN_KG, count="catch (kg)"),
    "a unit after the name": renamed(IN_KG, count="landings_t"),
    "a name": renamed(IN_KG, count="biomass"),
    "by haul": renamed(BY_HAUL, count="weight"),
    "a column of units": csv(IN_KG.assign(unit="kg")),
    "in each year's name": csv(TABLE.rename(columns=lambda x: x if x == "length" else f"{x} (t)")),
    "a row of units": csv(TABLE).replace("\n", "\ncm,kg,kg,kg\n", 1),
    "a row a sample": csv(ROWS.assign(Unit="tonnes")),
}


@pytest.mark.parametrize("content", WEIGHED.values(), ids=WEIGHED)
def test_weights_are_not_counts(content, tmp_path):
    with pytest.raises(fm.InputError, match=r"weights.* LB-SPR needs numbers"):
        read(tmp_path, content)


@pytest.mark.parametrize(
    ("name", "shift"),
    [
        ("length (lower bound)", -0.5),
        ("LengthMin", -0.5),
        ("length_upper", 0.5),
        ("lower", -0.5),
        ("Lower limit of length class, cm", -0.5),
        ("mid length", 0),
    ],
)
def test_the_name_of_the_lengths_says_which_point_of_a_class_they_are(name, shift, tmp_path):
    def spr(content):
        return fm.fit_lbspr(read(tmp_path, content), LIFE).estimates["spr"]

    moved = TABLE.assign(length=TABLE["length"] + shift)
    np.testing.assert_allclose(spr(renamed(moved, length=name)), spr(csv(TABLE)))


@pytest.mark.parametrize("name", ["length", "x", "fish", "Hake survey"])
@pytest.mark.parametrize("row_names", [False, True])
def test_a_lone_column_is_one_sample_of_its_own_name(name, row_names, tmp_path):
    data = read(tmp_path, csv(RAW[["2013"]].set_axis([name], axis=1), index=row_names))
    assert fish_in(data) == TRUE[:1] and data.names == (name,)


def test_the_account_names_what_was_not_used(tmp_path):
    content = "Hake\n" + csv(CAUGHT.assign(gear="trawl", Species="cod")) + "Total,,3000\nSource: us"
    said = read(tmp_path, content).description
    for part in "gear (trawl)", "Species (cod)", "1 title row", "1 footnote row", "of totals":
        assert part in said


def test_percentages_are_not_a_sample_size(tmp_path):
    data = read(tmp_path, renamed(CAUGHT, count="frequency (%)"))
    assert fm.fit_lbspr(data, LIFE).estimates["spr_low"].isna().all()
    assert fm.fit_lbspr(data, LIFE, sample_size=200).estimates["spr_low"].notna().all()


def test_fleets_and_species_are_fitted_alone_and_never_smoothed_together(tmp_path):
    fleets = read(tmp_path, csv(pd.concat([ROWS.assign(Fleet=x) for x in (1, 2)])))
    assert fleets.names[2:4] == ("2015, Fleet 1", "2013, Fleet 2")
    assert fish_in(fleets) == TRUE * 2
    assert fm.fit_lbspr(fleets, LIFE).estimates["spr_smooth"].isna().all()
    assert fish_in(read(tmp_path, csv(TWO), columns="kind=sample"))[:3] == TRUE
    with pytest.raises(fm.InputError, match="several stocks"):
        read(tmp_path, renamed(TWO, kind="Species"), columns="*=ignore")


def pooled(label):
    long = TABLE["length"] > 40
    table = pd.concat([TABLE[~long], TABLE[long].sum().to_frame().T.assign(length=label)])
    return table.astype(dict.fromkeys(TABLE.columns[1:], int))


@pytest.mark.parametrize("label", ["40.5+", "40+", "40.5 +", "+40.5", ">=40", "≥40.5", ">39.5"])
def test_a_plus_group_in_any_spelling_and_layout(label, tmp_path):
    def spr(table, **options):
        return fm.fit_lbspr(read(tmp_path, csv(table), **options), LIFE).estimates["spr"]

    table, expected = pooled(label), spr(pooled(40.5), plus_group=True)
    np.testing.assert_allclose(expected, spr(TABLE), atol=0.02)
    long = table.melt("length", var_name="year", value_name="count")
    fish = long.loc[long.index.repeat(long["count"]), ["year", "length"]]
    for each in table, long, fish, table.set_index("length").T.rename_axis("yr").reset_index():
        np.testing.assert_allclose(spr(each), expected, atol=1e-6)


@pytest.mark.parametrize(
    ("message", "content", "options"),
    [
        ("not the last class", csv(TABLE).replace("30.5,", "30.5+,"), {}),
        ("did you mean 'count'", csv(LONG), {"columns": "cont=count"}),
        ("unknown role 'counts'", csv(LONG), {"columns": "count=counts"}),
        ("should be COLUMN=VALUE", csv(LONG), {"select": "cod"}),
        ("did you mean 'cod'", csv(TWO), {"select": "kind=codd"}),
        ("not a date with a clear year", "date,length\n21-06-01,30\n21-06-02,31\n", {}),
        ("too unlike the others", csv(BY_HAUL[["haul", "length", "count"]], header=False), {}),
        ("may number the fish", csv(RAW.add_prefix("s").rename_axis("lp"), index=True), {}),
        ("different units", csv(RAW.iloc[:, :2].set_axis(["TL (cm)", "TL (mm)"], axis=1)), {}),
        (
            "row 3, column A: a blank stands where the stock should",
            "Species,length\ncod,30\n,31\nling,50\n",
            {"select": "Species=cod"},
        ),
    ],
    ids=range(10),
)
def test_slips_are_named(message, content, options, tmp_path):
    with pytest.raises(fm.InputError, match=message):
        read(tmp_path, content, **options)


@settings(max_examples=25)
@given(st.data())
def test_no_name_or_order_of_columns_loses_the_counts_in_silence(tmp_path, data):
    words = ["N", "zz", "Total", "Sum of n", "Fish number", "No per haul", "n mature", "fish", "kg"]
    name = data.draw(st.sampled_from(words))
    table = data.draw(st.sampled_from([CAUGHT, BY_HAUL.rename(columns={"haul": "Tow"})]))
    table = table[data.draw(st.permutations(list(table)))]
    try:
        found = read(tmp_path, renamed(table, count=name))
    except fm.InputError as error:
        assert repr(name) in str(error)
    else:
        assert fish_in(found) == TRUE


def test_the_command_and_the_report_take_the_same_answers(tmp_path):
    path = tmp_path / "a.csv"
    path.write_text(renamed(TWO, kind="Stock", count="Q"), encoding="utf-8")
    answers = {"select": "Stock=cod", "columns": "Q=count", **dict(list(LIFE)[:4])}
    flags = [f"--{key}={value}" for key, value in answers.items()]
    printed = CliRunner().invoke(commands, ["lbspr", str(path), *flags, "--plus-group"]).stdout
    options = [f"{key}={value}" for key, value in (answers | {"file": path}).items()]
    [job] = plan(["length_assessment"], [*options, "plus_group=true"], quick=False)
    data, fit = job.settings.fit()
    assert fish_in(data) == TRUE and np.isfinite(data.plus_groups).all()
    assert [float(x.split(",")[5]) for x in printed.splitlines()[1:]] == pytest.approx(
        fit.estimates["spr"].tolist()
    )
    each = job.settings.replace(select=None, columns={"Q": "count", "Stock": "sample"})
    assert "no advice" in each.advice(each.fit()[1].estimates)


@needs_shared
@pytest.mark.parametrize(
    ("name", "fish", "spr"),
    [
        ("counts_by_haul", 986, 0.2010),
        ("counts_one_repeat", 987, 0.2004),
        ("lower_in_brackets", 986, 0.2229),
        ("lower_in_sample_name", 986, 0.2010),
        ("date_then_length", 200, 0.2606),
        ("id_then_length", 200, 0.2606),
        ("length_then_year", 200, 0.2606),
        ("years_down", 986, 0.2010),
    ],
)
def test_simulated_files_with_known_answers(name, fish, spr):
    data = fm.read_lengths(SHARED / "faults" / "lengths" / f"{name}.csv")
    row = fm.fit_lbspr(data, LIFE.replace(linf=50.4, mk=0.97)).estimates.iloc[0]
    assert (row["n"], row["spr"]) == pytest.approx((fish, spr), abs=1e-4)


@needs_shared
def test_public_files_hold_the_fish_that_pandas_finds():
    folder = SHARED / "faults" / "real" / "lengths"

    def totals(name, **options):
        return [counts.sum() for counts in fm.read_lengths(folder / name, **options).counts]

    fish = pd.read_csv(folder / "faneca_ieo.csv")
    assert totals("faneca_ieo.csv") == fish.groupby("Year").size().tolist()
    years = pd.read_csv(folder / "iu.csv")["date"].str[-4:]
    assert totals("iu.csv") == years.value_counts().sort_index().tolist()
    for name, labels in ("GOApollock.csv", 1), ("Lengths.csv", 5):
        assert totals(name) == pd.read_csv(folder / name).iloc[:, labels:].sum(axis=1).tolist()
    with pytest.raises(fm.InputError, match=r"several stocks .* 32 more"):
        totals("ComDat_1.csv")
    stocks = pd.read_csv(folder / "ComDat_1.csv").groupby(["Stock", "Year"])["CatchNo"].sum()
    for stock in "CRPN-S", "SpinyDogfish", "Tur_BS", "Eng_BS":
        assert totals("ComDat_1.csv", select={"Stock": stock}) == pytest.approx(list(stocks[stock]))


def test_a_second_set_of_classes_is_not_dropped(tmp_path):
    sexes = [ROWS.set_index("Year").add_prefix(sex) for sex in "FM"]
    with pytest.raises(fm.InputError, match="two sets of length classes"):
        read(tmp_path, csv(pd.concat(sexes, axis=1).reset_index()))


def test_a_yield_is_a_weight(tmp_path):
    with pytest.raises(fm.InputError, match="but weights"):
        read(tmp_path, csv(TABLE.iloc[:, :2].set_axis(["length", "Yield"], axis=1)))


@pytest.mark.parametrize("name", ["Lmin", "LENMIN", "lengthlow"])
def test_a_bound_is_seen_in_a_name_of_one_word(name, tmp_path):
    assert read(tmp_path, renamed(TABLE, length=name)).lower_bounds
