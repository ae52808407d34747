"""A folder of an FLStock's slots, and ICES's points from assessments."""

import io

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import fishmse as fm
from fishmse.batch.cli import commands
from tests.benchmarks.eqsim import STOCKS, saithe_example
from tests.support import EXAMPLES, SHARED, needs_shared

EQSIM = SHARED / "advice" / "eqsim"
YEARS, AGES = pd.Index(range(2001, 2021), name="year"), [1, 2, 3, 4, 5]
LANDED = np.array([0.2, 0.7, 1, 1, 1])
THEIRS = {
    "Fmsy": "fmsy_capped",
    "Fmsy_lower": "fmsy_lower",
    "Fmsy_upper": "fmsy_upper_capped",
    "Fp05": "fp05",
    "Flim": "flim",
    "MSY": "msy",
    "Bmsy": "b_msy",
}


def slots(folder, ranges="fbar_first_age,fbar_last_age\n2,4\n", **changes):
    """A simulated stock that discards its young."""
    random, ones = np.random.default_rng(1), np.ones((len(YEARS), 1))
    n = 1000 * np.exp(random.normal(0, 0.3, (len(YEARS), 1)) - 0.6 * np.arange(5))
    f = random.uniform(0.3, 0.6, (len(YEARS), 1)) * [0.4, 0.9, 1, 1, 1]
    w, caught = ones * [0.3, 1, 2, 3, 4], n * f / (f + 0.2) * (1 - np.exp(-f - 0.2))
    tables = {
        "stock.n": n,
        "harvest": f,
        "m": 0.2 + 0 * n,
        "mat": ones * [0, 0.5, 1, 1, 1],
        "stock.wt": w,
        "catch.wt": w,
        "catch.n": caught,
        "landings.n": caught * LANDED,
        "landings.wt": w * [1.5, 1.1, 1, 1, 1],
    }
    for name, values in tables.items():
        values = values * changes.get(name.replace(".", "_"), 1)
        pd.DataFrame(values, YEARS, AGES).to_csv(folder / f"{name}.csv")
    summary = pd.DataFrame({"ssb": (n * w * tables["mat"]).sum(1), "recruits": n[:, 0]}, YEARS)
    summary.to_csv(folder / "summary.csv")
    summary.rename_axis("year_spawned").to_csv(folder / "ssb_recruit.csv")
    (folder / "range.csv").write_text(ranges, encoding="utf-8")
    return (caught * LANDED * tables["landings.wt"]).sum(axis=1), f[:, 1:4].mean(axis=1)


def refpoints(*arguments):
    done = CliRunner().invoke(commands, ["refpoints", *map(str, arguments)], catch_exceptions=False)
    return pd.read_csv(io.StringIO(done.stdout), index_col="name"), done.stderr


@pytest.mark.parametrize(
    "ranges",
    [
        "first_age,fbar_first_age,fbar_last_age\n1,2,4\n",
        '"","x"\n"min",1\n"max",5\n"plusgroup",NA\n"minfbar",2\n"maxfbar",4\n',
    ],
    ids=["a row", "as R writes it"],
)
def test_a_folder_of_slots_is_read_whole(tmp_path, ranges):
    landings, fbar = slots(tmp_path, ranges)
    found = fm.read_assessment(tmp_path)
    np.testing.assert_allclose(found.history()[["landings", "fbar"]].T, [landings, fbar])
    assert "Not used: ssb_recruit.csv." in found.notes


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"landings_n": 1000}, "is not a part of"),
        ({"landings_n": 0.001}, "is not a part of"),
        ({"ranges": "minfbar,maxfbar\n4,2\n"}, "range.csv: the ages of Fbar"),
        ({"ranges": "minfbar,maxfbar\n2,9\n"}, "are not among those"),
    ],
)
def test_slots_that_disagree_are_refused(tmp_path, changes, message):
    slots(tmp_path, **changes)
    with pytest.raises(fm.InputError, match=message):
        fm.read_assessment(tmp_path)


def test_a_landings_weight_of_zero_counts_as_zero_with_a_caution(tmp_path):
    def points(**changes):
        slots(tmp_path, **changes)
        return fm.ices_points(fm.read_assessment(tmp_path), blim=500, draws=20)

    whole, lacking = points(), points(landings_wt=np.array([1, 1, 1, 1, 0]))
    assert lacking.msy < 0.9 * whole.msy
    assert lacking.f_lim == pytest.approx(whole.f_lim)
    assert "weight of zero at age 5 in 2016" in lacking.remarks
    assert "weight of zero" not in whole.remarks


