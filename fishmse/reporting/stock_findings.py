"""The parts of the report on a user's stock, from the objects that its notebook built."""

from collections.abc import Mapping, Sequence

import pandas as pd
import xarray as xr

from fishmse import charts
from fishmse.batch.notebook import Report
from fishmse.charts import tables
from fishmse.charts.theme import Chart
from fishmse.common.errors import InputError, unknown
from fishmse.evaluation.labels import with_labels
from fishmse.evaluation.objective import Objective
from fishmse.evaluation.objectives import Comparison
from fishmse.evaluation.performance import STATISTICS
from fishmse.evaluation.points.stochastic_msy import stochastic_msy
from fishmse.evaluation.quantities import rows_of
from fishmse.evaluation.rebuilding_plan import rebuilding_plan
from fishmse.evaluation.tuning import Tuning
from fishmse.io.assessments.ices import blim_evidence
from fishmse.io.stocks.stock_files import StockData
from fishmse.management.procedure import Procedure
from fishmse.reporting import stock_tables
from fishmse.simulation.scenarios.scenario import Scenario
from fishmse.stock.reference_points import without_proxy
from fishmse.studies import design_in_words, findings, mser, proxies, your_stock
from fishmse.studies.frameworks import FrameworkPoints
from fishmse.studies.words import plainly, point_name

SHOWN = "mean_catch", "aav", "p_healthy", "p_critical", "risk_worst_year", "p_capped"


