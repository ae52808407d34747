"""The program's own answers: totals, reference points, its curve, and the surveys that it used."""

import math
import re

import numpy as np
import pandas as pd
import xarray as xr

from fishmse.common.errors import InputError
from fishmse.io.assessments.assessment import SourceCurve, SourceIndex
from fishmse.io.assessments.synthesis.layout import Layout
from fishmse.io.assessments.synthesis.report import Report, number
from fishmse.stock.recruitment import CurveName, StockRecruit

_RENAMED = {"spb": "ssb", "fstd": "annf", "totyield": "dead_catch", "retyield": "ret_catch"}
_POINTS = {"f_msy": "annf_msy", "msy": "dead_catch_msy", "ssb_msy": "ssb_msy"}
_PROXIES = {
    "ssb_spr": "the target SPR",
    "ssb_sprtgt": "the target SPR",
    "ssb_btgt": "the target biomass",
    "ssb_f01": "F0.1",
}
_CURVES = {
    2: "Ricker",
    3: "Beverton-Holt",
    4: "constant",
    5: "hockey stick",
    6: "Beverton-Holt",
    7: "survival-based",
    8: "Shepherd",
    9: "Ricker-power",
    10: "Beverton-Holt",
}


class Results:
    def __init__(self, layout: Layout) -> None:
        self.layout, self.report = layout, layout.report
        self.notes: list[str] = []
        self.cautions: list[str] = []
        self.parameters = _by_label(self.report, "PARAMETERS")
        self.derived = {
            re.sub("^[a-z]+", lambda word: _RENAMED.get(word[0], word[0]), label): value
            for label, value in _by_label(self.report, "DERIVED_QUANTITIES").items()
        }
        basis = self.report.setting("DERIVED_QUANTITIES", r"^F_(?:std_)?(?:report_)?basis: *(\S+)")
        self.f_basis = basis or ""

    def parameter(self, pattern: str, otherwise: float = math.nan) -> float:
        return next(
            (x for name, x in self.parameters.items() if re.match(pattern, name)), otherwise
        )

    def totals(self) -> pd.DataFrame:
        layout, series = self.layout, self.layout.series
        columns = {"ssb": series.numbers("spawnbio"), "recruits": series.numbers("recruit_0")}
        table = pd.DataFrame(columns, pd.Index(series.labels("yr"), name="year"))
        table = table.groupby("year").sum(min_count=1)
        # By the year of spawning; TIME_SERIES has them by the year of settlement.
        table["recruits"] = self._by_year("recr").fillna(table["recruits"])
        for name, column in [("catch", "dead(b)"), ("landings", "retain(b)")]:
            table[name] = layout.by_fleet(column).sum(["season", "fleet"]).to_series()
        return table

    def f_ages(self) -> tuple[int, int] | None:
        found = re.search(r"for_ages_(?:unweighted_)?(\d{1,4})_(\d{1,4})", self.f_basis)
        return found and (int(found[1]), int(found[2]))

    def f_statistic(self) -> pd.Series:
        """Multiplied out, where it is printed as a ratio; missing if logged or smoothed."""
        divisors = {"(f)/(fmsy)": "msy", "spr)": "spr", "(f)/(f_at_b": "btgt"}
        basis = self.f_basis.lower()
        point = next((point for words, point in divisors.items() if words in basis), None)
        factor = self.derived.get(f"annf_{point}", self.derived.get(f"annf_{point}tgt", math.nan))
        if ";log" in basis or ";multi" in basis:
            return self._by_year("f") * math.nan
        return self._by_year("f") * (factor if point else 1)

    def f_meaning(self) -> str:
        ages = self.f_ages()
        if ages:
            how = (
                "ages count alike, and sexes by their numbers"
                if "unweighted" in self.f_basis
                else "by numbers"
            )
            return f"Z − M of all fish aged {ages[0]} to {ages[1]} ({how})"
        meanings = {
            "Exploit(bio)": "catch over biomass",
            "Exploit(num)": "catch over numbers",
            "full_Fs": "the sum of the fleets' apical Fs",
        }
        return next((words for key, words in meanings.items() if key in self.f_basis), "not stated")

    def points(self) -> dict[str, float]:
        """A proxy's names end in `_proxy`, so that it is never taken for a maximum."""
        derived, names = self.derived, _POINTS
        ssb_msy = derived.get("ssb_msy", math.nan)
        same = [k for k in _PROXIES if math.isclose(derived.get(k, 0), ssb_msy, rel_tol=2e-5)]
        stated = re.search(r"\nMSY_basis:\S{0,3}(set_Fmsy|find_Fmey)", self.report.text, re.I)
        if ssb_msy > 0 and (same or stated):
            names = {f"{name}_proxy": label for name, label in names.items()}
            at = _PROXIES[same[0]] if same else "a chosen F"
            self.notes.append(f'Its "MSY" is a proxy: the yield at {at}, and not a maximum.')
        names = names | {"ssb0": "ssb_unfished", "ssb_virgin": "ssb_virgin", "r0": "recr_virgin"}
        found = {name: derived.get(label, math.nan) for name, label in names.items()}
        return {name: value for name, value in found.items() if 0 < value < math.inf}

    def curve(self) -> SourceCurve | None:
        given = self.report.setting("SPAWN_RECRUIT", r"(\d{1,2})(?= # SR_Function)")
        given = given or self.report.setting("SPAWN_RECRUIT", r"\A.*Function: *(\d{1,2})")
        if given is None:
            return None
        code, sigma, phi = int(given), self.parameter("sr_sigmar"), self.parameter("sr_autocorr")
        name = _CURVES.get(code, f"Stock Synthesis's curve {code}")
        shape = [x for label, x in self.parameters.items() if label.startswith("sr_")][1:3]
        if name == "Beverton-Holt" and code != 10 and shape and shape[0] >= 1:
            name, code = "constant", 4
        if code == 6:
            self.cautions.append("Its Beverton-Holt curve is flat above unfished SSB. Ours is not.")
        if self.parameter("sr_regime$", 0) or self.parameter(
            "sr_(ln|bh|regime).*_(blk|env|trend)", 0
        ):
            self.notes.append("Its curve has a regime, or changes in time. The base curve is read.")
        return SourceCurve(
            name,
            self._as_slope_and_scale(code, *[*shape, math.nan, math.nan][:2]),
            sigma=sigma if 0 <= sigma < math.inf else None,
            phi=phi if abs(phi) < 1 else 0.0,
        )

    def _as_slope_and_scale(self, code: int, h: float, floor: float) -> StockRecruit | None:
        """Versions anchor the curve at the benchmark's biology or the first year's: MSY tells."""
        if code == 10:
            alpha, beta = (
                np.exp(number(self.report.setting("SPAWN_RECRUIT", rf"^Ln\({name}\): (\S+)")))
                for name in ("alpha", "beta")
            )
            return _curve("beverton_holt", alpha, 1 / beta)
        value = {key: np.float64(x) for key, x in self.derived.items()}.get
        curves = []
        for anchor in ("unfished", "virgin"):
            s0, r0 = (
                value(f"ssb_{anchor}", np.float64("nan")),
                value(f"recr_{anchor}", np.float64("nan")),
            )
            if code in (3, 6):
                curves.append(
                    _curve("beverton_holt", r0 / s0 * 4 * h / (1 - h), s0 * (1 - h) / (5 * h - 1))
                )
            elif code == 2:
                curves.append(_curve("ricker", r0 / s0 * np.exp(h), s0 / h))
            elif code == 5 and floor == 0:
                curves.append(_curve("hockey_stick", r0 / (h * s0), h * s0))
        ssb = value("ssb_msy", np.nan)
        per_recruit = (
            value("spr_msy", np.nan)
            * value("ssb_unfished", np.nan)
            / value("recr_unfished", np.nan)
        )

        def miss(curve: StockRecruit) -> float:
            found = curve.in_numbers(1).equilibrium_ssb(np.array([per_recruit]))[0]
            return float(np.nan_to_num(abs(found / ssb - 1)))

        return min(filter(None, curves), key=miss, default=None)

    def indices(self) -> dict[str, SourceIndex]:
        """Of abundance, in the years used. One taken in several seasons is an index for each."""
        table = self.report.table("INDEX_2")
        if not table:
            return {}
        rows = pd.DataFrame(
            {c: table.numbers(c) for c in ("fleet", "yr", "seas", "time", "obs", "use")}
        )
        rows = rows[(rows["use"] > 0) & rows["yr"].isin(self.layout.coords["year"])]
        rows = rows[rows["seas"].isin(self.layout.coords["season"]) & np.isfinite(rows["obs"])]
        found, others = {}, []
        for i, surveys in rows.groupby("fleet"):
            fleet = self.layout.fleets.get(i)
            if fleet is None or fleet.survey_unit not in (0, 1):
                others.append(fleet.name if fleet else f"fleet {i:g}")
                continue
            for season, each in surveys.groupby("seas"):
                name = fleet.name + f", season {season:g}" * (surveys["seas"].nunique() > 1)
                values = each.groupby(each["yr"].astype(int).rename("year"))["obs"].mean()
                found[name] = SourceIndex(
                    xr.DataArray(values.reindex(self.layout.coords["year"])).rename(None),
                    float(np.nan_to_num((each["time"] - each["yr"]).clip(0, 1).median())),
                )
        if others:
            self.notes.append(
                f"Series that are not of abundance are left out: {', '.join(others)}."
            )
        return found

    def _by_year(self, prefix: str) -> pd.Series:
        years = self.layout.coords["year"]
        return pd.Series([self.derived.get(f"{prefix}_{y}", math.nan) for y in years], years)


def _by_label(report: Report, section: str) -> dict[str, float]:
    table = report.table(section)
    if not table:
        return {}
    return dict(zip(table.text("label").str.lower(), table.numbers("value"), strict=True))


def _curve(name: CurveName, slope: float, scale: float) -> StockRecruit | None:
    try:
        return StockRecruit(curve=name, slope=float(slope), scale=float(scale))
    except InputError:
        return None
