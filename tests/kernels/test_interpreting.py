"""An answer does not depend on whether its code was compiled, and a small job does not wait."""

import ast
import json
import math
import os
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

import zfpa_cvx as zf
from tests.kernels import many_calls
from zfpa_cvx.kernels import compiling, interpreter, jit_policy
from zfpa_cvx.kernels.powers.active_sums import active_sums
from zfpa_cvx.kernels.schedules.gram_schmidt import greedy_costs
from zfpa_cvx.kernels.schedules.group_search import search_groups

PACKAGE = Path(zf.__file__).parent


def run_python(code, **environment):
    done = subprocess.run(
        [sys.executable, "-c", "import sys, zfpa_cvx as zf\n" + code],
        env=os.environ | environment,
        cwd=PACKAGE.parent,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.skipif(interpreter.FUSES_COMPLEX_PRODUCTS, reason="some kernels must be compiled")
def test_every_kind_of_answer_has_the_same_bits():
    code = "import runpy; runpy.run_module('tests.kernels.many_calls', run_name='__main__')"
    interpreted = json.loads(run_python(code, NUMBA_DISABLE_JIT="1"))
    with jit_policy.always_compiled():
        assert many_calls.checksums() == interpreted


def test_draws_in_whole_arrays_have_the_same_bits(tmp_path):
    code = """
from zfpa_cvx.channels.streams import Stream
stream = Stream(seed=3, index=2**40)
print(stream.complex_normal(20, 6, 4).tolist(), stream.uniform(500).tolist())
"""
    one_by_one = run_python(code, NUMBA_DISABLE_JIT="1")
    compiled = "from zfpa_cvx.kernels.jit_policy import always_compiled\nwith always_compiled():"
    assert run_python(code, NUMBA_CACHE_DIR=str(tmp_path)) == one_by_one
    assert run_python(compiled + code.replace("\n", "\n    ")) == one_by_one


def test_the_active_sums_are_right_and_have_the_same_bits():
    rng = np.random.default_rng(0)
    for size in (*range(20), 1003):
        corner, slope = rng.random((2, size))
        found = active_sums.compiled(corner, slope, 0.7, 0.9)
        assert found == compiling.interpreted(active_sums)(corner, slope, 0.7, 0.9)
        active = [
            (Fraction(c), Fraction(s)) for c, s in zip(corner, slope, strict=True) if c <= 0.7
        ]
        exact = sum(s * (c - Fraction(0.9)) for c, s in active), sum(s for _, s in active)
        assert found == pytest.approx(tuple(map(float, exact)), rel=1e-14)


def rounds_otherwise_when_compiled(node):
    if isinstance(node, ast.Attribute):
        return node.attr in ("sum", "mean", "dot", "prod", "exp2", "hypot")
    is_power = isinstance(node, ast.BinOp) and isinstance(node.op, ast.Pow)
    return is_power and ast.unparse(node.left) not in ("2", "2.0", "0.5")


def test_no_kernel_uses_an_operation_that_rounds_otherwise_when_compiled():
    """Write `x * x` for `x**2`, and a loop for a sum."""
    found = [
        f"{path.name}:{node.lineno}"
        for path in PACKAGE.rglob("*.py")
        for function in ast.parse(path.read_text(encoding="utf-8")).body
        if any(ast.unparse(d).endswith("kernel") for d in getattr(function, "decorator_list", ()))
        for node in ast.walk(function)
        if rounds_otherwise_when_compiled(node)
    ]
    assert found == []


def test_where_numpy_fuses_complex_products_kernels_that_have_them_are_compiled(monkeypatch):
    monkeypatch.setattr(compiling, "FUSES_COMPLEX_PRODUCTS", True)
    assert not compiling.specialise(search_groups).interprets_exactly
    assert compiling.specialise(greedy_costs).interprets_exactly


def add_up(totals, count):
    for _ in range(count):
        for i in range(1):
            totals[i] += 1.0
    return totals[0]


@pytest.mark.skipif(compiling.JIT_IS_DISABLED, reason="nothing is compiled")
def test_a_job_that_overruns_is_made_again_from_its_start(monkeypatch):
    monkeypatch.setattr(compiling, "folders_to_read", tuple)
    monkeypatch.setattr(compiling, "folder_to_write", lambda: None)
    add = compiling.kernel(add_up)
    totals = np.array([0.0, math.nan])
    assert (add(totals, 3), totals[0], add.compiled.signatures) == (3, 3, [])
    monkeypatch.setattr(jit_policy, "_SECONDS_TO_COMPILE", add.seconds_interpreted + 0.01)
    assert (add(totals, 10**7), totals[0]) == (10**7 + 3, 10**7 + 3)
    assert add.compiled.signatures


def test_an_interpreted_call_leaves_the_entries_of_other_threads_alone():
    shared = np.full(2, math.nan)

    def fill_the_first(values):
        shared[1] = 2.0  # as another thread would, meanwhile
        values[0] = 1.0

    interpreter.run_within(math.inf, fill_the_first, (shared,))
    assert shared.tolist() == [1.0, 2.0]


@pytest.mark.skipif(interpreter.FUSES_COMPLEX_PRODUCTS, reason="some kernels must be compiled")
def test_small_first_jobs_need_no_compiler(tmp_path):
    code = """
from zfpa_cvx.kernels import jit_policy
jit_policy._SECONDS_TO_COMPILE *= 20  # the machine may be busy
H = zf.channels.rayleigh(16, 6, 2, seed=1)
for rate, weight in ((2, 1), (99, 1), (2, 0)):
    for method in ("cvxpy", "exact"):
        print(zf.solve(zf.Problem.from_channels(H, 20, 1, weight, rate), method).status)
cell = zf.JointProblem(H, 20, min_rates=[0, 0, 12, 0, 0, 8])
print(zf.solve(cell, target_gap=0).status)
print(zf.validate([cell], selections=lambda joint: joint.H[:, :, 0].real > 1).summary["uncompiled"])
# Our only importer of Numba. An optional solver of CVXPY may import Numba itself.
print("zfpa_cvx.kernels.numba_backend" in sys.modules)
"""
    printed = run_python(code, NUMBA_CACHE_DIR=str(tmp_path)).split()
    assert printed == 2 * ["optimal"] + 2 * ["infeasible"] + 3 * ["optimal"] + ["[]", "False"]


def test_nothing_long_is_interpreted_when_the_compiled_code_is_on_disk():
    code = """
import numpy as np
from zfpa_cvx.kernels import jit_policy
jit_policy._charged = sys.exit
assert (zf.solve_batch(np.ones((20000, 8, 3)), 1).status == "optimal").all()
print(zf.solve(zf.Problem([[1, 2]], 1), "exact").status)
"""
    with jit_policy.always_compiled():
        zf.solve_batch(np.ones((1, 8, 3)), 1)
        zf.solve(zf.Problem([[1, 2]], 1), "exact")
    assert run_python(code) == "optimal\n"


def test_batches_work_with_the_compiler_switched_off():
    code = "print(*zf.solve_batch([[[1.0], [1.0]]] * 3, [2, 6, -1], min_rates=3).status)"
    assert run_python(code, NUMBA_DISABLE_JIT="1") == "infeasible optimal failed\n"
