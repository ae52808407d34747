"""What several test modules need."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import strategies as st

import fishmse as fm
from fishmse.studies import hordyk
from tests.browser import chromium

ROOT = Path(__file__).parents[1]
SHARED = ROOT.parent / "shared"
EXAMPLES = ROOT / "params" / "examples"
CURVES = ["beverton_holt", "ricker", "hockey_stick"]

needs_shared = pytest.mark.skipif(
    not SHARED.is_dir(),
    reason="needs the public data files in ../shared, which are not ours to ship",
)


def fishmse(*arguments, **options):
    command = [sys.executable, "-m", "fishmse", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, encoding="utf-8", check=False, **options)


def herring_like():
    """Age-0 recruits that are fished, M by age, mortality before spawning, and catch weights."""
    return fm.Stock(
        first_age=0,
        weight=[0.01, 0.05, 0.12, 0.17, 0.2, 0.23],
        catch_weight=[0.015, 0.06, 0.13, 0.17, 0.19, 0.22],
        maturity=[0, 0.1, 0.8, 1, 1, 1],
        selectivity=[0.15, 0.3, 0.6, 0.9, 1, 1],
        natural_mortality=[0.9, 0.6, 0.35, 0.3, 0.3, 0.3],
        m_before_spawning=0.67,
        f_before_spawning=0.6,
        recruitment=fm.StockRecruit(steepness=0.7, ssb0=1000),
    )


def sexes_and_fleets():
    """Males grow less, die sooner and do not count in SSB. Two of three fleets discard."""
    return fm.Stock(
        first_age=0,
        weight={"female": [0.1, 0.5, 1.2, 2, 2.8, 3.5], "male": [0.1, 0.4, 0.9, 1.3, 1.6, 1.8]},
        maturity={"female": [0, 0, 0.4, 0.9, 1, 1], "male": 0},
        fecundity=[0, 1, 3, 6, 9, 12],
        ssb_unit="eggs",
        natural_mortality={"female": 0.25, "male": [0.5, 0.4, 0.35, 0.35, 0.35, 0.35]},
        female_share=0.45,
        m_before_spawning=0.3,
        f_before_spawning=0.2,
        fbar_ages=(2, 4),
        fleets=[
            fm.Fleet(
                name="trawl",
                share=0.5,
                selectivity=[0.1, 0.5, 1, 1, 0.9, 0.8],
                retention=[0, 0.3, 0.8, 1, 1, 1],
                discard_survival=0.2,
                discard_weight=[0.08, 0.3, 0.7, 1, 1, 1],
            ),
            fm.Fleet(
                name="longline",
                share=0.3,
                selectivity={"female": [0, 0, 0.3, 0.8, 1, 1], "male": [0, 0, 0.2, 0.4, 0.6, 0.7]},
                catch_weight=[0.2, 0.7, 1.5, 2.2, 2.9, 3.4],
            ),
            fm.Fleet(name="крабы", share=0.2, selectivity=[1, 0.4, 0, 0, 0, 0], retention=0),
        ],
        recruitment=fm.StockRecruit(steepness=0.75, ssb0=1000),
    )


def kinds_of_stock():
    groundfish = fm.examples.groundfish()
    return {
        "plus group": groundfish,
        "no plus group, late recruits": groundfish.replace(plus_group=False, first_age=3),
        "ricker": groundfish.replace({"recruitment.curve": "ricker"}),
        "hockey stick": groundfish.replace(
            {"recruitment.curve": "hockey_stick", "recruitment.steepness": 0.9}
        ),
        "age 0": herring_like(),
        "sexes and fleets": sexes_and_fleets(),
        "quarterly": hordyk.stock(1),
    }


every_kind_of_stock = pytest.mark.parametrize(
    "stock", kinds_of_stock().values(), ids=kinds_of_stock()
)


@st.composite
def stocks(draw):
    m, mature = draw(st.floats(0.08, 0.8)), draw(st.floats(2, 6))
    caught = mature * draw(st.floats(0.4, 0.85))
    return fm.LifeHistory(
        max_age=draw(st.integers(9, 30)),
        plus_group=draw(st.booleans()),
        natural_mortality=m,
        linf=100,
        k=m / 1.5,
        maturity_a50=mature,
        maturity_a95=mature + 1,
        selectivity_a50=caught,
        selectivity_a95=caught + 2,
        recruitment=fm.StockRecruit(
            curve=draw(st.sampled_from(CURVES)),
            steepness=draw(st.floats(0.3, 0.8)),
            ssb0=10 ** draw(st.floats(-2, 8)),
        ),
    ).stock()


def cohort_by_hand(
    weight, maturity, selectivity, m, f, m_before=0.0, f_before=0.0, catch_weight=None
):
    """SSB and yield per recruit, following one cohort for 600 years, with a plus group."""
    columns = np.broadcast_arrays(
        weight,
        maturity,
        selectivity,
        m,
        m_before,
        f_before,
        weight if catch_weight is None else catch_weight,
    )
    alive, ssb, catch = 1.0, 0.0, 0.0
    for year in range(600):
        w, mature, s, m_a, pm, pf, cw = (column[min(year, len(weight) - 1)] for column in columns)
        z = m_a + s * f
        ssb += alive * np.exp(-pm * m_a - pf * s * f) * mature * w
        catch += alive * s * f / z * (1 - np.exp(-z)) * cw
        alive *= np.exp(-z)
    return ssb, catch


# In CI a missing browser fails these tests instead of skipping them.
needs_chromium = pytest.mark.skipif(
    not chromium() and not os.environ.get("CI"),
    reason="needs Chromium on PATH, or FISHMSE_CHROMIUM",
)
