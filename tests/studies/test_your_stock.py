import pytest

import fishmse as fm
from fishmse.studies import managers_summary, your_stock
from tests.support import herring_like


def test_the_starting_status_is_that_before_any_rule_acts():
    said = managers_summary.status(fm.Scenario(stock=herring_like(), status=1.5))
    assert "1.50 times" in said


@pytest.mark.parametrize("last_catch", [None, 5000])
def test_the_summary_tells_of_the_limit_on_change(last_catch):
    settings = your_stock.Settings(
        max_change=0.15,
        last_catch=last_catch,
        replicates=30,
        rounds=1,
        years=10,
        objectives=[{"above": 0.1, "probability": 0.5}],
    )
    base = settings.scenarios(settings.read())["base"]
    tuning = settings.tune({"base": base})
    assert "at most 15% a year" in managers_summary.rule(tuning, base)
    assert len(managers_summary.cautions(tuning, base, 10)) == (last_catch is None)
    assert "highest F is above" in managers_summary.cautions(tuning, base, 1e-3)[0]
