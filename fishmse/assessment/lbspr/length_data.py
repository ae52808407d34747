"""Length samples as they were read, and their binning."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from fishmse.assessment.lbspr import as_r
from fishmse.common.arrays import Array, floats
from fishmse.common.errors import InputError

MAX_BINS = 2000


@dataclass(frozen=True, kw_only=True)
class LengthData:
    """Named samples of lengths, from `read_lengths`, `from_counts` or `from_lengths`.

    Attributes:
        names: The samples' names, such as their years.
        description: How a file was read.
    """

    names: tuple[str, ...]
    lengths: tuple[Array, ...]
    counts: tuple[Array, ...]
    binned: bool  # the lengths name classes, not single fish
    lower_bounds: bool = False  # each length is the bottom of its class, not the middle
    upper_bounds: bool = False
    plus_groups: tuple[float, ...] = ()  # by sample: the class that holds all longer fish, or inf
    relative: bool = False  # the counts are percentages or thousands, so give no sample size
    one_series: bool = True  # the samples follow one another, and are not fleets or species
    description: str = ""
    longest_at: str = ""  # where in the file the longest fish is

    def __post_init__(self) -> None:
        if not self.plus_groups:
            object.__setattr__(self, "plus_groups", (math.inf,) * len(self.names))
        for name, lengths, counts in zip(self.names, self.lengths, self.counts, strict=True):
            if lengths.ndim != 1 or lengths.shape != counts.shape:
                raise InputError(f"sample {name!r}: needs one count for each length")
            if not all((np.isfinite(x) & (x >= 0)).all() for x in (lengths, counts)):
                raise InputError(f"sample {name!r}: lengths and counts must be numbers from 0")

    @classmethod
    def from_counts(cls, mid_points: ArrayLike, counts: Mapping[str, ArrayLike]) -> "LengthData":
        """Samples from a frequency table.

        Args:
            mid_points: The mid-point of each length class.
            counts: For each sample's name, the number of fish in each class.
        """
        return cls(
            names=tuple(map(str, counts)),
            lengths=(floats(mid_points),) * len(counts),
            counts=tuple(map(floats, counts.values())),
            binned=True,
        )

    @classmethod
    def from_lengths(cls, lengths: Mapping[str, ArrayLike]) -> "LengthData":
        """Samples from single fish.

        Args:
            lengths: For each sample's name, the length of each fish.
        """
        fish = tuple(map(floats, lengths.values()))
        ones = tuple(np.ones(each.shape) for each in fish)
        return cls(names=tuple(map(str, lengths)), lengths=fish, counts=ones, binned=False)

    def __repr__(self) -> str:
        return self.description or f"LengthData of {len(self.names)} samples"


def binned(
    data: LengthData, linf: float, width: float | None, like_r: bool, top: float
) -> tuple[Array, Array, Array]:
    """Even edges, counts as samples × bins, and each sample's plus group, or else its last bin.

    The grid runs from zero to `top` at least. R's keeps to the data's own range, or L∞.
    """
    if np.isfinite(data.plus_groups).any():
        if like_r:
            raise InputError("as_r: R's LBSPR cannot fit a plus group")
        data = _with_plus_groups_in_step(data, linf)
    listed = np.unique(np.concatenate(data.lengths))
    caught = np.concatenate([x[n > 0] for x, n in zip(data.lengths, data.counts, strict=True)])
    _check_units(caught, linf, data.longest_at)
    spacing = _spacing(listed, linf)
    if data.binned:
        spacing = _class_width(listed, spacing, width)
    shift = spacing / 2 * (data.lower_bounds - data.upper_bounds)

    if like_r and not data.binned:
        edges = as_r.raw_edges(caught.min() + shift, caught.max() + shift, linf, width)
    else:
        if data.binned or (width is None and spacing):
            wanted = width or (spacing if data.binned else linf / 50)
            width = max(round(wanted / spacing + 1e-9), 1) * spacing
        width = width or linf / 50
        origin = listed[0] + shift - spacing / 2 if spacing else 0.0
        highest = max(linf, listed[-1] + shift) if like_r else max(top, caught.max() + shift)
        first = 0 if like_r else -math.ceil(origin / width - 1e-9)
        last = math.ceil((highest - origin) / width - 1e-9)
        if last - first > MAX_BINS:
            raise InputError(
                f"bin_width: {width:g} gives more than {MAX_BINS} bins; set a wider one"
            )
        edges = origin + width * np.arange(first, last + 1)
    if edges[1] - edges[0] > linf / 4 or len(edges) > MAX_BINS + 1:
        raise InputError(f"bin_width: {edges[1] - edges[0]:g} does not suit L∞ = {linf:g}")

    # A fish on an edge goes to the bin below, as in R, whatever the rounding.
    inner = edges[1:-1] + 1e-7 * (edges[1] - edges[0])
    counts = [
        np.bincount(np.searchsorted(inner, lengths + shift), numbers, len(edges) - 1)
        for lengths, numbers in zip(data.lengths, data.counts, strict=True)
    ]
    return floats(edges), floats(counts), np.searchsorted(inner, floats(data.plus_groups) + shift)


def _with_plus_groups_in_step(data: LengthData, linf: float) -> LengthData:
    """After mid-points 74.5 and 75.5, a plus group written 76+ is the class 76.5."""
    pairs = list(zip(data.lengths, data.plus_groups, strict=True))
    ordinary = np.unique(np.concatenate([x[x < plus] for x, plus in pairs]))
    if not (step := _spacing(ordinary, linf)):
        return data
    moved = ordinary[0] + step * np.ceil((floats(data.plus_groups) - ordinary[0]) / step - 0.02)
    moved = np.where(np.isclose(moved, data.plus_groups), data.plus_groups, moved)
    lengths = (np.where(x < plus, x, to) for (x, plus), to in zip(pairs, moved, strict=True))
    return replace(data, lengths=tuple(lengths), plus_groups=tuple(moved))


def _check_units(caught: Array, linf: float, longest_at: str) -> None:
    if not caught.size:
        raise InputError("there are no fish in any sample")
    longest, where = caught.max(), f"{longest_at}: " if longest_at else ""
    if longest > 2 * linf:
        cause = (
            "Are the lengths in mm and L∞ in cm?" if np.median(caught) > linf else "A typing slip?"
        )
        raise InputError(f"{where}a length of {longest:g} is over twice L∞ ({linf:g}). {cause}")
    if longest < 0.2 * linf:
        raise InputError(
            f"{where}the longest fish, {longest:g}, is under a fifth of L∞ ({linf:g}). "
            "Are the lengths in cm and L∞ in mm?"
        )


def _spacing(listed: Array, linf: float) -> float:
    """The coarsest step of which all gaps are multiples; 0 for lengths on no such grid."""
    gaps = np.diff(listed)
    gaps = gaps[gaps > 1e-9 * linf]
    if not gaps.size:
        return 0.0
    for parts in range(1, 11):
        multiples = np.round(gaps / (gaps.min() / parts))
        step = gaps.sum() / multiples.sum()
        if step > linf / 1e5 and np.abs(gaps / step - multiples).max() < 0.02:
            return float(step)
    return 0.0


def _class_width(listed: Array, spacing: float, width: float | None) -> float:
    """The classes' own width: the table's spacing, or a stated width that divides it."""
    if len(listed) == 1 and width:
        return width
    gaps = np.diff(listed)
    if not spacing or (width is None and np.mean(gaps < 1.5 * spacing) < 0.5):
        raise InputError(
            "the length classes are not evenly spaced. If empty classes were left out, "
            "give bin_width; classes of unequal width cannot be fitted"
        )
    if width is None:
        return spacing
    times = max(width, spacing) / min(width, spacing)
    if abs(times - round(times)) > 0.02:
        raise InputError(f"bin_width: {width:g} does not fit classes that are {spacing:g} apart")
    return min(width, spacing)
