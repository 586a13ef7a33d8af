import numpy as np
import pytest
import xlsxwriter

import alm
from alm.files.assumptions import AssumptionsFile

NAMES = ["global_equity", "gilts", "total_return_fund"]
RIGHT = np.array([[0.07, 0.16, 1, 0.2, 0.5], [0.04, 0.08, 0.2, 1, -0.1], [0.055, 0.1, 0.5, -0.1, 1]])
LOWER = """Asset,Expected return,Volatility,Global equity,Gilts,Total return fund
Global equity,7.0,16,1.00
Gilts,4.0,8,0.20,1.00
Total return fund,5.5,10,0.50,-0.10,1.00
"""
LAYOUTS = {
    "lower triangle": LOWER,
    "whole, columns in another order": """,Mean,SD,Gilts,Total Return Fund,GLOBAL EQUITY
Global equity,0.07,0.16,0.2,0.5,1
Gilts,0.04,0.08,1,-0.1,0.2
Total return fund,0.055,0.1,-0.1,1,0.5
""",
    "upper triangle without its diagonal": """Name,Return,Risk,Gilts,Total return fund
Global equity,7%,16%,20%,50%
Gilts,4%,8%,-,(10%)
Total return fund,5.5%,10%,,
""",
    "numbered, with groups, titles and notes": """Risk and return assumptions for 2026
,,,,,Correlations
No.,Group,Asset class,Compound return (%),Volatility (%),Sharpe ratio,1,2,3
,Growth
1,Growth,Global equity,7,16,0.25,100
,Defensive
2,Defensive,Gilts,4,8,0.12,20,100
3,Defensive,Total return fund,5.5,10,0.25,50,-10,100

Source: our own estimates
""",
    "names above the diagonal": """,Return,Volatility,Global equity
Global equity,7,16,1,Gilts
Gilts,4,8,0.2,1,Total return fund
Total return fund,5.5,10,0.5,-0.1,1
""",
    "a header of two lines": """Asset,Expected,Standard,Correlations,,
,return,deviation,Global equity,Gilts,Total return fund
"""
    + LOWER.partition("\n")[2],
    "a block below, in another order": """Asset,Return,Volatility
Global equity,7,16
Gilts,4,8
Total return fund,5.5,10

Correlation matrix
,Gilts,Total return fund,Global equity
Gilts,1
Total return fund,-0.1,1
Global equity,0.2,0.5,1
""",
    "the names last": """Gilts,Global equity,Volatility,Return,Asset
0.2,1,16,7,Global equity
1,,8,4,Gilts
-0.1,0.5,10,5.5,Total return fund
""",
    "semicolons and decimal commas": LOWER.replace(",", ";").replace(".", ","),
}


def figures(reference):
    table = reference.understood()
    assert list(table["asset"]) == list(table.columns[3:]) == NAMES
    return table.iloc[:, 1:].to_numpy()


@pytest.mark.parametrize("text", LAYOUTS.values(), ids=LAYOUTS)
def test_each_layout_gives_the_same_figures(text, write):
    assert figures(AssumptionsFile(write(text))) == pytest.approx(RIGHT)


def test_a_workbook_may_keep_its_correlations_on_another_sheet(tmp_path):
    with xlsxwriter.Workbook(path := tmp_path / "assumptions.xlsx") as book:
        means, correlations = book.add_worksheet("Returns"), book.add_worksheet("Correlations")
        means.write_row(2, 1, ["Asset", "Return", "Volatility"])
        correlations.write_row(0, 1, NAMES)
        for k, name in enumerate(NAMES):
            means.write_row(3 + k, 1, [name, *RIGHT[k, :2]])
            correlations.write_row(1 + k, 0, [name, *RIGHT[k, 2 : 3 + k]])
    assert figures(AssumptionsFile(path, sheet="Returns", correlation_sheet="Correlations")) == pytest.approx(RIGHT)


