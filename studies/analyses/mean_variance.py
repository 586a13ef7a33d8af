"""The classical study: an efficient portfolio and its frontier, on stated figures or under each model."""

from collections.abc import Iterator

from pydantic import Field

from alm import progress
from alm.errors import InfeasibleError, InputError, ModelError
from alm.estimates import Estimate
from alm.figures import Figure
from strategies.static.efficient import overall
from strategies.static.forecast import Forecast
from strategies.static.mean_variance import Criterion, Portfolio, Posed
from strategies.static.prospects import Holding
from studies.analyses.analysis import Analysis, each_model
from studies.findings import Findings
from studies.plan import Plan
from studies.report.blocks import Section
from studies.report.mean_variance import portfolio_section
from studies.results import Results


class MeanVarianceAnalysis(Criterion, Analysis):
    forecast: Forecast | None = Field(default=None, description="Stated means and covariances, in place of the models.")
    holdings: tuple[Holding, ...] = Field(
        default=("buy-and-hold", "rebalanced"), min_length=1, description="The versions wanted, over more than a year."
    )

    def check(self, plan: Plan) -> None:
        if self.forecast is not None:
            if self.holdings == ("rebalanced",):
                raise InputError('a forecast covers one period, within which nothing is rebalanced. Remove "holdings".')
            self._stated(plan).best()
        elif not plan.study.models:
            raise InputError('there are no returns to work on. Add a [models.NAME] table, or a "forecast".')
        else:
            self.current_weights(plan.study.limits)
            for model in plan.study.models:
                self.check_fund(plan.problem(model, lump_sum=True, objective=False))

    def run(self, plan: Plan, findings: Findings) -> None:
        if self.forecast is not None:
            self._answer(self._stated(plan), plan, None, findings)
            return
        before = len(findings.figures)
        failures = each_model(plan, findings, self._run, "mean-variance portfolio", (ModelError,))
        if any(failures) and len(findings.figures) == before:
            raise next(filter(None, failures))[0]

    def _run(self, plan: Plan, model: str, findings: Findings) -> list[InfeasibleError]:
        problem, holdings = plan.problem(model, lump_sum=True, objective=False), dict.fromkeys(self.holdings)
        failures = []
        for holding in list(holdings)[: 1 if problem.years == 1 else None]:
            with progress.about(f"{model}, {holding}"):
                posed = self.posed(problem, None, holding, as_return=plan.study.fund is None)
                try:
                    self._answer(posed, plan, model, findings)
                except InfeasibleError as error:
                    failures.append(InfeasibleError(f"for the {holding} mix, {error}"))
                    findings.warnings.append(f'Model "{model}" has no {holding} portfolio: {error}')
        return failures

    def _stated(self, plan: Plan) -> Posed:
        assert self.forecast is not None
        return self.posed(self.forecast, plan.study.limits_on(self.forecast.payoffs.names), "buy-and-hold")

    def _answer(self, posed: Posed, plan: Plan, model: str | None, findings: Findings) -> None:
        found = [posed.best(), *posed.curve()]
        chosen, *curve = posed.portfolios(found, None if model is None else plan.scenarios(model))
        findings.record(chosen.status, f"the {posed.holding} portfolio", model)
        findings.record(overall([point.status for point in curve]), f"the {posed.holding} frontier", model)
        where = f'Model "{model}", {posed.holding} portfolio: ' if model else ""
        findings.warnings += [note if note in posed.notes else where + note for note in posed.cautions(found[0][0])]
        figures = [
            Figure("portfolio.mean", chosen.mean, {"of": posed.measure}),
            Figure("portfolio.risk", chosen.risk),
            *(figure for number, point in enumerate(curve, start=1) for figure in _curve_figures(point, number)),
        ]
        if self.risk == "cvar":
            figures.append(Figure("portfolio.losses_from", Estimate(getattr(posed.search.risk, "below"))))  # noqa: B009
        if self.current is not None:
            figures.append(Figure("portfolio.turnover", Estimate(posed.search.turnover_of(found[0][0]))))
        weights = [Figure("portfolio.weight", Estimate(w), {"asset": a}) for a, w in chosen.weights.items()]
        try:
            figures += chosen.optimum.figures("portfolio.") if chosen.status.converged else weights
        except InputError as error:
            figures += weights
            findings.warnings.append(f"{where}The weights have no errors or ranges, because {error}")
        findings.add(figures, **({} if model is None else {"model": model}), holding=posed.holding)

    @staticmethod
    def section(results: Results) -> Section:
        return portfolio_section(results)


def _curve_figures(point: Portfolio, number: int) -> Iterator[Figure]:
    yield Figure("portfolio.curve_mean", point.mean, {"point": number})
    yield Figure("portfolio.curve_risk", point.risk, {"point": number})
    for asset, weight in point.weights.items():
        yield Figure("portfolio.curve_weight", Estimate(weight), {"point": number, "asset": asset})
