"""Prints a peer's best time for 10,000 paths of 600 months, and their last values."""

import json
import sys
import time
from importlib.metadata import version

YEARS, MONTHS, PATHS = 50, 600, 10_000


def pyesg(force, volatility):
    from pyesg import GeometricBrownianMotion

    process = GeometricBrownianMotion(mu=force, sigma=volatility)
    return lambda: process.scenarios(1.0, 1 / 12, PATHS, MONTHS, random_state=1)[:, -1].tolist()


def quantlib(reversion, volatility, terms, discount_factors):
    """Only each path's last short rate is read into Python, which spares QuantLib most of its usual cost."""
    import QuantLib as ql

    today = ql.Settings.instance().evaluationDate = ql.Date(15, 1, 2025)
    dates = [today + ql.Period(term, ql.Years) for term in [0, *terms]]
    curve = ql.YieldTermStructureHandle(ql.DiscountCurve(dates, [1, *discount_factors], ql.SimpleDayCounter()))
    process = ql.HullWhiteProcess(curve, reversion, volatility)

    def run():
        uniforms = ql.UniformRandomSequenceGenerator(MONTHS, ql.UniformRandomGenerator(1))
        paths = ql.GaussianPathGenerator(process, YEARS, MONTHS, ql.GaussianRandomSequenceGenerator(uniforms), False)
        return [paths.next().value().back() for _ in range(PATHS)]

    return run


name, times = sys.argv[1], []
work = {"pyesg": pyesg, "QuantLib": quantlib}[name](**json.loads(sys.argv[2]))
for _ in range(5):
    started = time.perf_counter()
    last = work()
    times.append(time.perf_counter() - started)
print(json.dumps({"name": f"{name} {version(name)}", "seconds": min(times), "last": last}))
