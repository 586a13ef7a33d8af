from contextlib import contextmanager

import openpyxl
import pytest

import studies
from alm import Estimate
from studies.report import charts, formats
from studies.report.blocks import Chart, Mix
from studies.report.legends import shared_legend
from studies.report.sections import sections


@contextmanager
def opened(browser, folder, width=1366, height=850):
    """The report, offline. It must ask for nothing and raise no error."""
    context = browser.new_context(viewport={"width": width, "height": height}, offline=True)
    page, faults = context.new_page(), []
    page.on("pageerror", lambda error: faults.append(error))
    page.on("request", lambda request: request.url.endswith("report.html") or faults.append(request.url))
    page.goto((folder / "report.html").as_uri())
    page.wait_for_function("[...document.querySelectorAll('.chart')].every((c) => c.querySelector('.main-svg'))")
    yield page
    context.close()
    assert faults == []


def test_the_first_screen_gives_the_answer(browser, saved, results):
    with opened(browser, saved) as page:
        table = page.locator("#answer table")
        assert sum(table.bounding_box()[key] for key in ("y", "height")) < 850
        assert table.locator("tbody tr").count() == 6
        text = page.inner_text("#answer")
    gain = results.figure("objective.gain_bp", model="wilkie", strategy="best")
    assert f"{round(gain.value, gain.decimals):.0f} basis points under wilkie" in text
    assert "The gain under wilkie rests on returns that this model makes predictable" in text
    assert "date from the 1990s" in text
    assert "this objective and these assets and limits, traded once a year" in text


@pytest.mark.parametrize("width", [390, 1366])
def test_every_section_is_drawn_within_the_screen(browser, saved, results, width):
    with opened(browser, saved, width) as page:
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        hidden = "(all) => all.filter((box) => box.scrollWidth > box.clientWidth + 1).map((box) => box.parentNode.id)"
        assert page.eval_on_selector_all("section > .scroll", hidden) == []
        anchors = page.eval_on_selector_all("section", "(all) => all.map((section) => section.id)")
        assert anchors[:6] + anchors[-2:] == [
            "answer",
            "optimum",
            "outlook",
            "frontier",
            "policy",
            "bound",
            "warnings",
            "assumptions",
        ]
        assert page.locator("#outlook .chart").count() == 6
        assert page.locator("#outlook .js-fill[d]").count() >= 12
        assert page.locator("#policy .hm image").count() >= 4
        assert page.locator("#warnings li").all_inner_texts() == results.warnings
        assert "inflation_mean" in page.text_content("#assumptions")


def test_charts_share_one_legend_whose_entries_hide_their_traces(browser, saved):
    with opened(browser, saved) as page:
        panels = page.locator("#frontier .panels").first
        assert panels.locator(".legend button").all_inner_texts() == ["constant mixes", "current", "mix", "best"]
        assert panels.locator(".scatterlayer .trace").count() == 8
        panels.locator("button[value=mix]").click()
        assert panels.locator(".scatterlayer .trace").count() == 6


def test_a_legend_is_not_shared_if_a_colour_would_mean_two_things():
    def chart(name, position):
        return Chart("", charts.figure([charts.bars(name, [0], [0], position)], {}, {}, legend=True))

    assert [entry.name for entry in shared_legend([chart("a & b", 0), chart("c", 1), chart("c", 1)])] == ["a & b", "c"]
    assert shared_legend([chart("a", 0), chart("b", 0)]) == []


def test_marks_differ_when_there_are_more_of_them_than_colours():
    assert len({str(charts.mark("", [], [], k)) for k in range(64)}) == 64


def test_a_fan_that_starts_late_keeps_its_years():
    rows = [{"year": year, "probability": p, "value": year + p} for year in (3, 4) for p in (0.05, 0.5, 0.95)]
    assert [(trace["x"], trace["y"][0]) for trace in charts.fan(rows, charts.GREY)] == [
        ([3, 4], y) for y in (3.05, 3.95, 3.5)
    ]


