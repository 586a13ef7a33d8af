"""A stream of future payments, all fixed or all inflation-linked, and its value along paths."""

from dataclasses import dataclass

import numpy as np

from alm.arrays import Array
from alm.kernels import kernel
from alm.model import Model, State
from liabilities.basis import Basis

_BATCH = 16  # terms discounted at a time, so that their rows stay in the cache


@dataclass(frozen=True)
class Payments:
    terms: Array
    """Years from the date of valuation."""
    amounts: Array
    """If linked, in the prices of that date."""
    linked: bool
    basis: Basis

    def value(self, model: Model, economy: State) -> Array:
        total = np.zeros(economy.paths)
        for first in range(0, len(self.terms), _BATCH):
            some = slice(first, first + _BATCH)
            _accumulate(self.amounts[some], self.basis.discount(model, economy, self.terms[some], self.linked), total)
        return total

    def condensed(self, count: int, basis: Basis, model: Model, central: State) -> "Payments":
        """A few payments whose value on `basis` is nearly ours on any curve, and exactly so in the `central` state.

        They are the nodes of Gaussian quadrature for the payments' present values, taken in the root of the term so
        that the short end, where curves bend most, gets its share.
        """
        if len(self.terms) <= count:
            return self
        worth = self.amounts * self.basis.discount(model, central, self.terms, self.linked)[:, 0]
        roots = np.sqrt(self.terms)
        polynomials = np.linalg.qr(np.sqrt(worth)[:, None] * np.vander(roots, count, increasing=True))[0]
        nodes, vectors = np.linalg.eigh(polynomials.T @ (roots[:, None] * polynomials))
        terms, shares = nodes**2, vectors[0] ** 2
        discount = basis.discount(model, central, terms, self.linked)[:, 0]
        return Payments(terms, worth.sum() * shares / discount, self.linked, basis)


@kernel
def _accumulate(amounts: Array, discount: Array, total: Array) -> None:
    """Unlike a matrix product, this rounds a path's value in the same way however many paths are beside it."""
    for k in range(len(amounts)):
        amount = amounts[k]
        for j in range(len(total)):
            total[j] += amount * discount[k, j]
