"""A study made ready to run: every check that can be made quickly, and the warnings that are known in advance."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain
from typing import TYPE_CHECKING

from alm.errors import InputError, listed, located
from alm.model import AssetFault
from alm.parallel import Workers, for_stages, in_order
from alm.scenarios import Scenarios, simulate
from liabilities import FUNDS
from liabilities.journey.terms import Journey
from liabilities.policy import Policy
from liabilities.projector import Accounts
from liabilities.savings import SavingsPlan
from strategies import Dynamic, Problem, Strategy, Utility
from strategies.comparison.panel import Panel
from strategies.comparison.robust import Robust
from strategies.dynamic.relaxed import relaxed
from strategies.rules import Rule
from studies.findings import merged_notes
from studies.fits import fits_in

if TYPE_CHECKING:
    from studies.study import Study

_FEW_PATHS = 1_000
_TOO_FEW = "With only {}, tail figures and the standard errors themselves are unreliable."
_CHUNK = 1_250  # half the usual, since a dynamic policy makes each path slow and the workers should finish together
_QUICK_CHUNK = 5_000
_FEWEST_CHUNKS, _MOST_PATH_YEARS = 8, 125_000
_MATERIAL_RUIN = 0.01


@dataclass(frozen=True)
class Plan:
    """A study made ready to run, which gives an analysis its problems and its scenarios."""

    study: "Study"
    workers: Workers = None
    policies: dict[tuple[str, str], Policy] = field(default_factory=dict)
    """By model and strategy, as the run fits them."""
    nested: bool = False
    """Whether it is a changed copy inside an analysis, whose errors already name the study."""

    route: str = ""

    @cached_property
    def parts(self) -> dict[str, "Plan"]:
        """What is run: a plan for each route, and under "" one for whatever depends on none."""
        if not self.study.routes:
            return {"": self}
        once = {kind: each for kind, each in self.study.analyses.items() if each.on_routes == "once"}
        rest = self.study.replace(strategies={}, analyses=once, routes={})
        return {
            name: Plan(each, self.workers, route=name) for name, each in (self.study.on_routes | {"": rest}).items()
        }

    @contextmanager
    def at(self, key: str) -> Iterator[None]:
        """A context whose errors name this key of the study."""
        route = f', on the route "{self.route}"' if self.route else ""
        with located(key if self.nested else f"{self.study.name}, {key}{route}"):
            try:
                yield
            except (OverflowError, ZeroDivisionError) as error:
                raise InputError(f"a number is too large or too small to work with ({error}). Check them.") from None

    def problem(self, model: str, lump_sum: bool = False, objective: bool = True) -> Problem:
        """A fresh problem, so that the paths it gathers are let go once the caller is done.

        With `lump_sum`, a study that has no fund invests 1.
        """
        study, recording = self.study, self.study.model(model).offers.recording
        fund = study.fund or (SavingsPlan(market_value=1) if lump_sum else None)
        if fund is None or study.years is None:
            raise InputError("this needs a [fund] and a [models.NAME] table. Add what is missing.")
        return Problem(
            fund,
            study.model(model),
            study.years,
            study.limits,
            study.objective if objective else None,
            study.money,
            study.seed,
            study.fitting_paths or max(len(recording.weights) if recording else study.paths, Problem.fitting_paths),
            self.workers,
            study.antithetic,
        )

    def panel(self) -> Panel:
        """Fresh problems under every model, with the policies that have been fitted so far."""
        known = [
            (None if isinstance(self.study.strategies[name], Robust) else model, self.study.strategies[name], policy)
            for (model, name), policy in self.policies.items()
        ]
        return Panel({model: self.problem(model) for model in self.study.models}, known)

    def scenarios(self, model: str, whole: bool = False, years: int | None = None) -> Scenarios:
        """The paths on which strategies are scored or, with `whole`, a file's others too."""
        study, generator = self.study, self.study.model(model)
        generated = generator.offers.recording is None
        paths, paired = study.paths if generated else None, study.antithetic and generated
        scenarios = simulate(generator, years or study.horizon, paths, study.seed, self.workers, antithetic=paired)
        if study.fits_anything and not (generated or whole):
            scenarios = replace(scenarios, paths=study.scoring_paths(model), part="held-out")
        return replace(scenarios, chunk_size=self._chunk_size(scenarios))

    def _chunk_size(self, scenarios: Scenarios) -> int:
        """Each chunk has a cost of its own, above all in merging its figures, so they are as large as can be shared."""
        fund, solved = self.study.fund, any(isinstance(each, Dynamic) for each in self.study.strategies.values())
        if fund is None or solved or FUNDS.is_a(fund, "life"):
            return _CHUNK
        if fund.has_quick_paths:
            return _QUICK_CHUNK
        most = min(_QUICK_CHUNK, scenarios.paths // _FEWEST_CHUNKS, _MOST_PATH_YEARS // scenarios.years)
        return max(most // _CHUNK, 1) * _CHUNK

    @cached_property
    def warnings(self) -> list[str]:
        """Refuses a study that cannot run."""
        study, notes = self.study, list[str]()
        if study.routes:
            return merged_notes({route: part.warnings for route, part in self.parts.items()})
        for name in study.models:
            with self.at(f"models.{name}"):
                model, names = study.model(name), study.assets.names if study.assets else ()
                if study.fund is None:
                    model.require_assets(names)
                else:
                    study.fund.require_assets(model, names)
                notes += (f'Model "{name}": {note}' for note in self._file_notes(name))
        models = list(study.models) if study.strategies else []
        notes += chain(*in_order(self._check_strategies, models, for_stages(self.workers)))
        for kind, analysis in study.analyses.items():
            with self.at(f"analyses.{kind}"):
                analysis.check(self)
        return list(dict.fromkeys([*notes, *self._input_notes(), *self._model_notes()]))

    def _check_strategies(self, model: str) -> list[str]:
        problem = self.problem(model)
        with self.at(f'fund, under the model "{model}"'):
            _ = problem.setting
        if problem.objective is not None:
            with self.at("objective"):
                problem.check_objective()
                ruin = min(float((books.balance[-1] <= 0).mean()) for books in problem.pilot)
                if problem.assumes_floor and ruin > _MATERIAL_RUIN:
                    raise InputError(
                        f'under the model "{model}" even the safest simple mix runs out of money on {ruin:.0%} of '
                        "paths, and plain power utility counts that as infinitely bad. Add a floor, such as floor = "
                        "0.2."
                    )
        for name, strategy in self.study.strategies.items():
            with self.at(f"strategies.{name}"):
                strategy.check(problem)
                if isinstance(strategy, Robust):
                    strategy.check_models(list(self.study.models))
        return [
            *problem.notes(),
            *problem.ledger.notes(problem.limits),
            *_unit_notes(problem),
            *self._search_notes(problem),
            *_idle_notes(problem, self.study.strategies.values()),
        ]

    def _search_notes(self, problem: Problem) -> Iterator[str]:
        if not (problem.setting.nonlinearity and any(each.is_optimised for each in self.study.strategies.values())):
            return
        if isinstance(problem.objective, Utility) and isinstance(why := relaxed(problem), str):
            yield (
                "What is tuned is the best that a search found. There is no bound on what another strategy could add, "
                f"because {why}."
            )
        paying = getattr(problem.fund, "contributions", None)
        if paying and paying.recovery and problem.measure != "total-funding":
            yield (
                "The objective counts the recovery plan's contributions as free, so a tuned strategy may take risk at "
                'the sponsor\'s expense. Weigh the contributions at risk, or set of = "total-funding".'
            )

    def _file_notes(self, model: str) -> Iterator[str]:
        study, whole = self.study, self.scenarios(model, whole=True, years=self.study.years or 1)
        if (recording := whole.model.offers.recording) is None:
            return
        scoring, fitting = (len(recording.rows(part)) for part in ("held-out", "fitting"))
        least = 4 if recording.paired else 2
        if study.fits_anything and min(scoring, fitting) < least:
            raise InputError(
                f"the file's paths leave {fitting} to fit strategies and {scoring} to score them, and each takes at "
                f'least {least}. Give more paths, or change "held_out".'
            )
        if study.fits_anything and recording.held_out:
            yield f"Of its {whole.paths:,} paths, {fitting:,} fit strategies and the other {scoring:,} score them."
        elif study.fits_anything:
            yield "No paths are held out, so whatever is optimised is flattered by being scored where it was fitted."
        shares = self.scenarios(model, years=whole.years).sampling.probabilities
        if (effective := 1 / (shares @ shares)) < _FEW_PATHS - 1:
            worth = f", worth {effective:,.0f} of equal weight" * bool(effective < 0.99 * len(shares))
            yield _TOO_FEW.format(f"{len(shares):,} paths{worth}")

    def _input_notes(self) -> Iterator[str]:
        study = self.study
        if study.fund is not None:
            yield from study.fund.notes()
        if not study.models:
            return
        if study.objective is not None and study.strategies:
            yield from study.objective.notes(min(map(study.scoring_paths, study.models)))
        if study.paths < _FEW_PATHS and not all(model.offers.recording for model in study.models.values()):
            yield _TOO_FEW.format(f"{study.paths} paths")
        offered = dict.fromkeys(name for model in study.models.values() for name in model.offers.assets)
        left_out = [name for name in offered if name not in study.common_assets()]
        if study.assets is None and study.years and left_out:
            yield f"Not every model offers {listed(left_out)}, so no strategy holds {'them' if left_out[1:] else 'it'}."
        if study.market is not None and not study.market.has_real_rates:
            yield (
                "The market has no real_curve or inflation_curve, so each model keeps its own inflation, and "
                "inflation-linked amounts open at different values under different models."
            )

    def _model_notes(self) -> Iterator[str]:
        study = self.study
        dated: dict[int, list[str]] = {}
        for name, decade in study.dated_models().items():
            dated.setdefault(decade, []).append(f'"{name}"')
        for decade, names in dated.items():
            start = "Shifting to today's curves does not update" if study.market else "Nothing updates"
            what = "risk premiums or volatilities" if study.market else "yields, risk premiums or volatilities"
            yield (
                f"The published parameters of the model{'s' * (len(names) > 1)} {listed(names)} date from the "
                f"{decade}s. {start} those {what}."
            )
        for name, fit in fits_in(study.models).items():
            for warning in fit.warnings_for(study.assets.names if study.assets else None):
                yield f'Model "{name}": {warning}'
        for name, model in study.models.items():
            for fault in study.model(name).faults():
                if not isinstance(fault, AssetFault) or study.assets is None or fault.asset in study.assets.names:
                    yield f'Model "{name}": {fault}'
            if (horizon := model.offers.horizon) and (study.years or 0) > horizon:
                yield f'Model "{name}": It is sensible for about {horizon} years, and this study has {study.years}.'


def _idle_notes(problem: Problem, strategies: Iterable[Strategy]) -> Iterator[str]:
    if not isinstance(fund := problem.fund, Journey):
        return
    for key, year in fund.dates().items():
        if year > problem.years:
            yield f"{key} is {year}, which is past the horizon of {problem.years} years, so it never comes."
    if fund.overlay and all(isinstance(each, Rule) and each.hedge is None for each in strategies):
        yield 'The fund has an overlay, but no strategy has a "hedge", so the overlay is never used.'


def _unit_notes(problem: Problem) -> Iterator[str]:
    if problem.ledger.has_liabilities:
        level = float(Accounts(problem.setting, range(1), problem.model.central_states(0)[0]).situation.funding[0])
        if not 0.1 <= level <= 10 and not FUNDS.is_a(problem.fund, "life"):  # whose reserves may be near zero
            size = "over 1,000%" if level > 1 else "under 10%"
            yield f"The opening funding level is {size}. Check that assets and cash flows are in the same units."
