from pathlib import Path

import pytest

from alm import InputError
from alm.files.saving import replacing


def contents(folder):
    return {path.name: path.read_text() for path in folder.iterdir()}


def save(folder, text, then=lambda: None):
    with replacing(folder, ["a", "b", "c"]) as scratch:
        for name in "abc":
            (scratch / name).write_text(text)
        then()


def interrupt():
    raise KeyboardInterrupt


def test_an_interruption_while_writing_leaves_the_earlier_files(tmp_path):
    save(tmp_path, "old")
    with pytest.raises(KeyboardInterrupt):
        save(tmp_path, "new", interrupt)
    assert contents(tmp_path) == dict.fromkeys("abc", "old")


@pytest.mark.parametrize("failing_move", range(5))
def test_a_file_that_cannot_be_moved_leaves_the_earlier_files(tmp_path, monkeypatch, failing_move):
    save(tmp_path, "old")
    (tmp_path / "a").unlink()
    moves, replace = iter(range(100)), Path.replace

    def locked(source, target):
        if next(moves) == failing_move:
            raise PermissionError(13, "Permission denied")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", locked)
    with pytest.raises(InputError, match="Close any program"):
        save(tmp_path, "new")
    assert contents(tmp_path) == dict.fromkeys("bc", "old")
