import re

import nbformat
import pytest

import fishmse as fm
from fishmse.studies import frameworks
from tests.support import ROOT


def cells_of(name):
    return nbformat.read(ROOT / "notebooks" / f"{name}.ipynb", as_version=4).cells


def example_in(name):
    """The code that a notebook's text invites the reader to add."""
    text = "\n".join(cell.source for cell in cells_of(name) if cell.cell_type == "markdown")
    return re.search(r"```python\n(.*?)```", text, re.DOTALL)[1]


@pytest.fixture
def shown(monkeypatch):
    """The text and tables that a notebook shows, as HTML."""
    pieces = []
    monkeypatch.setattr("fishmse.batch.notebook._show", pieces.append)
    return pieces


@pytest.fixture
def notebook(tmp_path, monkeypatch, shown):
    """Runs a notebook's cells here, after each edit of (old text, new text), and gives its
    variables. Charts are checked, but drawn only by the reports' tests."""
    monkeypatch.setattr(
        fm.Report, "figure", lambda self, name, chart, caption="": chart.to_dict(validate=False)
    )
    monkeypatch.setattr(fm.Report, "summary", lambda *_, **__: None)
    monkeypatch.setattr(frameworks, "OTHER_CHOICES_DRAWS", 20)

    def run(report, *edits, **parameters):
        cells = [x for x in cells_of(report) if x.cell_type == "code"]
        for old, new in edits:
            (cell,) = (x for x in cells if old in x.source)
            cell.source = cell.source.replace(old, new)
        variables = {}
        for cell in cells:
            tags = cell.metadata.get("tags", ())
            if "panel" not in tags:
                exec(cell.source, variables)
            if "parameters" in tags:
                variables |= parameters | {"out": str(tmp_path)}
        return variables

    return run
