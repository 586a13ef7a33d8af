"""The capital that a fund needs for one year: the value at risk and the expected shortfall of its own funds."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from alm.arrays import Array, Indices
from alm.errors import InputError, ModelError
from alm.estimates import Estimate
from alm.model import Model
from alm.parallel import single_threaded
from alm.parameters import Count, Number, Parameters
from alm.scenarios import Scenarios
from liabilities.capital import tails
from liabilities.capital.firm import Booked, Firm
from liabilities.capital.life_firm import LifeFirm
from liabilities.capital.losses import Losses, Outer
from liabilities.capital.nested import DOUBLINGS, Nested, Validation, nest, validate
from liabilities.capital.pension_firm import PensionFirm
from liabilities.capital.pep_firm import PepFirm
from liabilities.capital.risks import InsuranceRisks, LiabilitySpread
from liabilities.capital.tails import Level, Ranged
from liabilities.fund import Fund
from liabilities.life.fund import LifeFund
from liabilities.limits import Limits
from liabilities.pensions.fund import PensionFund
from liabilities.pep.plan import Pep
from liabilities.policy import Policy, Setting
from liabilities.projection import setting_of

Method = Literal["proxy", "nested", "reserves"]
MOST_PATHS = 1_000_000
_PROXY_TOLERANCE = 0.02
_SIMULATED = ("adjustment", "valuation_paths", "fitting_points", "validation_paths")
_NESTED = ("inner_paths", "inner_bias", "every_path")


class OneYear(Parameters):
    """How capital for one year is to be measured."""

    confidence: Level = Field(default=0.995, description="At 0.995, the loss of one year in 200.")
    method: Method | None = Field(
        default=None,
        description='How liabilities are valued. By default "proxy" for an insurer, and "reserves" for other funds.',
    )
    risks: InsuranceRisks = Field(default=InsuranceRisks(), description="Longevity, mortality, lapses and expenses.")
    market_only: bool = Field(default=False, description="Leaves out the insurance risks.")
    adjustment: LiabilitySpread | None = Field(default=None, description="A volatility or matching adjustment.")
    valuation_paths: Count = Field(default=40_000, ge=200, le=10**7, description="For the values today.")
    fitting_points: Count = Field(
        default=32_000, ge=2_000, le=500_000, description="Scenarios for the proxy, each with two inner paths."
    )
    validation_paths: Count = Field(default=4_000, ge=100, le=10**7, description="For each check of the proxy.")
    inner_paths: Count = Field(default=1_000, ge=20, le=10**6, description="For each nested value, at first.")
    inner_bias: Number = Field(
        default=0.01, gt=0, le=1, description="The most that inner noise may add, as a share of the value at risk."
    )
    every_path: bool = Field(default=False, description="Whether scenarios far from the tail get nested values too.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.market_only:
            self._refuse(("risks",), 'with "market_only"')
        if self.method != "nested":
            self._refuse(_NESTED, 'without method = "nested"')
        return self

    def firm(self, fund: Fund, policy: Policy, setting: Setting) -> Firm:
        """Refuses a fund or a model that the method does not suit."""
        risks, model = None if self.market_only else self.risks, setting.model
        model.require("nominal_curve", "discounting the year's loss")
        if not isinstance(fund, LifeFund | Pep) and self.method not in (None, "reserves"):
            raise InputError(
                'this fund\'s liabilities are valued exactly on its own basis, with no inner paths. Remove "method".'
            )
        if self.method == "reserves" or not isinstance(fund, LifeFund | Pep):
            self._refuse((*_SIMULATED, "risks"), "when liabilities are valued on the fund's own basis")
            if isinstance(fund, LifeFund):
                return LifeFirm(setting, policy, None, on_reserves=True)
            return (PensionFirm if isinstance(fund, PensionFund) else Booked)(setting, policy, None)
        require_prices(model, ' To keep it and use the fund\'s own reserves, set method = "reserves".')
        model.require_branching("valuing the liabilities in a year")
        if isinstance(fund, LifeFund):
            firm = LifeFirm(setting, policy, risks, self.adjustment)
            _ = firm.adjusted, firm.moving
            return firm
        self._refuse(("adjustment",), "for a plan, which owes nothing but units")
        _ = (plan := PepFirm(setting, policy, risks, plan=fund)).moving
        return plan

    def measure(self, fund: Fund, policy: Policy, scenarios: Scenarios, limits: Limits | None = None) -> "Capital":
        """On the first year of the scenarios."""
        return self.of(self.firm(fund, policy, setting_for(fund, policy, scenarios, limits)), scenarios)

    @single_threaded
    def of(self, firm: Firm, scenarios: Scenarios, like: "Capital | None" = None) -> "Capital":
        """`like` is the same fund under another strategy, whose proxy is used again if it can be."""
        self.require_paths(scenarios)
        shared = like.losses if like is not None and firm.is_linear else None
        losses = Losses(
            firm, scenarios.stream.seed, self.valuation_paths, self.fitting_points, scenarios.workers, shared
        )
        return self._read(losses, scenarios, losses.on(scenarios))

    def _read(self, losses: Losses, scenarios: Scenarios, outer: Outer) -> "Capital":
        level = self.confidence
        checked = validate(losses, outer, level, self.validation_paths) if losses.firm.is_simulated else None
        if self.method != "nested":
            return Capital(self, losses, scenarios, outer, checked)
        nested = nest(losses, outer, level, self.inner_paths, self.inner_bias, self.every_path)
        return Capital(self, losses, scenarios, outer, checked, nested)

    def require_paths(self, scenarios: Scenarios) -> None:
        if scenarios.paths > MOST_PATHS:
            raise InputError(f'every scenario is held in memory, and there are over {MOST_PATHS:,}. Use fewer "paths".')
        tails.require_tail(tails.effective_paths(scenarios.sampling), self.confidence)

    def _refuse(self, keys: tuple[str, ...], when: str) -> None:
        for key in (key for key in keys if getattr(self, key) != OneYear.model_fields[key].default):
            raise InputError(f'"{key}" does nothing {when}. Remove it.')


@dataclass(frozen=True)
class Capital:
    """The loss in each scenario of the coming year, and the figures that follow from them."""

    terms: OneYear
    losses: Losses
    scenarios: Scenarios
    outer: Outer
    validation: Validation | None = None
    nested: Nested | None = None

    @property
    def firm(self) -> Firm:
        return self.losses.firm

    @property
    def method(self) -> Method:
        return "nested" if self.nested else "proxy" if self.firm.is_simulated else "reserves"

    @single_threaded
    def at(self, confidence: float) -> "Capital":
        """At another level, on the same scenarios and proxy. Its tail is checked, or revalued, afresh."""
        terms = self.terms.model_copy(update={"confidence": tails.checked_level(confidence)})
        terms.require_paths(self.scenarios)
        return terms._read(self.losses, self.scenarios, self.outer)

    @cached_property
    def by_part(self) -> Array:
        """Each scenario's loss, as parts by paths."""
        return self.outer.losses if self.nested is None else self.nested.losses

    @cached_property
    def total(self) -> Array:
        return np.asarray(self.by_part.sum(axis=0))

    @cached_property
    def own_funds(self) -> Estimate:
        return self.losses.worth()

    @cached_property
    def var(self) -> Ranged:
        """Its error is that of the scenarios, of today's value and of any proxy's fit."""
        return self.sampled.plus(Estimate(0, self.own_funds.se)).plus(Estimate(0, self.fit_errors[-1]))

    @cached_property
    def expected_shortfall(self) -> Ranged:
        found = tails.cte(self.total, self.terms.confidence, self.outer.sampling)
        error = self._proxy_errors(np.flatnonzero(self.total >= self.sampled.value)[:20_000])[-1]
        error *= self.nested is None
        return found.plus(Estimate(0, self.own_funds.se)).plus(Estimate(0, error))

    @property
    def ratio(self) -> Ranged | None:
        loss = self.sampled.plus(Estimate(0, self.fit_errors[-1]))
        return solvency_ratio(self.own_funds, loss) if self.firm.can_fail else None

    @cached_property
    def near(self) -> Indices:
        """The scenarios whose losses are nearest in rank to the value at risk."""
        paths, level = len(self.total), self.terms.confidence
        reach, middle = (
            min(max(int(min(level, 1 - level) * paths / 2), 5), 5_000),
            int((self.total < self.sampled.value).sum()),
        )
        return np.argsort(self.total)[max(middle - reach, 0) : middle + reach]

    @cached_property
    def fit_errors(self) -> Array:
        """Of the proxy near the value at risk, if the figures rest on it: for each part, and last for the total."""
        return self._proxy_errors(self.near) * (self.nested is None)

    @cached_property
    def proxy_error(self) -> float:
        """The same for the total, whether or not they do."""
        return float(self._proxy_errors(self.near)[-1])

    def notes(self) -> Iterator[str]:
        yield from self.firm.notes()
        yield from tails.thin_tail(tails.effective_paths(self.outer.sampling), self.terms.confidence)
        size, checked = abs(self.var.value), self.validation
        if not self.firm.model.offers.finite_moments:
            yield "Its returns have infinite moments, so the expected shortfall and its error may not settle."
        if self.nested is not None and self.nested.bias.value > self.terms.inner_bias * size:
            yield (
                f"After {DOUBLINGS} doublings of the inner paths, their noise still adds about "
                f'{self.nested.bias.value / size:.1%} to the value at risk. Raise "inner_paths".'
            )
        if checked is not None and self.nested is None and size > 1e-9 * abs(self.own_funds.value):
            if abs((error := checked.mean_error).value) > max(_PROXY_TOLERANCE * size, 2 * error.se):
                yield (
                    f"At its checks in the tail the proxy {'over' if error.value > 0 else 'under'}states the loss by "
                    f'{abs(error.value) / size:.1%} of the value at risk. Raise "fitting_points", or set method = '
                    '"nested".'
                )
            elif error.se > _PROXY_TOLERANCE * size:
                yield (
                    f"The checks of the proxy could miss an error of {2 * error.se / size:.0%} in the value at risk. "
                    'Raise "validation_paths" and "fitting_points".'
                )

    @cached_property
    def sampled(self) -> Ranged:
        """The value at risk, with the error of the scenarios alone."""
        return tails.quantile(self.total, self.terms.confidence, self.outer.sampling)

    def _proxy_errors(self, paths: Indices) -> Array:
        """The fit's own errors know nothing of a wrong shape. So the total's is at least the miss at the checks."""
        if self.validation is None:
            return np.zeros(len(self.by_part) + 1)
        drivers, proxy = self.losses.fitted
        errors = proxy.errors(drivers(self.outer.readings[:, paths]))
        return np.append(errors[:-1], max(errors[-1], abs(self.validation.mean_error.value)))


