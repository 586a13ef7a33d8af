"""Streams from a fund's projected cash flows.

The increases that the projection assumed are taken out, so that each path can put in its own. Cash flows do not say who
is paid, so two things are inferred from their shape:

- When deferreds retire. Each pension is taken to run off on a standard table from the retirement age, and whatever a
  year's payment holds beyond the pensions already started is a new one.
- How many survive. With increases taken out, a pensioners' column falls as they die. If that share is s, multiplying
  the force of mortality by m makes it s to the power m.
"""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from alm.arrays import Array, Integers
from alm.files.cashflows import amounts_of
from alm.files.curves.reader import CurveSource, curve_of
from alm.markets.curve import Curve
from liabilities.mortality.tables import PRESETS
from liabilities.pensions.increases import NONE, PRICES, Increase
from liabilities.pensions.streams import Benefits, Deaths, Service, Status, Stream, instalments
from liabilities.pensions.tranches import Tranche

if TYPE_CHECKING:
    from liabilities.pensions.fund import PensionFund

_USUAL_RETIREMENT_AGE = 65
_STANDARD = PRESETS["standard-ultimate"]


class CashflowBenefits(Benefits):
    def __init__(self, fund: "PensionFund") -> None:
        self.fund = fund
        self.parts: list[tuple[Stream, Array]] = []
        """Each stream, with the share of each of its pensions that is still being paid in each year."""
        if fund.cashflows is not None:
            flows, share = amounts_of(fund.cashflows), fund.inflation_linked
            self._in_payment("all", "fixed", (1 - share) * flows, NONE, None)
            self._in_payment("all", "linked", share * flows, PRICES, curve_of(fund.assumed_inflation or 0.0))
        for name, tranche in fund.tranches.items():
            if tranche.pensioners is not None:
                flows = amounts_of(tranche.pensioners)
                assumed = self._assumed(tranche.increases, tranche.assumed_increases, len(flows))
                self._in_payment("pensioner", name, flows, tranche.increases, assumed)
            if tranche.deferreds is not None:
                self._deferred(name, tranche, amounts_of(tranche.deferreds))

    def streams(self, year: int, service: Service, deaths: Deaths) -> list[Stream]:
        streams = []
        for stream, alive in self.parts if service.since is None else ():
            if deaths.multiplier != 1:
                start = alive[:, [min(deaths.year, alive.shape[1] - 1)]]
                since = np.clip(alive[:, stream.years] / np.maximum(start, 1e-300), 1e-12, 1)
                streams += replace(stream, amounts=stream.amounts * since ** (deaths.multiplier - 1)).during(year)
            else:
                streams += stream.during(year)
        return streams

    def _assumed(self, rule: Increase, stated: CurveSource | None, years: int) -> Curve:
        """The increases in a column: as stated, or else those that the rule gives at the assumed inflation."""
        inflation = self.fund.assumed_inflation
        if stated is not None or rule.fixed is not None or inflation is None:
            return curve_of((rule.fixed or 0.0) if stated is None else stated)
        dates = np.arange(years + 2.0)
        factors = np.exp(-np.diff(curve_of(inflation).log_discount(dates)))
        if rule.lag:
            factors = np.append(1 + (self.fund.last_inflation or 0.0), factors[:-1])
        levels = np.cumprod(np.clip(factors, *rule.strikes) + rule.plus)
        if rule.cumulative:
            limits = np.exp(rule.whole_strikes(np.zeros(len(factors), dtype=np.int64), np.arange(1, years + 2)))
            levels = np.clip(np.cumprod(factors), *limits)
        return Curve(terms=tuple(dates[1:]), discount_factors=tuple(1 / levels))

    def _in_payment(self, status: Status, name: str, flows: Array, rule: Increase, assumed: Curve | None) -> None:
        years, times, shares = instalments(self.fund.timing, len(flows))
        today = np.zeros(1, dtype=np.int64)
        stream = Stream(
            status, name, NONE, rule, today, today, years, times, (flows[years] * shares)[None], None, assumed
        )
        level = flows * stream.unwinding(np.arange(len(flows)) + 0.5)
        peak = np.maximum.accumulate(level)
        self.parts.append((stream, np.divide(level, peak, out=np.ones(len(flows)), where=peak > 0)[None]))

    def _deferred(self, name: str, tranche: Tranche, flows: Array) -> None:
        revaluation, dates = tranche.in_deferment, np.arange(len(flows))
        after = self._assumed(tranche.increases, tranche.assumed_increases, len(flows))
        stated = tranche.assumed_revaluation
        if stated is None and revaluation == tranche.increases:
            stated = tranche.assumed_increases
        before = self._assumed(revaluation, stated, len(flows))
        alive = _standard_survival(self.fund.retirement_age or _USUAL_RETIREMENT_AGE, dates - dates[:, None])
        paying, level = np.triu(alive), flows * after.discount(dates + 0.5)
        started = np.zeros(len(flows))
        for date in dates:
            started[date] = max(level[date] - started @ paying[:, date], 0)
        split = started[:, None] * paying
        split /= np.maximum(split.sum(axis=0), 1e-300)
        years, times, shares = instalments(self.fund.timing, len(flows))
        amounts = (split * flows)[:, years] * shares * (before.discount(dates) / after.discount(dates))[:, None]
        stream = Stream("deferred", name, revaluation, tranche.increases, 0 * dates, dates, years, times, amounts)
        self.parts.append((replace(stream, assumed=after), alive))


def _standard_survival(age: int, years: Integers) -> Array:
    a, b, c, lived = _STANDARD.a, _STANDARD.b, _STANDARD.c, np.maximum(years, 0)
    return np.asarray(np.exp(-np.minimum(a * lived + b * c**age * (c**lived - 1) / np.log(c), 60)))
