"""The study file as people save it, and as they spoil it."""

import contextlib
import json
import re
import unicodedata

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import alm
import studies
from studies import Study
from studies.findings import said_once
from studies.report.sections import sections
from studies.settings import parse_settings
from studies.syntax import parsed

BAND = """
[analyses.capital_band]
interest_force = 0.075
growth_force = 0.025
return_force = 0.09
curvature = 0.17
volatility = 0.2
issue_cost = 1e-300
"""
with_fixtures = settings(suppress_health_check=[HealthCheck.function_scoped_fixture])


@pytest.mark.parametrize("ending", ["\r\n", "\r"])
@pytest.mark.parametrize(
    ("mark", "encoding"), [("\ufeff", "utf-8"), ("\ufeff", "utf-16-le"), ("\ufeff", "utf-16-be"), ("", "cp1252")]
)
def test_a_study_saved_by_notepad_loads(small, mark, encoding, ending):
    clean = Study.load(small)
    small.write_bytes((mark + small.read_text("utf-8").replace("\n", ending)).encode(encoding))
    assert Study.load(small) == clean


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        (r'"C:\data\new.csv"', r"C:\data\new.csv"),
        (r'"data\new\table.csv"', r"data\new\table.csv"),
        (r'"C:\Users\ursula\b.csv"', r"C:\Users\ursula\b.csv"),
        (r'"\\server\new\b.csv"', r"\\server\new\b.csv"),
        (r'"C:\\data\\new.csv"', r"C:\data\new.csv"),
        (r"'C:\data\new.csv'", r"C:\data\new.csv"),
        (r'"Z\u00fcrich.csv"', "Zürich.csv"),
    ],
)
def test_a_windows_path_means_what_was_typed(typed, meant):
    assert parsed(f'title = "a\\tb"\nflows = {{ file = {typed}, column = "c" }}') == {
        "title": "a\tb",
        "flows": {"file": meant, "column": "c"},
    }
    assert parse_settings([f"flows.file={typed}", f"more.file={meant}"]) == {"flows.file": meant, "more.file": meant}


def test_a_path_with_spaces_accents_and_backslashes_is_found_and_the_decision_shown(small, alm_command):
    (folder := small.parent / "Mes données" / "new").mkdir(parents=True)
    (small.parent / "flows.csv").rename(folder / "tôt 1.csv")
    small.write_text(small.read_text("utf-8").replace("flows.csv", r"Mes données\new\tôt 1.csv"), "cp1252")
    shown = alm_command("check", small).stdout
    assert all(words in shown for words in ("Windows-1252", "are not escapes", "adding up to 1,000", "is valid"))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("years = 1\ntitle = \u201cPlan\u201d", 'line 2.*curly quotes with "straight"'),
        ('title = "Plan\u201d', "curly quotes"),
        ("years =\N{NO-BREAK SPACE}1", "no-break space"),
        ("seed = \N{MINUS SIGN}1", "minus sign"),
        ("[strategies.défensif]", "accents need"),
        ('title = "C:\\Users"', "single quotes"),
        ('market.nominal_curve."file" = "data\\new.csv"', "backslash was read as an escape"),
        ("paths = 10,000", "no commas"),
        ("format = 2\nnovelty = 1", "it has format 2, and this version reads format 1"),
        ("", "asks no question"),
        ('years = 5\nmodels.m.kind = "wilkie"', "asks no question"),
        ('models.m.kind = "os.system"', "is not known"),
        ("#" * 5_000_001, "up to 5 MB"),
        ("a = " + "[" * 5_000 + "]" * 5_000, "nested more than 20"),
        ("a = " + "{a=" * 30 + "1" + "}" * 30, "nested more than 20"),
        ("a." * 500_000 + "a = 1", "nested more than 20"),
        (f'title = "{"x" * 2_001}"', "over 2,000 characters"),
        ("seed = " + "9" * 30, "too large"),
        ("seed = " + "9" * 5_000, "thousands of digits"),
        (BAND, "capital_band: a number is too large or too small"),
        ("years = 201", "200"),
        ("paths = 100_000_001", "100000000"),
        ("[assets]\n" + "".join(f"a{k} = {{}}\n" for k in range(101)), "up to 100 assets"),
        ("".join(f"models.m{k}.kind = 'wilkie'\n" for k in range(51)), "up to 50 models"),
    ],
    ids=lambda text: unicodedata.normalize("NFKD", text[:24]),
)
def test_check_refuses_a_faulty_file_with_the_cause(write, alm_command, text, words):
    run = alm_command("check", write(text, "study.toml"))
    assert run.returncode == 2
    assert re.search(f"study.toml.*{words}", run.stderr)
    assert len(run.stderr) < 500


