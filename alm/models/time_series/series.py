"""What a modelled series stands for, which is all that turns a statistical model into assets, prices and curves."""

from collections.abc import Mapping
from typing import Literal, Self

from pydantic import Field, model_validator

from alm.errors import InputError, listed
from alm.parameters import Number, Parameters, Rate

Role = Literal["inflation", "wages", "return", "price", "dividends", "dividend-yield", "yield", "other"]

_KEYS: dict[Role, set[str]] = {
    "inflation": {"form", "unit"},
    "wages": {"form", "unit"},
    "return": {"form", "unit", "asset", "real"},
    "price": {"form", "unit", "asset", "dividend_yield"},
    "dividends": {"form", "unit", "asset"},
    "dividend-yield": {"form", "unit", "asset", "opening", "floor"},
    "yield": {"form", "unit", "asset", "real", "term", "compounding", "opening", "floor"},
    "other": set(),
}
_LOWEST_YIELD = -0.05


class Series(Parameters):
    """What one series of a time-series model stands for."""

    role: Role = Field(kw_only=False, description="What the series stands for.")
    form: Literal["change", "level"] | None = Field(
        default=None,
        description="Its level, or its change over a period. By default yields are levels, and log indices changes.",
    )
    unit: Literal["decimal", "percent", "log", "per-period"] | None = Field(
        default=None, description="By default a decimal. A yield may be the log of one, or a rate for one period."
    )
    asset: str | None = Field(
        default=None, description="The asset that it belongs to. A return or a price is by default an asset itself."
    )
    real: bool | None = Field(default=None, description="Whether a return or a yield is net of inflation.")
    term: Number | None = Field(default=None, gt=0, le=100, description="A yield's term in years.")
    compounding: Literal["annual", "semi-annual", "quarterly", "continuous"] | None = Field(
        default=None, description="How a yield compounds; by default annually."
    )
    opening: Number | None = Field(
        default=None, description="The level at year 0, in its own unit, of a yield that is modelled as changes."
    )
    floor: Rate | None = Field(
        default=None, description="The lowest yield used in pricing, as a decimal: -5% by default, or 0 for dividends."
    )
    dividend_yield: Rate | None = Field(
        default=None, ge=0, description="With a price: the yield at year 0, which stays unless dividends are modelled."
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        for key, value in self:
            if value is not None and key != "role" and key not in _KEYS[self.role]:
                raise InputError(f'"{key}" does nothing for a series whose role is "{self.role}". Remove it.')
        if not self.is_yield and self.unit in ("log", "per-period"):
            raise InputError('only a yield has that unit. This series is a log already: use "decimal" or "percent".')
        if self.role == "yield" and self.term is None:
            raise InputError('a yield needs a "term", in years. Add it.')
        if self.role in ("dividends", "dividend-yield") and self.asset is None:
            raise InputError('dividends need an "asset", whose price is another series. Add it.')
        if self.is_yield and self.form == "change" and self.opening is None:
            raise InputError('a yield that is modelled as changes needs its level at year 0. Add "opening".')
        if self.opening is not None and self.form != "change":
            raise InputError('"opening" is for form = "change". Give a level\'s last value in "start".')
        return self

    @property
    def is_yield(self) -> bool:
        return self.role in ("yield", "dividend-yield")

    @property
    def lowest(self) -> float:
        return self.floor if self.floor is not None else _LOWEST_YIELD * (self.role == "yield")

    def asset_name(self, own_name: str) -> str | None:
        """The asset whose return it gives, if any."""
        return self.asset or own_name if self.role in ("return", "price") else self.asset if self.term else None


def check_together(series: Mapping[str, Series]) -> None:
    """Refuse series that contradict one another, or that lack another which they need."""
    jobs: dict[str, str] = {}
    for name, one in series.items():
        claims = [f'the return of "{asset}"'] if (asset := one.asset_name(name)) else []
        claims += [one.role] * (one.role in ("inflation", "wages"))
        claims += [f'the dividends of "{one.asset}"'] * one.role.startswith("dividend")
        claims += [f"the {'real' if one.real else 'nominal'} yield at {one.term:g} years"] if one.term else []
        for claim in claims:
            if jobs.setdefault(claim, name) != name:
                raise InputError(f'"{jobs[claim]}" and "{name}" both give {claim}. Make one of them "other".')
    prices = {one.asset_name(name): name for name, one in series.items() if one.role == "price"}
    incomes = {one.asset: one.role for one in series.values() if one.role.startswith("dividend")}
    for asset in incomes.keys() - prices.keys():
        raise InputError(f'"{asset}" has dividends but no price. Add a series with role = "price" for that asset.')
    for asset, name in prices.items():
        stated = series[name].dividend_yield
        if incomes.get(asset) == "dividend-yield":
            if stated is not None:
                raise InputError(f'the dividend yield of "{asset}" is modelled. Remove series.{name}.dividend_yield.')
        elif stated is None or (not stated and asset in incomes):
            least = "above 0" if asset in incomes else "0 if it pays nothing"
            raise InputError(f"a price is not a total return. Give series.{name}.dividend_yield, {least}.")
    if (real := [f'"{name}"' for name, one in series.items() if one.real]) and "inflation" not in jobs:
        raise InputError(f'real series ({listed(real)}) need prices. Add a series with role = "inflation".')
