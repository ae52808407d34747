"""An imported stock and a user's own functions give the same table wherever they run."""

import pandas as pd
import pytest

import fishmse as fm
from tests.support import EXAMPLES

pytestmark = pytest.mark.slow

NOTEBOOK = """
import numpy as np
SHRINK = 0.9
def older_fish(truth):
    return sum(truth.numbers[3:] * truth.weight[3:])
def smoothed(seen, stock, memory, gain=0.5):
    latest = SHRINK * seen.indices["index"].last(1).mean()
    memory["ssb"] = gain * latest + (1 - gain) * memory.get("ssb", latest)
    return memory["ssb"]
def share(evidence, rate=0.2, trigger=30_000):
    return rate * evidence.ssb * np.minimum(1, evidence.ssb / trigger)
def lowest_catch(result):
    return result.catch.min("year")
"""


@pytest.fixture(scope="module")
def sweep():
    own = {"__name__": "__main__"}  # as in a notebook, which no other process can import
    exec(NOTEBOOK, own)
    scenario = fm.read_assessment(EXAMPLES / "simulated_assessment").scenario()
    rule = fm.Ices(f=0.3, trigger=30_000, limit=20_000)
    procedures = {
        "ices": fm.Procedure(data=fm.ShortCut(cv=0.2), rule=rule, lag=1, max_change=0.25),
        "own": fm.Procedure(
            data=fm.Monitoring(indices=[fm.Index(cv=0.2, measure=own["older_fish"])]),
            estimator=own["smoothed"],
            rule=own["share"],
            advice="tac",
        ),
    }
    design = {"grid": {"rule.trigger": [30_000, 60_000]}, "statistics": [own["lowest_catch"]]}
    size = {"years": 10, "replicates": 4200}  # more than one block
    return lambda **where: fm.sweep(scenario, procedures, **design, **size, **where)


@pytest.fixture(scope="module")
def alone(sweep):
    table = sweep(workers=1)
    assert table.query("statistic == 'lowest_catch'")["value"].nunique() == 4
    return table


def test_three_workers(sweep, alone, capsys):
    pd.testing.assert_frame_equal(sweep(workers=3), alone, check_exact=True)
    assert "runs in this process" not in capsys.readouterr().err


def test_a_dask_cluster_of_two(sweep, alone, capsys, tmp_path):
    from distributed import Client, LocalCluster

    here = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": str(tmp_path)}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **here) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        pd.testing.assert_frame_equal(sweep(client=client), alone, check_exact=True)
    assert "runs in this process" not in capsys.readouterr().err