def test_check_shows_every_decision_that_a_run_records(alm_command):
    """Some are made only when the fund asks for the rows."""
    alm_command("new", "life-fund")
    shown = alm_command("check", "life-fund/study.toml").stdout
    changes = {"strategies": {}, "analyses": {"present-value": {"interest": 0.04, "inflation": 0.02}}, "paths": 50}
    files = studies.run("life-fund/study.toml", changes).provenance["files"]
    assert len(files) == 6
    assert not [decision for file in files for decision in file["decisions"] if decision not in shown]


def answers_or_refuses(path):
    with contextlib.suppress(alm.AlmError):
        study = Study.load(path)
        results = studies.run(study.replace(paths=min(study.paths, 200)), workers=1)
        json.dumps([results.study, results.figures], allow_nan=False)
        assert not re.search(r"\bnan\b", " ".join(results.warnings))
        assert sections(results)


KEYS = st.lists(st.sampled_from([*Study.model_fields, "kind", "file", "m", "rows", '""']), min_size=1, max_size=3)
NUMBERS = [
    "0",
    "-1",
    "1",
    "2",
    "0.5",
    "0.999999",
    "1e-300",
    "1e30",
    "1e308",
    "-1e308",
    "nan",
    "inf",
    "0x7fffffffffffffff",
]
DATES = ["2026-12-31", "0001-01-01", "12:00:00", "2026-12-31T00:00:00Z"]
OTHERS = ["true", "''", "'wilkie'", "'.'", '"\\u0000"', "[]", "[1]", "[[1]]", "[{}]", "{}", "{file=''}"]
VALUES = st.sampled_from(NUMBERS + DATES + OTHERS)
LINES = st.builds(lambda key, value: f"{'.'.join(key)} = {value}", KEYS, VALUES)


@with_fixtures
@given(st.binary(max_size=40) | (st.text(max_size=40) | st.lists(LINES, max_size=4).map("\n".join)).map(str.encode))
def test_any_text_gives_a_result_or_our_own_error(write, content):
    answers_or_refuses(write(content, "any.toml"))


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@settings(with_fixtures, max_examples=300)
@given(st.data())
def test_any_mutation_of_a_good_study_gives_a_result_or_our_own_error(small, write, data):
    text = small.read_text("utf-8")
    pattern, new = data.draw(
        st.sampled_from(
            [
                (r'(?<== )(?:[\d.]+|"[^"]*")', VALUES),
                (r"(?m)(?<== ).*$", VALUES),
                (r"(?m)^.+$", st.sampled_from(["", *text.splitlines()]) | LINES),
                (r"(?s).", st.text("\"'\\[]{}=.,#-_e09 \né", max_size=2)),
            ]
        )
    )
    for _ in range(data.draw(st.integers(1, 2))):
        start, end = data.draw(st.sampled_from([found.span() for found in re.finditer(pattern, text)]))
        text = text[:start] + data.draw(new) + text[end:]
    answers_or_refuses(write(text, "mutant.toml"))


@pytest.mark.parametrize(
    ("model", "ending"),
    [
        (
            {"kind": "wilkie", "parameters": {"means": {"equity": 0.05}}},
            r'belongs to .*If you changed the kind to "wilkie", remove parameters.means\.',
        ),
        (
            {"kind": "random-walk", "wages": False, "parameters": {"QMU": 0.02}},
            r'belongs to "wilkie"\. If you changed the kind to "random-walk", remove wages and parameters.QMU\.',
        ),
        ({"kind": "wilkie", "prest": "1995"}, r'Did you mean "preset"\?'),
        ({"kind": "wilkie", "parameters": {"growth": 0.05}}, r"the nearest are \w+, \w+ and \w+\."),
    ],
)
def test_an_unknown_key_of_a_model_gets_a_short_hint(small, model, ending):
    with pytest.raises(alm.InputError, match=f"models.m.*is not known.*{ending}$") as refused:
        Study.load(small, {"models.m": model})
    assert len(str(refused.value)) < len(str(small)) + 300


def test_a_warning_that_models_share_is_said_once(small, alm_command):
    models = {"m": {"kind": "wilkie"}, "n": {"kind": "wilkie"}, "walk": {"kind": "random-walk"}}
    warnings = studies.run(small, {"models": models}).warnings
    (shared,) = [note for note in warnings if "Its yields revert" in note]
    assert shared.startswith('Each of the models "m" and "n": Its yields revert')
    assert any(note.startswith('Model "walk": Its real yield') for note in warnings)
    assert shared in alm_command("check", small, "--set", 'models.n.kind="wilkie"').stderr


def test_warnings_on_different_routes_stay_apart():
    notes = [f'Route "{route}": Under the model "{model}" it fails.' for route, model in ("ax", "bx", "ay", "ay")]
    assert said_once(notes) == ['Route "a": Under each of the models "x" and "y" it fails.', notes[1]]
