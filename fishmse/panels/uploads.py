"""Panels that take the user's own files."""

import itertools
import tempfile
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import Any, Literal

import ipywidgets as widgets
from pydantic import Field

from fishmse.charts import assessment_check, theme
from fishmse.charts.lengths import length_fits, spr_series
from fishmse.charts.stock import recruitment, schedules
from fishmse.charts.tables import table_html, text_html
from fishmse.common.errors import InputError, within
from fishmse.common.parameters import Parameters
from fishmse.io import files
from fishmse.io.assessments.reading import is_a_programs_output
from fishmse.io.formats.yaml_files import parse_yaml, yaml_text
from fishmse.io.stocks.series import is_series
from fishmse.io.stocks.stock_files import read_stock
from fishmse.panels.controls import Form, Panel
from fishmse.panels.live import Frame
from fishmse.studies import length_assessment as lengths


def _stored(upload: Any, folder: Path) -> list[Path]:
    """Each file under a name of its own, as near as may be to the one that it came with."""
    paths: list[Path] = []
    for file in upload.value:
        if file["name"].startswith(("~$", "._")) and len(upload.value) > 1:
            continue  # Excel's and macOS's side files
        given = PurePosixPath(file["name"])
        stem = files.safe_name(given.stem, also=" _()[]+,'%&")  # a name may state a unit
        suffix = given.suffix and f".{files.safe_name(given.suffix)}"
        names = (f"{stem}-{n}{suffix}" if n > 1 else stem + suffix for n in itertools.count(1))
        taken = {path.name.casefold() for path in paths}  # as Windows and macOS compare them
        paths.append(folder / next(name for name in names if name.casefold() not in taken))
        files.write(paths[-1], bytes(file["content"]))
    return paths


def length_assessment() -> Panel:
    """Upload a file of lengths, give the biology, and see LB-SPR's estimates and advice."""
    upload = widgets.FileUpload(
        description="Upload lengths",
        accept=".csv,.tsv,.txt,.xlsx,.xls,.ods",
        layout=widgets.Layout(width="170px"),
    )

    def draw(now: lengths.Settings) -> Iterator[Frame]:
        with tempfile.TemporaryDirectory() as folder:
            paths = _stored(upload, Path(folder))
            try:
                data, fit = now.replace(file=str(paths[0]) if paths else lengths.EXAMPLE).fit()
            except InputError as error:
                raise InputError(
                    str(error).replace(f"{paths[0]}" if paths else "\0", "Your file")
                ) from None
        source = upload.value[0]["name"] if paths else "Simulated example data"
        chart = theme.grid(
            [spr_series(fit, limit=now.spr_limit, target=now.spr_target), length_fits(fit)],
            columns=1,
        )
        said = text_html(f"{source}. {data.description}") + text_html(now.advice(fit.estimates))
        yield Frame(chart, said + table_html(fit.estimates[lengths.SHOWN]))

    def uploaded(_: object) -> None:
        # The example's biology would give a plausible, wrong answer for another species.
        for name, value in lengths.EXAMPLE_BIOLOGY.items():
            if form.controls[name].value == str(value):
                form.controls[name].value = ""
        # Nor does an answer about one file's columns hold for the next.
        form.controls["columns"].value = form.controls["select"].value = ""
        form.controls["plus_group"].value = False
        panel.live.refresh()

    names = [
        name for name in lengths.Settings.model_fields if name not in ("seed", "replicates", "file")
    ]
    form = Form(
        lengths.Settings().replace(lengths.EXAMPLE_BIOLOGY),
        dict.fromkeys(names),
        width=265,
        label=140,
    )
    panel = Panel(form, draw)
    panel.buttons.children = (upload,)
    upload.observe(uploaded, "value")
    return panel


