"""The results of a one-year capital calculation, as figures."""

from collections.abc import Iterator

import numpy as np
from scipy.stats import norm

from alm.estimates import Estimate, Sampling
from alm.figures import Figure
from liabilities.capital import Allocation, Capital, Outlook, tails
from liabilities.capital.mixes import Mixed, Mixes
from liabilities.capital.reverse import REACH, Break
from liabilities.capital.solvency import Solvency

QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)


def of_level(capital: Capital) -> Iterator[Figure]:
    yield from capital.var.figures("capital.var")
    yield from capital.expected_shortfall.figures("capital.expected_shortfall")
    yield from capital.ratio.figures("capital.ratio") if capital.ratio else ()


def of_capital(capital: Capital) -> Iterator[Figure]:
    sampling = capital.outer.sampling
    yield Figure("capital.own_funds", capital.own_funds)
    for k, part in enumerate(capital.firm.parts):
        yield Figure("capital.own_funds_by_block", capital.losses.worth(k), {"block": part})
    yield from of_level(capital)
    if capital.firm.can_fail:
        yield from tails.chance(capital.total > capital.own_funds.value, sampling).figures("capital.ruin_probability")
    yield Figure("capital.paths", Estimate(len(capital.total)))
    if (checked := capital.validation) is not None:
        yield Figure("proxy.terms", Estimate(len(capital.losses.fitted[1].terms)))
        yield Figure("proxy.mean_error", checked.mean_error)
        for level, proxy, nested, error in zip(
            checked.levels, checked.proxy, checked.nested, checked.errors, strict=True
        ):
            yield Figure("proxy.loss", Estimate(proxy, capital.proxy_error), {"probability": float(level)})
            yield Figure("proxy.nested_loss", Estimate(nested, error), {"probability": float(level)})
    if capital.nested is not None:
        yield Figure("nested.inner_bias", capital.nested.bias)
        yield Figure("nested.inner_paths", Estimate(capital.nested.inner_paths))
        yield Figure("nested.revalued", Estimate(capital.nested.revalued))


def of_allocation(allocation: Allocation) -> Iterator[Figure]:
    yield from (Figure("capital.var_by_block", each, {"block": name}) for name, each in allocation.by_block.items())
    yield from (Figure("capital.var_by_risk", each, {"risk": name}) for name, each in allocation.by_risk.items())
    for name, alone in allocation.standalone.items():
        yield from alone.figures("capital.standalone", risk=name)
    if len(allocation.standalone) > 1:
        yield Figure("capital.diversification", allocation.diversification)
    yield from (Figure("capital.scenario", each, {"variable": name}) for name, each in allocation.scenario.items())


def of_break(broken: Break | None) -> Iterator[Figure]:
    if broken is None:
        yield Figure("reverse_stress.none_within", Estimate(REACH))
        return
    distance, unit = broken.distance, Estimate(1, broken.error)
    chance = Estimate(float(norm.sf(distance)), float(norm.pdf(distance)) * distance * broken.error)
    yield Figure("reverse_stress.distance", unit.scaled(distance))
    yield Figure("reverse_stress.rough_probability", chance)
    yield Figure("reverse_stress.loss", broken.loss)
    for name, size in broken.scenario.items():
        yield Figure("reverse_stress.scenario", unit.scaled(size), {"variable": name})


def of_stress(capital: Capital, change: Estimate) -> Iterator[Figure]:
    after = Estimate(capital.own_funds.value + change.value, float(np.hypot(capital.own_funds.se, change.se)))
    yield from (Figure("capital.stress_change", change), Figure("capital.stress_own_funds", after))


def of_mixes(mixes: Mixes, assets: tuple[str, ...]) -> Iterator[Figure]:
    def of(each: Mixed, family: str) -> Iterator[Figure]:
        yield Figure(f"{family}.return", each.expected_return)
        yield from each.var.figures(f"{family}.var")
        yield from each.ratio.figures(f"{family}.ratio") if each.ratio else ()
        for asset in assets:
            yield Figure(f"{family}.weight", Estimate(each.weights[asset]), {"asset": asset})

    efficient = {id(each) for each in mixes.efficient}
    for number, each in enumerate(mixes.all, start=1):
        labels = {"efficient": "yes" if id(each) in efficient else "no"}
        yield from (figure.labelled(mix=number, **labels) for figure in of(each, "capital_mix"))
        if mixes.best is not None and mixes.best.weights is each.weights:
            yield from (figure.labelled(mix=number) for figure in of(mixes.best, "capital_best_mix"))


def of_solvency(found: Solvency, sampling: Sampling, outlook: Outlook) -> Iterator[Figure]:
    unit = outlook.firm.setting.unit(found.prices)
    amounts = {name: getattr(found, name) / unit for name in ("own_funds", "required", "dividends", "raised")}
    events = {
        "breach": found.ratio < 1,
        "raising": found.raised > 0,
        "derisking": found.derisked > 0,
        "bonus_cut": found.bonuses_cut > 0,
    }
    for year, ratios in enumerate(found.ratio):
        for level in QUANTILES:
            yield from tails.quantile(ratios, level, sampling).figures("solvency.ratio", year=year, probability=level)
        for name, rows in amounts.items():
            yield Figure(f"solvency.{name}", sampling.mean(rows[year]), {"year": year})
        for name, happened in events.items():
            yield from tails.chance(np.logical_or.reduce(happened[: year + 1]), sampling).figures(
                f"solvency.{name}_probability", year=year
            )
    yield from (
        Figure(f"solvency.total_{name}", sampling.mean(amounts[name].sum(axis=0))) for name in ("dividends", "raised")
    )
