"""In plain words: how to invest on each route, what comes of it, and how the routes compare."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np

from alm.arrays import Array
from alm.errors import listed
from alm.estimates import Estimate
from studies.report import formats
from studies.report.answer import position
from studies.report.blocks import Text
from studies.report.journey_cells import CaseRow, Cell, spanned, target_year
from studies.report.view import Case, View, asset_name
from studies.results import estimate_of

Show = Callable[[Estimate], str]

_SCORES = "objective.value", "objective.certainty_equivalent"


def today(view: View) -> Text | None:
    first = view.cases[0]
    if (opening := position(first.view)) is None:
        return None
    levels = []
    for basis in view.results.study["fund"].get("bases", {}):
        rows = view.results.rows("funding_by_basis.mean", basis=basis, year=0, **first.labels)
        if span := _span((estimate_of(row) for row in rows), formats.percent):
            levels.append(f" On the basis “{basis}” it is {span}.")
    ranges = f" Ranges span the {len(view.models)} models." * bool(view.models[1:])
    return Text(opening.text + "".join(levels) + ranges, opening.lead)


def verdict(view: View, route: str) -> list[Text]:
    case = _chosen(view, route)
    said = {
        "How to invest.": f"{_why(view, case)} {_strategy(case)}",
        "What to expect.": outcomes(view, case),
        "A faster way.": _sooner(view, case),
    }
    return [Text(text, lead) for lead, text in said.items() if text]


def outcomes(view: View, case: Case) -> str:
    rows = [CaseRow(view, model, case) for model in view.models]

    def span(measure: str, show: Show, **labels: float) -> str:
        return _span((found[-1] for row in rows if (found := row.by_year(measure, **labels))), show)

    sentences = []
    if rows[0].by_year("buyout.probability"):
        year, chance = _aim(case), _span(_chances(view, case), _whole_percent)
        sentences.append(f"The chance of having bought out by year {year} is {chance}{_median_year(view, rows)}.")
    if chances := [found[-1] for row in rows if (found := row.by_year("paid_in_full.probability"))]:
        always = all(each.value == 1 for each in chances)
        where = "every path" if always else f"{_span(chances, formats.percent)} of paths"
        sentences.append(f"Benefits are paid in full on {where}.")
    money = {
        "contributions_pv.mean": "the sponsor pays in {}",
        "refunds_pv.mean": "refunds to it come to {}"
        if rows[0].by_year("contributions_pv.mean")
        else "the sponsor gets {}",
        "to_members_pv.mean": "members get {} more",
    }
    paid = [name for name in money if any(each.value for row in rows for each in row.by_year(name))]
    if points := [money[name].format(span(name, view.amount)) for name in paid]:
        sentences.append(f"On average {listed(points)}.")
    if not sentences and (level := span("funding.quantile", formats.percent, probability=0.5)):
        sentences.append(f"The median funding level at the end is {level}.")
    return " ".join(sentences)


def choice(view: View) -> Text | None:
    """Each route against the first, with the strategies that their verdicts name."""
    first, *others = (_chosen(view, route) for route in view.results.routes)
    sentences = [
        f"With “{case.route}” in place of “{first.route}”, {listed(points)}."
        for case in others
        if (points := list(filter(None, _differences(view, case, first))))
    ]
    if sentences:
        longevity = ", and the risk that members live longer" * (not view.results.study["fund"].get("longevity"))
        sentences.append(f"That leaves out what a fund still holds or lacks after {view.horizon}{longevity}.")
    if others and comparable(view):
        best = {model: max((first, *others), key=lambda case: _score(view, model, case)).route for model in view.models}
        winners = dict.fromkeys(best.values())
        under = (f"“{route}” under {listed(m for m in best if best[m] == route)}" for route in winners)
        highest = listed(under) if len(winners) > 1 else f"“{next(iter(winners))}”"
        sentences.append(f"The route that scores highest is {highest}.")
    return Text(" ".join(sentences), "The choice.") if sentences else None


def comparable(view: View) -> bool:
    """Whether scores can rank routes. That takes one objective, which counts what is paid in and released."""
    first, *others = (case.view.results.study.get("objective", {}) for case in view.cases)
    return first.get("of") == "total-funding" and all(each == first for each in others)


def _score(view: View, model: str, case: Case) -> float:
    found = next(filter(None, map(CaseRow(view, model, case).get, _SCORES)), None)
    return math.nan if found is None else found.value


def _scores(view: View, route: str) -> tuple[list[Case], Array | None]:
    """The route's cases and, if it has an objective, their scores as models by cases."""
    cases = [case for case in view.cases if case.route == route]
    scores = np.array([[_score(view, model, case) for case in cases] for model in view.models])
    return cases, None if np.isnan(scores).any() else scores


def _chosen(view: View, route: str) -> Case:
    """The case that is least far behind the best under its worst model or, with no objective, the first."""
    cases, scores = _scores(view, route)
    return cases[0] if scores is None else cases[(scores.max(axis=1, keepdims=True) - scores).max(axis=0).argmin()]


def _why(view: View, case: Case) -> str:
    cases, scores = _scores(view, case.route)
    if not cases[1:]:
        return f"Only “{case.strategy}” was tried."
    if scores is None:
        return f"The study states no objective, so it recommends no strategy. The first is “{case.strategy}”."
    won = [model for model, row in zip(view.models, scores, strict=True) if row[cases.index(case)] == row.max()]
    if won == view.models:
        return f"Of the strategies tried, “{case.strategy}” scores highest{' under every model' * bool(won[1:])}."
    return f"The models disagree on the best strategy, and “{case.strategy}” falls least far behind under any of them."


