"""A projection's figures, gathered chunk by chunk so that no run has to hold all its paths."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from alm.arrays import Array
from alm.estimates import Distribution, Moments, Sampling
from alm.figures import Figure, Label
from liabilities.books import Books
from liabilities.policy import Setting

QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)
_FEWEST = 20  # paths to which a series must apply for its quantiles to be given
_CALLED = ("contribution.", "contributed.")

Key = tuple[str, int, str]
"""A series or measure, a year, and an asset, a basis or nothing."""


@dataclass(frozen=True)
class Summary:
    """Summaries of different paths merge by `+`."""

    spreads: dict[Key, Distribution] = field(default_factory=dict)
    means: dict[Key, Moments] = field(default_factory=dict)
    outcome: Moments = field(default_factory=lambda: Moments.of([]))

    @staticmethod
    def of(books: Books, setting: Setting) -> "Summary":
        ledger, limits, unit, stood = setting.ledger, setting.limits, setting.unit(books.prices), books.standing
        series: dict[str, Array] = {"assets": books.assets / unit}
        means: dict[str, Array] = {"flows.mean": books.opening_flows / unit[:-1] + books.closing_flows / unit[1:]}
        if ledger.has_liabilities:
            owing = np.logical_and.accumulate((stood.liabilities > 0).all(axis=1))
            series["liabilities"] = books.liabilities / unit
            series["surplus"] = (stood.balance - stood.liabilities) / setting.unit(stood.prices)
            series["funding"] = stood.assets[owing] / stood.liabilities[owing]
            means["deficit.probability"] = 1.0 * (stood.balance < stood.liabilities - books.rounding)
        if limits.haircuts.any():
            means["costs.mean"] = books.costs / unit[:-1]
        if ledger.has_liabilities:
            means["contribution.mean"] = books.contributions / unit[:-1]
            means["contribution.probability"] = 1.0 * (books.contributions > books.rounding)
            paid = np.cumsum(books.contributions / unit[:-1], axis=0)
            series["contributed"] = np.vstack([np.zeros_like(paid[0]), paid])
        if setting.can_owe:
            means |= {"ruin.probability": 1.0 * books.ran_out, "debt.mean": books.debt / unit}
        sampling = books.sampling
        summary = Summary(
            {(name, t, ""): sampling.distribution(row) for name, rows in series.items() for t, row in enumerate(rows)},
            {
                (name, t, ""): moments
                for name, rows in means.items()
                for t, moments in enumerate(sampling.each_moments(rows), int(name in ("flows.mean", "costs.mean")))
            },
            sampling.moments(books.outcome) if np.isfinite(books.outcome).all() else Moments.of([]),
        )
        for k, basis in enumerate(ledger.bases[: books.by_basis.shape[1]]):
            for t in np.flatnonzero((stood.by_basis[:, k] > 0).all(axis=1)).tolist():
                values, levels = books.by_basis[t, k] / unit[t], stood.assets[t] / stood.by_basis[t, k]
                summary.spreads["liabilities_by_basis", t, basis] = sampling.distribution(values)
                summary.spreads["funding_by_basis", t, basis] = sampling.distribution(levels)
        for name, rows in books.notes.spreads.items():
            for t, (own, row) in enumerate(_applying(sampling, rows)):
                summary.spreads[name, t, ""] = own.distribution(row)
        for (name, asset), rows in books.notes.means.items():
            for t, (own, row) in enumerate(_applying(sampling, rows)):
                summary.means[name, t, asset] = own.moments(row)
        going = True if books.notes.ended is None else np.arange(len(books.invested))[:, None] < books.notes.ended
        for t, solvent in enumerate(((books.invested >= 0) | books.geared) & going):
            for asset, moments in zip(limits.names, sampling.only(solvent).each_moments(books.weights[t]), strict=True):
                summary.means["weight.mean", t, asset] = moments
        return summary

    def __add__(self, other: "Summary") -> "Summary":
        if not self.spreads:
            return other
        return Summary(
            {key: part + other.spreads[key] for key, part in self.spreads.items() if key in other.spreads},
            {key: part + other.means[key] for key, part in self.means.items()},
            self.outcome + other.outcome,
        )

    def figures(self) -> Iterator[Figure]:
        """Those about contributions are left out if none was ever paid."""
        paid = any(part.mean().value for (measure, _, _), part in self.means.items() if measure == "contribution.mean")
        return (figure for figure in self._figures() if paid or not figure.measure.startswith(_CALLED))

    @property
    def _paths(self) -> int:
        return self.spreads["assets", 0, ""].moments.count

    def _figures(self) -> Iterator[Figure]:
        for (series, year, basis), spread in self.spreads.items():
            if spread.moments.count < min(self._paths, _FEWEST):
                continue
            labels: dict[str, Label] = {"year": year, "basis": basis} if basis else {"year": year}
            yield Figure(f"{series}.mean", spread.mean(), labels)
            yield Figure(f"{series}.sd", spread.sd(), labels)
            for probability, quantile in zip(QUANTILES, spread.quantiles(QUANTILES), strict=True):
                yield Figure(f"{series}.quantile", quantile, labels | {"probability": probability})
        for (measure, year, asset), moments in self.means.items():
            if moments.count > 1:  # weights are averaged over the paths that still have money, which may be none
                yield Figure(measure, moments.mean(), {"year": year, "asset": asset} if asset else {"year": year})
        if self.outcome.count:
            yield from (Figure("outcome.mean", self.outcome.mean()), Figure("outcome.sd", self.outcome.sd()))


def _applying(sampling: Sampling, rows: Array) -> Iterator[tuple[Sampling, Array]]:
    """Each row on the paths where it is a number."""
    applies = ~np.isnan(rows)
    return zip(map(sampling.only, applies), np.where(applies, rows, 0), strict=True)
