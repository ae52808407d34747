"""What the notebooks on your data build with, and their findings. The names here are public."""

from fishmse.reporting.data_limited import DataLimitedFindings, read_series
from fishmse.reporting.lengths import LengthFindings, example_lengths
from fishmse.reporting.stock_findings import StockFindings
from fishmse.reporting.stock_model import (
    framework_points,
    in_calendar_years,
    read_for_advice,
    starting_state,
    varied,
)

__all__ = [
    "DataLimitedFindings", "LengthFindings", "StockFindings", "example_lengths", "framework_points",
    "in_calendar_years", "read_for_advice", "read_series", "starting_state", "varied",
]  # fmt: skip
