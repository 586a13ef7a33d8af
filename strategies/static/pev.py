"""Wise's price, expected surplus and variance (Smith 1996, 3.1.2).

Amounts h of the assets are bought and held. With Y what 1 in each comes to, and L the liability at the horizon,

    price = sum of h        surplus = h.Y - L

Any two of the price, the expected surplus and its standard deviation pick a point on the efficient surface. All three
depend only on the means and covariances of Y and L.
"""

import math
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from pydantic import Field, model_validator

from alm import progress
from alm.arrays import Array
from alm.errors import AlmWarning, InfeasibleError, InputError, ModelError, listed, suggestion
from alm.estimates import Estimate, Sampling
from alm.parallel import one_native_thread
from alm.parameters import Number, Parameters, Rate
from alm.scenarios import Chunk, Scenarios, index_of
from liabilities.limits import Limits
from liabilities.policy import Setting
from strategies.fees import BASIS_POINT
from strategies.problem import Problem
from strategies.sample import Sample, require_linear
from strategies.static.best_mix import WithinBp
from strategies.static.efficient import plain
from strategies.static.forecast import Forecast, Named
from strategies.static.optimum import bootstrap
from strategies.static.pev_solution import Holdings, PevSolution
from strategies.static.returns import LIABILITY, Payoffs, Returns, not_a_source
from strategies.static.risks import Deviation

if TYPE_CHECKING:
    from strategies.static.pev_programme import Aim, Side, SurplusProgramme

MOST_PATHS = 1_000_000
_PRICES = (0.8, 0.9, 1.0, 1.1, 1.2)  # as multiples of the price of the unbiased match


