"""How a function reaches a worker, and its results come back, with nothing large sent twice.

A function is pickled once for all its pieces. Input files and large arrays are left out, and travel in parcels of
their own, which later functions use again. A result that refers to something in the function, such as its model,
comes back with a reference to the original in place of a copy.
"""

import hashlib
import io
import pickle
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import is_dataclass
from typing import Any

import cloudpickle
import numpy as np

from alm.files.reference import FileReference
from alm.parallel import Remote
from alm.parameters import Parameters

_LARGE = 2**18  # bytes in an array that is worth a parcel

Post = Callable[[Any, Callable[[], bytes]], int]
"""Takes a name for some contents and a way to pack them, sees that they are sent, and numbers them among a job's."""


def pack(value: Any) -> bytes:
    return _Packer().packed(value)


def pack_job(function: Callable[..., Any], post: Post) -> tuple[bytes, list[Any]]:
    """The function, and the objects in it that its results may refer to."""
    packer = _JobPacker(post)
    return packer.packed((function, packer.met)), packer.met


def pack_result(result: Any, met: Sequence[Any]) -> bytes:
    return _ResultPacker(met).packed(result)


def unpack(content: bytes, known: Sequence[Any] = ()) -> Any:
    """`known` holds whatever was left out of it."""
    return _Unpacker(content, known).load()


class Parcel:
    """Packed contents, as a worker holds them. They are opened once, for all its threads."""

    def __init__(self, content: bytes) -> None:
        self.content, self._lock, self._opened = content, threading.Lock(), list[Any]()

    def opened(self, enclosures: Sequence["Parcel"] = ()) -> Any:
        with self._lock:
            if not self._opened:
                self._opened.append(unpack(self.content, [each.opened() for each in enclosures]))
            return self._opened[0]

    def __reduce__(self) -> tuple[type["Parcel"], tuple[bytes]]:
        return Parcel, (self.content,)

    def __sizeof__(self) -> int:
        return len(self.content)


class _Packer(cloudpickle.Pickler):  # type: ignore[misc]
    def __init__(self) -> None:
        self.file = io.BytesIO()
        super().__init__(self.file, protocol=5)

    def packed(self, value: Any) -> bytes:
        self.dump(value)
        return self.file.getvalue()

    def reducer_override(self, value: Any) -> Any:
        if type(value) is np.ndarray:
            return NotImplemented if value.flags.forc or value.dtype.hasobject else _strided(value)
        if isinstance(value, Remote | Executor):
            return int, (1,)  # what a worker starts, it finishes on its own thread
        return super().reducer_override(value)


class _JobPacker(_Packer):
    def __init__(self, post: Post) -> None:
        super().__init__()
        self.post, self.met = post, list[Any]()

    def reducer_override(self, value: Any) -> Any:
        # A script's own class travels whole, and a copy that came back would overwrite the original's methods.
        if isinstance(value, Parameters | type) or is_dataclass(value):
            self.met.append(value)
        if isinstance(value, FileReference):
            return _known, (self.post(value, lambda: pack(value)),)
        if type(value) is np.ndarray and value.nbytes >= _LARGE and not value.dtype.hasobject:
            content = pack(value)
            return _known, (self.post(hashlib.sha256(content).digest(), lambda: content),)
        return super().reducer_override(value)


class _ResultPacker(_Packer):
    def __init__(self, met: Sequence[Any]) -> None:
        super().__init__()
        self.numbers = {id(value): number for number, value in enumerate(met)}

    def reducer_override(self, value: Any) -> Any:
        number = self.numbers.get(id(value))
        return super().reducer_override(value) if number is None else (_known, (number,))


class _Unpacker(pickle.Unpickler):
    def __init__(self, content: bytes, known: Sequence[Any]) -> None:
        super().__init__(io.BytesIO(content))
        self.known = known

    def find_class(self, module: str, name: str) -> Any:
        return self.known.__getitem__ if (module, name) == (__name__, "_known") else super().find_class(module, name)


def _known(number: int) -> Any:
    raise pickle.UnpicklingError("only `unpack` knows what was left out")


def _strided(view: Any) -> tuple[Any, ...]:
    """Pickle would make a view contiguous. Its layout decides the order of sums, and so their last digits."""
    distinct = view[tuple(slice(None) if stride else slice(1) for stride in view.strides)]
    return _restrided, (np.ascontiguousarray(distinct), view.shape, view.strides, view.flags.writeable)


def _restrided(values: Any, shape: tuple[int, ...], strides: tuple[int, ...], writeable: bool) -> Any:
    reach = [(length - 1) * stride for length, stride in zip(shape, strides, strict=True)]
    memory = np.empty(sum(map(abs, reach)) + values.itemsize, dtype=np.uint8)
    view = np.ndarray(shape, values.dtype, memory, -sum(each for each in reach if each < 0), strides)
    view[tuple(map(slice, values.shape))] = values
    view.flags.writeable = writeable
    return view
