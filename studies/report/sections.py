"""Which sections a report has, and in what order."""

from dataclasses import replace

from studies.analyses import ANALYSES
from studies.report import dynamic
from studies.report.answer import answer
from studies.report.assumptions import assumptions
from studies.report.blocks import Bullets, Section
from studies.report.board import board, is_review
from studies.report.capital_cases import at_main_level
from studies.report.capital_drivers import drivers
from studies.report.capital_outlook import lasting, mixes
from studies.report.fits import fits, with_cautions
from studies.report.journey import journey, overview
from studies.report.optimum import optimum
from studies.report.outlook import outlook
from studies.report.rules import rules
from studies.report.view import View
from studies.results import Results


def sections(results: Results) -> list[Section]:
    if "papers" in results.study:
        from studies.papers.report import paper_sections

        return paper_sections(results)
    view, kinds = View(results), list(results.study["analyses"])
    ordered = _with_routes(view, kinds) if results.routes else _answers(view, kinds)
    ordered += [fits(results)] if results.rows("fit.converged") else []
    ordered += [Section("warnings", "Warnings", [Bullets(results.warnings)])] if results.warnings else []
    opening, *rest = [*ordered, assumptions(results)]
    return [with_cautions(opening, results), *rest]


def _answers(view: View, kinds: list[str], first_screen: bool = True) -> list[Section]:
    results = view.results
    analyses = {kind: ANALYSES[kind].section(results) for kind in kinds}
    ordered = [answer(view)] if view.strategies and first_screen else []
    if is_review(results):
        review = at_main_level(results)
        strategies = [replace(each, anchor="strategies", title="The strategies") for each in ordered]
        ordered = [replace(board(review), anchor="answer" if first_screen else "board")]
        ordered += [
            analyses.pop(kind) for kind in ("capital", "standard-formula", "reserve", "changes") if kind in kinds
        ]
        further = {"capital.var": drivers, "solvency.ratio": lasting, "capital_mix.var": mixes}
        ordered += [section(review) for measure, section in further.items() if results.rows(measure)]
        ordered += [analyses.pop("capital_band")] if "capital_band" in kinds else []
        ordered += strategies if "objective" in results.study else []
    ordered += [analyses.pop("review")] if "review" in analyses and not view.strategies else []
    ordered += [journey(view)] if first_screen and _is_journey(results) else []
    ordered += [analyses.pop("risk")] if "risk" in analyses else []
    ordered += [optimum(view)] if results.rows("optimum.weight") else []
    ordered += [analyses.pop("regret")] if "regret" in analyses else []
    ordered += [outlook(view)] if view.strategies else []
    ordered += [analyses.pop("frontier")] if "frontier" in analyses else []
    ordered += [dynamic.policy(view)] if view.dynamic else []
    ordered += [rules(view)] if results.rows("table.weight") or results.rows("tuned.value") else []
    ordered += [dynamic.bound(view)] if view.dynamic else []
    return [*ordered, *analyses.values()]


def _with_routes(view: View, kinds: list[str]) -> list[Section]:
    results = view.results
    together, each, once = ([k for k in kinds if ANALYSES[k].on_routes == way] for way in ("together", "each", "once"))
    ordered = [
        overview(view),
        journey(view),
        *(ANALYSES[k].section(results) for k in together),
    ]
    for route in results.routes:
        asked = results.provenance["descriptions"]["routes"][route]["analyses"]
        own = _answers(View(results.on_route(route)), [kind for kind in each if kind in asked], first_screen=False)
        ordered += [replace(section, title=f"{section.title}: {route}", route=route) for section in own]
    return [*ordered, *(ANALYSES[kind].section(results) for kind in once)]


def _is_journey(results: Results) -> bool:
    return bool(results.rows("paid_in_full.probability") or results.rows("forced_sale.probability"))
