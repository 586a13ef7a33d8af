"""What a review says: findings in words, each under one of Huber's seven criteria (1996, 7.4), and their figures."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Generic, Literal, TypeVar

import pandas as pd

from alm.errors import InputError, listed, suggestion
from alm.estimates import Estimate
from alm.figures import Figure, Label
from alm.history.names import ASSETS

Criterion = Literal["coherency", "admissibility", "constancy", "theory", "robustness", "parsimony", "encompassing"]
Verdict = Literal["flagged", "unclear", "passed", "noted", "not run"]
Evidence = TypeVar("Evidence")

SURE = 3
"""The standard errors by which a simulated figure must pass its limit to be flagged."""


class CannotRun(Exception):
    """Its message, a sentence, says what a test lacks."""


@dataclass(frozen=True)
class Said:
    """A check's own part of a finding."""

    verdict: Verdict
    text: str
    fault: str = ""
    """A clause for a summary, if it is flagged."""


@dataclass(frozen=True)
class Finding:
    """The verdict of one test, in words."""

    criterion: Criterion
    test: str
    title: str
    verdict: Verdict
    text: str
    fault: str = ""

    def figure(self) -> Figure:
        """1 if it is flagged and otherwise 0, with its words as labels."""
        labels: dict[str, Label] = {name: words for name, words in vars(self).items() if words}
        return Figure("review.finding", Estimate(float(self.verdict == "flagged")), labels)


Found = Iterator[Figure | Said]


@dataclass(frozen=True)
class Check(Generic[Evidence]):
    criterion: Criterion
    test: str
    title: str
    work: Callable[[Evidence], Found]

    def run(self, evidence: Evidence | str) -> Iterator[Figure | Finding]:
        """Text in place of the evidence says why there is none."""
        try:
            found = [Said("not run", evidence)] if isinstance(evidence, str) else list(self.work(evidence))
        except CannotRun as reason:
            found = [Said("not run", str(reason))]
        for one in found:
            if isinstance(one, Said):
                fault = one.fault * (one.verdict == "flagged")
                yield Finding(self.criterion, self.test, self.title, one.verdict, one.text, fault)
            else:
                yield one


@dataclass(frozen=True, repr=False)
class Review:
    """All that a review found of one model."""

    findings: list[Finding] = field(default_factory=list)
    figures: list[Figure] = field(default_factory=list)

    @staticmethod
    def of(found: Iterable[Figure | Finding]) -> "Review":
        both = list(found)
        return Review([one for one in both if isinstance(one, Finding)], [f for f in both if isinstance(f, Figure)])

    @property
    def flagged(self) -> list[Finding]:
        return [finding for finding in self.findings if finding.verdict == "flagged"]

    def finding(self, test: str) -> Finding:
        known = {finding.test: finding for finding in self.findings}
        if test not in known:
            raise InputError(f'the review has no test "{test}". {suggestion(test, known)}')
        return known[test]

    def figure(self, measure: str, **labels: Label) -> Estimate:
        """One figure, such as `figure("review.variance_ratio", asset="equity", term=10)`."""
        if not (own := [figure for figure in self.figures if figure.measure == measure]):
            known = dict.fromkeys(figure.measure for figure in self.figures)
            raise InputError(f'the review has no measure "{measure}". {suggestion(measure, known)}')
        if len(found := [figure for figure in own if labels.items() <= figure.labels.items()]) != 1:
            raise InputError(f"{len(found)} figures of {measure} match. One has the labels {dict(own[0].labels)}.")
        return found[0].estimate

    def table(self) -> pd.DataFrame:
        return pd.DataFrame(map(vars, self.findings))[["criterion", "test", "verdict", "text"]]

    def __repr__(self) -> str:
        return "\n".join(f"{one.verdict:8} {one.title}. {one.text}" for one in self.findings)


def figure(name: str, value: Estimate | float, **labels: Label) -> Figure:
    return Figure(f"review.{name}", value if isinstance(value, Estimate) else Estimate(float(value)), labels)


def judged(excess: float, se: float, limit: float) -> Verdict:
    """With enough paths any departure is significant, so one must also be larger than a limit that matters."""
    if excess > limit + SURE * se:
        return "flagged"
    return "passed" if excess <= limit and se <= limit else "unclear"


def suspects(p_values: Mapping[str, float], level: float) -> dict[str, float]:
    """Those that Holm's method rejects, the worst first. If every null holds, any appear only `level` of the time."""
    ordered = sorted(p_values.items(), key=lambda pair: pair[1])
    kept = next((k for k, (_, p) in enumerate(ordered) if p >= level / (len(ordered) - k)), len(ordered))
    return dict(ordered[:kept])


def tested(p_values: Mapping[str, float], level: float, sound: str, unsound: str, fault: str) -> Said:
    """Several tests as one finding. `unsound` and `fault` take the names that fail in place of {}."""
    if not p_values:
        raise CannotRun("No series is long enough.")
    if failed := suspects(p_values, level):
        shown = few((f"{phrase(name)} ({odds(p)})" for name, p in failed.items()), 4)
        return Said("flagged", unsound.format(shown), fault.format(few(map(phrase, failed))))
    name, p = min(p_values.items(), key=lambda pair: pair[1])
    if len(p_values) == 1:
        return Said("passed", f"{sound} ({phrase(name)}, {odds(p)}).")
    return Said("passed", f"{sound}. The nearest of {len(p_values)} tests to failing is {phrase(name)} ({odds(p)}).")


def few(names: Iterable[str], most: int = 3) -> str:
    every = list(names)
    return listed(every if len(every) <= most + 1 else [*every[:most], f"{len(every) - most} others"])


def worst(verdicts: Iterable[Verdict]) -> Verdict:
    order: list[Verdict] = ["flagged", "unclear", "passed", "noted", "not run"]
    return min(verdicts, key=order.index)


def number(value: Estimate | float, places: int = 2, unit: str = "") -> str:
    """With its error, wherever that shows at so many places."""
    estimate = value if isinstance(value, Estimate) else Estimate(float(value))
    error = f"\N{NO-BREAK SPACE}±\N{NO-BREAK SPACE}{estimate.se:,.{places}f}" * bool(round(estimate.se, places))
    return f"{estimate.value:z,.{places}f}{unit}{error}".replace("-", "\N{MINUS SIGN}")


def three_digits(value: float) -> str:
    return f"{value:.3g}".replace("-", "\N{MINUS SIGN}")


def per_cent(value: Estimate | float, places: int = 1) -> str:
    return number(value.scaled(100) if isinstance(value, Estimate) else 100 * value, places, "%")


def odds(p_value: float) -> str:
    return "p\N{NO-BREAK SPACE}" + (
        "<\N{NO-BREAK SPACE}0.001" if p_value < 0.001 else f"=\N{NO-BREAK SPACE}{p_value:.3f}"
    )


def words(name: str) -> str:
    return name.replace("index_linked", "index-linked").replace("_", " ")


def phrase(name: str) -> str:
    """A series or an equation as it stands in a sentence. Anything of several words is left as it is."""
    if " " in name:
        return name
    return f"{words(name)} returns" if name in ASSETS else "the " * name.endswith(("_rate", "_yield")) + words(name)
