"""What a fund may hold: its assets, limits on their weights and on those of groups, and the costs of dealing."""

import math
from collections.abc import Collection, Iterable, Mapping
from functools import cached_property
from itertools import combinations
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, PlainSerializer, model_validator
from scipy.optimize import linprog

from alm.arrays import Array
from alm.errors import InfeasibleError, InputError, listed, suggestion
from alm.parameters import Count, Number, Parameters, not_a_switch
from liabilities.polytope import Polytope, highest_of_each

TOLERANCE = 1e-7
"""How far rounding may take a weight past a limit, or a total away from 1."""

Role = Literal["growth", "credit", "bonds", "linked-bonds", "cash"]


def _plausible_weight(weight: float) -> float:
    if not (abs(weight) <= 10 or math.isinf(weight)):
        raise InputError(f"weights are decimals, so {weight:g} will not do. Write 0.6 for 60%, or inf for no limit.")
    return weight


Weight = Annotated[
    float,
    Field(allow_inf_nan=True),
    BeforeValidator(not_a_switch),
    AfterValidator(_plausible_weight),
    PlainSerializer(lambda weight: weight if math.isfinite(weight) else str(weight), when_used="json"),
]


class _Range(Parameters):
    min: Weight = Field(default=0, description="Lowest weight. Below 0 it allows borrowing or a short sale.")
    max: Weight = Field(default=1, description="Highest weight.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.min > self.max or math.inf in (self.min, -self.max):
            raise InfeasibleError(
                f"the minimum weight ({percent(self.min)}) is above the maximum ({percent(self.max)}), or can never "
                "be met. Change one."
            )
        return self


class AssetLimits(_Range):
    """How much of one asset may be held, and on what terms it is dealt in."""

    dealing_cost: Number = Field(default=0, ge=0, le=0.1, description="Share of each purchase and sale that is lost.")
    fee: Number = Field(default=0, ge=0, le=0.1, description="Share of the holding that its manager takes each year.")
    lock_up: Count = Field(default=0, ge=0, le=200, description="Years from today in which it cannot be sold at all.")
    run_off: Number | None = Field(
        default=None, ge=0, le=1, description="If it cannot be sold at will: the share that comes back each year."
    )
    haircut: Number | None = Field(
        default=None, ge=0, lt=1, description="Share that is lost in a forced sale. By default the dealing cost."
    )
    role: Role | None = Field(default=None, description="The risk that it carries. By default as the model shows.")
    duration: Number | None = Field(
        default=None, ge=0, le=100, description="Its sensitivity to yields, in years. By default as the model shows."
    )

    @model_validator(mode="after")
    def _check_dealing(self) -> Self:
        if self.haircut is not None and self.haircut < self.dealing_cost:
            raise InputError('"haircut" is all that a forced sale loses, so it cannot be below "dealing_cost".')
        if self.duration and self.role in ("growth", "cash"):
            raise InputError(f'an asset whose role is "{self.role}" has no duration. Remove one of the two.')
        return self

    @property
    def is_illiquid(self) -> bool:
        return bool(self.lock_up) or self.run_off is not None


class Group(_Range):
    """Limits on the total weight of several assets."""

    assets: tuple[str, ...] = Field(kw_only=False, min_length=1, description="The assets whose weights are added.")
    min: Weight = Field(default=-math.inf, description="Lowest total weight.")
    max: Weight = Field(default=math.inf, description="Highest total weight.")


class Limits(Parameters):
    """`Limits({"equity": {"max": 0.6}, "bond": {}})`. Arrays of weights follow the order of `names`."""

    assets: Mapping[str, AssetLimits] = Field(kw_only=False, min_length=1)
    groups: Mapping[str, Group] = Field(default={})

    @classmethod
    def of(cls, limits: "Limits | Mapping[str, Any]") -> "Limits":
        return limits if isinstance(limits, Limits) else cls(limits)

    @classmethod
    def long_only(cls, names: Iterable[str]) -> Self:
        return cls({name: AssetLimits() for name in names})

    @classmethod
    def geared(cls, names: Iterable[str]) -> Self:
        """Any amount of each asset, long or short."""
        return cls({name: AssetLimits(min=-math.inf, max=math.inf) for name in names})

    @model_validator(mode="after")
    def _check(self) -> Self:
        for kind, ends, sign, remedy in (("minimum", self.lower, 1, "Lower"), ("maximum", self.upper, -1, "Raise")):
            if sign * (ends.sum() - 1) > TOLERANCE:
                parts = ", ".join(f"{name} {percent(end)}" for name, end in zip(self.names, ends, strict=True) if end)
                raise InfeasibleError(
                    f"the {kind} weights add up to {percent(ends.sum())} ({parts or 'all 0%'}). {remedy} one of them."
                )
        self._check_groups()
        if self.unlimited:
            ends = np.concatenate([self.lower, self.upper])
            if self.groups or self.has_costs or (np.isfinite(ends) & (ends != 0)).any() or self.pivot is None:
                raise InputError(
                    "these limits allow unlimited gearing, under which the fund may be zero or negative, and a share "
                    "of it means nothing. Make every min 0 or -inf and every max inf, with both infinite for some "
                    "asset and no groups or dealing costs; or give finite limits, such as min = -2 for cash."
                )
        return self

    def _check_groups(self) -> None:
        for name, group in self.groups.items():
            for asset in (asset for asset in group.assets if asset not in self.assets):
                raise InputError(
                    f'the group "{name}" names "{asset}", which is not held. {suggestion(asset, self.names)}'
                )
        for (first, one), (second, other) in combinations(self.groups.items(), 2):
            if (shared := set(one.assets) & set(other.assets)) and shared not in (set(one.assets), set(other.assets)):
                raise InputError(
                    f'the groups "{first}" and "{second}" share {listed(sorted(shared))}, and neither contains the '
                    "other. Make them separate, or put one inside the other."
                )
        conflict = list(self.groups)
        if conflict and self._extreme(np.zeros(len(self.names)), conflict) is None:
            for name in self.groups:
                rest = [other for other in conflict if other != name]
                conflict = conflict if self._extreme(np.zeros(len(self.names)), rest) is not None else rest
            *others, last = conflict
            row = np.isin(self.names, self.groups[last].assets) * 1.0
            ends = [self._extreme(sign * row, others) for sign in (-1, 1)]
            reach = " to ".join("any weight" if mix is None else percent(round(float(row @ mix), 9)) for mix in ends)
            raise InfeasibleError(
                f"the limits on the assets{''.join(f' and on the group {name!r}' for name in others)} keep the group "
                f"{last!r} within {reach}, which its own limits do not allow. Loosen one of them."
            )

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(self.assets)

    @cached_property
    def lower(self) -> Array:
        return np.array([asset.min for asset in self.assets.values()], dtype=float)

    @cached_property
    def upper(self) -> Array:
        return np.array([asset.max for asset in self.assets.values()], dtype=float)

    @cached_property
    def costs(self) -> Array:
        return np.array([asset.dealing_cost for asset in self.assets.values()], dtype=float)

    @cached_property
    def fees(self) -> Array:
        return np.array([asset.fee for asset in self.assets.values()], dtype=float)

    @cached_property
    def haircuts(self) -> Array:
        return np.array([max(asset.haircut or 0, asset.dealing_cost) for asset in self.assets.values()], dtype=float)

    def idle_haircuts(self, forced: Collection[str] = ()) -> list[str]:
        """A note on haircuts that are never charged. `forced` names any other assets that a fund may have to sell."""
        idle = [
            f'"{name}"'
            for name, asset in self.assets.items()
            if (asset.haircut or 0) > asset.dealing_cost and not (asset.is_illiquid or name in forced)
        ]
        note = (
            f'The "haircut" of {listed(idle)} does nothing. It is charged only on illiquid assets, and on those in the '
            '"sale_order" of a fund with an overlay. For a cost on every sale, give "dealing_cost".'
        )
        return [note] * bool(idle)

    @property
    def has_costs(self) -> bool:
        return bool(self.costs.any())

    @cached_property
    def unlimited(self) -> bool:
        """Whether one asset can be sold without limit to buy another. The fund then carries on below zero."""
        short, long = np.isinf(self.lower), np.isinf(self.upper)
        return bool((np.outer(short, long) & ~np.eye(len(short), dtype=bool)).any())

    @cached_property
    def pivot(self) -> int | None:
        """An asset with no limits at all, which takes up the balance under unlimited gearing: cash, if it can."""
        free = [name for name, asset in self.assets.items() if math.isinf(asset.min) and math.isinf(asset.max)]
        return self.names.index("cash" if "cash" in free else free[0]) if free else None

    @cached_property
    def polytope(self) -> Polytope:
        members = np.array([np.isin(self.names, group.assets) for group in self.groups.values()], dtype=float)
        lower, upper = np.array([(group.min, group.max) for group in self.groups.values()]).reshape(-1, 2).T * 1.0
        if self.unlimited:
            inside = (self.upper > 0) / (self.upper > 0).sum()
        else:
            inside = np.clip(np.array(self._extreme(np.zeros(len(self.names)), self.groups)), self.lower, self.upper)
        return Polytope(
            self.lower, self.upper, members.reshape(-1, len(self.names)), lower.copy(), upper.copy(), inside
        )

    @cached_property
    def ranges(self) -> tuple[Array, Array, Array]:
        """For each asset and then each group: the row whose product with a mix is its weight, and its two ends."""
        groups, alone = self.polytope, np.eye(len(self.names))
        lower, upper = np.append(self.lower, groups.group_lower), np.append(self.upper, groups.group_upper)
        return np.vstack([alone, groups.members]), lower, upper

    def corners(self) -> Array:
        """For each asset, a mix that holds as much of it as the limits allow. Under unlimited gearing, that alone."""
        return self._corners.copy()

    def centre(self) -> Array:
        centre: Array = self._corners.mean(axis=0)
        return centre

    @cached_property
    def _corners(self) -> Array:
        alone = np.eye(len(self.names))
        if self.unlimited:
            return alone[self.upper > 0]
        # What is left over goes to each of the other assets in turn.
        turns = [np.roll(np.linspace(0, 0.5, len(alone)), k) for k in range(len(alone))]
        corners: Array = np.mean([self.best_mixes((alone + turn).T).T for turn in turns], axis=0)
        return corners

    def best_mixes(self, values: Array) -> Array:
        """On each path, the admissible mix with the highest value. Both are assets by paths."""
        mixes, totals = np.empty(values.shape[::-1]), np.empty(values.shape[1])
        highest_of_each(np.array(values.T, dtype=float, order="C"), self.polytope, mixes, totals)
        return mixes.T

    def highest(self, values: Array) -> Array:
        """On each path, the highest value of any admissible mix."""
        if not self.groups and not self.lower.any() and self.upper.min() >= 1:
            return np.asarray(values.max(axis=0))
        return np.asarray((self.best_mixes(values) * values).sum(axis=0))

    def arranged(self, weights: Mapping[str, Any], paths: int, fund: Array | None = None) -> Array:
        """Weights by name as assets by paths, refused unless they add up to 1 and keep within the limits.

        Under unlimited gearing the limits are on the signs of amounts, so the sign of the `fund` matters. Where a
        fund below zero cannot hold its mix, it owes the whole amount in the asset that has no limits.
        """
        for name in weights:
            if name not in self.assets:
                raise InputError(f'"{name}" is not among the assets that may be held. {suggestion(name, self.names)}')
        if paths > 1 and not self.unlimited and all(isinstance(weight, float | int) for weight in weights.values()):
            return np.repeat(self.arranged(weights, 1), paths, axis=1)
        mixes = np.empty((len(self.names), paths))
        for row, name in zip(mixes, self.names, strict=True):
            row[:] = weights.get(name, 0.0)
        held = mixes
        if self.unlimited and fund is not None:
            below, above = -mixes < self.lower[:, None] - TOLERANCE, -mixes > self.upper[:, None] + TOLERANCE
            outside = (below | above).any(axis=0)
            mixes[:, outside & (fund < 0)] = np.eye(len(mixes))[:, [self.pivot or 0]]
            held = mixes * np.sign(fund)
        totals = self.polytope.members @ held
        ranges = {**self.assets, **{f'the group "{name}"': group for name, group in self.groups.items()}}
        for row, (name, limit) in zip([*held, *totals], ranges.items(), strict=True):
            for weight in (row.min(), row.max()):
                if not (limit.min - TOLERANCE <= weight <= limit.max + TOLERANCE and math.isfinite(weight)):
                    raise InfeasibleError(
                        f"a weight of {percent(weight)} in {name} is outside its limits of {percent(limit.min)} to "
                        f"{percent(limit.max)}. Change the weight or the limits."
                    )
        errors = (mixes.sum(axis=0) - 1) / (np.maximum(np.abs(mixes).max(axis=0), 1) if self.unlimited else 1)
        require_whole(1 + errors[np.abs(errors).argmax()])
        return mixes

    def towards(self, anchor: Array, wanted: Array) -> Array:
        """The mixes as far from `anchor`, which is admissible, towards `wanted` as the limits allow."""
        rows, lower, upper = self.ranges
        start, move = rows @ anchor, rows @ (wanted - anchor)
        room = np.maximum(np.where(move > 0, upper[:, None] - start, start - lower[:, None]), 0)
        allowed = np.divide(room, np.abs(move), out=np.ones_like(move), where=np.abs(move) > room + 1e-12)
        mixes: Array = anchor + (wanted - anchor) * allowed.min(axis=0)
        return mixes

    def named(self, weights: Array) -> dict[str, Any]:
        return dict(zip(self.names, weights, strict=True))

    def _extreme(self, values: Array, groups: Iterable[str]) -> Array | None:
        """The mix of highest value under the assets' limits and these groups', or None if there is none."""
        sides = [
            (sign * np.isin(self.names, self.groups[name].assets), sign * end)
            for name in groups
            for sign, end in ((1.0, self.groups[name].max), (-1.0, self.groups[name].min))
            if math.isfinite(end)
        ]
        rows, ends = np.array([row for row, _ in sides]).reshape(-1, len(values)), np.array([end for _, end in sides])
        bounds = list(zip(self.lower, self.upper, strict=True))
        found: Array | None = linprog(-values, rows, ends, np.ones((1, len(values))), [1], bounds).x
        return found


def require_whole(total: float) -> None:
    if not abs(total - 1) <= TOLERANCE:
        raise InputError(f"the weights add up to {100 * total:.8g}%. Make them add up to 1, as decimals.")


def percent(weight: float) -> str:
    return f"{100 * weight:z.6g}%"
