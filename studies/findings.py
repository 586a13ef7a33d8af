"""What a run has found so far."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from alm.errors import listed
from alm.figures import Figure, Label
from strategies import Status

_OF_A_MODEL = re.compile(r'(Route ".*?": )?(Model|Under the model) (".*?")([:, ].*)', re.DOTALL)
_OF_SEVERAL = {"Model": "Each of the models", "Under the model": "Under each of the models"}


@dataclass
class Findings:
    """What a run has found so far, to which each analysis adds."""

    figures: list[Figure] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    solves: list[dict[str, str]] = field(default_factory=list)

    def add(self, figures: Iterable[Figure], **labels: Label) -> None:
        self.figures += [figure.labelled(**labels) for figure in figures]

    def extend(self, other: "Findings") -> None:
        self.figures += other.figures
        self.warnings += other.warnings
        self.solves += other.solves

    def record(self, status: Status | None, subject: str, model: str | None, **labels: str) -> None:
        """Keep how a solve ended, and warn if it stopped early. Its model is None if it used all or none."""
        if status is None:
            return
        self.solves.append(
            {"model": model or "", **labels, "of": subject, "status": status.label, "detail": status.detail}
        )
        if not status.converged:
            start = f'Under the model "{model}", the' if model else "The"
            self.warnings.append(f"{start} search for {subject} {status}.")


def merged_notes(by_route: Mapping[str, Sequence[str]]) -> list[str]:
    """A note names its route, unless every route has it. Those under "" belong to none."""
    routes = [notes for route, notes in by_route.items() if route]
    named = (
        note if not route or all(note in notes for notes in routes) else f'Route "{route}": {note}'
        for route, notes in by_route.items()
        for note in notes
    )
    return list(dict.fromkeys(named))


def said_once(notes: Iterable[str]) -> list[str]:
    """Notes that differ only in the model with which they open become one, in the place of the first."""
    models: dict[tuple[str, str, str], list[str]] = {}
    for note in dict.fromkeys(notes):
        route, opening, model, rest = found.groups("") if (found := _OF_A_MODEL.match(note)) else ("", "", "", note)
        models.setdefault((route, opening, rest), []).append(model)
    return [
        f"{route}{_OF_SEVERAL[opening] if names[1:] else opening} {listed(names)}{rest}" if opening else rest
        for (route, opening, rest), names in models.items()
    ]
