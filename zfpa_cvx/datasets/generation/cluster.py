"""A Dask cluster that never waits without limit, and whose failures take one line."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Future, wait
from contextlib import contextmanager
from importlib import import_module
from importlib.util import find_spec
from typing import Any

from ...errors import InputError, ZfpaError, note
from ...version import __version__

RESUME = "What was finished is kept; run the same command again to continue."

_PACKAGE = __name__.partition(".")[0]
_CONNECT_SECONDS = 10
_FIRST_WORKER_SECONDS = 120  # a batch system may be slow to start them
_NEW_WORKER_SECONDS = 30  # enough for Dask to restart one that died
_POLL_SECONDS = 1.0


class Cluster:
    """Every method raises ZfpaError once the scheduler or the last worker is lost."""

    def __init__(self, client: Any, address: str) -> None:
        self._client = client
        self._address = address
        self._checked_workers: set[str] = set()

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Any:
        with self._failing_plainly():
            return self._client.submit(function, *arguments, pure=False)

    def result(self, future: Any) -> Any:
        """Wait for a job, as long as there is a worker to do it."""
        # Dask's own timeout does not cover a result that is lost with its worker while it is
        # being fetched. So another thread waits for it, and this one watches the workers.
        fetched: Future[Any] = Future()

        def fetch() -> None:
            try:
                fetched.set_result(future.result())
            except BaseException as error:
                fetched.set_exception(error)

        threading.Thread(target=fetch, daemon=True).start()
        while not wait([fetched], timeout=_POLL_SECONDS).done:
            self.wait_for_a_worker(_NEW_WORKER_SECONDS)
        self.check_new_workers()  # one that joined late may have done this job
        with self._failing_plainly():
            return fetched.result()

    def threads(self) -> int:
        return max(self._live_threads(), 1)

    def wait_for_a_worker(self, seconds: float) -> None:
        if self._live_threads():
            return
        note(f"The cluster at {self._address} has no worker. Waiting {seconds:g} s for one.")
        deadline = time.monotonic() + seconds
        while not self._live_threads():
            if time.monotonic() > deadline:
                raise ZfpaError(f"The cluster at {self._address} has no worker. {RESUME}")
            time.sleep(_POLL_SECONDS / 4)

    def check_scheduler(self) -> None:
        """It unpacks every job, so it needs the package too."""
        with self._failing_plainly():
            _require_our_version("the scheduler", self._client.run_on_scheduler(_version_reader()))

    def check_new_workers(self) -> None:
        new = sorted(self._threads_by_worker().keys() - self._checked_workers)
        if not new:
            return
        with self._failing_plainly():
            versions = self._client.run(_version_reader(), workers=new, on_error="ignore")
        for worker, version in versions.items():
            _require_our_version(f"the worker {worker}", version)
        self._checked_workers.update(versions)

    def _live_threads(self) -> int:
        return sum(self._threads_by_worker().values())

    def _threads_by_worker(self) -> dict[str, int]:
        with self._failing_plainly():
            return self._client.nthreads(callback_timeout=6 * _CONNECT_SECONDS)

    @contextmanager
    def _failing_plainly(self) -> Iterator[None]:
        from distributed import KilledWorker

        try:
            yield
        except ZfpaError:
            raise
        except Exception as error:
            if self._client.status != "running" or isinstance(error, OSError | CancelledError):
                cause = f"Lost the Dask scheduler at {self._address}"
            elif isinstance(error, KilledWorker):
                cause = "Every worker that took one of the jobs died, perhaps for lack of memory"
            else:
                first_line = str(error).strip().partition("\n")[0].rstrip(".")
                cause = f"The cluster failed with {type(error).__name__}: {first_line}"
            raise ZfpaError(f"{cause}. {RESUME}") from error


def _version_reader() -> Callable[[], str | None]:
    """A local function is sent as code, so it runs where the package is missing too."""
    package = _PACKAGE
    return lambda: import_module(package).__version__ if find_spec(package) else None


def _require_our_version(place: str, version: str | None) -> None:
    if version == __version__:
        return
    fault = "is not installed" if version is None else f"has version {version}"
    raise ZfpaError(
        f"{_PACKAGE} {fault} on {place}. Install version {__version__} on the scheduler and on "
        f"every worker. {RESUME}"
    )


@contextmanager
def connected(address: str) -> Iterator[Cluster]:
    """A cluster that has a worker, and this version of the package.

    Raises InputError without Dask or a scheduler at `address`, and else ZfpaError.
    """
    try:
        from distributed import Client
    except ImportError:
        raise InputError('--dask-scheduler needs Dask: install the extra "dask".') from None
    with _without_client_log():
        try:
            client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"Cannot reach a Dask scheduler at {address}: {error}") from None
        with client:
            cluster = Cluster(client, address)
            cluster.wait_for_a_worker(_FIRST_WORKER_SECONDS)
            cluster.check_scheduler()
            cluster.check_new_workers()
            yield cluster


@contextmanager
def _without_client_log() -> Iterator[None]:
    """Dask logs tracebacks for the failures that `Cluster` reports in one line."""

    def drop(record: logging.LogRecord) -> bool:
        return False

    loggers = [logging.getLogger(f"distributed.{name}") for name in ("client", "batched")]
    for logger in loggers:
        logger.addFilter(drop)
    try:
        yield
    finally:
        for logger in loggers:
            logger.removeFilter(drop)
