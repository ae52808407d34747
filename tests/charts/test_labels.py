import pandas as pd

from fishmse.batch.pages.html_page import LONG_ROWS, folded
from fishmse.charts.tables import in_words, wide
from fishmse.evaluation.labels import with_labels


def test_our_names_become_words_and_a_users_stay_as_they_are():
    ours = {"statistic": ["f_msy"], "rule.lam": [0.8], "mcmc_sd": [1.23], "mcmc_sd_se": [0.1]}
    table = pd.DataFrame(ours | {"procedure": ["f_msy"], "SSB ≥ B_lim": ["met"], 2024: [1]})
    assert in_words(table).to_dict("list") == {
        "Statistic": ["F at MSY"],
        "F multiplier λ": [0.8],
        "MCMC SD": ["1.2 ± 0.1"],
        "Procedure": ["f_msy"],
        "SSB ≥ B_lim": ["met"],
        2024: [1],
    }
    assert with_labels("rule.lam = 0.8, from rule.csv") == "F multiplier λ = 0.8, from rule.csv"


def test_a_users_name_stays_when_it_heads_a_column():
    long = pd.DataFrame({"procedure": "a", "scenario": ["low", "base"]})
    table = in_words(wide(long, ["procedure"], "scenario", ["1", "2"]))
    assert list(table) == ["Procedure", "low", "base"]


def test_only_a_long_table_is_folded_and_its_caption_stays_text():
    short, long = (folded(pd.DataFrame({"a": range(LONG_ROWS + n)}), "<img>") for n in (0, 1))
    assert "<details>" in long and "<details>" not in short and "<img>" not in short + long
