"""Run jobs in order: in this process, on local processes, or on a Dask cluster."""

import os
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import BrokenExecutor
from itertools import chain, islice
from typing import Any, TypeVar

from ...errors import ZfpaError
from ...support.safe_path import safe_path
from ...support.threads import one_thread
from .cluster import RESUME, Cluster, connected

Result = TypeVar("Result")

_JOBS_FOR_EACH_THREAD = 2  # one that runs, and one that is ready


def run_jobs(
    work: Callable[[Any], Result], jobs: Iterable[Any], workers: int, address: str | None
) -> Generator[Result, None, None]:
    """`map(work, jobs)`, with few jobs under way at a time so that memory stays bounded.

    Raises InputError if no Dask scheduler is at `address`, and ZfpaError if workers are lost.
    """
    if address:
        with connected(address) as cluster:
            yield from _in_order(cluster, work, jobs)
        return
    jobs = iter(jobs)
    first = list(islice(jobs, workers))
    if len(first) <= 1:
        yield from map(work, chain(first, jobs))
        return
    pool = _Processes(len(first))
    try:
        yield from _in_order(pool, work, chain(first, jobs))
    except BrokenExecutor:
        raise ZfpaError(f"A worker process died. {RESUME}") from None
    finally:
        pool.close()


def _in_order(
    pool: "Cluster | _Processes", work: Callable[[Any], Result], jobs: Iterable[Any]
) -> Iterator[Result]:
    under_way: deque[Any] = deque()
    for job in jobs:
        under_way.append(pool.submit(_on_one_thread, work, job))
        while len(under_way) > _JOBS_FOR_EACH_THREAD * pool.threads():
            yield pool.result(under_way.popleft())
    while under_way:
        yield pool.result(under_way.popleft())


def _on_one_thread(work: Callable[[Any], Result], job: Any) -> Result:
    with one_thread():  # the other cores have workers of their own
        return work(job)


class _Processes:
    """Local workers, used as a `Cluster` is."""

    def __init__(self, count: int) -> None:
        # Unlike the standard pool, loky does not run the caller's script again in every worker.
        from loky import ProcessPoolExecutor

        self._count = count
        with safe_path():  # loky starts the processes that clean up after it
            self._pool = ProcessPoolExecutor(
                count, initializer=_follow_parent, initargs=(os.getpid(),)
            )

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Any:
        with safe_path():  # and here its workers
            return self._pool.submit(function, *arguments)

    def result(self, future: Any) -> Any:
        return future.result()

    def threads(self) -> int:
        return self._count

    def close(self) -> None:
        self._pool.shutdown(kill_workers=True)


def _follow_parent(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()
