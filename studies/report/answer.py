"""The first screen: a few plain sentences, and the table of strategies by model."""

from collections.abc import Callable, Iterator

from alm.errors import listed
from alm.estimates import Estimate
from strategies.scoring import rests_on_few
from studies.report import formats
from studies.report.blocks import Block, Mix, Section, Table, Text
from studies.report.cases import by_model
from studies.report.optimum import widest_range
from studies.report.regret import wrong_model
from studies.report.values import worth
from studies.report.view import View, asset_name
from studies.results import estimate_of

PREDICTABLE = 0.005
"""Returns count as predictable if some asset's expected premium varies by this much between market states."""
SHAKY = "\N{DAGGER}\xa0A handful of bad paths decides this figure, so it may be much lower than its error suggests."
_COMMON_RUIN = 0.05
_CLEAR = 3  # standard errors by which a gain must exceed zero to be called one


def answer(view: View) -> Section:
    table = _table(view)
    sentences = [
        position(view),
        worth(view),
        _recommendation(view),
        _shortfalls(view),
        wrong_model(view),
        _gain(view),
        _bound(view),
        _simplified(view),
        caution(view),
    ]
    blocks: list[Block] = [sentence for sentence in sentences if sentence]
    return Section("answer", "The answer", [*blocks, table, Text(" ".join(_key(view)), quiet=True)], headline=table)


def predictable(view: View, model: str) -> float:
    """The most that any asset's expected premium varies, or 0 if none does to speak of."""
    most = max((row["value"] for row in view.results.rows("returns.predictable_sd", model=model)), default=0.0)
    return most if most >= PREDICTABLE else 0.0


def _by_model(view: View, words: Callable[[str], str]) -> str:
    return by_model({model: words(model) for model in view.models})


def position(view: View) -> Text | None:
    if not view.has_liabilities:
        return None

    def opening(series: str, model: str) -> Estimate:
        return view.results.figure(f"{series}.mean", model=model, strategy=view.strategies[0], year=0)

    whose = "The main fund's" if view.results.study["fund"].get("sub_funds") else "The"
    if not all(view.results.rows("funding.mean", year=0, model=model) for model in view.models):
        surplus = _by_model(view, lambda model: view.amount(opening("surplus", model)))
        return Text(
            f"{whose} surplus is {surplus}. Its reserves are not above zero, so it has no funding level.", "Today."
        )
    levels = _by_model(view, lambda model: formats.percent(opening("funding", model)))
    sheets = {(view.amount(opening("assets", m)), view.amount(opening("liabilities", m))) for m in view.models}
    detail = ": assets of {} against liabilities of {}".format(*sheets.pop()) if len(sheets) == 1 else ""
    return Text(f"{whose} funding level is {levels}{detail}.", "Today.")


def _recommendation(view: View) -> Text:
    results = view.results
    measure = "objective.value" if results.rows("objective.value") else "objective.certainty_equivalent"
    if not results.rows(measure):
        series, show = final_series(view)

        def leader(model: str) -> str:
            rows = results.rows(f"{series}.quantile", model=model, year=view.years, probability=0.5)
            best = max(rows, key=lambda row: row["value"])
            return f"{show(Estimate(best['value'], best['se']))} with “{best['strategy']}”"

        name = view.outcome_name if series == "funding" else view.fund_name
        most = "highest median" if view.strategies[1:] else "median"
        text = f"After {view.horizon} the {most} {name} is {_by_model(view, leader)}."
        return Text(f"{text} The study states no objective, so it recommends no strategy.", "Outlook.")
    kinds = {name: table["kind"] for name, table in results.study["strategies"].items()}
    best_mix = next((name for name, kind in kinds.items() if kind == "best-mix"), None)
    if chosen := best_mix or next(iter(view.dynamic), None):
        subject = "The best constant mix is" if best_mix else "The dynamic strategy starts with"
        mixes = {model: view.opening_mix(model, chosen) for model in view.models}
        if len(mixes) == 1:
            return Text(f"{subject} {mixes[view.models[0]]}.{_flatness(view, chosen)}", "How to invest.")
        return Text(_across_models(view, subject, list(mixes.values())), "How to invest.")

    def highest(model: str) -> str:
        rows = results.rows(measure, model=model)
        return f"“{max(rows, key=lambda row: row['value'])['strategy']}”"

    return Text(
        f"Of the strategies tried, the one that scores highest is {_by_model(view, highest)}.", "How to invest."
    )


def _flatness(view: View, strategy: str) -> str:
    if (widest := widest_range(view, "optimum.", {"strategy": strategy})) is None or widest[2] - widest[1] < 0.01:
        return ""
    low, high = (formats.percent(Estimate(end), 0) for end in widest[1:])
    within = view.results.study["strategies"][strategy]["within_bp"]
    name = asset_name(widest[0])
    return f" At a cost of up to {within:g} basis points a year, {name} could be anywhere from {low} to {high}."


