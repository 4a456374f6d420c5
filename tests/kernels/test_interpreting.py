"""A small job gives the same answer whether or not it waits for the compiler."""

import os
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

import zfpa_cvx as zf
from tests.cases import draw_mixed
from zfpa_cvx.channels.streams import Stream
from zfpa_cvx.kernels import compiling, jit_policy
from zfpa_cvx.methods.registry import METHODS, configure
from zfpa_cvx.problems.batch import batch_of
from zfpa_cvx.problems.floors import largest_feasible_scale


@pytest.fixture
def both_ways(monkeypatch):
    monkeypatch.setattr(compiling.Kernel, "is_at_hand", False)
    monkeypatch.setattr(jit_policy, "_STEPS_TO_LOAD", 10**12)
    monkeypatch.setattr(jit_policy, "_STEPS_TO_COMPILE", 10**12)

    def run(job):
        monkeypatch.setattr(jit_policy, "_steps_interpreted", 0)
        interpreted = job()
        assert jit_policy._steps_interpreted > 0
        with jit_policy.always_compiled():
            return interpreted, job()

    return run


def test_draws_and_schedules_have_the_same_bits(both_ways):
    def job():
        stream = Stream(seed=3, index=2**40)
        channels = stream.complex_normal(20, 6, 4)
        beta = zf.Problem.from_channels(channels, 1).beta
        return stream.uniform(500).tobytes(), channels.tobytes(), beta.tobytes()

    interpreted, compiled = both_ways(job)
    assert interpreted == compiled


def test_floors_and_certificates_have_the_same_bits(both_ways):
    solutions = [zf.solve(draw_mixed(seed), "exact") for seed in range(25)]

    def job():
        found = []
        for best in solutions:
            for cap in (None, 0.8 * np.log1p(best.snr.max()) / np.log(2) or None):
                problem = replace(best.problem, max_rate=cap)
                proof = zf.certify(problem, best.power, best.theta, best.delta)
                scale = largest_feasible_scale(problem.pair_form)
                found.append((proof, problem.min_power, problem.floors.spare, scale))
        return found

    interpreted, compiled = both_ways(job)
    assert interpreted == compiled


@pytest.mark.parametrize(
    "name", [name for name in METHODS if isinstance(METHODS[name].kernel, compiling.Kernel)]
)
def test_methods_agree_to_rounding(both_ways, name):
    batch = batch_of([draw_mixed(seed, s=0.5, weight_decades=1) for seed in range(10)])

    def job():
        with jit_policy.rounding_may_differ():
            return configure(name).solve_batch(batch).outcomes

    interpreted, compiled = both_ways(job)
    assert interpreted["status"].tolist() == compiled["status"].tolist()
    np.testing.assert_allclose(interpreted["objective"], compiled["objective"], rtol=1e-9)


def run_python(code, **environment):
    done = subprocess.run(
        [sys.executable, "-c", "import sys, zfpa_cvx as zf\n" + code],
        env=os.environ | environment,
        capture_output=True,
        text=True,
    )
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout


def test_the_default_method_needs_no_compiler():
    code = """
H = zf.channels.rayleigh(16, 6, 2, seed=1)
for rate, weight in ((2, 1), (99, 1), (2, 0)):
    solution = zf.solve(zf.Problem.from_channels(H, 20, 1, weight, rate))
    print(solution.status, bool(solution.message))
# Our only importer of Numba. An optional solver of CVXPY may import Numba itself.
print("zfpa_cvx.kernels.numba_backend" in sys.modules)
"""
    assert run_python(code).split("\n")[:4] == [
        "optimal True",
        "infeasible True",
        "optimal True",
        "False",
    ]


def test_a_large_first_batch_is_not_interpreted_when_the_compiled_code_is_on_disk():
    code = """
import numpy as np
from zfpa_cvx.kernels import jit_policy
assert (zf.solve_batch(np.ones((20000, 8, 3)), 1).status == "optimal").all()
print(jit_policy._steps_interpreted)
"""
    with jit_policy.always_compiled():
        zf.solve_batch(np.ones((1, 8, 3)), 1)
    assert run_python(code) == "0\n"


def test_batches_work_with_the_compiler_switched_off():
    code = "print(*zf.solve_batch([[[1.0], [1.0]]] * 3, [2, 6, -1], min_rates=3).status)"
    assert run_python(code, NUMBA_DISABLE_JIT="1") == "infeasible optimal failed\n"
