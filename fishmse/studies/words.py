"""Numbers as they are said in sentences."""

from fishmse.io.assessments.assessment import UNKNOWN


def amount(value: float, unit: str = "") -> str:
    """To three figures. A unit that is not known is left unsaid."""
    figure = f"{float(f'{value:.3g}'):,.12g}"
    return f"{figure} {unit}" if unit and UNKNOWN not in unit else figure


def chance(value: float, se: float) -> str:
    """Such as 3.2% ± 0.8%."""
    if se == 0:
        return f"{value:.0%} ({'all' if value else 'none'} of the simulated futures)"
    places = 0 if se > 0.015 else 1
    return f"{value:.{places}%} ± {max(se, 0.001):.{places}%}"
