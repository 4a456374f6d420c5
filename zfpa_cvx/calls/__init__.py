"""Call a user's function so that its errors, hangs and crashes do no harm."""

from .caller import Caller, InProcess
from .time_limit import Interrupting


def make_caller(
    timeout: float | None,
    workers: int | None = None,
    *,
    most_calls: int | None = None,
    same_process: bool = False,
) -> Caller:
    """A caller that gives each call `timeout` seconds, in this many worker processes.

    With `same_process` the function is never copied, so what it stores in variables stays.
    """
    if timeout is None and workers in (None, 1):
        return InProcess()
    if timeout is not None and same_process:
        return Interrupting(timeout)
    from .workers import InWorkers  # it loads loky

    wanted = workers or 1
    return InWorkers(min(wanted, most_calls or wanted), timeout)
