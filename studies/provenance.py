"""Where a set of results came from: the software, the inputs, and the words that describe its parts."""

import hashlib
import platform
from importlib.metadata import version
from typing import TYPE_CHECKING, Any

from alm.lazy import pandas as pd
from alm.parameters import Parameters
from liabilities.limits import percent
from strategies import Strategy
from strategies.objectives import Statistic
from studies.fits import fits_in

if TYPE_CHECKING:
    from studies.study import Study

_PACKAGES = ("alm-framework", "numpy", "scipy", "numba", "pandas", "cvxpy", "highspy", "statsmodels", "arch")


def versions() -> dict[str, str]:
    return {"python": platform.python_version()} | {name: version(name) for name in _PACKAGES}


def provenance(study: "Study") -> dict[str, Any]:
    files = [
        {"key": key, "file": file.file, "sha256": file.reading.sha256, "decisions": file.reading.decisions}
        for key, file in study.files()
    ]
    if study.earlier is not None:
        files[:0] = filter(None, [study.earlier.study_file])
    elif (source := study.source) is not None:
        files.insert(0, {"key": "", "file": source.path.name, "sha256": source.sha256, "decisions": source.decisions})
    return {
        "versions": versions(),
        "seed": study.seed,
        "files": files,
        "withheld": withheld(study),
        "descriptions": _descriptions(study),
        "fits": {name: fit.table() for name, fit in fits_in(study.models).items()},
        "newly_fitted": list(fits_in(study.models, saved=False)),
        "meanings": _meanings(study),
    }


def withheld(study: "Study") -> dict[str, str]:
    """By key, a hash of the rows that are written in the study and kept out of its results, as individuals are."""
    return {
        key: hashlib.sha256(
            pd.DataFrame(dict(part)["rows"], dtype=object).to_csv(lineterminator="\n").encode()
        ).hexdigest()
        for key, part in study.parts()
        if not isinstance(dict(part).get("rows", ""), str) and isinstance(part.model_dump()["rows"], str)
    }


def _descriptions(study: "Study") -> dict[str, Any]:
    """Kept with the results, so that their report can be made again without the classes that produced them."""
    return {
        "models": {name: " ".join(study.model(name).description()) for name in study.models},
        "paths": {name: study.scoring_paths(name) for name in study.models},
        "in_sample": [
            name
            for name, model in study.models.items()
            if study.fits_anything and (recording := model.offers.recording) and not recording.held_out
        ],
        "routes": {name: _descriptions(each) for name, each in study.on_routes.items()},
        "analyses": list(study.analyses),
        "decades": study.dated_models(),
        "strategies": {
            name: described(strategy) + ", before tuning" * bool(getattr(strategy, "tune", None))
            for name, strategy in study.strategies.items()
        },
        "outcome": "funding level" if study.fund and study.fund.has_liabilities else "fund",
        "measure": (study.objective and study.objective.of) or "",
        "is_probability": isinstance(study.objective, Statistic) and study.objective.is_probability,
        "objective": study.objective.description() if study.objective else "",
    }


def described(strategy: Strategy) -> str:
    rule = getattr(strategy, "rule", strategy)
    hedge, later = (getattr(rule, key, None) for key in ("hedge", "end_hedge"))
    words = (
        strategy.description() + f", hedging {hedge}" * bool(hedge) + f" at first and {later} in the end" * bool(later)
    )
    steps = (step for step in getattr(rule, "steps", ()) if step.hedge)
    return words + "".join(f", and {step.hedge} from {percent(step.funding_level)} funded" for step in steps)


def _meanings(study: Parameters) -> dict[str, str]:
    """What each dotted key of the study stands for."""
    return {
        f"{key}.{field.alias or name}".lstrip(".").replace("assets.assets.", "assets."): field.description
        for key, part in study.parts()
        for name, field in type(part).model_fields.items()
        if field.description
    }