def test_rows_are_chosen_and_renamed_and_a_price_index_is_no_asset(write):
    read = AssumptionsFile(write(LOWER), assets={"bond": "gilts", "equity": "Global Equity"}).contents
    assert (read.means, read.correlations["bond"]["equity"]) == ({"equity": 0.07, "bond": 0.04}, 0.2)
    assert "inflation" in AssumptionsFile(write(LOWER.replace("Gilts", "Inflation (UK)"))).contents.means
    assert "inflation" not in AssumptionsFile(write(LOWER.replace("Gilts", "Inflation-linked"))).contents.means


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("16,1.00", "16,1.00,0.3", r'row 2, column "Gilts".* is 0\.3 here, but 0\.2 across'),
        ("0.20,1.00", "0.20,0.9", "0.9 here, but 1 by definition"),
        ("0.50", "5.0", "5 is not a correlation"),
        ("0.50", "#REF!", 'row 4, column "Global equity" holds "#REF!"'),
        ("4.0,8", ",8", "row 3, .* is empty"),
        ("4.0,8", "4.0,-8", "volatility of -8.0% is outside"),
        ("4.0,8", "4%,8", "has no % sign"),
        ("\nGilts", "\nGlobal Equity", "is there twice"),
        ("Volatility", "Other", "no heading names the volatilities"),
        ("Expected return", "Excess return", "looks like a return over cash"),
        ("Total return fund", "Total", "row 4 looks like a total"),
        ("Gilts", "Wage inflation", "could be inflation"),
    ],
)
def test_a_fault_is_named_with_its_place(old, new, message, write):
    with pytest.raises(alm.InputError, match=message):
        AssumptionsFile(write(LOWER.replace(old, new)))


def test_a_column_of_betas_is_not_taken_for_correlations(write):
    read = AssumptionsFile(write("Asset,Return,Volatility,Beta\nEquity,7,16,1\nBond,4,8,0.1\n")).contents
    assert "equity" not in read.correlations["bond"]


def test_a_doubt_is_left_to_the_user(write):
    two = write("Asset,Arithmetic return,Geometric return,Volatility\nEquity,8.2,7,16\n")
    with pytest.raises(alm.InputError, match="2 columns could hold the means"):
        AssumptionsFile(two)
    assert AssumptionsFile(two, column=3).contents.average == "geometric"
    small = write("Asset,Return (%),Volatility (%)\nCash,0.2,0.5\n")
    with pytest.raises(alm.InputError, match=r"could be 0\.2% or 20%"):
        AssumptionsFile(small)
    assert AssumptionsFile(small, unit="percent").contents.volatilities == {"cash": 0.005}
    unnamed = write("Classe,Rendement,Ecart\nActions,7,16\n")
    for columns in ((2, 3), ("Rendement", "Ecart")):
        assert AssumptionsFile(unnamed, column=columns[0], volatility_column=columns[1]).contents.means == {
            "actions": 0.07
        }


@pytest.mark.parametrize(
    ("headings", "row", "words", "way_out"),
    [
        ("Monthly return,Volatility", "Bond", "may not hold yearly means", {"column": 2}),
        ("Cumulative 5-year return,Volatility", "Bond", "may not hold yearly means", {"column": 2}),
        ("Return,Value at risk", "Bond", "may not hold yearly volatilities", {"volatility_column": 3}),
        ("Return,Volatility", "GDP growth", "something to invest in", {"assets": {"equity": "Equity"}}),
        ("Return above gilts,Volatility", "Bond", "Give total returns", None),
    ],
)
def test_figures_of_another_kind_are_not_taken_in_silence(write, headings, row, words, way_out):
    path = write(f"Asset,{headings}\n{row},2%,5%\nEquity,7%,17%\n")
    with pytest.raises(alm.InputError, match=words):
        AssumptionsFile(path)
    assert way_out is None or AssumptionsFile(path, **way_out).contents.means["equity"] == pytest.approx(0.07)


def test_a_median_over_inflation_is_geometric_and_real(write):
    text = "Asset,Median return over inflation,Annualised monthly volatility\nBond,1%,5%\nEquity,4%,17%\n"
    read = AssumptionsFile(write(text)).contents
    assert (read.average, read.money) == ("geometric", "real")
