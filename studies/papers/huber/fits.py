"""Chapter 8: his refits of Wilkie's equations, and those of his tests that follow from what he prints."""

from functools import partial

import numpy as np
from scipy import stats

from alm import review
from alm.arrays import Array
from alm.review.series.breaks import chow_from_squares, equal_variances
from studies.papers.cells import Aside, Ours, Printed, derived
from studies.papers.summaries import with_rank_sum, with_shape
from studies.papers.tables import Table, lookup

_table = partial(Table, "huber-1996")

_NO_DATA = Aside("needs data", "It comes from British series for 1923-94, which the thesis does not print.")
_FITS = {
    "inflation": ("8.2.1", "QSD"),
    "dividends": ("8.3.1", "DSD"),
    "consols": ("8.4.1", "CSD"),
    "rents": ("8.5.1", "ESD"),
}
_NESTED = {
    "dividends": ("no_smoothing", "wilkie_1995"),
    "consols": ("no_inflation", "free_transfer"),
    "rents": ("no_inflation", "wilkie_1995"),
}
_HALF = 36  # years in each half of his sample
_COEFFICIENTS = 4  # of the equation for the dividend yield, with its two dummies


def _estimate(number: str, fit: str, parameter: str) -> Printed:
    return lookup("huber-1996", f"table-{number}", "estimate", fit=fit, parameter=parameter)


def _sds(cell: Printed, *fits: str) -> list[Printed]:
    number, parameter = _FITS[cell["equation"]]
    return [_estimate(number, fit, parameter) for fit in fits]


def _statistic(cell: Printed) -> Ours | Aside:
    test, size, raw = cell["test"], int(cell["n"] or 0), Printed(cell["raw_value"])
    over, under = int(cell["df1"] or 0), int(cell["df2"] or 0)

    def chow(sds: Array) -> float:
        pooled, first, second = sds**2 * _HALF * [2, 1, 1]
        return chow_from_squares(pooled, (first, _HALF), (second, _HALF), over)[0].statistic

    def likelihood_ratio(values: Array) -> float:
        prices, wages, correlation = values.reshape(3, 2)
        return float(70 * np.diff(np.log((prices * wages) ** 2 * (1 - correlation**2)))[0])

    match test:
        case "rank_sum":
            return Ours(review.rank_sum(with_rank_sum(size, int(raw.value)), size // 2).statistic)
        case "skewness":
            return derived(lambda x: review.skewness(with_shape(size, x[0], 3)).statistic, raw)
        case "kurtosis":
            return derived(lambda x: review.kurtosis(with_shape(size, 1, x[0] - 3)).statistic, raw)
        case "variance_ratio":
            halves = _sds(cell, "first_half", "second_half")
            return derived(lambda s: equal_variances((s[0] ** 2, over), (s[1] ** 2, under)).statistic, *halves)
        case "chow":
            return derived(chow, *_sds(cell, "wilkie_1995", "first_half", "second_half"))
        case "nested_f":
            return derived(lambda s: ((s[0] / s[1]) ** 2 - 1) * under / over, *_sds(cell, *_NESTED[cell["equation"]]))
        case "likelihood_ratio":
            names = ((fit, name) for name in ("QSD", "WSD", "WRHO") for fit in ("var_full", "var_reduced"))
            return derived(likelihood_ratio, *(_estimate("8.2.2", *each) for each in names))
    return _NO_DATA


def _p_value(cell: Printed) -> Ours:
    test, freedom = cell["test"], [int(cell[key]) for key in ("df1", "df2") if cell[key]]

    def p_value(x: Array) -> float:
        if test == "variance_ratio":  # he prints one tail, though the larger variance is on top
            return equal_variances((x[0] * freedom[0], freedom[0]), (freedom[1], freedom[1])).p_value.value / 2
        if freedom:
            return review.Outcome.under((stats.f if freedom[1:] else stats.chi2)(*freedom), x[0]).p_value.value
        law = stats.t(int(cell["n"]) - _COEFFICIENTS) if test == "t_after_dummies" else stats.norm()
        return review.Outcome.under(law, x[0], "both").p_value.value / (2 if cell["tail"] == "one" else 1)

    return derived(p_value, Printed(cell["statistic"]))


def _tested(cell: Printed) -> Ours | Aside | None:
    if cell.column in ("df1", "df2", "n"):
        return None
    if cell.column == "raw_value":
        return _NO_DATA
    return _statistic(cell) if cell.column == "statistic" else _p_value(cell)


TABLES = [
    *(
        _table(f"table-{number}", f"Table {number}: refits of {what}", "fit interval parameter", _NO_DATA)
        for number, what in {
            "8.2.1": "inflation",
            "8.2.2": "prices with wages",
            "8.3.1": "dividends",
            "8.4.1": "the consols yield",
            "8.5.1": "rents",
        }.items()
    ),
    _table(
        "table-8.text-tests",
        "Chapter 8: tests in the text",
        "section equation test",
        _tested,
        "Each statistic is worked out from his printed deviations, rank sums or moments, and each p-value from his "
        "printed statistic.",
        {
            "section 8.2.3, var_wages, runs, p_value": Aside(
                "misprint",
                "It contradicts his statistic of -0.91, which is probably -0.90: 31 runs among 28 and 42 of each sign "
                "give -0.9035, and this p-value.",
            )
        },
    ),
]
