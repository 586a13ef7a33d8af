"""The keys of a reference to a curve, and what each layout of file hands back."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from pydantic import Field

from alm.arrays import Array
from alm.files.dates import Date, DateOrder
from alm.files.grid import Cell
from alm.files.reference import FileReference, NameOrNumber
from alm.files.units import Unit, divisor
from alm.markets.quotes import Compounding, Quote
from alm.parameters import Count, Number, Rate

_LARGEST_DECIMAL = 0.25  # a rate beyond this is more likely to be in per cent than real


@dataclass(frozen=True)
class Quotes:
    """Terms rise, and rates are decimals."""

    terms: Array
    values: Array
    quote: Quote
    compounding: Compounding
    place: str


class CurveKeys(FileReference):
    term_column: NameOrNumber | None = Field(
        default=None, description="The column of terms, if its name does not show it."
    )
    date: Date | None = Field(default=None, description="The day whose curve is wanted, if the file holds several.")
    dates: DateOrder | None = Field(default=None, description="The order of day and month, if it is in doubt.")
    country: str | None = Field(default=None, description="The country or currency, in one of EIOPA's files.")
    quote: Quote | None = Field(
        default=None, description="What the values are. By default spot rates, or as the file shows."
    )
    compounding: Compounding | None = Field(
        default=None, description="How the rates compound. By default yearly, or as their publisher's do."
    )
    coupons_a_year: Count | None = Field(
        default=None, ge=1, le=52, description="For par rates. By default, as often as they compound."
    )
    unit: Unit | None = Field(default=None, description="Whether 3% is written 0.03 or 3.")
    ultimate_forward_rate: Rate | None = Field(
        default=None, validation_alias="UFR", description="Extrapolates by Smith-Wilson, towards this annual rate."
    )
    last_liquid_point: Number | None = Field(
        default=None, gt=0, validation_alias="LLP", description="The last term that Smith-Wilson fits. By default, all."
    )
    convergence_point: Number | None = Field(
        default=None, gt=0, description="The term at which forward rates come within 1 bp of the ultimate one."
    )
    alpha: Number | None = Field(
        default=None, gt=0, le=10, description="The speed of convergence. By default, by EIOPA's rule."
    )

    def decimals(
        self, rates: Array, cells: Sequence[Cell], place: Callable[[int], str], headed: bool, decisions: list[str]
    ) -> Array:
        """Rates as decimals. `headed` says whether the file's header or publisher has them in per cent."""
        prices = ', or, if these are prices, quote = "discount-factor"'
        return rates / divisor(
            rates, cells, place, decisions, unit=self.unit, headed=headed, largest=_LARGEST_DECIMAL, other_way=prices
        )
