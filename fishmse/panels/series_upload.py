"""The panel that takes a data-limited stock's tables."""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Literal

import ipywidgets as widgets
from pydantic import Field

from fishmse.charts.tables import table_html, text_html
from fishmse.common.errors import InputError
from fishmse.common.parameters import Parameters
from fishmse.io import files
from fishmse.panels.controls import Form, Panel
from fishmse.panels.live import Frame
from fishmse.panels.uploads import _stored
from fishmse.studies.data_limited import Settings

UPLOADS = {"data": "Upload catches", "index": "Upload an index", "lengths": "Upload lengths"}


class _Reading(Parameters):
    indices: str | None = Field(default=None, title="Columns of indices, if not index or cpue")
    decimal: Literal[".", ","] | None = Field(default=None, title="Decimal mark, if asked")


def series_upload(*, folder: files.FilePath = "uploads") -> Panel:
    """Upload tables of catch, index and lengths, see how they are read, and save them.

    Args:
        folder: Where the uploaded files are saved.
    """
    uploads = {
        name: widgets.FileUpload(description=label, layout=widgets.Layout(width="170px"))
        for name, label in UPLOADS.items()
    }

    def stored(now: _Reading, target: Path) -> Settings:
        given = {
            name: _stored(x, target / name)[0].as_posix() for name, x in uploads.items() if x.value
        }
        names = tuple(filter(None, map(str.strip, (now.indices or "").split(","))))
        return Settings().replace(given, indices=names, decimal=now.decimal)

    def draw(now: _Reading) -> Iterator[Frame]:
        if not uploads["data"].value:
            asked = "Choose a table of year and catch. It may also hold the index and past advice."
            yield Frame(None, text_html(asked))
            return
        with tempfile.TemporaryDirectory() as scratch:
            try:
                data = stored(now, Path(scratch)).read()
            except InputError as error:
                raise InputError(str(error).replace(scratch, "upload")) from None
        yield Frame(None, text_html("\n".join(data.notes)) + table_html(data.table.reset_index()))

    def save() -> str:
        if not uploads["data"].value or not panel.live.wait() or panel.live.view.stale:
            raise InputError("upload files that can be read first")
        settings = stored(panel.form.value, files.unused(Path(folder) / "series"))
        given = [name for name in (*UPLOADS, "indices", "decimal") if getattr(settings, name)]
        return (
            "Saved. In the first code cell set these, and the life history. Then choose Run > Run "
            "All Cells.\n" + "\n".join(f"{name} = {getattr(settings, name)!r}" for name in given)
        )

    panel = Panel(
        Form(_Reading(), dict.fromkeys(_Reading.model_fields), width=400, label=270), draw
    )
    panel.buttons.children = tuple(uploads.values())
    panel.add_button("Save these data", save, primary=True)
    panel.live.watch(uploads.values())
    return panel
