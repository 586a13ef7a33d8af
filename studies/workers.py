"""Whether the command line gives a study threads or processes."""

from collections.abc import Iterator
from contextlib import contextmanager

from alm.cluster.client import Cluster
from alm.cluster.processes import Processes
from alm.errors import located
from alm.machine import memory_limit
from alm.parallel import Workers, cores
from studies.analyses.usual import with_usual_analyses
from studies.memory import needed
from studies.study import Study

_ROOM = 0.8  # of the memory, since processes are a matter of speed alone


@contextmanager
def workers_for(study: Study, count: int | None = None, scheduler: str | None = None) -> Iterator[Workers]:
    if scheduler is not None:
        with Cluster(scheduler, count) as cluster:
            yield cluster
    elif _suits_processes(study) and (fitting := _processes_that_fit(study, count or cores())) > 1:
        with Processes(fitting) as processes:
            yield processes
    else:
        yield count


def _suits_processes(study: Study) -> bool:
    """Threads queue at Python's lock, unless the work is a few long steps, as a scheme's members' is.

    A scenario file would have to be copied to each process, which costs more than running it.
    """
    funds = [each.fund for each in (study, *study.on_routes.values())]
    has_long_steps = all(getattr(fund, "members", None) and not getattr(fund, "journey", None) for fund in funds)
    return not (has_long_steps or any(model.offers.recording for model in study.models.values()))


def _processes_that_fit(study: Study, most: int) -> int:
    with located(study.name):
        study, room = with_usual_analyses(study), _ROOM * memory_limit()
        return next((count for count in range(most, 1, -1) if needed(study, Processes(count)).total <= room), 1)
