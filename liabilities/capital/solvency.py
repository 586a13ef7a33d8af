"""A fund's solvency ratio over the years of its plan, with what its management would do.

The books are the projector's. Nothing is nested, so both sides of the ratio are carried forward from today's figures:

    own funds = assets - reserves + (today's own funds - today's assets + today's reserves) * b
    required capital = today's * sqrt(m * (s / today's s)^2 + (1 - m) * b^2)

b is the business in force, as a multiple of today's. m is the markets' share of the variance of today's loss. s is the
deviation of next year's assets less reserves, found on each path and date by trying that year on Smith's cubature
points. So it follows the mix, the duration and the worth of the guarantees. Insurance risks do not strike on the paths.
A pension fund's liabilities need no inner paths, so its own funds are exact.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from alm.arrays import Array, Flags
from alm.errors import InputError
from alm.estimates import Estimate
from alm.parallel import sharing
from alm.parameters import Number, Parameters, Rate
from alm.scenarios import Chunk, Scenarios
from liabilities.capital.allocation import Allocation
from liabilities.capital.firm import Firm
from liabilities.capital.one_year import Capital
from liabilities.capital.pension_firm import PensionFirm
from liabilities.capital.trial import Owned, Tried
from liabilities.life.sub_fund import MAIN
from liabilities.policy import Decision, Situation
from liabilities.projector import Year

Ratio = Annotated[Number, Field(gt=0, le=20)]
HIGHEST_RATIO = 100.0
_ROUNDS = 60


class Actions(Parameters):
    """Taken at each year end, in this order. Each is set off by the solvency ratio, in which 1.5 is 150%."""

    derisk_below: Ratio | None = Field(default=None, description="On the strategy's mix. It then holds the safe mix.")
    safe_mix: dict[str, Number] | None = Field(default=None, description="Held for the coming year.")
    cut_bonuses_below: Ratio | None = Field(default=None, description="The next reversionary bonus is then passed.")
    raise_below: Ratio | None = Field(default=None, description="Shareholders then pay in.")
    raise_to: Ratio | None = Field(default=None, description="The ratio that they restore. By default the same.")
    issue_cost: Rate = Field(default=0, ge=0, description="What they pay on top of each 1 that the fund receives.")
    dividends_above: Ratio | None = Field(default=None, description="The excess is paid out, unless de-risked.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.derisk_below is None) != (self.safe_mix is None):
            raise InputError('"derisk_below" and "safe_mix" go together. Give both, or neither.')
        if self.raise_below is None and (self.raise_to or self.issue_cost):
            raise InputError('"raise_to" and "issue_cost" do nothing without "raise_below". Add it.')
        ladder = [each for each in (self.raise_below, self.raise_to, self.dividends_above) if each]
        if ladder != sorted(ladder):
            raise InputError('"raise_below", "raise_to" and "dividends_above" must rise in that order. Change one.')
        return self

    def require(self, firm: Firm) -> None:
        if not firm.can_fail:
            raise InputError('a fund that owes nothing has no solvency ratio. Remove "projection".')
        journey = firm.ledger.fund.journey if isinstance(firm, PensionFirm) else {}
        for key in (key for key in ("buyout", "sponsor_failure") if key in journey):
            raise InputError(f'with "{key}" the fund can end, and it then has no solvency ratio. Remove one of them.')
        firm.model.require_branching("projecting the required capital")
        with_profits = [each.name for each in firm.compartments if each.shares_profits]
        if self.cut_bonuses_below and not with_profits:
            raise InputError('"cut_bonuses_below" does nothing without a with-profits fund. Remove it.')
        if self.dividends_above and MAIN in with_profits:
            raise InputError('a with-profits fund pays shareholders through its bonuses. Remove "dividends_above".')
        if self.safe_mix is not None:
            firm.setting.limits.arranged(self.safe_mix, 1)
        if firm.last_year < 2:
            raise InputError("the business has all gone in a year, so there is no ratio to project.")


@dataclass(frozen=True)
class Solvency:
    """Nominal, as dates from 0 by paths. The first three come before that date's dividends and new capital."""

    own_funds: Array
    required: Array
    ratio: Array
    dividends: Array
    raised: Array
    """With its cost."""
    derisked: Array
    bonuses_cut: Array
    prices: Array


