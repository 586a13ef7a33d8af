"""The TOML file of a fitted model: the model's own table, its estimates, and where they came from."""

import tomllib
from collections.abc import Collection
from pathlib import Path
from typing import Any, Literal

import tomli_w
from pydantic import Field, PrivateAttr, ValidationError

from alm.errors import InputError, listed, require_format
from alm.files.reference import WholeFile
from alm.files.saving import replacing
from alm.files.text import decoded
from alm.lazy import pandas as pd
from alm.parameters import Count, Number, Parameters, explained

FORMAT = 1
_ONLY_MOVES = {"property_yield": "property", "rents": "property"}


def keeps_preset(part: str, reason: str) -> str:
    return f'The part "{part}" keeps its preset values: {reason}.'


class FitRecord(Parameters):
    format: Literal[1] = Field(default=1, description="The version of this format.")
    kind: str = Field(description="The kind of model.")
    history: str = Field(description="What it was fitted to.")
    sha256: str | None = Field(default=None, description="The hash of that file.")
    first: str = Field(alias="from", description="The first date that was explained.")
    last: str = Field(alias="to", description="The last, at which the model starts.")
    status: str = Field(description="How the fit ended.")
    uncertainty: bool | Count = Field(default=False, description="Whether each path draws its own parameters.")
    notes: tuple[str, ...] = Field(default=(), description="How it was fitted.")
    warnings: tuple[str, ...] = Field(default=(), description="Whatever qualifies the fit.")
    cautions: tuple[str, ...] = Field(default=(), description="The gravest of those, with which a report opens.")
    options: dict[str, Any] = Field(default={}, description="The fitter's own keys.")
    kept: dict[str, str] = Field(default={}, description="The parts that keep preset values, with the reasons.")
    model: dict[str, Any] = Field(description="The model's table, as a study would state it.")
    estimates: dict[str, Number] = Field(default={}, description="Each estimated value.")
    standard_errors: dict[str, Number] = Field(default={}, description="The standard error of each.")
    held: dict[str, Number] = Field(default={}, description="Values in fitted equations that have no standard error.")
    correlations: dict[str, str] = Field(
        default={}, description="Each estimate's with those just before it, as numbers between spaces; others are 0."
    )

    @property
    def summary(self) -> str:
        kept = f" All but {listed(self.kept)} is fitted, whatever preset is named below." if self.kept else ""
        return f"Fitted to {self.history} for {self.first} to {self.last}, and started at {self.last}.{kept}"

    def warnings_for(self, assets: Collection[str] | None) -> list[str]:
        """Less those that a part keeps its preset values, if it moves only an asset that is not among these."""
        idle = [part for part in self.kept if assets is not None and _ONLY_MOVES.get(part) not in (None, *assets)]
        return [text for text in self.warnings if text not in (keeps_preset(part, self.kept[part]) for part in idle)]

    def table(self) -> dict[str, Any]:
        return self.model_dump(mode="json", exclude_none=True)

    def toml(self) -> str:
        head = '# A fitted model. To use it in a study, give a model kind = "saved" and file = this file.\n'
        return head + tomli_w.dumps({key: value for key, value in self.table().items() if value not in ([], {})})

    def save(self, path: str | Path) -> None:
        path = Path(path)
        with replacing(path.parent, [path.name]) as scratch:
            (scratch / path.name).write_text(self.toml(), encoding="utf-8")


class FittedModelFile(WholeFile):
    _contents: FitRecord = PrivateAttr()

    @property
    def contents(self) -> FitRecord:
        return self._contents

    def _load(self, content: bytes) -> list[str]:
        try:
            table = tomllib.loads(decoded(content)[0])
        except (tomllib.TOMLDecodeError, RecursionError) as error:
            raise InputError(f"this is not valid TOML ({error}). Name a file in which a fit was saved.") from None
        require_format(table.get("format", FORMAT), FORMAT)
        if not {"format", "kind", "model"} <= table.keys():
            raise InputError("this is not a saved model. Name a file that a run, or Fit.save, wrote.")
        try:
            self._contents = FitRecord.model_validate(table)
        except ValidationError as error:
            raise explained(error, "in the saved model") from None
        if self._contents.estimates.keys() != self._contents.standard_errors.keys():
            raise InputError("its estimates and standard errors do not match. Save the model again.")
        return [f'A model of kind "{self._contents.kind}". {self._contents.summary}']

    def understood(self) -> "pd.DataFrame":
        columns = {"value": self.contents.estimates, "se": self.contents.standard_errors}
        return pd.DataFrame(columns).rename_axis("parameter").reset_index()