def test_a_mix_with_short_sales_has_no_bar():
    assert Mix({"equity": 3, "cash": -2}, "").drawn == {}


def test_the_key_names_what_the_objective_charges_for(small):
    objective = {"kind": "power-utility", "risk_aversion": 2, "floor": 0.2, "shortfall": {"below": 1, "penalty": 2}}
    key = sections(studies.run(small, {"objective": objective}))[0].blocks[-1].text
    assert "risk aversion 2, with a penalty for a final shortfall." in key


def test_a_change_in_the_certainty_equivalent_of_an_amount_is_not_a_percentage(small, tmp_path):
    changes = {"objective": {"kind": "power-utility", "risk_aversion": 2, "floor": 100, "of": "fund"}}
    (first := studies.run(small, changes)).save(tmp_path / "first")
    again = studies.run(small, changes | {"analyses.changes.earlier.file": "first/results.json"})
    table = next(section for section in sections(again) if section.anchor == "changes").blocks[-1]
    expected = first.figure("objective.certainty_equivalent").value
    assert float(table.rows[0][2]) == pytest.approx(expected, abs=0.5)


def test_no_chart_passes_a_users_tag_to_plotly():
    name = "<a href='x'>y</a>"
    parts = [
        charts.line(name, [0], [0], charts.GREY, [name]),
        charts.band((name, name), [0], [0], [1], charts.GREY),
        *(kind(name, [0], [0], 0) for kind in (charts.mark, charts.bars)),
        charts.axis(name),
    ]
    assert (str(parts).count("<"), str(parts).count("&lt;a href")) == (0, 7)


def test_names_stay_text(browser, study, tmp_path):
    name = "=1+1</script><img src=x onerror='document.title=1'><a href=\"x\">y</a>"
    changes = {"title": name, "strategies": {name: {"kind": "best-mix"}}, "models": {name: {"kind": "random-walk"}}}
    studies.run(study, changes | {"paths": 100}).save(tmp_path)
    with opened(browser, tmp_path) as page:
        assert page.title() == page.inner_text("h1") == name
        assert page.locator("main img, main a").count() == 0
    cell = openpyxl.load_workbook(tmp_path / "results.xlsx")["Figures"]["B2"]
    assert (cell.value, cell.data_type) == (name, "s")


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"fund": {"kind": "savings", "premium": 5_000}}, "Median fund"),
        (
            {"years": 30, "objective": None, "strategies": {"a": {"kind": "constant-mix", "weights": {"bond": 1}}}},
            "no objective",
        ),
        ({"strategies": {}, "analyses": {"frontier": {}}}, "Risk and return"),
        ({"strategies": {}, "models": {}, "analyses": {"valuation": {"bases": {"flat": 0}}}}, "2.500m"),
        ({"strategies.mix.max_iterations": 1}, 'The search for the strategy "mix" stopped early'),
    ],
    ids=["savings", "run-off", "frontier alone", "valuation alone", "stopped early"],
)
def test_other_shapes_of_study_have_a_report(browser, study, tmp_path, changes, words):
    studies.run(study, {"analyses": {}, "paths": 200} | changes).save(tmp_path)
    with opened(browser, tmp_path) as page:
        assert words in page.inner_text("main")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (formats.percent(Estimate(1.23456, 0.021)), "123%"),
        (formats.percent(Estimate(1.23456, 0.0021), error=True), "123.5% ± 0.2"),
        (formats.basis_points(Estimate(263.7, 14)), "260 ± 10"),
        (formats.basis_points(Estimate(4, 30)), "4 ± 30"),
        (formats.basis_points(Estimate(-0.001, 0.2)), "0.0 ± 0.2"),
        (formats.chance(Estimate(0.0003, 0.00017), 10_000), "0.03%"),
        (formats.chance(Estimate(0), 10_000), "no path"),
        (formats.at_most(1.41), "1.5"),
    ],
)
def test_figures_are_rounded_to_what_their_errors_support(text, expected):
    assert text.replace("\N{NO-BREAK SPACE}", " ") == expected
