"""Every page of the reference."""

from pathlib import Path

from typer.main import get_command

from studies.cli import app
from studies.measures import families
from tests.manual import interface
from tests.manual.keys import PAGES, Keys
from tests.manual.markdown import anchor, page, table

FOLDER = Path(__file__).parents[2] / "docs" / "reference"


def pages():
    keys = Keys()
    found = keys.pages() | interface.pages(keys)
    return found | {"commands.md": commands(), "measures.md": measures(), "README.md": contents()}


def contents():
    kinds = ", ".join(f"[{title.lower()}]({name}.md)" for name, (title, _, _) in PAGES.items())
    packages = ", ".join(f"[`{name}`](python-{name}.md)" for name in interface.PUBLIC)
    rows = [
        ["[The study file](study.md)", f"Its own keys; then {kinds}"],
        ["[Commands](commands.md)", "Each command and flag"],
        ["[Measures](measures.md)", "Each figure that a study can report, and its labels"],
        ["Python", packages],
    ]
    promise = (
        "What these pages list is public, and goes on working in every later release. Any other module or name may "
        "change."
    )
    return page("Reference", table(["Page", "Covers"], rows), promise)


def commands():
    parts = []
    for name, command in get_command(app).commands.items():
        rows, usage = [], ["alm", name]
        for each in command.params:
            flag, value = each.opts[0] if each.opts[0][0] == "-" else "", each.metavar or each.name.upper()
            shown = flag if getattr(each, "is_flag", False) else f"{flag} {value.strip('[]')}".strip()
            usage.append(shown if each.required else f"[{shown}]")
            rows.append([f"`{shown}`", each.help or ""])
        parts += [f"## {name}", f"    {' '.join(usage)}", command.help, table(["Takes", "Meaning"], rows)]
    status = (
        "The exit status is 0 on success, 2 for anything that you can mend, and 130 after Ctrl-C. Errors, warnings and "
        "progress go to standard error. `alm --version` prints the version."
    )
    return page("Commands", status, *parts)


def measures():
    parts = [" · ".join(f"[{family.title}](#{anchor(family.title)})" for family in families())]
    for family in families():
        rows = [[f"`{name}`", ", ".join(each.labels), each.meaning] for name, each in family.measures.items()]
        shared = f" Shared labels: {', '.join(family.labels)}." * bool(family.labels)
        parts += [f"## {family.title}", family.about + shared, table(["Measure", "Further labels", "Meaning"], rows)]
    opening = (
        "Braces list alternatives. A figure has those of its measure's labels that apply, and `route` in a study with "
        "routes. [Results](../results.md) describes the files and the standard errors."
    )
    return page("Measures", opening, *parts)
