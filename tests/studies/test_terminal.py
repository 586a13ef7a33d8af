from types import SimpleNamespace

import pytest

from studies import terminal
from studies.report.blocks import Mix, Section, Table

FIGURE = "15,100\N{NO-BREAK SPACE}±\N{NO-BREAK SPACE}100"


@pytest.fixture
def shown(monkeypatch, capsys):
    def show(table, width):
        monkeypatch.setattr(terminal, "sections", lambda _: [Section("table", "A table", [], headline=table)])
        monkeypatch.setattr(terminal, "_console", lambda: terminal.Console(width=width))
        terminal.summarise(SimpleNamespace(study={"title": "A study"}))
        return capsys.readouterr().out

    return show


@pytest.mark.parametrize("width", [50, 80, 140])
def test_no_word_or_figure_is_broken_or_lost(shown, width):
    row = ["best", "objective.risk_aversion", *[FIGURE] * 6]
    text = shown(Table(["Strategy", "Assumption", *["Shareholders' value"] * 6], [row], text=(0, 1)), width)
    assert text.count(FIGURE) == text.count("Shareholders'") == 6
    assert text.count("risk_aversion") == text.count("Strategy") == text.count("best")
    assert max(map(len, text.splitlines())) <= width


@pytest.mark.parametrize(("names", "kept"), [("ab", False), ("aa", True)])
def test_a_narrow_terminal_keeps_the_mixes_only_if_they_name_the_rows(shown, names, kept):
    rows = [[name, Mix({asset: 1}, f"100% {asset}"), "1"] for name, asset in zip(names, ("cash", "bond"), strict=True)]
    assert ("100% cash" in shown(Table(["Model", "Mix", "Mean"], rows, text=(0, 1)), 80)) == kept
