"""The lock that is held while CVXPY is imported or a solver runs.

A fork waits for it, since the child would otherwise inherit the solver's SIGINT handler too.
"""

import threading

from ..support.forks import make_forks_wait_for

solver_lock = threading.RLock()
make_forks_wait_for(solver_lock)
