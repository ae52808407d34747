"""The data-limited report: what data allow, its uploads, and its advice."""

import pandas as pd
import pytest

import fishmse as fm
from fishmse.batch import reports
from fishmse.batch.jobs import plan
from fishmse.studies import data_limited
from fishmse.studies.data_limited import EXAMPLE_RANGES, Settings
from tests.studies.conftest import example_in
from tests.support import EXAMPLES

REAL = Settings().read()


def saved(folder, name, table):
    table.to_csv(path := folder / f"{name}.csv")
    return str(path)


def test_tables_apart_are_read_as_one(tmp_path):
    files = {
        "data": saved(tmp_path, "catch", REAL.table[["catch"]].assign(landings=1)),
        "index": saved(tmp_path, "survey", REAL.table["index"].dropna().rename("CPUE")),
    }
    read = Settings(**files).read()
    pd.testing.assert_frame_equal(read.table, REAL.table.rename(columns={"index": "cpue"}))
    assert read.indices == ["cpue"] and "landings" in " ".join(read.notes)


def test_each_procedure_that_the_data_do_not_allow_says_what_it_lacks(tmp_path):
    short = REAL.table.assign(index=REAL.table["index"].loc[2019:])
    data = Settings(data=saved(tmp_path, "short", short)).read()
    drawn = fm.LifeHistoryRanges(**EXAMPLE_RANGES).draw(catch=data.catch, draws=2)
    monitoring = fm.Monitoring(indices=[fm.Index()])
    rules = {"rb": fm.Rb(), "rfb": fm.Rfb(), "islope": fm.Islope(years=10)}
    candidates = {name: fm.Procedure(data=monitoring, rule=x) for name, x in rules.items()}
    usable, lacking = data_limited.allowed(candidates, data, drawn.scenario)
    assert list(usable) == ["rb"] and lacking["rfb"] == "It needs lengths."
    assert "2015 to 2024" in lacking["islope"]


def test_mistakes_are_found_before_the_notebook_starts(tmp_path):
    own = Settings(data=saved(tmp_path, "all", REAL.table), **EXAMPLE_RANGES)
    lengths = str(EXAMPLES / "simulated_catch_lengths.csv")
    for change, message in (
        ({"linf": None}, "linf: is required"),
        ({"data": saved(tmp_path, "gap", REAL.table.drop(2001))}, "2001 has none"),
        ({"indices": ["trawl"]}, "no values of 'trawl'"),
        ({"index": own.data}, "so has data"),
        ({"data": "example", "lengths": lengths}, "is the simulated example"),
        ({"lengths": lengths, "linf": 620, "l50": 330, "sl50": 280}, "same unit"),
    ):
        with pytest.raises(fm.InputError, match=message):
            own.replace(change).check()


def test_uploads_are_shown_and_saved(tmp_path):
    panel = fm.panels.series_upload(folder=tmp_path)
    catches, _, lengths, save = panel.buttons.children
    for upload, name in (catches, "index"), (lengths, "lengths"):
        content = (EXAMPLES / f"simulated_catch_{name}.csv").read_bytes()
        file = {"name": "mine.csv", "type": "", "size": len(content), "last_modified": 0}
        upload.set_state({"value": [file | {"content": memoryview(content)}]})
    save.click()
    assert "Saved" in panel.status.value
    paths = {name: str(tmp_path / "series" / name / "mine.csv") for name in ("data", "lengths")}
    pd.testing.assert_frame_equal(Settings(**paths).read().table, REAL.table)


@pytest.mark.slow
def test_catches_alone_give_advice_that_the_saved_procedure_repeats(tmp_path):
    data = saved(tmp_path, "catch", REAL.table[["catch"]])
    options = [f"data={data}", "risk=0.3", *(f"{k}={list(x)}" for k, x in EXAMPLE_RANGES.items())]
    reports.run_reports(plan(["data_limited"], options, quick=True), tmp_path / "out")
    folder = tmp_path / "out" / "data_limited"
    terms = pd.read_csv(folder / "tables" / "advice.csv", index_col="name")["value"]
    stock = fm.examples.groundfish()
    again = fm.advise(folder / "procedure.yaml", data=data, stock=stock)
    assert (again.year, again.advice) == pytest.approx((2026, terms["advice"]))
    assert len(pd.read_csv(folder / "tables" / "lacking.csv")) == 11
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert page.index("a year for 2026") < page.index("Each unknown is drawn")


@pytest.mark.slow
def test_the_notebooks_example_of_a_users_rule_is_tuned_and_advises(notebook):
    edits = (
        (
            "first = scenario.first_managed",
            f"{example_in('data_limited')}first = scenario.first_managed",
        ),
        ('"rfb": {"rule.mul', '"Mine": {"rule.share": (0.2, 1.2)}, "rfb": {"rule.mul'),
        ("real.allowed(candidates,", "real.allowed({'Mine': candidates['Mine']},"),
    )
    found = notebook("data_limited", *edits, **Settings.QUICK, risk=0.2)
    findings, share = found["findings"], found["searches"]["Mine"].values["rule.share"]
    assert (findings.chosen, findings.advice.advice) == ("Mine, tuned", pytest.approx(900 * share))
    assert found["ranges"] == fm.LifeHistoryRanges(**Settings().unknowns(), unit=REAL.unit)
