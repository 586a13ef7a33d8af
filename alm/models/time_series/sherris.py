"""The fits of Sherris, Tedesco and Zehnwirth (1996) to quarterly Australian data, as presets.

The paper gives no complete model and no returns. The opening yields and the dividend yield here are the means of its
table A4. A preset is validated only when it is used, since several of the fits are refused as they stand.
"""

import math
from typing import Any

from alm.models.time_series.base import Preset
from alm.models.time_series.levels import Relation
from alm.models.time_series.series import Series
from alm.models.time_series.variance import Variance

_PAPER = "Sherris, Tedesco and Zehnwirth (1996)"
_ADDED = "the returns, the curves and any opening yield are not the paper's"

_MEAN_YIELDS = {"bb90": 10.909, "tb2": 10.185, "tb5": 10.465, "tb10": 10.648}
_SERIES = {
    "cpi": Series("inflation"),
    "spi": Series("price", asset="equity", dividend_yield=0.044506),
    "divs": Series("dividends", asset="equity"),
    "bb90": Series("yield", asset="cash", term=0.25, unit="percent", compounding="quarterly"),
    "tb2": Series("yield", asset="bond_2", term=2, unit="percent", compounding="semi-annual"),
    "tb5": Series("yield", asset="bond_5", term=5, unit="percent", compounding="semi-annual"),
    "tb10": Series("yield", asset="bond", term=10, unit="percent", compounding="semi-annual"),
}
# The state space fits print a difference on this series, but their means and variances are those of its level.
_FORCE = {"tb10": Series("yield", asset="bond", term=10, unit="per-period", compounding="continuous")}


def _quarterly(*names: str, changed: dict[str, Series] | None = None, **rest: Any) -> dict[str, Any]:
    return {"periods_a_year": 4, "series": {name: (_SERIES | (changed or {}))[name] for name in names}, **rest}


def _errors(names: tuple[str, ...], *lower: float) -> dict[str, Any]:
    """Volatilities and correlations from the lower triangle of a covariance matrix, row by row."""
    pairs = dict(zip([(a, b) for k, a in enumerate(names) for b in names[: k + 1]], lower, strict=True))
    sizes = {name: math.sqrt(pairs[name, name]) for name in names}
    rows = {a: {b: pairs[b, a] / sizes[a] / sizes[b] for b in names[k + 1 :]} for k, a in enumerate(names[:-1])}
    return {"volatilities": sizes, "correlations": rows}


def _random_walk(name: str, mean: float, volatility: float, table: str) -> Preset:
    parameters = _quarterly(name, constants={name: mean}, volatilities={name: volatility})
    return Preset(f"the mean and deviation in table {table} of {_PAPER}; {_ADDED}", parameters)


AUTOREGRESSIONS = {
    "spi": _random_walk("spi", 0.0161, 0.0940, "A1"),
    "divs": _random_walk("divs", 0.0208, 0.0653, "A2"),
    "tb10": Preset(
        f"table 2 of {_PAPER}, with a volatility derived from its t-ratio; {_ADDED}",
        _quarterly(
            "tb10", constants={"tb10": 0.54248}, lags=[{"tb10": {"tb10": 0.95302}}], volatilities={"tb10": 0.72}
        ),
    ),
}

_BONDS = ("tb2", "tb5", "tb10")


def _by_bond(*values: Any) -> dict[str, Any]:
    return dict(zip(_BONDS, values, strict=True))


ERROR_CORRECTIONS = {
    "australian-yields": Preset(
        f"not from {_PAPER}, who print no coefficients, but a fit of their form to the Reserve Bank of Australia's "
        "yields from 1972 to 1994",
        _quarterly(
            *_BONDS,
            relations={
                "short": Relation(
                    weights={"tb2": 1, "tb10": -1.2335}, constant=3.2354, adjustment=_by_bond(-0.7666, -0.0089, -0.1278)
                ),
                "medium": Relation(
                    weights={"tb5": 1, "tb10": -1.0976}, constant=1.3150, adjustment=_by_bond(1.7508, 0.1530, 0.6318)
                ),
            },
            lags=[
                _by_bond(
                    _by_bond(0.6175, -1.4001, 0.8711),
                    _by_bond(0.4322, -1.0078, 0.6635),
                    _by_bond(0.4693, -1.0571, 0.6569),
                )
            ],
            **_errors(_BONDS, 1.0239, 0.7177, 0.5884, 0.5382, 0.4753, 0.4323),
        ),
        start={"tb10": _MEAN_YIELDS["tb10"]},
    )
}


def _pair(means: dict[str, float], sigma: tuple[float, ...], fault: str = "", **rest: Any) -> Preset:
    changed = _FORCE | ({} if "spi" in means else {"divs": Series("other")})
    parameters = _quarterly(*means, changed=changed, means=means, **_errors(tuple(means), *sigma), **rest)
    return Preset(f"the fit of {_PAPER}; {_ADDED}", parameters, fault=fault)


