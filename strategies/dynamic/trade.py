"""The best trade when value is a quadratic in the weights: the inner step of every search.

It maximises g.d + d'Hd / 2, less the cost of ending at mix + d rather than at the weights already held, by moving
weight between the best pair of assets until no pair helps. Each move stops where an asset would change from being
sold to being bought, so its cost is exact.
"""

from alm.arrays import Array
from alm.kernels import helper, kernel
from liabilities.polytope import Polytope, room

_KINK = 1e-9  # a weight this near to the one held counts as untraded
_SLIGHT = 1e-4  # a search's last change in the amount invested moves untraded weights by up to this
_LONGEST_MOVE = 100.0  # where nothing limits a move and nothing resists it, the search walks off at this pace


@kernel
def best_trade(
    slope: Array, hessian: Array, mix: Array, held: Array, tolls: Array, limits: Polytope, precision: float
) -> None:
    """Move `mix` to the optimum, and `slope` from g to the gradient there. `tolls` are costs in the units of g."""
    assets, size = len(mix), 0.0
    for i in range(assets):
        size = max(size, abs(slope[i]), abs(hessian[i, i]))
    for _ in range(100 * assets):
        best, buy, sell, moved, blocked = 0.0, 0, 0, 0.0, False
        for i in range(assets):
            worth, reach = _buying(slope[i], mix[i] - held[i], tolls[i])
            for k in range(assets):
                loss, depth = _buying(-slope[k], held[k] - mix[k], tolls[k])
                rise = worth + loss
                if rise > 1e-13 * size and mix[k] > limits.lower[k] and i != k:
                    most = min(room(limits, mix, i, k), reach, depth)
                    curvature = 2 * hessian[i, k] - hessian[i, i] - hessian[k, k]
                    step = most if rise >= curvature * most else rise / curvature
                    gain = step * (rise - curvature * step / 2)
                    if most > 1e-14 and gain > best:
                        best, buy, sell, moved, blocked = gain, i, k, step, step == most
        mix[buy] = min(mix[buy] + moved, limits.upper[buy])
        mix[sell] = max(mix[sell] - moved, limits.lower[sell])
        for i in range(assets):
            slope[i] += moved * (hessian[i, buy] - hessian[i, sell])
        if best == 0 or (moved < precision and not blocked):
            break


@helper
def _buying(slope: float, bought: float, toll: float) -> tuple[float, float]:
    """What one more unit is worth after its toll, and how far that holds."""
    if toll > 0 and bought < -_KINK:
        return slope + toll, -bought
    return slope - toll, _LONGEST_MOVE


@kernel
def shadow_prices(values: Array, mix: Array, held: Array, costs: Array, limits: Polytope, out: Array) -> float:
    """After the best trade, how much more than cash a unit of each asset already held is worth; and what cash is.

    It is its cost for an asset that is being bought, minus that for one being sold, and in between for the rest.
    """
    cash, dearest, found = -1e300, 1e300, False
    for i in range(len(mix)):
        bought = mix[i] - held[i]
        if mix[i] < limits.upper[i] - _SLIGHT or limits.upper[i] >= 1:
            cash, found = max(cash, values[i] / (1 - costs[i] if bought < -_SLIGHT else 1 + costs[i])), True
        if mix[i] > limits.lower[i] + _SLIGHT:
            dearest = min(dearest, values[i] / (1 + costs[i] if bought > _SLIGHT else 1 - costs[i]))
    cash = min(cash, dearest) if found else (dearest if dearest < 1e300 else values[0])
    for i in range(len(mix)):
        bought = mix[i] - held[i]
        between = min(max(values[i] / cash - 1, -costs[i]), costs[i])
        out[i] = costs[i] if bought > _SLIGHT else -costs[i] if bought < -_SLIGHT else between
    return cash
