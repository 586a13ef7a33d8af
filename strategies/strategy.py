"""The interface of a strategy: a recipe that, given a problem, yields a policy for the projector."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass

from alm.figures import Figure
from alm.parameters import Parameters
from liabilities.policy import Policy
from strategies.problem import Problem


@dataclass(frozen=True)
class Status:
    """How a solve ended."""

    converged: bool
    detail: str

    @property
    def label(self) -> str:
        return "converged" if self.converged else "stopped early"

    def __str__(self) -> str:
        return f"{self.label}: {self.detail}"


@dataclass(frozen=True)
class Fitted:
    """A strategy's policy for one problem, and how its search ended."""

    policy: Policy
    status: Status | None = None
    """None if nothing had to be solved."""

    def figures(self, scored: Mapping[str, list[Figure]]) -> list[Figure]:
        """What the strategy has to add, given its figures on the scoring paths by measure."""
        return []

    def rivals(self) -> dict[str, Policy]:
        """Policies whose gain over this one, in basis points, is to be reported under each measure."""
        return {}

    def notes(self) -> list[str]:
        """What qualifies the result, as sentences."""
        return []


class Strategy(Parameters):
    """A recipe that, given a problem, yields a policy. Subclass this, and write `fit`."""

    @property
    def is_optimised(self) -> bool:
        """Whether its policy is found by a search under the model, rather than stated."""
        return True

    @property
    def maximises_objective(self) -> bool:
        """Whether that search makes it the best of its class for the problem's objective."""
        return self.is_optimised

    def named_assets(self) -> list[str]:
        """Those that its keys refer to."""
        return []

    def check(self, problem: Problem) -> None:
        """Refuse, quickly, a problem that this strategy cannot take."""

    @abstractmethod
    def fit(self, problem: Problem) -> Fitted: ...

    @abstractmethod
    def description(self) -> str:
        """What it does, as a phrase for the report."""
