"""Heuristics that would take a whole validation down, on the problem whose budget is 3."""

import contextlib
import ctypes
import importlib
import os
import signal
import time
from pathlib import Path

import zfpa_cvx as zf


def problems():
    return [zf.Problem([[1.0, 1.0]], budget) for budget in range(1, 6)]


def even(problem):
    return [[problem.budget / 2] * 2]


def hangs(problem):
    if problem.budget == 3:
        time.sleep(600)
    return even(problem)


def is_killed(problem):
    if problem.budget == 3:
        os.kill(os.getpid(), signal.SIGKILL)
    return even(problem)


def exits_in_c(problem):
    if problem.budget == 3:
        os._exit(7)
    return even(problem)


def is_interrupted(problem):
    if problem.budget == 3:
        raise KeyboardInterrupt
    return even(problem)


def prints_in_c(problem):
    ctypes.CDLL(None).printf(b"chatter in a buffer\n")
    os.write(1, b"chatter at once\n")
    return even(problem)


def keeps_importing(problem):
    while problem.budget == 3:
        importlib.import_module("json")
        with contextlib.suppress(ImportError):
            importlib.import_module("a_solver_that_is_not_installed")
    return even(problem)


def keeps_solving(problem):
    while problem.budget == 3:
        zf.solve(problem, "cvxpy")
    return even(problem)


def spins_in_numba(problem):
    """It holds the interpreter's lock. The file `spinning` tells which process does."""
    import numba

    @numba.njit("float64(float64)")
    def spin(x):
        while x < 5:
            x = x * x % 1
        return x

    if problem.budget == 3:
        Path("spinning").write_text(str(os.getpid()))
        spin(0.5)
    return even(problem)
