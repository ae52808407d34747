"""A simulated stock, run by Stock Synthesis's equations and printed in the layout of its report."""

import itertools
from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

FIRST, R0 = 1990, 1000.0


class Morph(NamedTuple):
    sex: int
    settlement: int
    platoon: int


@dataclass(frozen=True)
class Run:
    years: int = 6
    ages: int = 7
    sexes: int = 1
    seasons: int = 1
    areas: int = 1
    platoons: int = 1
    settlements: tuple = ((1, 0, 0.0),)  # each its season, age, and years into that season
    spawning: tuple = (1, 0.0)  # its season, and years into it
    female_share: float = 1.0
    male_share: float = 0.0
    pope: bool = False
    released: float = 0.0  # of the first fleet's young fish, of which half die
    m_trend: float = 0.0
    old: bool = False  # no time of spawning, and M by year only as annual Z
    curve: tuple = (3, 0.7)
    fitted: bool = True
    without: tuple = ()

    def simulate(self):
        """The report's text, and the true totals by year."""
        rows, truth = defaultdict(list), defaultdict(lambda: defaultdict(float))
        age, length, random = np.arange(self.ages), 1 / self.seasons, np.random.default_rng(1)
        counts = self.sexes, len(self.settlements), self.platoons
        morphs = [Morph(*each) for each in itertools.product(*(range(1, n + 1) for n in counts))]
        groups = list(itertools.product(range(1, self.areas + 1), enumerate(morphs, 1)))
        fish = {
            (area, g): 99 * np.exp(-0.4 * age) * (age > self.settlements[morph.settlement - 1][1])
            for area, (g, morph) in groups
        }
        born = {year: R0 * random.lognormal(0, 0.5) for year in range(FIRST - 2, self.last + 2)}
        for year, season in itertools.product(range(FIRST, self.last + 2), range(self.seasons)):
            era, when = "TIME" if year <= self.last else "FORE", f"{year} {season + 1}"
            apical = random.uniform(0.05, 0.4, self.areas * 2)
            totals = defaultdict(lambda: np.zeros(2 + 10 * self.areas))
            for area, (g, morph) in groups:
                n, total = fish[area, g], totals[area]
                m = (0.2 + 0.05 * morph.sex + 0.3 / (age + 1)) * (1 + self.m_trend * (year - FIRST))
                size = (age + season * length + 0.5) ** 1.5 * (0.8 + 0.1 * sum(morph))
                eggs = size * (age / age[-1]) * (morph.sex == 1)
                in_season, at_age, delay = self.settlements[morph.settlement - 1]
                if in_season == season + 1:
                    settlers = born[year - at_age] / len(groups)
                    n[at_age] = settlers * np.exp(m[at_age] * delay)
                    total[1] += settlers
                fleets = [2 * area - 1, 2 * area]
                caught = {k: (age + 1) / (age + k + 1) for k in fleets}
                kept = {k: 1 - self.released * (k == 1) * (age < 3) for k in fleets}
                dying = {k: caught[k] * (1 + kept[k]) / 2 for k in fleets}
                rate = sum(apical[k - 1] * dying[k] for k in fleets)
                if self.pope:
                    z, exposed = m - np.log(1 - rate) / length, n * np.exp(-m * length / 2)
                else:
                    z = m + rate
                    exposed = n * (1 - np.exp(-z * length)) / z
                key = f"{area} 1 {morph.sex} {in_season} {morph[1]} {morph[2]} {g} {when}"
                rows["NUMBERS_AT_AGE"].append((f"{key} {year} B {era}", n.copy()))
                rows["BIOMASS_AT_AGE"].append((f"{key} {year} B {era}", n * size))
                rows["MEAN_BODY_WT(Begin)"].append((f"{g} {when}", size))
                if not self.old and morph.platoon == 1:
                    rows["Natural_Mortality"].append((f"{key} {year} B {era}", m))
                if self.old and era == "FORE":
                    rows["Natural_Mortality"].append(
                        (f"1 {morph.sex} {morph.settlement} {season + 1}", m)
                    )
                rows["Z_AT_AGE_Annual_1"].append((f"1 {morph.sex} {year}", m))
                if season + 1 == self.spawning[0]:
                    output = self.female_share * eggs + self.male_share * size * (
                        morph.sex == 2
                    ) * (age > 0)
                    total[0] += (n * output * np.exp(-z * self.spawning[1])).sum()
                    if morph.sex == 1 or self.male_share:
                        rows["AGE_SELEX"].append((f"Fecund NA {when} {morph.sex} {g} x", eggs))
                for k in fleets:
                    weight, landing = size * (1 + 0.1 * k), caught[k] * kept[k]
                    dead, landed = (exposed * apical[k - 1] * x for x in (dying[k], landing))
                    rows["CATCH_AT_AGE"].append(
                        (f"{area} {k} {morph.sex} XX XX {g} {when} XX {era}", dead)
                    )
                    factors = {"Asel2": caught[k], "bodywt": weight}
                    if era == "FORE":
                        factors |= {"sel_nums": caught[k], "sel*wt": caught[k] * weight}
                        factors |= {"dead_nums": dying[k], "dead*wt": dying[k] * weight}
                        factors |= {"sel*ret_nums": landing, "sel*ret*wt": landing * weight}
                    for name, values in factors.items():
                        rows["AGE_SELEX"].append((f"{name} {k} {when} {morph.sex} {g} x", values))
                    total[5 * k - 3 : 5 * k + 1] += (
                        dead @ weight,
                        landed @ weight,
                        sum(dead),
                        sum(landed),
                    )
                    total[5 * k + 1] = apical[k - 1]
                n *= np.exp(-z * length)
                if season + 1 == self.seasons:
                    n[:] = np.r_[0, n[:-2], n[-2:].sum()]
            for area, total in totals.items():
                rows["TIME_SERIES"].append((f"{area} {year} {era} {season + 1}", total))
                truth[year]["ssb"] += total[0]
                truth[year]["recruits"] = born[year]
                truth[year]["catch"] += total[2::5].sum()
                truth[year]["landings"] += total[3::5].sum()
        table = pd.DataFrame(truth).T.loc[: self.last]
        return self._text(rows, table), table

    @property
    def last(self):
        return FIRST + self.years - 1

    def _text(self, rows, truth):
        ages, fleets = " ".join(map(str, range(self.ages))), range(1, 2 * self.areas + 1)
        fish = "Area Bio_Pattern Sex BirthSeas Settlement Platoon Morph Yr Seas Time Beg/Mid Era"
        columns = "dead(B)", "retain(B)", "dead(N)", "retain(N)", "Hrate" if self.pope else "F"
        lines = {
            "DEFINITIONS": [
                "Season_Durations:" + f" {1 / self.seasons:g}" * self.seasons,
                "#" if self.old else f"Spawn_timing_in_season: {self.spawning[1]:g}",
                "Fleet fleet_type timing area catch_units catch_mult survey_units survey_error "
                "Fleet_name",
                *(f"{k} 1 -1 {(k + 1) // 2} 1 0 1 0 Fleet{k}" for k in fleets),
            ],
            "PARAMETERS": [
                "Num Label Value Active_Cnt",
                f"1 FracFemale_GP_1 {self.female_share:g} _",
                f"2 SR_LN(R0) {np.log(R0):g} {1 if self.fitted else '_'}",
                f"3 SR_shape {self.curve[1]} _",
                "4 SR_floor 0 _",
                "5 SR_sigmaR 0.5 _",
                "6 SR_autocorr 0.3 _",
            ],
            "DERIVED_QUANTITIES": [
                "F_report_basis: _abs_F;_with_F=Exploit(bio)",
                "Label Value StdDev",
                "SSB_Virgin 5000 0",
                f"Recr_Virgin {R0:g} 0",
                *(f"Recr_{year} {x:g} 0" for year, x in truth["recruits"].items()),
            ],
            "RECRUITMENT_DIST": [
                "Settle# settle_timing# Seas Age Time_w/in_seas",
                *(f"{i} {i} {s} {a} {t:g}" for i, (s, a, t) in enumerate(self.settlements, 1)),
            ],
            "TIME_SERIES": [
                "Area Yr Era Seas SpawnBio Recruit_0 "
                + " ".join(f"{name}:_{k}" for k in fleets for name in columns)
            ],
            "SPAWN_RECRUIT": [f"{self.curve[0]} # SR_Function"],
            "AGE_SELEX": [f"Factor Fleet Yr Seas Sex Morph Label {ages}"],
            "NUMBERS_AT_AGE": [f"{fish} {ages}"],
            "BIOMASS_AT_AGE": [f"{fish} {ages}"],
            "CATCH_AT_AGE": [f"Area Fleet Sex XX XX Morph Yr Seas XX Era {ages}"],
            "Natural_Mortality": [
                f"{'Bio_Pattern Sex Settlement Seas' if self.old else fish} {ages}"
            ],
            "MEAN_BODY_WT(Begin)": [f"Morph Yr Seas {ages}"],
            "Z_AT_AGE_Annual_1": [f"Bio_Pattern Sex Yr {ages}"],
        }
        text = ["#V3.30.16.00; simulated", ""]
        for name, opening in lines.items():
            if name not in self.without:
                text += [name + " Pope's_approx" * (self.pope and name == "TIME_SERIES"), *opening]
                text += [key + " %.6g" * len(values) % tuple(values) for key, values in rows[name]]
                text.append("")
        return "\n".join(text) + "\n"
