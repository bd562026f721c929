"""The vector paths, and which of them this processor can run."""

import os
from typing import NamedTuple

from ...errors import UsageError

_V3 = "sse4.2 popcnt cx16 sahf avx avx2 bmi bmi2 f16c fma lzcnt movbe xsave"
_V4 = _V3 + " avx512f avx512bw avx512cd avx512dq avx512vl"


class Target(NamedTuple):
    """Code is built for these features alone, so every processor that has them can share it."""

    name: str
    width: int
    cpu: str
    features: str


TARGETS = (
    Target("avx512", 64, "x86-64-v4", _V4 + " avx512vbmi"),
    Target("avx512bw", 64, "x86-64-v4", _V4),
    Target("avx2", 32, "x86-64-v3", _V3),
    Target("neon", 32, "generic", "neon"),
    Target("generic", 32, "generic", ""),
)


def available_targets() -> list[Target]:
    """The paths that this processor can run, fastest first."""
    import llvmlite.binding as llvm

    try:
        present = {name for name, found in llvm.get_host_cpu_features().items() if found}
    except RuntimeError:
        present = set()
    if llvm.get_process_triple().startswith(("aarch64", "arm64")):
        present.add("neon")  # part of the architecture, and not listed on every system
    return [target for target in TARGETS if present.issuperset(target.features.split())]


def chosen_target() -> Target:
    """The fastest path, or the one that OASIS_VECTOR names."""
    targets = {target.name: target for target in available_targets()}
    name = os.environ.get("OASIS_VECTOR") or next(iter(targets))
    if name not in targets:
        raise UsageError(f"OASIS_VECTOR is {name}, but this processor runs {', '.join(targets)}")
    return targets[name]
