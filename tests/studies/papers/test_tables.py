"""Every published table, through the code that `alm reproduce` runs."""

from collections import Counter
from dataclasses import replace
from decimal import Decimal, localcontext
from functools import cache
from importlib.resources import files

import pytest

from alm.models import Wilkie
from studies.papers import PAPERS, howie, wilkie
from studies.papers.cells import Printed
from studies.papers.huber import cascade
from studies.papers.sampling import simulated_logs
from studies.papers.tables import rows_of

TABLES = {f"{name} {table.file}": table for name, paper in PAPERS.items() for table in paper.tables}


@cache
def cells(name):
    """Without Howie's F, whose 48 refits are slow. The tests of the fitter refit it once."""
    table = TABLES[name]
    return [cell for printed in table.figures() if printed.column != "F" and (cell := table.cell(printed))]


@pytest.mark.parametrize("name", TABLES)
def test_no_cell_fails_and_each_doubt_names_a_cell_that_is_not_matched(name):
    assert [(cell.printed.name, cell.printed.text, cell.ours) for cell in cells(name) if cell.outcome == "failed"] == []
    assert set(TABLES[name].doubts) <= {printed.name for printed in TABLES[name].figures()}
    doubted = [cell for cell in cells(name) if cell.outcome == "unexplained"]
    assert not any(cell.ours.agrees_with(cell.printed) for cell in doubted)


@pytest.mark.parametrize("paper", PAPERS)
def test_every_printed_file_has_a_table(paper):
    shipped = [file.name for file in (files("studies.papers") / "printed" / paper).iterdir()]
    assert sorted(shipped) == sorted(f"{table.file}.csv" for table in PAPERS[paper].tables)


@pytest.mark.parametrize(
    ("tables", "matched", "others"),
    [  # counted from the shapes of the printed tables
        ("wilkie-1986 ", 3 * 144 + 160 + 384 + 4 - 3, {"misprint": 3, "input": 58 + 100}),
        ("smith-1996 table-2.", 204 - 6 + 8, {"input": 6 + 12}),
        ("huber-1996 table-3.2.", 306 - 5 + 49, {"input": 33 + 42 + 29}),
        ("huber-1996 table-4.2.", 10 + 84 + 100 + 70 + 105, {"input": 16}),
        ("huber-1996 table-4.3.", 28 + 138 + 24 + 84 + 105 + 70 + 105 + 19, {"misprint": 2, "input": 36}),
        ("huber-1996 table-4B", 46 * 8, {}),
        ("howie-2007 table-Q", 13 * 7 + 21, {}),
        ("howie-2007 table-P", 13 * 7 + 21 - 5, {"unexplained": 5}),
    ],
)
def test_no_figure_is_passed_over_or_counted_twice(tables, matched, others):
    found = Counter(cell.outcome for name in TABLES if name.startswith(tables) for cell in cells(name))
    assert found == {"matched": matched, **others}


def test_howies_moments_and_correlations_match_with_no_allowance_for_his_rounded_parameters():
    for name in (name for name in TABLES if name.startswith("howie") and not name.endswith("T")):
        for cell in cells(name):
            if cell.outcome == "matched" and cell.printed.column not in ("median", "min", "max", "W"):
                allowed = 4 * cell.ours.their_se + cell.printed.rounding
                assert cell.ours.value == pytest.approx(cell.printed.value, abs=allowed), cell.printed.name


def test_howies_unexplained_moments_are_an_independent_implementations():
    ours = {cell.printed.name: cell.ours.value for cell in cells("howie-2007 table-P")}
    assert [ours["earnings_growth, mean"], ours["dividend_growth, mean"]] == pytest.approx([0.107, 0.081], abs=0.001)
    assert ours["shares, excess_kurtosis"] == pytest.approx(2.3, abs=0.25)


def test_howies_f_is_refitted_on_batches(monkeypatch):
    monkeypatch.setattr(howie, "_REFITS", 2)
    table = TABLES["howie-2007 table-O"]
    ours = table.cell(next(printed for printed in table.figures() if printed.name == "UK, F")).ours
    assert ours.value == pytest.approx(0.87, abs=0.02)  # an independent refit
    assert min(ours.their_se, ours.inputs) > 0


def test_smiths_calibration_is_met_to_a_unit_of_the_last_digit():
    for number in ("B.4.7", "B.6.3a", "B.6.3b", "B.6.4"):
        for cell in (cell for cell in cells(f"smith-1996 table-{number}") if cell.ours and not cell.ours.se):
            assert cell.ours.value == pytest.approx(cell.printed.value, abs=2 * cell.printed.rounding)


def failing(table):
    return [cell.printed.name for cell in table.cells() if cell.outcome == "failed"]


def test_the_table_in_wilkies_discussion_is_missed_from_a_fixed_start(monkeypatch):
    monkeypatch.setattr(
        wilkie, "_logs", cache(lambda _, terms: simulated_logs(Wilkie.preset("1986-full"), terms, 5_000))
    )
    assert "full_1984-11-16, term 1, sd, GQ" in failing(TABLES["wilkie-1986 table-discussion-1"])


def test_hubers_risk_of_property_is_missed_with_the_rents_of_his_equations(monkeypatch):
    logs = simulated_logs(Wilkie.preset("1995"), (1, 2, 5, 10, 20, 50), 5_000)
    monkeypatch.setattr(cascade, "_logs", lambda: logs)
    assert "nominal, term 1, sd, property" in failing(TABLES["huber-1996 table-3.2.4"])


def test_wilkies_two_gross_misprints_would_fail():
    assert len(failing(replace(TABLES["wilkie-1986 table-6"], doubts={}))) == 2


@pytest.mark.parametrize(("year", "kurtosis"), [(1, 5.0862), (2, 3.8353)])
def test_hubers_own_formula_contradicts_his_kurtosis_of_cash(year, kurtosis):
    def log_moment(alpha, gamma):
        return -alpha * ((year - 1) * (1 - gamma).ln() - (1 - gamma) * (1 - gamma).ln() / gamma - 1)

    with localcontext(prec=60):
        processes = [(Decimal("4.9284"), Decimal("0.0033")), (Decimal(10), Decimal("0.0005"))]
        a, b, c, d = (sum(log_moment(alpha, p * gamma) for alpha, gamma in processes).exp() for p in (1, 2, 3, 4))
        assert float((d - 4 * c * a + 6 * b * a**2 - 3 * a**4) / (b - a**2) ** 2) == pytest.approx(kurtosis, abs=5e-5)
    name = f"cash, kurtosis, year {year}"
    cell = next(cell for cell in cells("huber-1996 table-4.3.3") if cell.printed.name == name)
    assert abs(cell.printed.value - kurtosis) > cell.printed.rounding
    assert cell.ours.value == pytest.approx(kurtosis, abs=0.01)


def test_every_entry_that_is_taken_for_a_figure_is_a_number():
    for table in TABLES.values():
        assert set(table.keys.split()) <= set(rows_of(table.paper, table.file)[0])
        assert all(isinstance(Printed(printed.text).value, float) for printed in table.figures())
