import pytest

import fishmse as fm
from fishmse.batch import study_files
from fishmse.studies.robustness import steepness
from tests.support import EXAMPLES

STUDY = """
scenario: {recruitment: {sigma: 0.6}}
scenarios:
  persistent: {recruitment: {phi: 0.7}}
  ricker: {stock.recruitment.curve: ricker}
  flat: {stock: {recruitment: {steepness: 0.5}}}
procedure: {data: {cv: 0.4}, rule.lam: 0.9, estimator.points: 3}
procedures:
  own: {data: {every: 2}, rule: {kind: hockey_stick, lam: 0.5}, estimator: kalman}
  shared: {rule: provisional}
"""


@pytest.fixture
def design(tmp_path, monkeypatch):
    """The scenarios and procedures that the study hands to its sweep."""
    handed = []

    def sweep(*parts, **_):
        handed.extend(parts)
        raise StopIteration

    monkeypatch.setattr(study_files, "sweep", sweep)
    (tmp_path / "s.yaml").write_text(f"stock: '{EXAMPLES / 'stock.yaml'}'{STUDY}")
    with pytest.raises(StopIteration):
        study_files.run_study(tmp_path / "s.yaml", tmp_path, 1, None)
    return handed


def test_own_settings_add_to_the_shared_ones_and_win(design):
    scenarios, procedures = design
    assert scenarios["persistent"].recruitment == fm.Noise(sigma=0.6, phi=0.7)
    assert procedures["own"] == fm.Procedure(
        data=fm.Survey(cv=0.4, every=2), rule=fm.HockeyStick(lam=0.5), estimator=fm.KalmanFilter()
    )
    assert procedures["shared"] == fm.Procedure(
        data=fm.Survey(cv=0.4), rule=fm.Provisional(lam=0.9), estimator=fm.MovingAverage(points=3)
    )


def test_a_scenario_changes_a_fitted_curve(design):
    data, (ricker, flat) = fm.read_stock(EXAMPLES / "stock.yaml"), list(design[0].values())[1:]
    assert ricker.stock.recruitment == data.fits["ricker"].recruitment
    assert ricker.curve_draws == data.fits["ricker"].draws(ricker.stock)
    assert (steepness(flat.stock), flat.curve_draws) == (pytest.approx(0.5), ())
    assert fm.reference_points(flat.stock).ssb0 == pytest.approx(
        fm.reference_points(data.stock).ssb0
    )
    assert ricker.assumed_stock == flat.assumed_stock == data.stock


def test_changes_that_would_be_ignored_or_misread_are_refused(design):
    drawn = design[0]["persistent"]
    with pytest.raises(fm.InputError, match="no effect beside curve_draws"):
        drawn.replace({"stock.recruitment.slope": 2 * drawn.stock.recruitment.slope})
    with pytest.raises(fm.InputError, match="those of a beverton_holt curve"):
        drawn.stock.replace({"recruitment.curve": "ricker"})


def test_the_last_residual_is_from_the_curve_that_a_scenario_names(design):
    ricker = fm.read_stock(EXAMPLES / "stock.yaml", curve="ricker").past.residual
    assert design[0]["ricker"].past.residual == ricker != design[0]["persistent"].past.residual
