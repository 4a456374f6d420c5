"""The lock that is held while CVXPY is imported or a solver runs. A fork waits for it.

A child would otherwise inherit locks that nobody will release, and the solver's SIGINT handler.
"""

import logging  # noqa: F401  # first, so that a fork takes our lock before it takes logging's
import os
import threading

solver_lock = threading.RLock()  # re-entrant, in case its holder is the one who forks

if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=solver_lock.acquire)
    os.register_at_fork(after_in_parent=solver_lock.release, after_in_child=solver_lock.release)
