import os
import shutil
from fnmatch import fnmatch
from functools import wraps
from pathlib import Path

import pytest
from hypothesis import settings

from studies.findings import Findings
from studies.measures import described

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=150)
settings.load_profile("seeded")


def unavailable(reason):
    """Skip on a user's machine; fail where everything is meant to be present."""
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


@pytest.fixture(scope="session", autouse=True)
def every_figure_is_in_the_reference():
    """Whatever any test makes a study report must be in measures.toml, with its labels."""
    add, seen = Findings.add, set()

    @wraps(add)
    def checked(findings, figures, **labels):
        figures = list(figures)
        for measure, *keys in {(each.measure, *labels, *each.labels) for each in figures} - seen:
            known = described(measure)
            assert known, measure
            assert all(key == "route" or any(fnmatch(key, each) for each in known.labels) for key in keys), measure
            seen.add((measure, *keys))
        add(findings, figures, **labels)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Findings, "add", checked)
        yield


@pytest.fixture(scope="session")
def data():
    """Public files whose licences keep them out of the repository."""
    folder = Path(os.environ.get("ALM_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if not folder.is_dir():
        unavailable("the public data files are not here; set ALM_TEST_DATA to their folder")
    return folder


@pytest.fixture(scope="session")
def browser():
    from playwright.sync_api import sync_playwright

    names = os.environ.get("ALM_TEST_BROWSER"), "chromium", "chromium-browser", "google-chrome"
    program = next(filter(None, (shutil.which(name) for name in names if name)), None)
    if program is None:
        unavailable("Chromium is not on the PATH; install it, or set ALM_TEST_BROWSER")
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=quiet)


@pytest.fixture
def write(tmp_path):
    def write(content, name="data.csv"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write
