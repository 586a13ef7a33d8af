"""Wise's price, expected surplus and variance, for the study's fund under each model."""

from alm import progress
from alm.errors import InfeasibleError, InputError, ModelError, listed
from alm.estimates import Estimate
from strategies.static.efficient import plain
from strategies.static.pev import Pev
from studies.analyses.analysis import Analysis, each_model
from studies.findings import Findings
from studies.plan import Plan
from studies.report import charts, formats
from studies.report.blocks import Block, Chart, Fold, Panels, Section, Table, Text
from studies.report.optimum import limit_name
from studies.report.view import View, asset_name
from studies.results import Results, Row, estimate_of

_MATCHES = {"minimum-variance": "Minimum-variance match", "unbiased": "Unbiased match"}


class PevAnalysis(Pev, Analysis):
    def check(self, plan: Plan) -> None:
        if not plan.study.models:
            raise InputError("PEV needs a model. Add a [models.NAME] table.")
        list(self.sides(plan.study.limits))
        for model in plan.study.models:
            problem = plan.problem(model)
            if problem.model.offers.finite_moments:
                self.payoffs(problem, problem.scenarios("pilot", 8))

    def run(self, plan: Plan, findings: Findings) -> None:
        each_model(plan, findings, self._run, "PEV holdings", (ModelError, InfeasibleError))

    def _run(self, plan: Plan, model: str, findings: Findings) -> None:
        with progress.about(model):
            found = self.solution(plan.problem(model), scenarios=plan.scenarios(model))
        findings.add(found.figures(), model=model)
        findings.record(found.status, "the PEV holdings", model)
        findings.warnings += [f'Model "{model}", PEV: {note}' for note in found.notes]

    @staticmethod
    def section(results: Results) -> Section:
        view, table = View(results), results.study["analyses"]["pev"]
        models = [row["model"] for row in results.rows("pev.sd")]
        rows = [
            [model, title, *_cells(view, prefix, {"model": model, **labels}, table)]
            for model in models
            for title, prefix, labels in (
                ("As asked", "pev.", {}),
                *((title, "pev.match_", {"match": name}) for name, title in _MATCHES.items()),
            )
            if results.rows(f"{prefix}sd", model=model, **labels)
        ]
        header = [
            "Model",
            "Holdings",
            "Price",
            "Expected surplus",
            "Its standard deviation",
            *map(asset_name, view.assets),
        ]
        main = Table(header, rows, text=(0, 1), grouped=True)
        unit, roll_up = table.get("unit", results.study["money"]), table["roll_up"]
        words = {"nominal": "money of that date", "real": "today's money", "liability": "shares of the liability"}
        growth = f"the return on {asset_name(roll_up)}" if isinstance(roll_up, str) else f"{roll_up:.2%} a year"
        blocks: list[Block] = [
            Text(
                f"Amounts of each asset, bought today and held for {view.horizon}, against the liability at that date. "
                f"The study asks for {_question(table)}."
            ),
            main,
            Text(
                "The minimum-variance match has the steadiest surplus at any price, however high. The unbiased match "
                "has the steadiest with no expected surplus, so its price is one value of the liability. The surplus "
                f"is in {words.get(unit, f'units of {asset_name(unit)}')}. Any earlier cash flows are rolled up at "
                f"{growth}, and later ones valued on the fund's basis. ± is one standard error.",
                quiet=True,
            ),
            Panels([_surface(view, model, table) for model in models], "The efficient surface: a line for each price"),
            *(Fold(f"Around the holdings under {model}", _around(view, model, table)) for model in models),
        ]
        return Section("pev", "Price, expected surplus and variance", blocks, headline=main)


def _question(table: Row) -> str:
    given = {"price": "a price of", "expected_surplus": "an expected surplus of", "max_sd": "a deviation of at most"}
    terms = [f"{words} {plain(table[key])}" for key, words in given.items() if key in table]
    terms = ["the fund's assets"] * ("price" not in table and "expected_surplus" not in table) + terms
    best = {"deviation": "steadiest surplus", "price": "lowest price", "expected surplus": "highest expected surplus"}
    return f"the {best[_sought(table)]} for {listed(terms)}"


def _sought(table: Row) -> str:
    return "deviation" if "max_sd" not in table else "price" if "expected_surplus" in table else "expected surplus"


def _limit(view: View, name: str, table: Row) -> str:
    subject, _, end = name.rpartition(" ")
    if subject in table["criteria"]:
        return f"{subject} at {'most' if end == 'max' else 'least'} {plain(table['criteria'][subject][end])}"
    study = view.results.study
    own = study["assets"][subject] if subject in view.assets else study["groups"][subject.removeprefix("group ")]
    return limit_name(name, own[end])


def _surplus(view: View, estimate: Estimate, table: Row) -> str:
    return formats.percent(estimate, 2, True) if table.get("unit") == "liability" else view.amount(estimate, True)


def _cells(view: View, prefix: str, labels: dict[str, str], table: Row) -> list[str]:
    figure = view.results.figure
    return [
        view.amount(figure(f"{prefix}price", **labels), True),
        *(_surplus(view, figure(prefix + what, **labels), table) for what in ("expected_surplus", "sd")),
        *(view.amount(figure(f"{prefix}holding", asset=asset, **labels), True) for asset in view.assets),
    ]


def _surface(view: View, model: str, table: Row) -> Chart:
    unit, suffix = (0.01, "%") if table.get("unit") == "liability" else view.unit
    rows, traces = view.results.rows("pev.surface_sd", model=model), []
    for k, price in enumerate(dict.fromkeys(row["price"] for row in rows)):
        x, y = ([row[key] / unit for row in rows if row["price"] == price] for key in ("value", "expected_surplus"))
        traces.append(charts.line(f"{price / view.unit[0]:,.4g}{view.unit[1]}", x, y, charts.colour(k)))
    x, y = ([view.results.figure(f"pev.{what}", model=model).value / unit] for what in ("sd", "expected_surplus"))
    traces.append(charts.mark("as asked", x, y, 7))
    axes = charts.axis("Deviation of the surplus", suffix), charts.axis("Expected surplus", suffix)
    return Chart(model, charts.figure(traces, *axes, legend=True))


def _around(view: View, model: str, table: Row) -> list[Block]:
    results = view.results
    sought = _sought(table)
    ends = [
        [
            asset_name(row["asset"]),
            *(
                view.amount(results.figure(f"pev.{end}_holding", model=model, asset=row["asset"]))
                for end in ("lowest", "highest")
            ),
        ]
        for row in results.rows("pev.lowest_holding", model=model)
    ]
    words = (
        f"How far each amount can move, with the others free, before the {sought} worsens by as much as a fee of "
        f"{table['within_bp']:g} basis points a year would take from the holdings."
    )
    blocks: list[Block] = [Text(words), Table(["Asset", "Lowest", "Highest"], ends)] if ends else []
    costs = [(row["limit"], estimate_of(row)) for row in results.rows("pev.limit_cost", model=model)]
    shown = [
        [_limit(view, name, table), view.amount(cost, True) if sought == "price" else _surplus(view, cost, table)]
        for name, cost in costs
    ]
    blocks.append(
        Table(["Limit that binds", f"What it costs in {sought}"], shown) if shown else Text("No limit binds.")
    )
    if criteria := results.rows("pev.criterion", model=model):
        blocks.append(
            Table(
                ["Criterion", "Value"],
                [[row["criterion"], str(estimate_of(row)) if row["se"] else plain(row["value"])] for row in criteria],
            )
        )
    return blocks
