"""Models by `kind`, with the adjustments whose keys any model's table may hold."""

from collections.abc import Mapping
from difflib import get_close_matches
from typing import TYPE_CHECKING, Any

from pydantic import SerializationInfo, ValidationInfo

from alm.errors import InputError
from alm.markets.bond_funds import BondFunds
from alm.markets.expected import ExpectedReturns
from alm.markets.second_index import SecondIndex
from alm.model import Model
from alm.registry import Registry
from alm.wrapper import Adjustment

if TYPE_CHECKING:
    from alm.fitting.study import Fitted

ADJUSTMENTS = BondFunds, SecondIndex, ExpectedReturns  # from the inside out, so that bond funds can be given returns


class ModelRegistry(Registry[Model]):
    def _build(self, table: Any, info: ValidationInfo) -> Model:
        if not isinstance(table, Mapping):
            return super()._build(table, info)
        shared = [key for kind in ADJUSTMENTS for key in kind.study_keys()]
        for key in table.keys() - shared:
            if near := get_close_matches(str(key), shared, n=1, cutoff=0.8):
                raise InputError(f'the key "{key}" is not known. Did you mean "{near[0]}"?')
        rest = {key: value for key, value in table.items() if key not in shared}
        model = _fitted().from_table(rest, info) if {"kind", "fit"} <= rest.keys() else super()._build(rest, info)
        for kind in ADJUSTMENTS:
            if own := {key: table[key] for key in kind.study_keys() if key in table}:
                model = kind.model_validate({"model": model, **own}, context=info.context)
        return model

    def _table(self, thing: Model, info: SerializationInfo) -> dict[str, Any]:
        if as_table := getattr(thing, "as_table", None):  # a model that was fitted in the study
            return dict(as_table(mode=info.mode, exclude_none=info.exclude_none))
        if not isinstance(thing, Adjustment):
            return super()._table(thing, info)
        own = thing.model_dump(mode=info.mode, exclude_none=info.exclude_none, exclude={"model"})
        return self._table(thing.model, info) | own


def _fitted() -> "type[Fitted]":
    from alm.fitting.study import Fitted  # which needs the models

    return Fitted
