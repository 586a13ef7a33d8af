"""Every assumption: the study with its defaults filled in, how its files were read, and what ran it."""

from collections.abc import Iterator
from typing import Any

from studies.report.blocks import Block, Bullets, Fold, Section, Table, Text
from studies.results import Results

_BLOCKS = "fund.blocks."
_FOLDED = {"fund.": "The fund", "strategies.": "The strategies", "routes.": "The routes", "analyses.": "The analyses"}
_CONVENTIONS = [
    "Time moves a year at a time. Rates are annual effective unless they are called a force.",
    "Assets and funding levels are taken before that date's flows, and weights after rebalancing.",
    "A mid-year payment is valued at its true date, and paid half at the start of the year and half at its end.",
    "A fund that cannot meet a payment has run out. Its assets then count as zero. What it fails to pay becomes a "
    "debt, which grows at each year's highest return within the limits, and which the surplus and the objective count.",
    "Any dealing costs are charged on the first purchase, on each trade, and on selling up at the horizon.",
    "Returns are after any fees. There is no tax on them.",
    "Once a fund is wound up it has no assets or liabilities, and its funding level stays as it was just before.",
]
_ASSET_KEYS = {
    "min": "Lowest weight",
    "max": "Highest weight",
    "dealing_cost": "Dealing cost",
    "fee": "Yearly fee",
    "lock_up": "Years of lock-up",
    "run_off": "Yearly run-off",
    "haircut": "Haircut",
    "role": "Role",
    "duration": "Duration",
}


def settings_of(results: Results) -> list[tuple[str, Any, str]]:
    """Each value in the study, with its dotted key and its meaning."""
    meanings = results.provenance["meanings"]
    return [
        (key, value, meanings.get(key) or meanings.get(key.rpartition(".")[0], ""))
        for key, value in _flattened(results.study)
    ]


def subject_of(solve: dict[str, str]) -> str:
    return solve["of"] + (f' on the route "{solve["route"]}"' if "route" in solve else "")


def assumptions(results: Results) -> Section:
    descriptions, settings = results.provenance["descriptions"], settings_of(results)

    def table(rows: list[tuple[str, Any, str]], prefix: str = "") -> Table:
        cells = [[key.removeprefix(prefix), _written(value), meaning] for key, value, meaning in rows]
        return Table(["Key", "Value", "Meaning"], cells, text=(0, 1, 2))

    rest = [row for row in settings if not row[0].startswith(("models.", "assets.", _BLOCKS, *_FOLDED))]
    blocks: list[Block] = [table(rest)]
    for prefix, title in _FOLDED.items():
        rows = [row for row in settings if row[0].startswith(prefix) and not row[0].startswith(_BLOCKS)]
        blocks += [Fold(title, [table(rows, prefix)])] * bool(rows)
    for number, block in enumerate(results.study.get("fund", {}).get("blocks", ()), start=1):
        own = table([row for row in settings if row[0].startswith(f"{_BLOCKS}{number}.")], f"{_BLOCKS}{number}.")
        blocks.append(Fold(f"Block {number}: {block.get('name', block['kind'])}", [own]))
    if assets := results.study.get("assets"):
        columns = {
            key: title
            for key, title in _ASSET_KEYS.items()
            if key in ("min", "max", "dealing_cost") or any(each.get(key) for each in assets.values())
        }
        limits = [[name, *(_limit(key, each.get(key)) for key in columns)] for name, each in assets.items()]
        blocks.append(Table(["Asset", *columns.values()], limits))
    for name, words in descriptions["models"].items():
        own = table([row for row in settings if row[0].startswith(f"models.{name}.")], f"models.{name}.")
        blocks += [Text(words, f"{name}."), Fold(f"The parameters of {name}", [own])]
    if descriptions["models"]:
        blocks.append(Fold("Conventions", [Bullets(_CONVENTIONS)]))
    for file in results.provenance["files"]:
        title = f"How {file['file']} was read for {file['key']}" if file["key"] else f"The study file, {file['file']}"
        blocks.append(Fold(title, [Bullets([*file["decisions"], f"SHA-256 {file['sha256']}"])]))
    if results.solves:
        solves = [[solve["model"], subject_of(solve), solve["status"], solve["detail"]] for solve in results.solves]
        ended = Table(["Model", "Search for", "Status", "Detail"], solves, text=range(4), grouped=True)
        blocks.append(Fold("How each optimisation ended", [ended]))
    return Section("assumptions", "Assumptions", [*blocks, computed_with(results)])


def computed_with(results: Results) -> Text:
    versions = ", ".join(f"{name} {version}" for name, version in results.provenance["versions"].items())
    return Text(f"Computed with {versions}.", quiet=True)


def _flattened(table: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{key}.")
        elif isinstance(value, list) and value and isinstance(value[0], dict):
            yield from _flattened({str(k): part for k, part in enumerate(value, start=1)}, f"{prefix}{key}.")
        elif isinstance(value, list):
            yield from [(prefix + key, "; ".join(map(_written, value)))] if value else []
        else:
            yield prefix + key, value


def _limit(key: str, value: float | str | None) -> str:
    if value is None or key in ("lock_up", "role", "duration"):
        return _written(value or "")
    return "no limit" if isinstance(value, str) else f"{100 * value:g}%"


def _written(value: Any) -> str:
    if isinstance(value, list):
        return ", ".join(map(_written, value))
    if isinstance(value, bool):
        return str(value).lower()  # as a study file spells it
    return f"{value:,.14g}" if isinstance(value, float) else str(value)
