"""The reader of Report.sso, on simulated runs whose truth is known."""

import gzip
import random
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import fishmse as fm
from fishmse.io.assessments.merging import annual
from tests.io.assessments.damage import damaged, outcome
from tests.io.assessments.simulated_report import R0, Run

CASES = {
    "spawning in a later season, and recruits in the next year": Run(
        seasons=2, sexes=2, spawning=(2, 0.125), settlements=((2, 1, 0.25),)
    ),
    "an unstated time of spawning, a female fraction, and M that rises": Run(
        spawning=(1, 0.25), settlements=((1, 1, 0.0),), female_share=0.4, m_trend=0.05, old=True
    ),
    "platoons, settlements, areas and live discards": Run(
        seasons=2, areas=2, platoons=3, settlements=((1, 0, 0.25), (2, 0, 0.0)), released=0.6
    ),
    "Pope's equation, with tables switched off": Run(
        pope=True, released=0.5, without=("CATCH_AT_AGE", "MEAN_BODY_WT(Begin)", "SPAWN_RECRUIT")
    ),
}


def read(text, folder):
    (folder / "Report.sso").write_bytes(text.encode() if isinstance(text, str) else text)
    return fm.read_assessment(folder)


def assert_true_to(run, folder):
    text, truth = run.simulate()
    assessment = read(text, folder)
    merged = replace(assessment, arrays=annual(assessment.arrays))
    for each in (assessment, merged):
        np.testing.assert_allclose(each.history().set_index("year")[list(truth)], truth, rtol=2e-4)
    assert not assessment.cautions
    a = merged.arrays
    survivors = (a["numbers"] * np.exp(-a["m"] - a["f"].sum("fleet"))).values[:-1]
    survivors[..., -2] += survivors[..., -1]
    np.testing.assert_allclose(survivors[..., :-1], a["numbers"][1:, ..., 1:], rtol=2e-4)


def test_a_plain_run_is_read_truly(tmp_path):
    assert_true_to(Run(sexes=2, released=0.5), tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize("run", CASES.values(), ids=CASES)
def test_the_history_and_survival_are_the_true_ones(run, tmp_path):
    assert_true_to(run, tmp_path)


@st.composite
def runs(draw):
    seasons, sexes = draw(st.sampled_from([1, 2, 4])), draw(st.integers(1, 2))
    delays = st.sampled_from([0.0, 1 / 12, 1 / 6])
    pope = draw(st.booleans())
    spawning = draw(st.integers(1, seasons)), 0.0 if pope else draw(delays)
    settlements = [
        (season, int((season, 0) < spawning), delay)
        for season, delay in draw(
            st.lists(st.tuples(st.integers(1, seasons), delays), min_size=1, max_size=2)
        )
    ]
    # The M by which these are back-dated is known only nearly, if it changes between the years.
    backdated_next_year = any(age and delay for _, age, delay in settlements)
    return Run(
        years=draw(st.integers(3, 8)),
        ages=draw(st.integers(5, 12)),
        sexes=sexes,
        seasons=seasons,
        areas=draw(st.integers(1, 2)),
        platoons=draw(st.sampled_from([1, 3])),
        settlements=tuple(settlements),
        spawning=spawning,
        female_share=draw(st.sampled_from([1, 0.5, 0.3])) if sexes == 1 else 1,
        pope=pope,
        released=draw(st.sampled_from([0, 0.4, 1])),
        m_trend=0 if backdated_next_year else draw(st.sampled_from([0, 0.04])),
        old=draw(st.booleans()),
        without=tuple(draw(st.sets(st.sampled_from(["CATCH_AT_AGE", "MEAN_BODY_WT(Begin)"])))),
    )


@pytest.mark.slow
@settings(max_examples=8, phases=[Phase.generate])  # shrinking would take minutes
@given(run=runs())
def test_any_structure_is_read_truly(run, tmp_path_factory):
    assert_true_to(run, tmp_path_factory.mktemp("run"))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("curve", "at_a_fifth"),
    [((3, 0.7), 0.7), ((2, 1.5), 0.2 * np.exp(1.5 * 0.8)), ((5, 0.4), 0.5), ((9, 0.7), None)],
)
def test_a_curve_is_the_runs_own_or_only_named(curve, at_a_fifth, tmp_path):
    found = read(Run(curve=curve).simulate()[0], tmp_path).curve
    assert (found.sigma, found.phi, found.is_median) == (0.5, 0.3, False)
    if at_a_fifth is None:
        assert (found.name, found.recruitment) == ("Ricker-power", None)
    else:
        recruits = found.recruitment.in_numbers(1).recruits(np.array([5000.0, 1000]))
        np.testing.assert_allclose(recruits, [R0, R0 * at_a_fifth])


