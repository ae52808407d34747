"""Packaging, and the docs' promises."""

import re
import shutil
import subprocess
import sys
import tomllib

import nbformat
import pytest
import yaml

import fishmse as fm
from tests import api_page, simulated_assessment
from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def test_the_conda_environment_is_in_step_with_pyproject():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    *conda, pip = yaml.safe_load((ROOT / "environment.yml").read_text(encoding="utf-8"))[
        "dependencies"
    ]
    assert sorted(conda) == sorted(
        [f"python{project['requires-python']}", "pip", *project["dependencies"]]
    )
    assert pip == {"pip": ["-e ."]}
    assert (
        yaml.safe_load((ROOT / "CITATION.cff").read_text(encoding="utf-8"))["version"]
        == fm.__version__
    )


def test_importing_loads_no_notebook_chart_or_statsmodels_code():
    heavy = {
        "altair",
        "IPython",
        "ipywidgets",
        "anywidget",
        "papermill",
        "nbformat",
        "statsmodels",
        "vl_convert",
        "distributed",
    }
    loaded = subprocess.check_output(
        [sys.executable, "-c", "import fishmse, sys; print(*sys.modules)"], text=True
    )
    assert not heavy & set(loaded.split())


def test_notebooks_are_stored_without_outputs():
    notebooks = [
        path
        for path in (ROOT / "notebooks").rglob("*.ipynb")
        if ".ipynb_checkpoints" not in path.parts
    ]
    assert len(notebooks) >= 13
    assert not any(
        cell.get("outputs")
        for path in notebooks
        for cell in nbformat.read(path, as_version=4).cells
    )


def test_everything_public_has_a_meaning():
    assert api_page.lacking() == []


def test_the_api_pages_are_up_to_date():
    paths = [api_page.DOCS / "api.md", *(api_page.DOCS / "api").glob("*.md")]
    written, wanted = {x: x.read_text(encoding="utf-8") for x in paths}, api_page.pages()
    stale = [x.name for x in written.keys() | wanted.keys() if written.get(x) != wanted.get(x)]
    assert not stale, "run python -m tests.api_page"


def test_the_api_pages_notice_a_meaning_that_is_missing_or_outlives_its_argument():
    def catch(rate, *, cap=None, floor=0.5, seed=1):
        """A catch.

        Args:
            rate: A share
                of SSB.
            cap: The most (default: MSY).
            gone: No longer there.
        """

    (entry,) = api_page.entries("catch", catch, set())
    assert entry.lacking == ["catch: `floor`", "catch: `gone` is described, but does not exist"]
    assert "| `rate` | A share of SSB | required |\n| `cap` | The most | MSY |" in entry.blocks[2]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_the_docs_examples_run_and_links_lead_somewhere(page, tmp_path, monkeypatch):
    text = page.read_text(encoding="utf-8")
    for link in re.findall(r"\]\(([^)#:]+)[)#]", text):
        assert (page.parent / link).exists(), link
    shutil.copytree(ROOT / "params", tmp_path / "params")
    monkeypatch.chdir(tmp_path)
    exec("\n".join(re.findall(r"```python\n(.*?)```", text, re.DOTALL)), {"__name__": "__main__"})


def test_the_tutorials_assessment_is_what_its_script_simulates():
    for name, text in simulated_assessment.files().items():
        assert (simulated_assessment.FOLDER / name).read_text(encoding="utf-8") == text
