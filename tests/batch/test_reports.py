import hashlib
import json
import os
import re

import nbformat
import pandas as pd
import pytest
from playwright.sync_api import expect

import fishmse as fm
from fishmse.batch import reports
from fishmse.batch.jobs import PAPERS, REPORTS, plan, settings_of
from fishmse.common.parameters import as_data
from tests import browser
from tests.batch.test_explorer import data_in
from tests.support import ROOT, SHARED, fishmse, needs_chromium, needs_shared

CONTRACT = {
    "shelton/tables/performance": "population rule sigma_p phi_p sigma_m phi_m statistic value se",
    "shelton/tables/anova": "statistic effect p_value share_of_variance",
    "cadigan/tables/reference_points": (
        "table error_in mean_standardised quantity sigma phi mean q05 q95 se"
    ),
    "hordyk/tables/trajectories": (
        "species scenario phi1 phi2 year spr_q05 spr_median spr_q95 estimate_median"
    ),
    "mser/tables/objectives": "procedure depAtYearProb probAtDepYear",
    "decision_rules/tables/performance": "scenario procedure period statistic value se",
}


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    folder = tmp_path_factory.mktemp("reports")
    as_by_default = {name: x for name, x in os.environ.items() if name != "FISHMSE_PROGRESS"}
    done = fishmse("report", *REPORTS, "--quick", "--out", folder, env=as_by_default)
    assert done.returncode == 0, done.stderr
    assert done.stdout == "" and "cell/s" not in done.stderr
    return folder


@pytest.mark.slow
def test_every_report_has_its_files(out):
    figures = {
        "shelton": 7,
        "cadigan": 14,
        "hordyk": 6,
        "mser": 4,
        "decision_rules": 8,
        "your_stock": 7,
        "length_assessment": 3,
        "data_limited": 5,
    }
    for name, count in figures.items():
        page = (out / name / "report.html").read_text(encoding="utf-8")
        assert (
            "This is a quick run" in page
            and f"fishmse {fm.__version__}" in page
            and ">seed<" in page
        )
        assert [
            len(list((out / name / "figures").glob(f"*.{kind}"))) for kind in ("svg", "png")
        ] == [count] * 2
        nbformat.validate(nbformat.read(out / name / "report.ipynb", as_version=4))
    assert (out / "your_stock" / "summary.html").exists()
    scorecard = (out / "README.md").read_text(encoding="utf-8")
    assert all(title in scorecard for title in PAPERS.values()) and "a quick run" in scorecard
    assert sorted(path.name for path in out.iterdir()) == sorted(
        [*REPORTS, "README.md", "index.html"]
    )


@pytest.mark.parametrize("name", REPORTS)
@pytest.mark.slow
def test_a_report_opens_with_findings_and_contents_and_can_be_made_again(out, name):
    page = (out / name / "report.html").read_text(encoding="utf-8").partition('type="module"')[0]
    opening, _, rest = page.partition("<h2>Contents</h2>")
    assert re.findall("<h2.*?</h2>", opening) == ["<h2>Findings</h2>"] and "quick run" in opening
    manifest = json.loads((out / name / "report.json").read_text(encoding="utf-8"))
    assert all(f"{row['agree']} of {row['total']}" in opening for row in manifest["agreement"])
    links = re.findall('<a href="#(.*?)">(.*?)</a>', rest)
    assert links == re.findall('<h2 id="(.*?)">(.*?)</h2>', rest) and len(links) > 2
    assert not re.findall(r"<th [^>]*>([a-z]+[_.]\w+)<", page)
    (again,) = plan([str(out / name / "report.yaml")], [], quick=False)
    assert (again.report, as_data(again.settings)) == (name, manifest["parameters"])


@pytest.mark.slow
def test_your_stock_records_its_files_and_has_an_explorer_with_its_past(out):
    page = (out / "your_stock" / "report.html").read_text(encoding="utf-8")
    for name in ("stock.yaml", "simulated_schedules.csv", "simulated_series.csv"):
        content = (ROOT / "params" / "examples" / name).read_bytes()
        assert hashlib.sha256(content).hexdigest() in page
    data = data_in(out / "your_stock")
    verdicts = pd.read_csv(out / "your_stock" / "tables" / "satisficing.csv")
    shown = [verdict[0] for cell in data["cells"].values() for verdict in cell["verdicts"]]
    assert shown == list(verdicts["verdict"]) and 'href="explorer.html"' in page
    last_assessed, _ = data["scenarios"][0]["quantities"]["ssb"]["past"][-1]
    assert data["cells"]["0,0"]["futures"]["years"][0] == last_assessed + 1


