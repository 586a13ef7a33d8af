"""Each public file, read by the command as a user would, gives values that the folder's README prints.

The tests of each format go further into the same files.
"""

import io
import json

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from studies.cli import app

EIOPA_TERMS, BANK_TERMS = [1, 10, 20, 60, 150], [5, 10, 20, 25]
EURO_2015, EURO_2022 = [-0.00157, 0.00921, 0.01527, 0.03079, 0.03750], [0.03176, 0.03092, 0.02765, 0.03037, 0.03284]
UK_2022 = [0.04460, 0.03710, 0.03535, 0.03333, 0.03401]


def at(column, *labels):
    """The values beside these labels in the first column."""
    return lambda frame: frame.set_index(frame.iloc[:, 0].astype(str))[column][[*map(str, labels)]].tolist()


def where(query, column):
    return lambda frame: frame.query(query)[column].tolist()


def logs(frame, terms):
    return np.interp(terms, [0, *frame.term], [0, *-np.log(frame.discount_factor)])


def spot(terms):
    return lambda frame: np.expm1(logs(frame, terms) / terms)


def continuous(terms):
    return lambda frame: 100 * logs(frame, terms) / terms


def forward(*terms):
    return lambda frame: np.expm1(logs(frame, terms) - logs(frame, np.subtract(terms, 1)))


def par(*terms):
    def rates(frame):
        prices = [np.exp(-logs(frame, np.arange(0.5, term + 0.1, 0.5))) for term in terms]
        return [2 * (1 - each[-1]) / each.sum() for each in prices]

    return rates


def reads(kind, measure, expected, within=5e-7, **keys):
    return kind, keys, measure, pytest.approx(expected, abs=within, rel=0)


def eiopa(sheet, country, terms, rates):
    return reads("curve", spot(terms), rates, sheet=sheet, country=country)


def bank(date, rates):
    return reads("curve", continuous(BANK_TERMS[: len(rates)]), rates, 5e-5, date=date)


