"""The dynamic strategy: what it holds, and how little any other could add."""

from alm.errors import listed
from studies.report import charts, formats
from studies.report.answer import predictable
from studies.report.blocks import Block, Chart, Panels, Section, Table, Text
from studies.report.view import View, asset_name

_EVER_HELD = 0.005


def policy(view: View) -> Section:
    label = "funding_level" if view.has_liabilities else "fund_multiple"
    wealth = "funding level" if view.has_liabilities else "size of the fund, as a multiple of that year's median"
    blocks: list[Block] = [
        Text(
            f"The percentage held in each asset, by year (across) and {wealth} (up). The strategy also responds to the "
            "state of the markets, and each cell is its average over those states."
        )
    ]
    for strategy in view.certified:
        for model in view.models:
            grids = {asset: _heat(view, model, strategy, asset, label) for asset in view.assets}
            title = f"Under {model}" if len(view.certified) == 1 else f"“{strategy}” under {model}"
            blocks.append(Panels([chart for chart in grids.values() if chart], title))
            notes = []
            if unused := [asset_name(asset) for asset, chart in grids.items() if chart is None]:
                notes.append(f"It holds next to no {listed(unused, 'or')}.")
            if swing := predictable(view, model):
                notes.append(
                    "This model makes returns predictable: an asset's expected premium varies by as much as "
                    f"{swing:.1%} a year between states (one standard deviation). The strategy switches between assets "
                    "to exploit that, so on any one path its mix can be far from these averages."
                )
            blocks += [Text(" ".join(notes), quiet=True)] if notes else []
    return Section("policy", "What the dynamic strategy holds", blocks)


def _heat(view: View, model: str, strategy: str, asset: str, label: str) -> Chart | None:
    rows = view.results.rows("policy.weight", model=model, strategy=strategy, asset=asset)
    weights = {(row[label], row["year"]): row["value"] for row in rows}
    if max(map(abs, weights.values()), default=0) < _EVER_HELD:
        return None
    levels, years = sorted({level for level, _ in weights}), list(range(view.years))
    names = [f"{level:.0%}" if view.has_liabilities else f"{level:g}\N{MULTIPLICATION SIGN}" for level in levels]
    shares = [[weights.get((level, year)) for year in years] for level in levels]
    span = min(0, *weights.values()), max(1, *weights.values())
    trace = charts.heat(years, names, shares, span, charts.colour(view.assets.index(asset)))
    y = {"type": "category", "showgrid": False, "ticks": ""}
    return Chart(
        asset_name(asset), charts.figure([trace], charts.year_axis(view.years) | {"showgrid": False}, y, height=210)
    )


def bound(view: View) -> Section:
    results, rows = view.results, []
    for model in view.models:
        for strategy in view.certified:
            at = {"model": model, "strategy": strategy}
            ceiling = results.get("bound.certainty_equivalent", **at)
            rows.append(
                [
                    model,
                    strategy,
                    view.outcome(results.figure("objective.certainty_equivalent", **at), error=True),
                    "none" if ceiling is None else view.outcome(ceiling, error=True),
                    formats.basis_points(results.figure("bound.gap_bp", **at)),
                    formats.at_most(results.figure("bound.gap_limit_bp", **at).value),
                    formats.percent(results.figure("bound.largest_walk_share", **at), 0),
                ]
            )
    header = ["Model", "Strategy", "Achieved", "Upper bound", "Gap, bp a year", "Cautious limit", "Worst path's share"]
    table = Table(header, rows, text=(0, 1), grouped=True)
    blocks: list[Block] = [
        Text(
            "The solver also builds a set of prices under which no strategy can get more than it pays for. Those "
            "prices put a ceiling on the certainty equivalent of every strategy, however it was found. The gap between "
            "the ceiling and what the dynamic strategy achieves is given as the yearly fee that would cost as much."
        ),
        table,
        Text(
            f"Every strategy that holds {listed(map(asset_name, view.assets))} within the stated limits, trades once a "
            "year without costs, and cannot see the future; under the model in that row, and for this objective.",
            "What the bound covers.",
        ),
        Text(
            "Other assets, faster trading, other objectives, and above all the model being wrong.", "What it does not."
        ),
        Text(
            "The gap is measured directly on fresh paths, so it is known far better than either certainty equivalent. "
            "A few bad paths can supply much of it, which is why the cautious limit adds three standard errors.",
            quiet=True,
        ),
    ]
    return Section("bound", "How much better any strategy could do", blocks, headline=table)
