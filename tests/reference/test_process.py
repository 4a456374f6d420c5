"""A solve leaves the user's process as it found it, and Ctrl-C reaches it."""

import os
import subprocess
import sys

import cvxpy as cp
import pytest

pytestmark = pytest.mark.skipif(os.name != "posix", reason="it sends itself POSIX signals")

START = """
import os, signal, threading, time, warnings
from concurrent.futures import ThreadPoolExecutor
import zfpa_cvx as zf
signal.signal(signal.SIGINT, signal.default_int_handler)
problem = zf.Problem.from_channels(zf.channels.rayleigh({}, 4, 4, seed=0), 1000, min_rates=5)
"""

THREADS = """
zf.solve(problem)
filters = list(warnings.filters)
with ThreadPoolExecutor(4) as pool:
    print(*{solution.status for solution in pool.map(zf.solve, [problem] * 24)})
print(filters == warnings.filters)
try:
    os.kill(os.getpid(), signal.SIGINT)
    time.sleep(2)
except KeyboardInterrupt:
    print("interrupted")
"""

# A thread watches the address of the handler, and signals once the solver has put in its own.
# SCS is then still factorising, which is when it would forget the signal.
DURING_A_SOLVE = """
import ctypes
def handler():
    action = (ctypes.c_void_p * 64)()
    ctypes.CDLL(None).sigaction(signal.SIGINT, None, action)
    return action[0]
def interrupt():
    usual = handler()
    while handler() == usual:
        time.sleep(0.0001)
    os.kill(os.getpid(), signal.SIGINT)
{}
threading.Thread(target=interrupt, daemon=True).start()
try:
    solution = zf.solve(problem, solver={!r}, polish={})
    print(solution.status, solution.solver)
except KeyboardInterrupt:
    print("interrupted")
"""


def last_words(code):
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, timeout=200)
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


def test_threads_leave_warnings_and_ctrl_c_alone():
    assert last_words(START.format(60) + THREADS) == ["optimal", "True", "interrupted"]


# Elsewhere SCS has the handler for a moment only, which the watching thread may hit or miss.
SOLVERS = [
    name
    for name in cp.installed_solvers()
    if name == "ECOS" or (name, sys.platform) == ("SCS", "linux")
]


@pytest.mark.parametrize("solver", SOLVERS)
def test_an_interrupt_inside_a_solver_is_an_interrupt(solver):
    code = START.format(3000) + DURING_A_SOLVE.format("", solver, False)
    assert last_words(code)[-1] == "interrupted"


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_program_that_ignores_ctrl_c_still_gets_its_answer(solver):
    ignore = "signal.signal(signal.SIGINT, signal.SIG_IGN)"
    code = START.format(2000) + DURING_A_SOLVE.format(ignore, solver, True)
    assert last_words(code) == ["optimal", solver]


# The thread lingers in the solver's turn, so that the fork is sure to be asked for inside it.
FORK = """
import cvxpy as cp
zf.solve(problem)
filters = list(warnings.filters)
solving = threading.Event()
real_solve = cp.Problem.solve
def lingering_solve(self, **settings):
    solving.set()
    time.sleep(0.3)
    return real_solve(self, **settings)
cp.Problem.solve = lingering_solve
with ThreadPoolExecutor(1) as pool:
    answer = pool.submit(zf.solve, problem)
    solving.wait()
    if os.fork() == 0:
        signal.alarm(20)  # a child that hangs ends in silence
        print(filters == warnings.filters, zf.solve(problem).status)
        print(ThreadPoolExecutor(1).submit(zf.solve, problem).result().status, flush=True)
        os._exit(0)
    os.wait()
    print(answer.result().status, pool.submit(zf.solve, problem).result().status)
"""


def test_a_child_forked_during_a_solve_can_solve_and_so_can_its_parent():
    assert last_words(START.format(8) + FORK) == ["True", *["optimal"] * 4]


# The thread stops at its first step after the import, so that only the import is tested.
FORK_DURING_IMPORT = """
import sys
from zfpa_cvx.reference import edge_cases
forked = threading.Event()
os.register_at_fork(after_in_parent=forked.set, after_in_child=forked.set)
is_edge_case = edge_cases.is_edge_case
edge_cases.is_edge_case = lambda problem: forked.wait() and is_edge_case(problem)
assert "cvxpy" not in sys.modules
threading.Thread(target=zf.solve, args=[problem]).start()
while "cvxpy" not in sys.modules:
    time.sleep(0.001)
if os.fork() == 0:
    signal.alarm(20)
    print(zf.solve(problem).status, flush=True)
    os._exit(0)
os.wait()
"""


def test_a_child_forked_while_the_first_solve_imports_cvxpy_can_solve():
    assert last_words(START.format(8) + FORK_DURING_IMPORT) == ["optimal"]


FORK_DURING_COMPILING = """
import os, signal, sys, threading, time
os.environ["NUMBA_CACHE_DIR"] = {folder!r}
import zfpa_cvx as zf
from zfpa_cvx.kernels.jit_policy import always_compiled
def draw():
    with always_compiled():
        return zf.channels.select_users([[[1]]]).item()
threading.Thread(target=draw).start()
while "numba" not in sys.modules:
    time.sleep(0.001)
time.sleep({wait})
if os.fork() == 0:
    signal.alarm(60)
    print(draw(), flush=True)
    os._exit(0)
os.wait()
"""


@pytest.mark.parametrize("wait", [0, 1.0], ids=["importing", "compiling"])
def test_a_child_forked_during_a_first_compilation_can_compile(tmp_path, wait):
    code = FORK_DURING_COMPILING.format(folder=str(tmp_path), wait=wait)
    assert last_words(code) == ["True"]
