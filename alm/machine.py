"""How much memory this process may have."""

import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

import psutil

from alm.errors import InputError

OVERRIDE = "ALM_MEMORY_GB"


def memory_limit() -> float:
    """In bytes: the least of the machine's memory, its container's and any `ulimit`, unless the user says otherwise."""
    if given := os.environ.get(OVERRIDE):
        with suppress(ValueError):
            if float(given) > 0:
                return float(given) * 1e9
        raise InputError(f'{OVERRIDE} is "{given}". Set it to a number of gigabytes, such as 8.')
    return float(min(psutil.virtual_memory().total, *container_limits(), *_process_limits(), sys.maxsize))


def memory_in_use() -> float:
    """Without the pages of mapped files, which the system can take back."""
    used = psutil.Process().memory_info()
    return float(used.rss - getattr(used, "shared", 0))


def container_limits(root: Path = Path("/")) -> Iterator[int]:
    """Those of Linux's control groups, in either version: this process's own group, and each above it."""
    try:
        lines = (root / "proc/self/cgroup").read_text(encoding="utf-8", errors="replace").splitlines()
    except OSError:
        return
    for line in lines:
        controllers, _, path = line.partition(":")[2].partition(":")
        if controllers and "memory" not in controllers.split(","):
            continue
        folder, name = ("memory", "memory.limit_in_bytes") if controllers else ("", "memory.max")
        own = PurePosixPath(path.lstrip("/"))
        for group in (own, *own.parents):  # a container sees its own group as the top one
            with suppress(OSError, ValueError):  # "max" is no limit
                yield int((root / "sys/fs/cgroup" / folder / group / name).read_bytes())


def _process_limits() -> Iterator[int]:
    if sys.platform == "linux":
        import resource

        limits = (resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA))
        yield from (limit for limit in limits if limit != resource.RLIM_INFINITY)
