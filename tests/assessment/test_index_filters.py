import numpy as np
import pytest

import fishmse as fm


@pytest.mark.parametrize("interval", [1, 3])
def test_filters_follow_their_recursions(interval):
    scenario = fm.Scenario(stock=fm.examples.pelagic(), history=2, recruitment=fm.Noise(sigma=0.5))
    procedure = fm.Procedure(data=fm.Survey(cv=0.3, every=2), rule="froese", interval=interval)
    for estimator in fm.KalmanFilter(gain=0.4), fm.MovingAverage(points=3):
        run = fm.simulate(
            scenario, procedure.replace(estimator=estimator), years=12, replicates=1
        ).isel(replicate=0)
        index = run["index"].to_pandas().dropna()
        by_hand = (
            index.ewm(alpha=0.4, adjust=False)
            if estimator.kind == "kalman"
            else index.rolling(3, min_periods=1)
        )
        decided = run["ssb_estimate"].to_pandas().dropna()
        assert len(decided) == 12 // interval
        np.testing.assert_allclose(decided, by_hand.mean().reindex(decided.index, method="ffill"))
