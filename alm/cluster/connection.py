"""The link to a Dask scheduler. It watches who is on the cluster, and puts each failure in the user's words."""

import asyncio
import logging
import time
import uuid
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

import dask
from distributed import Client, KilledWorker
from distributed.client import ClosedClientError
from distributed.utils import sync
from distributed.versions import VersionMismatchWarning

from alm.cluster.worker import PRODUCT, identity
from alm.errors import AlmError, AlmWarning, ClusterError

_POLL = 0.5  # seconds between looks at who is on the cluster
_SILENCE = 120.0  # seconds without an answer, after which a process is taken for dead
_RESTART = 3  # times the first wait, which is how long workers have to come back once all are lost
_LOST = (OSError, CancelledError, asyncio.CancelledError, ClosedClientError)
_SAME = "Install the same software on every machine, and start its Dask processes again."


class Connection:
    def __init__(self, address: str, wait: float) -> None:
        self.address, self.wait, self._stack = address, wait, ExitStack()
        self._threads, self._vetted, self._looked = dict[str, int](), set[str](), 0.0
        try:
            # Dask logs a traceback for each failure that is reported below.
            self._stack.callback((logger := logging.getLogger("distributed")).setLevel, logger.level)
            logger.setLevel(logging.CRITICAL)
            self._client = self._connect()
            self._stack.callback(self._disconnect)
            with self._watched():
                self._vet_scheduler()
                self._look(wait, "has no workers")
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self._stack.close()

    def workers(self) -> dict[str, int]:
        """The threads of each, by its address. There is at least one, and all have this machine's software."""
        if time.monotonic() > self._looked + _POLL:
            with self._watched():
                self._look(_RESTART * self.wait, "has lost all its workers")
        return self._threads

    def submit(self, kind: str, worker: str | None, function: Callable[..., Any], *arguments: Any) -> Any:
        """If `worker` is lost or busy, the scheduler gives the task to another."""
        place = {"workers": [worker], "allow_other_workers": True} if worker else {}
        with self._watched(), dask.config.set({"distributed.admin.large-graph-warning-threshold": "1 TB"}):
            return self._client.submit(function, *arguments, key=f"alm_{kind}-{uuid.uuid4().hex}", **place)

    def result(self, future: Any) -> Any:
        """An error that the work itself raised is raised here, as it would be in a local run."""
        with self._watched():
            while True:
                with suppress(TimeoutError):
                    error = future.exception(_POLL)
                    break
                self.workers()
            if error is None:
                return self._ask(self._client.gather, future)
        if isinstance(error, AlmError):
            raise error
        self._looked = 0.0
        self.workers()  # the cause may be a newcomer with other software
        if isinstance(error, KilledWorker):
            raise ClusterError(
                f"one piece of work was on {error.allowed_failures + 1} workers when they died, which points to a "
                "want of memory. Start them with a higher --memory-limit, or fewer --nthreads."
            )
        if isinstance(error, ModuleNotFoundError):
            raise ClusterError(f'the work needs the module "{error.name}", which a worker lacks. Install it on each.')
        raise error

    def _connect(self) -> Any:
        if not self.address.strip():  # for which Dask would start a cluster of its own
            raise ClusterError("the scheduler's address is empty. Give one such as tcp://10.0.0.5:8786.")
        try:
            with warnings.catch_warnings(action="ignore", category=VersionMismatchWarning):
                return Client(self.address, timeout=self.wait, set_as_default=False, name="alm")
        except OSError:
            raise ClusterError(
                f"no Dask scheduler answered at {self.address} within {self.wait:g} seconds. Start one with "
                '"dask scheduler", or check the address and any firewall.'
            ) from None
        except (ValueError, TypeError, RuntimeError, AssertionError) as error:
            raise ClusterError(
                f'"{self.address}" will not do as a scheduler\'s address ({error}). Give one such as '
                "tcp://10.0.0.5:8786."
            ) from None

    def _disconnect(self) -> None:
        with suppress(*_LOST):
            self._client.close()

    @contextmanager
    def _watched(self) -> Iterator[None]:
        try:
            if self._client.status != "running":
                raise ConnectionError
            yield
        except _LOST:
            raise ClusterError(
                f"the connection to the scheduler at {self.address} was lost or closed. Check that it is running, and "
                "run again."
            ) from None

    def _ask(self, question: Callable[..., Any], *arguments: Any, **keywords: Any) -> Any:
        """Dask's own calls would wait for ever on a machine that has fallen silent."""

        async def asked() -> Any:
            answer = asyncio.ensure_future(question(*arguments, **keywords))
            deadline = time.monotonic() + _SILENCE
            while not (await asyncio.wait([answer], timeout=_POLL))[0]:
                if self._client.status != "running" or time.monotonic() > deadline:
                    answer.cancel()
                    raise ConnectionError
            if answer.cancelled():
                raise ConnectionError
            return answer.result()

        return sync(self._client.loop, asked)

    def _look(self, patience: float, lack: str) -> None:
        deadline = time.monotonic() + patience
        while True:
            threads = self._ask(self._client.nthreads)
            self._vet([name for name in threads if name not in self._vetted])
            if vetted := {name: count for name, count in threads.items() if name in self._vetted}:
                self._threads, self._looked = vetted, time.monotonic()
                return
            if time.monotonic() > deadline:
                raise ClusterError(
                    f"the cluster at {self.address} {lack}, and none joined in {patience:g} seconds. Start some "
                    f'with "dask worker {self.address}".'
                )
            time.sleep(_POLL / 5)

    def _vet_scheduler(self) -> None:
        try:
            answer = self._ask(self._client.run_on_scheduler, identity)
        except (ImportError, AttributeError) as error:
            answer = error
        _require_alike(f"the scheduler at {self.address}", answer)

    def _vet(self, names: list[str]) -> None:
        answers = self._ask(self._client.run, identity, workers=names, on_error="return") if names else {}
        for name, answer in answers.items():
            if isinstance(answer, OSError):  # it is leaving, or cannot yet be reached
                continue
            _require_alike(f"the worker at {name}", answer)
            self._vetted.add(name)
            if answer[1] != identity()[1]:
                warnings.warn(
                    f"Some workers are {answer[1]}, and this machine is {identity()[1]}, so the figures may differ "
                    "from a local run's in their last digits.",
                    AlmWarning,
                    stacklevel=1,
                )


def _require_alike(who: str, answer: Any) -> None:
    if isinstance(answer, BaseException):
        raise ClusterError(f"{who} does not have {PRODUCT}, or has another version ({answer}). {_SAME}")
    for name, own in identity()[0].items():
        if (theirs := answer[0].get(name)) != own:
            raise ClusterError(f"{who} has {name} {theirs}, and this machine has {own}. {_SAME}")
