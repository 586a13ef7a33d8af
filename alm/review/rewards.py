"""Whether risk is rewarded, and whether anything is to be had for nothing (Huber 1996, 2.4 and 6.3)."""

from itertools import permutations

import numpy as np
from scipy import optimize

from alm.arrays import Array
from alm.errors import listed
from alm.estimates import Estimate
from alm.review.findings import SURE, CannotRun, Found, Said, figure, judged, number, per_cent, words
from alm.review.paths import Paths
from alm.review.smooth import Smooth, varies
from alm.scenarios import checked_step

_SHARPE_LIMIT = 1.0
_TRIAL, _FEWEST = 2_000, 200
_ZEROS = np.array([1.0, 10.0, 19.0])


def dominance(paths: Paths) -> Found:
    """On yearly real returns over the first twenty years, so that no one starting year decides it."""
    term, sampling = min(paths.years, 20), paths.sampling
    rates = {name: np.expm1(paths.real(logs)[:term].clip(max=40)) for name, logs in paths.returns.items()}
    if len(rates) < 2:
        raise CannotRun("It needs two assets to compare.")
    means = {name: Smooth.mean(rate.mean(axis=0), sampling) for name, rate in rates.items()}
    risks = {
        name: Smooth.mean(((r - sampling.average(r)[:, None]) ** 2).mean(axis=0), sampling) for name, r in rates.items()
    }
    pairs = []
    for better, worse in permutations(rates, 2):
        gain, saving = (means[better] - means[worse]).estimate, (risks[worse] - risks[better]).estimate
        if gain.value > SURE * gain.se + 1e-3 and saving.value > SURE * saving.se + 1e-12:
            yield figure("dominance", gain, asset=worse, dominated_by=better, term=term)
            pairs.append((better, worse))
    if not pairs:
        yield Said("passed", "No asset is shown to have both a lower mean return and a higher risk than another.")
        return
    shown = {
        name: f"{words(name)} ({per_cent(means[name].value)}, {per_cent(risks[name].value ** 0.5)})" for name in rates
    }
    clauses = [f"{shown[better]} beats {shown[worse]}" for better, worse in pairs[:3]]
    more = f" So do {len(pairs) - 3} more pairs." * (len(pairs) > 4) or " So does one more pair." * (len(pairs) == 4)
    text = (
        f"On both the mean and the standard deviation of yearly {'real ' * (paths.inflation is not None)}returns, "
        f"{listed(clauses)}.{more} An optimiser will hold the loser only as a hedge."
    )
    yield Said(
        "flagged",
        text,
        f"its {words(pairs[0][0])} returns are both higher and safer than its {words(pairs[0][1])} ones",
    )


def price_of_risk(paths: Paths) -> Found:
    """In one year, with the main risky asset standing for the market."""
    if "cash" not in paths.returns:
        raise CannotRun("The model has no cash to measure risk premiums from.")
    market, sampling, date = paths.risky, paths.sampling, min(paths.years - 1, 4)
    factors = {name: np.exp(logs[date].clip(max=40)) for name, logs in paths.returns.items()}
    excess = {name: own - factors["cash"] for name, own in factors.items() if varies(own - factors["cash"])}
    if market not in excess or paths.scenarios.paths < 10 * len(excess):
        raise CannotRun("It needs a risky asset, and ten paths for each.")
    for name in (name for name in excess if name != market):
        fair = Smooth.mean(excess[market], sampling) * Smooth.slope(excess[name], excess[market], sampling)
        yield figure("alpha", (Smooth.mean(excess[name], sampling) - fair).estimate, asset=name, year=date + 1)
    rows = np.array(list(excess.values()))
    means = sampling.average(rows)
    covariance = np.atleast_2d(np.cov(rows, aweights=sampling.mass))
    best = np.linalg.lstsq(covariance, means, rcond=1e-10)[0] @ rows
    sharpe = (
        (Smooth.mean(best, sampling) / Smooth.variance(best, sampling).root()).estimate if varies(best) else Estimate(0)
    )
    yield figure("sharpe_ratio", sharpe, year=date + 1)
    text = (
        f"In year {date + 1} the best mix has a Sharpe ratio of {number(sharpe)}. Above {_SHARPE_LIMIT:g} is too good."
    )
    if aversion := _risk_aversion(paths.real(paths.returns[market])[date], excess[market], paths):
        yield figure("risk_aversion", aversion, year=date + 1)
        text += f" An investor content with all {words(market)} has a risk aversion of {number(aversion, 1)}."
    fault = f"its best mix has a Sharpe ratio of {number(sharpe.value, 1)}"
    yield Said(judged(sharpe.value, sharpe.se, _SHARPE_LIMIT), text, fault)


