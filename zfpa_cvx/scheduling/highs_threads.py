"""Share HiGHS with the user's own models.

HiGHS keeps a pool of threads for each thread that calls it. The first model sets the pool's size,
and a later model that asks for another size is refused. Ours ask for one thread.
"""

import os
from collections.abc import Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

import highspy

_FORKED_WITHOUT_EXEC = 0x40  # Linux's PF_FORKNOEXEC
_other_thread: ContextVar[Executor | None] = ContextVar("other_thread", default=None)


@contextmanager
def own_highs_threads() -> Iterator[None]:
    """Inside this block `run_highs` works, whatever the user's models ask for before or after.

    A larger pool that they have left is taken down, but not in a forked worker: its threads may not
    exist there, and waiting for them crashes. Our models then run on another thread.
    """
    if not _may_be_forked() or _can_run_on_one_thread():
        highspy.Highs.resetGlobalScheduler(True)
        try:
            yield
        finally:
            highspy.Highs.resetGlobalScheduler(True)
    else:
        with ThreadPoolExecutor(1) as thread:
            token = _other_thread.set(thread)
            try:
                yield
            finally:
                _other_thread.reset(token)


def run_highs(highs: highspy.Highs) -> None:
    if thread := _other_thread.get():
        thread.submit(highs.run).result()
    else:
        highs.run()


def _may_be_forked() -> bool:
    """The fork may have come before this package was imported, so only the system can tell."""
    try:
        flags = int(Path("/proc/self/stat").read_bytes().rpartition(b")")[2].split()[6])
    except OSError:
        return hasattr(os, "fork")
    return not flags or bool(flags & _FORKED_WITHOUT_EXEC)  # a sandbox may report no flags at all


def _can_run_on_one_thread() -> bool:
    """If there is no pool yet, this sets up one that is just the calling thread."""
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 1)
    highs.addVar(0, 1)
    return bool(highs.run() == highspy.HighsStatus.kOk)
