"""Both ends of the pipes to another process on this machine, which does one piece of work at a time."""

import importlib
import os
import pickle
import subprocess
import sys
import warnings
from collections.abc import Callable, Hashable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import IO, Any

from alm import progress
from alm.cluster.packing import pack, pack_job, pack_result, unpack
from alm.cluster.worker import PACKAGES, settle

_START = "import sys; sys.path[:] = sys.argv[1:]; from alm.cluster.child import serve; serve()"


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

        content, met = pack_job(function, post)
        return Shipment(content, parcels, met)


@dataclass(frozen=True)
class Outcome:
    """A result, left packed until the thread that wants it calls for it: two threads would fight over Python's lock."""

    content: bytes
    met: list[Any]

    def __call__(self) -> Any:
        result, warned = unpack(self.content, self.met)
        for message, category in warned:
            warnings.warn(message, category, stacklevel=1)
        return result


class Child:
    """It is no copy of this process, so a script that starts one needs no guard."""

    def __init__(self) -> None:
        command, pipe = [sys.executable, "-c", _START, *map(str, sys.path)], subprocess.PIPE
        self._process = subprocess.Popen(command, stdin=pipe, stdout=pipe, start_new_session=True)  # deaf to Ctrl-C
        self._held: Shipment | None = None

    def await_ready(self) -> None:
        """It first imports what we have, so that no piece waits for that."""
        self._ask([name for name in list(sys.modules) if name.partition(".")[0] in PACKAGES and "__" not in name])

    def run(self, shipment: Shipment, piece: Callable[[], Any]) -> Outcome | None:
        """None if the piece failed there, or could not make the journey."""
        job = None
        if shipment is not self._held:
            held = self._held.parcels if self._held else {}
            job = shipment.content, {name: None if name in held else own[1] for name, own in shipment.parcels.items()}
        try:
            answer = self._ask((job, pack(piece())))
            self._held = shipment if answer else None
            return Outcome(answer, shipment.met) if answer else None
        except ChildLostError:
            raise
        except Exception:
            return None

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
        except (EOFError, OSError, ValueError, pickle.UnpicklingError):
            self._process.kill()
            raise ChildLostError(f"status {self._process.wait()}") from None
        progress.advance(task, 1, 1)
        return answer


class _Relay(progress.Watcher):
    def __init__(self, pipe: IO[bytes]) -> None:
        self.pipe = pipe

    def advance(self, task: str, done: int, total: int) -> None:
        _send(self.pipe, (task, done, total))


def serve() -> None:
    """The other end. It stops when its pipes close."""
    inward, outward = sys.stdin.buffer, os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # what a user's own rule prints must not get among the answers
    with suppress(EOFError, OSError, pickle.UnpicklingError), progress.watching(_Relay(outward)):
        for name in pickle.load(inward):
            importlib.import_module(name)
        settle()
        answer: bytes | None = None
        parcels: dict[Hashable, Any] = {}
        while True:
            _send(outward, answer)
            job, piece = pickle.load(inward)
            try:
                if job:
                    parcels = {name: parcels[name] if own is None else unpack(own) for name, own in job[1].items()}
                    function, met = unpack(job[0], list(parcels.values()))
                with warnings.catch_warnings(record=True) as caught:
                    warnings.simplefilter("always")
                    result = function(unpack(piece))
                warned = dict.fromkeys((str(each.message), each.category) for each in caught)
                answer = pack_result((result, list(warned)), met)
            except Exception:  # the caller does the piece again, and meets any true error there
                answer = None
            job = result = None
    os._exit(0)


def _send(pipe: IO[bytes], message: Any) -> None:
    pickle.dump(message, pipe, protocol=5)
    pipe.flush()
