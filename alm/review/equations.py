"""The residuals of a fit, and whether its parameters earn their place (Huber 1996, 7.4 and chapter 8)."""

from collections.abc import Callable
from dataclasses import replace
from itertools import combinations

import numpy as np
from scipy import stats

from alm.arrays import Array
from alm.errors import InputError, listed
from alm.fitting import Equation
from alm.review.findings import CannotRun, Found, Said, few, figure, number, phrase, tested, three_digits
from alm.review.refits import Refits
from alm.review.series import residuals
from alm.review.series.result import Outcome

_ENTANGLED = 0.9
_EXTREMES = 2


def outcome_figures(test: str, outcomes: dict[str, Outcome]) -> Found:
    for name, outcome in outcomes.items():
        yield figure("statistic", outcome.statistic, test=test, equation=name)
        yield figure("p_value", outcome.p_value, test=test, equation=name)


def p_values(outcomes: dict[str, Outcome]) -> dict[str, float]:
    return {name: outcome.p_value.value for name, outcome in outcomes.items()}


def _each(refits: Refits, test: Callable[[Array, Equation], Outcome]) -> tuple[dict[str, Outcome], str]:
    """The outcomes, and a sentence on any equations that are too short."""
    outcomes, short = {}, []
    for name, equation in refits.fit.equations.items():
        try:
            outcomes[name] = test(equation.standardised.to_numpy(), equation)
        except InputError:
            short.append(phrase(name))
    return outcomes, f" There are too few residuals to test {listed(short)}." * bool(short)


def _residual_check(name: str, test: Callable[[Array, Equation], Outcome], *wording: str) -> Callable[[Refits], Found]:
    def check(refits: Refits) -> Found:
        outcomes, left_out = _each(refits, test)
        yield from outcome_figures(name, outcomes)
        said = tested(p_values(outcomes), refits.level, *wording)
        yield replace(said, text=said.text + left_out)

    return check


independence = _residual_check(
    "ljung_box",
    lambda errors, equation: residuals.ljung_box(errors, 5, fitted=int(len(equation.parameters) > 1)),
    "No equation's errors are shown to be autocorrelated",
    "The errors in {} are autocorrelated, so the model misses some of their pattern over time.",
    "its errors in {} are autocorrelated",
)
sign_runs = _residual_check(
    "runs",
    lambda errors, _: residuals.runs(errors - np.median(errors)),
    "High and low errors come in no clear order",
    "High and low errors in {} do not come in random order.",
    "its errors in {} come in runs",
)
normality = _residual_check(
    "jarque_bera",
    lambda errors, _: residuals.jarque_bera(errors),
    "The errors could be normal",
    "The errors in {} are skewed or fat-tailed, so normal shocks misjudge the extremes.",
    "history's shocks to {} were not normal",
)
steady_variance = _residual_check(
    "arch",
    lambda errors, _: residuals.arch_effects(errors),
    "Large errors are not shown to cluster",
    "Large errors in {} follow each other, which the model's variances do not allow for.",
    "it misses the turbulent spells in {}",
)


def unfitted_parts(refits: Refits) -> Found:
    if kept := refits.fit.kept:
        parts = f"{len(kept)} of its parts keep" if len(kept) > 1 else "One of its parts keeps"
        yield Said("noted", f"{parts} preset values that this history did not give: {few(map(phrase, kept))}.")


def cross_correlations(refits: Refits) -> Found:
    fit, outcomes = refits.fit, {}
    if len(fit.equations) < 2:
        raise CannotRun("The fit has only one equation.")
    if fit.kind != "wilkie":
        raise CannotRun("It is for a cascade, whose shocks are independent. This model may correlate its own.")
    for (one, a), (other, b) in combinations(fit.equations.items(), 2):
        both = a.standardised.index.intersection(b.standardised.index)
        if len(both) >= 10 and not ({one, other} == {"inflation", "wages"} and fit.found.values["WRHO"]):
            r = float(np.corrcoef(a.standardised[both], b.standardised[both])[0, 1])
            yield figure("residual_correlation", r, equation=one, other=other)
            t = r * np.sqrt((len(both) - 2) / max(1 - r * r, 1e-12))
            outcomes[f"{phrase(one)} with {phrase(other)}"] = Outcome.under(stats.t(len(both) - 2), t, "both")
    unsound = "The model takes its shocks to be independent, but these errors are correlated: {}."
    sound, fault = "No two equations' errors are shown to be correlated", "it misses the correlation of {}"
    yield tested(p_values(outcomes), refits.level, sound, unsound, fault)


