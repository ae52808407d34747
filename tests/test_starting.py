"""What a new process loads, and that loading on demand changes nothing else."""

import pickle
import pkgutil
import subprocess
import sys

import pytest

import fishmse as fm
from fishmse.batch import reports
from fishmse.common.progress import announce_compiling
from tests.batch.test_report_folders import JOBS, with_notebook


def printed(code, **options):
    return subprocess.check_output([sys.executable, "-c", code], **options).decode().split()


def test_every_public_name_is_offered_before_it_is_loaded():
    code = "import fishmse, sys; print(*dir(fishmse), *sys.modules)"
    names = set(printed(code))
    assert names >= set(fm.__all__) and not names & {"numpy", "pydantic"}


def test_every_public_name_loads_and_none_is_hidden_by_a_package():
    packages = {module.name for module in pkgutil.iter_modules(fm.__path__)}
    for name in set(fm.__all__) - {"__version__"}:
        assert getattr(fm, name).__name__.rpartition(".")[2] == name
        assert (name in packages) == (fm._homes()[name] == "fishmse"), name
    with pytest.raises(AttributeError, match="no attribute 'simulat'"):
        _ = fm.simulat


def test_a_pickle_opens_where_nothing_is_loaded_yet():
    procedure = fm.Procedure(data=fm.Survey(cv=0.3), rule=fm.HockeyStick(lower=0.4, upper=0.8))
    code = "import pickle, sys; print(pickle.load(sys.stdin.buffer).replace(lag=2).rule.upper)"
    assert printed(code, input=pickle.dumps(procedure)) == ["0.8"]


def test_jsonschema_checks_addresses_as_ever_but_loads_their_grammar_only_then():
    pytest.importorskip("rfc3987_syntax")
    code = """
import sys, fishmse.charts, jsonschema
print("rfc3987_syntax" in sys.modules)
print(*(jsonschema.FormatChecker().conforms(x, "iri") for x in ("https://example.org/é", "a b")))
print(hasattr(sys.modules["rfc3987_syntax"], "__file__"))
"""
    assert printed(code) == ["False", "True", "False", "True"]


def test_a_chart_loads_no_reader_of_assessments_and_no_optimiser():
    loaded = printed("import fishmse.charts, sys; print(*sys.modules)")
    assert not {"fishmse.io.assessments.reading", "scipy.optimize", "scipy.stats"} & set(loaded)


def test_loading_everything_compiles_nothing(tmp_path, monkeypatch):
    monkeypatch.setenv("FISHMSE_CACHE", str(tmp_path))
    printed("from fishmse import *")
    assert list(tmp_path.iterdir()) and not list(tmp_path.rglob("*.nbc"))


def test_each_step_of_compiling_is_shown_and_then_cleared(tmp_path, monkeypatch):
    monkeypatch.setenv("FISHMSE_CACHE", str(tmp_path))
    monkeypatch.setenv("FISHMSE_PROGRESS", "1")
    code = "from fishmse.common.vector_math import exp, log; exp(1.0); log(1.0)"
    said = subprocess.check_output([sys.executable, "-c", code], stderr=subprocess.STDOUT).decode()
    redrawn = [line.strip() for line in said.partition("\n")[2].split("\r") if line]
    assert redrawn == ["Compiling step 1: exp", "", "Compiling step 2: log", ""]


@pytest.mark.slow
def test_a_reports_kernel_is_heard_to_compile_and_is_otherwise_quiet(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("FISHMSE_CACHE", str(tmp_path / "cache"))
    with_notebook(
        monkeypatch,
        "import sys; print('aside', file=sys.stderr)\n"
        "from fishmse.common.vector_math import exp; exp(1.0)\n"
        "Path(out, 'report.json').write_text('{}')",
    )
    announce_compiling.cache_clear()
    reports.run_reports(JOBS, tmp_path / "out")
    said = capsys.readouterr().err
    assert said.count("compiling") == 1 and "aside" not in said
