"""The dynamic strategy: what it holds, and how little any other could add."""

import math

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
            + " It is the mix to aim for: with dealing costs, small differences are left alone."
            * bool(view.results.rows("costs.mean"))
        )
    ]
    for strategy in view.dynamic:
        for model in view.models:
            grids = {asset: _heat(view, model, strategy, asset, label) for asset in view.assets}
            title = f"Under {model}" if len(view.dynamic) == 1 else f"“{strategy}” under {model}"
            blocks.append(
                Panels([chart for chart in (*grids.values(), _paid(view, model, strategy, label)) if chart], title)
            )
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
    weights = {(row[label], row["year"]): 100 * row["value"] for row in rows}
    if max(map(abs, weights.values()), default=0) < 100 * _EVER_HELD:
        return None
    return _grid(view, asset_name(asset), weights, 100, charts.colour(view.assets.index(asset)))


def _paid(view: View, model: str, strategy: str, label: str) -> Chart | None:
    rows = view.results.rows("policy.contribution", model=model, strategy=strategy)
    if not (most := max((row["value"] for row in rows), default=0)):
        return None
    unit = 10 ** (math.floor(math.log10(most)) - 1)
    amounts = {(row[label], row["year"]): row["value"] / unit for row in rows}
    size, name = next(
        (size, name) for size, name in ((1e9, "bn"), (1e6, "m"), (1e3, "k"), (1, "")) if unit >= size or size == 1
    )
    return _grid(view, "contribution" + f" ({unit / size:g}{name} units)" * (unit != 1), amounts, 0, "#8b93a1")


def _grid(view: View, title: str, cells: dict[tuple[float, int], float], top: float, shade: str) -> Chart:
    levels, years = sorted({level for level, _ in cells}), list(range(view.years))
    names = [f"{level:.0%}" if view.has_liabilities else f"{level:g}\N{MULTIPLICATION SIGN}" for level in levels]
    values = [[cells.get((level, year)) for year in years] for level in levels]
    trace = charts.heat(years, names, values, (min(0, *cells.values()), max(top, *cells.values())), shade)
    x, y = charts.year_axis(view.years) | {"showgrid": False}, {"type": "category", "showgrid": False, "ticks": ""}
    return Chart(title, charts.figure([trace], x, y, height=210))


def bound(view: View) -> Section:
    results, rows = view.results, []
    for model in view.models:
        for strategy in sorted(view.strategies, key=lambda name: name not in view.dynamic):
            at = {"model": model, "strategy": strategy}
            ceiling, gap, limit, share = (
                results.get(f"bound.{what}", **at)
                for what in ("certainty_equivalent", "gap_bp", "gap_limit_bp", "largest_walk_share")
            )
            rows.append(
                [
                    model,
                    strategy,
                    view.score(results.figure("objective.certainty_equivalent", **at)),
                    view.score(ceiling) if ceiling else "none" * (strategy in view.dynamic),
                    formats.basis_points(gap) if gap else "none",
                    formats.at_most(limit.value) if limit else "none",
                    formats.percent(share, 0) if share else "",
                ]
            )
    header = ["Model", "Strategy", "Achieved", "Upper bound", "Gap, bp a year", "Cautious limit", "Worst path's share"]
    table = Table(header, rows, text=(0, 1), grouped=True)
    reasons = [Text(note) for note in results.warnings if "There is no bound" in note]
    blocks: list[Block] = [
        Text(
            "The solver also builds a set of prices under which no strategy can get more than it pays for. Those "
            "prices put a ceiling on the certainty equivalent of every strategy, however it was found. The gap between "
            "the ceiling and what a strategy achieves is given as the yearly fee that would cost as much."
        ),
        table,
        *reasons,
        *map(Text, _certified(view)),
        Text(
            f"Every strategy that holds {listed(map(asset_name, view.assets))} within the stated limits, trades once a "
            "year at the stated costs, and cannot see the future; under the model in that row, and for this objective.",
            "What the bound covers.",
        ),
        Text(
            "Other assets, faster trading, other objectives, and above all the model being wrong.", "What it does not."
        ),
        Text(
            "The gap is measured directly on fresh paths, so it is known far better than either certainty equivalent. "
            "A few bad paths can supply much of it, as the last column shows for the worst one, which is why the "
            "cautious limit adds three standard errors.",
            quiet=True,
        ),
    ]
    return Section("bound", "How much better any strategy could do", blocks, headline=table)


def _certified(view: View) -> list[str]:
    sentences = []
    for name in (name for name in view.strategies if name not in view.dynamic):
        if rows := view.results.rows("bound.gap_limit_bp", strategy=name):
            units = [" basis points a year", *[""] * len(rows[1:])]
            limits = (
                f"{formats.at_most(r['value'])}{unit} under {r['model']}" for r, unit in zip(rows, units, strict=True)
            )
            sentences.append(f"No strategy beats “{name}” by more than {listed(limits)}.")
    return sentences
