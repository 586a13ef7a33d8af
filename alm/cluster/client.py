"""This machine's side of a cluster: it sends pieces a few at a time, and takes their results in order."""

import warnings
from collections import Counter, deque
from collections.abc import Callable, Generator, Hashable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Self

from alm.errors import AlmError, ClusterError, InputError
from alm.parallel import Piece, Remote, Result
from alm.spool import NotHere

_AHEAD = 2  # pieces sent for each of the workers' threads, so that none waits for its next
_KEPT_FOR = 8  # jobs after its last use, for which a large array stays on the cluster


@dataclass
class Usage:
    """What the cluster has done so far."""

    pieces: int = 0
    seconds: float = 0.0
    """The workers' processor time."""
    bytes_shared: int = 0
    """Sent once for many pieces: functions, and the files and arrays in them."""
    bytes_sent: int = 0
    bytes_received: int = 0


@dataclass
class _Sent:
    future: Any
    owner: Any
    """Keeps the object whose address names the parcel."""
    last_job: int = 0


@dataclass
class _Job:
    parcels: list[Any] = field(default_factory=list)
    running: deque[tuple[Any, str, Any]] = field(default_factory=deque)
    """Each piece, the worker that it was offered to, and its future."""


class Cluster(Remote):
    """A Dask cluster, to pass as `workers`. Close it, or use it in a `with` block. Its processes are left running.

    `threads` is for the work that stays on this machine. `wait` is the seconds allowed for the scheduler to answer,
    and for a first worker to join.
    """

    def __init__(self, address: str, threads: int | None = None, *, wait: float = 10) -> None:
        if threads is not None and threads < 1:
            raise InputError(f"threads is {threads}. Give 1 or more.")
        try:
            from alm.cluster.connection import Connection
        except ImportError as error:
            raise ClusterError(
                f"a cluster needs Dask, and {error.name} is not installed. In the product's folder, run: "
                'pip install --constraint constraints.txt ".[cluster]"'
            ) from None
        self.address, self.threads, self.usage = address, threads, Usage()
        self._connection, self._sent, self._jobs = Connection(address, wait), dict[Hashable, _Sent](), 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"Cluster({self.address!r})"

    def close(self) -> None:
        self._sent.clear()
        self._connection.close()

    def map(self, function: Callable[[Piece], Result], pieces: Sequence[Piece]) -> Generator[Result, None, None]:
        from alm.cluster.packing import pack_job, unpack

        job, offered, self._jobs = _Job(), 0, self._jobs + 1
        try:
            content, met = _packed(pack_job, function, partial(self._enclose, job))
            job.parcels.insert(0, self._share(content))
            self._forget_unused()
            while job.running or offered < len(pieces):
                threads = self._connection.workers()
                while offered < len(pieces) and len(job.running) <= _AHEAD * sum(threads.values()):
                    self._offer(job, pieces[offered], threads)
                    offered += 1
                piece, _, future = job.running.popleft()
                try:
                    content, complaints, seconds = self._connection.result(future)
                except NotHere:
                    yield function(piece)
                    continue
                finally:
                    future.release()
                self.usage.pieces += 1
                self.usage.seconds += seconds
                self.usage.bytes_received += len(content)
                for complaint in complaints:
                    warnings.warn(complaint, RuntimeWarning, stacklevel=1)
                yield unpack(content, met)
        finally:
            for _, _, future in job.running:
                future.release()

    def _offer(self, job: _Job, piece: Any, threads: dict[str, int]) -> None:
        """To the least busy worker. Left alone, Dask would favour the one that holds the parcels."""
        from alm.cluster import worker
        from alm.cluster.packing import pack

        busy = Counter(name for _, name, future in job.running if not future.done())
        name, content = min(threads, key=lambda name: busy[name] / threads[name]), _packed(pack, piece)
        self.usage.bytes_sent += len(content)
        future = self._connection.submit("piece", name, worker.run, worker.software(), content, *job.parcels)
        job.running.append((piece, name, future))

    def _enclose(self, job: _Job, owner: Any, packed: Callable[[], bytes]) -> int:
        name = owner if isinstance(owner, bytes) else id(owner)
        if name not in self._sent:
            self._sent[name] = _Sent(self._share(packed()), owner)
        self._sent[name].last_job = self._jobs
        job.parcels.append(self._sent[name].future)
        return len(job.parcels) - 1

    def _share(self, content: bytes) -> Any:
        """As a task, which the scheduler can run again. Scattered data would die with the worker that held them."""
        from alm.cluster.packing import Parcel

        self.usage.bytes_shared += len(content)
        return self._connection.submit("parcel", None, Parcel, content)

    def _forget_unused(self) -> None:
        for name, sent in list(self._sent.items()):
            if isinstance(name, bytes) and sent.last_job < self._jobs - _KEPT_FOR:
                del self._sent[name]


def _packed(packer: Callable[..., Result], *arguments: Any) -> Result:
    try:
        return packer(*arguments)
    except AlmError:
        raise
    except Exception as error:
        raise ClusterError(
            f"the work cannot be sent to a cluster ({error}). Take any open file or connection out of your own models "
            "and rules, or run without the cluster."
        ) from error