FILES = {
    "history/JSTdatasetR6.xlsx": [reads("history", at("equity", 1974, 1975), [-0.501952, 1.496069], country="GBR")],
    "history/ie_data.xls": [reads("history", at("share_price", "1929-09", "2000-10"), [31.3, 1390.14])],
    "history/boe_millennium_annual.csv": [reads("history", at("long_yield", 1975), [0.14600833])],
    "history/ons_cpi_index_series.csv": [reads("history", at("prices", "2022-10"), [126.2])],
    "history/ons_rpi_annual.csv": [reads("history", at("annual_inflation", "1975-08", "2009-06"), [0.269, -0.016])],
    "history/CPIAUCNS.csv": [reads("history", at("prices", "1979-12", "1980-12", "2022-07"), [76.7, 86.3, 296.276])],
    # The README does not list this one. These are its first rows.
    "history/australia-quarterly.csv": [reads("history", at("prices", "1956Q1", "1956Q3"), [12.1, 12.8])],
    "curves/EIOPA_RFR_20151231_Term_Structures.xlsx": [
        eiopa("RFR_spot_no_VA", "Euro", EIOPA_TERMS, EURO_2015),
        eiopa("RFR_spot_no_VA", "United Kingdom", [10], [0.01917]),
        eiopa("Spot_NO_VA_shock_UP", "Euro", EIOPA_TERMS, [0.00843, 0.01921, 0.02527, 0.04079, 0.04750]),
        eiopa("Spot_NO_VA_shock_DOWN", "Euro", EIOPA_TERMS, [-0.00157, 0.00635, 0.01084, 0.02344, 0.03000]),
    ],
    "curves/EIOPA_RFR_20151231_Qb_SW.xlsx": [
        reads("curve", spot(EIOPA_TERMS), EURO_2015, 0.05e-4, sheet=1, country="EUR", UFR=0.042, alpha=0.125837)
    ],
    "curves/eiopa_2022-12/Curves_no_VA.csv": [
        reads("curve", spot(EIOPA_TERMS), EURO_2022, country="Euro"),
        reads("curve", spot(EIOPA_TERMS), UK_2022, country="United Kingdom"),
    ],
    "curves/eiopa_2022-12/Param_no_VA.csv": [reads("curve", spot(EIOPA_TERMS), EURO_2022, 0.06e-4, country="Euro")],
    "curves/GLC Nominal month end data_1970 to 2015.xlsx": [bank("2015-12-31", [1.3752, 2.0097, 2.7092, 2.8024])],
    "curves/GLC Nominal daily data current month.xlsx": [bank("2025-10-09", [4.1227, 4.8086, 5.5885, 5.6996])],
    "curves/GLC Real daily data current month.xlsx": [bank("2025-10-09", [1.0463, 1.7203, 2.3671, 2.4448])],
    "curves/daily-treasury-rates.csv": [reads("curve", par(10, 30), [0.0512, 0.0546], date="2000-12-29")],
    "curves/ust_historical.csv": [reads("curve", par(10), [0.1584], date="1981-09-30")],
    "mortality/hmd_uk/Deaths_1x1.txt": [
        reads("deaths", where("sex == 'male' and age == 65 and year == 2019", "count"), [4055])
    ],
    "mortality/hmd_uk/Exposures_1x1.txt": [
        reads("deaths", where("sex == 'male' and age == 65 and year == 2019", "count"), [335_889.93])
    ],
    "mortality/nltuk198020213.xlsx": [
        reads("mortality", at("q", 65), [0.012545], sheet="2021-2023", sex="male"),
        reads("mortality", at("q", 65), [0.008264], sheet="2021-2023", sex="female"),
    ],
    "mortality/xtbml/t2386.xml": [reads("mortality", at("q", 65), [0.011239])],
    "mortality/xtbml/t2382.xml": [reads("mortality", at("q", 65), [0.007944])],
    "mortality/xtbml/t2360.xml": [reads("mortality", at("q", 65), [0.014243])],
    "mortality/xtbml/t854.xml": [reads("mortality", at("q", 65), [0.025015])],
    "mortality/xtbml/t3534.xml": [reads("mortality", at("q", 65), [0.01083])],
    "mortality/xtbml/t3610.xml": [
        reads(
            "improvement", where("age == 65 and year in (2013, 2020, 2036)", "improvement"), [0.0012, -0.0025, 0.0131]
        )
    ],
    "mortality/xtbml/t924.xml": [reads("improvement", at("improvement", 65), [0.014])],
    "scenarios/cp2022-p-scenarioset-100-2024q4 (ster en verbeterd).xlsx": [
        reads(
            "scenarios",
            lambda frame: [frame.equity[0], frame.equity.mean()],
            [0.141780, 0.069783],
            sheet="4_Aandelenrendement",
            name="equity",
        )
    ],
    "scenarios/academy_sample_scenario.csv": [
        reads(
            "scenarios",
            where("year in (0, 10, 30)", "nominal_yield_10"),
            [0.0192, 0.0489261, 0.0397352],
            terms=[0.25, 0.5, 1, 2, 3, 5, 7, 10, 20, 30],
            steps_a_year=12,
        )
    ],
    "pensions/uss/2017_valuation_CASHFLOWS_nominal_GBP.csv": [
        reads("cashflows", lambda frame: [len(frame), frame.amount.sum()], [100, 130_030_766_012], column=2)
    ],
    "pensions/uss/2017_November_DISCOUNT_RATE_1_yr_forward_nominal.csv": [
        reads("curve", forward(1, 10, 11, 50), [0.02, 0.0111, 0.0511, 0.0447])
    ],
    "pensions/uss/2017_November_CPI_1_yr_forward_rates_nominal.csv": [
        reads("curve", forward(1, 10, 50), [0.0253, 0.0243, 0.0277])
    ],
    "pensions/uss/USS_HeatMap_2020_CSV_adapted.csv": [
        reads(
            "members",
            lambda frame: frame["count"].sum(),
            195_557,
            across="salary",
            service=5,
            status="active",
            sex="male",
            skip_rows=[12],
        )
    ],
    "pensions/florida_frs/Florida FRS inputs.xlsx": [
        reads(
            "members",
            lambda frame: [frame["count"].sum(), frame["count"] @ frame.pension],
            [443_654, 11_165_244_000],
            0.5,
            sheet="Retiree Distribution",
            status="pensioner",
            sex="male",
            columns={"count": "n_retire", "pension": "total_ben"},
        )
    ],
    "pensions/florida_frs/pub-2010-headcount-mort-rates.xlsx": [
        reads("mortality", at("q", 65), [q], sheet="PubG.H-2010", column="Healthy Retiree", sex=sex)
        for sex, q in {"female": 0.00682, "male": 0.01125}.items()
    ],
    "pensions/florida_frs/mortality-improvement-scale-mp-2018-rates.xlsx": [
        reads("improvement", where("age == 65 and year in (2020, 2034)", "improvement"), [0.0005, 0.01], sex="male")
    ],
    "life/basic_term/model_point_table.xlsx": [
        reads("policies", lambda frame: [len(frame), frame.sum_assured.sum()], [10_000, 5_060_517_000])
    ],
    "life/basic_term/mort_table.xlsx": [reads("mortality", at("q", 18), [0.000231], column="0")],
    "life/basic_term/disc_rate_ann.xlsx": [reads("curve", spot([1, 150]), [0.00555, 0.03056])],
    "life/savings_guarantee/model_point_moneyness.xlsx": [
        reads(
            "policies",
            lambda frame: frame[["count", "single_premium", "maturity_guarantee", "term"]].iloc[[0, 8]].to_numpy(),
            np.array([[100, 500_000, 500_000, 10], [100, 300_000, 500_000, 10]]),
            columns={"single_premium": "premium_pp", "maturity_guarantee": "sum_assured"},
        )
    ],
}


def as_toml(value):
    return json.dumps(value, separators=(",", "="))


def test_no_public_file_is_forgotten(data):
    assert {path.relative_to(data).as_posix() for path in data.rglob("*") if path.is_file()} == {"README.md", *FILES}


@pytest.mark.parametrize("name", FILES)
def test_a_public_file_gives_its_published_values(data, name):
    for kind, keys, measure, expected in FILES[name]:
        settings = [word for key, value in keys.items() for word in ("--set", f"{key}={as_toml(value)}")]
        result = CliRunner().invoke(app, ["read", kind, str(data / name), *settings], catch_exceptions=False)
        assert measure(pd.read_csv(io.StringIO(result.stdout))) == expected
