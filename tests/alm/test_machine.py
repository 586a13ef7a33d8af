import errno

import pytest
from numba.core import caching

from alm import InputError, kernels, machine


@pytest.mark.parametrize(
    ("groups", "files", "limits"),
    [
        ("0::/", {"memory.max": "2000\n"}, [2000]),
        ("0::/jobs/7", {"jobs/7/memory.max": "max\n", "jobs/memory.max": "3000\n"}, [3000]),
        ("5:cpu:/\n4:memory:/docker/abc\n0::/", {"memory/memory.limit_in_bytes": "4000\n"}, [4000]),
        ("0::/", {}, []),
    ],
)
def test_a_containers_limit_is_found(tmp_path, groups, files, limits):
    for name, text in (
        {f"sys/fs/cgroup/{name}": text for name, text in files.items()} | {"proc/self/cgroup": groups}
    ).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert list(machine.container_limits(tmp_path)) == limits


def test_the_least_limit_counts_unless_the_user_gives_one(monkeypatch):
    monkeypatch.delenv("ALM_MEMORY_GB", raising=False)
    monkeypatch.setattr(machine, "container_limits", lambda: [2**62, 1000])
    assert machine.memory_limit() == 1000
    monkeypatch.setenv("ALM_MEMORY_GB", "1.5")
    assert machine.memory_limit() == 1.5e9
    monkeypatch.setenv("ALM_MEMORY_GB", "8GB")
    with pytest.raises(InputError, match="such as 8"):
        machine.memory_limit()


def test_a_kernel_runs_when_the_disk_has_no_room_for_its_cache(monkeypatch):
    tried = []

    def full(*arguments):
        tried.append(arguments)
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(caching.IndexDataCacheFile, "save", full)
    assert kernels.kernel(lambda x: x + 1)(1) == 2
    assert tried


def test_a_kernel_runs_when_nowhere_is_writable(monkeypatch):
    def refuse(locator):
        raise PermissionError

    monkeypatch.setattr(caching._CacheLocator, "ensure_cache_path", refuse)
    compiled = kernels.kernel(lambda x: x + 2)
    assert (compiled(1), compiled.stats.cache_path) == (3, None)
