"""Give Ctrl-C back to the user's program.

While ECOS or SCS solves, it catches SIGINT itself, and reports it as a failure or not at all. Each
keeps the handler that it displaced in one global variable, so two solves at once would lose it.
"""

import ctypes
import signal
import sys
import threading
from collections.abc import Callable, Mapping
from concurrent.futures import Future
from functools import cache
from typing import Any

from ..support.quiet import ignoring_warnings
from .cvxpy_ids import NumberedProblem
from .solver_lock import solver_lock

_ECOS_INTERRUPTED = -4
_SCS_INTERRUPTED = -5


class _Interrupted(KeyboardInterrupt):
    """As such it reaches a user who solves a model directly."""


class WatchedProblem(NumberedProblem):
    """CVXPY turns an interrupt into its general error, so this looks at the solver's own code."""

    def unpack_results(self, solution: Any, chain: Any, inverse_data: Any) -> None:
        if _was_interrupted(chain.solver.name(), solution):
            raise _Interrupted
        super().unpack_results(solution, chain, inverse_data)


def solve_interruptibly(problem: WatchedProblem, solver: str, settings: Mapping[str, Any]) -> None:
    """`problem.solve`, without warnings: the certificate reports inaccuracy, and better."""

    def solve() -> None:
        with solver_lock, ignoring_warnings():
            problem.solve(solver=solver, warm_start=False, **settings)

    while True:
        try:
            return _watching_for_ctrl_c(solve) if solver == "SCS" else solve()
        except _Interrupted:
            pass
        # This raises KeyboardInterrupt, unless the program handles the signal in some other way.
        signal.raise_signal(signal.SIGINT)


def _watching_for_ctrl_c(solve: Callable[[], None]) -> None:
    """SCS forgets a signal that comes while it factorises. So it solves in a thread of its own."""
    handler = signal.getsignal(signal.SIGINT)
    if handler is None or threading.current_thread() is not threading.main_thread():
        return solve()  # Python cannot set it
    result: Future[None] = Future()

    def run() -> None:
        try:
            solve()
            result.set_result(None)
        except BaseException as error:
            result.set_exception(error)

    worker = threading.Thread(target=run, daemon=True)
    if sys.platform == "linux":
        _take_signals_until(result, worker, handler)
    else:  # keep putting the handler back, which leaves it to SCS for about a millisecond
        worker.start()
        while worker.is_alive():
            signal.signal(signal.SIGINT, handler)
            worker.join(0.001)
    return result.result()


def _take_signals_until(result: Future[None], worker: threading.Thread, handler: Any) -> None:
    """Linux gives a signal to a main thread that waits for it, whoever's handler is in place."""
    assert sys.platform == "linux"
    main = threading.get_ident()
    finished = signal.SIGURG  # it is ignored by default, so a late one does no harm
    result.add_done_callback(lambda _: signal.pthread_kill(main, finished))
    awaited = {signal.SIGINT, finished}
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, awaited)
    try:
        worker.start()
        while not result.done():
            if signal.sigwaitinfo(awaited).si_signo == signal.SIGINT:
                signal.signal(signal.SIGINT, handler)
                signal.pthread_sigmask(signal.SIG_SETMASK, mask)
                signal.raise_signal(signal.SIGINT)
                signal.pthread_sigmask(signal.SIG_BLOCK, awaited)
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)


def _was_interrupted(solver: str, solution: Any) -> bool:
    if solver == "ECOS":
        return solution["info"]["exitFlag"] == _ECOS_INTERRUPTED or bool(_ecos_saw_a_signal()())
    return solver == "SCS" and solution["info"]["status_val"] == _SCS_INTERRUPTED


@cache
def _ecos_saw_a_signal() -> Callable[[], int]:
    """ECOS does not report a signal that comes during its last step, but it does remember it."""
    try:
        import _ecos

        return ctypes.CDLL(_ecos.__file__).check_ctrlc
    except (ImportError, OSError, AttributeError):  # this build does not export it
        return lambda: 0
