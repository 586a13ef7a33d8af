"""Today's valuation of a pension fund: its members, cash flows, value on each basis and sensitivities."""

import warnings
from collections.abc import Iterator
from typing import ClassVar, Self

from pydantic import Field, model_validator

from alm.errors import AlmWarning, InputError, ModelError, listed, located, suggestion
from alm.estimates import Estimate
from alm.figures import Figure, Label
from alm.markets.market import Market
from alm.model import Model
from alm.parameters import Number, Parameters, Rate
from liabilities import Basis, PensionFund
from liabilities.basis import OWN_BASIS, Rates
from liabilities.pensions import Shift, value
from liabilities.pensions import Valuation as Valued
from liabilities.pensions.streams import Status
from studies.analyses.analysis import Analysis, OnRoutes
from studies.findings import Findings
from studies.plan import Plan
from studies.report.blocks import Section
from studies.report.valuation import valuation
from studies.results import Results

_FEW_MEMBERS = 5  # whose mean age would say too much about each


class Stress(Parameters):
    rates: Rate = Field(default=0, description="Added to every discount rate.")
    inflation: Rate = Field(default=0, description="Added to expected inflation at every term.")
    mortality_multiplier: Number = Field(default=1, ge=0.2, le=5, description="Multiplies the force of mortality.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not (self.rates or self.inflation or self.mortality_multiplier != 1):
            raise InputError('nothing is changed. Give "rates", "inflation" or "mortality_multiplier".')
        return self

    def change_in(self, valued: Valued) -> float:
        stressed = valued.changed(mortality_multiplier=valued.basis.mortality_multiplier * self.mortality_multiplier)
        return stressed.shifted(Shift(self.rates, self.inflation)) - valued.liabilities


class StatedStress(Stress):
    change: Number = Field(description="The change in the liabilities that the actuary reports.")


class Actuary(Parameters):
    """The scheme actuary's own figures, to be set beside ours."""

    basis: str | None = Field(
        default=None, description="The basis that stands for the actuary's. By default the first."
    )
    liabilities: Number = Field(gt=0, description="The actuary's value.")
    by_status: dict[Status, Number] = Field(default={}, description="Its parts.")
    normal_cost: Number | None = Field(
        default=None, description="The actuary's cost of a year's accrual, as an amount."
    )
    duration: Number | None = Field(default=None, gt=0, description="The actuary's, in years.")
    sensitivities: dict[str, StatedStress] = Field(default={}, description="The actuary's, by name.")
    tolerance: Number = Field(default=0.02, gt=0, lt=1, description="The difference in value that draws a warning.")


_STRESSES = {
    "interest rates 1% lower": Stress(rates=-0.01),
    "inflation 1% higher": Stress(inflation=0.01),
    "death rates 10% lower": Stress(mortality_multiplier=0.9),
}


class Valuation(Analysis):
    optimises: ClassVar[bool] = False
    on_routes: ClassVar[OnRoutes] = "once"

    bases: dict[str, Basis] = Field(
        default={}, description="By name, in place of the fund's own basis: a flat rate, a curve, or a whole basis."
    )
    model: str | None = Field(default=None, description="Gives what the market does not. By default the first.")
    stresses: dict[str, Stress] = Field(default=_STRESSES, description="Instant changes, by name.")
    matching: Rates | None = Field(
        default=None, description="The matching portfolio's return, for the economic value. By default today's curve."
    )
    matching_spreads: dict[Status, Rate] = Field(
        default={}, description="Added to it for each status, for the risk of default that those members bear."
    )
    actuary: Actuary | None = Field(default=None, description="The scheme actuary's figures.")

    def check(self, plan: Plan) -> None:
        valuations = self._valuations(plan)
        first = next(iter(valuations.values()))
        held = list(dict.fromkeys(first.cashflows.status))
        for status in (*self.matching_spreads, *(self.actuary.by_status if self.actuary else ())):
            if status not in held:
                raise InputError(f'no benefits have the status "{status}". The fund has {listed(held)}.')
        if self.matching is not None or self.matching_spreads:
            with located("matching"):
                (self.matching or Rates()).require(first.valuer.model)
        if self.actuary and self.actuary.basis not in (None, *valuations):
            raise InputError(
                f'there is no basis "{self.actuary.basis}". {suggestion(self.actuary.basis or "", valuations)}'
            )

    def run(self, plan: Plan, findings: Findings) -> None:
        valuations = self._valuations(plan)
        first = next(iter(valuations.values()))
        fund, assets = first.valuer.fund, first.valuer.fund.opening_assets
        if fund.funding_level is not None and OWN_BASIS in valuations:
            assets = fund.funding_level * valuations[OWN_BASIS].liabilities
        findings.add(_membership(fund))
        for name, valued in valuations.items():
            findings.add([*_values(valued, assets), *self._economic(valued), *self._sensitivities(valued)], basis=name)
        findings.add(_cashflows(first), basis=next(iter(valuations)))
        if self.actuary is not None:
            name = self.actuary.basis or next(iter(valuations))
            findings.add(_reconciliation(self.actuary, valuations[name]), basis=name)
            if abs(gap := valuations[name].liabilities / self.actuary.liabilities - 1) > self.actuary.tolerance:
                findings.warnings.append(
                    f'On the basis "{name}" the liabilities are {abs(gap):.1%} {"above" if gap > 0 else "below"} the '
                    "scheme actuary's. Nothing has been scaled to close the gap: check the data, rules and basis."
                )

    @staticmethod
    def section(results: Results) -> Section:
        return valuation(results)

    def _valuations(self, plan: Plan) -> dict[str, Valued]:
        study, fund = plan.study, plan.study.fund
        if not isinstance(fund, PensionFund):
            raise InputError('there are no benefits to value. This needs a [fund] with kind = "pension".')
        if twins := [name for name in self.bases if name in fund.bases]:
            raise InputError(f'the fund also has a basis "{twins[0]}". Rename one of them.')
        bases = {name: _as_given(fund, basis) for name, basis in self.bases.items()} or {OWN_BASIS: fund.basis}
        model = self.model or next(iter(study.models), None)
        source: Model | Market | None = study.market if model is None else study.model(model)
        valuations = {}
        for name, basis in (bases | fund.bases).items():
            # The study gives the fund's notes itself.
            with located(f'for the basis "{name}"'), warnings.catch_warnings(action="ignore", category=AlmWarning):
                valuations[name] = value(fund, basis, source)
                _ = valuations[name].liabilities
        return valuations

    def _economic(self, valued: Valued) -> Iterator[Figure]:
        """Smith (1996, 2.3.7): the same payments, discounted at what their matching portfolio earns."""
        rates = self.matching or Rates()
        try:
            rates.require(valued.valuer.model)
        except ModelError:
            return
        same = {key: getattr(rates, key) for key in Rates.model_fields} | {"before_retirement": None}
        economic = 0.0
        for status in dict.fromkeys(valued.cashflows.status):
            extra = self.matching_spreads.get(status, 0)
            steps = rates.steps and {year: spread + extra for year, spread in rates.steps.items()}
            flows = valued.changed(**same | {"spread": rates.spread + extra, "steps": steps}).cashflows
            economic += flows.value[flows.status == status].sum()
        yield _exact("valuation.economic_value", economic)
        yield _exact("valuation.cost_of_capital", economic - valued.liabilities)

    def _sensitivities(self, valued: Valued) -> Iterator[Figure]:
        for name, stress in self.stresses.items():
            yield _exact("valuation.stress", stress.change_in(valued), stress=name)
        by_term = valued.sensitivities()
        for key, measure in (("rates", "valuation.pv01"), ("inflation", "valuation.ie01")):
            yield _exact(measure, by_term[key].sum())
            yield from (_exact(f"{measure}_by_term", by_term[key][term], term=int(term)) for term in by_term.index)


def _as_given(fund: PensionFund, basis: Basis) -> Basis:
    """A single column of cash flows keeps the inflation that is already in it, unless the basis has its own."""
    if fund.inflation_linked and basis.inflation is None:
        return basis.replace(inflation=fund.assumed_inflation or 0.0)
    return basis


def _exact(measure: str, amount: float, **labels: Label) -> Figure:
    return Figure(measure, Estimate(float(amount)), labels)


def _membership(fund: PensionFund) -> Iterator[Figure]:
    if fund.members is None:
        return
    for status, total in fund.membership.totals().iterrows():
        names = {"rows": "rows", "members": "count", "salary": "salary", "pension": "pension"}
        names |= {"mean_age": "mean_age"} if total["members"] >= _FEW_MEMBERS else {}
        yield from (_exact(f"members.{name}", total[key], status=str(status)) for key, name in names.items())


def _values(valued: Valued, assets: float | None) -> Iterator[Figure]:
    fund, flows = valued.valuer.fund, valued.cashflows
    found = {"liabilities": valued.liabilities, "duration": valued.duration}
    found |= {"funding": assets / valued.liabilities} if assets is not None and valued.liabilities > 0 else {}
    found |= {"option_value": valued.option_value} if any(rule.limited for rule in fund.linked_rules) else {}
    if fund.has_actives and valued.payroll:
        found |= {"normal_cost": valued.normal_cost, "normal_cost_rate": valued.normal_cost / valued.payroll}
    yield from (_exact(f"valuation.{what}", amount) for what, amount in found.items())
    for key in ("status", "tranche"):
        for label, total in flows.groupby(key, sort=False).value.sum().items():
            yield _exact(f"valuation.by_{key}", total, **{key: str(label) or "future normal costs"})


def _cashflows(valued: Valued) -> Iterator[Figure]:
    paid = valued.cashflows[valued.cashflows.kind != "salary"]
    for key in ("status", "tranche"):
        for label, own in paid.groupby(key, sort=False):
            by_year = own.groupby("year").amount.sum()
            for year in by_year.index:
                yield _exact(f"valuation.cashflow_by_{key}", by_year[year], year=int(year), **{key: str(label)})


def _reconciliation(actuary: Actuary, valued: Valued) -> Iterator[Figure]:
    flows = valued.cashflows
    items: dict[str, tuple[float, float | None]] = {"liabilities": (valued.liabilities, actuary.liabilities)}
    for status, stated in actuary.by_status.items():
        items[f"liabilities: {status}"] = flows.value[flows.status == status].sum(), stated
    items["normal cost"] = valued.normal_cost, actuary.normal_cost
    items["duration"] = valued.duration, actuary.duration
    items |= {f"change: {name}": (each.change_in(valued), each.change) for name, each in actuary.sensitivities.items()}
    for item, (ours, theirs) in items.items():
        if theirs is not None:
            sides = {"ours": ours, "actuary": theirs, "difference": ours - theirs}
            yield from (_exact(f"reconciliation.{side}", amount, item=item) for side, amount in sides.items())
