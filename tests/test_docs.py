"""The manual's examples run. A block whose fence names a file is saved under that name, or after a + is added to it."""

import json
import re
import shlex
import sys
import tomllib
from pathlib import Path

import pytest

from studies.cli import main
from tests.manual.pages import FOLDER, pages

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]

pytestmark = pytest.mark.filterwarnings("ignore::alm.AlmWarning")


def run_commands(lines, monkeypatch):
    for line in lines.splitlines():
        monkeypatch.setattr(sys, "argv", shlex.split(line))
        with pytest.raises(SystemExit) as ended:
            main()
        assert ended.value.code == 0, line


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_a_pages_examples_run_and_its_links_lead_somewhere(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text, names = page.read_text(encoding="utf-8"), {"__name__": "example"}
    for language, name, code in re.findall(r"^```(\w+) ?(\S*)\n(.*?)^```", text, re.MULTILINE | re.DOTALL):
        if name:
            with Path(name.lstrip("+")).open("a" if name.startswith("+") else "w", encoding="utf-8") as file:
                file.write(code)
        elif language == "python":
            exec(code, names)
        elif language == "toml":
            assert tomllib.loads(code)
        elif language == "sh" and page.parent.name == "tutorials":
            run_commands(code, monkeypatch)
    for target, anchor in re.findall(r"\]\(([\w./-]*)#?([\w-]*)\)", text):
        linked = page.parent / target if target else page
        assert linked.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


def test_the_notebook_runs_and_writes_a_report(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "example"}
    for cell in json.loads((ROOT / "docs" / "tutorials" / "python.ipynb").read_text(encoding="utf-8"))["cells"]:
        if cell["cell_type"] == "code":
            exec("".join(cell["source"]), names)
    assert "The answer" in (tmp_path / "results" / "report.html").read_text(encoding="utf-8")


def test_the_reference_is_what_the_code_gives():
    written = {path.name: path.read_text(encoding="utf-8") for path in FOLDER.iterdir()}
    assert written == pages(), "Run: make docs"
