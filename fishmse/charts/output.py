"""Charts as files, and on the page without a network."""

import contextlib
import hashlib
from importlib.metadata import version
from pathlib import Path
from typing import Any

import altair as alt

from fishmse.charts.theme import Chart
from fishmse.common.compiled import cache_root
from fishmse.common.errors import InputError
from fishmse.io import files

# The newest that JupyterLab draws by itself; the charts use nothing newer.
VEGA_LITE = "application/vnd.vegalite.v5+json"
_SCHEMA = "https://vega.github.io/schema/vega-lite/v5.json"


def specification(chart: Chart) -> dict[str, Any]:
    return dict(chart.to_dict(validate=False))


def svg(spec: dict[str, Any]) -> str:
    import vl_convert

    return vl_convert.vegalite_to_svg(spec)


def png(picture: str, scale: float = 2) -> bytes:
    import vl_convert

    return vl_convert.svg_to_png(picture, scale=scale)


def save(chart: Chart, path: files.FilePath) -> None:
    """Write a chart as .svg or .png.

    Args:
        chart: An altair chart.
        path: The file to write, whose ending picks the format.
    """
    suffix = Path(path).suffix.lower()
    if suffix not in (".svg", ".png"):
        raise InputError(f"{path}: a chart is saved as .svg or .png")
    picture = svg(specification(chart))
    files.write(path, picture if suffix == ".svg" else png(picture))


def bundle(spec: dict[str, Any], **_: Any) -> dict[str, Any]:
    """The live chart for JupyterLab, and a picture of it for every other viewer."""
    return {VEGA_LITE: spec | {"$schema": _SCHEMA}, "image/svg+xml": svg(spec)}


def with_vega(script: str) -> str:
    """`script` joined to the Vega libraries. Joining takes seconds, so the result is kept."""
    import vl_convert

    key = hashlib.sha256(f"{version('vl-convert-python')} {script}".encode()).hexdigest()[:16]
    kept = cache_root() / f"vega-{key}.js"
    with contextlib.suppress(OSError):
        return kept.read_bytes().decode()
    joined = vl_convert.javascript_bundle(script)
    with contextlib.suppress(OSError):  # without a writable cache it is only slower
        files.write(kept, joined)
    return joined


def show_offline() -> None:
    """Altair's default display fetches scripts from the web. A user's own choice is left alone."""
    alt.renderers.register("fishmse", bundle)
    if alt.renderers.active == "default":
        alt.renderers.enable("fishmse")
