"""The steps from a stock's files to its scenarios and its agency's reference points."""

import math
import os
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from fishmse.common.errors import InputError, unknown
from fishmse.io.files import FilePath
from fishmse.io.stocks.stock_files import StockData
from fishmse.simulation.scenarios.scenario import Scenario
from fishmse.studies import frameworks, robustness, your_stock
from fishmse.studies.findings import SIMULATED


def read_for_advice(
    stock: FilePath | Mapping[str, Any],
    *,
    framework: str | None = None,
    spr: float = 0.4,
    f_target: float | None = None,
    lag: int = 1,
    object: str | None = None,
    biology_years: str | tuple[int, int] | None = None,
    recruitment_years: str | tuple[int, int] | None = None,
    catches: Mapping[int, float] | None = None,
    folder: FilePath = ".",
    seed: int = 1,
) -> StockData:
    """`read_stock`, with the choices that a framework makes unless the stock's file says otherwise.

    Under "ices", an assessment's years are resampled and its recruitment curves bootstrapped. Under
    "us", the F at `spr` stands for F at MSY. Otherwise, an F at MSY above Fcrash / 1.4 gives way to
    a proxy, with a caution.

    Args:
        stock: An assessment's file or folder, a stock's YAML file or its keys, or "example".
        framework: "ices", "dfo", "us" or None.
        spr: The spawning potential ratio of the proxy under "us" (0 to 1).
        f_target: An adopted F (per year). With one, "dfo" needs no proxy.
        lag: Years between an assessment's last year and the year of the advice.
        object: The stock's name, in a file with several.
        biology_years: An assessment's years whose schedules are used, such as "2016-2020".
        recruitment_years: An assessment's years whose recruits are used.
        catches: Catches already agreed, by year, in the assessment's unit.
        folder: What relative paths start from.
        seed: The seed for the curves that are drawn.

    Returns:
        What `read_stock` does.
    """
    choices = dict(locals())
    choices["stock"] = dict(stock) if isinstance(stock, Mapping) else os.fspath(stock)
    choices |= {"folder": os.fspath(folder), "catches": dict(catches or {})}
    data = your_stock.Settings(**choices).read()
    return replace(data, notes=(SIMULATED, *data.notes)) if stock == your_stock.EXAMPLE else data


def starting_state(data: StockData, *, depletion: float | None = None) -> dict[str, Any]:
    """Where a stock that was read from tables starts, as settings of a `Scenario`.

    That is its numbers at age, or else an equilibrium at its last SSB, or else at 0.3 of unfished
    SSB. It is always given as numbers, so that scenarios with other biology have the same fish.

    Args:
        data: What `read_stock` or `read_for_advice` gave.
        depletion: SSB / unfished SSB of an equilibrium to start from instead (0 to 1).

    Returns:
        `numbers`, `last_f` and `past`, by name.
    """
    checked = your_stock.Settings(depletion=depletion).depletion
    return your_stock.starting_state(data, checked)[0]


def in_calendar_years(scenario: Scenario, data: StockData) -> Scenario:
    """A scenario that starts in the year of the stock's tables, with its real past on show.

    It is unchanged if it came from an assessment, has no past, or the tables tell no year.

    Args:
        scenario: A scenario whose years count from 1.
        data: What `read_stock` or `read_for_advice` gave.
    """
    return your_stock.dated(scenario, data)


def varied(
    scenario: Scenario,
    *,
    compensation: float | None = None,
    m_factor: float | None = None,
    sigma: float | None = None,
    phi: float | None = None,
) -> Scenario:
    """A scenario with another true biology, in its stock and in each of its drawn curves.

    Drawn curves under which there is then no MSY are left out. Procedures do not know of the
    change if the scenario has an `assumed_stock`.

    Args:
        scenario: The scenario to copy.
        compensation: Multiplies the recruitment curve's gain above replacement, at the same
            unfished SSB. Below 1, steepness is lower.
        m_factor: Multiplies natural mortality, under the same curve. A scenario that resamples
            its years takes a `Change` instead.
        sigma: The SD of log recruitment.
        phi: Its autocorrelation from year to year.
    """
    for name, factor in ("compensation", compensation), ("m_factor", m_factor):
        if factor is not None and not 0 < factor < math.inf:
            raise InputError(f"{name}: should be above 0, got {factor}")
    return robustness.varied(
        scenario, compensation=compensation, m_factor=m_factor, sigma=sigma, phi=phi
    )


def framework_points(
    data: StockData,
    scenario: Scenario,
    *,
    framework: str | None = None,
    limit: float | None = None,
    trigger: float | None = None,
    f_target: float | None = None,
    spr: float = 0.4,
    replicates: int = 500,
    seed: int = 1,
) -> frameworks.FrameworkPoints:
    """The target F, limit and trigger of a framework, with its defaults for those not given.

    They are those of the scenario's stock, except that ICES's come from the assessment itself
    where there is one to bootstrap.

    Args:
        data: What `read_for_advice` gave, under the same framework.
        scenario: The base scenario.
        framework: "ices", "dfo", "us" or None.
        limit: Blim, the limit reference point or the overfished limit, in the unit of SSB.
        trigger: MSY Btrigger, the upper stock reference or the target, in the unit of SSB.
        f_target: An adopted F (per year), in place of the one found. It needs a framework.
        spr: The spawning potential ratio whose F is the target if ICES's F_MSY does not exist.
        replicates: ICES's points come from twice as many futures, from 200 to 2,000.
        seed: The seed of those futures.

    Returns:
        `.f`, `.limit` and `.trigger`; with no framework, the last two are None unless one is given.
        Also `.f_options` and `.ssb_options` for `catch_options`, and `.table`, `.notes` and
        `.cautions`.
    """
    if framework not in frameworks.FRAMEWORKS:
        raise InputError(unknown("framework", framework, filter(None, frameworks.FRAMEWORKS)))
    if f_target and not framework:
        raise InputError("f_target: needs a framework")
    if limit and trigger and limit >= trigger:
        raise InputError(f"limit ({limit:g}) must be below trigger ({trigger:g})")
    given = frameworks.Given(
        limit=limit, trigger=trigger, f_target=f_target, spr=spr, replicates=replicates, seed=seed
    )
    return frameworks.points_of(framework, data, scenario, given)
