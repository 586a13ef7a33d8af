"""Sherris's tests on a history: unit roots, seasonal roots, breaks, ARCH effects and cointegration."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Annotated, ClassVar, Literal

import numpy as np
import pandas as pd
from pydantic import Field

from alm.errors import InputError, listed
from alm.estimates import Estimate
from alm.figures import Figure, Label
from alm.history import History
from alm.history.checks import runs
from alm.parameters import Count
from alm.review import (
    Outcome,
    arch_effects,
    chow,
    engle_granger,
    integration_order,
    johansen,
    phillips_perron,
    seasonal_roots,
)
from alm.review.findings import odds
from alm.review.series.result import checked, lagged
from alm.review.series.unit_roots import UnitRoot
from studies.analyses.analysis import Analysis, OnRoutes
from studies.analyses.histories import HistoryKey, required_history
from studies.findings import Findings
from studies.plan import Plan
from studies.report.blocks import Section
from studies.report.series_tests import series_section
from studies.results import Results

_SHORTEST = 20
Worked = tuple[str, list[Figure]]
"""A conclusion in words, and its figures."""


class SeriesTests(Analysis):
    """Indices are tested in logs, and rates of growth as forces."""

    optimises: ClassVar[bool] = False
    needs_years: ClassVar[bool] = False
    on_routes: ClassVar[OnRoutes] = "once"

    history: HistoryKey = None
    series: tuple[str, ...] = Field(default=(), description="Those to test. By default all that the file gives.")
    together: tuple[Annotated[tuple[str, ...], Field(min_length=2, max_length=6)], ...] = Field(
        default=(), description='Groups to test for cointegration, such as [["short_rate", "long_yield"]].'
    )
    lags: Count | None = Field(default=None, ge=0, le=24, description="Lagged differences. By default AIC chooses.")
    level: Literal[0.1, 0.05, 0.01] = Field(default=0.1, description="Of every test. Sherris uses 10%.")  # type: ignore[valid-type]
    break_at: int | str | None = Field(
        default=None, description="The first date after a break. By default it is sought."
    )

    def check(self, plan: Plan) -> None:
        history = required_history(plan, self.history)
        for names in (*((name,) for name in self.series), *self.together):
            if len(set(names)) < len(names):
                raise InputError(f"the group of {listed(names)} names a series twice. Remove one.")
            _values(history, names)
        if self.break_at is not None:
            history.span(self.break_at, None)

    def run(self, plan: Plan, findings: Findings) -> None:
        history = required_history(plan, self.history)
        names = self.series or [name for name in history.names if name in history and name not in history.derived]
        for group in (*((name,) for name in dict.fromkeys(names)), *dict.fromkeys(self.together)):
            try:
                values = _values(history, group)
            except InputError as error:
                findings.warnings.append(f"Not tested: {error}")
                continue
            at: dict[str, Label] = {
                "series": ", ".join(group),
                "first": str(values.index[0]),
                "last": str(values.index[-1]),
            }
            for test, work in self._together(values) if group[1:] else self._alone(history, values[group[0]]):
                try:
                    (text, figures), ran = work(), 1
                except InputError as error:
                    text, figures, ran = f"not run: {error}", [], 0
                findings.add([Figure("series.finding", Estimate(ran), {"text": text}), *figures], test=test, **at)
        used = {*names, *(name for group in self.together for name in group)}
        findings.warnings += [
            f"In the history that is tested: {t}" for t in history.warnings(sorted(used)) if self.history
        ]

    def _alone(self, history: History, values: "pd.Series[float]") -> Iterator[tuple[str, Callable[[], Worked]]]:
        def order() -> int:
            found = integration_order(values, self.lags, self.level).order
            return 2 if found is None else found

        def steady() -> "pd.Series[float]":
            """Breaks and variances are tested once the unit roots have been differenced away."""
            return pd.Series(np.diff(values, times := order()), values.index[times:], name=values.name)

        yield "dickey_fuller", partial(self._dickey_fuller, values)
        yield "phillips_perron", partial(self._phillips_perron, values)
        yield "seasonal_roots", partial(self._seasonal, values, history.frequency)
        yield "chow", lambda: self._chow(steady(), history)
        yield "arch", lambda: self._arch(steady(), history.periods_a_year)

    def _together(self, values: pd.DataFrame) -> Iterator[tuple[str, Callable[[], Worked]]]:
        yield "engle_granger", partial(self._engle_granger, values)
        yield "johansen", partial(self._johansen, values)

    def _dickey_fuller(self, values: "pd.Series[float]") -> Worked:
        found, figures = integration_order(values, self.lags, self.level), []
        for differences, step in enumerate(found.steps):
            figures += self._figures(step.tests, differences=differences, lags=step.lags)
        figures += [Figure("series.order", Estimate(found.order))] if found.order is not None else []
        after = {0: "", 1: "; its changes are stationary", 2: "; its changes have one too"}.get(found.order or 0, "")
        after = "; even its second differences have one" if found.order is None else after
        return self._verdict(found.steps[0]) + after, figures

    def _phillips_perron(self, values: "pd.Series[float]") -> Worked:
        found = phillips_perron(values)
        return self._verdict(found), self._figures(found.tests, differences=0, lags=found.lags)

    def _verdict(self, found: UnitRoot) -> str:
        """The procedure starts from the regression with a trend, which has the less power if there is none."""
        verdict = found.verdict(self.level)
        return verdict + ", though tau1 rejects it" * (
            verdict.startswith("unit root") and found.tau1.rejects(self.level)
        )

    def _seasonal(self, values: "pd.Series[float]", frequency: str) -> Worked:
        if frequency != "quarterly":
            raise InputError(f"it takes quarterly data, and this history is {frequency}.")
        tests = seasonal_roots(values, lags := 4 if self.lags is None else self.lags).tests
        kept = [name.replace("_", "-") for name in ("half_yearly", "annual") if not tests[name].rejects(self.level)]
        return f"not ruled out: {listed(kept)}" if kept else "none", self._figures(tests, lags=lags)

    def _chow(self, values: "pd.Series[float]", history: History) -> Worked:
        at = None if self.break_at is None else int((values.index < history.date(self.break_at)).sum())
        found = chow(values, at, lags=1)
        text = (
            f"at {values.index[found.at]} ({odds(found.test.p_value.value)})"
            if found.test.rejects(self.level)
            else "none shown"
        )
        # A date that was chosen for its break is no fair place to compare variances.
        tests = {"largest F": found.test} if at is None else {"F": found.test, "variance ratio": found.variances}
        text += "; the variances differ" * (at is not None and found.variances.rejects(self.level))
        return text, self._figures(tests, date=str(values.index[found.at]))

    def _arch(self, values: "pd.Series[float]", periods: int) -> Worked:
        now, *earlier = lagged(values.to_numpy(), lags := min(periods, 4))
        known = np.column_stack([np.ones(len(now)), *earlier])
        found = arch_effects(now - known @ np.linalg.lstsq(known, now)[0], lags, str(values.name))
        text = f"present ({odds(found.p_value.value)})" if found.rejects(self.level) else "none shown"
        return text, self._figures({"LM": found}, lags=lags)

    def _engle_granger(self, values: pd.DataFrame) -> Worked:
        found = engle_granger(values, self.lags)
        slopes = [Figure("series.coefficient", Estimate(b), {"on": name}) for name, b in found.coefficients.items()]
        return "cointegrated" if found.test.rejects(self.level) else "none shown", self._figures(
            {"tau": found.test}
        ) + slopes

    def _johansen(self, values: pd.DataFrame) -> Worked:
        found = johansen(values, lags := 2 if self.lags is None else self.lags + 1)
        rank, tests = found.rank(self.level), {f"trace, rank {r}": test for r, test in enumerate(found.traces)}
        text = {0: "none shown", 1: "1 relation", len(tests): "all are stationary already"}.get(
            rank, f"{rank} relations"
        )
        return text, [*self._figures(tests, lags=lags - 1), Figure("series.rank", Estimate(rank))]

    def _figures(self, tests: dict[str, Outcome], **labels: Label) -> list[Figure]:
        return [
            Figure(f"series.{measure}", value, {"statistic": name, **labels})
            for name, test in tests.items()
            for measure, value in (
                ("statistic", Estimate(test.statistic)),
                ("critical_value", test.critical[self.level]),
                ("p_value", test.p_value),
                ("rejects", Estimate(test.rejects(self.level))),
            )
        ]

    @staticmethod
    def section(results: Results) -> Section:
        return series_section(results)


def _values(history: History, names: tuple[str, ...]) -> pd.DataFrame:
    """The longest stretch that they all cover without a gap."""
    logs = {"index": np.log, "growth": np.log1p, "yearly-growth": np.log1p}
    frame = pd.DataFrame({name: history[name].pipe(logs.get(history.kinds[name], np.positive)) for name in names})
    first, last = max(
        runs(frame.notna().all(axis="columns").to_numpy()), key=lambda run: run[1] - run[0], default=(0, -1)
    )
    for name in names:
        checked(frame[name].iloc[first : last + 1], _SHORTEST, "testing it")
    return frame.iloc[first : last + 1]