@pytest.mark.slow
def test_tables_keep_their_contract(out):
    for name, columns in CONTRACT.items():
        assert set(columns.split()) <= set(pd.read_csv(out / f"{name}.csv")), name
    procedures = " ".join(
        pd.read_csv(out / "decision_rules/tables/performance.csv")["procedure"].unique()
    )
    assert all(
        name in procedures
        for name in ("provisional", "New Zealand", "Froese", "index", "acceptable risk", "tuned")
    )


@needs_chromium
@pytest.mark.slow
def test_reports_work_offline_with_their_code_hidden(out):
    with browser.browser() as opened:
        for name in REPORTS:
            page, problems = browser.watched_page(opened, "file:")
            page.goto((out / name / "report.html").as_uri())
            assert page.locator("math").count() or name == "your_stock"
            expect(page.locator(".code").first).to_be_hidden()
            page.get_by_label("Show the code").check()
            expect(page.locator(".code").first).to_be_visible()
            page.locator("figure").first.scroll_into_view_if_needed()
            expect(page.locator("figure svg").first).to_be_visible()
            if name == "shelton":
                expect(page.locator("details table").first).to_be_hidden()
                page.evaluate("dispatchEvent(new Event('beforeprint'))")
                expect(page.locator("details table").first).to_be_visible()
            assert problems == []


@pytest.mark.slow
def test_a_sweep_gives_a_report_a_value_and_an_index(tmp_path):
    done = fishmse("report", "mser", "-p", "gain=0.4,0.8", "-p", "replicates=20", "--out", tmp_path)
    assert done.returncode == 0, done.stderr
    same, other = (
        (tmp_path / f"mser_gain={gain}" / "report.html").read_text(encoding="utf-8")
        for gain in (0.4, 0.8)
    )
    assert "Agreement with the paper" in same
    assert (
        "Agreement with the paper" not in other
        and "left out, because these settings differ" in other
    )
    index = (tmp_path / "index.html").read_text(encoding="utf-8")
    assert "mser_gain%3D0.8/report.html" in index and "MP2: chance of depletion" in index


@pytest.mark.parametrize(
    "change",
    [
        {"report": "shelton", "lam": 0.7, "lower": 0.0, "lag": 1, "population": "C"},
        {"report": "cadigan", "curve": "hockey_stick", "years": 60, "replicates": 16},
        {
            "report": "hordyk",
            "spr_target": 0.5,
            "replicates": 2,
            "cubic_phi1": [0.2],
            "linear_phi2": [0.1],
        },
    ],
    ids=lambda change: change["report"],
)
@pytest.mark.slow
def test_other_parameters_leave_the_comparison_out(change, tmp_path):
    (tmp_path / "mine.yaml").write_text(json.dumps({"replicates": 20} | change))
    reports.run_reports(plan([str(tmp_path / "mine.yaml")], [], quick=False), tmp_path)
    folder = tmp_path / change["report"]
    assert "left out, because" in (folder / "report.html").read_text(encoding="utf-8")
    assert not (folder / "tables" / "agreement.csv").exists()


