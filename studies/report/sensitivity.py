"""What each changed assumption does to the mix and its score."""

from typing import Any

from studies.report import formats
from studies.report.blocks import Block, Mix, Section, Table, Text
from studies.report.view import View
from studies.results import Results, estimate_of
from studies.settings import key_parts


def sensitivity_section(results: Results) -> Section:
    view, scored = View(results), "objective" in results.study
    show = view.score if scored else view.outcome
    name = "Objective" if results.rows("objective.value") else "Certainty equivalent" if scored else "Mean outcome"
    text = (
        "Each row changes one number, finds the strategy again, and scores it with the same random numbers, so a "
        "change is known far better than either value. The last column is the yearly fee, in basis points, lost "
        "by keeping the study's own strategy when the changed number is the truth."
    )
    notes = ["The certainty equivalent is the sure outcome that is as good as the strategy's uncertain one."] * (
        name == "Certainty equivalent"
    )
    if any(row["parameter"].startswith("objective.") for row in results.rows("sensitivity.value")):
        notes.append("A change to the objective changes the yardstick too, so a rise there is not a better outcome.")
    if len(results.rows("sensitivity.cost_bp")) < len(results.rows("sensitivity.value")):
        notes.append(
            "There is no cost (n/a) if the study's own strategy is stated or dynamic, breaks the changed limits, "
            "or has no objective."
        )
    rows: list[list[str | Mix]] = []
    for base in results.rows("sensitivity.base_value"):
        at = {key: base[key] for key in ("model", "strategy")}
        case, mix = f"{at['strategy']}, {at['model']}", view.mix(results.rows("sensitivity.base_weight", **at))
        rows.append([case, "as stated", "", mix, show(estimate_of(base)), "", ""])
        for row in results.rows("sensitivity.value", **at):
            labels = at | {key: row[key] for key in ("parameter", "at")}
            change, cost = (
                results.figure("sensitivity.change", **labels),
                results.get("sensitivity.cost_bp", **labels),
            )
            rows.append(
                [
                    case,
                    row["parameter"],
                    f"{_from(results, row['parameter'])}{row['at']:,.10g}".replace(" ", "\N{NO-BREAK SPACE}"),
                    view.mix(results.rows("sensitivity.weight", **labels)),
                    show(estimate_of(row)),
                    "+" * (change.value > 0) + show(change, True),
                    formats.basis_points(cost) if cost else "n/a",
                ]
            )
    header = ["Strategy, model", "Assumption", "Changed", "Mix today", name, "Change", "Cost of not adapting, bp"]
    table = Table(header, rows, text=range(4), grouped=True)
    blocks: list[Block] = [Text(text), table, Text(" ".join([*notes, "± is one standard error."]), quiet=True)]
    return Section("sensitivity", "What each assumption does", blocks, headline=table)


def _from(results: Results, key: str) -> str:
    """The words before a changed value, with the study's own if it gives one."""
    table, _, symbol = key.rpartition(".")  # results hold a parameter by its name, and its meaning ends in its symbol
    named = (name for name, meaning in results.provenance["meanings"].items() if meaning.endswith(f"({symbol})."))
    key = next((name for name in named if name.rpartition(".")[0] == table), key)
    stated: Any = results.study
    for part in key_parts(key):
        stated = {str(k): each for k, each in enumerate(stated, start=1)} if isinstance(stated, list) else stated
        stated = stated.get(part) if isinstance(stated, dict) else None
    return f"from {stated:,.10g} to " if isinstance(stated, int | float) else "to "
