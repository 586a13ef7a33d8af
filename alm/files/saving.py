"""Writing files so that they appear whole and together, or not at all."""

import shutil
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from alm.errors import InputError


@contextmanager
def replacing(folder: Path, names: Sequence[str]) -> Iterator[Path]:
    """Yield a scratch folder in which to write the named files, and move them into `folder` if the block succeeds.

    If the block, or any one of the moves, fails or is interrupted, the earlier files are as they were.
    """
    try:
        for name in names:
            if (folder / name).is_dir():
                raise InputError(f"{folder / name} is a folder, so a file cannot be written there. Move it.")
        folder.mkdir(parents=True, exist_ok=True)
        scratch = Path(tempfile.mkdtemp(prefix=".alm-", dir=folder))
        try:
            yield scratch
        except BaseException:
            shutil.rmtree(scratch, ignore_errors=True)
            raise
        _swap(scratch, folder, names)
    except OSError as error:
        raise InputError(
            f"{folder}: the files cannot be written ({error.strerror or error}). Close any program that has them "
            "open, free some space, or choose another folder."
        ) from None


def check_writable(folder: Path) -> None:
    """Fail now, rather than after a long run, if nothing can be written in `folder`."""
    existing = next(place for place in (folder.absolute(), *folder.absolute().parents) if place.exists())
    if not existing.is_dir():
        raise InputError(f"{existing} is a file, and a folder is needed. Choose another place for the results.")
    with replacing(existing, []):
        pass


def _swap(scratch: Path, folder: Path, names: Sequence[str]) -> None:
    """The scratch folder is removed only once it holds nothing of the user's."""
    kept = scratch / "earlier"
    arrived = []
    try:
        kept.mkdir()
        for name in names:
            if (folder / name).exists():
                (folder / name).replace(kept / name)
        for name in names:
            arrived.append(name)
            (scratch / name).replace(folder / name)
    except BaseException:
        for name in names:
            if (kept / name).exists():
                (kept / name).replace(folder / name)
            elif name in arrived:
                (folder / name).unlink(missing_ok=True)
        shutil.rmtree(scratch, ignore_errors=True)
        raise
    shutil.rmtree(scratch, ignore_errors=True)
