"""What a run has found so far."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from alm.figures import Figure, Label
from strategies import Status


@dataclass
class Findings:
    figures: list[Figure] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    solves: list[dict[str, str]] = field(default_factory=list)

    def add(self, figures: Iterable[Figure], **labels: Label) -> None:
        self.figures += [figure.labelled(**labels) for figure in figures]

    def record(self, status: Status | None, subject: str, model: str, **labels: str) -> None:
        """Keep how a solve ended, and warn if it stopped early."""
        if status is None:
            return
        self.solves.append({"model": model, **labels, "of": subject, "status": status.label, "detail": status.detail})
        if not status.converged:
            self.warnings.append(f'Under the model "{model}", the search for {subject} {status}.')
