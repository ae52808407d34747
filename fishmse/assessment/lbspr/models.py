"""The two LB-SPR models on a grid of lengths, in their self-consistent form."""

from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from fishmse.assessment.lbspr.kernels import LengthModel, predict
from fishmse.common.arrays import Array, floats, logistic
from fishmse.common.errors import InputError
from fishmse.common.parameters import Parameters, require_order
from fishmse.common.products import band_of
from fishmse.stock.lengths import age_length_key, mid_points

Structure = Literal["age", "gtg"]

AGES = 101
OLDEST_SURVIVAL = 0.01  # unfished survivorship to the last relative age
GROUPS = 13
NEVER_CROSSES = -1e6  # stands for log 0, in the bin that holds a group's asymptote
SPREAD = 2.0  # groups' asymptotes lie within this many SDs of L∞


class LengthBiology(Parameters):
    """What LB-SPR assumes. Lengths are in the unit of the data."""

    linf: float = Field(gt=0, le=1e6, title="Asymptotic length, L∞")
    mk: float = Field(
        ge=0.05,
        le=20,
        title="M/k",
        description="Natural mortality / the von Bertalanffy growth rate, M/k",
    )
    l50: float = Field(gt=0, title="Length at 50% maturity")
    l95: float = Field(gt=0, title="Length at 95% maturity")
    cv_linf: float = Field(default=0.1, ge=0.01, le=0.3, title="CV of L∞")
    fecundity_exponent: float = Field(default=3.0, ge=0, le=10, title="Eggs ∝ length to this power")

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        require_order(self, "l50", "l95")
        if not self.linf / 8 < self.l50 < self.linf:
            raise InputError(
                f"l50 ({self.l50:g}) must be below linf ({self.linf:g}), and above an eighth of "
                "it; are they in one unit?"
            )
        return self

    def maturity(self, relative_length: Array) -> Array:
        return logistic(relative_length, self.l50 / self.linf, self.l95 / self.linf)


def length_model(structure: Structure, biology: LengthBiology, edges: Array) -> LengthModel:
    """`edges` are in the data's unit, and should run from zero to well beyond L∞."""
    edges = np.maximum(edges / biology.linf, 0)
    mids = mid_points(edges)
    if structure == "gtg":
        return group_model(biology, edges, mids)
    key = age_length_key(mean_lengths(biology), biology.cv_linf, edges)
    key[key < 1e-5 * key.max(axis=1, keepdims=True)] = 0
    return age_model(biology, key, mids)


def mean_lengths(biology: LengthBiology) -> Array:
    return floats(1 - OLDEST_SURVIVAL ** (np.linspace(0, 1, AGES) / biology.mk))


def age_model(biology: LengthBiology, key: Array, mids: Array) -> LengthModel:
    return _model(
        mids,
        by_age=True,
        key=floats(key),
        band=band_of(key),
        key_by_bin=floats(key.T),
        band_by_bin=band_of(key.T),
        m_per_age=float(-np.log(OLDEST_SURVIVAL) / (AGES - 1)),
        eggs_at_age=key
        @ biology.maturity(mids)
        * mean_lengths(biology) ** biology.fecundity_exponent,
    )


def group_model(
    biology: LengthBiology, edges: Array, mids: Array, groups: int = GROUPS
) -> LengthModel:
    deviates = np.linspace(-SPREAD, SPREAD, groups)
    asymptotes = 1 + biology.cv_linf * deviates
    recruits = np.exp(-(deviates**2) / 2)
    to_grow = asymptotes[:, None] - edges
    # An asymptote on an edge must fall on the same side in any unit of length.
    short = to_grow > 1e-12
    shrink = np.diff(np.log(np.where(short, to_grow, 1)))
    maturity = biology.maturity(mids / asymptotes[:, None])
    return _model(
        mids,
        recruits=recruits / recruits.sum(),
        shrink=np.where(short[:, 1:], shrink, NEVER_CROSSES),
        bins_reached=short[:, :-1].sum(axis=1, dtype=np.int64),
        mk=np.full(len(mids), biology.mk),
        fished_mk=biology.mk,
        fished_at=mids,
        eggs_at_length=maturity * np.maximum(mids, 0) ** biology.fecundity_exponent,
    )


def _model(mids: Array, **fields: Any) -> LengthModel:
    row, table, band = np.empty(0), np.empty((0, 0)), np.empty((0, 2), dtype=np.int64)
    blank = LengthModel(
        by_age=False,
        mids=floats(mids),
        counted=np.ones(len(mids)),
        plus_bin=len(mids) - 1,
        floor=1e-6,
        penalised=False,
        key=table,
        band=band,
        key_by_bin=table,
        band_by_bin=band,
        m_per_age=0.0,
        eggs_at_age=row,
        running_mean=False,
        recruits=row,
        shrink=table,
        bins_reached=np.empty(0, dtype=np.int64),
        mk=row,
        fished_mk=0.0,
        fished_at=row,
        eggs_at_length=table,
    )
    return blank._replace(**fields)


def unfished_eggs(model: LengthModel) -> float:
    return float(predict(model, floats([-1, -2, -100]))[1][0])
