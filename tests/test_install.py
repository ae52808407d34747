"""An installed copy, used outside the checkout."""

import os
import site
import subprocess
import sys
import sysconfig
import venv

import pandas as pd
import pytest

import fishmse as fm
from tests.support import EXAMPLES, ROOT


@pytest.mark.parametrize("source", ["wheel", "git"])
@pytest.mark.slow
def test_an_installed_copy_takes_an_assessment_to_its_report(source, tmp_path, monkeypatch):
    monkeypatch.delenv("PYTHONPATH", raising=False)  # it may lead back to the checkout
    env = os.environ | {"FISHMSE_CACHE": str(tmp_path / "cache")}

    def run(*command):
        done = subprocess.run(
            list(map(str, command)), capture_output=True, text=True, cwd=tmp_path, env=env
        )
        assert done.returncode == 0, done.stderr
        return done

    if source == "wheel":
        run(sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, ROOT)
        requirement = next(tmp_path.glob("*.whl"))
    elif (ROOT / ".git").exists():
        requirement = f"git+{ROOT.as_uri()}"
    else:
        pytest.skip("this is not a git checkout")
    # A new environment that borrows this one's libraries, so that nothing is downloaded.
    venv.create(tmp_path / "env")
    paths = sysconfig.get_paths("venv", {"base": tmp_path / "env", "platbase": tmp_path / "env"})
    library, scripts = (tmp_path / paths[key] for key in ("purelib", "scripts"))
    (library / "borrowed.pth").write_text("\n".join(site.getsitepackages()))
    alone = "--no-deps", "--no-build-isolation", "--ignore-installed"
    run(scripts / "python", "-m", "pip", "install", *alone, requirement)
    place = run(scripts / "python", "-c", "import fishmse; print(*fishmse.__path__)").stdout
    assert (library / "fishmse").samefile(place.strip())
    before = sorted((library / "fishmse").rglob("*"))

    assert run(scripts / "fishmse", "lab", "--version").stdout[0].isdigit()
    copied = tmp_path / "fishmse-notebooks"
    assert (copied / "notebooks" / "teaching" / "00_start_here.ipynb").exists()

    stock = copied / "params" / "examples" / "simulated_assessment"
    said = run(scripts / "fishmse", "report", "your_stock", "-p", f"stock={stock}", "--quick")
    assert said.stderr.count("compiling") == 1
    report = tmp_path / "reports" / "your_stock"
    assert all((report / f"{page}.html").exists() for page in ("report", "summary", "explorer"))
    advice = pd.read_csv(report / "tables" / "advice.csv", index_col="name")["value"]
    last = fm.read_assessment(EXAMPLES / stock.name).history()["year"].max()
    assert last < advice["year"] <= last + 2 and advice["catch"] > 0

    assert sorted((library / "fishmse").rglob("*")) == before
    assert list((tmp_path / "cache").rglob("*.nbc"))
