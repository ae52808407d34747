"""A stored cell comes from the code that its key names. Each rule here fishes at a constant F, so
the table shows which code ran."""

import importlib
import shutil
import sys
import threading

import numpy as np
import pandas as pd
import pytest

import fishmse as fm
from fishmse.batch.sweeping import design
from fishmse.batch.sweeping.fingerprint import fingerprint
from fishmse.batch.sweeping.libraries import is_library
from tests.batch.processes import dask_cluster
from tests.promises.release_1 import program
from tests.support import ROOT

SCENARIO = fm.Scenario(stock=fm.examples.pelagic(), depletion=0.5)
F_MSY = fm.reference_points(SCENARIO.stock).f_msy
HELPER = {"helper.py": "TOP = 0.25\ndef top(): return TOP"}
# The files of a project whose `mine.rule` gives 0.25.
PROJECTS = {
    "function": {"mine.py": "def rule(e): return 0.25"},
    "helper": HELPER | {"mine.py": "from helper import top\ndef rule(e): return top()"},
    "helper's module": HELPER | {"mine.py": "import helper\ndef rule(e): return helper.top()"},
    "imported late": HELPER | {"mine.py": "def rule(e):\n import helper\n return helper.TOP"},
    "package": {
        "mine/__init__.py": "from .rules import rule",
        "mine/rules.py": "import mine\ndef rule(e):\n from . import sizes\n return mine.sizes.TOP",
        "mine/sizes.py": "TOP = 0.25",
    },
    "module's variable": {
        "helper.py": "SHARE = 0\ndef top(): return SHARE * 0.25",
        "mine.py": "import helper\ndef rule(e):\n helper.SHARE = 1\n"
        " f = helper.top()\n helper.SHARE = 0\n return f",
    },
    "cached": {
        "mine.py": "import functools\n@functools.cache\n"
        "def top(n): return top(n - 1) if n else 0.25\ndef rule(e): return top(2)"
    },
    "class": {
        "mine.py": "import functools\nclass Base:\n @functools.cached_property\n"
        " def top(self): return 0.25\nclass R(Base):\n"
        " def __call__(self, e): return Base.top.func(self)\nrule = R()"
    },
    "subclass": {
        "mine.py": "import fishmse as fm\nclass R(fm.ConstantF):\n"
        " def __call__(self, e): return 0.25\nrule = R()"
    },
    "dataclass, enum, table and logger": {
        "mine.py": "import dataclasses, enum, logging, pandas\nlog = logging.getLogger('mine')\n"
        "table = pandas.DataFrame({'top': [0.25]})\nclass Row(enum.Enum):\n FIRST = 0\n"
        "@dataclasses.dataclass\nclass R:\n row: Row\n def __call__(self, e):\n"
        "  log.debug('called')\n  return table['top'][self.row.value]\nrule = R(Row.FIRST)"
    },
    "partial of a vectorised helper": {
        "helper.py": "import numpy\n@numpy.vectorize\ndef top(ssb): return 0.25",
        "mine.py": "import functools, helper\ndef general(e, top): return top(e.ssb)\n"
        "rule = functools.partial(general, top=helper.top)",
    },
    "inside a library's object": {
        "helper.py": "def top(): return 0.25",
        "mine.py": "import types, helper\nparts = types.SimpleNamespace(top=helper.top)\n"
        "def rule(e): return parts.top()",
    },
    "named as one of Python's": {
        "colorsys.py": "def top(): return 0.25",
        "mine.py": "import colorsys\ndef rule(e): return colorsys.top()",
    },
}
UNREADABLE = {
    "uses import_module": HELPER
    | {"mine.py": "import importlib\ndef rule(e): return importlib.import_module('helper').TOP"},
    "uses globals": {"mine.py": "TOP = 0.25\ndef rule(e): return globals()['TOP']"},
    "holds a lock": {
        "mine.py": "import threading\nlock = threading.Lock()\n"
        "def rule(e):\n with lock: return 0.25"
    },
}


