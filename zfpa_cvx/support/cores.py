"""How much of the machine there is to use."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path


def available_cores() -> int:
    """The least of the cores that this process may run on, its quota, and OMP_NUM_THREADS."""
    has_affinity = hasattr(os, "sched_getaffinity")
    cores = len(os.sched_getaffinity(0)) if has_affinity else os.cpu_count() or 1
    return min(cores, _quota(Path("/")) or cores, _thread_limit() or cores)


def _thread_limit() -> int | None:
    """Pools such as joblib's set it, so that their workers share the cores.

    OpenMP allows a list, whose first entry is for the outermost level.
    """
    first = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0].strip()
    return int(first) if first.isdecimal() else None


@cache
def _quota(root: Path) -> int | None:
    """In whole cores. Linux sets it on the process's control group, or on any group above that."""
    shares = []
    for group in _control_groups(root):
        # A missing file means no quota; so does "max", or a negative number.
        with suppress(OSError, ValueError):
            time, period = (group / "cpu.max").read_text().split()
            shares.append(int(time) / int(period))
        with suppress(OSError, ValueError):
            time = (group / "cpu.cfs_quota_us").read_text()
            shares.append(int(time) / int((group / "cpu.cfs_period_us").read_text()))
    return min((math.ceil(share) for share in shares if share > 0), default=None)


def _control_groups(root: Path) -> Iterator[Path]:
    try:
        lines = (root / "proc/self/cgroup").read_text().splitlines()
    except OSError:
        return
    for line in lines:
        _, controllers, name = line.split(":", 2)
        if controllers == "" or "cpu" in controllers.split(","):
            mount = root / "sys/fs/cgroup" / ("cpu" if controllers else "")
            own = Path(name.lstrip("/"))
            yield from (mount / group for group in (own, *own.parents))
