"""The study file: a question, as data. Each table is the keywords of the class that its `kind` names."""

from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, PlainSerializer, PlainValidator, PrivateAttr, ValidationError, model_validator

from alm.errors import InputError, listed, located, require_format
from alm.files.dates import Date
from alm.files.reference import FileReference, Reading, as_table
from alm.markets.market import Market
from alm.model import Model
from alm.models import MODELS
from alm.parameters import Count, Parameters, explained
from liabilities import FUNDS, AssetLimits, Fund, Group, Limits
from liabilities.fund import Money
from strategies import OBJECTIVES, STRATEGIES, Objective, Strategy, Utility
from studies.analyses import Analyses
from studies.other_kinds import with_other_kinds
from studies.rerun import require_same_inputs, stored_study
from studies.results import Results
from studies.routes import Route, on_routes
from studies.settings import apply_settings, changed_at, key_parts
from studies.syntax import check_extent, read_study

FORMAT = 1
_MOST = {"models": 50, "assets": 100, "groups": 100, "strategies": 200, "routes": 50}


def _check_count(what: str, count: int) -> None:
    if count > _MOST[what]:
        raise InputError(f"a study may have up to {_MOST[what]} {what}, and this has {count:,}. Use fewer.")


def _limits(table: Any) -> Limits:
    if isinstance(table, Limits):
        if table.groups:
            raise InputError('give the groups of a study as its own "groups".')
        return table
    if not isinstance(table, Mapping) or not table:
        raise InputError("this takes a line for each asset that may be held, such as equity = { max = 0.6 }.")
    assets = {}
    for name, limits in table.items():
        try:
            assets[name] = AssetLimits.model_validate(limits)
        except ValidationError as error:
            raise explained(error, f"for {name}") from None
    return Limits.model_validate({"assets": assets})


Assets = Annotated[
    Limits, PlainValidator(_limits), PlainSerializer(lambda limits, info: as_table(limits, info)["assets"])
]


