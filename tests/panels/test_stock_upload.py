from datetime import UTC, datetime

import pytest

import fishmse as fm
from tests.io.test_stock_files import TABLE, assert_same


@pytest.mark.slow
def test_a_question_about_an_upload_is_answered_in_the_panel_and_saved(tmp_path):
    panel = fm.panels.stock_upload(folder=tmp_path)
    upload, save = panel.buttons.children
    for name, value in ("steepness", "0.7"), ("ssb0", "1000"):
        panel.form.controls[name].value = value
    content = TABLE.replace("weight", "poids").encode()
    file = {"name": "a.csv", "type": "", "size": len(content), "content": memoryview(content)}
    upload.value = (file | {"last_modified": datetime.now(UTC)},)
    assert panel.live.wait() and "read_as" in panel.live.message.value
    panel.form.controls["more"].value = "read_as: {poids: weight}"
    assert panel.live.wait() and not panel.live.message.value
    save.click()
    assert_same(fm.read_stock(tmp_path / "stock" / "stock.yaml"))
