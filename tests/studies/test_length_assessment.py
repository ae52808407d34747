"""The report on lengths."""

import pytest

from fishmse.studies.length_assessment import Settings


@pytest.mark.slow
def test_the_advice_follows_the_biology_and_rule_in_the_cells(notebook):
    def advice(*edits):
        return notebook("length_assessment", *edits)["findings"].answers["Advice"]

    settings = Settings()
    usual = advice()
    assert usual.endswith(settings.advice(settings.fit()[1].estimates))
    larger = Settings(linf=55)
    assert advice(("linf or 50.41", "55")).endswith(larger.advice(larger.fit()[1].estimates))
    assert "+0.0%" in advice(("phi1=0.2, phi2=0.05", "phi1=0, phi2=0")).replace("-0.0", "+0.0")
    own = advice(("rule=fm.SprEffort(", "rule=lambda evidence: dict("))
    assert "changes next year's effort" in usual and "changes next year's effort" not in own