class Study(Parameters):
    """`Study.load("study.toml")` reads one, and its data files. `studies.run` answers it."""

    format: Literal[1] = Field(default=1, description="The version of the study format.")
    title: str = Field(default="Untitled study", description="The report's heading.")
    years: Count | None = Field(
        default=None,
        ge=1,
        le=200,
        description="The horizon. Needed with a model, unless that is only fitted or reviewed.",
    )
    paths: Count = Field(
        default=10_000, ge=2, le=10**8, description="Generated scenarios on which the strategies are scored."
    )
    fitting_paths: Count | None = Field(
        default=None,
        ge=100,
        le=10**7,
        description="Those on which mixes are optimised. By default paths, or 20,000 if more.",
    )
    seed: Count = Field(default=1, ge=0, description="Another seed gives other scenarios.")
    antithetic: bool = Field(
        default=False, description="Whether paths come in mirrored pairs, which often makes means more accurate."
    )
    valuation_date: Date | None = Field(default=None, description="The date of year 0, for inputs that hold dates.")
    money: Money = Field(default="nominal", description="The unit of reported amounts and of the objective.")
    market: Market | None = Field(default=None, description="Today's curves, from which every model then starts.")
    models: dict[str, Annotated[Model, MODELS]] = Field(default={}, description="The scenario generators, by name.")
    assets: Assets | None = Field(
        default=None, description="What may be held. By default, all that every model offers."
    )
    groups: dict[str, Group] = Field(default={}, description="Limits on the total weight of several assets.")
    fund: Annotated[Fund, FUNDS] | None = Field(default=None, description="The fund and what it owes.")
    objective: Annotated[Objective, OBJECTIVES] | None = Field(default=None, description="What is to be maximised.")
    strategies: dict[str, Annotated[Strategy, STRATEGIES]] = Field(
        default={}, description="Each runs under each model."
    )
    routes: dict[str, Route] = Field(default={}, description="Other terms for a pension fund, to be compared.")
    analyses: Analyses = Field(default={}, description="Further questions, by kind.")

    _source: Reading | None = PrivateAttr(None)
    _earlier: Results | None = PrivateAttr(None)

    @classmethod
    def load(cls, path: str | Path, settings: Mapping[str, Any] | None = None) -> Self:
        """A study file or, to run it again, the study in a `results.json`, whose data files must be unchanged.

        `settings` replaces values by dotted key, such as `{"objective.risk_aversion": 3}`.
        """
        path, settings, earlier = Path(path), settings or {}, None
        if path.suffix.lower() == ".json":
            (earlier, table), source = (
                stored_study(path, settings),
                Reading(path, "", ["The study is the one that these results hold."]),
            )
        else:
            table, source = read_study(path)
        with located(str(path)):
            check_extent(table)
            check_extent(table := apply_settings(table, settings))
        context = {"folder": earlier.folder if earlier else path.parent, "valuation_date": table.get("valuation_date")}
        try:
            study = cls.model_validate(table, context=context)
        except ValidationError as error:
            raise with_other_kinds(explained(error, str(path)), table.get("models")) from None
        study._source, study._earlier = source, earlier
        if earlier is not None:
            with located(str(path)):
                require_same_inputs(earlier, study, settings)
        return study

    @model_validator(mode="before")
    @classmethod
    def _check_outline(cls, data: Any) -> Any:
        if isinstance(data, Mapping):
            require_format(data.get("format", FORMAT), FORMAT)
            for what in _MOST:
                if isinstance(data.get(what), Mapping):
                    _check_count(what, len(data[what]))
        return data

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.models and (self.strategies or any(analysis.needs_years for analysis in self.analyses.values())):
            _ = self.horizon
        if self.strategies and not (self.models and self.fund):
            raise InputError(f"strategies need {'a [fund]' if self.models else 'a [models.NAME]'} table. Add one.")
        if self.antithetic and (self.paths % 2 or self.paths < 4):
            raise InputError(
                f"antithetic paths come in pairs, and paths is {self.paths:,}. Give an even number from 4."
            )
        if self.antithetic and all(model.offers.recording for model in self.models.values()):
            raise InputError('"antithetic" does nothing without a model that generates its paths. Remove it.')
        if bare := [name for name, model in self.models.items() if not model.offers.assets and self.strategies]:
            raise InputError(
                f'the model "{bare[0]}" has no asset for a strategy to hold. Give it one, or leave it out.'
            )
        if self.strategies and not self.common_assets() and self.assets is None:
            raise InputError("the models have no asset in common. Compare them in separate studies.")
        if self.models and self.years and self.assets is None:
            _check_count("assets", len(self.common_assets()))
        if self.groups:
            if not (self.models or self.assets):
                raise InputError("groups need an [assets] or a [models.NAME] table. Add one, or remove them.")
            _ = self.limits
        _ = self.on_routes
        return self

    @cached_property
    def on_routes(self) -> dict[str, "Study"]:
        """The study as it is on each of its routes."""
        return on_routes(self) if self.routes else {}

    def replace(self, **changes: Any) -> Self:
        study = super().replace(**changes)
        study._source, study._earlier = self._source, self._earlier
        return study

    def with_value(self, key: str, value: Any) -> Self:
        """A copy with one value changed, by its dotted key."""
        parts = key_parts(key)
        if parts[0] == "assets":
            return self.replace(assets=changed_at(self.limits.assets, parts[1:], value))
        study: Self = changed_at(self, parts, value)
        return study

    @property
    def name(self) -> str:
        """What to call it in a message."""
        return "the study" if self._source is None else str(self._source.path)

    @property
    def horizon(self) -> int:
        if self.years is None:
            raise InputError('the horizon is not given. Add "years" at the top of the file, before any [table].')
        return self.years

    @property
    def source(self) -> Reading | None:
        return self._source

    def files(self) -> Iterator[tuple[str, FileReference]]:
        """Each data file, with the key that refers to it."""
        return ((key, part) for key, part in self.parts() if isinstance(part, FileReference))

    @property
    def earlier(self) -> Results | None:
        """The results from which it was loaded, if it is being run again."""
        return self._earlier

    @property
    def folder(self) -> Path:
        """The one that its paths start from."""
        if self._earlier is not None:
            return self._earlier.folder
        return (self._source.path.parent if self._source else Path()).resolve()

    def inputs(self) -> list[Path]:
        """Every file that it was read from."""
        readings = [file.reading for _, file in self.files()] + ([self._source] if self._source else [])
        return [reading.path.resolve() for reading in readings]

    def common_assets(self) -> list[str]:
        first, *others = (model.offers.assets for model in self.models.values())
        return [name for name in first if all(name in assets for assets in others)]

    @cached_property
    def limits(self) -> Limits:
        return self.limits_on(() if self.assets else self.common_assets())

    def limits_on(self, offered: Iterable[str]) -> Limits:
        """The study's limits, which by default allow any mix of what is offered."""
        wanted = [name for each in self.strategies.values() for name in each.named_assets()]
        wanted += [name for route in self.routes.values() if route.overlay for name in route.overlay.collateral]
        assets = self.assets or Limits.long_only(self.fund.usual_assets(offered, wanted) if self.fund else offered)
        try:
            return Limits.model_validate({"assets": assets.assets, "groups": self.groups})
        except ValidationError as error:
            raise explained(error, "in [groups]") from None

    def model(self, name: str) -> Model:
        """A model as the study runs it: started from the market, if there is one, and with the fund's own risks."""
        if name not in self.models:
            known = listed((f'"{known}"' for known in self.models), "or")
            raise InputError(f'there is no model "{name}". The study has {known}.')
        model = self.models[name] if self.market is None else self.market.shift(self.models[name])
        return model if self.fund is None else self.fund.beside(model)

    @property
    def fits_anything(self) -> bool:
        """Whether anything is optimised, so that a file has to keep some of its paths back for scoring."""
        if self.routes:
            return any(each.fits_anything for each in self.on_routes.values())
        optimised = any(strategy.is_optimised for strategy in self.strategies.values())
        benchmarked = bool(self.strategies) and isinstance(self.objective, Utility)
        return optimised or benchmarked or any(analysis.optimises for analysis in self.analyses.values())

    def scoring_paths(self, model: str) -> int:
        recording = self.models[model].offers.recording
        return len(recording.rows("held-out" if self.fits_anything else "all")) if recording else self.paths

    def dated_models(self) -> dict[str, int]:
        """The models whose parameters come from the last century, each with its decade."""
        years = {name: model.offers.data_until for name, model in self.models.items()}
        return {name: year // 10 * 10 for name, year in years.items() if year and year < 2000}

    def table(self) -> dict[str, Any]:
        """The study with every default filled in, in a form that can be run again."""
        filled = (
            self.replace(assets=Limits(self.limits.assets))
            if self.models and (self.assets or self.common_assets())
            else self
        )
        return filled.model_dump(mode="json", exclude_none=True)
