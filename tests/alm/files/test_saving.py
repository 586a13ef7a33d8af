import errno
import json
import os
import shutil
import subprocess
import sys
from itertools import count
from pathlib import Path

import pytest

from alm import InputError
from alm.files import saving
from alm.files.saving import check_writable, replacing


def contents(folder):
    return {path.name: path.read_text() for path in folder.glob("[!.]*") if path.is_file()}


def set_aside(folder):
    return [contents(path) for path in folder.glob("new-*")]


def save(folder, text, names="abc", then=lambda: None, **how):
    with replacing(folder, list(names), **how) as scratch:
        for name in names:
            (scratch / name).write_text(text)
        then()


def before_each_move(monkeypatch, action):
    for method in ("replace", "rename"):
        move = getattr(Path, method)
        monkeypatch.setattr(Path, method, lambda old, new, move=move: (action(old, new), move(old, new))[1])


@pytest.mark.parametrize(
    ("fault", "raised"), [(KeyboardInterrupt(), KeyboardInterrupt), (OSError(errno.ENOSPC, "No space"), InputError)]
)
def test_a_failure_while_writing_leaves_things_as_they_were(tmp_path, fault, raised):
    def fail():
        raise fault

    with pytest.raises(raised):
        save(tmp_path / "out", "first", then=fail)
    assert not list(tmp_path.iterdir())
    save(tmp_path, "old")
    before = set(tmp_path.iterdir())
    with pytest.raises(raised):
        save(tmp_path, "new", then=fail)
    assert contents(tmp_path) == dict.fromkeys("abc", "old")
    assert set(tmp_path.iterdir()) == before


@pytest.mark.parametrize("fault", [PermissionError(13, "In use"), KeyboardInterrupt()], ids=repr)
@pytest.mark.parametrize("failing_move", range(1, 7))
def test_a_file_that_cannot_be_moved_loses_neither_set(tmp_path, monkeypatch, failing_move, fault):
    save(tmp_path, "old")
    (tmp_path / "a").unlink()
    moves = count()

    def fail(old, new):
        if next(moves) == failing_move:
            raise fault

    before_each_move(monkeypatch, fail)
    with pytest.raises((InputError, KeyboardInterrupt)):
        save(tmp_path, "new")
    assert contents(tmp_path) == dict.fromkeys("bc", "old")
    assert set_aside(tmp_path) == [dict.fromkeys("abc", "new")]


def test_a_kill_at_any_move_leaves_a_whole_set_and_no_mixture_and_the_next_save_works(tmp_path, monkeypatch):
    save(out := tmp_path / "out", "old")
    left = []
    with monkeypatch.context() as patch:
        before_each_move(patch, lambda *_: left.append(shutil.copytree(out, tmp_path / str(len(left)))))
        save(out, "new")
    assert len(left) > 6
    for folder in left:
        found = contents(folder)
        assert len(set(found.values())) <= 1
        assert len(found) == 3 if "a" in found else set_aside(folder) == [dict.fromkeys("abc", "new")]
        save(folder, "next")
        assert contents(folder) == dict.fromkeys("abc", "next")


def test_what_a_killed_process_left_is_cleared_and_a_living_ones_work_is_not(tmp_path):
    with subprocess.Popen([sys.executable, "-c", ""]) as ended:
        pass
    dead, living = (tmp_path / f"{saving._SCRATCH}{pid}-0" for pid in (ended.pid, os.getpid()))
    dead.mkdir(), living.mkdir()
    save(tmp_path, "new")
    assert (dead.exists(), living.exists()) == (False, True)


def test_the_rest_of_an_earlier_set_goes_unless_it_is_an_input_or_was_edited(tmp_path):
    save(tmp_path, "old", "abcd")
    (tmp_path / "c").write_text("edited")
    (tmp_path / "notes").write_text("mine")
    save(tmp_path, "other", "x")
    save(tmp_path, "new", "a", inputs=[tmp_path / "d"])
    assert contents(tmp_path) == {"a": "new", "c": "edited", "d": "old", "notes": "mine", "x": "other"}


@pytest.mark.parametrize(
    ("prepare", "words"),
    [
        (lambda folder: (folder / "b").write_text("mine"), "not known to be alm's own"),
        (lambda folder: save(folder, "mine", ours=False), "not known to be alm's own"),
        (lambda folder: (save(folder, "old"), (folder / "b").write_text("mine")), "has been changed"),
        (lambda folder: (save(folder, "old"), (folder / ".a.alm").write_text("[")), "not known to be alm's own"),
        (lambda folder: (folder / ".a.alm").write_text('{"format": 2}'), "format 2"),
        (lambda folder: (folder / "b").mkdir(), "is a folder"),
        (lambda folder: (save(folder, "old"), (folder / "input").hardlink_to(folder / "b")), "study's inputs"),
    ],
)
def test_no_one_elses_file_is_replaced(tmp_path, prepare, words):
    prepare(tmp_path)
    before, inputs = contents(tmp_path), [tmp_path / "input"]
    with pytest.raises(InputError, match=words):
        check_writable(tmp_path, list("abc"), inputs)
    with pytest.raises(InputError, match=f"{words}.*Nothing is lost"):
        save(tmp_path, "new", inputs=inputs)
    assert contents(tmp_path) == before


def test_no_name_leads_out_of_the_folder(tmp_path):
    with pytest.raises(InputError, match="not the name of a file"):
        save(tmp_path / "out", "new", ["../a"])
    save(tmp_path, "mine", "x", ours=False)
    save(out := tmp_path / "out", "mine", "a")
    record = json.loads((out / ".a.alm").read_bytes())
    record["files"].append(["../x", record["files"][0][1]])
    (out / ".a.alm").write_text(json.dumps(record))
    save(out, "new", "a")
    assert contents(tmp_path) == {"x": "mine"}
