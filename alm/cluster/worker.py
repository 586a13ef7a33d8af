"""What runs on the other machines."""

import ctypes
import hashlib
import platform
import sys
import time
from contextlib import suppress
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

import numpy as np
from llvmlite import binding

from alm.cluster.packing import Parcel, pack_result, unpack
from alm.errors import ClusterError
from alm.parallel import one_native_thread

PRODUCT = "alm-framework"
PACKAGES = ("alm", "liabilities", "strategies", "studies")
_LIBRARIES = ("numpy", "scipy", "numba", "pandas", "pydantic", "distributed")
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3


@cache
def software() -> dict[str, str]:
    """What must be the same everywhere. The digest tells apart two checkouts that bear one version."""
    root, digest, number = Path(__file__).parents[2], hashlib.sha256(), "uninstalled"
    for name in sorted(path.relative_to(root).as_posix() for own in PACKAGES for path in (root / own).rglob("*.py")):
        digest.update((root / name).read_bytes().replace(b"\r\n", b"\n"))
    with suppress(PackageNotFoundError):
        number = version(PRODUCT)
    own = {PRODUCT: f"{number} (source {digest.hexdigest()[:8]})", "Python": "{}.{}".format(*sys.version_info)}
    return own | {name: version(name) for name in _LIBRARIES}


def identity() -> tuple[dict[str, str], str]:
    """The software, and the kind of machine. Other versions call this, so its name and its answer must not change."""
    return software(), f"{platform.system()} on {binding.get_host_cpu_name()}"


def run(expected: dict[str, str], piece: bytes, job: Parcel, *enclosures: Parcel) -> tuple[bytes, list[str], float]:
    """The piece's result, any floating-point warnings, and the processor seconds that it took."""
    if software() != expected:
        raise ClusterError("a worker with other software has joined the cluster. Stop it, or install the same.")
    settle()
    started, log = time.thread_time(), _Log()
    function, met = job.opened(enclosures)
    with np.errstate(over="log", divide="log", invalid="log", call=log):
        result = function(unpack(piece))
    return pack_result(result, met), list(log), time.thread_time() - started


class _Log(dict[str, None]):
    def write(self, message: str) -> None:
        self[message.removeprefix("Warning: ").strip()] = None


@cache
def settle() -> None:
    """For good, since threads that each set and restored the limit would undo one another's."""
    one_native_thread()
    if platform.libc_ver()[0] == "glibc":
        # Dask tells glibc to hand back all freed memory, which rules out the means that `in_order` uses to keep it.
        for setting, size in ((_M_MMAP_THRESHOLD, 2**25), (_M_TRIM_THRESHOLD, 2**26)):
            ctypes.CDLL(None).mallopt(setting, size)
