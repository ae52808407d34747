"""A stock's tables as people read them: in words, with units, and with no digits to spare."""

import numpy as np
import pandas as pd

from fishmse.charts.tables import plus_minus
from fishmse.io.assessments.assessment import UNKNOWN
from fishmse.stock.reference_points import msy_of
from fishmse.stock.stock import Stock
from fishmse.studies.frameworks import FrameworkPoints
from fishmse.studies.words import amount, chance, f_name, point_name, years

# By its name in the CSV tables: each point's name for people, and whether it is an F, SSB or catch.
_POINTS = {
    "Fmsy": ("F at MSY", "f"),
    "Fmsy_lower": ("F at MSY, lower", "f"),
    "Fmsy_upper": ("F at MSY, upper", "f"),
    "Fmsy_uncapped": ("F at MSY, with no cap", "f"),
    "Fp05": ("Fp05", "f"),
    "Fp05_no_trigger": ("Fp05, with no trigger", "f"),
    "Flim": ("Flim", "f"),
    "F01": ("F0.1", "f"),
    "F40": ("F at 40% SPR", "f"),
    "Fmax": ("Fmax", "f"),
    "Fcrash": ("Fcrash", "f"),
    "RR": ("Removal reference", "f"),
    "Fproxy": ("F of the OFL", "f"),
    "MSY": ("MSY", "catch"),
    "Bmsy": ("SSB at MSY", "ssb"),
    "Bmsy_5": ("SSB at MSY, 5th percentile", "ssb"),
    "B0": ("Unfished SSB", "ssb"),
    "Blim": ("Blim", "ssb"),
    "Bpa": ("Bpa", "ssb"),
    "MSY_Btrigger": ("MSY Btrigger", "ssb"),
    "LRP": ("Limit reference point", "ssb"),
    "USR": ("Upper stock reference", "ssb"),
    "MSST": ("Minimum stock size threshold", "ssb"),
    "Btarget": ("Target SSB", "ssb"),
}
_MEANINGS = {
    "LRP": "The top of the Critical zone",
    "USR": "The bottom of the Healthy zone",
    "RR": "The highest F",
    "Fproxy": "Above it is overfishing",
    "MSST": "Below it the stock is overfished",
    "Btarget": "Below it the 40-10 rule lowers the catch",
    "Fmsy": "The F that gives the most catch, with no variation in recruitment",
    "MSY": "The long-run catch at that F",
    "Bmsy": "The long-run SSB at that F",
    "B0": "The long-run SSB with no fishing",
}
_OF_A_PROXY = {"Fmsy": "F", "MSY": "Catch", "Bmsy": "SSB"}


def unit(kind: str, stock: Stock) -> str:
    found = {"f": "per year", "ssb": stock.ssb_unit or stock.unit}.get(kind, stock.unit)
    return "the file's unit" if UNKNOWN in found else found


def _named(name: str, stock: Stock, is_proxy: bool) -> tuple[str, str]:
    """A point's name and unit. A proxy never goes by the name of MSY."""
    words, kind = _POINTS[name]
    if is_proxy and name in _OF_A_PROXY:
        words = point_name(_OF_A_PROXY[name], stock)
    return words, unit(kind, stock)


def _figures(value: float, figures: int = 3) -> str:
    return amount(value, figures=figures) if np.isfinite(value) else ""


def points(found: FrameworkPoints, stock: Stock) -> pd.DataFrame:
    is_proxy, meanings = bool(stock.proxy_spr and not found.ices), dict(_MEANINGS)
    if found.ices:
        meanings = dict(found.ices.named_points()[["name", "meaning"]].to_numpy().tolist())
    elif is_proxy:
        meanings["Fmsy"] = "The proxy that stands for F at MSY in the rules and objectives"
    rows = []
    for name, value, se in found.table[["name", "value", "se"]].to_numpy():
        words, measured_in = _named(name, stock, is_proxy)
        is_given = value in (found.limit, found.trigger) and value == round(value)
        shown = plus_minus(value, se) if se > 0 or is_given else _figures(value) or "none"
        rows.append((words, shown, measured_in, meanings[name].replace("Fmsy", "F at MSY")))
    if found.ices and found.f != found.ices.f_msy:
        rows.insert(0, ("Target F", _figures(found.f), "per year", "In use, in place of F at MSY"))
    return pd.DataFrame(rows, columns=["Point", "Value", "Unit", "Meaning"])


def across(table: pd.DataFrame, stock: Stock, is_proxy: bool, figures: int = 3) -> pd.DataFrame:
    """A table with a column a point."""
    names = [name for name in table if name in _POINTS]
    shown = table.assign(**{name: [_figures(x, figures) for x in table[name]] for name in names})
    return shown.rename(columns={x: "{} ({})".format(*_named(x, stock, is_proxy)) for x in names})


def stochastic_points(table: pd.DataFrame, stock: Stock) -> pd.DataFrame:
    kinds = {"MSY": "catch", "SSB at MSY": "ssb", "Total biomass at MSY": "catch"}
    spread = zip(table["q05"].map(_figures), table["q95"].map(_figures), strict=True)
    return pd.DataFrame(
        {
            "Point": table["quantity"],
            "Value": list(map(plus_minus, table["value"], table["se"])),
            "Unit": [unit(kinds.get(x, "f"), stock) for x in table["quantity"]],
            "5th to 95th percentile": [low and f"{low} to {high}" for low, high in spread],
        }
    )


def options(table: pd.DataFrame, found: FrameworkPoints, stock: Stock) -> pd.DataFrame:
    catch, ssb = unit("catch", stock), unit("ssb", stock)
    own_f = found.ices.f_msy if found.ices else msy_of(stock).f_msy.item()
    target = "F at MSY" if found.ices else point_name("F", stock)
    names = {name: _POINTS[f"Fmsy_{name[6:]}"][0] for name in ("F_MSY lower", "F_MSY upper")}
    names["F_MSY"] = target if found.f == own_f else "The target F"
    amounts = {"catch": f"Catch ({catch})"}
    if table["discards"].any():
        amounts |= {"landings": f"Landings ({catch})", "discards": f"Dead discards ({catch})"}
    risks = zip(table["risk"], table["risk_se"], strict=True)
    shown = pd.DataFrame(
        {"Option": table["option"].replace(names)}
        | {title: table[name].map(_figures) for name, title in amounts.items()}
        | {
            f"{f_name(stock)} (per year)": table["fbar"].map("{:.3f}".format),
            f"SSB a year later ({ssb})": table["next_ssb"].map(_figures),
            "Change in TAC": [f"{x:+.0%}" if np.isfinite(x) else "" for x in table["tac_change"]],
            f"Chance that it is then below {found.bounds[0]}": [
                chance(risk, se) if se > 0 else f"{risk:.0%}" for risk, se in risks
            ],
        }
    )
    beyond = table["catch"].isna()
    shown.loc[beyond, shown.columns[1:]] = ""
    shown.loc[beyond, amounts["catch"]] = "out of reach"
    return shown if table["tac_change"].notna().any() else shown.drop(columns="Change in TAC")


def rebuilding(plan: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "After": [
                f"{x} × Tmin ({years(n)})" for x, n in plan[["multiple", "years"]].to_numpy()
            ],
            "Year": plan["year"],
            "Above the limit, with no fishing": list(
                map(chance, plan["no_fishing"], plan["no_fishing_se"])
            ),
            "Under the rule": list(map(chance, plan["probability"], plan["se"])),
        }
    )
