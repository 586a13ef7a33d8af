"""Choosing a rule's numbers by search, with every trial on the same paths.

Triggers and probabilities make the objective rough, so no gradients are used: a global search by dividing rectangles
finds the neighbourhood, and a simplex search finishes. The best point that was tried is the answer, the rule as stated
included.
"""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
from scipy.optimize import Bounds, direct, minimize

from alm import progress
from alm.arrays import Array
from alm.errors import InputError, suggestion
from strategies.problem import Problem
from strategies.strategy import Status

if TYPE_CHECKING:
    from strategies.rules.rule import Rule

R = TypeVar("R", bound="Rule")

_MIXES = ("weights", "start", "end")
_INADMISSIBLE = 1e6


def number_at(rule: "Rule", key: str) -> float:
    """A part of the key that is a number picks from a list, counting from 1."""
    place, last = _place(_table(rule), key)
    if isinstance(place[last], bool) or not isinstance(place[last], int | float):
        raise InputError(f'"{key}" cannot be tuned, because the rule gives it no number. Give it one to start from.')
    return float(place[last])


def changed(rule: R, numbers: Mapping[str, float]) -> R:
    """The rule with these numbers and nothing left to tune. A mix's other weights share what is left pro rata."""
    table = _table(rule)
    for key, value in numbers.items():
        place, last = _place(table, key)
        place[last] = value
    for mix in {key.rpartition(".")[0] for key in numbers if key.split(".")[-2:][0] in _MIXES and "." in key}:
        holder, last = _place(table, mix)
        others = {name: weight for name, weight in holder[last].items() if f"{mix}.{name}" not in numbers}
        left, total = 1 - sum(holder[last].values()) + sum(others.values()), sum(others.values())
        holder[last] |= {name: left * (weight / total if total else 1 / len(others)) for name, weight in others.items()}
        if not others and (whole := sum(holder[last].values())) > 0:
            holder[last] = {name: weight / whole for name, weight in holder[last].items()}
    touched = {key.partition(".")[0] for key in numbers}
    return rule.replace(**{name: table[name] for name in touched}, tune={})


def as_applied(rule: "Rule", numbers: Mapping[str, float]) -> dict[str, float]:
    """The numbers as they stand in the changed rule. A mix whose every weight is tuned is scaled to add to 1."""
    return {key: number_at(changed(rule, numbers), key) for key in numbers}


def tune(rule: "Rule", problem: Problem, merit: Callable[["Rule"], float]) -> tuple[dict[str, float], Status]:
    keys, (low, high) = list(rule.tune), np.array(list(rule.tune.values()), dtype=float).T
    whole = [type(rule).model_fields[key].annotation in (int, int | None) if "." not in key else False for key in keys]
    tried: dict[tuple[float, ...], float] = {}

    refusals: list[str] = []

    def loss(shares: Array) -> float:
        values = low + (high - low) * np.clip(shares, 0, 1)
        point = tuple(round(value) if integer else float(value) for value, integer in zip(values, whole, strict=True))
        if point not in tried and len(tried) < rule.max_trials:
            progress.advance("tuning", len(tried), rule.max_trials)
            try:
                candidate = changed(rule, dict(zip(keys, point, strict=True)))
                candidate.check_numbers(problem)
                tried[point] = -merit(candidate)
            except InputError as error:
                refusals.append(str(error))
                tried[point] = _INADMISSIBLE
        return tried.get(point, _INADMISSIBLE)

    def best() -> Array:
        shares: Array = (np.array(min(tried, key=tried.__getitem__)) - low) / (high - low)
        return shares

    box = Bounds(np.zeros(len(keys)), np.ones(len(keys)))
    loss((np.array([number_at(rule, key) for key in keys]) - low) / (high - low))
    direct(loss, box, maxfun=min(25 * len(keys), rule.max_trials))
    simplex = best() + np.vstack([np.zeros(len(keys)), np.diag(np.where(best() < 0.5, 0.1, -0.1))])
    options: Any = {"initial_simplex": simplex, "xatol": 0.002, "fatol": np.inf, "maxfev": 10 * rule.max_trials}
    found = minimize(loss, best(), method="Nelder-Mead", bounds=box, options=options)
    point = min(tried, key=tried.__getitem__)
    if tried[point] == _INADMISSIBLE:
        raise InputError(
            f"no numbers that were tried are allowed, so change the ranges to be tuned. The last: {refusals[-1]}"
        )
    scores = [score for score in tried.values() if score != _INADMISSIBLE]
    if len(scores) > 1 and min(scores) == max(scores):
        flat = f"all {len(scores)} trials scored the same, so the objective does not choose among these numbers"
        return dict(zip(keys, point, strict=True)), Status(False, flat)
    converged = bool(found.success) and len(tried) < rule.max_trials
    detail = f"{len(tried)} trials" + ("" if converged else ', the most that "max_trials" allows')
    return dict(zip(keys, point, strict=True)), Status(converged, detail)


def _table(rule: "Rule") -> dict[str, Any]:
    return rule.model_dump(mode="json", exclude={"tune", "max_trials"})


def _place(table: dict[str, Any], key: str) -> tuple[Any, Any]:
    """The container that holds the dotted key's value, and its index there."""
    holder: Any = None
    index: Any = None
    value: Any = table
    for part in key.split("."):
        known = (
            list(value)
            if isinstance(value, dict)
            else list(map(str, range(1, len(value) + 1)))
            if isinstance(value, list)
            else []
        )
        if part not in known:
            raise InputError(
                f'"{key}" cannot be tuned, because the rule has no "{part}" there. {suggestion(part, known)}'
            )
        holder, index = value, part if isinstance(value, dict) else int(part) - 1
        value = holder[index]
    return holder, index
