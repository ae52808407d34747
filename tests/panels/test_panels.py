"""The panels' logic, without a browser. test_browser.py drives them in JupyterLab."""

import json
import threading

import ipywidgets as widgets
import pytest

import fishmse as fm
from fishmse.batch.jobs import plan
from fishmse.io.par import MserParameters
from fishmse.panels.live import Frame, Live
from fishmse.panels.workbench import GROUPS


def html_of(live):
    assert live.wait()
    assert not live.view.stale, live.message.value
    return json.loads(live.view.frame)["html"]


def find(widget, kind, description=None):
    if isinstance(widget, kind) and description in (None, widget.description):
        return widget
    return next(
        filter(None, (find(child, kind, description) for child in getattr(widget, "children", ()))),
        None,
    )


def click(widget, label):
    find(widget, widgets.Button, label).click()


def test_rapid_changes_neither_queue_nor_show_a_stale_result():
    state, drawn, shown = {"value": 0}, [], []
    started, release = threading.Event(), threading.Event()

    def draw():
        value = state["value"]
        drawn.append(value)
        started.set()
        release.wait()
        yield Frame(None, str(value))

    live = Live(draw)
    live.view.observe(lambda change: shown.append(json.loads(change["new"])["html"]), "frame")
    live.refresh()
    started.wait()
    for state["value"] in range(1, 51):
        live.refresh()
    assert live.view.stale
    release.set()
    assert html_of(live) == "50"
    assert (drawn, shown) == ([0, 50], ["50"])


def test_a_bad_setting_is_shown_and_marks_the_chart_stale():
    panel = fm.panels.shelton(replicates=20)
    panel.form.controls["lower"].value = 0.9
    panel.live.wait()
    assert "must be below upper" in panel.live.message.value and panel.live.view.stale
    panel.form.controls["upper"].value = 1.2
    assert "The baseline has lower 0.4, upper 0.8" in html_of(panel.live)
    assert panel.live.message.value == ""


def test_the_shelton_panels_yaml_is_a_report(tmp_path):
    panel = fm.panels.shelton(replicates=20)
    panel.form.controls["lam"].value = 0.65
    panel.form.controls["population"].value = "C"
    click(panel, "Pin as baseline")
    assert "These settings are the baseline" in html_of(panel.live)
    click(panel, "Settings as YAML")
    (tmp_path / "mine.yaml").write_text(find(panel, widgets.Textarea).value)
    (job,) = plan([str(tmp_path / "mine.yaml")], [], quick=False)
    assert dict(job.settings) == dict(panel.form.value) and job.settings.lam == 0.65


def test_the_hordyk_panel_shows_a_few_replicates_and_then_more():
    panel, frames = fm.panels.hordyk(), []
    panel.live.wait()
    panel.live.view.observe(
        lambda change: frames.append(json.loads(change["new"])["html"]), "frame"
    )
    panel.form.controls["linf_error"].value = 0.9
    panel.live.wait()
    assert ["of 480 fits" in frames[0], "of 6,000 fits" in frames[1]] == [True, True]


def test_the_workbench_has_every_field():
    assert sorted(" ".join(GROUPS.values()).split()) == sorted(MserParameters.model_fields)


def test_the_workbench_asks_before_it_overwrites_and_keeps_a_backup(tmp_path):
    bench = fm.panels.mser(folder=tmp_path)
    fields, tracker = bench.simulate.form.controls, bench.tracker
    for count, answer, kept in (3, None, 3), (4, "Cancel", 3), (5, "Overwrite", 5):
        fields["nReps"].value = str(count)
        click(bench, "Run")
        if answer:
            assert "Overwrite it?" in bench.simulate.status.value
            click(bench, answer)
        assert tracker.read()[0]["S1", "MP1"].sizes["replicate"] == kept

    bench.simulate.path.value = str(tmp_path / "a.par")
    click(bench, "Save")
    fields["M"].value = "0,2"
    bench.simulate.live.wait()
    assert "M: should be a valid number" in bench.simulate.live.message.value
    click(bench, "Load")
    assert "30.49" in html_of(bench.simulate.live)

    for _, plot in bench.compare.plot.options:
        bench.compare.plot.value = plot
        assert "medAvgDep" in html_of(bench.compare.live)
    click(bench, "Export trajectories")
    assert (tmp_path / "S1-MP1.csv").read_text().startswith("iRep,t,Bt")
    click(bench, "Start afresh")
    assert "nothing yet" in bench.simulate.listing.value
    assert len(list(tmp_path.glob("backup-*/*.nc"))) == 1


@pytest.mark.parametrize(
    ("tac", "message"), [("-1", "zero or more"), ("lots", "not a number"), ("", "zero or more")]
)
def test_the_game_refuses_a_bad_tac(tac, message):
    panel = fm.panels.game()
    find(panel, widgets.Text, "This year's TAC (kt)").value = tac
    click(panel, "Fish this year")
    assert message in panel.status.value
    assert "Year 1 of 20" in html_of(panel.live)
