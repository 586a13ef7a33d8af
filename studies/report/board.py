"""The first screen of a capital review: own funds, required capital and their ratio, and the four answers."""

from collections.abc import Iterator
from datetime import date
from functools import partial

from alm.errors import listed
from alm.estimates import Estimate
from studies.report import formats
from studies.report.blocks import Block, Section, Table, Text
from studies.report.capital_bridge import has_both, in_a_sentence
from studies.report.capital_cases import (
    NONE,
    Cases,
    Show,
    level,
    risks_on_paths,
    small_chance,
    unrounded,
    whole_percent,
)
from studies.results import Results, estimate_of

_BASES = {"capital": ("capital.var", "One-year"), "standard_formula": ("standard_formula.scr", "Standard formula")}
_DOUBTS = {
    "was reported": "the liabilities do not reconcile",
    "Too few paths lie in the tail": "some figures rest on too few paths",
    "of the proxy could miss": "the proxy is not well checked",
    "in the tail the proxy": "the proxy misses its checks",
    "their noise still adds": "inner noise is above its limit",
    "before the valuation date": "the standard formula's rules are out of date",
}


def is_review(results: Results) -> bool:
    return any(results.rows(need) for need, _ in _BASES.values())


def board(results: Results) -> Section:
    table, sentences = _table(results), (_today(results), *_others(Cases(results, "capital.var")))
    doubts = [words for mark, words in _DOUBTS.items() if any(mark in warning for warning in results.warnings)]
    caution = [Text(f"See the warnings: {listed(doubts)}.", "Caution.")] * bool(doubts)
    gap = [Text(in_a_sentence(results), "Why they differ.")] if has_both(results) else []
    key = Text(" ".join(_key(results)), quiet=True)
    blocks: list[Block] = [sentences[0], table, *caution, *gap, *sentences[1:], key]
    return Section("answer", "The answer", blocks, headline=table)


def _table(results: Results) -> Table:
    rows, several = [], len(results.study["strategies"]) > 1
    for model in results.study["models"]:
        for family, (need, title) in _BASES.items():
            review = Cases(results, need)
            for case in (case for case in review.cases if case["model"] == model):
                row = results.rows(need, **case)[0]
                basis = f"{title} {level(row['confidence'])}" if family == "capital" else title
                basis += ", market-only" * (row.get("scope") == "market-only")
                ratio = results.get(f"{family}.ratio", **case)
                spread = review.interval(f"{family}.ratio", _fine(ratio), **case) if ratio and ratio.se else NONE
                amounts = [review.cell(measure, review.amount, **case) for measure in (f"{family}.own_funds", need)]
                rows.append(
                    [
                        model,
                        basis,
                        *[case["strategy"]] * several,
                        *amounts,
                        whole_percent(ratio) if ratio else NONE,
                        spread,
                    ]
                )
    header = [
        "Model",
        "Basis",
        *["Strategy"] * several,
        "Own funds",
        "Required capital",
        "Solvency ratio",
        "95% interval",
    ]
    return Table(header, rows, text=range(2 + several), grouped=True)


def _fine(ratio: Estimate) -> Show:
    """Enough places to tell the ends of its interval apart."""
    places = 0 if ratio.se > 0.005 else 1 if ratio.se > 0.0005 else 2
    return lambda found: formats.percent(Estimate(found.value), places)


def _today(results: Results) -> Text:
    day = results.study["fund"].get("valuation_date") or results.study.get("valuation_date")
    strategies, sentences, met = list(results.study["strategies"]), [], set[bool]()
    opening = f"At {date.fromisoformat(day):%d %B %Y}".replace(" 0", " ") if day else "Today"
    opening += f", with the strategy “{strategies[0]}”," * (len(strategies) > 1)
    if results.study["fund"]["kind"] == "savings":
        return Text(f"{opening} the fund owes nothing. The table gives what it could lose in a year.", "How much.")
    for family, (need, _) in _BASES.items():
        for row in results.rows(need, strategy=strategies[0]):
            own = results.figure(f"{family}.own_funds", model=row["model"], strategy=strategies[0]).value
            met.add(own >= max(row["value"], 0) - 1e-9)
        if results.rows(f"{family}.ratio", strategy=strategies[0]):
            basis = "the one-year value at risk" if family == "capital" else "the standard formula"
            sentences.append(f"On {basis} its solvency ratio is {_ratios(Cases(results, need), family)}.")
    verdict = "holds the capital that it needs" if met == {True} else "falls short of the capital that it needs"
    verdict += " in some of the cases below" * (len(met) > 1)
    undated = ["The study states no valuation date."] * (not day)
    return Text(" ".join([f"{opening} the fund {verdict}.", *sentences, *undated]), "How much.")


