"""A question in, an answer out: study files, the runner, the command line and the report."""

from typing import TYPE_CHECKING

from alm.lazy import on_first_use

if TYPE_CHECKING:
    from studies.papers import reproduce
    from studies.results import Results
    from studies.runner import run
    from studies.study import Study
else:
    __getattr__, __dir__ = on_first_use(__name__)


__all__ = ["Results", "Study", "reproduce", "run"]
