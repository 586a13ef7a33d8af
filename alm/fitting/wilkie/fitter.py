"""Wilkie's cascade by conditional least squares, down the cascade (Huber 1996, chapter 8).

The preset gives the form: a term that it leaves out is not estimated. ARCH inflation, and inflation and wages as a
vector autoregression, are fitted by Gaussian likelihood.
"""

from collections.abc import Mapping
from functools import cached_property
from typing import Any, Self

import numpy as np
from pydantic import Field, model_validator

from alm.arrays import Array, Flags
from alm.errors import InputError, listed, suggestion
from alm.files.fitted_models import keeps_preset
from alm.fitting.fitter import Equation, Estimation, Fitter, Status, Values
from alm.fitting.sample import Sample, require_varying, too_short
from alm.fitting.searches import least_squares, most_likely, normal_log_density
from alm.fitting.wilkie import equations
from alm.fitting.wilkie.equations import PARTS, SERIES, Data, Part
from alm.fitting.wilkie.years import SHOCK_LIMITS, Years
from alm.history import History
from alm.history.checks import spans
from alm.models.wilkie import Wilkie
from alm.models.wilkie.parameters import SYMBOLS, Symbols, WilkieParameters, as_symbols, growth
from alm.models.wilkie.start import WilkieStart

_LIMITS = {
    **dict.fromkeys(("YMU", "CMU", "RMU", "ZMU"), (1e-6, 0.5)),
    **dict.fromkeys(("DD", "CD", "ED", "QSB"), (0.0, 1.0)),
    **dict.fromkeys(("QSD", "WSD", "CSD"), (1e-4, 1.0)),
    **dict.fromkeys(("DW", "EW"), (-2.0, 3.0)),  # with almost no smoothing, these trade off against the mean
    "CW": (0.0, 10.0), "CX": (0.0, 10.0), "DB": (-0.99, 0.99), "WRHO": (-0.999, 0.999), "QSC": (-0.5, 0.5),
}  # fmt: skip
_PERSISTENCE = {"inflation": "QA", "dividend_yield": "YA", "short_rate": "BA", "real_yield": "RA"} | {
    "property_yield": "ZA",
    "consols": "CA1",
}
_UNIT_GAIN = {"DW": "DX", "EW": "EX"}
_MOST_PERSISTENCE = 0.98  # a half-life of 34 years, which a century cannot tell from a unit root
_SPARE_YEARS = 8  # beyond one for each parameter; Wilkie fitted four to fourteen years of index-linked yields