class Condition(Parameters):
    """A further linear criterion, such as income or exposure: the sum of each amount times its value."""

    values: Named = Field(kw_only=False, min_length=1, description="For 1 in each asset. Those left out count as 0.")
    min: Number | None = Field(default=None, description="The least that the sum may be.")
    max: Number | None = Field(default=None, description="The most that it may be.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.min is not None and self.max is not None and self.min > self.max:
            raise InfeasibleError(f"min ({self.min:g}) is above max ({self.max:g}). Change one.")
        return self


class Pev(Parameters):
    """Give any two of price, expected_surplus and max_sd. With fewer, it seeks the least variance."""

    price: Number | None = Field(default=None, description="What the holdings cost. By default the fund's assets.")
    expected_surplus: Number | None = Field(default=None, description="At the horizon, in the unit of account.")
    max_sd: Number | None = Field(default=None, gt=0, description="The most that the surplus's deviation may be.")
    short_sales: bool = Field(default=False, description="Lifts each asset's minimum of 0 and maximum of 1.")
    unit: str | None = Field(
        default=None,
        description='The unit of account: "nominal", "real", "liability" or an asset. By default the money.',
    )
    roll_up: Rate | str = Field(
        default="cash", description="The rate, or the asset, at which earlier cash flows grow to the horizon."
    )
    criteria: Mapping[str, Condition] = Field(default={}, description="Further linear conditions, by name.")
    prices: tuple[Number, ...] = Field(default=(), max_length=20, description="At which to give the surface.")
    surpluses: tuple[Number, ...] = Field(default=(), max_length=20, description="Expected surpluses for the surface.")
    within_bp: WithinBp = 5

    @model_validator(mode="after")
    def _check(self) -> Self:
        if None not in (self.price, self.expected_surplus, self.max_sd):
            raise InputError('any two of "price", "expected_surplus" and "max_sd" settle the third. Remove one.')
        return self

    def solve(
        self,
        source: Returns | Forecast | Problem,
        limits: Limits | Mapping[str, Any] | None = None,
        scenarios: Scenarios | None = None,
    ) -> PevSolution:
        """For returns or a forecast, amounts are in units of today's liabilities. A fund may be given its paths."""
        found = self.solution(source, limits, scenarios)
        for note in found.notes + [f"The solver {found.status}."] * (not found.status.converged):
            warnings.warn(note, AlmWarning, stacklevel=2)
        return found

    def solution(
        self,
        source: Returns | Forecast | Problem,
        limits: Limits | Mapping[str, Any] | None = None,
        scenarios: Scenarios | None = None,
    ) -> PevSolution:
        """The same, for a caller that shows the notes and the status itself."""
        from strategies.static.pev_programme import Aim, SurplusProgramme

        if isinstance(source, Problem):
            source = source if limits is None else replace(source, limits=Limits.of(limits))
            limits, seed, notes = source.limits, source.seed, []
            payoffs = self.payoffs(source, scenarios or source.scenarios("scenarios", source.fitting_paths))
        elif isinstance(source, Returns | Forecast):
            if source.payoffs.liability is None:
                raise InputError(f'PEV needs the return on the liabilities. Add it under "{LIABILITY}".')
            if self.roll_up != "cash" or scenarios is not None:
                raise InputError('"roll_up" and scenarios are for a fund, given as a Problem. Remove them.')
            _require_moments(source.payoffs.finite_moments)
            limits = Limits.long_only(source.payoffs.names) if limits is None else Limits.of(limits)
            payoffs, seed, notes = source.payoffs.after_fees(limits), 1, source.notes()
            payoffs = payoffs if self.unit is None else self._in_unit(payoffs, [])
        else:
            raise not_a_source(source)
        payoffs = payoffs.of(limits)
        price = payoffs.funding_level if self.price is None and self.expected_surplus is None else self.price
        with one_native_thread():
            programme = SurplusProgramme.of(payoffs, limits.costs, list(self.sides(limits)))
            found = self._answer(programme, payoffs, Aim(price, self.expected_surplus, self.max_sd), seed)
        return replace(found, notes=notes + found.notes)

    def payoffs(self, problem: Problem, scenarios: Scenarios) -> Payoffs:
        """A fund's liability is its cash flows rolled up to the horizon, and the value there of all later ones."""
        model, unit = problem.model, self.unit or problem.money
        _require_moments(model.offers.finite_moments)
        require_linear(problem.setting)
        if unit == "real":
            model.require("prices", 'unit = "real"')
        scenarios = replace(problem.adopted(scenarios), paths=min(scenarios.paths, MOST_PATHS))
        rows = np.concatenate(list(scenarios.map(partial(_at_horizon, problem.setting, self.roll_up), "PEV")), axis=1)
        *assets, liability, prices, opening = rows
        only_buys = not self.short_sales and problem.limits.lower.min() >= 0
        if only_buys and not opening.any() and self.price is None and self.expected_surplus is None:
            raise InputError('the fund has no assets today, so there is nothing to spend. Give a "price".')
        found = Payoffs(
            _held(problem.setting), np.array(assets), liability, scenarios.sampling, opening.mean(), problem.years
        )
        return (
            found
            if unit == "nominal"
            else found.per(prices)
            if unit == "real"
            else self._in_unit(found, ["nominal", "real"])
        )

    def sides(self, limits: Limits) -> Iterator["Side"]:
        from strategies.static.pev_programme import Side

        ranges = {**limits.assets, **{f"group {name}": group for name, group in limits.groups.items()}}
        for (name, own), row in zip(ranges.items(), limits.ranges[0], strict=True):
            single = name in limits.assets
            if math.isfinite(own.min) and not (single and own.min == 0 and self.short_sales):
                bar = Side(f"{name} held", -row, 0.0) if single and own.min > 0 and not self.short_sales else None
                yield Side(f"{name} min", own.min - row, 0.0, bar)
            if math.isfinite(own.max) and not (
                single and own.max == 1 and (self.short_sales or limits.lower.min() >= 0)
            ):
                yield Side(f"{name} max", row - own.max, 0.0)
        for name, criterion in self.criteria.items():
            if name in ranges:
                raise InputError(f'the criterion "{name}" has the name of an asset or a group. Give it another.')
            for end, sign, level in (("min", -1, criterion.min), ("max", 1, criterion.max)):
                if level is not None:
                    yield Side(f"{name} {end}", sign * self._row(name, limits.names), sign * level)

    def _row(self, criterion: str, names: tuple[str, ...]) -> Array:
        values = self.criteria[criterion].values
        for name in (name for name in values if name not in names):
            raise InputError(
                f'the criterion "{criterion}" names "{name}", which is not held. {suggestion(name, names)}'
            )
        return np.array([values.get(name, 0.0) for name in names], dtype=float)

    def _in_unit(self, payoffs: Payoffs, others: list[str]) -> Payoffs:
        units = dict(zip(payoffs.names, payoffs.assets, strict=True)) | {LIABILITY: payoffs.liability}
        if (unit := units.get(str(self.unit))) is None:
            raise InputError(
                f'"{self.unit}" cannot be the unit of account. {suggestion(str(self.unit), [*others, *units])}'
            )
        return payoffs.per(unit)

    def _answer(self, programme: "SurplusProgramme", payoffs: Payoffs, aim: "Aim", seed: int) -> PevSolution:
        from strategies.static.pev_programme import Aim

        amounts, notes = programme.explained(aim), []
        matches = {"minimum-variance": Aim(), "unbiased": Aim(surplus=0.0)}
        for name, match in list(matches.items()):
            if programme.attempt(match) is None:
                notes.append(f"The limits and criteria allow no {name} match.")
                del matches[name]
        if not programme.spends(aim, amounts):
            notes.append(
                f"These holdings cost only {plain(programme.standing(amounts)[0])}. To spend the whole price of "
                f"{plain(aim.price or 0)} would do worse, so the rest is left out."
            )
        elif aim.sd is None and (fault := programme.inefficiency(aim, amounts)):
            notes.append(f"These holdings are not efficient: {fault} would allow a lower variance.")
        reached = [side for side in programme.sides if side.row @ amounts > side.level - 1e-6 * programme.scale]
        loss = (
            self.within_bp
            * BASIS_POINT
            * payoffs.years
            * np.abs(amounts)
            @ (programme.means[:-1] if aim.price is not None or aim.sd is None else np.ones(len(amounts)))
        )
        rows = np.array([self._row(name, payoffs.names) for name in self.criteria]).reshape(-1, len(amounts))

        def numbers(sampling: Sampling | None = None) -> Array:
            """Every figure that depends on the holdings, in one row."""
            progress.advance("PEV: sampling errors", 0, 1)
            own = programme if sampling is None else programme.reweighted(payoffs, sampling)
            found = [own.attempt(each) for each in (aim, *matches.values())]
            if any(each is None for each in found):
                return np.full(len(values), np.nan)
            points = [np.append(each, own.standing(each)) for each in found if each is not None]
            held = points[0][:-3]
            costs = [own.gain_without(side, aim, held) for side in reached]
            return np.concatenate([*points, *own.ranges(aim, held, float(loss)), costs, rows @ held])

        values = numbers()
        errors = 0 * values if payoffs.is_stated else bootstrap(numbers, payoffs.sampling, seed)
        found, names = (Estimate(float(v), float(e)) for v, e in zip(values, errors, strict=True)), payoffs.names
        chosen, *others = (
            Holdings({name: next(found) for name in names}, next(found), next(found), next(found))
            for _ in range(1 + len(matches))
        )
        ranges = {name: (next(found), next(found)) for name in names}
        costs = {side.name: next(found) for side in reached}
        if unbounded := [name for name, cost in costs.items() if math.isinf(cost.value)]:
            notes.append(f"Without the limit {listed(unbounded, 'or')} the problem would be unbounded.")
        surface = self._surface(programme, payoffs, (others or [chosen])[-1].price.value or chosen.price.value, notes)
        return PevSolution(
            chosen,
            dict(zip(matches, others, strict=True)),
            surface,
            {name: ends for name, ends in ranges.items() if all(math.isfinite(end.value) for end in ends)},
            {name: cost for name, cost in costs.items() if 1e-7 * programme.scale < cost.value < math.inf},
            {name: next(found) for name in self.criteria},
            programme.status,
            notes,
        )

    def _surface(
        self, programme: "SurplusProgramme", payoffs: Payoffs, middle: float, notes: list[str]
    ) -> dict[tuple[float, float], Estimate]:
        """The error of each height comes from its own holdings' surplus, since they are optimal."""
        from strategies.static.pev_programme import Aim

        assert payoffs.liability is not None
        surface, missing = {}, []
        for price in self.prices or dict.fromkeys(float(f"{middle * share:.3g}") for share in _PRICES if middle):
            surpluses = self.surpluses or programme.efficient_surpluses(price)
            missing += [f"a price of {plain(price)}"] * (not surpluses)
            for surplus in surpluses:
                aim, error = Aim(price, surplus), 0.0
                if (amounts := programme.attempt(aim)) is None or not programme.spends(aim, amounts):
                    missing.append(f"an expected surplus of {plain(surplus)} at a price of {plain(price)}")
                    continue
                if not payoffs.is_stated:
                    outcomes = amounts @ payoffs.assets - payoffs.liability
                    terms = Deviation().terms(outcomes, payoffs.sampling)
                    error = payoffs.sampling.mean(terms - programme.steepness(aim, amounts) * outcomes).se
                surface[price, surplus] = Estimate(programme.standing(amounts)[2], error)
        if missing and (self.prices or self.surpluses):
            more = f", or for {len(missing) - 1} more of those asked" * (len(missing) > 1)
            notes.append(f"The surface has no point for {missing[0]}{more}: no efficient holdings give that.")
        return surface


def _require_moments(finite: bool) -> None:
    if not finite:
        raise ModelError("the model's returns have infinite moments, so the surplus has no variance. Use another.")


def _held(setting: Setting) -> tuple[str, ...]:
    return tuple(dict.fromkeys((*setting.model.offers.assets, *setting.limits.names)))


def _at_horizon(setting: Setting, roll_up: float | str, chunk: Chunk) -> Array:
    """Each asset's index, the liability, prices, and the opening assets."""
    sample, assets = Sample.of(setting, chunk), _held(setting)
    factors = {name: chunk.factors(name) for name in setting.model.offers.assets}
    factors |= setting.limits.named(sample.factors.transpose(1, 0, 2))
    flows = np.zeros_like(sample.prices)
    flows[:-1] += sample.opening_flows
    flows[1:] += sample.closing_flows
    if not isinstance(roll_up, str):
        growth = (1 + roll_up) ** np.arange(len(flows))[:, None]
    elif roll_up in assets or flows[:-1].any():
        if roll_up not in assets:
            raise InputError(
                f'cash flows cannot be rolled up at "{roll_up}". Set "roll_up" to a rate or to {listed(assets, "or")}.'
            )
        growth = index_of(factors[roll_up])
    else:
        growth = np.ones((len(flows), 1))
    liability = sample.liabilities[-1] - (flows * growth[-1] / growth).sum(axis=0)
    return np.array([*(factors[name].prod(axis=0) for name in assets), liability, sample.prices[-1], sample.opening])
