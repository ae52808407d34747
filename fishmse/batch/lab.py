"""`fishmse lab`: JupyterLab on the notebooks."""

import os
import signal
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

from fishmse.io import bundled, files

DEFAULT_FOLDER = Path("fishmse-notebooks")


def prepare(folder: Path | None) -> Path:
    """A checkout is used as it is. Any other folder gets the files that it does not have yet."""
    if folder is None and bundled.IN_CHECKOUT:
        return bundled.ROOT
    folder = folder or DEFAULT_FOLDER
    for source in [*bundled.NOTEBOOKS.rglob("*"), *bundled.PARAMS.rglob("*")]:
        place = source.relative_to(bundled.ROOT)
        ours = source.suffix in (".ipynb", ".md", ".yaml", ".csv") and not any(
            part.startswith((".", "uploads", "simulations")) for part in place.parts
        )
        if ours and not (folder / place).exists():
            files.write(folder / place, source.read_bytes())
    return folder


def launch(folder: Path, options: Sequence[str]) -> int:
    command = [sys.executable, "-m", "jupyterlab", f"--ServerApp.root_dir={folder.resolve()}"]
    start = "--LabApp.default_url=/lab/tree/notebooks/teaching/00_start_here.ipynb"
    # So that the kernel named python3 is this environment's.
    process = subprocess.Popen(
        [*command, start, *options], env=os.environ | {"JUPYTER_PREFER_ENV_PATH": "1"}
    )
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # JupyterLab gets Ctrl-C too, and asks first
    signal.signal(signal.SIGTERM, lambda *_: process.terminate())
    return process.wait()
