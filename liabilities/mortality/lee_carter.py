"""Lee and Carter's (1992) model of mortality, with one period index for both sexes.

    ln m(x, t) = a(x) + b(x) k(t)        k(t + 1) = k(t) + drift + volatility * z(t + 1)

Above the ages fitted, b falls in a straight line to 0 at `fades_by`. Below them it stays at its first value.
"""

from collections.abc import Mapping
from functools import cached_property
from typing import Annotated, Any, Literal, Self

import numpy as np
import numpy.typing as npt
from pydantic import BeforeValidator, Field, model_validator

from alm.arrays import Array
from alm.errors import InputError, located
from alm.files.mortality.by_age import OLDEST
from alm.files.mortality.death_rates import DeathRates
from alm.files.mortality.deaths import DeathsFile, Surface
from alm.files.sexes import SEXES, Sex, for_sex
from alm.parameters import Count, Number, Parameters
from liabilities.mortality.ends import AGES
from liabilities.mortality.fitting import Fit, by_decomposition, by_likelihood

_FEWEST_YEARS = 5


def _for_each_sex(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {sex: own.tolist() if isinstance(own, np.ndarray) else own for sex, own in value.items()}
    return _for_each_sex(dict.fromkeys(SEXES, value))


ByAge = Annotated[dict[Sex, Annotated[tuple[Number, ...], Field(min_length=1)]], BeforeValidator(_for_each_sex)]


class LeeCarterParameters(Parameters):
    """Levels and loadings are lists by age, for both sexes or as { male = [...], female = [...] }."""

    first_age: Count = Field(ge=0, le=OLDEST, description="The age of the first loading.")
    loadings: ByAge = Field(description="How much each age's log death rate moves with the index (b).")
    drift: Number = Field(description="The index's mean yearly change.")
    volatility: Number = Field(ge=0, description="The standard deviation of its yearly change.")
    levels: ByAge | None = Field(default=None, description="Log central death rates at an index of 0 (a).")
    index: Number = Field(default=0.0, description="The index in the last year (k).")
    last_year: Count | None = Field(default=None, ge=1800, le=2200, description="The last calendar year of the data.")
    changes_seen: Count | None = Field(default=None, ge=1, description="The yearly changes behind the drift.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        parts = [self.loadings, *([] if self.levels is None else [self.levels])]
        if any(len(part) != 2 for part in parts) or len({len(own) for part in parts for own in part.values()}) > 1:
            raise InputError("give the levels and loadings for both sexes, and all for the same ages.")
        if self.last_age > OLDEST:
            raise InputError(f"the loadings run past age {OLDEST}. Give one for each year of age.")
        move = np.abs(list(self.loadings.values())).max() * max(abs(self.drift), self.volatility)
        if move > 0.5:
            raise InputError(f"a log death rate would move by {move:.2g} a year. Check the scale of the loadings.")
        return self

    @property
    def last_age(self) -> int:
        return self.first_age + len(self.loadings["male"]) - 1


class LeeCarter(Parameters):
    """Fitted to deaths and exposures, or given by its parameters."""

    deaths: DeathsFile | None = Field(default=None, description="Deaths by age and calendar year.")
    exposures: DeathsFile | None = Field(default=None, description="Central exposures to risk, likewise.")
    ages: tuple[Count, Count] | None = Field(default=None, description="The first and last ages to fit.")
    years: tuple[Count, Count] | None = Field(default=None, description="The first and last years. By default, all.")
    sex: Sex | None = Field(default=None, description="Fit this sex alone, and use the result for both.")
    method: Literal["svd", "poisson"] = Field(default="svd", description="Least squares on log rates, or likelihood.")
    parameters: LeeCarterParameters | None = Field(default=None, description="The parameters, in place of a fit.")
    drift_uncertainty: bool = Field(default=False, description="Whether paths allow for the error in the drift.")
    fades_by: Count = Field(default=120, le=OLDEST, description="The age at which the loadings have fallen to 0.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.parameters is None and not (self.deaths and self.exposures and self.ages):
            raise InputError('give "deaths", "exposures" and "ages", such as ages = [55, 89]; or else "parameters".')
        fitting = (self.deaths, self.exposures, self.ages, self.years, self.sex, self.method != "svd")
        if self.parameters and any(fitting):
            raise InputError('nothing is fitted when "parameters" are given. Remove them, or the keys of the fit.')
        if self.fades_by <= self.estimates.last_age:
            raise InputError(f'"fades_by" is {self.fades_by}. Raise it above the last age, {self.estimates.last_age}.')
        if self.drift_uncertainty and self.estimates.changes_seen is None:
            raise InputError('"drift_uncertainty" needs "changes_seen" among the parameters. Add it.')
        return self

    @cached_property
    def estimates(self) -> LeeCarterParameters:
        """As given or as fitted. The fitted loadings add up to 1 for a sex, on average over the two."""
        if self.parameters:
            return self.parameters
        (ages, years), fit = self._ranges(), self.fit
        sexes = len(fit.levels) // len(ages)
        levels, loadings = (
            np.broadcast_to(part.reshape(sexes, -1), (2, len(ages))) for part in (fit.levels, fit.loadings * sexes)
        )
        changes = np.diff(fit.index) / sexes
        return LeeCarterParameters(
            first_age=ages[0],
            levels={sex: tuple(own) for sex, own in zip(SEXES, levels, strict=True)},
            loadings={sex: tuple(own) for sex, own in zip(SEXES, loadings, strict=True)},
            drift=changes.mean(),
            volatility=changes.std(ddof=1),
            index=fit.index[-1] / sexes,
            last_year=years[-1],
            changes_seen=len(changes),
        )

    @cached_property
    def fit(self) -> Fit:
        """Its rows are the ages of men and then those of women, unless one sex is fitted."""
        if self.deaths is None or self.exposures is None:
            raise InputError("this model was given by its parameters, so it has no fit.")
        self.deaths.require("deaths")
        self.exposures.require("exposures")
        if self.sex and self.sex not in self.deaths.counts:
            raise InputError(f'{self.deaths.file} has no column marked as {self.sex}. Remove "sex".')
        if (len(self.deaths.counts) == 1) != (len(self.exposures.counts) == 1) and not self.sex:
            raise InputError('only one of the files is split by sex. Give two that match, or set "sex".')
        ages, years = self._ranges()
        sexes = [self.sex] if self.sex or len(self.deaths.counts) == 1 else list(SEXES)
        deaths, exposures = (self._counts(file, sexes) for file in (self.deaths, self.exposures))
        empty = (deaths == 0) | (exposures == 0) if self.method == "svd" else (deaths > 0) & (exposures == 0)
        empty |= (deaths.sum(axis=1, keepdims=True) == 0) | (deaths.sum(axis=0) == 0)
        if len(bad := np.argwhere(empty)):
            other = ', or set method = "poisson"' * (self.method == "svd")
            raise InputError(
                f"age {ages[bad[0, 0] % len(ages)]} in {years[bad[0, 1]]} has no deaths or no exposure. "
                f"Choose narrower ages or years{other}."
            )
        if deaths.sum() > exposures.sum():
            raise InputError('there are more deaths than years of exposure. Swap "deaths" and "exposures".')
        return (by_decomposition if self.method == "svd" else by_likelihood)(deaths, exposures)

    @property
    def last_year(self) -> int | None:
        return self.estimates.last_year

    def loadings(self, sex: Sex, ages: npt.ArrayLike) -> Array:
        """b at any ages. On a path, death rates are the best estimate's times exp(b * the index's deviation)."""
        p = self.estimates
        known = [*range(p.first_age, p.last_age + 1), self.fades_by]
        return np.asarray(np.interp(np.asarray(ages, dtype=float), known, [*p.loadings[sex], 0.0]))

    def death_rates(self, sex: Sex) -> DeathRates:
        """The fitted table of the last year, at the ages fitted."""
        p = self.estimates
        if p.levels is None or p.last_year is None:
            raise InputError('a Lee-Carter table needs "levels" and "last_year" among the parameters. Add them.')
        logs = np.array(p.levels[sex]) + np.array(p.loadings[sex]) * p.index
        return DeathRates(p.first_age, -np.expm1(-np.exp(np.minimum(logs, 10))))

    def scale(self, sex: Sex) -> Surface:
        """The yearly improvement by age on the central path."""
        return Surface(0, 0, -np.expm1(self.loadings(sex, AGES) * self.estimates.drift)[:, None])

    def description(self) -> list[str]:
        p = self.estimates
        source = "is given by its parameters"
        if self.parameters is None:
            how = "singular value decomposition" if self.method == "svd" else f"Poisson likelihood ({self.fit.status})"
            source = f"is fitted by {how} to the years {self._ranges()[1][0]} to {p.last_year}"
        return [
            f"Lee and Carter's model of mortality {source}, at ages {p.first_age} to {p.last_age}.",
            f"Its index drifts by {p.drift:.4g} a year with a volatility of {p.volatility:.4g}, independently of the "
            f"economy, and the drift is taken as {'uncertain' if self.drift_uncertainty else 'known'}.",
            f"Younger ages move as age {p.first_age} does, and older ones less and less until {self.fades_by}.",
        ]

    def notes(self) -> list[str]:
        """What the reader of any result should hear."""
        notes = []
        if self.parameters is None and self.fit.status == "not converged":
            notes.append("The Lee-Carter likelihood did not converge. Fit ages that have more deaths.")
        if self.sex:
            notes.append(
                f'The Lee-Carter model is fitted to {self.sex}s, and serves for both sexes. Remove "sex" to fit both.'
            )
        elif self.deaths and len(marked := [sex for sex in self.deaths.counts if sex]) == 1:
            notes.append(f"The Lee-Carter model's deaths are those of {marked[0]}s, and it serves for both sexes.")
        if self.parameters is None and {2020, 2021} & {*self._ranges()[1]}:
            notes.append(
                "The Lee-Carter fit includes the pandemic of 2020 and 2021, whose jumps it takes for lasting changes. "
                'To leave them out, end "years" at 2019.'
            )
        return notes

    def _ranges(self) -> tuple[range, range]:
        assert self.deaths is not None
        assert self.ages is not None
        held = next(iter(self.deaths.counts.values())).years
        ages, years = (
            range(self.ages[0], self.ages[1] + 1),
            range(self.years[0], self.years[1] + 1) if self.years else held,
        )
        if not ages or len(years) < _FEWEST_YEARS:
            raise InputError(f'give "ages" and "years" as [first, last], with {_FEWEST_YEARS} years at least.')
        return ages, years

    def _counts(self, file: DeathsFile, sexes: list[Sex | None] | list[Sex]) -> Array:
        ages, years = self._ranges()
        with located(file.file):
            counts = np.vstack([for_sex(file.counts, sex).part(ages, years) for sex in sexes])
            if len(gaps := np.argwhere(np.isnan(counts))):
                age, year = ages[gaps[0, 0] % len(ages)], years[gaps[0, 1]]
                raise InputError(f"there is no figure for age {age} in {year}. Add it, or choose other ages or years.")
        return counts
