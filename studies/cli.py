"""The `alm` command. Each command imports what it needs, so that help appears at once."""

import atexit
import gc
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TextIO

import typer

if TYPE_CHECKING:
    from studies.results import Results

app = typer.Typer(
    help="Asset-liability studies with a certified optimum. Start with: alm new pension-strategy",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

StudyFile = Annotated[Path, typer.Argument(metavar="STUDY.toml", help="A study, or a results.json to run again.")]
Settings = Annotated[
    list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Replace a value: a dotted key, a TOML value.")
]
Workers = Annotated[int | None, typer.Option(min=1, metavar="N", help="Cores to use. By default all.")]


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"alm-framework {version('alm-framework')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    pass


@app.command()
def run(
    study: StudyFile,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="By default, results/ beside the study.")] = None,
    settings: Settings = None,
    workers: Workers = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Send the work to the Dask cluster at this address.")
    ] = None,
) -> None:
    """Run a study, and write report.html, results.json and results.xlsx."""
    from alm.files.saving import check_writable
    from strategies import Simplified
    from studies import runner, terminal
    from studies.file_names import model_files, table_files
    from studies.fits import fits_in
    from studies.results import FILES
    from studies.settings import parse_settings
    from studies.study import Study
    from studies.workers import workers_for

    loaded = Study.load(study, parse_settings(settings or []))
    out = out or study.parent / ("rerun" if loaded.earlier else "results")
    tables = [name for name, strategy in loaded.strategies.items() if isinstance(strategy, Simplified)]
    names = [*FILES, *table_files((model, name) for model in loaded.models for name in tables).values()]
    names += model_files(fits_in(loaded.models, saved=False)).values()
    check_writable(out, names, loaded.inputs())
    with terminal.working(), workers_for(loaded, workers, scheduler) as where:
        results = runner.run(loaded, workers=where)
    _deliver(results, out)
    if loaded.earlier and loaded.earlier.figures == results.figures:
        _say(f"All {len(results.figures):,} figures are the same as in {study}.")


@app.command()
def new(
    example: Annotated[str | None, typer.Argument(help="Leave it out to list the examples.")] = None,
    folder: Annotated[Path | None, typer.Argument(metavar="[DIR]", help="By default, the example's name.")] = None,
) -> None:
    """Copy a commented example, with its data, to start from."""
    from studies.examples import copy_example, titles

    if example is None:
        print("\n".join(f"{name:20}{title}" for name, title in titles().items()))
    else:
        study = copy_example(example, folder or Path(example))
        quoted = f'"{study}"' if " " in str(study) else study
        _say(f"Wrote {study} and its data. Next: alm run {quoted}")


@app.command()
def check(study: StudyFile, settings: Settings = None, workers: Workers = None) -> None:
    """Validate a study, and say what was read from each file, without running it."""
    from studies import runner, terminal
    from studies.findings import said_once
    from studies.memory import gigabytes, needed
    from studies.settings import parse_settings
    from studies.study import Study
    from studies.workers import workers_for

    loaded = Study.load(study, parse_settings(settings or []))
    try:
        with terminal.working(), workers_for(loaded, workers) as where:
            plan = runner.prepare(loaded, where)
    finally:  # some readers decide more once they know the fund, and their decisions may explain a refusal
        _say("\n  ".join([str(study), *(loaded.source.decisions if loaded.source else ())]))
        for key, file in loaded.files():
            _say("\n  ".join([f"{key}: {file.file}", *file.reading.decisions]))
    terminal.warn(said_once(plan.warnings))
    for part in ("models", "strategies", "analyses"):
        if names := getattr(plan.study, part):
            _say(f"{part}: {', '.join(names)}")
    _say(f"{study} is valid. A run needs about {gigabytes(needed(plan.study, plan.workers).total)} of memory.")


@app.command()
def read(
    kind: Annotated[
        str,
        typer.Argument(
            help="cashflows, curve, history, members, policies, holdings, mortality, improvement, deaths, rates, "
            "scenarios, assumptions, bonds or policy."
        ),
    ],
    file: Annotated[str, typer.Argument(help="A CSV or Excel file.")],
    settings: Settings = None,
) -> None:
    """Print, as CSV, what the reader understood from a file."""
    from pydantic import ValidationError

    from alm.files import READERS
    from alm.parameters import explained
    from alm.registry import Registry
    from alm.text import csv_text
    from strategies.tables.table import PolicyFile
    from studies.settings import apply_settings, parse_settings

    readers = Registry(READERS.base, READERS.group, READERS.kinds | {"policy": PolicyFile})
    try:
        reference = readers[kind].model_validate(apply_settings({"file": file}, parse_settings(settings or [])))
    except ValidationError as error:
        raise explained(error, kind) from None
    understood = reference.understood()
    _say("\n".join(reference.reading.decisions), sys.stderr)
    _say(csv_text(understood, digits=15).removesuffix("\n"))


