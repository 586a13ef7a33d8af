"""Both ends of the pipes to another process on this machine, which does one piece of work at a time."""

import importlib
import os
import pickle
import subprocess
import sys
import threading
import warnings
import weakref
from collections.abc import Callable, Hashable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from queue import SimpleQueue
from typing import IO, Any

import numpy as np

from alm import progress
from alm.cluster.packing import pack, pack_job, pack_result, unpack
from alm.cluster.worker import PACKAGES, settle

_START = "import sys; sys.path[:] = sys.argv[1:]; from alm.cluster.child import serve; serve()"
_DEAF_TO_CTRL_C: dict[str, Any] = {
    "start_new_session": True,
    "creationflags": getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),  # Windows has no sessions
}

Warned = list[tuple[str, type[Warning]]]


class ChildLostError(Exception):
    """The process has ended."""


@dataclass(frozen=True, eq=False)
class Shipment:
    """A function, packed once for all its pieces."""

    content: bytes
    parcels: dict[Hashable, tuple[Any, bytes]]
    """The files and large arrays in it: by name, the object whose address may be that name, and its contents."""
    met: list[Any]

    @staticmethod
    def of(function: Callable[..., Any], known: Mapping[Hashable, tuple[Any, bytes]]) -> "Shipment":
        parcels: dict[Hashable, tuple[Any, bytes]] = {}

        def post(owner: Any, packed: Callable[[], bytes]) -> int:
            name = owner if isinstance(owner, bytes) else id(owner)
            parcels[name] = known.get(name) or (owner, packed())
            return list(parcels).index(name)

        content, met = pack_job(partial(_minding, np.geterr(), function), post)
        return Shipment(content, parcels, met)


def _minding(errors: Any, function: Callable[[Any], Any], piece: Any) -> Any:
    with np.errstate(**errors):
        return function(piece)


@dataclass(frozen=True)
class Outcome:
    """A result, left packed until the thread that wants it calls for it: two threads would fight over Python's lock."""

    content: bytes
    met: list[Any]

    def opened(self) -> tuple[Any, Warned] | None:
        try:
            result, warned = unpack(self.content, self.met)
        except Exception:  # unpickling can raise anything
            return None
        return result, warned


@contextmanager
def noting_warnings() -> Iterator[Warned]:
    """The list is filled as the block ends."""
    warned: Warned = []
    with warnings.catch_warnings(record=True, action="always") as caught:
        yield warned
    warned += dict.fromkeys((str(each.message), each.category) for each in caught)


class Child:
    """It is no copy of this process, so a script that starts one needs no guard."""

    def __init__(self) -> None:
        command, pipe = [sys.executable, "-P", "-c", _START, *map(str, sys.path)], subprocess.PIPE
        self._process = subprocess.Popen(command, stdin=pipe, stdout=pipe, **_DEAF_TO_CTRL_C)
        self._shipments, self._owners = weakref.WeakSet[Shipment](), dict[Hashable, Any]()  # of what it holds

    def await_ready(self) -> None:
        """It first imports what we have, so that no piece waits for that."""
        self._ask([name for name in list(sys.modules) if name.partition(".")[0] in PACKAGES and "__" not in name])

    def run(self, shipment: Shipment, piece: Callable[[], Any]) -> Outcome | None:
        """None if the piece failed there, or could not make the journey."""
        try:
            job, packed = None, pack(piece())
        except Exception:
            return None
        if shipment not in self._shipments:
            parcels = {name: None if name in self._owners else own[1] for name, own in shipment.parcels.items()}
            job = shipment.content, parcels
        answer = self._ask((job, packed))
        self._shipments = weakref.WeakSet([shipment] if answer else [])
        self._owners = {name: own[0] for name, own in shipment.parcels.items() if answer}
        return Outcome(answer, shipment.met) if answer else None

    def stop(self) -> None:
        with suppress(OSError), self._process:
            self._process.kill()

    def _ask(self, question: Any) -> Any:
        assert self._process.stdin
        assert self._process.stdout
        task = ""
        try:
            _send(self._process.stdin, question)
            while isinstance(answer := pickle.load(self._process.stdout), tuple):
                task = answer[0]
                progress.advance(*answer)
            progress.advance(task, 1, 1)
        except Exception:  # even a watcher's: an answer left in the pipe would be taken for the next piece's
            self._process.kill()
            raise ChildLostError(f"status {self._process.wait()}") from None
        return answer


class _Relay(progress.Watcher):
    def __init__(self, pipe: IO[bytes]) -> None:
        self.pipe = pipe

    def advance(self, task: str, done: int, total: int) -> None:
        _send(self.pipe, (task, done, total))


def serve() -> None:
    """The other end. What a user's own rule reads or prints is kept apart from the pipes."""
    inward, outward, questions = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb"), SimpleQueue[Any]()
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    threading.Thread(target=_listen, args=(inward, questions), daemon=True).start()
    with suppress(OSError), progress.watching(_Relay(outward)):
        for name in questions.get():
            importlib.import_module(name)
        settle()
        _send(outward, None)
        desk = _Desk()
        while True:
            _send(outward, desk.answer(*questions.get()))
    os._exit(0)


def _listen(pipe: IO[bytes], questions: SimpleQueue[Any]) -> None:
    """Ends the process as soon as the pipe closes, so that a long piece does not outlive a caller who was killed."""
    try:
        while True:
            questions.put(pickle.load(pipe))
    finally:
        os._exit(0)


class _Desk:
    def __init__(self) -> None:
        self.parcels, self.job = dict[Hashable, Any](), list[Any]()

    def answer(self, job: tuple[bytes, dict[Hashable, bytes | None]] | None, piece: bytes) -> bytes | None:
        try:
            if job:
                self.job, self.parcels = [], {name: self.parcels[name] for name, own in job[1].items() if own is None}
                self.parcels |= {name: unpack(own) for name, own in job[1].items() if own is not None}
                self.job = unpack(job[0], [self.parcels[name] for name in job[1]])
            function, met = self.job
            with noting_warnings() as warned:
                result = function(unpack(piece))
            return pack_result((result, warned), met)
        except Exception:  # the caller does the piece again, and meets any true error there
            return None


def _send(pipe: IO[bytes], message: Any) -> None:
    pickle.dump(message, pipe, protocol=5)
    pipe.flush()