class WilkieFitter(Fitter):
    """The model's own `parameters` are held at the values given."""

    kind = "wilkie"

    only_parts: tuple[str, ...] | None = Field(
        alias="parts",
        default=None,
        description="The equations to fit, after inflation. By default all that the history allows.",
    )
    free: tuple[str, ...] = Field(default=(), description='Parameters to estimate beyond the preset\'s, such as "CW".')

    @model_validator(mode="after")
    def _check(self) -> Self:
        for name in self.only_parts or ():
            if name not in self._parts:
                raise InputError(f'this model has no part "{name}". {suggestion(name, self._parts)}')
        known = [symbol for part in self._parts.values() for symbol in part.symbols]
        for symbol in self.free:
            if symbol not in known:
                raise InputError(f'"{symbol}" cannot be estimated in this model. {suggestion(symbol, known)}')
            if symbol in self._given:
                raise InputError(f"{symbol} is both free and given in parameters. Keep one of them.")
        return self

    @cached_property
    def _preset(self) -> Wilkie:
        if "variation" in self.keys:
            raise InputError("a variation has its own values and start. Give its changes as parameters instead.")
        return Wilkie(**{key: value for key, value in self.keys.items() if key in ("preset", "parameters", "wages")})

    @cached_property
    def _given(self) -> list[str]:
        return [SYMBOLS[name] for name in WilkieParameters.by_field(self.keys.get("parameters", {}))]

    @cached_property
    def _parts(self) -> dict[str, Part]:
        absent = ["wages"] * (not self._preset.wages) + list(PARTS)[5:] * (not self._extended)
        return {name: part for name, part in PARTS.items() if name not in absent}

    @property
    def _extended(self) -> bool:
        return "cash" in self._preset.offers.assets

    def _free(self, part: Part) -> list[str]:
        preset = as_symbols(self._preset.parameters)
        usual = {*part.always, *(symbol for symbol in part.if_used if getattr(preset, symbol)), part.volatility}
        return [symbol for symbol in part.symbols if symbol in {*usual, *self.free} and symbol not in self._given]

    def prepared(self, history: History) -> History:
        return history.annual()

    def estimate(self, sample: Sample) -> Estimation:
        years = Years.of(sample, least=len(self._free(PARTS["inflation"])) + _SPARE_YEARS)
        found = Estimation(values=as_symbols(self._preset.parameters)._asdict())
        found.notes.append("Each equation is fitted in turn, with those above it taken as known.")
        joint = any(found.values[symbol] or symbol in self.free for symbol in ("QW", "WRHO")) and self._preset.wages
        for name in self._parts:
            if joint and name == "inflation":
                _ = sample.history["wage_inflation"]
                self._fit(["inflation", "wages"], years, found)
            elif not (joint and name == "wages"):
                self._fit_or_keep(name, years, found)
        return found

    def _fit_or_keep(self, name: str, years: Years, found: Estimation) -> None:
        part, asked = PARTS[name], name == "inflation" or name in (self.only_parts or ())
        lacking = [f'"{SERIES[x]}"' for x in part.needs if np.isnan(years.data[x][years.explained]).all()]
        if self.only_parts is not None and not asked:
            found.kept[name] = 'it is not among the "parts" to fit'
        elif lacking and asked:
            raise InputError(f'the part "{name}" needs {listed(lacking)}, which the history lacks for these dates.')
        elif lacking:
            found.kept[name] = f"the history has no {listed(lacking, 'or')} that it can use"
        elif not asked and (count := self._rows([name], years, found.values).sum()) < self._least([name]):
            found.kept[name] = (
                f'"{SERIES[part.needs[0]]}" is too short, with {count} of the {self._least([name])} years needed'
            )
        else:
            trial = Estimation(values=dict(found.values))
            self._fit([name], years, trial)
            found.series += trial.series
            if trial.failures and not asked:
                trial = self._restrained(name, years, found, trial)
            if trial.failures and not asked:
                status, cause = trial.failures[-1]
                found.kept[name] = f"its fit is {status}, and was set aside. {cause[:-1]}"
                found.cautions.append(keeps_preset(name, found.kept[name]))
            else:
                found.absorb(trial)

    def _restrained(self, name: str, years: Years, found: Estimation, failed: Estimation) -> Estimation:
        """A yield that trends to the end of its sample, as most did to 2020, is fitted again as barely reverting."""
        lags = [symbol for symbol in self._free(PARTS[name]) if symbol in (_PERSISTENCE.get(name), "CA2", "CA3")]
        persistence = sum(failed.values[symbol] for symbol in lags)
        if _PERSISTENCE.get(name) not in lags or persistence <= _MOST_PERSISTENCE:
            return failed
        held = dict.fromkeys(lags, 0.0) | {lags[0]: _MOST_PERSISTENCE}
        trial = Estimation(values=found.values | held)
        self._fit([name], years, trial, tuple(held))
        trial.cautions.insert(
            0,
            f'"{SERIES[PARTS[name].needs[0]]}" shows no pull to a mean in these years: fitted freely, its persistence '
            f"is {persistence:.3f}{', which is explosive' * (persistence > 1)}. So {lags[0]} is held at "
            f"{_MOST_PERSISTENCE}, and its long-run level is little more than a guess.",
        )
        return failed if trial.failures else trial

    def _least(self, names: list[str]) -> int:
        return max(len(self._free(PARTS[name])) for name in names) + _SPARE_YEARS

    def _rows(self, names: list[str], years: Years, values: Values) -> Flags:
        """The years that can be explained, whatever values the free parameters take."""
        free = [symbol for name in names for symbol in self._free(PARTS[name])]
        trial = {**values, **{symbol: values[symbol] or 0.01 for symbol in free}, "CW": 0, "CX": 0}
        return years.explained & np.isfinite([PARTS[name].solve(trial, years.data)[1] for name in names]).all(axis=0)

    def _fit(self, names: list[str], years: Years, found: Estimation, held: tuple[str, ...] = ()) -> None:
        name, part, d, p = names[0], PARTS[names[0]], years.data, found.values
        rows, free = self._rows(names, years, p), [s for one in names for s in self._free(PARTS[one]) if s not in held]
        limits = _LIMITS | ({"CMU": (2 * p["CMIN"], _LIMITS["CMU"][1])} if held else {})  # or it sinks to the floor
        for one in names:
            series = SERIES[letter := PARTS[one].needs[0]]
            if rows.sum() < self._least(names):
                raise too_short(SERIES[PARTS[names[-1]].needs[0]], int(rows.sum()), self._least(names))
            require_varying(series, d[letter][rows])
            found.series.append(series)
            if (left := years.not_positive[letter] & years.explained).any():
                found.warnings.append(f'"{series}" is not positive in {spans(years.dates, left)}, so has no log there.')
        if (rows != years.explained)[3:].any():
            found.warnings.append(f'The part "{name}" is fitted only to {spans(years.dates, rows)}.')
        if name == "consols":
            free += self._room_for_consols(years, rows, found, free)
        if name in ("consols", "real_yield") and (earlier := {"consols": "CY"}.get(name, "RBC")) in free:
            source = PARTS["dividend_yield" if name == "consols" else "consols"]
            free = free if np.isfinite(source.solve(p, d)[1][rows]).any() else [s for s in free if s != earlier]
        tied = {
            w: x for w, x in _UNIT_GAIN.items() if w in free and x not in (*free, *self._given) and p[w] + p[x] == 1
        }

        def merged(values: Values) -> dict[str, float]:
            return {**p, **values, **{x: 1 - values[w] for w, x in tied.items()}}

        start = {symbol: p[symbol] or 0.01 for symbol in free} | self._guesses(name, p, d, rows, free)
        what = f'the part "{name}"' if len(names) == 1 else "inflation and wages"
        if len(names) > 1 or {"CW", "CD", "CX"} & set(free) or (name == "inflation" and (p["QSB"] or "QSB" in free)):
            block = most_likely(what, lambda v: _log_densities(names, merged(v), d, rows), start, limits)
        else:
            volatility = part.volatility if start.pop(part.volatility, None) is not None else None
            block = least_squares(what, lambda v: part.solve(merged(v), d)[1][rows], start, limits, volatility)
        found.absorb(block)
        found.values |= merged(block.values)
        fixed = [s for one in names for s in PARTS[one].symbols if s not in (*free, *tied.values())]
        found.held += [symbol for symbol in fixed if p[symbol] or symbol in self._given]
        found.notes += [f"{x} is 1 less {w}, so that inflation passes on in full." for w, x in tied.items()]
        found.failures += _explosions(name, found.values)
        if (sd := found.values[part.volatility]) > 1:
            found.failures.append(("inadmissible", f"{part.volatility} is {sd:.2f}, and the model allows at most 1."))
        if name == "consols" and "CW" in free and found.values["CW"] + found.values["CX"] < 0.01:
            found.cautions.append("In this fit bond yields do not respond to inflation: CW is estimated at 0.")

    def _guesses(self, name: str, p: Values, d: Data, rows: Flags, free: list[str]) -> dict[str, float]:
        """A plain autoregression, which starts the search on the right side of a unit root."""
        part = PARTS[name]
        observed, errors = part.solve(p, d)
        guesses = {part.volatility: float(np.std(errors[rows]))}
        if name in _PERSISTENCE and not (name == "consols" and p["CA2"]) and not (name == "inflation" and p["QW"]):
            pairs = rows & np.isfinite(observed + equations.lag(observed))
            slope, constant = np.polyfit(equations.lag(observed)[pairs], observed[pairs], 1)
            mean = constant / (1 - slope) if slope > 1 else observed[pairs].mean()
            level = part.always[0]
            guesses |= {_PERSISTENCE[name]: slope, level: np.exp(min(mean, 0)) if level in _LIMITS else mean}
        return {symbol: value for symbol, value in guesses.items() if symbol in free}

    def _room_for_consols(self, years: Years, rows: Flags, found: Estimation, free: list[str]) -> list[str]:
        """The yield must exceed its inflation part in every year. Where the preset's CW forbids that, CW is freed."""
        p, d = found.values, years.data
        used = np.convolve(rows, np.ones(4 if p["CA2"] or p["CA3"] or {"CA2", "CA3"} & set(free) else 2), "full")
        used = (used[len(used) - len(rows) :] > 0) | (np.arange(len(rows)) == len(rows) - 1)
        if not (below := used & (equations.consols_real_part(p, d) <= 0)).any():
            return []
        cause = f'"long_yield" is below its inflation part in {spans(years.dates, below)} with CW = {p["CW"]:g}'
        if "CW" in self._given:
            raise InputError(f"{cause}. Lower CW, or leave it to be estimated.")
        found.warnings += [f"{cause}, so CW was estimated too."] * ("CW" not in free)
        p["CW"] = 0.5 / np.nanmax((equations.average(p, d, "CD") / d["C"])[used])
        return ["CW"] * ("CW" not in free)

    def start_warnings(self, found: Estimation, sample: Sample) -> list[str]:
        years, p, texts = Years.of(sample), found.values, []
        last = {SERIES[x]: years.data[x][-1] for x in "YCBRZ"}
        if years.ends_below_floor(p):
            last["long_yield"] = p["CMIN"]
            texts.append(
                f'In {years.dates[-1]} "long_yield" is {sample.history["long_yield"][years.dates[-1]]:.2%}, and the '
                f"model allows no less than {p['CMIN']:.2%} (CMIN). It starts just above that."
            )
        if lacking := [f'"{name}"' for name, value in last.items() if name in found.series and not value > 0]:
            texts.append(
                f"The model cannot start from the value of {listed(lacking)} in {years.dates[-1]}, which is missing or "
                "too low, and starts from the neutral level instead."
            )
        if wild := [key for key, shock in years.last_shocks(p).items() if abs(shock) > SHOCK_LIMITS[key]]:
            texts.append(f"In {years.dates[-1]} {listed(wild)} is beyond what a start may have, and is taken as 0.")
        if equations.consols_real_part(p, years.data | {"C": np.array([last["long_yield"]])})[-1] <= 0:
            texts.append(
                f'In {years.dates[-1]} "long_yield" is below its inflation part, which the model forbids. The start '
                "keeps the yield, and lowers the average of inflation (CM) until the real part equals CMIN. "
                "The model then expects the yield to rise steeply, and bonds to lose for years."
            )
        return texts

    def table(self, found: Estimation, sample: Sample) -> dict[str, Any]:
        p, preset = found.values, as_symbols(self._preset.parameters)._asdict()
        changed = {s: float(p[s]) for s in p if p[s] != preset[s] or s in (*self._given, *found.names)}
        if not p["QSB"]:
            changed.pop("QSC", None)
        start = Years.of(sample).conditions(p, self._extended, self._preset.wages)
        given = WilkieStart.by_field(self.keys.get("start", {}))
        start = given if given.get("stationary") or given.get("history") else start | given
        return {**self.keys, "preset": self._preset.basis, "parameters": changed, "start": start}

    def varied(self, table: Mapping[str, Any], values: Values) -> dict[str, Any]:
        p = table["parameters"]
        tied = {x: 1 - values[w] for w, x in _UNIT_GAIN.items() if w in values and abs(p[w] + p.get(x, 0) - 1) < 1e-9}
        return {**table, "parameters": {**p, **tied, **values}}

    def drawing(self, table: Mapping[str, Any], errors: Values, correlations: Array) -> dict[str, Any]:
        links = {
            a: {b: float(r) for b, r in zip(errors, row[:k], strict=False) if r}
            for k, (a, row) in enumerate(zip(errors, correlations, strict=True))
        }
        return {**table, "uncertainty": dict(errors), "uncertainty_correlations": links}

    def equations(self, found: Estimation, sample: Sample) -> dict[str, Equation]:
        years, p, solved = Years.of(sample), found.values, {}
        for name, part in self._parts.items():
            observed, errors = part.solve(p, years.data)
            if name not in found.kept and np.isfinite(errors := np.where(years.explained, errors, np.nan)).any():
                sd = equations.inflation_sd(p, years.data) if name == "inflation" else p[part.volatility]
                own = [s for s in part.symbols[:-1] if s in found.names and s not in ("QSB", "QSC", "WRHO")]
                solved[name] = Equation.of(years.dates, observed, errors, sd, own)
        return solved


def _log_densities(names: list[str], p: Values, d: Data, rows: Flags) -> Array:
    observed, errors = (values[rows] for values in PARTS[names[0]].solve(p, d))
    if names == ["consols"]:  # the yield is what is observed, so the change of variable counts
        return normal_log_density(errors, p["CSD"]) - observed
    sd = equations.inflation_sd(p, d)[rows]
    densities = normal_log_density(errors, sd)
    if "wages" in names:
        rest = equations.wages(p, d)[1][rows] - p["WSD"] * p["WRHO"] * errors / sd
        densities += normal_log_density(rest, p["WSD"] * np.sqrt(1 - p["WRHO"] ** 2))
    return densities


def _explosions(name: str, p: Values) -> list[tuple[Status, str]]:
    roots = list(growth(Symbols(**p)).values())
    root = {"consols": roots[0], "inflation": roots[1], "wages": roots[1]}.get(name)
    size = abs(p.get(_PERSISTENCE.get(name, ""), 0)) if root is None else float(root)
    cause = f'The estimates for "{name}" are explosive: a deviation grows by {size - 1:.1%} a year.'
    return [("explosive", cause)] if size > 1 + 1e-9 else []
