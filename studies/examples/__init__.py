"""Commented studies to start from, each in a folder with its data."""

import shutil
import tomllib
from pathlib import Path

from alm.errors import InputError, listed, suggestion
from alm.files.saving import replacing

_HERE = Path(__file__).parent


def titles() -> dict[str, str]:
    studies = sorted(_HERE.glob("*/study.toml"))
    return {study.parent.name: tomllib.loads(study.read_text(encoding="utf-8"))["title"] for study in studies}


def copy_example(name: str, folder: Path) -> Path:
    """Returns the path of the new study file. Nothing that is already there is overwritten."""
    if name not in titles():
        raise InputError(f'there is no example "{name}". {suggestion(name, titles())}')
    files = sorted(file.name for file in (_HERE / name).iterdir() if file.is_file())
    if taken := [file for file in files if (folder / file).exists()]:
        raise InputError(f"{folder} already holds {listed(taken)}. Choose another folder, so that nothing is lost.")
    with replacing(folder, files, ours=False) as scratch:
        for file in files:
            shutil.copyfile(_HERE / name / file, scratch / file)
    return folder / "study.toml"
