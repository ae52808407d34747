"""The command line. Tables go to stdout and messages to stderr; bad input exits with 2.

Each command imports what it needs, so that --help answers at once.
"""

import contextlib
import sys
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn

import click

from fishmse.common.errors import InputError, WorkerError, within
from fishmse.common.iri_grammar import defer_iri_grammar
from fishmse.common.version import __version__

if TYPE_CHECKING:
    import pandas as pd

# Spelt out, as their modules are slow to load. A test keeps them in step.
CURVES = ("beverton_holt", "ricker", "hockey_stick")
LAYOUTS = ("frequencies", "raw", "long", "rows")
BINS = ("mid", "lower", "upper")

PATH = click.Path(path_type=Path)
SHARE = click.FloatRange(0, 1, min_open=True, max_open=True)
SPAN = "FIRST-LAST"
WORKERS = click.option(
    "--workers", type=click.IntRange(1, 1024), help="Processes to use (default: all cores)."
)
OBJECT = click.option("--object", "name", metavar="NAME", help="One of several stocks in the file.")
LBSPR_COLUMNS = ["sample", "n", "sl50", "sl95", "fm", "spr", "spr_low", "spr_high", "warning"]


@click.group(context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__)
def commands() -> None:
    """Fisheries management strategy evaluation."""


@commands.command()
@click.argument("sources", nargs=-1, metavar="[NAME or FILE.yaml]...")
@click.option(
    "-p",
    "options",
    multiple=True,
    metavar="KEY=VALUE",
    help="Set a parameter; KEY=A,B,C gives a report for each value.",
)
@click.option("--out", type=PATH, default="reports", show_default=True, help="Where to write.")
@click.option("--quick", is_flag=True, help="Few replicates, for a first look.")
@WORKERS
def report(
    sources: tuple[str, ...], options: tuple[str, ...], out: Path, quick: bool, workers: int | None
) -> None:
    """Write reports; all five papers if none is named.

    The names are shelton, cadigan, hordyk, mser, decision_rules, your_stock, length_assessment and
    data_limited.
    """
    from fishmse.batch.jobs import plan

    jobs = plan(sources, options, quick)
    defer_iri_grammar()
    from fishmse.batch.reports import ReportError, run_reports

    try:
        run_reports(jobs, out, workers)
    except ReportError as error:
        _fail(error, 1)
    _say(f"Open {out / 'index.html'}" + " (a quick run)" * quick)


@commands.command(context_settings={"ignore_unknown_options": True})
@click.argument("arguments", nargs=-1, metavar="[DIR] [JupyterLab options]", type=click.UNPROCESSED)
def lab(arguments: tuple[str, ...]) -> None:
    """Open JupyterLab on the notebooks, first copying them to DIR without overwriting."""
    from fishmse.batch.lab import launch, prepare

    named = bool(arguments) and not arguments[0].startswith("-")
    sys.exit(launch(prepare(Path(arguments[0]) if named else None), arguments[named:]))


@commands.command()
@click.argument("file", type=PATH)
@OBJECT
def history(file: Path, name: str | None) -> None:
    """An assessment's fitted years, worked out from its numbers and schedules, as CSV."""
    from fishmse.io.assessments.reading import read_assessment

    assessment = read_assessment(file, object=name)
    _say(assessment)
    _print(assessment.history()[["year", "ssb", "recruits", "catch", "fbar"]])


@commands.command()
@click.argument("file", type=PATH)
@click.option("--object", metavar="NAME", help="The stock to read, in a file with several.")
@click.option(
    "--framework",
    type=click.Choice(["ices"], case_sensitive=False),
    help="ICES's points, by EqSim's method (default: deterministic ones).",
)
@click.option("--blim", type=float, help="In the unit of SSB. Leave it out for help in choosing.")
@click.option("--btrigger", type=float, help="MSY Btrigger (default: Bpa).")
@click.option("--years", metavar=SPAN, help="Of all schedules (default: the last five).")
@click.option("--biology-years", metavar=SPAN, help="Of weights, maturity and M.")
@click.option("--selectivity-years", metavar=SPAN, help="Of selectivity and the share landed.")
@click.option("--recruitment-years", metavar=SPAN, help="In which the fitted recruits entered.")
@click.option("--fbar-ages", metavar=SPAN, help="Default: the source's.")
@click.option(
    "--curve",
    "curves",
    multiple=True,
    type=click.Choice(CURVES, case_sensitive=False),
    help="A recruitment curve to fit; may be repeated (default: all).",
)
@click.option("--f-cv", type=float, help="Error in F (default: 0.212).")
@click.option("--f-phi", type=float, help="Its autocorrelation (default: 0.423).")
@click.option("--ssb-sigma", type=float, help="Error in log SSB, for Bpa (default: 0.2).")
@click.option("--draws", type=int, help="Futures to simulate (default: 1000).")
@click.option("--seed", type=int, help="Default: 1.")
@click.option("--sensitivity", is_flag=True, default=None, help="Add other curves and years.")
@click.option("--chart", type=PATH, help="A .png or .svg file for recruitment, yield and risk.")
@click.option("--spr", type=SHARE, multiple=True, help="Add F, SSB and catch at this SPR.")
@click.option("--depletion", type=SHARE, multiple=True, help="Add them at this share of B0.")
def refpoints(
    file: Path,
    framework: str | None,
    spr: tuple[float, ...],
    depletion: tuple[float, ...],
    **options: Any,
) -> None:
    """Reference points of an assessment, a stock's YAML or an mseR .par file, as CSV."""
    from fishmse.batch import refpoints

    given = refpoints.given(options)
    if framework and (spr or depletion):
        raise InputError("--spr and --depletion: are deterministic, so leave out --framework")
    if framework:
        table, said = refpoints.ices(file, given)
    else:
        table, said = refpoints.deterministic(file, given, spr, depletion)
    if said:
        _say(said)
    _print(table)


