"""Sherris, Tedesco and Zehnwirth 1996. It prints no data, so few of its figures can be recomputed."""

from functools import cache, partial

import numpy as np

from alm import Estimate, normals, review
from alm.randomness import Stream
from studies.papers.cells import Aside, Ours, Printed, derived
from studies.papers.summaries import with_shape
from studies.papers.tables import Doubts, Paper, Table, lookup

NAME = "sherris-1996"
_table = partial(Table, NAME)

_QUARTERS = 102
_NO_DATA = Aside("needs data", "It comes from Australian quarterly series, which the paper does not print.")
_INPUT = Aside("input", "A fitted parameter, which the model's preset copies.")
_SEASONAL = "An independent simulation gives {}. The paper quotes a table, and does not say how that was made."


@cache
def _critical_values() -> dict[str, Estimate]:
    """They depend on the length of the series alone, so any will do."""
    walk = np.cumsum(normals(Stream(1, "any series").uniforms(range(10_000), 0, 1))[0])
    tests = review.dickey_fuller(walk, 0).tests
    for suffix in ("", "_dummies"):
        found = review.seasonal_roots(walk[:100], 0, dummies=bool(suffix)).tests.values()
        tests |= {name + suffix: test for name, test in zip(("t_zero", "t_half", "F_annual"), found, strict=True)}
    return {name: test.critical[0.1] for name, test in tests.items()}


def _critical(cell: Printed) -> Ours:
    found = _critical_values()[cell["statistic"]]
    return Ours.sampled(found, 1, 1)


def _normality(cell: Printed) -> Ours:
    moments = (lookup(NAME, "table-A4", name, series=cell["series"]) for name in ("skewness", "excess_kurtosis"))
    return derived(lambda x: review.jarque_bera(with_shape(_QUARTERS, x[0], x[1], corrected=True)).statistic, *moments)


def _state_space(cell: Printed) -> Aside:
    return _INPUT if cell.column == "value" else _NO_DATA


def _garch(cell: Printed) -> Aside:
    return _INPUT if cell.column in ("mean", "omega", "alpha", "beta1", "beta2") else _NO_DATA


def _unit_roots(number: int, title: str, doubts: Doubts | None = None) -> Table:
    keys = "period series differenced n"
    return _table(f"table-{number}", f"Table {number}: {title}", keys, _NO_DATA, doubts=doubts or {})


def _misprint(reason: str) -> Aside:
    return Aside("misprint", reason)


PAPER = Paper(
    NAME,
    "M. Sherris, L. Tedesco and B. Zehnwirth, Stochastic investment models: unit roots, cointegration, state space "
    "and GARCH models for Australia (1996).",
    [
        _table(
            "critical-values",
            "Critical values at 10%",
            "statistic level",
            _critical,
            "Dickey and Fuller's are for a long series, and the seasonal ones for 100 quarters with no lags. Those of "
            "tau are MacKinnon's and the rest are simulated. The paper quotes its own from tables, whose sampling "
            "error is taken to equal ours.",
            {
                f"{name}_dummies, level 0.10": Aside("unexplained", _SEASONAL.format(value), value)
                for name, value in (("t_zero", "-2.54"), ("t_half", "-2.51"))
            },
        ),
        _unit_roots(1, "Dickey-Fuller tests"),
        _table(
            "table-2",
            "Table 2: Dickey-Fuller regressions",
            "series differenced regression lags",
            _NO_DATA,
            doubts={
                "LogSDiv, differenced 0, regression 3, lags 10, a1": _misprint(
                    "The constant and the mean of the series imply about -0.0092."
                ),
                "TB10, differenced 1, regression 4, lags 2, t_a2": _misprint("It should be negative, as a2 is."),
            },
        ),
        _unit_roots(
            3,
            "Phillips-Perron tests",
            {
                "period 1969Q3-1994Q4, TB10, differenced 0, n 101, tau1": _misprint(
                    "It contradicts phi1 in the same row, and should be -1.8920."
                ),
                "period 1969Q3-1994Q4, SDyields, differenced 1, n 101, tau2": _misprint(
                    "It contradicts phi3 in the same row, and should be -9.1328."
                ),
            },
        ),
        _unit_roots(4, "Dickey-Fuller tests on longer periods"),
        _unit_roots(
            5,
            "Phillips-Perron tests on longer periods",
            {"period 1958Q1-1994Q4, TB10, differenced 1, n 147, phi1": _misprint("It cannot be negative.")},
        ),
        _table(
            "table-6",
            "Table 6: seasonal unit roots",
            "series differenced",
            _NO_DATA,
            doubts={
                "TB2, differenced 1, t_zero_dummies": _misprint(
                    "Dummies barely move this statistic in any other row. It should be -3.7620."
                )
            },
        ),
        _unit_roots(7, "Dickey-Fuller tests of cointegration"),
        _unit_roots(8, "Phillips-Perron tests of cointegration"),
        _table("table-9", "Table 9: Johansen's tests", "variables var_lags rank_null", _NO_DATA),
        _table("state-space", "State space models", "model period matrix row col variable", _state_space),
        _table(
            "garch",
            "ARCH and GARCH models",
            "series period model",
            _garch,
            doubts={
                "dlogDIVS, period 1967Q3-1994Q4, GARCH12, t_mean": _misprint(
                    "It is not credible: the other two fits of this series give about 4."
                ),
                "dTB10, period 1958Q1-1994Q4, ARCH1, t_mean": _misprint(
                    "It is not credible: it implies a standard error of 0.46, where the other fit has 0.03."
                ),
            },
        ),
        _table(
            "chow-breaks",
            "Dates of structural breaks",
            "series",
            Aside("needs data", "The paper prints neither its series nor its rule for choosing the dates."),
        ),
        *(_table(f"table-A{k}", f"Table A{k}: summary statistics", "series n", _NO_DATA) for k in (1, 2, 3)),
        _table("table-A4", "Table A4: summary statistics", "series", _NO_DATA),
        _table(
            "table-A5",
            "Table A5: tests of normality",
            "series",
            _normality,
            f"Jarque and Bera's test, on a sample of {_QUARTERS} made to have the skewness and kurtosis of table A4.",
            {
                "SDyields": Aside(
                    "misprint", "The point is misplaced: table A4 gives 0.94, which is not significant.", "0.94"
                )
            },
        ),
    ],
    "It prints no data, so its tests and fits cannot be rerun.",
)