@app.command()
def simulate(
    study: StudyFile,
    out: Annotated[Path, typer.Option(metavar="FILE", help="Ends in .parquet or .csv.")],
    model: Annotated[str | None, typer.Option(metavar="NAME", help="Needed if the study has several.")] = None,
    settings: Settings = None,
    workers: Workers = None,
) -> None:
    """Write the scenarios on which a study's strategies are scored."""
    from alm.errors import InputError, listed, located
    from alm.files import write_scenarios
    from alm.files.saving import check_writable
    from studies import terminal
    from studies.plan import Plan
    from studies.settings import parse_settings
    from studies.study import Study

    loaded = Study.load(study, parse_settings(settings or []))
    check_writable(out.parent, [out.name], loaded.inputs())
    with located(str(study)):
        if not loaded.models:
            raise InputError("it has no model to simulate. Add a [models.NAME] table.")
        if model is None and len(loaded.models) > 1:
            raise InputError(f"it has several models. Give --model {listed(loaded.models, 'or')}.")
        scenarios = Plan(loaded, workers).scenarios(model or next(iter(loaded.models)), whole=True)
    with terminal.working():
        write_scenarios(scenarios, out)
    _say(f"Wrote {scenarios.paths:,} paths of {scenarios.years} years to {out}.")


@app.command()
def reproduce(
    paper: Annotated[
        str | None, typer.Argument(help="wilkie, smith, huber, howie or sherris. By default, all five.")
    ] = None,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where to write the report.")] = Path("reproduced"),
    workers: Workers = None,
) -> None:
    """Recompute the papers' published figures beside the printed ones. Status 1 if one that should match does not."""
    from alm.files.saving import check_writable
    from studies import papers, terminal
    from studies.results import FILES

    check_writable(out, FILES)
    with terminal.working():
        results = papers.reproduce(paper, workers)
    _deliver(results, out)
    if failures := papers.failures(results):
        print(*(f"Failed: {failure}" for failure in failures), sep="\n", file=sys.stderr)
        raise typer.Exit(1)


@app.command()
def schema(
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="By default it is printed.")] = None,
) -> None:
    """Give the JSON Schema with which an editor completes and checks a study's keys."""
    import json

    from alm.files.saving import check_writable, replacing
    from studies.schema import schema

    text = json.dumps(schema(), separators=(",", ":"), allow_nan=False)
    if out is None:
        print(text)
        return
    check_writable(out.parent, [out.name])
    with replacing(out.parent, [out.name]) as scratch:
        (scratch / out.name).write_text(f"{text}\n", encoding="utf-8")
    _say(f"Wrote {out}. Start a study in the same folder with the line: #:schema ./{out.name}")


def main() -> None:
    """Status 0 on success, 2 for anything that the user can mend, and 130 after Ctrl-C."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")  # a console that lacks a character must not lose the run
    atexit.register(gc.freeze)  # spares a last search for garbage, which takes a tenth of a small run
    try:
        app(prog_name="alm")
    except OSError as error:
        if error.errno is None:
            raise
        _refuse(f"{str(error.filename or 'the output')[:200]}: {error.strerror}. Choose another name or place.")
    except MemoryError:
        _refuse("there is not enough memory for this run. Use fewer paths, years, states or workers.")
    except Exception as error:
        from alm.errors import AlmError

        if not isinstance(error, AlmError):
            raise
        _refuse(str(error))


def _deliver(results: "Results", out: Path) -> None:
    from studies import terminal

    try:
        _save(results, out)
    finally:
        terminal.warn(results.warnings)
        terminal.summarise(results)
    _say(f"Open {out / 'report.html'}. The figures are beside it, in results.xlsx and results.json.")


def _save(results: "Results", out: Path) -> None:
    """A run may have taken hours, so if its disk is full or has gone, the system's temporary folder is tried."""
    import tempfile
    from secrets import token_hex

    from alm.errors import InputError, SetAsideError

    try:
        results.save(out)
    except SetAsideError:
        raise
    except InputError as error:
        try:
            results.save(spare := Path(tempfile.gettempdir(), f"alm-results-{token_hex(8)}"))
        except (InputError, OSError):
            raise error from None
        spare.chmod(0o700)
        raise SetAsideError(f"{error} Nothing is lost: the new files are in {spare}.") from None


def _say(text: str, stream: TextIO | None = None) -> None:
    from alm.text import printable

    print(printable(text), file=stream, flush=True)


def _refuse(message: str) -> None:
    _say(f"Error: {message}", sys.stderr)
    sys.exit(2)
