"""What each measure means, and the labels that it may carry. `measures.toml` holds the list."""

import re
import tomllib
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from itertools import product

_ENDS = {"_low": "lower", "_high": "upper"}


@dataclass(frozen=True)
class Measure:
    labels: tuple[str, ...]
    meaning: str


@dataclass(frozen=True)
class Family:
    title: str
    about: str
    labels: tuple[str, ...]
    """Those that any of its measures may carry."""
    measures: dict[str, Measure]
    """By a pattern, in which "assets.{mean,sd}" stands for two names."""


@cache
def families() -> list[Family]:
    found = []
    for title, table in tomllib.loads((files("studies") / "measures.toml").read_text(encoding="utf-8")).items():
        about, labels = table.pop("about"), tuple(table.pop("labels").split())
        measures = {pattern: Measure(tuple(own.split()), meaning) for pattern, (own, meaning) in table.items()}
        found.append(Family(title, about, labels, measures))
    return found


def described(name: str) -> Measure | None:
    """None for a measure that is not the project's own."""
    for suffix, end in _ENDS.items():
        if name.endswith(suffix) and (whole := described(stem := name.removesuffix(suffix))):
            return Measure(whole.labels, f"The {end} end of a 95% interval for {stem}")
    return _by_name().get(name)


@cache
def _by_name() -> dict[str, Measure]:
    return {
        "".join(parts): Measure((*family.labels, *measure.labels), measure.meaning)
        for family in families()
        for pattern, measure in family.measures.items()
        for parts in product(*(piece.split(",") for piece in re.split(r"[{}]", pattern)))
    }
