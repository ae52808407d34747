"""A user's own length data: LB-SPR by year, and the effort advice that follows."""

from typing import ClassVar, Literal, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from fishmse.assessment.lbspr.assess import LengthFit, fit_lbspr, years_of
from fishmse.assessment.lbspr.length_data import LengthData
from fishmse.assessment.lbspr.models import LengthBiology, Structure
from fishmse.assessment.length_estimator import LengthBasedSpr
from fishmse.common.errors import InputError, within
from fishmse.common.parameters import require_order
from fishmse.io.bundled import PARAMS
from fishmse.io.lengths.columns import Layout
from fishmse.io.lengths.length_files import Bins, read_lengths
from fishmse.management.procedure import Procedure
from fishmse.management.simple_rules import SprEffort
from fishmse.studies.settings import ReportSettings

SHOWN = ["sample", "n", "sl50", "sl95", "fm", "spr", "spr_low", "spr_high", "spr_smooth", "warning"]
EXAMPLE = "example"
EXAMPLE_FILE = PARAMS / "examples" / "simulated_lengths.csv"
EXAMPLE_BIOLOGY = {"linf": 50.41, "mk": 0.968, "l50": 37.0, "l95": 40.0}

Pairs = str | dict[str, str | int | float]


class Settings(ReportSettings):
    PATHS: ClassVar = ("file",)

    file: str = Field(default=EXAMPLE, title="The file of lengths")
    linf: float | None = Field(default=None, gt=0, title="Asymptotic length, L∞")
    mk: float | None = Field(default=None, gt=0, title="M/k")
    l50: float | None = Field(default=None, gt=0, title="Length at 50% maturity")
    l95: float | None = Field(default=None, gt=0, title="Length at 95% maturity")
    cv_linf: float = Field(default=0.1, title="CV of L∞")
    fecundity_exponent: float = Field(default=3.0, title="Fecundity exponent")
    model: Structure = Field(default="gtg", title="Model")
    as_r: bool = Field(default=False, title="As R's LBSPR computes it")
    layout: Layout | None = Field(default=None, title="Layout")
    bins: Bins | None = Field(default=None, title="Lengths are")
    columns: Pairs | None = Field(default=None, title="columns (N=count)")
    select: Pairs | None = Field(default=None, title="select (Stock=cod)")
    plus_group: bool = Field(default=False, title="Last is a plus group")
    sheet: str | None = Field(default=None, title="Sheet of a workbook")
    decimal: Literal[".", ","] | None = Field(default=None, title="Decimal mark")
    bin_width: float | None = Field(default=None, gt=0, title="Bin width")
    sample_size: float | None = Field(default=None, ge=1, title="Effective sample size")
    spr_limit: float = Field(default=0.2, gt=0, lt=1, title="Limit SPR")
    spr_target: float = Field(default=0.4, gt=0, lt=1, title="Target SPR")

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        require_order(self, "spr_limit", "spr_target")
        return self

    def check(self) -> None:
        self.fit()

    def biology(self) -> LengthBiology:
        """The example's biology stands in only for the example's data."""
        given = {name: getattr(self, name) for name in LengthBiology.model_fields}
        given = {name: value for name, value in given.items() if value is not None}
        return LengthBiology(**(EXAMPLE_BIOLOGY if self.file == EXAMPLE else {}) | given)

    def read(self) -> LengthData:
        path = EXAMPLE_FILE if self.file == EXAMPLE else self.file
        options = ("layout", "bins", "sheet", "decimal", "columns", "select", "plus_group")
        return read_lengths(path, **{name: getattr(self, name) for name in options})

    def fit(self) -> tuple[LengthData, LengthFit]:
        biology, data = self.biology(), self.read()
        with within(self.file):
            options = {"bin_width": self.bin_width, "sample_size": self.sample_size}
            return data, fit_lbspr(data, biology, model=self.model, as_r=self.as_r, **options)

    def advice(self, estimates: pd.DataFrame) -> str:
        """For release 1's notebook."""
        procedure = Procedure(estimator=LengthBasedSpr(), rule=SprEffort(target=self.spr_target))
        return advice(estimates, procedure, self.spr_limit, self.spr_target)


def advice(estimates: pd.DataFrame, procedure: Procedure, limit: float, target: float) -> str:
    """Next year's change in effort, from the same moving average as in the closed loop."""
    smoother, rule = procedure.estimator, procedure.rule
    if not isinstance(smoother, LengthBasedSpr):
        raise InputError("procedure: its estimator should be LengthBasedSpr")
    ordered = estimates.iloc[np.argsort(years_of(estimates["sample"].tolist()))]
    usable = ordered[ordered["spr"].notna() & ~ordered["warning"].str.contains("no convergence")]
    if usable.empty:
        raise InputError("no sample could be fitted")
    if usable["spr_smooth"].isna().all():
        return (
            "The samples are of several fleets, sexes or stocks, so there is no advice. "
            "Choose one series of years with `select`, or pool with `columns`."
        )
    recent = usable.tail(smoother.window if len(usable) >= smoother.window else 1)
    spr = smoother.smoothed(list(recent[["spr"]].to_numpy()))
    basis = (
        f"the weighted mean of the {len(recent)} samples up to"
        if len(recent) > 1
        else "the sample of"
    )
    said = (
        f"SPR is {spr.item():.2f} ({basis} {recent['sample'].iloc[-1]}), against a target of "
        f"{target:g} and a limit of {limit:g}."
    )
    if isinstance(rule, SprEffort):
        aim = f", aiming at {rule.target:g}," * (rule.target != target)
        said += (
            f" The rule of Hordyk et al. (2015){aim} changes next year's effort by "
            f"{rule.change_at(spr).item():+.1%}."
        )
    else:
        said += " This report gives advice only by the SPR effort rule: see `fm.advise` for others."
    if recent["warning"].any():
        said += " Some of these fits carry warnings: see the table."
    if len(usable) > 1 and not usable["sample"].str.isdecimal().all():
        said += " The samples are taken as successive years, in the table's order."
    return said
