import sys

import pytest

from alm import InputError
from alm.parameters import Parameters
from alm.registry import Registry


@pytest.fixture
def plugin(tmp_path, monkeypatch):
    """An installed package that adds two kinds."""
    classes = "class Ours(Parameters):\n    size: int = 1\nclass Other(Parameters):\n    pass\n"
    (tmp_path / "our_kinds.py").write_text("from alm.parameters import Parameters\n" + classes)
    (info := tmp_path / "our_kinds-1.dist-info").mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: our-kinds\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[alm.things]\nours = our_kinds:Ours\nother = our_kinds:Other\n")
    monkeypatch.syspath_prepend(tmp_path)
    yield __import__("our_kinds")
    del sys.modules["our_kinds"]


def test_an_installed_kind_is_listed_and_chosen_by_name(plugin):
    registry = Registry(Parameters, "alm.things", {})
    assert registry.names() == ["other", "ours"]
    assert registry["ours"] is plugin.Ours
    with pytest.raises(InputError, match="is not known"):
        registry["theirs"]


def test_an_installed_kind_that_was_built_in_python_is_stored_under_its_name(plugin):
    class Ours(Parameters):
        """Only the name is the same."""

    registry = Registry(Parameters, "alm.things", {})
    assert registry.kind_of(plugin.Ours()) == "ours"
    assert registry.kind_of(Ours()) == "Ours"