_INFLATION: dict[str, Any] = {"states": ["cpi_1"], "loadings": {"cpi_1": {"cpi": 0.432}}}
_INFLATION_MOVES = {"cpi": {"cpi_1": 1}, "cpi_1": {"cpi_1": 0.905}}
STATE_SPACES = {
    "cpi-spi": _pair(
        {"cpi": 0.0153, "spi": 0.0161}, (8.39e-5, -7.18e-5, 8.84e-3), transition=_INFLATION_MOVES, **_INFLATION
    ),
    "div-cpi": _pair(
        {"divs": 0.0208, "cpi": 0.0178},
        (4.26e-3, 4.93e-5, 6.22e-5),
        states=["cpi_1", "cpi_2", "cpi_3"],
        transition={
            "cpi": {"cpi_1": 1},
            "cpi_1": {"cpi_2": 1},
            "cpi_2": {"cpi_3": 1},
            "cpi_3": {"divs": 0.030, "cpi": 0.340, "cpi_1": -0.236, "cpi_2": 0.481},
        },
        loadings={"cpi_1": {"cpi": 0.258}, "cpi_2": {"divs": -0.021, "cpi": 0.382}, "cpi_3": {"cpi": 0.440}},
    ),
    "tb10-cpi": _pair(
        {"tb10": 0.0217, "cpi": 0.0147},
        (7.15e-5, 5.09e-6, 7.79e-5),
        'The fit "tb10-cpi" is unsound: its yield is white noise and its inflation zigzags. Use it only as a test.',
        states=["cpi_1", "cpi_2"],
        transition={"cpi": {"cpi_1": 1}, "cpi_1": {"cpi_2": 1}, "cpi_2": {"cpi_1": 0.675, "cpi_2": -0.308}},
        loadings={"cpi_1": {"cpi": 0.126}, "cpi_2": {"tb10": 0.382, "cpi": 0.182}},
    ),
    "div-spi": _pair({"divs": 0.0208, "spi": 0.0177}, (4.26e-3, 5.67e-4, 1.28e-2)),
    "tb10-spi": _pair(
        {"tb10": 0.0217, "spi": 0.0177}, (2.71e-6, -3.67e-5, 1.05e-2), transition={"tb10": {"tb10": 0.982}}
    ),
    "combined": Preset(
        f'not a model of {_PAPER}, but their fits "cpi-spi", "div-spi" and "tb10-spi" joined, and never tested on data',
        _quarterly(
            *("cpi", "spi", "divs", "tb10"),
            changed=_FORCE,
            means={"cpi": 0.0153, "spi": 0.0161, "divs": 0.0208, "tb10": 0.0217},
            transition=_INFLATION_MOVES | {"tb10": {"tb10": 0.982}},
            volatilities={"cpi": 8.39e-5**0.5, "spi": 8.84e-3**0.5, "divs": 4.26e-3**0.5, "tb10": 2.71e-6**0.5},
            correlations={"cpi": {"spi": -0.083, "divs": 0.096}, "spi": {"divs": 0.077, "tb10": -0.218}},
            **_INFLATION,
        ),
    ),
}

# Mean, omega, alpha and the betas. Yields are in per cent, and are modelled as changes unless the name says "level".
_GARCH_FITS = {
    "cpi-arch1": (0.0136, 0.0000902, 0.48039),
    "cpi-garch11": (0.0104, 0.0000106, 0.28700, 0.65127),
    "spi-arch1": (0.0146, 0.0049172, 0.36074),
    "spi-garch11": (0.0103, 0.0005377, 0.34470, 0.64138),
    "spi-garch12": (0.0103, 0.0004826, 0.31818, 0.78166, -0.10819),
    "divs-arch1": (0.02288, 0.0031814, 0.23854),
    "divs-garch11": (0.02347, 0.0041067, 0.28427, -0.24097),
    "divs-garch12": (0.0328, 0.0053923, 0.21581, -0.16664, -0.37923),
    "bb90-level-arch1": (11.191, 3.7416, 0.83263),
    "bb90-level-garch11": (10.797, 5.4778, 0.81864, -0.12508),
    "bb90-arch1": (0.145, 2.9923, 0.2785),
    "bb90-garch11": (-0.076, 0.65957, 0.30228, 0.58907),
    "tb2-arch1": (0.05706, 0.76162, 0.10080),
    "tb2-garch11": (0.0547, 0.27822, 0.05076, 0.58226),
    "tb5-arch1": (0.0472, 0.58092, 0.13269),
    "tb5-garch11": (0.0367, 0.11730, 0.30900, 0.56834),
    "tb5-garch12": (0.0579, 0.11057, 0.19754, 1.1606, -0.49587),
    "tb10-arch1": (0.01564, 0.28507, 0.26768),
    "tb10-garch11": (0.03203, 0.0053803, 0.32538, 0.75591),
}
_GARCH_FAULTS = {
    "cpi": "Its inflation has a constant mean, and so no memory, which understates the risk in prices.",
    "spi-garch11": "As published, its long-run share volatility is twice that of the sample to which it was fitted.",
    "bb90-level": "Its bill rate has a constant mean, and so no memory from one quarter to the next.",
}


def _garch(fit: str, mean: float, omega: float, alpha: float, *betas: float) -> Preset:
    name = fit.partition("-")[0]
    series = _SERIES[name]
    if series.term and "level" not in fit:
        series = series.replace(form="change", opening=_MEAN_YIELDS[name])
    variance = Variance.model_construct(constant=omega, on_errors=(alpha,), on_variances=betas)
    parameters = _quarterly(name, changed={name: series}, constants={name: mean}, variances={name: variance})
    fault = next((fault for start, fault in _GARCH_FAULTS.items() if fit.startswith(start)), "")
    return Preset(f"the fit of {_PAPER}; {_ADDED}", parameters, fault=fault)


GARCHES = {fit: _garch(fit, *values) for fit, values in _GARCH_FITS.items()}