def significance(refits: Refits) -> Found:
    fit = refits.fit
    means = {name for equation in fit.equations.values() for name in equation.parameters}
    ratios = {name: one.value / one.se for name, one in fit.estimates.items() if name in means and one.se}
    if not ratios:
        raise CannotRun("The fit estimates no coefficients.")
    yield from (figure("t_ratio", ratio, parameter=name) for name, ratio in ratios.items())
    if not (weak := [name for name, ratio in ratios.items() if abs(ratio) < 2]):
        yield Said("passed", f"All {len(ratios)} coefficients are more than two standard errors from zero.")
        return
    text = f"Of {len(ratios)} coefficients, {len(weak)} cannot be told from zero: {few(weak, 8)}."
    if len(weak) > max(len(ratios) / 3, 1):
        fault = f"the history does not support {len(weak)} of its {len(ratios)} coefficients"
        yield Said("flagged", f"{text} A smaller model may forecast better.", fault)
    else:
        yield Said("passed", f"{text} That is too few to call the model overgrown.")


def information(refits: Refits) -> Found:
    fit, how = refits.fit, ""
    if (likelihood := fit.log_likelihood) is None:
        likelihood = sum(np.sum(stats.norm.logpdf(each.residuals, scale=each.sd)) for each in fit.equations.values())
        how = ", with independent normal errors"
    count, dates = len(fit.estimates), len(refits.dates)
    aic, bic = 2 * count - 2 * likelihood, count * np.log(dates) - 2 * likelihood
    yield from (figure("aic", aic), figure("bic", bic))
    yield Said(
        "noted",
        f"It takes {count} estimates from {dates} dates. AIC is {number(aic, 1)} and BIC {number(bic, 1)}{how}. Lower "
        "is better, but only between fits to the same series on the same scales.",
    )


def entanglement(refits: Refits) -> Found:
    covariance = refits.fit.covariance
    names = [name for name, estimate in refits.fit.estimates.items() if estimate.se]
    if len(names) < 2:
        raise CannotRun("The fit has fewer than two estimates.")
    matrix = covariance.loc[names, names].to_numpy()
    correlations = np.triu(matrix / np.sqrt(np.outer(matrix.diagonal(), matrix.diagonal())), 1)
    i, j = np.unravel_index(np.abs(correlations).argmax(), correlations.shape)
    if not (largest := float(correlations[i, j])):
        yield Said("passed", "The estimates are taken to be uncorrelated.")
        return
    yield figure("estimate_correlation", largest, parameter=names[i], other=names[j])
    text = f"The largest correlation between two estimates is {number(largest)}, for {names[i]} and {names[j]}."
    if abs(largest) > _ENTANGLED:
        yield Said(
            "flagged", f"{text} Neither means much alone.", f"the history cannot tell {names[i]} from {names[j]}"
        )
    else:
        yield Said("passed", text)


def influential_years(refits: Refits) -> Found:
    """A dummy for the two dates with the largest Cook's distances, in each equation made linear at its estimates."""
    fit, moves = refits.fit, []
    for name, table in refits.slopes.items():
        equation = fit.equations[name]
        errors, names, slopes = equation.standardised.to_numpy(), list(table.columns), table.to_numpy()
        if len(errors) < len(names) + _EXTREMES + 8:
            continue
        leverage = np.einsum("ij,ji->i", slopes, np.linalg.pinv(slopes))
        extremes = np.sort(np.argsort(errors**2 * leverage / (1 - leverage + 1e-9) ** 2)[-_EXTREMES:])
        step, se = _step(errors, slopes)
        step_without, se_without = _step(np.delete(errors, extremes), np.delete(slopes, extremes, axis=0))
        dates = listed(equation.residuals.index[extremes])
        for k, parameter in enumerate(names):
            before, size = fit.estimates[parameter].value, abs(step_without[k] - step[k]) / se[k]
            after = before + step_without[k] - step[k]
            yield figure("influence", size, parameter=parameter, without=dates)
            lost = abs(before) > 2 * se[k] and abs(after) < 2 * se_without[k]
            text = f"{parameter} moves from {three_digits(before)} to {three_digits(after)} without {dates}"
            moves.append(
                (
                    size > 2 or (lost and size > 1.25),
                    size,
                    parameter,
                    text + ", and is no longer significant" * bool(lost),
                )
            )
    if not moves:
        raise CannotRun("No equation has both estimated coefficients and enough dates.")
    moves.sort(reverse=True)
    if large := [move for move in moves if move[0]]:
        names = [parameter for _, _, parameter, _ in large]
        fault = f"its {few(names)} rest{'s' * (len(names) == 1)} on two dates"
        yield Said("flagged", " ".join(f"{move[3]}." for move in large[:4]), fault)
    else:
        _, size, _, text = moves[0]
        yield Said("passed", f"No estimate rests on two dates. At most, {text}: {size:.1f} standard errors.")


def _step(errors: Array, slopes: Array) -> tuple[Array, Array]:
    """Gauss and Newton's step, with its standard errors."""
    inverse = np.linalg.pinv(slopes)
    left = errors - slopes @ (step := inverse @ errors)
    return step, np.sqrt((inverse**2).sum(axis=1) * (left @ left) / (len(errors) - slopes.shape[1]))
