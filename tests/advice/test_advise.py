"""`advise` against the closed loop, and on data that cannot give advice."""

import numpy as np
import pandas as pd
import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

import fishmse as fm
from fishmse.io.procedure_files import read_procedure
from fishmse.management.manager import Manager
from fishmse.management.procedure import RULES

STOCK = fm.examples.groundfish().replace(
    lengths=fm.Lengths(linf=100, k=0.15, l50=45, l95=60, sl50=40, sl95=55)
)
SCENARIO = fm.Scenario(
    stock=STOCK, depletion=0.3, history=18, first_year=2020, recruitment=fm.Noise(sigma=0.5)
)
LENGTHS = fm.LengthSample(bin_width=4, fish=300)
INDICES = [
    fm.Index(name="autumn", cv=0.2, timing=0.8, missing=[2016], catchability=0.01),
    fm.Index(name="cpue", cv=0.1, lag=2, hyperstability=0.7),
]
MONITORED = {"data": fm.Monitoring(indices=INDICES, lengths=LENGTHS, catch_cv=0.1), "lag": 1}
SURVEYED = {"data": fm.Survey(cv=0.2), "max_change": 0.3}
ASSESSED = {"data": fm.Survey(cv=0.2, fish_aged=200), "estimator": "catch_at_age"}
SETTINGS = {rule.kind: MONITORED if hasattr(rule, "needs") else SURVEYED for rule in RULES} | {
    "hockey_stick": SURVEYED | {"estimator": "kalman", "smoothing": 0.3, "lag": 1, "interval": 2},
    "provisional": {"data": fm.Survey(cv=0.2, every=2), "tac_from": "ssb"},
    "ices": {"data": fm.ShortCut(cv=0.2, age_sigma=0.1), "lag": 2, "max_change": 0.3},
    "acceptable_risk": ASSESSED,
    "spr_effort": {"data": LENGTHS, "estimator": "lbspr"},
    "catch_percentile": {
        "data": fm.Monitoring(indices=INDICES),
        "estimator": fm.SurplusProduction(
            r_prior=(0.15, 0.4), k_prior=(80, 200), initial_depletion=(0.25, 0.4)
        ),
    },
}
SLOW = ("acceptable_risk", "spr_effort", "catch_percentile")
TABLE = pd.DataFrame(
    {
        "year": range(2010, 2022),
        "catch": np.linspace(90, 112, 12),
        "index": [3, 4, 2, 3, 5, 4, 3, 2, 3, 4, 5, 4.0],
    }
)


@pytest.mark.parametrize(
    "kind", [pytest.param(x, marks=[pytest.mark.slow] * (x in SLOW)) for x in SETTINGS]
)
def test_one_replicates_data_give_the_tac_that_the_loop_set(kind, monkeypatch):
    rule = fm.Ices(trigger=40, limit=25) if kind == "ices" else kind
    procedure, shown, decide = fm.Procedure(rule=rule, **SETTINGS[kind]), {}, Manager._decide

    def watched(self, year, seen):
        shown[year] = seen
        return decide(self, year, seen)

    with monkeypatch.context() as patch:
        patch.setattr(Manager, "_decide", watched)
        run = fm.simulate(SCENARIO, procedure, years=5, replicates=1).isel(replicate=0)
    assert not np.any(run.get("failed", False))
    columns = {"catch": run.get("reported_catch", run["catch"]), "index": run["index"]}
    columns |= {"cpue": run["index_2"]} if "index_2" in run else {}
    tac = run["f_advice" if procedure.gives == "effort" else "tac"].to_series()
    table = pd.DataFrame({name: x.to_series() for name, x in columns.items()})
    for year in (2024,) if kind == "ices" else (2020, 2024):
        seen, more = shown[year], {}
        if (samples := seen.length_samples) is not None:
            counts = dict(zip(samples.years, samples.values[..., 0], strict=True))
            more["lengths"] = fm.LengthData.from_counts(samples.classes, counts)
        elif seen.lengths is not None:
            counts = {x - 1: each.lengths[0] for x, each in shown.items()}
            more["lengths"] = fm.LengthData.from_counts(seen.edges[1:] - 2, counts)
        if seen.ages is not None:
            ages = pd.DataFrame(seen.ages[..., 0], table.index[: len(seen.ages)], STOCK.ages)
            more["ages"] = ages
        elif seen.numbers is not None:
            more["numbers"] = seen.numbers[:, 0]
        data = table.assign(advice=tac.loc[: year - 1])
        if procedure.forecast_in_use:
            data["recruits"] = pd.Series(np.ravel(seen.recruits), table.index[: len(seen.recruits)])
            more["last_f"] = seen.last_f[0]
        # What stands in for the advice before the first: the F, or the catch without its error.
        if procedure.gives == "effort":
            data.loc[2019, "advice"] = run["f"].sel(year=2019).item()
        elif "reported_catch" in run and kind not in ("islope", "lstep"):
            data.loc[2019, "advice"] = run["catch"].sel(year=2019).item()
        found = fm.advise(procedure, data=data, stock=STOCK, year=year, since=2020, **more)
        assert found.advice == pytest.approx(tac[year], rel=1e-9)


