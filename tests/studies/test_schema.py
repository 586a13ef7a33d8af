import json
import re
import tomllib
from pathlib import Path

import pytest
from jsonschema import Draft7Validator

from studies.schema import schema
from studies.settings import apply_settings
from studies.study import Study

ROOT = Path(__file__).parents[2]
EXAMPLES = {path.parent.name: path for path in sorted((ROOT / "studies").rglob("study.toml"))}


@pytest.fixture(scope="module")
def validator():
    return Draft7Validator(schema())


def as_an_editor_sees(text):
    return json.loads(json.dumps(tomllib.loads(text), default=str))


def faults(validator, table):
    return [f"{'.'.join(map(str, fault.path))}: {fault.message}" for fault in validator.iter_errors(table)]


def studies_in(page):
    """Each whole study on a page of the manual, with the blocks that are added to it."""
    texts = {}
    blocks = re.findall(r"^```toml ?(\S*)\n(.*?)^```", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL)
    for name, code in blocks:
        texts[name.lstrip("+")] = text = texts.get(name[1:], "") + code if name.startswith("+") else code
        if name and (table := as_an_editor_sees(text)).keys() & {"models", "fund", "analyses"}:
            yield table


@pytest.mark.parametrize("name", EXAMPLES)
def test_an_example_is_accepted(validator, name):
    assert faults(validator, as_an_editor_sees(EXAMPLES[name].read_text(encoding="utf-8"))) == []


def test_every_study_in_the_manual_is_accepted(validator):
    pages = [page for page in sorted((ROOT / "docs").rglob("*.md")) if page.name != "extending.md"]
    found = [(page, table) for page in pages for table in studies_in(page)]
    assert len({page for page, _ in found if page.parent.name == "tutorials"}) == 3
    assert [(page.name, fault) for page, table in found for fault in faults(validator, table)] == []


def test_a_study_with_every_default_filled_in_is_accepted(validator, study):
    assert faults(validator, Study.load(study).table()) == []


@pytest.mark.parametrize(
    ("example", "key", "value", "place"),
    [
        ("pension-strategy", "yeers", 10, ""),
        ("pension-strategy", "paths", "many", "paths"),
        ("pension-strategy", "years", 201, "years"),
        ("pension-strategy", "money", "reel", "money"),
        ("pension-strategy", "models.wilkie.kind", "wilkey", "models.wilkie.kind"),
        ("pension-strategy", "models.wilkie.parameters.QMX", 0.02, "models.wilkie.parameters"),
        ("pension-strategy", "models.jump.parameters.QMU", 0.02, "models.jump.parameters"),
        ("pension-strategy", "assets.equity.maximum", 0.5, "assets.equity"),
        ("pension-strategy", "market.nominal_curve.colum", 2, "market.nominal_curve"),
        ("pension-strategy", "fund.cashflows.shete", 2, "fund.cashflows"),
        ("pension-strategy", "fund.basis.spred", 0.01, "fund.basis"),
        ("pension-strategy", "objective.risk_averson", 2, "objective"),
        ("pension-strategy", "strategies.current.wieghts", {}, "strategies.current"),
        ("pension-strategy", "analyses.fronteir", {}, "analyses"),
        ("pension-strategy", "analyses.frontier.att", [1], "analyses.frontier"),
        ("pension-scheme", "fund.members.shete", 2, "fund.members"),
        ("model-review", "models.var.fit.form", 1960, "models.var.fit"),
        ("life-fund", "fund.blocks.1.nmae", "a", "fund.blocks.0"),
        ("endgame", "routes.buy-out.buyout.taks", 0.1, "routes.buy-out.buyout"),
    ],
)
def test_a_mistake_is_refused_where_it_stands(validator, example, key, value, place):
    table = apply_settings(as_an_editor_sees(EXAMPLES[example].read_text(encoding="utf-8")), {key: value})
    assert [fault.partition(": ")[0] for fault in faults(validator, table)] == [place]


def test_the_command_writes_strict_json_and_replaces_only_its_own_file(alm_command, tmp_path):
    assert [alm_command("schema", "--out", "study.schema.json").returncode for _ in range(2)] == [0, 0]
    written = (tmp_path / "study.schema.json").read_text(encoding="utf-8")
    assert written == alm_command("schema").stdout
    assert json.loads(written, parse_constant=pytest.fail)["properties"]["seed"]["default"] == 1
    (tmp_path / "mine.json").write_text("{}")
    assert (alm_command("schema", "--out", "mine.json").returncode, (tmp_path / "mine.json").read_text()) == (2, "{}")
