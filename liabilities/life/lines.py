"""One sale of one block, within the state of a whole fund."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from alm.arrays import Array
from alm.errors import InputError, located, suggestion
from liabilities.life.claims import MEMOS, SIGNS, UNITS, Amount, Flows
from liabilities.life.product import Block, Moment, Outset, Product, YearEnd
from liabilities.life.stress import Stress
from liabilities.life.with_profits import AssetShares

LATER_SALES = ", later sales"
_CLAIMS = {*SIGNS, *UNITS, *MEMOS}


@dataclass(frozen=True)
class Line:
    name: str
    """Its block's."""
    block: Block
    outset: Outset
    scale: float
    product: Product
    rows: slice

    @staticmethod
    def all_of(name: str, block: Block, outset: Outset, first_row: int) -> Iterator["Line"]:
        for start, scale in enumerate(block.sales or (1.0,)):
            if scale:
                with located(f'in the block "{name}"'):
                    product = block.product(own := replace(outset, start=start))
                    rows = slice(first_row, first_row := first_row + len(product.start(outset.today())))
                yield Line(name, block, own, scale, product, rows)

    def stressed(self, stress: Stress) -> "Line":
        if stress.blocks is not None and self.name not in stress.blocks:
            return self
        outset = replace(self.outset, stress=stress)
        return replace(self, outset=outset, product=self.block.product(outset))

    @property
    def label(self) -> str:
        return self.name + LATER_SALES * bool(self.outset.start)

    @property
    def end(self) -> int:
        return self.outset.start + self.product.years

    def age(self, year: int) -> int:
        return year - self.outset.start

    def runs_in(self, year: int) -> bool:
        """Whether it has flows in the year that starts then."""
        return self.outset.start <= year < self.end

    def is_held_at(self, year: int) -> bool:
        """Whether it is on the balance sheet. Later sales are not, until they have been made."""
        return self.runs_in(year) and (year > self.outset.start or year == 0)

    def dated(self, now: Moment) -> Moment:
        return replace(now, start=self.outset.start)

    def open(self, values: Array, year: int, prices: Array, payable: Amount = 1.0) -> Flows:
        """Like `close`, it writes its own rows of `values`. `payable` is the multiple of asset shares that is paid."""
        terms = {"payable": payable} if isinstance(self.product, AssetShares) else {}
        values[self.rows], flows = self.product.opening(values[self.rows], self.age(year), prices, **terms)
        return self._whole(flows)

    def close(self, values: Array, year: YearEnd) -> Flows:
        values[self.rows], flows = self.product.closing(values[self.rows], replace(year, end=self.dated(year.end)))
        return self._whole(flows)

    def reserve(self, values: Array, now: Moment) -> Flows:
        return self._whole(self.product.reserve(values[self.rows], self.dated(now)))

    def _whole(self, flows: Flows) -> dict[str, Amount]:
        """At its scale, and with its reinsurance."""
        for claim, amount in flows.items():
            if claim not in _CLAIMS:
                raise InputError(f'the block "{self.name}" gives a claim "{claim}". {suggestion(claim, SIGNS)}')
            if np.ndim(amount) > 1:
                raise InputError(f'the block "{self.name}" must give its {claim} as one number, or one for each path.')
        own = dict(flows) if self.scale == 1 else {claim: self.scale * amount for claim, amount in flows.items()}
        return own | (self.block.reinsurance.on(own) if self.block.reinsurance else {})
