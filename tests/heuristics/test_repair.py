from dataclasses import replace

import numpy as np
import pytest

import zfpa_cvx as zf
from tests.cases import draw, draw_mixed, whole_range


def test_any_allocation_becomes_feasible_and_then_stays():
    rng = np.random.default_rng(0)
    for problem in [*whole_range(), *(draw_mixed(seed, s=1.0) for seed in range(20))]:
        junk = rng.choice([np.nan, np.inf, -1, 0, 1e300, problem.budget], problem.beta.shape)
        for power in (junk, np.zeros_like(junk), zf.solve(problem, "fast").power):
            repaired = zf.repair(problem, power)
            assert zf.certify(problem, repaired).feasible
            np.testing.assert_array_equal(zf.repair(problem, repaired), repaired)


@pytest.mark.parametrize("size", [1e-2, 1e-6])
def test_a_small_fault_gets_a_small_repair(size):
    for problem in map(draw, range(20)):
        best = zf.solve(problem, "exact").power
        power = best * (1 + size * np.random.default_rng(0).uniform(-1, 1, best.shape))
        assert abs(zf.repair(problem, power) - power).sum() < 3 * size * problem.budget


def test_infeasible_problem(problem):
    with pytest.raises(zf.InputError, match="need a power of"):
        zf.repair(replace(problem, budget=1), np.zeros((3, 3)))