def test_the_year_is_found_from_the_table_and_nothing_is_dropped_in_silence():
    late = fm.Procedure(rule=fm.Rb(), data=fm.Monitoring(indices=[fm.Index()]), lag=1)
    found = fm.advise(late, data=TABLE.assign(effort=1))
    assert found.year == 2023 and "column effort" in found.notes[0]
    earlier = fm.advise(late, data=TABLE.assign(advice=100))
    assert earlier.year == 2022 and "index of 2021 is not used" in earlier.cautions[0]


def test_a_status_rule_says_what_it_assumes_of_the_ages():
    points = fm.reference_points(STOCK)
    data = TABLE.assign(index=points.ssb_msy)
    found = fm.advise(fm.Procedure(rule="hockey_stick"), data=data, stock=STOCK)
    assert found.advice == pytest.approx(points.msy, rel=1e-6)
    assert "equilibrium" in found.cautions[0]


def with_value(column, years, value):
    return TABLE.assign(
        **{column: TABLE[column].astype(object).mask(TABLE["year"].isin(years), value)}
    )


@pytest.mark.parametrize(
    ("rule", "data", "message"),
    [
        ("rb", TABLE[-4:], "index for 2017 to 2021, and there is one only for 2018 to 2021"),
        ("rb", with_value("index", [2021], None), "needs the index for 2021"),
        ("rb", with_value("index", [2017, 2018, 2019], None), "index for 2017 to 2019"),
        ("rb", with_value("index", [2017, 2018, 2019], 0), "divide by, and it is 0 in 2017"),
        ("rb", with_value("index", [2012], 0), "i_trigger from its lowest, and it is 0 in 2012"),
        ("rb", with_value("index", [2015], -9), "year 2015: .* is negative"),
        ("rb", with_value("index", [2015], "3 or 4"), "year 2015: .* is not a number"),
        ("rb", with_value("year", [2015], 2014), "'2014' is a year that is listed twice"),
        ("rb", TABLE[["year", "index"]], "needs an earlier advice, or else a catch"),
        ("index_trend", TABLE[["year", "index"]], "needs an earlier advice, or else a catch"),
        ("index_trend", TABLE[-3:], "index for 2017 to 2021"),
        ("index_trend", with_value("index", [2020], 0), "logarithm, and it is 0 in 2020"),
        ("rb", TABLE[["year", "catch"]], "needs the index"),
        ("index_level", TABLE[["year", "catch"]], "needs the index"),
        ("rb", TABLE.assign(stock=["cod", "ling"] * 6), "rows differ in stock"),
        ("rb", TABLE.assign(**{"Index (kg/h)": 1}), "could be the index"),
        ("islope", with_value("index", [2019], 0), "logarithm, and it is 0 in 2019"),
        ("itarget", with_value("catch", [2018], None), "catch for every year .* 2018 has none"),
        ("gb_slope", with_value("catch", [2020, 2021], None), "needs the catch for 2020"),
        ("ismooth", TABLE[-4:], "at least 5 years .* 2018 to 2021 has 4"),
        ("rfb", TABLE, "needs lengths"),
        ("rfb", TABLE.assign(mean_length=30), "needs l_ref, or else linf"),
        (fm.Rfb(l_ref=300), TABLE.assign(mean_length=30), "in one unit"),
        (fm.Chr(l_ref=40), TABLE.assign(mean_length=30), "reaches l_ref.* 2010 to 2021"),
        (fm.ConstantF(f=0.1), TABLE[["year", "catch"]], "needs the index, in 2022 or before"),
        (fm.Ices(trigger=30), TABLE, "stock: is required"),
        ("dcac", TABLE, "needs a `stock`"),
        ("hockey_stick", TABLE, "needs a `stock`, for its ssb_msy"),
        (
            "rb",
            TABLE.rename(columns={"catch": "Catch (t)"}).assign(**{"Advice (kg)": 1}),
            "different units",
        ),
    ],
)
def test_data_that_fall_short_are_named(rule, data, message):
    with pytest.raises(fm.InputError, match=message):
        fm.advise(fm.Procedure(rule=rule), data=data)


