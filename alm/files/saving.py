"""Writing files so that they appear whole and together, and never in place of anyone else's.

A file is ours if its name and hash are in the hidden record that was written beside it.

No system moves several files in one step. So a finished set first becomes a visible folder of its own, and is copied
into place from there. Wherever that is cut short, one whole set can be seen, and old and new never stand together.
"""

import hashlib
import json
import os
import platform
import shutil
import time
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from secrets import token_hex

import psutil

from alm.errors import InputError, SetAsideError, located, require_format

FORMAT = 1
_SCRATCH = f".alm-{hashlib.sha256(platform.node().encode()).hexdigest()[:8]}-"

Entry = tuple[str, str]
"""A file's name and hash."""


@contextmanager
def replacing(folder: Path, names: Sequence[str], inputs: Collection[Path] = (), ours: bool = True) -> Iterator[Path]:
    """Yield a scratch folder in which to write the named files, and move them into `folder` if the block succeeds.

    They replace the whole of any earlier set with the same first name, but never `inputs` or anyone else's file. The
    first comes last and goes first, so while it is there, so are the rest. With `ours=False` they are the user's from
    the start, and nothing will replace them.
    """
    _check_names(names)
    with _explained(folder):
        home = folder if folder.exists() else folder.parent
        home.mkdir(parents=True, exist_ok=True)
        with _scratch(home) as scratch:
            yield scratch
            entries = [(name, _digest(_flushed(scratch / name))) for name in names]
            if ours:
                _write_record(scratch / _record(names), entries)
            if not folder.exists():
                scratch.rename(folder)
                return
            ready = scratch.rename(folder / f"new-{time.strftime('%Y-%m-%d-%H%M%S')}-{token_hex(2)}")
    try:
        with _explained(folder), _scratch(folder) as scratch:
            earlier = _replaceable(folder, names, inputs)
            if ours:
                _write_record(scratch / "record", earlier + entries)
                (scratch / "record").replace(folder / _record(names))
            _swap(ready, folder, names, [name for name, _ in earlier if not _among(folder / name, inputs)], scratch)
            with suppress(OSError):
                ready.rename(scratch / "done")
    except InputError as error:
        raise SetAsideError(f"{error} Nothing is lost: the new files are in {ready}.") from None


def check_writable(folder: Path, names: Sequence[str], inputs: Collection[Path] = ()) -> None:
    """Fail now, rather than after a long run, if these files could not be put in `folder`."""
    _check_names(names)
    with _explained(folder):
        existing = next(place for place in (folder.absolute(), *folder.absolute().parents) if place.exists())
        if not existing.is_dir():
            raise InputError(f"{existing} is a file, and a folder is needed. Choose another place for the results.")
        _replaceable(folder, names, inputs)
        with _scratch(existing):
            pass


def _check_names(names: Sequence[str]) -> None:
    for name in names:
        if name in ("", ".", "..") or Path(name).name != name:
            raise InputError(f'"{name}" is not the name of a file. Give one.')


def _replaceable(folder: Path, names: Sequence[str], inputs: Collection[Path]) -> list[Entry]:
    """What is left unchanged of the earlier set. Anything else that stands in the way is refused."""
    recorded = _read_record(folder / _record(names))
    known = dict(recorded)
    present = [path for path in folder.glob("*") if path.name in known and path.is_file()]
    intact = [entry for path in present if (entry := (path.name, _digest(path))) in recorded]
    for path in (folder / name for name in names if os.path.lexists(folder / name)):
        if _among(path, inputs):
            raise InputError(f"{path} is one of the study's inputs, and would be lost. Write somewhere else.")
        if path.is_dir():
            raise InputError(f"{path} is a folder, so a file cannot be written there. Move it.")
        if not _among(path, [folder / name for name, _ in intact]):
            why = "has been changed since alm wrote it" if path.name in known else "is not known to be alm's own"
            raise InputError(f"{path} {why}, and would be lost. Rename or delete it, or write somewhere else.")
    return sorted(intact, key=lambda entry: entry[0] != names[0])


def _swap(ready: Path, folder: Path, names: Sequence[str], earlier: Sequence[str], scratch: Path) -> None:
    """`ready` stays whole until the last move, and a failure undoes the moves before it."""
    if len({*names, *earlier}) == 1:
        (ready / names[0]).replace(folder / names[0])
        return
    moves = [(folder / name, scratch / f"old-{name}") for name in earlier]
    moves += [(_flushed(shutil.copyfile(ready / name, scratch / f"new-{name}")), folder / name) for name in names[::-1]]
    begun = []
    try:
        for source, target in moves:
            begun.append((source, target))
            source.replace(target)
    except BaseException:
        for source, target in reversed(begun):
            if not source.exists():
                target.replace(source)
        raise


@contextmanager
def _scratch(home: Path) -> Iterator[Path]:
    """A hidden folder, named after this machine and process so that one that a kill left can be cleared away."""
    for left in home.glob(f"{_SCRATCH}*"):
        if (process := left.name.split("-")[2]).isdecimal() and not psutil.pid_exists(int(process)):
            shutil.rmtree(left, ignore_errors=True)
    scratch = home / f"{_SCRATCH}{os.getpid()}-{token_hex(4)}"
    scratch.mkdir()  # tempfile's folders are private, and results are for colleagues too
    try:
        yield scratch
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


@contextmanager
def _explained(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"{folder}: the files cannot be written ({error.strerror or error}). Close any program that has them "
            "open, free some space, or choose another folder."
        ) from None


def _record(names: Sequence[str]) -> str:
    return f".{names[0]}.alm"


def _read_record(path: Path) -> list[Entry]:
    """One that is missing or damaged vouches for nothing."""
    try:
        record = json.loads(path.read_bytes())
        with located(str(path)):
            require_format(record["format"], FORMAT)
        return [(str(name), str(digest)) for name, digest in record["files"]]
    except InputError:
        raise
    except (FileNotFoundError, ValueError, KeyError, TypeError):
        return []


def _write_record(path: Path, entries: Sequence[Entry]) -> None:
    path.write_text(json.dumps({"format": FORMAT, "files": entries}), encoding="utf-8")
    _flushed(path)


def _flushed(path: Path) -> Path:
    """A network drive may not say that it is full until now."""
    with path.open("rb+") as file:
        os.fsync(file.fileno())
    return path


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _among(path: Path, others: Collection[Path]) -> bool:
    return path.exists() and any(other.exists() and path.samefile(other) for other in others)
