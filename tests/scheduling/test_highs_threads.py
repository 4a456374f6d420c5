"""A worker forked from a process whose own HiGHS has several threads."""

import os
import subprocess
import sys

import pytest

# The package is imported only in the worker, where no hook of ours has seen the fork.
CODE = """
import os, signal, threading, time, highspy

def solve():
    import zfpa_cvx as zf
    H = zf.channels.rayleigh(4, 4, 2, seed=1)
    best = zf.solve_joint(zf.JointProblem(H, 10, min_rates=[0, 2, 3, 4]), target_gap=0)
    print(best.status, repr(best.objective), flush=True)

highs = highspy.Highs()
highs.setOptionValue("output_flag", False)
highs.setOptionValue("threads", 4)
highs.addVar(1, 2)
highs.run()
time.sleep(0.2)  # until its threads sleep
for n_threads in (0, 3):
    if os.fork() == 0:
        signal.alarm(200)
        for _ in range(n_threads):
            threading.Thread(target=time.sleep, args=[200], daemon=True).start()
        solve()
        os._exit(0)
    assert os.wait()[1] == 0
highspy.Highs.resetGlobalScheduler(True)
solve()
"""


@pytest.mark.skipif(not hasattr(os, "fork"), reason="it forks")
def test_a_forked_worker_gets_the_same_answer():
    done = subprocess.run([sys.executable, "-c", CODE], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    first, *others = done.stdout.splitlines()
    assert first.startswith("optimal")
    assert others == [first, first]