def test_a_failed_fit_gives_no_advice():
    @fm.one_at_a_time
    def program(seen, stock, memory):
        raise RuntimeError("no Hessian")

    procedure = fm.Procedure(rule="hockey_stick", estimator=program, tac_from="ssb")
    with pytest.raises(fm.InputError, match=r"no advice for 2022: .* fit failed.*no Hessian"):
        fm.advise(procedure, data=TABLE, stock=STOCK)


@settings(max_examples=15, deadline=None, derandomize=True)
@given(
    kind=st.sampled_from(["rb", "two_over_three", "ismooth", "islope", "itarget", "gb_slope"]),
    index=st.lists(st.floats(1, 3), min_size=12, max_size=12),
    of_catch=st.floats(1e-3, 1e3),
    of_index=st.floats(1e-3, 1e3),
)
def test_advice_is_in_the_unit_of_the_catch_whatever_the_index_and_order(
    kind, index, of_catch, of_index
):
    table, procedure = TABLE.assign(index=index), fm.Procedure(rule=kind)
    scaled = (table * [1, of_catch, of_index])[::-1]
    assert fm.advise(procedure, data=scaled).advice == pytest.approx(
        of_catch * fm.advise(procedure, data=table).advice
    )


def test_a_saved_procedure_is_the_same_and_advises_from_a_spreadsheets_csv(tmp_path):
    later = fm.Survey(cv=0.2, replaced_by=fm.Survey(start=5, every=2))
    for settings_ in (*SETTINGS.values(), {"data": later, "implementation": fm.Noise(sigma=0.1)}):
        procedure = fm.Procedure(rule=fm.Rb(max_rise=None), **settings_)
        fm.save_procedure(procedure, tmp_path / "tuned.yaml")
        assert read_procedure(tmp_path / "tuned.yaml") == procedure
    with pytest.raises(fm.InputError, match="cannot be saved"):
        fm.save_procedure(fm.Procedure(rule=lambda evidence: 0.1), tmp_path / "own.yaml")

    tuned = fm.Procedure(rule=fm.Rb(), max_tac=80).replace({"rule.multiplier": 0.83})
    fm.save_procedure(tuned, tmp_path / "tuned.yaml")
    text = TABLE.set_axis(["År", "Catch (t)", "INDEX"], axis=1).to_csv(
        sep=";", decimal=",", index=False
    )
    (tmp_path / "data.csv").write_text(f"Simulated data;;\n\n{text}", encoding="utf-16")
    content = {"procedure": "tuned.yaml", "data": {"file": "data.csv", "columns": {"år": "year"}}}
    (tmp_path / "advice.yaml").write_text(yaml.safe_dump(content), encoding="utf-8")
    found = fm.advise(tmp_path / "advice.yaml")
    assert found.summary == "Advice for 2022 to 2023: a catch of 80 t a year"
    assert found.terms["value"].iloc[-2] == pytest.approx(112 * 1.2)


def test_exceptional_circumstances(tmp_path):
    procedure = fm.Procedure(rule="islope", data=fm.Survey(cv=0.2))
    result = fm.simulate(SCENARIO, procedure, years=4, replicates=100)
    fm.save(result, tmp_path / "run.nc")
    usual = result[["catch", "index"]].median("replicate").to_dataframe().loc[:2022]
    found = fm.advise(procedure, data=usual, evaluation=tmp_path / "run.nc")
    assert len(found.circumstances) == 6 and found.circumstances["inside"].all()
    assert not found.cautions

    usual.loc[2022, "index"] /= 4
    found = fm.advise(procedure.replace({"rule.gain": 1}), data=usual, evaluation=[result])
    assert found.circumstances.query("not inside")[["series", "year"]].values.tolist() == [
        ["index", 2022]
    ]
    assert "the index of 2022" in found.cautions[0] and "rule.gain" in found.cautions[1]
    assert found.terms.set_index("name")["value"]["exceptional_circumstances"] == 1
    assert fm.charts.advice(found).to_dict()["concat"]
    with pytest.raises(fm.InputError, match="manages 2020 to 2023, and the data, of 2002 to 2019"):
        fm.advise(procedure, data=usual.loc[:2019], evaluation=result)


def test_old_data_and_advice_in_another_unit_get_a_caution():
    procedure = fm.Procedure(rule=fm.Rb(i_trigger=1))
    assert not fm.advise(procedure, data=TABLE.assign(advice=100)).cautions
    assert "ends in 2021" in fm.advise(procedure, data=TABLE, year=2028).cautions[0]
    assert "one unit?" in fm.advise(procedure, data=TABLE.assign(advice=0.1)).cautions[0]