@needs_shared
@pytest.mark.slow
def test_both_real_stocks_go_from_their_files_to_a_report(tmp_path):
    selectivity = {
        "nscod": [0.25, 0.75, 1, 1, 0.95, 0.95],
        "nsher": [0.1, 0.1, 0.35, 0.6, 0.8, 1, 1, 1, 1],
    }
    for name, values in selectivity.items():
        folder = SHARED / "stocks" / name
        units = {"weight": "kg", "numbers": "thousands", "biomass": "t"}
        stock = {
            "schedules": str(folder),
            "series": str(folder / "ices_assessment_summary.csv"),
            "units": units,
            "selectivity": values,
        }
        (tmp_path / f"{name}.yaml").write_text(json.dumps({"report": "your_stock", "stock": stock}))
    done = fishmse("report", "nscod.yaml", "nsher.yaml", "--quick", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    for name in selectivity:
        table = pd.read_csv(tmp_path / "reports" / name / "tables" / "performance.csv")
        assert table["scenario"].nunique() == 5 and table["value"].notna().all()
        assert "SSB in 2021 is " in (tmp_path / "reports" / name / "summary.html").read_text(
            encoding="utf-8"
        )


@pytest.mark.slow
def test_a_failed_report_leaves_the_previous_one_whole(out, monkeypatch):
    def contents():
        return {path: path.read_bytes() for path in out.rglob("*") if path.is_file()}

    before, notebook = contents(), reports._notebook("length_assessment")
    notebook.cells.append(nbformat.v4.new_code_cell("1 / 0"))
    monkeypatch.setattr(reports, "_notebook", lambda name: notebook)
    with pytest.raises(reports.ReportError, match="ZeroDivisionError"):
        reports.run_reports(plan(["length_assessment"], ["spr_target=0.6"], quick=False), out)
    assert contents() == before


@pytest.mark.slow
def test_a_users_own_files_are_not_replaced(tmp_path, out):
    (tmp_path / "shelton").mkdir()
    (tmp_path / "shelton" / "thesis.txt").write_text("mine")
    with pytest.raises(fm.InputError, match="is not a report"):
        reports.run_reports(plan(["shelton"], [], quick=True), tmp_path)
    (tmp_path / "shelton" / "report.json").write_bytes(
        (out / "shelton" / "report.json").read_bytes()
    )
    (tmp_path / "README.md").write_text("mine")
    reports.write_index(tmp_path)
    assert (tmp_path / "README.md").read_text() == "mine"


@pytest.mark.parametrize("name", REPORTS)
def test_notebook_yaml_and_model_have_the_same_defaults(name):
    cells = nbformat.read(ROOT / "notebooks" / f"{name}.ipynb", as_version=4).cells
    (source,) = (cell.source for cell in cells if "parameters" in cell.metadata.get("tags", ()))
    variables = {}
    exec(source, {}, variables)
    assert variables == as_data(settings_of(name)()) | {"out": None, "quick": False}
    assert as_data(plan([name], [], quick=False)[0].settings) == as_data(settings_of(name)())


def test_sweeps_in_yaml_and_the_order_of_precedence(tmp_path):
    (tmp_path / "a.yaml").write_text(
        "report: shelton\nreplicates: 500\nseed: 3\nsweep:\n  lam: [0.6, 8e-1]\n"
    )
    jobs = plan([str(tmp_path / "a.yaml")], ["seed=4"], quick=True)
    assert [
        (job.folder, job.settings.lam, job.settings.seed, job.settings.replicates) for job in jobs
    ] == [("shelton_lam=0.6", 0.6, 4, 100), ("shelton_lam=0.8", 0.8, 4, 100)]


@pytest.mark.parametrize(
    ("sources", "options", "message"),
    [
        (["sheltn"], [], "did you mean 'shelton'"),
        (["shelton"], ["lamda=1"], "did you mean 'lam'"),
        (["shelton"], ["lam"], "KEY=VALUE"),
        (["shelton"], ["lam=0.5,-1"], "lam: should be greater"),
        (["shelton"], ["lam=0,5"], "one number or two"),
        (["shelton"], ["lam=0.5,0.5"], "both be written"),
        (["shelton"], ["lower=0.9"], "must be below upper"),
        (["shelton"], ["replicates=5000000"], "GB of memory"),
        (["cadigan"], ["replicates=5000000"], "fit in memory"),
        (["missing.yaml"], [], "missing.yaml: cannot be read"),
        (["your_stock"], ["stock=nowhere.yaml"], "nowhere.yaml: cannot be read"),
        (
            ["your_stock"],
            ["objectives=[{above: 1, probability: 0.5, period: [1, 99]}]"],
            "period: 1 to 99",
        ),
        (["length_assessment"], ["file=mine.csv"], "linf: is required"),
    ],
)
def test_mistakes_are_found_before_any_notebook_starts(sources, options, message):
    with pytest.raises(fm.InputError, match=message):
        plan(sources, options, quick=False)
