"""The recruitment model and reference points of an FLR operating model."""

import numpy as np

from fishmse.common.arrays import Array
from fishmse.io.assessments.assessment import SourceCurve
from fishmse.io.assessments.from_r.parts import (
    CONSTANT,
    Remarks,
    curve_of,
    finite,
    listed,
    with_spread,
)
from fishmse.io.formats.r.objects import RObject

# An FLSR keeps its formula and not its name. These are formulas as `_written` gives them.
_BEVERTON_HOLT = "((a * ssb) / (b + ssb))"
_RICKER = ("((a * ssb) * exp(((-b) * ssb)))", "((a * ssb) * exp((-(b * ssb))))")
_HOCKEY_STICK = "ifelse((ssb <= b), (a * ssb), (a * b))"
_DEPENSATORY = "(a / (((b / ssb) ^ d) + 1))"
_OF_STEEPNESS = "((((4 * s) * R0) * ssb) / ((((5 * s) - 1) * ssb) + ((1 - s) * v)))"
_CONSTANT = ("a", "(((ssb / ssb) + a) - 1)")

_POINTS = {"fmsy": "f_msy", "sbmsy": "ssb_msy", "ssbmsy": "ssb_msy", "sb0": "ssb0"}
_LOOSER = {"bmsy": "ssb_msy", "b0": "ssb0"}  # which may be total biomass if both are there
_IN_TABLES = {
    "f_msy": ("msy", "harvest"),
    "msy": ("msy", "yield"),
    "ssb_msy": ("msy", "ssb"),
    "ssb0": ("virgin", "ssb"),
}


def flr_curve(sr: RObject, remarks: Remarks) -> SourceCurve | None:
    model = sr.slot("model")
    if model.kind != "call" or len(model.value) != 3:
        return None
    formula, given = _written(model.value[2]), _parameters(sr.slot("params"))
    curve = _curve(formula, {name: _median(values) for name, values in given.items()})
    if curve.recruitment and any(len(np.unique(x[np.isfinite(x)])) > 1 for x in given.values()):
        remarks.notes.append("Its curve's parameters differ among iterations. These are medians.")
    curve = curve._replace(is_median=bool(sr.slot("logerror").number(1)))
    origin = sr.slot("residuals")
    if origin.kind != "numbers" or len(origin.shape) != 6 or origin.is_empty:
        return curve
    remarks.notes.append("Recruitment's SD and autocorrelation are those of the sr's residuals.")
    residuals = origin.numbers()[0, :, 0, 0, 0]
    known = residuals[np.isfinite(residuals)]
    if (known > 0).all():  # multipliers, ready for a projection
        curve = with_spread(curve, np.log(residuals))
        if curve.sigma:  # if their mean is 1, and not their median, the curve is the mean
            bias, error = -np.log(known).mean(), curve.sigma / np.sqrt(known.size)
            curve = curve._replace(is_median=bool(bias < max(curve.sigma**2 / 4, 2 * error)))
        return curve
    return with_spread(curve, residuals) if curve.is_median else curve


def _curve(formula: str, given: dict[str, float]) -> SourceCurve:
    a, b, s, v, r0 = (np.float64(given.get(n, np.nan)) for n in ("a", "b", "s", "v", "R0"))
    if formula == _BEVERTON_HOLT or (formula == _DEPENSATORY and given.get("d") == 1):
        return curve_of("beverton_holt", a / b, b)
    if formula in _RICKER:
        return curve_of("ricker", a, 1 / b)
    if formula == _HOCKEY_STICK:
        return curve_of("hockey_stick", a, b)
    if formula in _CONSTANT:
        return SourceCurve(CONSTANT)
    if "abPars(" in formula and set(given) == {"s", "v", "spr0"}:
        r0 = v / given["spr0"]
        if "abPars('ricker'" in formula:
            return curve_of("ricker", (5 * s) ** 1.25 * r0 / v, 0.8 * v / np.log(5 * s))
        formula = _OF_STEEPNESS if "abPars('bevholt'" in formula else formula
    if formula == _OF_STEEPNESS:
        return curve_of("beverton_holt", 4 * s * r0 / (v * (1 - s)), v * (1 - s) / (5 * s - 1))
    return SourceCurve(f"the formula {formula[:200]}")


def _written(part: RObject) -> str:
    """A formula as text, in full brackets, and without the calls that only change its class."""
    if part.kind == "symbol":
        return str(part.value)
    if part.kind in ("numbers", "text"):
        return f"{part.number(np.nan):g}" if part.kind == "numbers" else repr(part.text())
    if part.kind != "call":
        return "?"
    function, *terms = (_written(each)[:500] for each in part.value[:10])
    function = function.strip("%")
    if function in ("(", "c", "FLQuant") and terms:
        return terms[0]
    if function[:1].isalpha():
        return f"{function}({', '.join(terms)})"
    if len(terms) == 1:
        return f"({function}{terms[0]})"
    return f"({f' {function} '.join(sorted(terms) if function in ('+', '*') else terms)})"


def _parameters(origin: RObject) -> dict[str, Array]:
    """An FLPar's values by iteration; none if they also differ by year, season or unit."""
    if origin.kind != "numbers" or origin.is_empty or any(n > 1 for n in origin.shape[1:-1]):
        return {}
    names = origin.labels(0) or (origin.names if len(origin.shape) == 1 else [])
    return dict(zip(names[:1000], origin.numbers().reshape(origin.shape[0], -1), strict=False))


def _median(values: Array) -> float:
    known = values[np.isfinite(values)]
    return float(np.median(known)) if known.size else np.nan


def flr_points(origin: RObject, remarks: Remarks) -> dict[str, float]:
    """With iterations, the medians."""
    if origin.kind != "numbers" or origin.is_empty:
        return {}
    if given := _parameters(origin):
        points = finite({_POINTS.get(n.lower(), n.lower()): _median(x) for n, x in given.items()})
        renamed = {old: new for old, new in _LOOSER.items() if new not in points}
        return {renamed.get(name, name): value for name, value in points.items()}
    rows, columns, values = origin.labels(0), origin.labels(1), origin.numbers()
    cells = {n: (r, c) for n, (r, c) in _IN_TABLES.items() if r in rows and c in columns}
    if unused := [row for row in rows if all(row != r for r, _ in cells.values())]:
        remarks.notes.append(f"These of its reference points are not used: {listed(unused)}.")
    return finite(
        {
            name: _median(np.ravel(values[rows.index(row), columns.index(column)]))
            for name, (row, column) in cells.items()
        }
    )
