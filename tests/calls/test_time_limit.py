"""What the time limit forgives and what it ends, in a worker and in this process."""

import importlib
import os
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path

import psutil
import pytest

import zfpa_cvx as zf
from tests.calls import unruly
from zfpa_cvx.calls import make_caller, time_limit
from zfpa_cvx.calls.caller import HeuristicCall, Reply, Task

both_ways = pytest.mark.parametrize("same_process", [False, True])


def replies(function, timeout, same_process, budgets=(3, 4)):
    routine = HeuristicCall("mine", function, lambda f, x: Reply(f(x)), warms_up=False)
    tasks = [Task([0], "here", zf.Problem([[1.0, 1.0]], budget)) for budget in budgets]
    got = []
    with closing(make_caller(timeout, same_process=same_process)) as caller:
        caller.run(routine, tasks, lambda task, reply: got.append(reply))
    return got


@both_ways
@pytest.mark.parametrize("function", [unruly.hangs, unruly.keeps_importing, unruly.keeps_solving])
def test_a_call_without_end_is_ended_and_the_next_is_answered(function, same_process):
    hung, answered = replies(function, 0.5, same_process)
    assert hung.error_kind == time_limit.TIMED_OUT
    assert answered.value == [[2, 2]]


@both_ways
def test_a_first_compilation_is_forgiven(same_process):
    def compiles(problem):
        import numba
        import numpy as np

        return numba.njit(lambda beta: np.sort(beta.ravel()).sum())(problem.beta)

    assert [reply.value for reply in replies(compiles, 0.5, same_process, [1])] == [2]


@both_ways
def test_a_first_import_is_forgiven_but_not_without_end(same_process, tmp_path, monkeypatch):
    (tmp_path / "takes_a_second.py").write_text("import time\ntime.sleep(1)\n")
    (tmp_path / "takes_for_ever.py").write_text("import time\nwhile True: time.sleep(0.01)\n")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(time_limit, "LONGEST_PREPARATION", 1.5)

    def imports(problem):
        name = "takes_a_second" if problem.budget == 3 else "takes_for_ever"
        return importlib.import_module(name).__name__

    slow, endless = replies(imports, 0.5, same_process)
    assert slow.value == "takes_a_second"
    assert endless.error_kind == time_limit.TIMED_OUT


def test_a_worker_that_holds_the_interpreter_ends_with_its_parent(tmp_path):
    script = (
        "import zfpa_cvx as zf; from tests.calls import unruly;"
        "zf.validate(unruly.problems()[2:], unruly.spins_in_numba, timeout=600)"
    )
    env = os.environ | {"PYTHONPATH": str(Path(unruly.__file__).parents[2])}
    mark = tmp_path / "spinning"
    with subprocess.Popen([sys.executable, "-c", script], cwd=tmp_path, env=env) as parent:
        while parent.poll() is None and not (mark.exists() and mark.read_text()):
            time.sleep(0.1)
        worker = psutil.Process(int(mark.read_text()))
        parent.kill()
    _, left = psutil.wait_procs([worker], timeout=3)
    # Where nothing collects orphans, a dead one stays listed.
    alive = [process for process in left if process.status() != psutil.STATUS_ZOMBIE]
    for process in alive:
        process.kill()
    assert not alive


def test_files_in_the_working_folder_do_not_hide_python_s_own(tmp_path):
    for name in ("signal", "random", "pickle", "numpy"):
        (tmp_path / f"{name}.py").write_text("raise SystemExit('the wrong file')\n")
    (tmp_path / "mine.py").write_text(
        "import os\n"
        "def idle(problem):\n"
        "    assert not os.environ.get('PYTHONSAFEPATH')\n"
        "    return 0 * problem.beta\n"
    )
    script = (
        "import zfpa_cvx as zf;"
        "print(zf.validate([zf.Problem([[1]], 1)], 'mine.py:idle', timeout=9).rows()['status'][0])"
    )
    env = os.environ | {"PYTHONPATH": str(Path(zf.__file__).parents[1]), "PYTHONSAFEPATH": ""}
    # Like the command zfpa, the script is not in the working folder.
    (tmp_path / "bin").mkdir()
    (tmp_path / "bin" / "run.py").write_text(script)
    command = [sys.executable, "bin/run.py"]
    run = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True)
    assert (run.stdout, run.stderr) == ("feasible\n", "")


def test_looking_at_a_busy_thread_survives_garbage_collection():
    """In Python 3.11, a finaliser that runs while another thread's frame is read can crash it."""
    script = """
import gc, threading, time
from zfpa_cvx.calls.time_limit import seconds_preparing

class Garbage:
    def __del__(self):
        time.sleep(1e-3)  # the other thread goes on meanwhile

def litter(_):
    time.sleep(1e-3)
    garbage = Garbage()
    garbage.cycle = garbage

def descend(depth):
    return descend(depth - 1) if depth else time.sleep(1e-3)

def work():
    while True:
        descend(900)
        time.sleep(1e-3)

threading.Thread(target=work, daemon=True).start()
gc.set_threshold(400)
for _ in range(200):
    seconds_preparing(litter)
"""
    root = Path(zf.__file__).parents[1]
    assert subprocess.run([sys.executable, "-c", script], cwd=root, timeout=60).returncode == 0
