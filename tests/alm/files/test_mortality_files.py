"""Tables of mortality and improvement: the publishers' own files, and plain ones as people save them."""

import numpy as np
import pytest
from typer.testing import CliRunner

from alm import InputError
from alm.files import DeathsFile, ImprovementFile, MortalityFile, RatesFile
from liabilities import Mortality
from liabilities.mortality import annuity_due, expectation_of_life, survival
from studies.cli import app

XML = """{}<XTbML><ContentClassification><TableName>{}</TableName></ContentClassification>{}</XTbML>"""
TABLE = '<Table><Values><Axis><Y t="60">{}</Y><Y t="61">1</Y></Axis></Values></Table>'


@pytest.mark.parametrize(
    ("name", "q65", "annuity"),
    [
        ("t2386", 0.011239, 12.7929),
        ("t2382", 0.007944, 13.9734),
        ("t2360", 0.014243, 12.2756),
        ("t854", 0.025015, 10.8833),
        ("t3534", 0.01083, 13.3519),
    ],
)
def test_published_tables_give_their_annuities(data, name, q65, annuity):
    q = Mortality({"file": data / f"mortality/xtbml/{name}.xml"}).rates("male", 65)
    assert q[0] == q65
    assert annuity_due(q, 0.04) == pytest.approx(annuity, abs=5e-5)


def test_am92_select_rates_are_by_attained_age(data):
    file = MortalityFile(data / "mortality/xtbml/t2360.xml")
    assert Mortality(file).rates("male", 65, duration=[0, 1, 2])[:, 0].tolist() == [0.009864, 0.013396, 0.014243]
    for table, annuity in ((file, 12.337), (file.replace(select_by="entry-age"), 12.353)):
        assert annuity_due(Mortality(table).rates("male", 65, duration=0), 0.04) == pytest.approx(annuity, abs=5e-4)


def test_national_life_tables_give_each_sex_its_own_rates(data):
    file = MortalityFile(data / "mortality/nltuk198020213.xlsx", sheet="2021-2023")
    now, then = (Mortality(each, closing="extend") for each in (file, file.replace(sheet="1980-1982")))
    q = now.rates(["male", "female"], 65)
    assert q[:, 0].tolist() == [0.012545, 0.008264]
    assert 1e5 * survival(now.rates("male", 0))[65] == pytest.approx(85_769.1, abs=0.5)  # from rates of six decimals
    lives = [*expectation_of_life(q), *map(expectation_of_life, (now.rates("male", 0), then.rates("male", 65)))]
    assert lives == pytest.approx([18.51, 20.96, 78.82, 12.96], abs=0.01)


def test_deaths_over_exposures_give_crude_rates(data):
    folder = data / "mortality/hmd_uk"
    file = MortalityFile(folder / "Deaths_1x1.txt", exposures={"file": folder / "Exposures_1x1.txt"}, year=2019)
    assert -np.log1p(-file.death_rates("male").ultimate[65]) == pytest.approx(0.01207241, abs=5e-9)
    exposures = file.exposures.counts["male"].values
    assert (exposures.size, (exposures == 0).sum()) == (8103, 115)


def test_workbooks_with_bands_of_headings_and_select_columns(data):
    public = data / "pensions/florida_frs/pub-2010-headcount-mort-rates.xlsx"
    retirees = Mortality({"file": public, "sheet": "PubG.H-2010", "column": "Healthy Retiree"})
    assert retirees.rates(["female", "male"], 65)[:, 0].tolist() == [0.00682, 0.01125]
    select = Mortality({"file": data / "life/basic_term/mort_table.xlsx", "select_by": "attained-age"})
    assert select.rates("male", 18, duration=0)[0] == pytest.approx(0.000231, abs=5e-7)


def test_published_scales_of_improvement(data):
    mp2020 = ImprovementFile(data / "mortality/xtbml/t3610.xml").scale()
    assert mp2020.values.size == 8686
    assert mp2020.values[65 - 20, [2013 - 1951, 2020 - 1951, -1]].tolist() == [0.0012, -0.0025, 0.0131]
    assert ImprovementFile(data / "mortality/xtbml/t924.xml").understood().set_index("age").improvement[65] == 0.014
    mp2018 = ImprovementFile(data / "pensions/florida_frs/mortality-improvement-scale-mp-2018-rates.xlsx").scale("male")
    assert mp2018.part(range(65, 66), range(2020, 2035))[0, [0, -1]] == pytest.approx([0.0005, 0.01])


