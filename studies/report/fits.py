"""The models that were fitted to history."""

from dataclasses import replace

from studies.file_names import model_files
from studies.report.blocks import Block, Bullets, Fold, Section, Table, Text, Verdicts
from studies.results import Results


def with_cautions(opening: Section, results: Results) -> Section:
    """The report's first section, headed by whatever should be known of a fit before any figure is read."""
    rows = results.rows("fit.caution")
    items = [
        ("caution", f"The fit of {model}", " ".join(row["text"] for row in rows if row["model"] == model))
        for model in dict.fromkeys(row["model"] for row in rows)
    ]
    shifted = [Text("These describe each fit before it is shifted to today's market.", quiet=True)]
    blocks: list[Block] = [Verdicts(items), *shifted * bool(results.study.get("market")), *opening.blocks]
    return replace(opening, blocks=blocks) if items else opening


def fits(results: Results) -> Section:
    records, summary = results.provenance["fits"], []
    files, blocks = model_files(results.provenance["newly_fitted"]), list[Block]()
    for model, record in records.items():
        status, kept = results.rows("fit.converged", model=model)[0]["status"], results.rows("fit.kept", model=model)
        parts = ", ".join(row["part"] for row in kept) or "none"
        summary.append([model, record["history"], f"{record['from']} to {record['to']}", status, parts])
        reasons = "".join(f' The part "{row["part"]}" keeps its preset values: {row["reason"]}.' for row in kept)
        saved = f" It is saved as {files[model]}." if model in files else " It was loaded from an earlier fit."
        blocks.append(Text(f"It starts from the conditions of {record['to']}.{reasons}{saved}", f"{model}."))
        rows = [
            [
                row["parameter"],
                f"{row['value']:.4g}".replace("-", "\N{MINUS SIGN}"),
                f"{row['se']:.2g}" if row["se"] else "none",
            ]
            for row in results.rows("fit.estimate", model=model) + results.rows("fit.held", model=model)
        ]
        detail: list[Block] = [Table(["Parameter", "Estimate", "Standard error"], rows)]
        blocks.append(Fold(f"The estimates of {model}", detail + [Bullets(record["notes"])] * bool(record["notes"])))
    table = Table(["Model", "History", "Dates", "Status", "Parts not fitted"], summary, text=range(5))
    lead = Text(
        "An estimate's standard error says how far another history of the same length could move it. The other "
        "figures in this report allow for that only where the model has uncertainty = true.",
        quiet=True,
    )
    return Section("fits", "Fits to history", [table, lead, *blocks], table)