@pytest.mark.slow
def test_the_command_gives_the_functions_table_from_a_folder_or_its_yaml(tmp_path):
    (folder := tmp_path / "stock").mkdir()
    slots(folder)
    expected = fm.ices_points(
        fm.read_assessment(folder), blim=500, years=(2011, 2020), curves=["ricker"], draws=20
    )
    (yaml := tmp_path / "stock.yaml").write_text(
        "{assessment: stock, limit: 500, biology_years: 2011-2020, recruitment: ricker}", "utf-8"
    )
    typed = folder, "--blim", 500, "--years", "2011-2020", "--curve", "ricker"
    for arguments in typed, (yaml,):
        table, said = refpoints(*arguments, "--framework", "ices", "--draws", 20)
        pd.testing.assert_frame_equal(table, expected.table.set_index("name"))
        assert "one of 2011 to 2020" in said
    with pytest.raises(fm.InputError, match=r"--blim is needed.*Bloss.*breaks at"):
        refpoints(folder, "--framework", "ices")
    with pytest.raises(fm.InputError, match="--blim: applies only with --framework ices"):
        refpoints(folder, "--blim", 500)
    with pytest.raises(fm.InputError, match="--years: should be FIRST-LAST"):
        refpoints(folder, "--years", "recent")
    assert "those of 2015," in refpoints(folder, "--years", 2015)[1]


def test_a_stock_of_ones_own_tables_has_points_and_proxies():
    path = EXAMPLES / "stock.yaml"
    table, said = refpoints(path, "--framework", "ices", "--blim", 16000, "--draws", 20)
    assert table["value"].notna().all()
    assert "Each future has its own curve" in said
    values = refpoints(path, "--spr", 0.4, "--depletion", 0.25)[0]["value"]
    assert values["F_SPR40"] == values["F40"]
    assert values["B_25B0"] == pytest.approx(values["B0"] / 4)
    there = fm.equilibrium(fm.read_stock(path).stock, f=[values["F_25B0"]])
    assert values["Y_25B0"] == pytest.approx(there["catch"].item())


@needs_shared
@pytest.mark.slow
@pytest.mark.parametrize(
    ("stock", "file"),
    [
        ("saiNS", [EQSIM / "saiNS"]),
        ("ple4", [EQSIM / "ple4"]),
        ("codNS", [EQSIM / "codNS"]),
        ("codNS", [STOCKS, "--object", "codNS"]),
    ],
)
def test_the_points_agree_with_the_mean_of_eqsims_two_runs(stock, file):
    given = pd.read_csv(EQSIM / "settings.csv", index_col=[0, 1]).loc[stock, "advice_rule"]
    table, _ = refpoints(
        *(*file, "--framework", "ices", "--blim", given["Blim"], "--btrigger", given["Btrigger"]),
        *("--years", f"{given['bio_first']}-{given['bio_last']}"),
        *("--f-cv", given["Fcv"], "--f-phi", given["Fphi"]),
    )
    theirs = pd.read_csv(EQSIM / "ices_points.csv", index_col=0).loc[stock].mean()
    for name, column in THEIRS.items():
        tolerance = 0.07 if name == "Bmsy" else 0.04
        assert table.loc[name, "value"] == pytest.approx(theirs[column], rel=tolerance), name


@needs_shared
@pytest.mark.slow
def test_the_benchmark_gives_what_eqsims_manual_gives_for_its_example():
    _, f05, f50 = saithe_example()()
    assert (f05, f50) == pytest.approx((0.375, 0.504), rel=0.04)


@needs_shared
@pytest.mark.slow
def test_herring_is_capped_well_below_its_crash():
    herring = fm.read_assessment(SHARED / "assessments" / "flr" / "ns_herring_2021" / "stk.rds")
    points = fm.ices_points(herring, blim=874_198, btrigger=1_232_828)
    values = points.table.set_index("name")["value"]
    # From one run of msy 0.1.19, with 400 draws, three curves and the schedules of 2016 to 2020.
    theirs = {"Fmsy_uncapped": 0.439, "Fp05_no_trigger": 0.3175}
    assert values[list(theirs)].tolist() == pytest.approx(list(theirs.values()), rel=0.04)
    assert points.f_msy == points.f_p05 < values["Fmsy_uncapped"] < points.f_lim