class _Description(Parameters):
    weight: Literal["g", "kg", "t", "lb"] = Field(default="kg", title="Weights are in")
    numbers: Literal["fish", "thousands", "millions", "billions"] = Field(
        default="thousands", title="Numbers are in"
    )
    biomass: Literal["kg", "t", "kt", "lb"] = Field(default="t", title="SSB is in")
    a50: float | None = Field(default=None, title="Age at 50% selectivity, if not in the files")
    a95: float | None = Field(default=None, title="Age at 95% selectivity")
    steepness: float | None = Field(default=None, title="Steepness, if there is no series")
    ssb0: float | None = Field(default=None, title="Unfished SSB, if there is no series")
    more: str | None = Field(default=None, title="If a message asks, such as ages: [1, 8]")


def stock_upload(*, folder: files.FilePath = "uploads") -> Panel:
    """Upload a stock's files, see how they are read, and save a stock.yaml that names them.

    Args:
        folder: Where the uploaded files and their stock.yaml are saved.
    """
    upload = widgets.FileUpload(
        description="Upload files", multiple=True, layout=widgets.Layout(width="170px")
    )

    def described(now: _Description, target: Path) -> dict[str, Any]:
        paths = _stored(upload, target)
        with within("more"):
            more = parse_yaml(f"{{{now.more}}}") if now.more else {}
        if found := next(filter(is_a_programs_output, paths), None):
            return {"assessment": found.name if len(paths) == 1 else "."} | more
        if {path.stem.lower() for path in paths} >= {"natage", "fatage"} and not now.more:
            return {"assessment": "."}  # TAF's tables, which need nothing typed in
        series = [path for path in paths if is_series(path)]
        tables = [path for path in paths if path not in series] or paths
        content: dict[str, Any] = {
            "schedules": tables[0].name if len(tables) == 1 else ".",
            "units": {"weight": now.weight, "numbers": now.numbers, "biomass": now.biomass},
        }
        if now.a50 is not None or now.a95 is not None:
            content["selectivity"] = {"a50": now.a50, "a95": now.a95}
        content |= more
        if series:
            return content | {"series": series[0].name}
        return content | {"recruitment": {"steepness": now.steepness, "ssb0": now.ssb0}}

    def draw(now: _Description) -> Iterator[Frame]:
        if not upload.value:
            yield Frame(
                None,
                text_html(
                    "Choose an assessment's own file (Report.sso, or a SAM, FLR, ASAP or WHAM "
                    "object), for which only the last box applies. Or choose all your tables at "
                    "once: the schedules at age, and any series of SSB and recruitment."
                ),
            )
            return
        with tempfile.TemporaryDirectory() as scratch:
            try:
                data = read_stock(described(now, Path(scratch)), folder=scratch)
            except InputError as error:
                raise InputError(str(error).replace(scratch, "upload")) from None
        charts = [
            *([assessment_check(data.assessment)] if data.assessment else ()),
            schedules(data.stock),
            *(
                [recruitment(data.fits, unit=data.stock.ssb_unit or data.stock.unit)]
                if data.fits
                else ()
            ),
        ]
        yield Frame(
            theme.grid(charts, columns=1),
            text_html("\n".join(data.notes))
            + "".join(text_html(text, warning=True) for text in data.cautions)
            + table_html(data.table),
        )

    def save() -> str:
        if not upload.value or not panel.live.wait() or panel.live.view.stale:
            raise InputError("upload files that can be read first")
        target = files.unused(Path(folder) / "stock")
        files.write(target / "stock.yaml", yaml_text(described(panel.form.value, target)))
        return (
            f'Saved. In the first code cell set stock = "{(target / "stock.yaml").as_posix()}", '
            "then choose Run > Run All Cells."
        )

    panel = Panel(
        Form(_Description(), dict.fromkeys(_Description.model_fields), width=400, label=270), draw
    )
    panel.buttons.children = (upload,)
    panel.add_button("Save this stock", save, primary=True)
    panel.live.watch([upload])
    return panel
