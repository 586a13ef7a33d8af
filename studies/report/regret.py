"""The comparison of models: what they agree on, and what believing the wrong one costs."""

import math

from alm.errors import listed
from alm.estimates import Estimate
from studies.report import charts, formats
from studies.report.blocks import Block, Chart, Fold, Mix, Panels, Section, Table, Text
from studies.report.view import View, asset_name
from studies.results import Row, estimate_of

_NOTHING = 0.005
_ROBUST = ("robust-mix", "robust-rule")


def regret_section(view: View) -> Section:
    results, tables = (
        view.results,
        {"regret.": "With each model as it stands", "regret.aligned_": "With expected returns aligned"},
    )
    tables = {prefix: title for prefix, title in tables.items() if results.rows(f"{prefix}weight")}
    top = max((row["value"] for prefix in tables for row in results.rows(f"{prefix}cost_bp")), default=1)
    text = (
        "Each strategy, as optimised under each model (rows), is scored under every model (columns). The figure is "
        "the yearly fee, in basis points, that would bring the best strategy of its class, for that column's model, "
        "down to it. A strategy that is stated, not optimised, is set against the best constant mix."
    )
    table = _table(view, "regret.")
    blocks: list[Block] = [
        sentence for sentence in (agreement(view), wrong_model(view), _calibration(view)) if sentence
    ]
    blocks += [Text(text), Panels([_heat(view, prefix, title, top) for prefix, title in tables.items()]), table]
    if lost := results.rows("regret.observable_cost_bp"):
        costs = listed(
            f"{_points(row)} under {row['fitted_under']}" for row in lost if row["strategy"] == lost[0]["strategy"]
        )
        words = (
            "A dynamic strategy watches its own model's state, so under the others it runs as a table on what can be "
            f"observed. Even under its own model that form gives up something: for “{lost[0]['strategy']}”, {costs}."
        )
        blocks.append(Text(words, quiet=True))
    if "regret.aligned_" in tables:
        blocks.append(Fold(tables["regret.aligned_"], [_table(view, "regret.aligned_"), *_means(view)]))
    if pairs := results.rows("regret.rank_correlation"):
        rows = [
            [f"{row['model']} and {row['other_model']}", formats.decimal(estimate_of(row), 2, True)] for row in pairs
        ]
        words = "Spearman's correlation between the orders in which two models put the rows. At 1 they agree entirely."
        blocks.append(
            Fold("Whether the models rank the strategies alike", [Text(words), Table(["Models", "Correlation"], rows)])
        )
    return Section("regret", "What believing the wrong model costs", blocks, headline=table)


def agreement(view: View) -> Text | None:
    """From the best constant mix under each model or, failing that, from the first strategy that is optimised."""
    fitted = dict.fromkeys(row["strategy"] for row in view.results.rows("regret.weight") if "fitted_under" in row)
    name = min(fitted, key=lambda name: _kind(view, name) != "best-mix", default=None)
    if name is None:
        return None
    weights = {
        a: [row["value"] for row in view.results.rows("regret.weight", strategy=name, asset=a)] for a in view.assets
    }
    least = sorted(((min(each), asset) for asset, each in weights.items() if min(each) >= _NOTHING), reverse=True)
    shunned = [asset_name(asset) for asset, each in weights.items() if max(map(abs, each)) < _NOTHING]
    points = [
        f"at least {listed(f'{formats.percent(Estimate(w), 0)} {asset_name(asset)}' for w, asset in least)}"
    ] * bool(least)
    points += [f"no {listed(shunned, 'or')}"] * bool(shunned)
    common = (
        f"Under every model “{name}” holds {', and '.join(points)}."
        if points
        else f"There is no asset that “{name}” holds, or shuns, under every model."
    )
    asset = max(weights, key=lambda asset: max(weights[asset]) - min(weights[asset]))
    low, high = (formats.percent(Estimate(end(weights[asset])), 0) for end in (min, max))
    differ = f" They differ most over {asset_name(asset)}, from {low} to {high}." * (low != high)
    return Text(common + differ, "What the models agree on.")