@commands.command()
@click.argument("file", type=PATH)
@click.option("--linf", type=float, required=True, help="Asymptotic length, in the data's unit.")
@click.option("--mk", type=float, required=True, help="M/k.")
@click.option("--l50", type=float, required=True, help="Length at 50% maturity.")
@click.option("--l95", type=float, required=True, help="Length at 95% maturity.")
@click.option("--cv-linf", type=float, default=0.1, show_default=True)
@click.option("--fecundity-exponent", type=float, default=3.0, show_default=True)
@click.option("--bin-width", type=float, help="Default: the table's own, or about Linf/50.")
@click.option(
    "--model",
    type=click.Choice(["age", "gtg"], case_sensitive=False),
    default="gtg",
    show_default=True,
)
@click.option("--as-r", is_flag=True, help="The point estimates of R's LBSPR.")
@click.option("--sample-size", type=float, help="Effective number of fish in each sample.")
@click.option("--layout", type=click.Choice(LAYOUTS), help="Default: recognised from the file.")
@click.option(
    "--bins",
    type=click.Choice(BINS),
    help="Lengths are their classes' mid-points (default), lower bounds or upper bounds.",
)
@click.option(
    "--columns",
    multiple=True,
    metavar="COLUMN=ROLE",
    help="A column's role: length, count, year, sample or ignore.",
)
@click.option(
    "--select", multiple=True, metavar="COLUMN=LABEL", help="Keep only the rows with this label."
)
@click.option("--plus-group", is_flag=True, help="The last class holds all longer fish.")
@click.option("--sheet", help="The sheet of a workbook.")
@click.option("--decimal", type=click.Choice([".", ","]), help="Default: recognised from the file.")
def lbspr(file: Path, **options: Any) -> None:
    """Assess a file of lengths with LB-SPR: CSV, a row a sample."""
    from fishmse.assessment.lbspr.assess import fit_lbspr
    from fishmse.assessment.lbspr.models import LengthBiology
    from fishmse.io.lengths.length_files import read_lengths

    biology = LengthBiology(**{name: options.pop(name) for name in LengthBiology.model_fields})
    reading = {x: options.pop(x) for x in ("layout", "bins", "sheet", "decimal", "plus_group")}
    reading |= {name: ";".join(options.pop(name)) for name in ("columns", "select")}
    data = read_lengths(file, **reading)
    _say(data.description)
    with within(file):
        _print(fit_lbspr(data, biology, **options).estimates[LBSPR_COLUMNS])


@commands.command()
@click.argument("file", type=PATH)
@click.option("--out", type=PATH, required=True, help="Where to store results and tables.")
@WORKERS
@click.option("--scheduler", metavar="ADDRESS", help="A Dask scheduler to run on.")
def run(file: Path, out: Path, workers: int | None, scheduler: str | None) -> None:
    """Run a study's YAML or an mseR .par file. A rerun does only what is missing or changed."""
    from fishmse.batch.study_files import is_par, run_par, run_study
    from fishmse.batch.sweeping.cluster import connect

    if out.is_file():
        raise InputError(f"--out: {out} is a file, not a folder")
    with contextlib.nullcontext() if scheduler is None else connect(scheduler) as client:
        table = run_par(file, out) if is_par(file) else run_study(file, out, workers, client)
    reused = table.attrs.get("reused")
    _say(
        f"Wrote {out / 'performance.csv'}"
        + (f" ({reused} cells were already done)" if reused else "")
    )
    if table.attrs.get("errors"):
        _fail(f"{len(table.attrs['errors'])} cell(s) failed, and are missing from the table", 1)


@commands.command()
@click.argument("file", type=PATH)
@click.option("--out", type=PATH, help="A folder, or an .html file, for a one-page advice sheet.")
def advise(file: Path, out: Path | None) -> None:
    """This year's advice from a procedure and real data: CSV of each term, then the advice."""
    from fishmse.advice.advise import advise as advice_from

    advice = advice_from(file)
    for message in (*advice.notes, *(f"Caution: {text}" for text in advice.cautions)):
        _say(message)
    if out:
        from fishmse.batch.pages.advice_sheet import write_sheet

        _say(f"Wrote {write_sheet(advice, out)}")
    _say(advice.summary)
    _print(advice.terms)


def _print(table: "pd.DataFrame") -> None:
    from fishmse.io import files

    click.echo(files.csv_text(table).encode(), nl=False)  # as bytes: UTF-8 on Windows too


def _say(message: object, *_: object) -> None:
    click.echo(message, err=True)


def _fail(message: object, code: int) -> NoReturn:
    _say(f"Error: {message}")
    sys.exit(code)


def main() -> None:
    warnings.showwarning = _say  # type: ignore[assignment]
    try:
        commands.main(prog_name="fishmse", standalone_mode=False)
    except click.ClickException as error:
        error.show()
        sys.exit(error.exit_code)
    except InputError as error:
        _fail(error, 2)
    except WorkerError as error:
        _fail(error, 1)
    except OSError as error:
        _fail(
            f"{error.filename or 'the output'}: {error.strerror or error}. What was finished is "
            "kept.",
            1,
        )
    except (KeyboardInterrupt, click.Abort):
        _fail("stopped. What was finished is kept.", 130)