@pytest.mark.parametrize(
    ("reader", "name", "message"),
    [
        (MortalityFile, "xtbml/t924.xml", '"improvement"'),
        (MortalityFile, "xtbml/t3610.xml", '"improvement"'),
        (ImprovementFile, "xtbml/t854.xml", "table of mortality"),
        (MortalityFile, "hmd_uk/Deaths_1x1.txt", "exposures ="),
        (MortalityFile, "nltuk198020213.xlsx", 'Set "sheet"'),
    ],
)
def test_a_published_file_that_needs_a_key_names_it(data, reader, name, message):
    with pytest.raises(InputError, match=message):
        reader(data / "mortality" / name)


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("age,qx\n60,0.1\n61,0.25\n", {}),
        ("Sterbetafel\n\nAlter;q\n61;0,25\n60;0,1\n", {}),
        ("60,10%\n61,25%\n", {}),
        ("x,lx\n60,1000\n61,900\n62,675\n", {}),
        ("age,rate\n60,100\n61+,250\n", {"per": 1000}),
        (f"age,mx\n60,{-np.log(0.9)}\n61,{-np.log(0.75)}\n", {}),
        ("age,sex,q\n60,M,0.3\n60,F,0.1\n61,M,0.4\n61,F,0.25\n", {"sex": "female"}),
        ("year,age,q\n2020,60,0.3\n2020,61,0.4\n2021,60,0.1\n2021,61,0.25\n", {"year": 2021}),
    ],
)
def test_a_plain_table_reads_the_same_in_any_layout(write, text, keys):
    rates = MortalityFile(write(text), **keys).death_rates()
    assert (rates.first_age, *rates.ultimate) == pytest.approx((60, 0.1, 0.25))


@pytest.mark.parametrize(
    ("reader", "text", "message"),
    [
        (MortalityFile, "age,q\n60,0.1\n62,0.2\n", "no figure for age 61"),
        (MortalityFile, "age,q\n60,0.1\n60,0.2\n", "rows 2 and 3"),
        (MortalityFile, "age,q\n60,0.1\n61,#N/A\n", 'row 3, column "q"'),
        (MortalityFile, "age,q\n60,8.1\n61,9.2\n", "per = 1000"),
        (MortalityFile, "age,q\n60,0.1\n61,-0.2\n", "age 61"),
        (MortalityFile, "age,male,female\n60,,0.1\n61,,0.2\n", '"male" holds no figures'),
        (MortalityFile, "age,0,1\n60,0.1,0.2\n61,0.2,0.3\n", "select_by"),
        (MortalityFile, XML.format("", "Two", TABLE.format(0.1) + TABLE.format(0.2)), 'Set "table" to 1'),
        (ImprovementFile, "age,2020,2021\n60,0.01,\n61,0.01,\n", '"2021" holds no figures'),
        (ImprovementFile, "age,rate\n60,1.5\n61,1.4\n", "0.015"),
        (DeathsFile, "year,age,deaths\n2020,60,5\n2020,60,6\n", "age 60 in 2020"),
        (DeathsFile, "year,age,deaths\n2020,60,5\n2020,61,-6\n", "negative"),
    ],
)
def test_a_doubtful_table_is_refused_with_its_cause(write, reader, text, message):
    with pytest.raises(InputError, match=message):
        reader(write(text))


def test_the_databases_life_tables_are_read_from_their_q(write):
    title = "U.K., Life tables (period 1x1), Males\tLast modified: 2025\r\n\r\n"
    rows = [
        "Year Age mx qx ax lx dx Lx Tx ex",
        "2019 109 0.7 0.52 0.5 9 5 7 12 1.3",
        "2019 110+ 0.8 1.00 1.2 4 4 5 5 1.2",
    ]
    file = write(title + "\r\n".join("  " + row.replace(" ", "    ") for row in rows))
    assert MortalityFile(file).understood().to_numpy().tolist() == [[109, 0.52], [110, 1]]


def test_an_empty_cell_at_the_edge_of_a_table_is_mentioned(write):
    assert 'no figure in column "q" in row 2' in " ".join(
        MortalityFile(write("age,q\n60,\n61,0.2\n")).reading.decisions
    )


def test_one_of_several_xml_tables_is_chosen_by_number(write):
    file = write(XML.format("", "Two", TABLE.format(0.1) + TABLE.format(0.2)))
    assert MortalityFile(file, table=2).death_rates().ultimate.tolist() == [0.2, 1]


def test_xml_entities_are_never_expanded(write):
    for meaning in ('"0.1"', f'SYSTEM "{write("0.1", "rate.txt").as_uri()}"'):
        with pytest.raises(InputError, match="never expanded"):
            MortalityFile(write(XML.format(f"<!DOCTYPE XTbML [<!ENTITY q {meaning}>]>", "One", TABLE.format("&q;"))))


def test_rates_by_service_are_read_with_their_gaps(write):
    frame = RatesFile(write("service,rate\n0,20%\n5,8%\n")).understood()
    assert frame[["service", "rate"]].to_numpy().tolist() == [[0, 0.2], [5, 0.08]]


def test_the_command_prints_age_and_q(write):
    file = write("age,male,female\n60,0.3,0.1\n61,1,1\n")
    result = CliRunner().invoke(app, ["read", "mortality", str(file), "--set", "sex=female"])
    assert result.stdout == "age,q\n60,0.1\n61,1\n"
