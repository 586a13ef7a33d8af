"""Return against required capital across asset mixes, and the best mix for a solvency ratio.

Every mix meets the same scenarios. The best is chosen on the first half of them and judged on the second, so that its
ratio is not flattered by the choice.
"""

from collections.abc import Mapping, Sequence, Sized
from dataclasses import dataclass, replace

import numpy as np

from alm.arrays import Array
from alm.errors import InputError
from alm.estimates import Estimate, Sampling
from alm.parallel import single_threaded
from liabilities.capital import tails
from liabilities.capital.firm import Firm, one_year_bond, year_on
from liabilities.capital.one_year import Capital, solvency_ratio
from liabilities.capital.tails import Ranged

MOST_REFITTED = 40


@dataclass(frozen=True)
class Mixed:
    weights: dict[str, float]
    expected_return: Estimate
    """On what is invested, over the year."""
    own_funds: Estimate
    var: Ranged
    ratio: Ranged | None


@dataclass(frozen=True)
class Mixes:
    all: list[Mixed]
    best: Mixed | None
    """None if no mix meets the ratio, or none was asked for."""

    @property
    def efficient(self) -> list[Mixed]:
        """Those that earn more than any that needs less capital."""
        kept: list[Mixed] = []
        for each in sorted(self.all, key=lambda each: each.var.value):
            kept += [each] * (not kept or each.expected_return.value > kept[-1].expected_return.value)
        return kept


def require_few(firm: Firm, mixes: Sized) -> None:
    if not firm.is_linear and len(mixes) > MOST_REFITTED:
        raise InputError(
            f"this fund reacts to its mix, so it is valued afresh for each, and there are {len(mixes):,}. Use fewer "
            f'"steps", for at most {MOST_REFITTED}.'
        )


@single_threaded
def compare_mixes(capital: Capital, mixes: Sequence[Mapping[str, float]], ratio: float | None = None) -> Mixes:
    """Each mix must be within the fund's limits. Liabilities are valued by the proxy."""
    firm, outer, level = capital.firm, capital.outer, capital.terms.confidence
    require_few(firm, mixes)
    half = len(outer.total) // 4 * 2
    whole, first, second = slice(None), slice(half), slice(half, None)
    bond = float(one_year_bond(year_on(firm.model, firm.economy, np.full((firm.model.offers.shocks, 1), 0.5)))[0])
    error = Estimate(0, capital.proxy_error)

    def losses_of(weights: Array) -> tuple[Estimate, Array]:
        other = firm.holding(weights)
        if not firm.is_linear:
            losses = replace(capital.losses, firm=other, like=None)
            return losses.worth(), losses.on(capital.scenarios).total
        books = other.dealt if firm.setting.limits.has_costs else firm.dealt
        moved = books.invested[0, 0] * weights - firm.dealt.invested[0, 0] * firm.dealt.weights[0, :, 0]
        paid = books.contributions[0, 0] - firm.dealt.contributions[0, 0]
        return capital.own_funds, outer.total - moved @ outer.factors + paid

    def judged(mix: dict[str, float], own_funds: Estimate, losses: Array, paths: slice) -> Mixed:
        sampling = Sampling(outer.sampling.mass[paths], outer.sampling.paired)
        loss = tails.quantile(losses[paths], level, sampling).plus(error)
        earned = sampling.mean(np.array([*mix.values()]) @ outer.factors[:, paths] / bond - 1)
        return Mixed(
            mix,
            earned,
            own_funds,
            loss.plus(Estimate(0, own_funds.se)),
            solvency_ratio(own_funds, loss) if firm.can_fail else None,
        )

    found, best, highest, choosing = [], None, -np.inf, Sampling(outer.sampling.mass[first])
    for weights in [firm.setting.limits.arranged(each, 1)[:, 0] for each in mixes]:
        (own_funds, losses), mix = losses_of(weights), firm.setting.limits.named(weights)
        found.append(judged(mix, own_funds, losses, whole))
        earned = choosing.average(weights @ outer.factors[:, first])
        if (
            ratio
            and earned > highest
            and own_funds.value >= max(-ratio * choosing.tail_edge(-losses[first], 1 - level), 0)
        ):
            best = replace(judged(mix, own_funds, losses, second), expected_return=found[-1].expected_return)
            highest = earned
    return Mixes(found, best)