def _across_models(view: View, subject: str, mixes: list[Mix]) -> str:
    ranges = {name: sorted(round(100 * mix.weights[name]) for mix in mixes) for name in view.assets}
    held = sorted((name for name in ranges if any(ranges[name])), key=lambda name: -sum(ranges[name]))
    parts = [
        (f"{low}%" if low == high else f"{low}% to {high}%") + f" {asset_name(name)}"
        for name, low, high in ((name, ranges[name][0], ranges[name][-1]) for name in held)
    ]
    common = sum(max(weights[0], 0) for weights in ranges.values())
    verdict = "broadly agree" if common >= 80 else f"agree on only {common}% of the fund, so weigh them all"
    return f"{subject} {listed(parts)}. The {len(mixes)} models {verdict}."


def _shortfalls(view: View) -> Text | None:
    """How far the stated strategies are from the best constant mix."""
    points = []
    for name, table in view.results.study["strategies"].items():
        gains = [estimate_of(row) for row in view.results.rows("objective.gain_bp", strategy=name)]
        if (
            table["kind"] not in ("best-mix", "dynamic", "simplified", "robust-mix")
            and len(gains) == len(view.models)
            and all(g.value < -_CLEAR * g.se for g in gains)
        ):
            losses = sorted((gain.scaled(-1) for gain in gains), key=lambda loss: loss.value)
            span = dict.fromkeys(formats.basis_points(loss, error=False) for loss in (losses[0], losses[-1]))
            points.append(f"“{name}” by {' to '.join(span)}")
    if not points:
        return None
    return Text(f"The best constant mix beats {listed(points)} basis points a year.", "What a change is worth.")


def _gain(view: View) -> Text | None:
    if not (view.dynamic and view.results.rows("objective.gain_bp")):
        return None
    gains = {
        model: view.results.get("objective.gain_bp", model=model, strategy=view.dynamic[0]) for model in view.models
    }
    clear = [model for model, gain in gains.items() if gain and gain.value > _CLEAR * gain.se]

    def words(model: str) -> str:
        if (gain := gains[model]) is None:
            return "an amount that cannot be put as a fee"
        if abs(gain.value) <= _CLEAR * gain.se:
            return "nothing measurable"
        return f"{formats.basis_points(gain, error=False)} basis points"

    text = f"Over the best constant mix, each year it adds {_by_model(view, words)}."
    if foreseen := [model for model in clear if predictable(view, model)]:
        one = len(foreseen) == 1
        text += (
            f" The gain under {listed(foreseen)} rests on returns that "
            f"{'this model makes' if one else 'these models make'} predictable. Real markets may not repeat the "
            "pattern."
        )
    return Text(text, "What a dynamic strategy adds.")


def _bound(view: View) -> Text | None:
    if not view.dynamic:
        return None
    limits = {row["model"]: row["value"] for row in view.results.rows("bound.gap_limit_bp", strategy=view.dynamic[0])}
    missing = [model for model in view.models if model not in limits]
    exception = f" There is no bound in basis points under {listed(missing)}: the warnings say why." * bool(missing)
    if not limits:
        return Text(exception.strip(), "What is left.")
    limit, whose = max(limits.values()), "that" if _gain(view) else "the dynamic one"
    return Text(
        f"No other strategy could add more than {formats.at_most(limit)} basis points a year to {whose}. This holds "
        f"for {'each model as it stands' if view.models[1:] else 'this model'}, this objective and these assets and "
        f"limits, traded once a year.{exception}",
        "What is left.",
    )


def _simplified(view: View) -> Text | None:
    costs = view.results.rows("table.cost_bp")
    if not costs:
        return None
    name = costs[0]["strategy"]

    def words(model: str) -> str:
        cost = view.results.get("table.cost_bp", model=model, strategy=name)
        if cost is None or abs(cost.value) <= _CLEAR * cost.se:
            return "nothing measurable" if cost else "an amount that cannot be put as a fee"
        return f"{formats.basis_points(cost, error=False)} basis points"

    return Text(f"Following the table “{name}” instead costs, each year, {_by_model(view, words)}.", "A simple rule.")


def caution(view: View) -> Text | None:
    results, points = view.results, []
    decades = results.provenance["descriptions"]["decades"]
    for decade in dict.fromkeys(decades.values()):
        names = [name for name in decades if decades[name] == decade]
        whose = (
            "Every model's parameters"
            if names == view.models[:] and names[1:]
            else f"The parameters of {listed(names)}"
        )
        points.append(f"{whose} date from the {decade}s.")
    worst = max(results.rows("ruin.probability", year=view.years), key=lambda row: row["value"], default=None)
    if worst and worst["value"]:
        odds = formats.chance(estimate_of(worst), view.paths(worst["model"]))
        share = odds if worst["value"] == 1 else f"{odds} of paths"
        points.append(f"With “{worst['strategy']}” under {worst['model']}, the fund runs out of money on {share}.")
        if worst["value"] > _COMMON_RUIN and results.rows("objective.certainty_equivalent"):
            points.append(
                "The scores then depend on how harshly unpaid benefits are counted, so weigh that chance too."
            )
    if stopped := dict.fromkeys(solve["of"] for solve in results.solves if solve["status"] != "converged"):
        points.append(f"The search for {listed(stopped)} stopped early: see the warnings.")
    return Text(" ".join(points), "Bear in mind.") if points else None


