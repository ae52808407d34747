"""Cases worked by ICES's cat3advice, PlanBsmooth and DLMtool, each through `fishmse advise`."""

import io

import numpy as np
import pandas as pd
import pytest
import yaml
from click.testing import CliRunner

import fishmse as fm
from fishmse.batch.cli import commands
from tests.support import SHARED, fishmse, needs_shared

pytestmark = needs_shared
FOLDER = SHARED / "advice" / "data_limited"
TERMS = ("r", "f", "index", "harvest_rate", "i_trigger", "b", "m", "uncapped", "advice", "landings")
LENGTHS = str(FOLDER / "plaice_lengths.csv")


def read(name):
    return pd.read_csv(FOLDER / f"{name}.csv")


def written(folder, table, rule, **more):
    table.to_csv(folder / "data.csv", index=False)
    content = {"procedure": {"rule": rule}, "data": "data.csv"} | more
    (folder / "advice.yaml").write_text(yaml.safe_dump(content), encoding="utf-8")
    return folder / "advice.yaml"


def terms_in(text):
    terms = pd.read_csv(io.StringIO(text), index_col="name")["value"]
    assert terms.index[-1] == "advice" and terms.index.is_unique
    return terms


def advised(folder, table, rule, **more):
    path = written(folder, table, rule, **more)
    return terms_in(
        CliRunner().invoke(commands, ["advise", str(path)], catch_exceptions=False).stdout
    )


def plaice(last_year, advice):
    table = read("plaice_catch_advice").merge(read("plaice_index"), how="left")
    table = table[table["year"] <= last_year]
    return pd.concat([table, pd.DataFrame({"year": [last_year + 1], "advice": [advice]})])


@pytest.mark.slow
def test_the_real_advice_for_plaice_and_its_sheet(tmp_path):
    table = read("plaice_catch_advice").merge(read("plaice_index"), how="left")
    more = {"lengths": LENGTHS, "stock": {"linf": 585, "k": 0.1}, "name": "<b>Plaice</b>"}
    path = written(tmp_path, table, "rfb", **more)
    done = fishmse("advise", path, "--out", tmp_path / "out")
    terms = terms_in(done.stdout)
    assert (terms["year"], terms["m"], round(terms["advice"])) == (2023, 0.95, 1219)
    sheet = (tmp_path / "out" / "advice.html").read_text(encoding="utf-8")
    assert "Advice for 2023 to 2024: a catch of 1,219" in sheet
    assert "&lt;b&gt;Plaice" in sheet and "<b>" not in sheet and "image/svg" in sheet


@pytest.mark.slow
def test_rfb_rb_and_chr(tmp_path):
    cases = read("cases_rfb_rb_chr").iloc[:-1].to_dict("records")
    lengths = pd.read_csv(LENGTHS)
    for case in cases:
        rule, last = {"kind": case["rule"]}, case["last_index_year"]
        if case["rule"] != "rb":
            rule |= {"l_ref": case["l_ref"], "lc": 260} | (
                {"k": 0.1} if case["rule"] == "rfb" else {}
            )
        rule |= {"i_trigger": 1.5} if "trigger" in case["case"] else {}
        rule |= {"multiplier": 1} if "m1" in case["case"] else {}
        lengths[lengths["year"] <= last].to_csv(tmp_path / "lengths.csv", index=False)
        table = plaice(last, case["previous_advice"])
        terms = advised(tmp_path, table, rule, lengths="lengths.csv", discard_rate=0.27)
        case["index"] = case["index_for_b"]
        for name in TERMS:
            if not np.isnan(case[name]):
                assert terms[name] == pytest.approx(case[name], rel=1e-9), (case["case"], name)
    assert len(cases) == 18


def test_the_reference_length_and_mean_lengths():
    rule = fm.Rfb(lc=264, linf=585)
    indicators = read("plaice_length_indicators").set_index("year")
    table = plaice(2021, 1742)
    found = fm.advise(fm.Procedure(rule=rule), data=table.join(indicators["mean_length"], "year"))
    assert found.terms.set_index("name")["value"]["l_ref"] == pytest.approx(344.25)
    found = fm.advise(fm.Procedure(rule=fm.Rfb(linf=585)), data=table, lengths=LENGTHS)
    assert found.data["mean_length"].dropna().tolist() == pytest.approx(
        indicators["mean_length"].tolist(), rel=1e-12
    )