def solvency_ratio(own_funds: Estimate, loss: Ranged) -> Ranged | None:
    """None if no capital is surely needed. `loss` is without the error of today's own funds, which it shares."""
    if loss.low <= 1e-9 * abs(own_funds.value):
        return None
    value = own_funds.value / loss.value
    edges = sorted((own_funds.value / loss.low, own_funds.value / loss.high))
    alone = Ranged(value, abs(value) * loss.se / loss.value, *edges)
    return alone.plus(Estimate(0, own_funds.se * abs(1 - value) / loss.value))


def require_prices(model: Model, way_out: str = "") -> None:
    if not (model.offers.deflator or model.offers.risk_neutral):
        raise ModelError(
            "the model cannot value the liabilities, since it has neither a deflator nor a risk-neutral law. Use the "
            f"model market-consistent, jump-equilibrium or lognormal.{way_out}"
        )


def setting_for(fund: Fund, policy: Policy, scenarios: Scenarios, limits: Limits | None = None) -> Setting:
    model = scenarios.model
    if fund.beside(model) != model and "mortality_deviation" not in model.series(model.central_states(0)[0]):
        raise InputError("the fund has risks of its own. Simulate fund.beside(model) in place of the model.")
    return setting_of(fund, policy, model, scenarios.years, limits)