def wound_up(view: View) -> str:
    can_end = view.results.rows("buyout.probability") or view.results.rows("sponsor_failure.probability")
    return "A fund that has been wound up counts at its last funding level." if can_end else ""


def final_series(view: View) -> tuple[str, Callable[[Estimate], str]]:
    """The funding level if there is one at the horizon, and otherwise the assets; and how to write it."""
    if all(view.results.rows("funding.mean", year=view.years, model=model) for model in view.models):
        return "funding", formats.percent
    return "assets", view.amount


def _table(view: View) -> Table:
    results, (series, show), final = view.results, final_series(view), {"year": view.years}

    def chance(estimate: Estimate) -> str:
        return formats.chance(estimate, view.paths(model))  # the model whose row is being written

    columns: list[tuple[str, str, dict[str, float], Callable[[Estimate], str]]] = [
        (
            "Median funding" if series == "funding" else "Median fund",
            f"{series}.quantile",
            final | {"probability": 0.5},
            show,
        ),
        ("1-in-20 low", f"{series}.quantile", final | {"probability": 0.05}, show),
        ("Chance of deficit", "deficit.probability", {**final}, chance),
        ("Runs out", "ruin.probability", {**final}, chance),
        ("Mean paid in", "contributed.mean", {**final}, view.amount),
        ("Certainty equivalent", "objective.certainty_equivalent", {}, view.score),
        ("Objective", "objective.value", {}, view.score),
        ("Gain, bp a year", "objective.gain_bp", {}, lambda gain: formats.basis_points(gain) if gain.value else "0"),
    ]
    columns = [c for c in columns if any(row["value"] or c[1] != "ruin.probability" for row in results.rows(c[1]))]
    rows: list[list[str | Mix]] = []
    for model in view.models:
        for strategy in view.strategies:
            found = (results.get(measure, model=model, strategy=strategy, **at) for _, measure, at, _ in columns)
            cells = [
                column[3](value) if value else "0" if column[1] == "contributed.mean" else "n/a"
                for value, column in zip(found, columns, strict=True)
            ]
            if (paths := results.get("objective.decisive_paths", model=model, strategy=strategy)) and rests_on_few(
                paths.value, view.paths(model)
            ):
                cells = [
                    cell + "\N{DAGGER}" * c[1].startswith("objective.") for cell, c in zip(cells, columns, strict=True)
                ]
            rows.append([model, strategy, view.opening_mix(model, strategy), *cells])
    return Table(["Model", "Strategy", "Mix today", *(c[0] for c in columns)], rows, text=(0, 1, 2), grouped=True)


def _paths(view: View) -> str:
    counts = {model: f"{view.paths(model):,} paths" for model in view.models}
    alike = len(set(counts.values())) == 1
    paths = counts[view.models[0]] if alike else listed(f"{count} of {model}" for model, count in counts.items())
    if fitted := view.results.provenance["descriptions"]["in_sample"]:
        return f"{paths}. Those of {listed(fitted)} were also used to fit the strategies"
    return f"{paths}{',' * (not alike)} {'that' if alike else 'which'} were not used to fit any strategy"


def _key(view: View) -> Iterator[str]:
    money = " Amounts are in today's money." if view.results.study["money"] == "real" else ""
    yield (
        f"The table describes the {'funding level' if final_series(view)[0] == 'funding' else 'fund'} after "
        f"{view.horizon}, on {_paths(view)}.{money}"
    )
    if wound_up(view):
        yield wound_up(view)
    objective = view.objective
    if view.results.rows("objective.value"):
        yield f"The objective is {objective}, measured on the {view.measure_name}."
    elif objective:
        yield (
            f"The certainty equivalent is the sure {view.measure_name} that is as good as the strategy's uncertain "
            f"one, judged by {objective}."
        )
    if view.results.rows("objective.gain_bp"):
        yield (
            "The gain over the best constant mix is the yearly fee that would cancel it; a basis point (bp) is 0.01% "
            "of the assets."
        )
    if any(
        rests_on_few(row["value"], view.paths(row["model"])) for row in view.results.rows("objective.decisive_paths")
    ):
        yield SHAKY
    yield "Figures are rounded to what their sampling error supports, and ± is one standard error."