class Project:
    def __init__(self, folder, out):
        self.folder, self.out, self.names = folder, out, {"mine", "helper", "colorsys"}

    def write(self, sources, top="0.25"):
        for name, source in sources.items():
            (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
            (self.folder / name).write_text(source.replace("0.25", top))
        importlib.invalidate_caches()

    def loaded(self):
        return [name for name in sys.modules if name.partition(".")[0] in self.names]

    def reload(self):
        for name in sorted(self.loaded(), key=lambda name: name == "mine"):
            importlib.reload(sys.modules[name])

    def forget(self):
        for name in self.loaded():
            del sys.modules[name]

    def sweep(self, **where):
        """The F that was fished, and the number of cells reused."""
        procedure = fm.Procedure(rule=importlib.import_module("mine").rule, advice="effort")
        size = {"grid": {"lag": [0, 1]}, "years": 2, "replicates": 2, "trajectories": 0}
        table = fm.sweep(SCENARIO, procedure, out=self.out, **size, **where)
        (f,) = set(np.round(table.query("statistic == 'f_ratio'")["value"] * F_MSY, 6))
        return f, table.attrs["reused"]


@pytest.fixture
def project(tmp_path, monkeypatch, request):
    made = Project(tmp_path / getattr(request, "param", "work-packages"), tmp_path / "out")
    made.folder.mkdir()
    monkeypatch.syspath_prepend(made.folder)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.delitem(sys.modules, "colorsys", raising=False)
    yield made
    made.forget()


def follows_edits(project, sources, **where):
    project.write(sources)
    assert project.sweep(**where) == (0.25, 0)
    project.write(sources, "0.125")  # not reloaded, so the code in memory stands
    assert project.sweep(**where) == (0.25, 2)
    shutil.rmtree(project.out)
    assert project.sweep(**where) == (0.25, 0)
    project.reload()
    assert project.sweep(**where) == (0.125, 0)
    project.forget()  # as a new kernel would
    assert project.sweep(workers=1) == (0.125, 2)


@pytest.mark.parametrize("kind", PROJECTS)
def test_a_sweep_follows_edits(kind, project):
    follows_edits(project, PROJECTS[kind], workers=1)


@pytest.fixture(scope="module", params=["processes", "dask", "dask threads"])
def elsewhere(request, tmp_path_factory):
    if request.param == "processes":
        yield {"workers": 2}
    elif request.param == "dask":
        with dask_cluster(tmp_path_factory.mktemp("dask"), workers=1) as cluster:
            yield {"client": cluster.client}
    else:
        from distributed import Client

        options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp"}
        with Client(processes=False, n_workers=1, set_as_default=False, **options) as client:
            yield {"client": client}


@pytest.mark.slow
@pytest.mark.parametrize("kind", PROJECTS)
def test_workers_follow_edits(kind, project, elsewhere, capsys):
    follows_edits(project, PROJECTS[kind], **elsewhere)
    assert "runs in this process" not in capsys.readouterr().err


@pytest.mark.slow
@pytest.mark.parametrize("why", UNREADABLE)
def test_code_that_cannot_be_read_is_never_reused_nor_sent(why, project, capsys):
    project.write(UNREADABLE[why])
    assert project.sweep(workers=2) == (0.25, 0)
    project.write(UNREADABLE[why], "0.125")
    assert project.sweep(workers=2) == (0.25, 0)
    project.reload()
    assert project.sweep(workers=2) == (0.125, 0)
    said = capsys.readouterr().err
    assert said.count(f"a rule of yours {why}") == said.count("runs in this process") == 3


@pytest.mark.slow
def test_what_a_worker_could_only_import_runs_here(project, capsys):
    source = "class T:\n value = 0.25\n def __reduce__(self): return 'top'\ntop = T()\n"
    follows_edits(project, {"mine.py": source + "def rule(e): return top.value"}, workers=2)
    assert "mine.top can only be imported" in capsys.readouterr().err


@pytest.mark.parametrize("project", ["site-packages"], indirect=True)
def test_a_rule_is_the_users_own_even_when_installed(project):
    (project.folder / "mine-1.0.dist-info").mkdir()
    follows_edits(project, PROJECTS["package"], workers=1)
    assert is_library("mine")


def test_an_editable_install_is_no_library(project):
    project.write(HELPER)
    (project.folder / "helper.egg-info").mkdir()
    names = ["helper", "numpy", "math", "json", "fishmse", "__main__"]
    assert [name for name in names if not is_library(name)] == ["helper", "__main__"]


def test_small_differences_have_different_fingerprints():
    def f():
        return 1

    def g():
        return 2

    pairs = [
        (lambda a, b: a - b, lambda b, a: b - a),  # differ when called with keywords
        ([f, g, f], [f, g, g]),
        (np.poly1d([1, 2]), np.poly1d([1, 3])),
        (pd.Series([f]), pd.Series([g])),
        (threading.Lock(),) * 2,
    ]
    assert all(fingerprint(one) != fingerprint(other) for one, other in pairs)


def test_a_change_to_fishmses_own_code_runs_every_cell_again(project, monkeypatch):
    project.write(PROJECTS["function"])
    project.sweep(workers=1)
    monkeypatch.setattr(design, "ENGINE", "edited")
    assert project.sweep(workers=1) == (0.25, 0)


@pytest.mark.slow
def test_release_1s_cells_are_not_reused_and_its_tables_are_kept(tmp_path, monkeypatch, capsys):
    theirs = ROOT / "tests" / "promises" / "release_1" / "stored" / "sweep"
    folder = shutil.copytree(theirs, tmp_path / "sweep")
    for module in ("design", "sweep", "sweep_folder"):
        monkeypatch.setattr(f"fishmse.batch.sweeping.{module}.__version__", "9.0")
    for _ in range(2):
        program.sweep(out=folder)
    assert capsys.readouterr().err.count("fishmse 0.1.0 are kept but not reused") == 1
    old, new = (set(pd.read_csv(each / "cells.csv")["cell"]) for each in (theirs, folder))
    assert not old & new
    for path in theirs.glob("*.csv"):
        assert (folder / "fishmse-0.1.0" / path.name).read_bytes() == path.read_bytes()