def _strategy(case: Case) -> str:
    """What it is or, if it was tuned, what it came to."""
    results = case.view.results
    found = {s["model"]: s["found"] for s in results.solves if s.get("strategy") == case.strategy and "found" in s}
    if len(set(found.values())) > 1:
        return " ".join(f"Tuned for {model}, it is about {words}." for model, words in found.items())
    if found:
        return f"Tuned, it is about {next(iter(found.values()))}."
    return f"It is {results.provenance['descriptions']['strategies'][case.strategy]}."


def stuck(view: View) -> str:
    """Why the mix today is not the strategy's own."""
    study, mixes = view.results.study, [CaseRow(view, view.models[0], case).mix for case in view.cases]
    illiquid = [
        asset_name(name)
        for name, asset in study["assets"].items()
        if (asset.get("lock_up") or asset.get("run_off") is not None or name in study["fund"]["held_to_maturity"])
        and study["fund"]["holdings"].get(name)
        and any(mix.weights.get(name) for mix in mixes)
    ]
    return (
        f"The {listed(illiquid)} cannot be sold at will, so today's mix may not be the strategy's own."
        if illiquid
        else ""
    )


def _aim(case: Case) -> int:
    return case.view.years if (year := target_year(case)) is None else year


def _chances(view: View, case: Case) -> list[Estimate]:
    """Of having bought out by the year that is aimed at, under each model. Empty if the route has no buy-out."""
    found = (CaseRow(view, model, case).get("buyout.probability", year=_aim(case)) for model in view.models)
    return list(filter(None, found))


def _sooner(view: View, case: Case) -> str:
    """Of a strategy that is more likely to buy out in time under every model, and the risk that it runs."""

    def at_risk(each: Case) -> str:
        return _span(filter(None, (CaseRow(view, model, each).get("risk.var") for model in view.models)), view.amount)

    rival = max(_scores(view, case.route)[0], key=lambda each: sum(chance.value for chance in _chances(view, each)))
    leads = list(map(_less, _chances(view, rival), _chances(view, case)))
    if not (leads and all(lead.value > 2 * lead.se for lead in leads)):
        return ""
    risk = f", with a one-year value at risk of {at_risk(rival)} against {at_risk(case)}" * bool(at_risk(case))
    chance = _span(_chances(view, rival), _whole_percent)
    return f"“{rival.strategy}” is likelier to buy out by year {_aim(case)}, at {chance}{risk}."


def _median_year(view: View, rows: list[CaseRow]) -> str:
    years = [row.buyout_year(0.5).text for row in rows]
    if not (reached := sorted(int(year) for year in years if year.isdigit())):
        return ""
    words = f", and the median year is {' to '.join(dict.fromkeys(map(str, (reached[0], reached[-1]))))}"
    late = [row.model for row, year in zip(rows, years, strict=True) if not year.isdigit()]
    return words + (f", or past {view.years} under {listed(late)}" if late else "")


def _differences(view: View, case: Case, base: Case) -> Iterator[str]:
    def change(measure: str, absent: float = 0.0, **labels: float) -> list[Estimate]:
        """At the horizon, under each model."""
        ours, theirs = (
            [(CaseRow(view, model, each).by_year(measure, **labels) or [Estimate(absent)])[-1] for model in view.models]
            for each in (case, base)
        )
        return list(map(_less, ours, theirs))

    def points(chance: Estimate) -> str:
        return formats.decimal(chance.scaled(100), 1)

    net = list(map(_less, change("refunds_pv.mean"), change("contributions_pv.mean")))
    at_risk, paid = change("contributions_pv.quantile", probability=0.95), change("paid_in_full.probability", 1)
    yield _either("the sponsor is on average {}", net, view.amount, "better off", "worse off")
    yield _either("its contributions at risk are {}", at_risk, view.amount, "higher", "lower")
    yield _either("members get {}", change("to_members_pv.mean"), view.amount, "more", "less")
    yield _either("the chance that benefits are paid in full is {}", paid, points, "points higher", "points lower")


def _less(first: Estimate, second: Estimate) -> Estimate:
    """The error ignores that the two come from the same paths, so it is usually too large."""
    return Estimate(first.value - second.value, math.hypot(first.se, second.se))


def _either(words: str, changes: Sequence[Estimate], show: Show, up: str, down: str) -> str:
    """A change that may go either way under different models. Nothing if it is lost in its error under all."""
    clear = [each for each in changes if abs(each.value) > 2 * each.se + 1e-9]
    rises, falls = [each for each in clear if each.value > 0], [each.scaled(-1) for each in clear if each.value < 0]

    def most(sizes: list[Estimate]) -> str:
        return show(max(sizes, key=lambda each: each.value))

    if rises and falls:
        return words.format(f"from {most(falls)} {down} to {most(rises)} {up}")
    if not clear:
        return ""
    size = _span(rises or falls, show) if len(clear) == len(changes) else f"up to {most(rises or falls)}"
    return words.format(f"{size} {up if rises else down}")


def _span(figures: Iterable[Estimate], show: Show) -> str:
    return spanned(Cell(show(each), each.value) for each in figures)


def _whole_percent(chance: Estimate) -> str:
    return formats.percent(chance, 0 if 0.01 < chance.value < 0.99 or chance.value in (0, 1) else 2)
