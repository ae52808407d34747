import datetime

import ipywidgets as widgets

import fishmse as fm
from tests.io.test_length_roles import TWO, renamed
from tests.panels.test_panels import find, html_of


def test_a_question_about_an_upload_is_answered_in_the_panel_and_not_for_the_next_file():
    panel = fm.panels.length_assessment()

    def upload(name):
        content = memoryview(renamed(TWO, kind="Stock").encode())
        now = datetime.datetime.now(datetime.UTC)
        file = {"name": name, "type": "", "size": len(content), "last_modified": now}
        find(panel, widgets.FileUpload).value = (file | {"content": content},)
        for field, value in {"linf": "52", "mk": "1", "l50": "37", "l95": "40"}.items():
            panel.form.controls[field].value = value
        assert panel.live.wait() and "several stocks or species" in panel.live.message.value

    upload("first.csv")
    panel.form.controls["select"].value = "Stock=cod"
    assert "whose Stock is not cod" in html_of(panel.live)
    upload("second.csv")
    panel.form.controls["columns"].value = "Stock=sample"
    assert "no advice" in html_of(panel.live)
