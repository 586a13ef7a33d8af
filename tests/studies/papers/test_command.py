import json
import math
from dataclasses import replace

import openpyxl
import pytest

import studies
from strategies import Dynamic
from studies import papers
from studies.papers import tables
from studies.papers.smith import frontiers, pep, savings
from tests.studies.test_report import opened


def test_one_paper_is_written_in_the_usual_three_files(alm_command, tmp_path):
    run = alm_command("reproduce", "Sherris", "--out", "out")
    assert (run.returncode, "20 of the 22 printed results" in run.stdout) == (0, True)
    figures = json.loads((tmp_path / "out/results.json").read_bytes())["figures"]
    assert [row for row in figures if row["measure"] in ("reproduce.matched", "reproduce.cells")] == [
        {"measure": "reproduce.matched", "paper": "sherris-1996", "value": 20, "se": 0},
        {"measure": "reproduce.cells", "paper": "sherris-1996", "value": 22, "se": 0},
    ]
    assert openpyxl.load_workbook(tmp_path / "out/results.xlsx", read_only=True)["Figures"].max_row == len(figures) + 1
    studies.Results.load(tmp_path / "out").save(tmp_path / "again")
    assert (tmp_path / "again/report.html").read_bytes() == (tmp_path / "out/report.html").read_bytes()


def test_a_cell_that_is_made_wrong_gives_status_1_and_is_named(alm_command, tmp_path, monkeypatch):
    def altered(paper, file, read=tables.rows_of):
        return [row | {"jarque_bera": "4.89"} if row.get("jarque_bera") == "4.87" else row for row in read(paper, file)]

    monkeypatch.setattr(tables, "rows_of", altered)
    run = alm_command("reproduce", "sherris-1996", "--out", "out")
    assert run.returncode == 1
    assert "Failed: sherris-1996, table-A5, BB90: 4.89 is printed, and ours is 4.8" in run.stderr
    results = studies.Results.load(tmp_path / "out")
    assert [results.figure(f"reproduce.{name}").value for name in ("matched", "cells")] == [19, 22]
    assert "Cells that fail" in (tmp_path / "out/report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("name", ["wilky", "wilkie-1995", ""])
def test_an_unknown_paper_gives_status_2_and_the_known_ones(alm_command, tmp_path, name):
    run = alm_command("reproduce", name, "--out", "out")
    assert run.returncode == 2
    assert "wilkie-1986, smith-1996, huber-1996, howie-2007 or sherris-1996" in run.stderr
    assert not (tmp_path / "out").exists()


@pytest.fixture(scope="module")
def smith():
    """His charts, with little effort, beside the tables of one section."""
    small = savings.study().replace(paths=2_000, analyses={"grid": {"steps": 2}})
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(savings, "study", lambda: small)
        patch.setitem(papers.PAPERS, "smith-1996", replace(papers.PAPERS["smith-1996"], tables=pep.TABLES))
        patch.setattr(frontiers, "TARGETS", (6, 8))
        patch.setattr(frontiers, "SOLVED", {"wilkie": (8,), "random-walk": (8,)})
        patch.setattr(frontiers, "EFFORT", Dynamic(children=64, states=200, walks=400))
        return papers.reproduce("smith", workers=1)


def point(results, model, kind, strategy):
    at = {"model": model, "class": kind, "strategy": strategy, "target": 8}
    return [results.figure(f"reproduce.frontier_{what}", **at) for what in ("mean", "sd")]


@pytest.mark.parametrize(
    ("model", "kind", "strategy", "expected"),
    [  # from an independent implementation; the last is the exact optimum
        ("wilkie", "dynamic", "rule", (6.683, 0.957)),
        ("dyson-exley", "geared", "rule", (5.697, 0.614)),
        ("jump-equilibrium", "geared", "rule", (6.930, 1.196)),
        ("random-walk", "geared", "bound", (7.0146, 1.3609)),
    ],
)
def test_the_charts_points_are_the_known_ones(smith, model, kind, strategy, expected):
    assert all(x.agrees_with(y) for x, y in zip(point(smith, model, kind, strategy), expected, strict=True))


@pytest.mark.parametrize("kind", ["dynamic", "geared"])
def test_wilkies_bound_lies_on_its_circle_and_nearer_the_target_than_any_strategy(smith, kind):
    at = {"model": "wilkie", "class": kind, "target": 8}
    least, *misses = (smith.figure("reproduce.distance", strategy=s, **at).value for s in ("bound", "solver", "rule"))
    for strategy, distance in zip(("bound", "solver", "rule"), (least, *misses), strict=True):
        mean, sd = point(smith, "wilkie", kind, strategy)
        assert math.hypot(8 - mean.value, sd.value) == pytest.approx(distance, rel=1e-3)
    assert least < min(misses)
    assert smith.figure("reproduce.gain_bp", **at).value < smith.figure("reproduce.gap_bp", **at).value


def test_the_models_that_allow_no_gearing_are_capped_at_the_target(smith):
    for model in ("chaotic", "fractal"):
        assert point(smith, model, "dynamic", "rule")[0].value < 8
        assert not smith.rows("reproduce.frontier_mean", **{"model": model, "class": "geared"})


def test_the_report_opens_with_the_count_and_draws_smiths_charts(smith, browser, tmp_path):
    smith.save(tmp_path)
    with opened(browser, tmp_path) as page:
        assert page.locator("#answer tbody td").all_inner_texts() == ["Smith 1996", "206", "0", "0", "0", "0", "18"]
        assert [page.locator(f"#{name} .chart").count() for name in ("mixes", "frontiers")] == [6, 6]
        names = "(charts) => charts.map((chart) => chart.data.map((trace) => trace.name))"
        drawn = page.eval_on_selector_all("#frontiers .chart", names)
        assert page.locator("#frontiers .legend button").all_inner_texts() == drawn[0]
        assert drawn[3] == ["static", "dynamic", "geared", "dynamic bound", "geared bound"]
        assert ["deflator bound" in each for each in drawn] == [True, False, False, False, False, True]
        assert "20,777.77" in page.text_content("#smith")
