"""Give Ctrl-C back to the user's program.

While ECOS or SCS solves, it catches SIGINT itself, and reports it as a failure or not at all. Each
keeps the handler that it displaced in one global variable, so two solves at once would lose it.
"""

import ctypes
import signal
import threading
from collections.abc import Callable, Mapping
from concurrent.futures import Future
from functools import cache
from typing import Any

import cvxpy as cp

from ..support.quiet import ignoring_warnings
from .solver_lock import solver_lock

_ECOS_INTERRUPTED = -4
_SCS_INTERRUPTED = -5


class _Interrupted(Exception):
    pass


class WatchedProblem(cp.Problem):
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
            return _keeping_the_handler(solve) if solver == "SCS" else solve()
        except _Interrupted:
            pass
        # This raises KeyboardInterrupt, unless the program handles the signal in some other way.
        signal.raise_signal(signal.SIGINT)


def _keeping_the_handler(solve: Callable[[], None]) -> None:
    """SCS forgets a signal that comes while it factorises. So keep putting the handler back."""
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
    worker.start()
    while worker.is_alive():
        signal.signal(signal.SIGINT, handler)
        worker.join(0.001)
    return result.result()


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