class StockFindings:
    """What the `your_stock` report finds. Each `show_` method shows one part, and saves its files.

    Args:
        report: The report to show them in.
        data: What `read_for_advice` gave.
        points: What `framework_points` gave.
        scenarios: The scenarios by name, of which one is "base".
        procedures: The procedures by name.
        advising: The name of the one that gives the advice.
        objectives: What they should achieve.
        runs: What `evaluate` gave for those scenarios and procedures.
        futures: What `simulate` gave for the advising procedure, in the base scenario.
        options: What `catch_options` gave for the same.
        name: The stock's name.
        depletion: The starting SSB / unfished SSB, if one was stated.
        seed: The seed of the rebuilding plan and of the stochastic reference points.

    Attributes:
        answers: The findings as sentences, by question.
        cautions: Reasons to doubt them.
        verdicts: The verdict on each objective, for each scenario and procedure.
    """

    def __init__(
        self,
        report: Report,
        *,
        data: StockData,
        points: FrameworkPoints,
        scenarios: Mapping[str, Scenario],
        procedures: Mapping[str, Procedure],
        advising: str,
        objectives: Sequence[Objective],
        runs: Comparison,
        futures: xr.Dataset,
        options: pd.DataFrame,
        name: str = "",
        depletion: float | None = None,
        seed: int = 1,
    ) -> None:
        if "base" not in scenarios:
            raise InputError("scenarios: one should be named 'base'")
        if advising not in procedures:
            raise InputError(f"advising: {unknown('procedure', advising, procedures)}")
        self._report, self._data, self._points, self._runs = report, data, points, runs
        self._scenarios, self._procedures, self._advising = scenarios, procedures, advising
        self._objectives, self._futures, self._options = objectives, futures, options
        self._name, self._depletion, self._seed = name, depletion, seed
        self._base, self._procedure = scenarios["base"], procedures[advising]
        self._assumed = self._base.assumed_stock or self._base.stock

        self.verdicts = runs.satisficing(objectives)
        self._own = own = self.verdicts[self.verdicts["procedure"] == advising]
        base, procedure = your_stock.dated(self._base, data), self._procedure
        self._us = findings.ofl_and_abc(base, procedure)
        source = " ".join(filter(None, [name and f"{name}.", findings.source(data)]))
        self.answers = ({"The stock": source} if source else {}) | {
            "Where the stock is": findings.status(points, self._base, futures, options),
            "Next year's catch": findings.advice(base.stock, options, self._us, advising),
            "How risky the rule is": findings.risk(points, futures, own),
            "What would change the answer": findings.what_matters(points, base, procedure, own),
        }
        self.cautions = [
            *findings.assumed_start(data, base, depletion),
            *findings.cautions(points, data, base, procedure, futures, own),
        ]

    def show_advice(self) -> None:
        """The rule in words, the catch options, the futures, and DFO's rebuilding plan if due."""
        report, options = self._report, self._options
        report.headlines({"Advice": self.answers["Next year's catch"]})
        report.keep("advice", findings.advice_table(options, self._us, self._own))
        report.say(design_in_words.rule(self._procedure, self._assumed))
        report.keep("catch_options", options)
        year = findings.in_year(int(options["year"].iloc[0]))
        report.show(self._options_for_reading(), f"Catch options for {year}")
        report.figure("futures", self._past_and_futures())
        if self._points.framework == "dfo" and findings.is_critical(self._futures):
            count = self._futures.sizes["replicate"]
            plan = rebuilding_plan(self._base, self._procedure, replicates=count, seed=self._seed)
            report.keep("rebuilding", plan)
            report.show(
                stock_tables.rebuilding(plan),
                "Rebuilding. With no fishing, Tmin years give an even chance of leaving the "
                "Critical zone",
            )

    def show_reference_points(self) -> None:
        """The framework's points, the curves that they lie on, and how other choices move them."""
        report, points, stock = self._report, self._points, self._base.stock
        report.keep("framework_points", points.table)
        report.show(stock_tables.points(points, stock), "The points in use")
        if points.notes:
            report.say(plainly("\n".join(points.notes)))
        own = without_proxy(stock)
        table = pd.DataFrame(mser.points(own).items(), columns=["name", "value"])
        report.keep("reference_points", table)
        if not points.ices:
            self._show_deterministic(table.set_index("name").T)
            return
        report.figure("yield_curve", charts.yield_and_risk(points.ices))
        if (others := points.ices.sensitivity) is not None:
            report.keep("sensitivity", others.round(3))
            caption = "With other curves and years, from fewer futures. Blank: there is none"
            report.show(stock_tables.across(others, stock, is_proxy=False, figures=2), caption)
            evidence = blim_evidence(self._data.assessment or self._base)
            report.figure("blim", charts.blim(evidence, blim=points.ices.blim))

    def _show_deterministic(self, table: pd.DataFrame) -> None:
        report, base, stock = self._report, self._base, self._base.stock
        own = without_proxy(stock)
        caption = "With no variation in recruitment"
        if stock.proxy_spr and not own.proxy_spr:
            caption += ". This is the stock's own MSY; the advice rests on the proxy above"
        elif own.proxy_spr == 0.4:  # which is already among its columns
            table = table.drop(columns="F40")
        report.show(stock_tables.across(table, own, bool(own.proxy_spr)), caption)
        report.figure("equilibrium", charts.equilibrium(stock))
        others = proxies.sensitivity(self._data, base)
        report.keep("sensitivity", others.round(3))
        caption = "The points in use, with other curves and years. Blank: there is none"
        report.show(stock_tables.across(others, stock, bool(stock.proxy_spr)), caption)
        if not (self._points.framework or own.proxy_spr):
            found = stochastic_msy(own, recruitment=base.recruitment, seed=self._seed)
            report.keep("stochastic_points", found.named_points())
            report.show(
                stock_tables.stochastic_points(found.named_points(), own),
                "With variable recruitment about the one best curve. The limit here is 0.4 of the "
                "stock's own SSB at MSY",
            )
            report.figure("yield_curve", charts.yield_curve(found, unit=stock.unit))

    def show_robustness(self) -> None:
        """How the scenarios differ, the verdicts in each, and the procedures' catch and risk."""
        report, stock = self._report, self._base.stock
        report.keep("scenarios", your_stock.scenario_table(dict(self._scenarios)))
        if len(self._scenarios) > 1:
            report.show(design_in_words.scenarios(self._scenarios))
        report.say(
            f"{design_in_words.estimate(self._procedure)} Each cell has the verdict, and the "
            "probability achieved. Where it says “much as base”, the scenario barely changes those "
            "years, and is no further test." + self._about_the_proxy()
        )
        report.keep("satisficing", self.verdicts)
        for goal in self._objectives:
            rows = self.verdicts[self.verdicts["objective"] == goal.title]
            caption = f"{goal.title} (needs {goal.probability:g})"
            report.show(tables.verdicts(rows, across="scenario"), caption)
        performance = self._runs.performance()
        report.keep("performance", performance)
        in_base = performance[performance["scenario"] == "base"]
        rows = in_base[in_base["statistic"].isin(SHOWN)]
        names = STATISTICS | {"mean_catch": f"Mean catch ({stock_tables.unit('catch', stock)})"}
        rows = rows.assign(statistic=rows["statistic"].map(names))
        caption = "The base scenario, over all its years"
        report.show(tables.wide(rows, ["procedure"], "statistic"), caption)
        fishing = in_base[in_base["procedure"] != "no fishing"]
        chart = charts.trade_off(fishing, x="p_healthy", y="mean_catch")
        report.figure("trade_off", chart, f"Catch is in {stock_tables.unit('catch', stock)}.")

    def show_grid(
        self,
        table: pd.DataFrame,
        procedure: Procedure,
        *,
        paths: Sequence[str],
        period: tuple[int, int],
    ) -> None:
        """Risk and catch over two settings of a procedure.

        Args:
            table: What `sweep` gave, for the base scenario and one period.
            procedure: The procedure that was swept.
            paths: The settings to draw across and upwards, such as "rule.f". With other than two,
                the table is only saved.
            period: The first and last year of that period.
        """
        self._report.keep("grid", table)
        if len(paths) != 2:
            self._report.say("A map needs a grid of two settings.")
            return
        titles = {x: design_in_words.axis_title(procedure, x, self._assumed) for x in paths}
        titles["risk_worst_year"] = f"Highest yearly chance of SSB below {self._points.bounds[0]}"
        titles["mean_catch"] = f"Mean catch ({stock_tables.unit('catch', self._assumed)})"
        chart = charts.heat_map(table, x=paths[0], y=paths[1], titles=titles)
        self._report.figure("grid", chart, "The base scenario, years {} to {}.".format(*period))

    def show_tuning(self, tuning: Tuning) -> None:
        """The tuned rule in words, and its verdicts on fresh futures.

        Args:
            tuning: What `tune` gave.
        """
        report, qualifies = self._report, tuning.procedure is not None
        report.headlines({"Best rule": with_labels(tuning.message)})
        report.say(findings.tuned(tuning, self._assumed), warning=not qualifies)
        if in_base := self._procedures.get("tuned in the base alone"):
            words = design_in_words.rule(in_base, self._assumed)
            report.say(f"Tuned in the base scenario alone: {words}")
        report.keep("tuning_trials", tuning.trials)
        report.keep("tuned_rule", pd.DataFrame([tuning.values | {"qualifies": qualifies}]))
        caption = f"{'That rule' if qualifies else 'The nearest miss'}, on fresh futures"
        report.show(tables.verdicts(tuning.confirmation), caption)

    def show_inputs(self) -> None:
        """How the files were read, the biology at age, and any fits of recruitment."""
        report, data, stock = self._report, self._data, self._base.stock
        report.say(plainly("\n".join(findings.notes(data, self._base, self._depletion))))
        if data.assessment:
            report.keep("assessment_check", data.assessment.check())
            report.figure("assessment_check", charts.assessment_check(data.assessment))
        report.keep("schedules", data.table)
        report.figure("schedules", charts.schedules(stock))
        if data.fits:
            fits = your_stock.fit_table(data)
            report.keep("recruitment", fits)
            caption = "Recruitment: fits with AR(1) lognormal errors. A lower AIC is better"
            report.show(fits.round({"sigma": 2, "phi": 2, "aic": 1}), caption)
            unit = stock.ssb_unit or stock.unit
            report.figure("recruitment", charts.recruitment(data.fits, unit=unit))

    def show_summary(self, *, agreed: bool = True) -> None:
        """The page for managers, which is saved as summary.html, beside explorer.html.

        Args:
            agreed: Whether the objectives are a framework's or your own, and not examples.
        """
        answers, futures, procedure = self.answers, self._futures, self._procedure
        years = futures["year"].values[rows_of(futures, None)].size
        examples = "" if agreed else " The objectives are examples, and have not been agreed."
        exact = procedure.implementation_bias == 1 and not procedure.implementation.sigma
        parts = [
            " ".join(filter(None, [findings.source(self._data), answers["Where the stock is"]])),
            answers["Next year's catch"],
            design_in_words.rule(procedure, self._assumed),
            self._past_and_futures(),
            answers["How risky the rule is"],
            findings.catches(futures, self._advising),
            self._options_for_reading(),
            tables.verdicts(self._own),
            f"The last table shows the {self._advising} rule against each objective, in "
            f"{futures.sizes['replicate']} simulated futures of {years} years for each scenario."
            f"{examples} The results hold only as far as the scenarios cover what may happen"
            f"{', and assume that the catch taken is the TAC' * exact}.{self._about_the_proxy()}",
        ]
        heading = f"{self._name or 'Harvest rule'}: summary for managers"
        self._report.summary(heading, parts, cautions=self.cautions)
        is_example = findings.SIMULATED in self._data.notes
        name = self._name or ("The simulated example stock" if is_example else "Your stock")
        plain = [caution.replace("`", "") for caution in self.cautions]
        title = f"{name}: procedures compared"
        self._report.explorer(self._runs, self.verdicts, title, plain, futures)

    def _about_the_proxy(self) -> str:
        stock = self._base.stock
        if not (stock.proxy_spr and any("MSY" in goal.title for goal in self._objectives)):
            return ""
        return f" In the objectives, MSY stands for its proxy: the {point_name('stock', stock)}."

    def _options_for_reading(self) -> pd.DataFrame:
        return stock_tables.options(self._options, self._points, self._assumed)

    def _past_and_futures(self) -> Chart:
        titles = {"ssb": f"The stock under the {self._advising} rule", "catch": "Catch"}
        return charts.grid([charts.envelope(self._futures, x, title=titles[x]) for x in titles])
