"""How much of the machine this process has been given."""

import contextlib
import functools
import math
import os
import resource
from collections.abc import Iterator

from .errors import UsageError

DEFAULT_THREADS_AT_MOST = 8
MOST_THREADS = 1024
CGROUPS, MEMBERSHIP = "/sys/fs/cgroup", "/proc/self/cgroup"


def _words(path: str) -> list[str]:
    with contextlib.suppress(OSError), open(path) as file:
        return file.read().split()
    return []


def _cgroup_folders(controller: str) -> Iterator[str]:
    """This process's control groups, of either version, and all those above them."""
    for line in _words(MEMBERSHIP):
        controllers, _, path = line.partition(":")[2].partition(":")
        if not controllers or controller in controllers.split(","):
            names = [name for name in path.split("/") if name]
            for depth in range(len(names) + 1):
                yield os.path.join(CGROUPS, controllers, *names[:depth])


def _cpu_limits() -> Iterator[int]:
    yield len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if (allotted := os.environ.get("SLURM_CPUS_PER_TASK", "")).isdecimal():
        yield int(allotted)
    yield from _cpu_quotas()


@functools.cache
def _cpu_quotas() -> list[int]:
    quotas = []
    for folder in _cgroup_folders("cpu"):
        quota = _words(f"{folder}/cpu.max") or (
            _words(f"{folder}/cpu.cfs_quota_us") + _words(f"{folder}/cpu.cfs_period_us")
        )
        if len(quota) == 2 and quota[0].isdecimal():
            quotas.append(math.ceil(int(quota[0]) / int(quota[1])))
    return quotas


def thread_count(wanted: int | None) -> int:
    if wanted is None:
        return max(1, min(DEFAULT_THREADS_AT_MOST, *_cpu_limits()))
    if not 1 <= wanted <= MOST_THREADS:
        raise UsageError(f"the number of threads must be from 1 to {MOST_THREADS}, not {wanted}")
    return wanted


def memory_allowed() -> int:
    """The least of the machine's memory, the cgroup's limit and Slurm's grant, in bytes."""
    limits = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")]
    for folder in _cgroup_folders("memory"):
        words = _words(f"{folder}/memory.max") + _words(f"{folder}/memory.limit_in_bytes")
        limits += map(int, filter(str.isdecimal, words))
    cpus = os.environ.get("SLURM_CPUS_PER_TASK", "")
    for name, count in (("NODE", 1), ("CPU", int(cpus) if cpus.isdecimal() else 1)):
        if (megabytes := os.environ.get(f"SLURM_MEM_PER_{name}", "")).isdecimal():
            limits.append(int(megabytes) * count << 20)
    if (address_space := resource.getrlimit(resource.RLIMIT_AS)[0]) != resource.RLIM_INFINITY:
        limits.append(address_space // 2)  # libraries and mapped files take the rest
    return min(filter(None, limits))
