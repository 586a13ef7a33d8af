"""The `alm` command. Each command imports what it needs, so that help appears at once."""

import sys
from pathlib import Path
from typing import Annotated

import typer

app = typer.Typer(
    help="Asset-liability studies with a certified optimum. Start with: alm new pension-strategy",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

StudyFile = Annotated[Path, typer.Argument(metavar="STUDY.toml", help="The study file.")]
Settings = Annotated[
    list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Replace a value: a dotted key, a TOML value.")
]
Workers = Annotated[int | None, typer.Option(min=1, metavar="N", help="Threads to use. By default one for each core.")]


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
    from contextlib import nullcontext

    from alm import Cluster
    from alm.files.saving import check_writable
    from strategies import Simplified
    from studies import runner, terminal
    from studies.fits import fits_in, model_files
    from studies.results import FILES, table_file
    from studies.settings import parse_settings
    from studies.study import Study

    loaded, out = Study.load(study, parse_settings(settings or [])), out or study.parent / "results"
    tables = [name for name, strategy in loaded.strategies.items() if isinstance(strategy, Simplified)]
    names = [*FILES, *(table_file(model, name) for model in loaded.models for name in tables)]
    names += model_files(list(fits_in(loaded.models, saved=False))).values()
    loaded.refuse_to_overwrite(out / name for name in names)
    check_writable(out)
    with terminal.working(), nullcontext(workers) if scheduler is None else Cluster(scheduler, workers) as where:
        results = runner.run(loaded, workers=where)
        results.save(out)
    terminal.warn(results.warnings)
    terminal.summarise(results)
    print(f"Open {out / 'report.html'}. The figures are beside it, in results.xlsx and results.json.")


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
        print(f"Wrote {study} and its data. Next: alm run {quoted}")


@app.command()
def check(study: StudyFile, settings: Settings = None) -> None:
    """Validate a study, and say what was read from each file, without running it."""
    from studies import terminal
    from studies.analyses.usual import with_usual_analyses
    from studies.plan import Plan
    from studies.settings import parse_settings
    from studies.study import Study

    loaded = Study.load(study, parse_settings(settings or []))
    for key, file in loaded.files():
        print(f"{key}: {file.file}", *file.reading.decisions, sep="\n  ")
    with terminal.working():
        loaded = with_usual_analyses(loaded)
        notes = Plan(loaded).warnings
    terminal.warn(notes)
    for part in ("models", "strategies", "analyses"):
        if names := getattr(loaded, part):
            print(f"{part}: {', '.join(names)}")
    print(f"{study} is valid.")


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
    from strategies.tables.table import PolicyFile
    from studies.settings import parse_settings

    READERS.kinds.setdefault("policy", PolicyFile)
    try:
        reference = READERS[kind].model_validate(parse_settings(settings or []) | {"file": file})
    except ValidationError as error:
        raise explained(error, kind) from None
    understood = reference.understood()
    print(*reference.reading.decisions, sep="\n", file=sys.stderr)
    print(understood.to_csv(index=False, lineterminator="\n", float_format="%.15g"), end="")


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
    from studies import terminal
    from studies.plan import Plan
    from studies.settings import parse_settings
    from studies.study import Study

    loaded = Study.load(study, parse_settings(settings or []))
    loaded.refuse_to_overwrite([out])
    with located(str(study)):
        if not loaded.models:
            raise InputError("it has no model to simulate. Add a [models.NAME] table.")
        if model is None and len(loaded.models) > 1:
            raise InputError(f"it has several models. Give --model {listed(loaded.models, 'or')}.")
        scenarios = Plan(loaded, workers).scenarios(model or next(iter(loaded.models)), whole=True)
    with terminal.working():
        write_scenarios(scenarios, out)
    print(f"Wrote {scenarios.paths:,} paths of {scenarios.years} years to {out}.")


def main() -> None:
    """Status 0 on success, 2 for anything that the user can mend, and 130 after Ctrl-C."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")  # a console that lacks a character must not lose the run
    try:
        app(prog_name="alm")
    except OSError as error:
        if error.filename is None:
            raise
        _refuse(f"{str(error.filename)[:200]}: {error.strerror}. Choose another name or place.")
    except MemoryError:
        _refuse("there is not enough memory for this run. Use fewer years, states or workers.")
    except Exception as error:
        from alm.errors import AlmError

        if not isinstance(error, AlmError):
            raise
        _refuse(str(error))


def _refuse(message: str) -> None:
    print(f"Error: {message}", file=sys.stderr)
    sys.exit(2)