@dataclass(frozen=True)
class Outlook:
    """Projects the solvency ratio from today's capital."""

    capital: Capital
    allocation: Allocation

    @property
    def firm(self) -> Firm:
        return self.capital.firm

    @property
    def years(self) -> int:
        """The plan's, while some business is left."""
        return min(self.firm.setting.years, self.firm.last_year - 1)

    def project(self, scenarios: Scenarios, actions: Actions) -> Solvency:
        actions.require(self.firm)
        if scenarios.model != self.firm.model:
            raise InputError("the scenarios are not of the model under which the capital was measured. Simulate that.")
        if self.capital.ratio is None:
            raise InputError("the fund needs no capital today, so there is no ratio to project.")
        _ = self._business, self._market_share
        size = min(self.firm.batch, 500)
        scenarios = replace(scenarios, years=self.years + 1, workers=sharing(scenarios.workers), chunk_size=size)
        found = scenarios.map(partial(self._follow, actions), "projecting solvency")
        return Solvency(*np.concatenate(list(found), axis=2))

    def miss(self, projected: Solvency) -> Estimate:
        """The root mean square of the gap between year 1's own funds here and in the one-year calculation."""
        capital, firm = self.capital, self.firm
        scores = capital.outer.scores[:, : projected.own_funds.shape[1]].copy()
        scores[firm.model.offers.shocks :] = 0
        bond = np.exp(firm.model.log_discount(firm.economy, np.ones(1))[0])
        valued = (capital.own_funds.value + firm.paid_in - capital.losses.at(scores).total) / bond
        square = Estimate.mean((projected.own_funds[1, : len(valued)] - valued) ** 2)
        return Estimate(square.value**0.5, square.se / (2 * square.value**0.5 or 1))

    @cached_property
    def _business(self) -> Array:
        sizes = np.sum(list(self.firm.in_force(self.years, later_sales=True).values()), axis=0)
        return np.asarray(sizes / (sizes[0] or 1))

    @cached_property
    def _market_share(self) -> float:
        insurance = sum(losses for risk, losses in self.allocation.alone[1].items() if risk in self.firm.moving)
        return float(np.clip(1 - np.var(insurance) / (self.capital.total.var() or 1), 0, 1))

    def _follow(self, actions: Actions, chunk: Chunk) -> Array:
        firm, setting = self.firm, self.firm.setting
        accounts, rows = Owned.of(firm, chunk), list[list[Array]]()
        for date in range(self.years + 1):
            now = replace(accounts.situation, setting=setting)
            year = Year.of(setting, now.position, chunk.observations[date], chunk.states[date + 1])
            if date < setting.years:  # at the horizon a strategy has no more to say, so its last mix stands
                choice = firm.policy.mix(now)
                decision = choice if isinstance(choice, Decision) else Decision(choice)
            allowed, tried = actions if date else Actions(), accounts.tried(firm, decision, year)
            safe = replace(decision, weights=allowed.safe_mix or decision.weights)
            mixes = [tried.weights, accounts.would_hold(safe, year) if allowed.safe_mix else tried.weights]
            surplus = accounts.surplus + firm.off_books(now.position.fund, now.position.economy)
            if not date:
                gap, first = self.capital.own_funds.value - surplus, tried.deviation(now.invested, mixes[0])
            own_funds = surplus + gap * self._business[date]
            required = partial(self._required, tried, first, date)
            needed, ratio, paid_in, derisked, cut = _acted(allowed, now, own_funds, mixes, required)
            flows = [np.maximum(-paid_in, 0), np.maximum(paid_in, 0) * (1 + actions.issue_cost)]
            rows.append([own_funds, needed, ratio, *flows, 1.0 * derisked, 1.0 * cut, now.position.prices])
            if date < self.years:
                asked = (setting.limits.arranged(each.weights, len(cut), now.invested) for each in (safe, decision))
                weights = setting.limits.named(np.where(derisked, *asked))
                accounts.setting = replace(accounts.setting, ledger=firm.ledger_with(1.0 - cut))
                accounts.advance(Decision(weights, decision.contribution + paid_in, decision.hedge), year)
        return np.array(rows).swapaxes(0, 1)

    def _required(self, tried: Tried, first: Array, date: int, invested: Array, weights: Array) -> Array:
        business, share = self._business[date], self._market_share
        markets = np.divide(tried.deviation(invested, weights), first, out=0 * first + business, where=first > 0)
        return np.asarray(self.capital.var.value * np.sqrt(share * markets**2 + (1 - share) * business**2))


def _acted(
    actions: Actions, now: Situation, own_funds: Array, mixes: list[Array], required: Callable[[Array, Array], Array]
) -> tuple[Array, Array, Array, Flags, Flags]:
    """Given the usual and the safe mix: the capital needed, the ratio, what is paid in, and if it de-risks and cuts."""

    def ratio_to(needed: Array) -> Array:
        return np.clip(own_funds / np.maximum(needed, 1e-200), -HIGHEST_RATIO, HIGHEST_RATIO)

    derisked = ratio_to(required(now.invested, mixes[0])) < (actions.derisk_below or -np.inf)
    weights = np.where(derisked, mixes[1], mixes[0])
    needed = required(now.invested, weights)
    ratio, paid_in = ratio_to(needed), np.zeros(len(own_funds))

    def shortfall(target: float, paid: Array) -> Array:
        return np.asarray(target * required(now.invested + paid, weights) - own_funds - paid)

    scale = needed + np.abs(own_funds) + np.abs(now.invested)
    if actions.raise_below:
        lacking = partial(shortfall, actions.raise_to or actions.raise_below)
        paid_in += _least_payment(lacking, np.zeros(len(ratio)), ratio < actions.raise_below, scale)
    if actions.dividends_above:
        lacking, paying = partial(shortfall, actions.dividends_above), (ratio > actions.dividends_above) & ~derisked
        paid_in += _least_payment(lacking, -np.maximum(now.invested, 0), paying, scale)
    return needed, ratio, paid_in, derisked, ratio < (actions.cut_bonuses_below or -np.inf)


def _least_payment(shortfall: Callable[[Array], Array], lowest: Array, acting: Flags, scale: Array) -> Array:
    """From `lowest` up, that which leaves no shortfall on the paths that act.

    What is paid in is invested, and so changes the capital needed. The shortfall is convex in it, so Newton's method
    rises to the first root, and there is none once the shortfall has stopped falling.
    """
    paid, step = np.where(acting, lowest, 0.0), 1e-6 * scale
    for _ in range(_ROUNDS):
        left = shortfall(paid)
        if not (short := acting & (left > 1e-11 * scale)).any():
            return paid
        fall = (shortfall(paid - step) - left)[short] / step[short]
        if (fall <= 0).any():
            break
        paid[short] += left[short] / fall
    raise InputError(
        "on some paths no payment restores the solvency ratio, since the money is invested and then needs more "
        'capital than it adds. Lower "raise_to" and "raise_below", or hold a safer mix.'
    )
