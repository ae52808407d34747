"""A user's function as the estimator."""

from collections.abc import Callable, Mapping
from typing import Any, ClassVar

import numpy as np

from fishmse.assessment.data import Observations
from fishmse.assessment.estimator import Estimate, Estimator
from fishmse.assessment.monitoring import Monitored
from fishmse.common.arrays import Array, ratio
from fishmse.common.errors import InputError, unknown
from fishmse.common.own_functions import Failures, answer_of, as_values, is_one_at_a_time
from fishmse.common.parameters import function_name
from fishmse.stock.reference_points import MsyPoints
from fishmse.stock.stock import Stock

KEYS = ("ssb", "log_sd", "spr", *MsyPoints._fields)


class OwnEstimator(Estimator):
    """`function(seen, stock, memory)` returns SSB, or a dict of some KEYS. NaN is a failed fit."""

    kind: ClassVar[str] = "function"
    passed_to_function: ClassVar[int] = 3

    function: Callable[..., Any]

    def check(self, data: Monitored, stock: Stock, years_of_data: int) -> None:
        """Any data may suit it."""

    def estimate(self, seen: Observations, stock: Stock, memory: dict[str, Any]) -> Estimate:
        who = f"estimator {function_name(self.function)}, data of year {seen.year}"
        count = seen.index.shape[1]
        own = memory.setdefault("own", [{} for _ in range(count)])
        if is_one_at_a_time(self.function):
            ask = memory.setdefault("failures", Failures()).answer
            answers = (
                ask(who, self.function, seen.of_replicate(r), stock, own[r]) for r in range(count)
            )
            each = [{} if x is np.nan else _named(who, x, 1) for x in answers]
            keys = dict.fromkeys(key for one in each for key in one)
            found = {key: np.concatenate([x.get(key, [np.nan]) for x in each]) for key in keys}
        else:
            found = _named(who, answer_of(who, self.function, seen, stock, own[0]), count)
        failed = np.isnan(list(found.values())).any(axis=0) if found else np.ones(count, dtype=bool)
        # A failed fit's values only hold its place: the last advice stands.
        found = {key: np.where(failed, 1.0, found.get(key, 1.0)) for key in found or KEYS[:3]}
        ssb, numbers = found.get("ssb"), None
        if ssb is not None and seen.numbers is not None:
            numbers = seen.numbers * ratio(ssb, seen.index[seen.surveyed[-1]])
        points = MsyPoints(*(found[x] for x in MsyPoints._fields)) if "msy" in found else None
        return Estimate(
            ssb=ssb,
            log_sd=found.get("log_sd"),
            spr=found.get("spr"),
            numbers=numbers,
            points=points,
            failed=np.asarray(failed),
        )


def _named(who: str, answer: Any, count: int) -> dict[str, Array]:
    named = answer if isinstance(answer, Mapping) else {"ssb": answer}
    for key in named:
        if key not in KEYS:
            raise InputError(f"{who}: returned an {unknown('quantity', key, KEYS)}")
    if 0 < len(named.keys() & MsyPoints._fields) < len(MsyPoints._fields):
        raise InputError(f"{who}: should return all of {', '.join(MsyPoints._fields)}, or none")
    return {key: as_values(who, x, count, key, gaps=True) for key, x in named.items()}
