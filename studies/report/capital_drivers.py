"""The section on what drives one-year capital: its shares, its scenario, and stresses forward and in reverse."""

from collections.abc import Iterator

from studies.report import charts
from studies.report.blocks import Block, Chart, Fold, Panels, Section, Table, Text
from studies.report.capital_cases import NONE, Cases, is_life, move
from studies.results import Results


def drivers(results: Results) -> Section:
    review = Cases(results, "capital.var")
    total = review.row("Value at risk", "capital.var", review.in_full)
    by_risk = sorted(
        review.rows("capital.var_by_risk", "risk", review.in_full),
        key=lambda row: row[0] in ("Interaction", "Central year"),
    )
    alone = [
        [risk.capitalize(), *(review.ranged("capital.standalone", **case, risk=risk) for case in review.cases)]
        for risk in review.labels("capital.standalone", "risk")
    ]
    alone += [review.row("Central year", "capital.var_by_risk", risk="central year")]
    alone += [review.row("Less diversification", "capital.diversification"), total]
    blocks: list[Block] = [
        Text(
            "Each share is that part's average loss in the years whose whole loss is the value at risk, so the shares "
            "add up. The central year is the loss with every risk at its mean, which is usually a profit."
        ),
        Panels([_shares(review)]),
        review.across("By risk", [*by_risk, total], total[0]),
        review.across(
            "By block" if is_life(results) else "By part",
            [*review.rows("capital.var_by_block", "block", review.in_full), total],
            total[0],
        ),
    ]
    if results.rows("capital.diversification"):
        blocks.append(
            Fold("Each risk alone, and the diversification benefit", [review.across("Alone", alone, total[0])])
        )
    if rows := review.rows("capital.scenario", "variable", move):
        odds = 1 / (1 - results.rows("capital.var")[0]["confidence"])
        blocks += [
            Text("The average of the years whose loss is the value at risk.", f"The 1-in-{odds:,.0f} year."),
            review.across("", rows),
        ]
    if rows := review.rows("capital.stress_change", "stress"):
        text = "The change in own funds if each happened today, by a full revaluation."
        blocks += [
            Text(text, "Stresses."),
            review.across("Stress", [review.row("Own funds before", "capital.own_funds"), *rows]),
        ]
    return Section("drivers", "What drives it", [*blocks, *_reverse(review)])


def _shares(review: Cases) -> Chart:
    view, bars = review.view, []
    for k, case in enumerate(review.cases):
        rows = review.results.rows("capital.var_by_risk", **case)
        names = [charts.label(row["risk"]) for row in rows]
        bar = charts.bars(review.name(case), names, view.plotted(rows, amounts=True), k)
        bars.append(bar | {"x": bar["y"], "y": names, "orientation": "h"})
    risks = sorted(review.labels("capital.var_by_risk", "risk"), key=("interaction", "central year").__contains__)
    x = view.axis("Share of the value at risk", amounts=True)
    y = {"categoryarray": [charts.label(risk) for risk in risks], "autorange": "reversed"}
    height = 60 + len(risks) * (14 + 8 * len(bars))
    return Chart("By risk", charts.figure(bars, x, y, legend=len(bars) > 1, height=height))


def _reverse(review: Cases) -> Iterator[Block]:
    results, lead = review.results, "Reverse stress test."
    safe = [review.name(case) for case in review.cases if results.rows("reverse_stress.none_within", **case)]
    reach = next((row["value"] for row in results.rows("reverse_stress.none_within")), 0)
    under = f" under {'; '.join(safe)}" * (len(review.cases) > 1)
    nothing = f" No year within {reach:g} standard deviations was found that loses all own funds{under}." * bool(safe)
    if not results.rows("reverse_stress.distance"):
        yield Text(
            nothing.strip() or "None was made: it needs a fund with debts and risks, and a model that generates paths.",
            lead,
        )
        return
    yield Text(
        "The most likely year, of those that a local search found, in which all own funds are lost. A distance of 0 "
        f"means that an ordinary year is enough. The odds follow from the distance alone, and are rough.{nothing}",
        lead,
    )
    table = review.across(
        "",
        [
            *review.rows("reverse_stress.scenario", "variable", move),
            review.row("Loss, fully revalued", "reverse_stress.loss"),
            review.row("Standard deviations away", "reverse_stress.distance", lambda found: f"{found.value:.1f}"),
            review.row(
                "Rough odds",
                "reverse_stress.rough_probability",
                lambda found: f"1 in {float(f'{1 / found.value:.1g}'):,.0f}",
            ),
        ],
    )
    broken = [k for k, odds in enumerate(table.rows[-1]) if odds != NONE]
    yield Table([table.header[k] for k in broken], [[row[k] for k in broken] for row in table.rows])
