"""The decorators through which every numba function is compiled.

numba's disk cache misses edits to a helper or a constant in another file. So each kernel's cached name carries a
digest of all the kernel sources that it could call: those of its own package and of the packages below it.

Only fused multiply-add is allowed, and reordering in `summing` helpers. The fast-math flags that assume finite values
stay off, because the checks on scenarios rely on seeing NaN and infinity.
"""

import hashlib
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import caching, event

F = TypeVar("F", bound=Callable[..., Any])

_LAYERS = ("alm", "liabilities", "strategies")


@cache
def _digest(package: str) -> str:
    reachable = _LAYERS[: _LAYERS.index(package) + 1] if package in _LAYERS else _LAYERS
    here = Path(__file__)
    sources = [path.read_bytes() for name in reachable for path in sorted((here.parents[1] / name).rglob("*.py"))]
    return hashlib.sha256(b"".join(source for source in sources if b"alm.kernels" in source)).hexdigest()[:10]


def _compiled(function: F, flags: set[str], **options: bool) -> F:
    return cast(F, numba.njit(nogil=True, error_model="numpy", fastmath=flags, **options)(function))


class _Cache(caching.FunctionCache):  # type: ignore[misc]
    def __init__(self, function: Any) -> None:
        """Two processes that compile a kernel for different types at once must not both write its next file."""
        super().__init__(function)
        with suppress(AttributeError):
            files = self._cache_file
            files._data_name_pattern = files._data_name_pattern.replace("{number", f"{os.getpid()}.{{number")

    def save_overload(self, *arguments: Any) -> None:
        """A full disk costs the next run its compiling, and must not cost this one its results."""
        with suppress(OSError):
            super().save_overload(*arguments)


def _cached(function: F, flags: set[str]) -> F:
    function.__qualname__ += "_" + _digest(function.__module__.partition(".")[0])
    compiled: Any = _compiled(function, flags)
    with suppress(RuntimeError):  # nowhere is writable
        compiled._cache = _Cache(function)
    return cast(F, compiled)


def kernel(function: F) -> F:
    """A loop over paths that Python calls. It is cached on disk, if anywhere is writable, and releases the GIL."""
    return _cached(function, {"contract"})


def unfused_kernel(function: F) -> F:
    """A kernel that rounds after every operation, as plain Python does, for a recursion that magnifies rounding."""
    return _cached(function, set())


def helper(function: F) -> F:
    """A piece of a kernel, inlined so that the loop around it can be vectorised."""
    return _compiled(function, {"contract"}, forceinline=True)


def summing(function: F) -> F:
    """A helper whose sums may be reordered, without which they cannot be vectorised."""
    return _compiled(function, {"contract", "reassoc"})


@contextmanager
def on_compiling(announce: Callable[[], None]) -> Iterator[None]:
    """Call `announce` once if anything inside the block has to be compiled rather than loaded from the cache."""
    pending = [announce]

    class Listener(event.Listener):  # type: ignore[misc]
        def on_start(self, _: Any) -> None:
            while pending:
                pending.pop()()

        def on_end(self, _: Any) -> None:
            pass

    with event.install_listener("numba:compile", Listener()):
        yield
