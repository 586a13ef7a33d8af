"""The interface of an analysis: a further question, the figures that answer it, and its part of the report."""

from abc import abstractmethod
from collections.abc import Callable, Collection
from functools import partial
from typing import TYPE_CHECKING, ClassVar, Literal, Self

from alm.errors import AlmError
from alm.parallel import Result, for_stages, in_order
from alm.parameters import Parameters
from studies.findings import Findings
from studies.plan import Plan
from studies.report.blocks import Section
from studies.results import Results

if TYPE_CHECKING:
    from studies.study import Study

OnRoutes = Literal["once", "each", "together"]


class Analysis(Parameters):
    """A further question of a study, the figures that answer it, and its part of the report."""

    optimises: ClassVar[bool] = True
    """Whether it fits anything to scenarios."""
    runs_last: ClassVar[bool] = False
    """Whether it reads the figures of the others."""
    needs_years: ClassVar[bool] = True
    """Whether, in a study with models, it needs the study's horizon."""
    on_routes: ClassVar[OnRoutes] = "each"
    """In a study with routes: whether it runs once, or on each with a section of its own, or with one for them all."""

    def on_route(self, route: str, strategies: Collection[str], study: "Study") -> Self | None:
        """As it is asked on one of the study's routes, which tries these strategies. None if it is not."""
        return self

    @abstractmethod
    def check(self, plan: Plan) -> None:
        """Refuse, before any long work, a study that lacks what this needs."""

    @abstractmethod
    def run(self, plan: Plan, findings: Findings) -> None:
        """Add figures and warnings. The strategies have been fitted by now."""

    @staticmethod
    @abstractmethod
    def section(results: Results) -> Section:
        """Its part of the report, made from the results alone."""


def each_model(
    plan: Plan,
    findings: Findings,
    work: Callable[[Plan, str, Findings], Result],
    what: str = "",
    excused: tuple[type[AlmError], ...] = (),
) -> list[Result]:
    """Models may be worked on side by side, so `work` must change nothing but the findings that it is given.

    One that has no answer, for an excused reason, gets a warning. If none has one, that is an error.
    """
    models, results, errors = list(plan.study.models), [], {}
    parts = in_order(partial(_under, plan, work, excused), models, for_stages(plan.workers))
    for model, (found, result) in zip(models, parts, strict=True):
        findings.extend(found)
        if isinstance(result, AlmError):
            errors[model] = result
        else:
            results.append(result)
    if errors and not results:
        model, first = next(iter(errors.items()))
        raise type(first)(f'under the model "{model}", {first}')
    findings.warnings += [f'Model "{model}" has no {what}: {error}' for model, error in errors.items()]
    return results


def _under(
    plan: Plan, work: Callable[[Plan, str, Findings], Result], excused: tuple[type[AlmError], ...], model: str
) -> tuple[Findings, Result | AlmError]:
    findings = Findings()
    try:
        return findings, work(plan, model, findings)
    except excused as error:
        return findings, error