def wrong_model(view: View) -> Text | None:
    results, points = view.results, []
    for name in view.strategies:
        worst = max(results.rows("regret.cost_bp", strategy=name), key=lambda row: row["value"], default=None)
        if worst and "fitted_under" in worst:
            points.append(
                f"“{name}” loses up to {_points(worst)} basis points a year, when it is made for "
                f"{worst['fitted_under']} and {worst['model']} is true."
            )
        elif worst and _kind(view, name) in _ROBUST and results.rows("regret.worst_cost_bp", strategy=name):
            points.append(f"“{name}”, which serves for all of them, loses at most {_points(worst)}.")
    return Text(" ".join(points), "If the model is wrong.") if points else None


def _calibration(view: View) -> Text | None:
    points, rises = [], False
    for name in view.strategies:
        rows = [view.results.rows(f"regret.{prefix}worst_cost_bp", strategy=name) for prefix in ("", "aligned_")]
        if all(rows) and "fitted_under" in rows[0][0]:
            before, after = (max(each, key=lambda row: row["value"]) for each in rows)
            points.append(f"from {_points(before)} to {_points(after)} basis points for “{name}”")
            rises |= after["value"] - before["value"] > 3 * math.hypot(before["se"], after["se"])
    if not points:
        return None
    return Text(
        f"Giving every model the same expected returns takes the worst loss {listed(points)}. What is left comes from "
        "their risks, their patterns over time and their yield curves."
        + " Where it rises, the models' own expected returns were offsetting those differences."
        * rises,
        "Calibration or structure.",
    )


def _entries(view: View, prefix: str) -> list[dict[str, str]]:
    rows = view.results.rows(f"{prefix}weight", asset=view.assets[0])
    return [{key: row[key] for key in ("strategy", "fitted_under") if key in row} for row in rows]


def _table(view: View, prefix: str) -> Table:
    results, rows = view.results, []
    for entry in _entries(view, prefix):
        costs = [results.get(f"{prefix}cost_bp", model=model, **entry) for model in view.models]
        costs.append(results.get(f"{prefix}worst_cost_bp", **entry))
        made_for = entry.get("fitted_under", "all" if _kind(view, entry["strategy"]) in _ROBUST else "stated")
        cells: list[str | Mix] = [entry["strategy"], made_for, view.mix(results.rows(f"{prefix}weight", **entry))]
        rows.append(
            cells + ["n/a" if cost is None else formats.basis_points(cost) if cost.value else "0" for cost in costs]
        )
    header = ["Strategy", "Made for", "Mix today", *(f"Under {model}" for model in view.models), "Worst"]
    return Table(header, rows, text=(0, 1, 2), grouped=True)


def _heat(view: View, prefix: str, title: str, top: float) -> Chart:
    entries = _entries(view, prefix)
    costs = [[view.results.get(f"{prefix}cost_bp", model=model, **entry) for model in view.models] for entry in entries]
    names = [charts.label(" for ".join(entry.values())) for entry in entries]
    values = [[None if cost is None else cost.value for cost in row] for row in costs]
    trace = charts.heat([charts.label(model) for model in view.models], names, values, (0, max(top, 1)), "#e8853d")
    trace |= {"hovertemplate": "%{y}, under %{x}: %{z:.1f}<extra></extra>", "textfont": {"size": 12}}
    across, up = (
        {"type": "category", "showgrid": False, "ticks": ""} | own
        for own in ({"side": "top"}, {"autorange": "reversed"})
    )
    return Chart(title, charts.figure([trace], across, up, height=50 + 30 * len(entries)))


def _means(view: View) -> list[Block]:
    rows = view.results.rows("regret.mean_return")
    to = view.results.study["analyses"]["regret"].get("align_to")
    text = (
        f"Each model's own {rows[0]['average']} mean {view.results.study['money']} return, over {view.horizon}. Year "
        f"by year, each was shifted to {f'that of {to}' if to else 'the average of them all'}. Inflation and yield "
        "curves were left alone."
    )
    table = [
        [model, *(formats.percent(estimate_of(row), 2) for row in rows if row["model"] == model)]
        for model in view.models
    ]
    return [Text(text), Table(["Model", *map(asset_name, view.assets)], table)]


def _kind(view: View, strategy: str) -> str:
    return str(view.results.study["strategies"][strategy]["kind"])


def _points(row: Row) -> str:
    return formats.basis_points(estimate_of(row), error=False) if row["value"] else "0"
