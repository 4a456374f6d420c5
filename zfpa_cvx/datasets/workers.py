"""Run jobs in order: in this process, on local processes, or on a Dask cluster."""

import os
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Future
from itertools import chain, islice
from typing import Any, TypeVar

from ..errors import InputError, ZfpaError

Result = TypeVar("Result")

_CONNECT_SECONDS, _WORKER_SECONDS = 10, 120
_RESUME = "What was finished is kept; run the same command again to continue."


def run_jobs(
    work: Callable[[Any], Result], jobs: Iterable[Any], workers: int, scheduler: str | None
) -> Generator[Result, None, None]:
    """`map(work, jobs)`, with few jobs under way at a time so that memory stays bounded."""
    if scheduler:
        yield from _on_cluster(work, jobs, scheduler)
        return
    jobs = iter(jobs)
    first = list(islice(jobs, workers))
    if len(first) > 1:
        yield from _on_processes(work, chain(first, jobs), len(first))
    else:
        yield from map(work, chain(first, jobs))


def _in_order(futures: Iterator[Future[Result]], width: Callable[[], int]) -> Iterator[Result]:
    under_way: deque[Future[Result]] = deque()
    for future in futures:
        under_way.append(future)
        while len(under_way) > 2 * width():
            yield under_way.popleft().result()
    while under_way:
        yield under_way.popleft().result()


def _on_processes(
    work: Callable[[Any], Result], jobs: Iterable[Any], count: int
) -> Iterator[Result]:
    # Unlike the standard pool, loky does not run the caller's script again in every worker.
    from loky import ProcessPoolExecutor

    pool = ProcessPoolExecutor(count, initializer=_follow_parent, initargs=(os.getpid(),))
    try:
        yield from _in_order((pool.submit(work, job) for job in jobs), lambda: count)
    except BrokenExecutor:
        raise ZfpaError(f"A worker process died. {_RESUME}") from None
    finally:
        pool.shutdown(kill_workers=True)


def _follow_parent(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()


def _on_cluster(
    work: Callable[[Any], Result], jobs: Iterable[Any], address: str
) -> Iterator[Result]:
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise InputError('--scheduler needs Dask: install the extra "dask".') from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot reach a Dask scheduler at {address}: {error}") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=_WORKER_SECONDS)
            futures = (client.submit(work, job, pure=False) for job in jobs)
            yield from _in_order(futures, lambda: max(sum(client.nthreads().values()), 1))
        except (KilledWorker, CancelledError, OSError, ImportError) as error:
            raise ZfpaError(f"The cluster failed: {error}. {_RESUME}") from None
