"""The parameters of Howie's model, and his fits to the years 1983 to 1998 (Howie 2007, tables H and J to O)."""

from typing import Annotated, Any, Literal

from pydantic import Field

from alm.models.presets import with_symbol
from alm.parameters import Count, Number, Parameters, Rate

Country = Literal["US", "UK", "ZA"]
Preset = Literal["consistent", "thesis"]
Asset = Literal["cash", "bond_2", "bond_5", "bond", "bond_30", "equity"]
Row = tuple[Number, Number, Number]
Size = Annotated[Number, Field(ge=0, le=1)]

BOND_TERMS = {"bond_2": 2, "bond_5": 5, "bond": 10, "bond_30": 30}
NAMES = {"US": "the United States", "UK": "Britain", "ZA": "South Africa"}


class HowieParameters(Parameters):
    inflation_mean: Rate = with_symbol("m_q", "Opening mean of the force of inflation")
    growth_mean: Rate = with_symbol("m_g", "Opening mean of the force of real growth")
    real_rate_mean: Rate = with_symbol("m_r", "Opening mean of the real log return on cash")
    inflation_volatility: Size = with_symbol("sigma_q", "Standard deviation of the yearly shock to inflation")
    growth_volatility: Size = with_symbol("sigma_g", "Standard deviation of the yearly shock to growth")
    real_rate_volatility: Size = with_symbol("sigma_r", "Standard deviation of the yearly shock to the real rate")
    lagged_effects: tuple[Row, Row, Row] = with_symbol(
        "B1", "Effects of last year's deviations, with a row for each of inflation, growth and the real rate"
    )
    same_year_effects: tuple[Row, Row, Row] = with_symbol(
        "B0", "Effects of this year's deviations, likewise", default=((0.0, 0.0, 0.0),) * 3
    )
    transient_share: Size = with_symbol("F", "Share of each shock that dies away; the rest moves the mean for good")
    floor_margin: Rate = with_symbol("C", "Least by which the return on shares exceeds growth in the long run", gt=0)

    price_of_risk: Number = with_symbol(
        "lambda", "Premium for each unit of standard deviation above cash's", ge=-5, le=5
    )
    risks: dict[Asset, Size] = with_symbol(
        "s", "Standard deviation of each asset's real log return, which sets its premium"
    )
    premiums: dict[Literal["bond_2", "bond_5", "bond", "bond_30", "equity", "index_linked"], Rate] = Field(
        default={}, description='Premiums that replace that rule. One for "index_linked" adds that asset.'
    )
    index_linked_term: Count | None = Field(
        default=None, ge=1, le=100, description="Years to run of the index-linked bond; 10 by default."
    )
    curve_premium: Rate = Field(
        default=0.0, description="Premium in the curves that value liabilities; by default cash's, which is none."
    )

    earnings_volatility: Size = with_symbol("sigma_E", "Standard deviation of the yearly surprise in log earnings")
    earnings_on_real_rate: Number = with_symbol(
        "kappa", "Effect of the real rate's deviation on earnings growth", default=0.0, ge=-10, le=10
    )
    dividend_smoothing: Size = with_symbol("a", "Weight of the past in dividend growth")
    payout: Number = Field(gt=0, le=1, description="Share of earnings paid out at the start.")

    forecasts: Literal["rational", "altered"] = Field(
        description="True expectations, or the real-rate forecast with which the thesis's tables are matched."
    )
    payment_delay: Size = with_symbol("u", "Years for which the first earnings are discounted")
    coupon: Literal["par", "fixed"] = Field(description="Reset to par each year, or fixed at the opening par yield.")


class HowieStart(Parameters):
    inflation: Rate | None = Field(default=None, description="Last year's force of inflation; by default its mean.")
    growth: Rate | None = Field(default=None, description="Last year's force of real growth; by default its mean.")
    real_rate: Rate | None = Field(default=None, description="Last year's real log return on cash; likewise.")


PRESETS: dict[str, dict[str, Any]] = {
    "consistent": {"forecasts": "rational", "payment_delay": 0.5, "coupon": "par", "floor_margin": 0.02},
    "thesis": {"forecasts": "altered", "payment_delay": 0.0, "coupon": "fixed", "floor_margin": 0.02},
}

_BY_COUNTRY: dict[str, tuple[Any, Any, Any]] = {
    "inflation_mean": (0.033, 0.044, 0.114),
    "growth_mean": (0.029, 0.025, 0.015),
    "real_rate_mean": (0.028, 0.050, 0.034),
    "inflation_volatility": (0.008, 0.020, 0.027),
    "growth_volatility": (0.011, 0.012, 0.022),
    "real_rate_volatility": (0.008, 0.011, 0.028),
    "lagged_effects": (
        ((0.680, 0, 0), (-0.794, 0, 0), (0, 0.371, 0.576)),
        ((0.523, 0, 0), (-0.559, 0.504, 0), (0.610, 0, 0)),
        ((0.767, 0, 0), (0, 0, 0), (0, 0.705, 0.685)),
    ),
    "transient_share": (0.13, 0.88, 0.83),
    "price_of_risk": (0.620, 0.380, 0.235),
    "risks": (
        {"cash": 0.021, "bond_2": 0.025, "bond_5": 0.044, "bond": 0.067, "bond_30": 0.095, "equity": 0.167},
        {"cash": 0.017, "bond_2": 0.036, "bond_5": 0.052, "bond": 0.059, "bond_30": 0.067, "equity": 0.079},
        {"cash": 0.044, "bond_2": 0.059, "bond_5": 0.093, "bond": 0.110, "bond_30": 0.119, "equity": 0.185},
    ),
    "earnings_volatility": (0.054, 0.030, 0.053),
    "dividend_smoothing": (0.931, 0.795, 0.655),
    "payout": (0.513, 0.682, 0.422),
}
COUNTRIES = {country: {key: row[k] for key, row in _BY_COUNTRY.items()} for k, country in enumerate(NAMES)}
