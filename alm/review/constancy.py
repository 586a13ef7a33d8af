"""Whether a fit's parameters stayed the same through its history, and after it (Huber 1996, 7.4 and chapter 8)."""

from collections import defaultdict
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import stats

from alm.arrays import Array
from alm.errors import listed
from alm.fitting import Equation, Fit
from alm.fitting.sample import Sample
from alm.review.equations import outcome_figures, p_values
from alm.review.findings import CannotRun, Found, figure, number, phrase, suspects, tested, three_digits
from alm.review.refits import FEWEST_UNSEEN, Refits
from alm.review.series.breaks import chow_from_squares, equal_variances
from alm.review.series.residuals import rank_sum
from alm.review.series.result import Outcome, residual_squares
from alm.review.slopes import slopes_of

_SPARE = 5  # dates in each half, beyond one for each coefficient


def recursive_estimates(refits: Refits) -> Found:
    """Refits on growing samples, each tested against the final one with Bonferroni's allowance for their number.

    The test is in the equations made linear at the final estimates, since the refits' own standard errors are
    unreliable wherever the history barely determines a parameter.
    """
    fit, dates, failed = refits.fit, refits.dates, 0
    ends = np.unique(np.linspace(len(dates) // 3, len(dates) - 1, refits.count).round().astype(int)).tolist()
    trials = defaultdict[str, list[tuple[float, str]]](list)
    for end in ends:
        try:
            part = fit if end == len(dates) - 1 else refits.on(dates[0], dates[end])
        except CannotRun:
            failed += 1
            continue
        for name in (name for name in part.estimates if name in fit.estimates):
            yield figure("recursive_estimate", part.estimates[name], parameter=name, until=str(dates[end]))
        for name, slopes in refits.slopes.items():
            early, errors = int((slopes.index <= dates[end]).sum()), fit.equations[name].standardised.to_numpy()
            if min(early, len(errors) - early) >= slopes.shape[1] + _SPARE:
                trials[name].append((_drift(errors, slopes.to_numpy(), early), _change(part, fit, fit.equations[name])))
    if not trials:
        raise CannotRun("It needs an equation with coefficients, and fits to several shorter periods.")
    chances = {name: min(1.0, len(own) * min(own)[0]) for name, own in trials.items()}
    yield from (figure("p_value", p, test="recursive", equation=name) for name, p in chances.items())
    sound = "No coefficients are shown to drift as years are added"
    unsound = "As years are added, the coefficients for {} drift."
    said = tested(chances, refits.level, sound, unsound, "its coefficients for {} drifted as years were added")
    changes = [min(trials[name])[1] for name in list(suspects(chances, refits.level))[:2]]
    gaps = f" {failed} of the {len(ends)} periods could not be fitted." * bool(failed)
    yield replace(said, text=said.text + "".join(changes) + gaps)


def _drift(errors: Array, slopes: Array, early: int) -> float:
    """The p-value of the gap between early and final estimates, which is that of Chow's test at the date."""
    parts = [(residual_squares(errors[part], slopes[part]), len(errors[part])) for part in np.s_[:early, early:]]
    return chow_from_squares(residual_squares(errors, slopes), parts[0], parts[1], slopes.shape[1])[0].p_value.value


def _change(early: Fit, final: Fit, equation: Equation) -> str:
    """A sentence on the coefficient that moved by the most standard errors, if any moved by two."""
    then, now = early.estimates, final.estimates
    names = [name for name in equation.parameters if name in then and now[name].se]
    sizes = {name: abs(then[name].value - now[name].value) / max(then[name].se, now[name].se) for name in names}
    if not sizes or sizes[name := max(sizes, key=sizes.__getitem__)] < 2:
        return ""
    before, after = (three_digits(own[name].value) for own in (then, now))
    return f" {name} was {before} on the data to {early.last}, and is {after} on all of it."


def _comparable(part: Equation, whole: Equation) -> bool:
    """What an equation explains may itself depend on its parameters, as Wilkie's real part of a yield does."""
    alike = (part.observed - whole.observed).std() <= whole.residuals.std() / 4
    return bool(alike) and len(part.residuals) >= len(whole.parameters) + _SPARE


def _squares(refits: Refits) -> dict[str, tuple[float, tuple[float, int], tuple[float, int], int]]:
    """The arguments of Chow's test for each equation that both halves fit on the same scale as the whole."""
    found = {}
    for name, whole in refits.fit.equations.items():
        parts = [half.equations[name] for half in refits.halves if name in half.equations]
        if len(parts) < 2 or not all(_comparable(part, whole) for part in parts):
            continue
        first, second = ((part.residuals / whole.sd).dropna() for part in parts)
        pooled = whole.standardised[first.index.union(second.index)]
        sums = [(float(errors @ errors), len(errors)) for errors in (first, second)]
        found[name] = float(pooled @ pooled), sums[0], sums[1], len(whole.parameters)
    return found


def _period(refits: Refits, names: dict[str, Outcome]) -> str:
    left = [phrase(name) for name in refits.fit.equations if name not in names]
    return f" The second half begins in {refits.halves[1].first}." + f" Not tested: {listed(left)}." * bool(left)


def _variances(refits: Refits) -> dict[str, Outcome]:
    return {
        name: equal_variances((first[0], first[1] - k), (second[0], second[1] - k))
        for name, (_, first, second, k) in _squares(refits).items()
    }


def equal_halves(refits: Refits) -> Found:
    yield from outcome_figures("equal_variances", outcomes := _variances(refits))
    sound, unsound = "The errors are of like size in both halves", "The errors in {} differ in size between the halves."
    said = tested(p_values(outcomes), refits.level, sound, unsound, "the volatility of {} changed part-way")
    yield replace(said, text=said.text + _period(refits, outcomes))


def chow_halves(refits: Refits) -> Found:
    """As Huber does, only where the variances agree, since the test assumes that they do."""
    unequal = suspects(p_values(_variances(refits)), refits.level)
    squares = {name: own for name, own in _squares(refits).items() if own[3] and name not in unequal}
    if not squares:
        raise CannotRun("It needs an equation with coefficients, and with like variances in two halves of fair length.")
    outcomes = {name: chow_from_squares(*own)[0] for name, own in squares.items()}
    yield from outcome_figures("chow", outcomes)
    sound, unsound = "The same coefficients suit both halves", "The coefficients for {} differ between the halves."
    said = tested(p_values(outcomes), refits.level, sound, unsound, "the behaviour of {} changed part-way")
    yield replace(said, text=said.text + _period(refits, outcomes))


def rank_sums(refits: Refits) -> Found:
    long = {name: one.standardised for name, one in refits.fit.equations.items() if len(one.residuals) >= 16}
    outcomes = {name: rank_sum(errors, len(errors) // 2) for name, errors in long.items()}
    yield from outcome_figures("rank_sum", outcomes)
    sound, unsound = "Early errors are no higher or lower than late ones", "The errors in {} are higher in one half."
    yield tested(p_values(outcomes), refits.level, sound, unsound, "the level of {} shifted part-way")


def frozen_errors(refits: Refits) -> Found:
    """Huber's tests of the mean and the variance, widened for the error of the frozen estimates."""
    frozen, first = refits.frozen, refits.first_unseen
    means, variances, sizes, last = {}, {}, {}, first
    slopes = slopes_of(frozen, Sample(frozen.history, frozen.sample.first, None))
    for name, equation in frozen.one_step(frozen.sample.first, None).items():
        errors = equation.standardised.loc[pd.PeriodIndex(equation.residuals.index).year >= first]
        if name not in frozen.equations or (m := len(errors)) < FEWEST_UNSEEN:
            continue
        earlier = frozen.equations[name].standardised
        x = slopes.get(name, pd.DataFrame(1.0, equation.residuals.index, ["mean"]))
        reach = x.loc[errors.index].to_numpy() @ np.linalg.pinv(x.reindex(earlier.index).dropna().to_numpy())
        covariance, freedom = np.eye(m) + reach @ reach.T, len(earlier) - x.shape[1]
        before, after = float(earlier @ earlier), float(errors @ np.linalg.solve(covariance, errors))
        means[name] = Outcome.under(
            stats.t(freedom), errors.sum() / np.sqrt(covariance.sum() * before / freedom), "both"
        )
        variances[name] = equal_variances((after, m), (before, freedom))
        sizes[name], last = float(np.sqrt(errors @ errors / m)), max(last, errors.index[-1].year)
        yield figure("unseen_error_size", sizes[name], equation=name)
    if not means:
        raise CannotRun(f"It needs {FEWEST_UNSEEN} dates from {first}, after those that are fitted.")
    yield from outcome_figures("unseen_mean", means)
    yield from outcome_figures("unseen_variance", variances)
    named = {f"a bias in {phrase(name)}": p for name, p in p_values(means).items()}
    named |= {
        f"errors in {phrase(n)} {number(sizes[n], 1)} times the size foreseen": p
        for n, p in p_values(variances).items()
    }
    start = f"With the parameters frozen at {frozen.last}, the years {first} to {last} show"
    said = tested(named, refits.level, f"{start} errors like the earlier ones", f"{start} {{}}.", "")
    yield replace(said, fault=f"its equations did not hold after {first - 1}")