def test_the_benchmarks_chr_with_discards_that_survive(tmp_path):
    case = read("cases_rfb_rb_chr").iloc[-1]
    rule = {"kind": "chr", "reference_years": [2003, 2023], "multiplier": 0.66}
    rule |= {"trigger_factor": 3.7, "index_years": 2}
    discards = {"discard_rate": float(case["discard_percent"]) / 100, "discard_survival": 0.5}
    table = read("plaice_benchmark_2024").eval("catch = landings + discards")  # unrounded
    terms = advised(tmp_path, table, rule, **discards)
    terms["harvest_rate"] *= 0.66
    assert terms["last_advice"] == case["previous_advice"]
    for name in ["index", "harvest_rate", "i_trigger", "b", "uncapped", "advice", "landings"]:
        assert terms[name] == pytest.approx(case[name], rel=1e-8), name


@pytest.mark.slow
def test_two_over_three(tmp_path):
    for case in read("cases_two_over_three").itertuples():
        rule = {"kind": "two_over_three", "buffer": 0.2 * case.buffer}
        terms = advised(tmp_path, plaice(case.last_index_year, case.previous_advice), rule)
        assert terms[["r", "multiplier", "advice"]].tolist() == pytest.approx(
            [case.ratio, case.multiplier, case.advice], rel=1e-9
        )


def test_ismooth(tmp_path):
    for case in read("cases_ismooth").itertuples():
        table = read(f"{case.series}_index").query(f"year <= {case.terminal_year}").assign(catch=50)
        terms = advised(tmp_path, table, "ismooth")
        assert terms[["smooth_1", "smooth_2", "smooth_3", "advice"]].tolist() == pytest.approx(
            [case.smooth_1, case.smooth_2, case.smooth_3, 50 * case.multiplier], rel=1e-9
        )
        exact = advised(tmp_path, table, {"kind": "ismooth", "exact": True})["multiplier"]
        assert exact == pytest.approx(case.multiplier_direct_loess, rel=1e-9)


def variants(kind, **settings):
    return [
        {"kind": kind, **dict(zip(settings, x, strict=True))}
        for x in zip(*settings.values(), strict=True)
    ]


DLM = {
    "Islope": variants("islope", gain=[0.4, 0.4, 0.4, 0.2], reduction=[0.2, 0.3, 0.4, 0.4]),
    "Itarget": variants("itarget", target=[1.5, 2, 2.5, 2.5], reduction=[0, 0, 0, 0.3]),
    "Ltarget": variants("ltarget", target=[1.05, 1.1, 1.15, 1.15], reduction=[0, 0, 0, 0.2]),
    "LstepCC": variants("lstep", reduction=[0, 0.1, 0.2, 0.3]),
}


@pytest.mark.slow
def test_dlmtools_rules(tmp_path):
    series, cases = read("dlm_series"), read("cases_dlm")
    for case in cases.itertuples():
        rule = "gb_slope"
        if case.procedure != "GB_slope":
            rule = DLM[case.procedure[:-1]][int(case.procedure[-1]) - 1]
            rule = rule | {"reference_year": case.last_historical_year}
        table = series[(series["series"] == case.series) & (series["year"] <= case.last_year)]
        table = table.assign(
            advice=np.where(table["year"] == case.last_year, case.previous_tac, np.nan)
        )
        assert advised(tmp_path, table, rule)["advice"] == pytest.approx(case.tac, rel=1e-9), case
    assert len(cases) > 200


@pytest.mark.slow
def test_dcac(tmp_path):
    for case in read("cases_dcac").itertuples():
        catch = np.full(case.years_in_series, case.average_catch * case.t / case.years_in_series)
        table = pd.DataFrame({"year": 1900 + np.arange(len(catch)), "catch": catch})
        rule = {"kind": "dcac", "depletion": case.depletion, "natural_mortality": case.m}
        rule |= {"fm": case.fmsy_over_m, "peak": case.bmsy_over_b0}
        assert advised(tmp_path, table, rule)["advice"] == pytest.approx(
            case.dcac_at_means, rel=1e-5
        )
        rule |= {"depletion_cv": case.cv_depletion, "natural_mortality_cv": case.cv_m}
        rule |= {"fm_cv": case.cv_fmsy_over_m, "peak_cv": case.cv_bmsy_over_b0}
        for percentile, theirs in {5: case.q05, 50: case.q50, 95: case.q95}.items():
            ours = advised(tmp_path, table, rule | {"percentile": percentile})["advice"]
            # Their 100,000 draws leave an error of about 0.25% in the tails.
            assert ours == pytest.approx(theirs, rel=0.01)