@pytest.mark.slow
def test_doubtful_runs_are_read_with_cautions(tmp_path):
    text, truth = Run(sexes=2, male_share=0.5, fitted=False).simulate()
    assessment = read(text.partition("Z_AT_AGE")[0], tmp_path)
    np.testing.assert_allclose(assessment.history()["ssb"], truth["ssb"], rtol=1e-4)
    for words in ("estimated no parameter", "ends before its last tables", "change sex"):
        assert sum(words in caution for caution in assessment.cautions) == 1


@pytest.mark.slow
@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.replace("\n", "\r\r\n", 99).encode("utf-8-sig"),
        lambda text: gzip.compress(text.replace("\n", "\r\n").encode("utf-16")),
    ],
)
def test_how_it_was_saved_does_not_matter(save, tmp_path):
    text, truth = Run().simulate()
    np.testing.assert_allclose(read(save(text), tmp_path).history()[list(truth)], truth, rtol=1e-4)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (
            lambda text: text[: text.index("CATCH_AT_AGE") + 400],
            "cut short, in CATCH_AT_AGE|no table",
        ),
        (
            lambda text: text.replace("\nNUMBERS_AT_AGE", "\nOTHER"),
            "no table NUMBERS_AT_AGE.*starter",
        ),
        (lambda text: text.replace("1 1995 TIME", "1 1995 FORE"), "differ in their years"),
        (lambda text: text.replace("1 1993 1 1993 B TIME", "1 1993 1 1993 B TIME 1"), "7 numbers"),
        (lambda text: text.replace("Fecund NA 1992", "Other NA 1992"), "AGE_SELEX: .* year 1992"),
        (lambda text: text.replace(" 1995 ", " 999999 "), "skips a year"),
        (lambda text: text.partition("DEFINITIONS")[0], "no estimates"),
    ],
)
def test_a_damaged_report_is_refused_with_its_cause(change, words, tmp_path):
    with pytest.raises(fm.InputError, match=f"Report.sso: .*({words})"):
        read(change(Run().simulate()[0]), tmp_path)


@pytest.mark.slow
def test_a_run_needs_no_forecast(tmp_path):
    text, truth = Run(seasons=2).simulate()
    found = read("\n".join(x for x in text.split("\n") if " 1996 " not in x), tmp_path)
    assert found.arrays["year"][-1] == 1995
    np.testing.assert_allclose(found.history()[list(truth)], truth, rtol=1e-4)


def test_a_folder_of_inputs_says_so(tmp_path):
    (tmp_path / "starter.ss").write_text("#V3.30\n", encoding="utf-8")
    with pytest.raises(fm.InputError, match="inputs and no estimates"):
        fm.read_assessment(tmp_path)


@pytest.mark.slow
def test_damage_gives_a_result_or_an_input_error(tmp_path):
    text, truth = Run(seasons=2, sexes=2, released=0.5, old=True).simulate()
    chance = random.Random(1)
    for _ in range(16):
        (tmp_path / "file").write_bytes(damaged(text.encode(), chance))
        outcome(tmp_path / "file")
    for end in chance.sample(range(len(text)), 12):
        (tmp_path / "file").write_text(text[:end], encoding="utf-8")
        if found := outcome(tmp_path / "file"):
            assert found.cautions and len(found.history()) == len(truth)