def _ratios(review: Cases, family: str) -> str:
    return review.in_words(lambda case: review.cell(f"{family}.ratio", whole_percent, **case))


def _others(review: Cases) -> Iterator[Text]:
    results, view = review.results, review.view
    if not review.cases:
        return

    def largest(case: dict[str, str]) -> str:
        risks = {row["risk"] for row in results.rows("capital.standalone", **case)}
        rows = [row for row in results.rows("capital.var_by_risk", **case) if row["risk"] in risks]
        return str(max(rows, key=lambda row: row["value"], default={"risk": "none"})["risk"])

    benefit = review.in_words(lambda case: review.cell("capital.diversification", review.amount, **case))
    saves = f" Diversification saves {benefit}." * bool(results.rows("capital.diversification"))
    yield Text(f"The largest risk is {review.in_words(largest)}.{saves}", "What drives it.")
    if results.rows("solvency.breach_probability"):
        yield _lasting(review)
    if results.rows("capital_mix.var"):
        target = results.study["analyses"]["capital"]["mixes"].get("ratio")

        def least(case: dict[str, str]) -> str:
            rows = results.rows("capital_mix.var", model=case["model"])
            return review.amount(estimate_of(min(rows, key=lambda row: row["value"])))

        def best(case: dict[str, str]) -> str:
            weights = results.rows("capital_best_mix.weight", model=case["model"])
            return f"{view.mix(weights)}" if weights else "none of those tried"

        text = f"The safest mix would need {review.in_words(least)}."
        text += (
            f" The one that earns most with a ratio of {level(target)} is {review.in_words(best)}." if target else ""
        )
        yield Text(text, "What would reduce it.")
    for row in results.rows("change.difference", of="capital.ratio", **review.cases[0]):
        points = unrounded(estimate_of(row).scaled(100), lambda found: formats.decimal(found, 0))
        under = f"Under {row['model']} the" if view.models[1:] else "The"
        yield Text(f"{under} one-year ratio has moved by {points} points.", "Since last time.")


def _lasting(review: Cases) -> Text:
    """A fund that is short today is sure to be short at some time, so it is told where it is heading."""
    results = review.results
    year = max(row["year"] for row in results.rows("solvency.breach_probability"))
    years = f"{year} year{'s' * (year > 1)}"
    today = results.rows("solvency.ratio", year=0, strategy=review.cases[0]["strategy"])
    short = all(row["value"] < 1 for row in today)

    def figure(case: dict[str, str], actions: str) -> str:
        if short:
            return review.cell("solvency.ratio", whole_percent, **case, year=year, actions=actions, probability=0.5)
        return review.ranged("solvency.breach_probability", small_chance, **case, year=year, actions=actions)

    text = (
        f"The one-year ratio is already below 100%. If nothing is done, its median after {years}"
        if short
        else f"If nothing is done, the chance of a one-year ratio below 100% within {years}"
    )
    text += f" is {review.in_words(partial(figure, actions='none'))}."
    if "planned" in review.labels("solvency.breach_probability", "actions"):
        paying = " and dividends" * ("dividends_above" in results.study["analyses"]["capital"]["projection"])
        text += f" With the planned actions{paying} it is {review.in_words(partial(figure, actions='planned'))}."
    return Text(f"{text} These paths have {risks_on_paths(results)}.", "Whether it lasts.")


def _key(results: Results) -> Iterator[str]:
    is_pension = results.study["fund"]["kind"] == "pension"
    yield "The intervals allow for simulation alone, and not for a wrong model."
    if rows := results.rows("capital.var"):
        scope = rows[0]["scope"]
        yield (
            "One-year figures are market-only."
            if scope == "market-only"
            else f"One-year figures cover these risks: {scope}."
        )
        if is_pension:
            yield "Their own funds are the surplus on the scheme's basis, with no risk margin taken off."
        elif results.rows("standard_formula.scr"):
            estate = ", and count no ring-fenced estate" * bool(results.study["fund"].get("sub_funds"))
            yield f"Their own funds have no risk margin or tax taken off{estate}."
    if results.rows("standard_formula.scr"):
        if is_pension:
            yield "For the standard formula, benefits are valued on the model's curve, in place of the scheme's rates."
        yield "The standard formula covers market and life risk, and only those other charges that were entered."
