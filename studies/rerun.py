"""Running a study again from its `results.json`, and saying what is no longer the same."""

import hashlib
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from alm.errors import InputError, listed, located
from alm.files.reference import read_bytes
from studies.earlier import ResultsFile, figure_key
from studies.provenance import withheld
from studies.results import Results
from studies.syntax import check_extent, read_study

if TYPE_CHECKING:
    from studies.study import Study

Place = tuple[str | int, ...]


def stored_study(path: Path, settings: Mapping[str, Any]) -> tuple[Results, dict[str, Any]]:
    """The earlier results and their study's table."""
    try:
        earlier = ResultsFile(str(path)).results.found_at(path)
    except InputError as error:
        raise InputError(str(error).removeprefix("ResultsFile: ")) from None
    with located(str(path)):
        check_extent(earlier.study)
        return earlier, _restored(earlier.study, (), earlier, settings)


def _restored(value: Any, place: Place, earlier: Results, settings: Mapping[str, Any]) -> Any:
    """Rows that were kept out of the results as personal data are fetched from the study file."""
    if isinstance(value, list):
        return [_restored(inner, (*place, k), earlier, settings) for k, inner in enumerate(value)]
    if not isinstance(value, dict):
        return value
    key = ".".join(part if isinstance(part, str) else str(part + 1) for part in place)
    if isinstance(value.get("rows"), str) and not _is_set(key, settings):
        try:
            return value | {"rows": _typed_rows(place, earlier)}
        except InputError as error:
            raise InputError(
                f"results do not hold the rows of {key}, which may be personal data, and they cannot be fetched from "
                f"the study file: {error} Put that back, or give them with --set {key}.rows=[...]."
            ) from None
    return {name: _restored(inner, (*place, name), earlier, settings) for name, inner in value.items()}


def _typed_rows(place: Place, earlier: Results) -> Any:
    if (source := earlier.study_file) is None:
        raise InputError("the study had none.")
    table: Any
    table, reading = read_study(earlier.folder / source["file"])
    try:
        for part in place:
            table = table[part]
        return table if isinstance(table, list) else table["rows"]
    except (LookupError, TypeError):
        raise InputError(f"{reading.path} does not have them.") from None


def _is_set(key: str, settings: Mapping[str, Any]) -> bool:
    return any(f"{key}.rows.".startswith(f"{given}.") for given in settings)


def require_same_inputs(earlier: Results, study: "Study", settings: Mapping[str, Any]) -> None:
    """Files and rows that `settings` put in place of the earlier ones are meant to differ."""
    files = {(file["key"], file["file"]): file["sha256"] for file in earlier.provenance["files"]}
    changed = [
        f"{file.file} ({key})"
        for key, file in study.files()
        if files.get((key, file.file), file.reading.sha256) != file.reading.sha256
    ]
    changed += [
        f"the list of rows in {key}"
        for key, digest in earlier.provenance.get("withheld", {}).items()
        if withheld(study).get(key) != digest and not _is_set(key, settings)
    ]
    if changed:
        raise InputError(
            f"{listed(changed)} {'have' if changed[1:] else 'has'} changed since these results were made. Put back "
            "what they were made from, or run the study file to use the inputs as they are now."
        )


def differences(earlier: Results, again: Results) -> Iterator[str]:
    """The warnings for a study that was run again."""
    if source := earlier.study_file:
        with suppress(InputError):
            if hashlib.sha256(read_bytes(earlier.folder / source["file"])).hexdigest() != source["sha256"]:
                yield f"{source['file']} has changed since the earlier run. This is the study as it was then."
    old, new = ({figure_key(row): (row["value"], row["se"]) for row in each.figures} for each in (earlier, again))
    if moved := [key for key in old if old[key] != new.get(key)]:
        yield (
            f"{len(moved):,} of the {len(old):,} earlier figures are not the same in this run: "
            f"{_cause(earlier, again)}. Add [analyses.changes] to see how far each moved."
        )


def _cause(earlier: Results, again: Results) -> str:
    before, after = earlier.provenance["versions"], again.provenance["versions"]
    causes = [f"{name} was {before[name]} and is {now}" for name, now in after.items() if before.get(name, now) != now]
    if again.study != earlier.study or again.provenance["withheld"] != earlier.provenance.get("withheld", {}):
        causes.insert(0, "the study has other values")
    return listed(causes or ["the inputs and versions are the same, but another kind of processor may round otherwise"])