def _risk_aversion(logs: Array, excess: Array, paths: Paths) -> Estimate | None:
    """The g, between -20 and 50, for which E[(1 + R)^-g X] = 0."""
    logs = logs - paths.sampling.average(logs)

    def terms(aversion: float) -> Array:
        return np.asarray(np.exp(-aversion * logs - (-aversion * logs).max()) * excess)

    def mean(aversion: float) -> float:
        return float(paths.sampling.average(terms(aversion)))

    if mean(-20) * mean(50) >= 0:
        return None
    found = float(optimize.brentq(mean, -20, 50))
    return Estimate(found, paths.sampling.mean(terms(found)).se / abs(paths.sampling.average(terms(found) * logs)))


def arbitrage(paths: Paths) -> Found:
    if len(paths.returns) < 2:
        raise CannotRun("It needs two assets to trade.")
    base = "cash" if "cash" in paths.returns else list(paths.returns)[-1]
    factors = {words(name): np.exp(logs[0].clip(max=20)) for name, logs in paths.returns.items()}
    if (declared := paths.model.offers.arbitrage) != "none":
        when = "" if declared == "always" else ", to those who may sell short"
        text = f"By its construction the model offers a sure gain{when}. No optimum under it has a bound."
        yield Said("flagged", text, "it allows arbitrage")
    else:
        yield from _search(paths, factors, words(base), "assets")


def curve_arbitrage(paths: Paths) -> Found:
    """A curve that only moves in parallel lets a barbell beat a bullet."""
    model, state = paths.model, paths.opening
    if not model.offers.nominal_curve:
        raise CannotRun("The model has no yield curve.")
    shocks = paths.scenarios.stream.uniforms(range(state.paths), 1, model.offers.shocks)
    following, _ = checked_step(model, state, shocks)
    later = np.vstack([np.zeros(state.paths), model.log_discount(following, _ZEROS[1:] - 1)])
    logs = later - model.log_discount(state, _ZEROS)
    factors = {f"{term:g}-year zeros": np.exp(row.clip(max=20)) for term, row in zip(_ZEROS, logs, strict=True)}
    yield from _search(paths, factors, "1-year zeros", "zero-coupon bonds")


def _search(paths: Paths, factors: dict[str, Array], base: str, what: str) -> Found:
    """Small samples give false arbitrages, so one that a trial finds must also survive every other path."""
    if (count := paths.scenarios.paths) < _FEWEST:
        raise CannotRun(f"A few paths give false arbitrages. It needs {_FEWEST}, and there are {count}.")
    names = [name for name in factors if name != base]
    gains = np.array([factors[name] - factors[base] for name in names])
    possible = gains[:, paths.sampling.mass > 0]
    weights = _sure_gain(possible[:, :_TRIAL])
    if weights is not None and count > _TRIAL:
        weights = _sure_gain(possible)
    if weights is None:
        yield figure("arbitrage", 0, among=what)
        yield Said("passed", f"In the first year, every long and short position in its {what} can lose.")
        return
    gain = paths.sampling.mean(weights @ gains)
    yield figure("arbitrage", gain, among=what)
    yield from (figure("arbitrage_weight", w, among=what, asset=name) for name, w in zip(names, weights, strict=True))
    held = listed(
        f"{number(weight)} in {name}" for name, weight in zip(names, weights, strict=True) if abs(weight) > 0.005
    )
    text = (
        f"Holding {held}, financed by {base}, loses on none of {count:,} paths in the first year, and gains "
        f"{per_cent(gain, 2)} on average."
    ) + " That matters only if bonds are bought, or options priced, on its curves." * (what != "assets")
    yield Said("flagged", text, "it allows arbitrage" if what == "assets" else "its yield curves allow arbitrage")


def _sure_gain(gains: Array) -> Array | None:
    """The position, within 1 each way, that has the highest mean and never loses, if that mean is above rounding."""
    solved = optimize.linprog(-gains.mean(axis=1), A_ub=-gains.T, b_ub=np.zeros(gains.shape[1]), bounds=(-1, 1))
    if solved.x is None or solved.fun is None:
        raise CannotRun(f"The linear programme ended without an answer: {solved.message}")
    return np.asarray(solved.x) if -solved.fun > 1e-5 else None
