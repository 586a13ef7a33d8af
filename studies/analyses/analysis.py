"""The interface of an analysis: a further question, the figures that answer it, and its part of the report."""

from abc import abstractmethod

from alm.parameters import Parameters
from studies.findings import Findings
from studies.plan import Plan
from studies.report.blocks import Section
from studies.results import Results


class Analysis(Parameters):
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
