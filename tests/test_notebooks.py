"""Notebooks use public names alone, and their visible cells are the model."""

import ast
import inspect
import re

import nbformat
import pandas as pd
import pytest

import fishmse as fm
from tests.promises import uses
from tests.promises.record import differences, expected, summarised
from tests.support import ROOT

NOTEBOOKS = sorted(x for x in (ROOT / "notebooks").rglob("*.ipynb") if "checkpoint" not in x.name)
DOCS = "\n".join(x.read_text(encoding="utf-8") for x in (ROOT / "docs").rglob("*.md"))
POORER = '.replace({"recruitment.steepness": 0.5})'


def code_cells(path):
    return [x for x in nbformat.read(path, as_version=4).cells if x.cell_type == "code"]


def undocumented(source):
    """Imports from within fishmse, private attributes, and names that a module does not export or
    that the docs lack. Modules are followed through names such as `paper = fm.papers.shelton`."""
    known, found = {"fm": fm, "report": fm.Report}, set()

    def resolved(node):
        if isinstance(node, ast.Name):
            return known.get(node.id)
        owner = resolved(node.value) if isinstance(node, ast.Attribute) else None
        if inspect.ismodule(owner) or owner is fm.Report:
            is_exported = node.attr in getattr(owner, "__all__", [node.attr])
            if is_exported and re.search(rf"[`.]{node.attr}\b", DOCS):
                return getattr(owner, node.attr, None)
            found.add(ast.unparse(node))
        return None

    nodes = list(ast.walk(ast.parse(source)))
    for node in nodes:
        if isinstance(node, ast.Assign) and inspect.ismodule(module := resolved(node.value)):
            known[node.targets[0].id] = module
    for node in nodes:
        resolved(node)
        text = ast.unparse(node) if isinstance(node, ast.Import | ast.ImportFrom) else ""
        if "fishmse" in text and text != "import fishmse as fm":
            found.add(text)
        if isinstance(node, ast.Attribute) and node.attr.startswith("_"):
            found.add(ast.unparse(node))
    return found


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_uses_only_documented_names(path):
    assert undocumented("\n".join(cell.source for cell in code_cells(path))) == set()


@pytest.mark.parametrize(
    "source",
    [
        "from fishmse.studies import shelton",
        "import fishmse.charts.theme",
        "fm.charts.theme.mark",
        "paper = fm.papers.shelton\npaper.Settings()",
        "report.settings.simulate()",
        "evidence._seen",
    ],
)
def test_an_internal_name_would_be_seen(source):
    assert len(undocumented(source)) == 1


def run(name, out, edit=("", ""), until=None):
    """With few replicates and one edit to a cell, as far as the table named `until`."""
    cells, variables = code_cells(ROOT / "notebooks" / f"{name}.ipynb"), {"__name__": "__main__"}
    tags = [cell.metadata.get("tags", ()) for cell in cells]
    assert any(edit[0] in cell.source and not x for cell, x in zip(cells, tags, strict=True))
    for cell, tagged in zip(cells, tags, strict=True):
        if "panel" not in tagged:
            exec(cell.source.replace(*edit), variables)
        if "parameters" in tagged:
            variables |= uses.NOTEBOOKS[name] | {"out": str(out), "quick": True}
        if (table := out / "tables" / f"{until}.csv").exists():
            return pd.read_csv(table)
    return uses.tables_in(out)


@pytest.mark.slow
@pytest.mark.parametrize("name", fm.papers.__all__)
def test_a_papers_cells_give_the_tables_of_release_1(name, tmp_path):
    assert not differences(expected(f"notebook_{name}"), summarised(run(name, tmp_path)))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "table", "statistic", "edit"),
    [
        ("shelton", "performance", "AC50", ("status=0.2", "status=0.1")),
        ("shelton", "chosen_case", "AC50", ("lam=lam", "lam=0.2")),
        ("hordyk", "measures", "yield", ("steepness=0.7", "steepness=0.65")),
        ("decision_rules", "performance", "mean_catch", ("groundfish()", f"groundfish(){POORER}")),
    ],
)
def test_editing_a_model_cell_lowers_the_catch(name, table, statistic, edit, tmp_path):
    edited = run(name, tmp_path, edit, table)
    *_, total, _ = expected(f"notebook_{name}")[f"/{table}/{statistic}/value"]
    assert edited.query("statistic == @statistic")["value"].sum() < 0.97 * total
