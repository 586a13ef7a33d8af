"""The review: a verdict on each model, then its findings under Huber's seven criteria."""

from collections import defaultdict
from collections.abc import Iterator

from alm.errors import listed
from studies.report import review_detail
from studies.report.blocks import Block, Fold, Heading, Section, Table, Text, Verdict, Verdicts
from studies.results import Results, Row

CRITERIA = {
    "coherency": ("Fit to the data", "Does it behave as history did? Huber calls this data coherency."),
    "admissibility": (
        "Possible values",
        "Could everything that it generates happen? He calls this data admissibility.",
    ),
    "constancy": ("Constant parameters", "Would other years have given the same model?"),
    "theory": (
        "Economic theory",
        "Does it offer something for nothing? Real markets fail the tests of variance, expectations and the Fisher "
        "relation too, so a flag on those describes a model, and need not be a mistake in it.",
    ),
    "robustness": ("Robustness", "Do a few years, or a few paths, decide what it says?"),
    "parsimony": ("Parsimony", "Does the history support each of its parameters?"),
    "encompassing": ("Against rivals", "Does it know all that other models do? He calls this encompassing."),
}
_DOUBTS = {
    "its years around the jump": ("jumps",),
    "its later years": ("values",),
    "an optimiser's gains": ("arbitrage", "predictability", "switching", "price_of_risk"),
    "its forecasts": ("frozen", "coverage", "scores", "chow", "recursive", "typicality", "independence"),
    "extreme percentiles": ("normality", "arch", "academy", "variances", "yields", "interventions"),
    "long-term risk": ("variance_ratio",),
    "its choice between assets": ("dominance",),
    "means": ("tails",),
}
"""What not to rely on, the gravest first, and the tests that say so."""
_QUOTED = 4
_PURPOSE = "A flag marks a test that a model fails. Most models have some, so ask whether they touch your decision."


def review_section(results: Results) -> Section:
    models = list(results.study["models"])
    summary = [Text(_verdict(results, model), f"{model}.") for model in models]
    card = Table(
        ["Criterion", *models],
        [[title, *(Verdict(_score(results, model, key)) for model in models)] for key, (title, _) in CRITERIA.items()],
        text=range(len(models) + 1),
    )
    blocks: list[Block] = [
        Text(_PURPOSE),
        *summary,
        card,
        Text(_method(results, models), quiet=True),
        *review_detail.fans(results),
    ]
    for criterion, (title, question) in CRITERIA.items():
        blocks += [Heading(title), Text(question, quiet=True), *_findings(results, criterion, len(models) > 1)]
        blocks += review_detail.of(criterion, results)
    return Section(
        "review",
        "How far can the models be believed?" if models[1:] else "How far can the model be believed?",
        blocks,
        card,
        summary,
    )


def _verdict(results: Results, model: str) -> str:
    findings = results.rows("review.finding", model=model)
    judged = [row for row in findings if row["verdict"] in ("flagged", "unclear", "passed")]
    flagged = {row["test"]: row for row in judged if row["verdict"] == "flagged"}
    limits = _limits(findings, results.rows("review.history_years", model=model))
    if not flagged:
        return (
            f"None of the {len(judged)} tests that could be run flags it, which does not show that it is right.{limits}"
        )
    doubts = {doubt: [test for test in tests if test in flagged] for doubt, tests in _DOUBTS.items()}
    doubts = {doubt: tests for doubt, tests in doubts.items() if tests}
    gravest = list(dict.fromkeys([*(tests[0] for tests in doubts.values()), *flagged]))[:_QUOTED]
    count = len({row["criterion"] for row in flagged.values()})
    faults = "; ".join(flagged[test]["fault"] for test in gravest)
    lead = "The gravest findings" if len(flagged) > _QUOTED else "The findings" if len(flagged) > 1 else "The finding"
    text = f"It is flagged by {len(flagged)} of {len(judged)} tests, under {count} of Huber's seven criteria. {lead}: "
    advice = f"Do not rely on {listed(doubts, 'or')}. " * bool(doubts)
    return f"{advice}{text}{faults}.{limits}"


def _limits(findings: list[Row], histories: list[Row]) -> str:
    unrun = {row["test"] for row in findings if row["verdict"] == "not run"}
    unclear = sum(row["verdict"] == "unclear" for row in findings)
    text = f" {f'{unclear} tests are' if unclear > 1 else 'One test is'} unclear." * bool(unclear)
    text += "".join(f" {row['text']}" for row in findings if (row["test"], row["verdict"]) == ("unfitted", "noted"))
    if {"typicality", "coverage"} <= unrun:
        return f"{text} It has not been tested against history."
    history = "{history}, {first} to {last}".format(**histories[0])
    if "information" in unrun:
        return f"{text} It is set against {history}, but was not fitted here, so its parameters are untested."
    return f"{text} It is fitted to {history}."


def _score(results: Results, model: str, criterion: str) -> str:
    verdicts = [row["verdict"] for row in results.rows("review.finding", model=model, criterion=criterion)]
    flagged, unclear, passed = map(verdicts.count, ("flagged", "unclear", "passed"))
    if not (total := flagged + unclear + passed):
        return "not tested"
    return (
        f"{flagged} of {total} flagged"
        if flagged
        else f"{unclear} of {total} unclear"
        if unclear
        else f"{total} of {total} passed"
    )


def _method(results: Results, models: list[str]) -> str:
    sizes = defaultdict(list)
    for model in models:
        paths, years = (results.figure(f"review.{what}", model=model).value for what in ("paths", "years"))
        sizes[f"{paths:,.0f} paths of {years:.0f} year{'s' * (years > 1)}"].append(model)
    used = (
        listed(f"{size} for {listed(names)}" for size, names in sizes.items()) if len(sizes) > 1 else next(iter(sizes))
    )
    return (
        f"Huber (1996) found no model that met all seven criteria. The tests use {used}. A figure from the paths is "
        "flagged when it passes a limit that matters by three standard errors, and is unclear when it is nearer than "
        "that or too uncertain. Each test on history is set to flag a sound model "
        f"{100 * results.study['analyses']['review']['level']:g}% of the time, so a flag or two among them may be "
        "chance."
    )


def _findings(results: Results, criterion: str, several: bool) -> Iterator[Block]:
    def item(row: Row) -> tuple[str, str, str]:
        return row["verdict"], f"{row['model']}: {row['title']}" if several else row["title"], row["text"]

    rows = results.rows("review.finding", criterion=criterion)
    doubtful = [item(row) for row in rows if row["verdict"] in ("flagged", "unclear")]
    sound = [item(row) for row in rows if row["verdict"] in ("passed", "noted")]
    unrun = defaultdict[tuple[str, str], list[str]](list)
    for row in (row for row in rows if row["verdict"] == "not run"):
        unrun[row["model"], row["text"]].append(row["title"])
    reasons = [("not run", f"{model}: " * several + "; ".join(titles), why) for (model, why), titles in unrun.items()]
    groups = [("What passed, or was only measured", sound), ("What could not be tested, and why", reasons)]
    groups = [(title, items) for title, items in [("", doubtful), *groups] if items]
    yield Verdicts(groups[0][1])
    yield from (Fold(title, [Verdicts(items)]) for title, items in groups[1:])
