"""Market-consistent values: of the whole fund, of each block, and of each claim."""

from alm.errors import listed
from alm.estimates import Estimate
from alm.figures import Label
from liabilities.life.claims import SIGNS
from studies.report.blocks import Block, Fold, Section, Table, Text
from studies.report.cases import Case, case_cells, case_header, case_name, cases, item_name, subject_of
from studies.report.view import View
from studies.results import Results, estimate_of

_PARTS = {"value": "Market value", "best_estimate": "Best estimate", "time_value": "Time value"}


def worth(view: View) -> Text | None:
    """A sentence on a life fund for the first screen."""
    if not (found := cases(view.results, "shareholders.value")):
        return None
    owed, guarantees, left = (
        view.amount(view.results.figure(f"{what}.value", **found[0]))
        for what in ("liabilities", "guarantee", "shareholders")
    )
    fund, where = view.results.study["fund"], f"For {case_name(found[0])}, the" if found[1:] else "The"
    text = (
        f"{where} liabilities{' of all the funds' * bool(fund['sub_funds'])} have a market value of {owed}, of which "
        f"guarantees are {guarantees}. That leaves {left} for shareholders"
    )
    for row in view.results.rows("fund.estate", **found[0]):
        if abs(row["value"]) > 1e-9 * view.results.figure("fund.assets", fund=row["fund"], **found[0]).value:
            text += f", and {view.amount(Estimate(row['value'], row['se']))} undistributed in “{row['fund']}”"
    return Text(
        f"{text}." + " The strategies invest what is not in the main fund's own bonds." * ("bonds" in fund), "Value."
    )


def market_values(results: Results) -> Section:
    view, what = View(results), subject_of(results)
    found, first, is_life = (
        cases(results, f"{what}.value"),
        case_header(results, f"{what}.value"),
        bool(results.rows("fund.assets")),
    )
    measures = {f"{what}.{part}": title for part, title in _PARTS.items()}
    measures |= {"guarantee.value": "Guarantees", "shareholders.value": "Shareholders' value"} if is_life else {}
    rows = [
        [*case_cells(case), *(_cell(view, m, case) for m in measures), results.rows(f"{what}.value", **case)[0]["law"]]
        for case in found
    ]
    table = Table([*first, *measures.values(), "Law"], rows, text=(*range(len(first)), len(first) + len(measures)))
    text = (
        f"The best estimate values the {what} on the one path that today's curves imply. The time value is what "
        "uncertainty adds to that, through guarantees, options and the way policyholders respond. ± is one standard "
        "error."
    )
    if is_life:
        text += (
            " Liabilities are outgo less income until the last policy has gone, after reinsurance, and leave out "
            "policyholders' units. They include the guarantees."
        )
    blocks: list[Block] = [Text(text), table]
    for case in found if is_life else ():
        detail = [
            _by_block(view, case),
            *_ring_fenced(view, case),
            Fold("Each block's claims", [_by_claim(view, case)]),
        ]
        title = f"By block, {'with' if case.get('strategy') else 'under'} {case_name(case)}"
        blocks += [Text("", f"{title}."), *detail] if case is found[0] else [Fold(title, detail)]
    return Section("value", f"What the {what} are worth", blocks, headline=table if rows else None)


def _cell(view: View, measure: str, case: Case, **labels: Label) -> str:
    found = view.results.get(measure, **case, **labels)
    return "n/a" if found is None else view.amount(found, error=True)


def _by_block(view: View, case: Case) -> Table:
    measures = [*(f"liabilities.{part}_by_block" for part in _PARTS), "guarantee.value_by_block"]
    rows = [
        [row["fund"], row["block"], *(_cell(view, measure, case, block=row["block"]) for measure in measures)]
        for row in view.results.rows("liabilities.value_by_block", **case)
    ]
    return Table(["Fund", "Block", *_PARTS.values(), "Guarantees"], rows, text=(0, 1), grouped=True)


def _by_claim(view: View, case: Case) -> Table:
    rows = []
    for row in (row for row in view.results.rows("claim.value_by_block", **case) if row["value"]):
        owed = estimate_of(row).scaled(-SIGNS[row["claim"]])
        rows.append([row["block"], item_name(row["claim"]), view.amount(owed, error=True)])
    return Table(["Block", "Claim", "Part of the liability"], rows, text=(0, 1), grouped=True)


def _ring_fenced(view: View, case: Case) -> list[Block]:
    if not (funds := [row["fund"] for row in view.results.rows("fund.all_claims", **case)]):
        return []
    lines = {
        "liabilities": "Policyholders, and expenses",
        "transfers": "Shareholders' transfers",
        "support": "Less shareholders' support",
        "fees": "Investment managers' fees",
        "estate": "The estate that is left",
        "all_claims": "All claims",
        "assets": "Assets",
    }
    if not any(row["value"] for row in view.results.rows("fund.fees", **case)):
        del lines["fees"]
    rows = [[title, *(_cell(view, f"fund.{key}", case, fund=fund) for fund in funds)] for key, title in lines.items()]
    text = (
        f"The claims on {listed(f'“{fund}”' for fund in funds)} are each valued on their own. They should add up to "
        "the assets within their error, since nothing leaks from a ring-fenced fund."
    )
    return [Text(text, "Who owns the assets."), Table(["Claim", *funds], rows, totals=[lines["all_claims"]])]
