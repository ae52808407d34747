"""The arrays of the fitted years: by morph, and then by sex."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from fishmse.io.assessments.history import completed, killed, spawning_output
from fishmse.io.assessments.merging import in_order, pooled
from fishmse.io.assessments.synthesis import biology, fishing
from fishmse.io.assessments.synthesis.layout import FISH, Layout, complete


class Spawning(NamedTuple):
    """What turns the printed Fecund into SSB."""

    time: float  # years from the start of its season
    female_share: float = 1.0  # some one-sex models count only this much
    male_share: float = 0.0  # of males' weight, where fish change sex


class Population:
    """`notes` gathers what a user should know of how the tables were read."""

    def __init__(self, layout: Layout, ssb: xr.DataArray, female_share: float) -> None:
        self.layout = layout
        self.notes: list[str] = []
        printed, m = layout.whole(layout.fish, FISH), biology.natural_mortality(layout)
        dead = fishing.dead_numbers(layout, printed, m)
        f = fishing.dead_f(layout, printed, m, dead)
        self.settling = biology.settlement(layout, printed)
        self.numbers = biology.settled_numbers(layout, m, self.settling)
        self.fitted = xr.Dataset(
            {
                "numbers": self.numbers.sel(year=printed["year"]).fillna(0),
                "m": m * self.settling.exposed,
                "backdated": m * (1 - self.settling.exposed) * (self.settling.exposed > 0),
                "f": f,
                "weight": biology.weight(layout, printed),
                "arriving": (layout.along("season") == self.settling.first_season) * 1.0,
            }
        )
        self._add_catch_weights(dead)
        output = complete(biology.fecundity(layout), "AGE_SELEX") * self._counted()
        self.changes_sex = bool(layout.factor("Fecund").where(layout.sex == 2).notnull().any())
        self.spawning = self._spawning(output, ssb, female_share)
        output = self._mended_last_year(output, ssb)
        self.fitted = self.with_spawning(self.fitted, output, self.spawning)

    def arrays(self) -> xr.Dataset:
        """With the numbers at the start of the next year, if the file has them."""
        layout = self.layout
        arrays = self.by_sex(self.fitted)
        following = self.numbers.sel(year=[layout.last + 1])
        if not (following.sel(age=slice(1, None)) >= 0).all():
            return self.tidy(arrays)
        # Later seasons hold the forecast's catches, so only their recruits are kept.
        new = following.where(self.fitted["arriving"] == 1, 0)
        following = following.where(following["season"] == 1).where(following["age"] > 0, new)
        sexes = [following.sel(morph=layout.sex == s).sum("morph", skipna=False) for s in (1, 2)]
        following = xr.concat(sexes[: arrays.sizes["sex"]], arrays["sex"])
        numbers = xr.concat([arrays["numbers"], following], "year")
        arriving = arrays["arriving"].broadcast_like(arrays["year"])
        arrays = arrays.reindex(year=numbers["year"]).assign(
            numbers=numbers, arriving=arriving.reindex(year=numbers["year"], fill_value=1)
        )
        return self.tidy(arrays)

    def _add_catch_weights(self, dead: xr.DataArray) -> None:
        weights = fishing.catch_weight(self.layout, self.fitted["f"])
        shares = fishing.landed_shares(self.layout, dead, weights)
        # Under Pope's equation, or with recruits that settle late, Baranov's takes other numbers.
        weights = weights * (dead / killed(self.fitted).sum("area").where(lambda x: x > 0)).fillna(
            1
        )
        self.fitted["catch_weight"] = weights
        if (fishing.dead_share(self.layout) < 0.999).any():
            self.notes.append(
                "F leaves out fish released alive. The fitted years' catch weights include them, "
                "for the file has no others, so catch may come out a little low."
            )
        if shares:
            self.fitted = self.fitted.assign(fishing.landings(shares, weights))
            self.notes.append(
                "Catch includes dead discards. The landed share at age is scaled to each fleet's "
                "retained catch, so landings are not an independent check."
            )

    def _counted(self) -> xr.DataArray:
        """A year's recruits are not in its SSB. The first year has those of the equilibrium."""
        layout, numbers = self.layout, self.fitted["numbers"].sum("area")
        before = layout.grid(layout.fish, FISH, [layout.first - 1]).sum(["year", "area"])
        initial = (before / numbers.where(numbers > 0)).fillna(0) * (
            numbers["year"] == layout.first
        )
        return initial.where(numbers["age"] == 0, 1) * (self.settling.exposed > 0)

    def _spawning(self, output: xr.DataArray, ssb: xr.DataArray, female_share: float) -> Spawning:
        """What the file does not state is the choice that comes nearest to its SSB."""
        layout = self.layout

        def miss(choice: Spawning) -> float:
            return float(abs(self._ssb(output, choice) / ssb - 1).fillna(0).median())

        stated = biology.spawning_time(layout)
        shares = [1.0] if (layout.sex == 2).any() else [1.0, female_share]
        best = min((Spawning(stated or 0.0, share) for share in shares), key=miss)
        if self.changes_sex:
            females, both = (self._ssb(output, best._replace(male_share=x)) for x in (0, 1))
            share = ((ssb - females) / (both - females)).clip(0, 1).fillna(0).median()
            best = best._replace(male_share=round(float(share), 2))
        if stated is None and miss(best) > 1e-3:
            times = np.arange(0, float(layout.durations.max()), 1 / 24).tolist()
            later = min(
                (best._replace(time=t, female_share=s) for t in times for s in shares), key=miss
            )
            if miss(later) < 1e-4:
                best = later
                self.notes.append(
                    f"The file omits the time of spawning. {best.time * 12:g} months into its "
                    "season gives its SSB."
                )
        if best.female_share != 1:
            self.notes.append(f"SSB is of females, which are {female_share:g} of the one sex.")
        elif (layout.sex == 2).any():
            males = f", and {best.male_share:g} of males' weight" * (best.male_share > 0)
            self.notes.append(f"SSB is of females{males}.")
        return best

    def _mended_last_year(self, output: xr.DataArray, ssb: xr.DataArray) -> xr.DataArray:
        """Some seasonal runs print another Fecund for the last year than the one that they used."""
        earlier = output.where(output["year"] < self.layout.last, output.shift(year=1))
        printed, mended = (
            abs(float((self._ssb(each, self.spawning) / ssb)[-1]) - 1) for each in (output, earlier)
        )
        if not mended < 2e-5 < printed / 10:
            return output
        self.notes.append(
            f"The last year's Fecund misses its own SSB by {printed:.2%}. The year before's gives "
            "it, and is used."
        )
        return earlier

    def _ssb(self, output: xr.DataArray, how: Spawning) -> xr.DataArray:
        cells = spawning_output(completed(self.with_spawning(self.fitted, output, how)))
        return cells.sum(["season", "area", "morph", "age"])

    def with_spawning(self, a: xr.Dataset, output: xr.DataArray, how: Spawning) -> xr.Dataset:
        males = (self.layout.sex == 2) & (a["age"] > 0) & (output > 0).any(["morph", "age"])
        output = how.female_share * output + how.male_share * a["weight"] * males
        before = (how.time / self.layout.durations).clip(max=1)
        # Fish that settle in the season of spawning count in SSB at their back-dated number.
        output = output * np.exp(a["backdated"] * (1 - before))
        return a.assign(
            fecundity=output,
            maturity=biology.maturity(self.layout, output, a["weight"]),
            m_before_spawning=before,
            f_before_spawning=before,
        )

    def by_sex(self, a: xr.Dataset) -> xr.Dataset:
        a = a.drop_vars("backdated")
        sexes = [a.sel(morph=self.layout.sex == sex) for sex in np.unique(self.layout.sex)]
        if all(each.sizes["morph"] == 1 for each in sexes):
            sexes = [each.squeeze("morph", drop=True) for each in sexes]
        else:
            sexes = [pooled(each, "morph")[list(a)] for each in sexes]
        names = xr.DataArray(["female", "male"][: len(sexes)], dims="sex", name="sex")
        return xr.concat(sexes, names, data_vars="all")

    def tidy(self, a: xr.Dataset) -> xr.Dataset:
        names = [self.layout.fleets[i].name for i in a["fleet"].values]
        if len(set(names)) < len(names):
            names = [f"{name} ({i})" for name, i in zip(names, a["fleet"].values, strict=True)]
        a = a.assign_coords(fleet=names)
        a = a.squeeze([name for name in ("season", "area", "sex") if a.sizes[name] == 1], drop=True)
        unneeded = ["arriving"] * ("season" not in a.dims)
        unneeded += ["m_before_spawning", "f_before_spawning"] * (self.spawning.time == 0)
        return in_order(a.drop_vars(unneeded))
