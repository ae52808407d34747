"""An imported assessment."""

from fishmse.charts.theme import BLUE, INK, Chart, axis, finish, grid, layers, mark, tooltips
from fishmse.io.assessments.assessment import Assessment
from fishmse.io.assessments.history import QUANTITIES


def assessment_check(assessment: Assessment) -> Chart:
    """SSB, recruits, catch and Fbar as worked out from the imported arrays, and the source's.

    Args:
        assessment: The `Assessment` that `read_assessment` gave.
    """
    units, ages = assessment.units, assessment.fbar_ages
    labels = {
        "ssb": units.ssb,
        "recruits": units.numbers,
        "catch": units.biomass,
        "fbar": f"ages {ages[0]} to {ages[1]}" if ages else "all ages",
    }
    parts = []
    for quantity, rows in assessment.check().groupby("quantity", sort=False):
        name, gap = QUANTITIES[str(quantity)], rows["gap"].abs().max()
        x, title = axis("year", "Year"), f"{name} ({labels[str(quantity)]})"
        line = mark("line", None, {"color": BLUE}, x=x, y=axis("worked_out", title))
        rings = {"color": INK, "size": 22, "strokeWidth": 1, "clip": False}
        theirs = mark("point", None, rings, x=x, y=axis("reported", title), tooltip=tooltips(rows))
        chart = layers([line, theirs], 340, 180, data=rows)
        parts.append(
            finish(
                chart,
                name,
                f"Largest gap: {gap:.2%}" if gap >= 0 else "The source has none to compare",
            )
        )
    whole = finish(
        grid(parts),
        f"{assessment.name or assessment.source}: {assessment.format}",
        "Lines are worked out from the imported arrays. Rings are the source's own.",
    )
    whole.title["offset"] = 16
    return whole
