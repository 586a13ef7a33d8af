"""A question in, an answer out: study files, the runner, the command line and the report.

The names load on first use, so that `alm --help` does not wait for the numerical libraries.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from studies.results import Results
    from studies.runner import run
    from studies.study import Study

__all__ = ["Results", "Study", "run"]

_MODULES = {"Results": "results", "Study": "study", "run": "runner"}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'studies' has no attribute '{name}'")
    return getattr(import_module(f"studies.{_MODULES[name]}"), name)
