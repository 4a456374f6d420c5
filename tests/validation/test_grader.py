"""Every door grades an answer alike."""

import numpy as np
import pytest

import zfpa_cvx as zf
from zfpa_cvx.kernels.forms import blank_outcomes
from zfpa_cvx.validation.grader import Reference, grade, grade_power

# The minimum rate takes all but a millionth of the budget.
TIGHT = zf.Problem([[1, 1]], 1 + 1e-6, [0, 1], [1, 0])


@pytest.mark.parametrize(
    ("factors", "status", "loss"),
    [
        ([1, 1], "optimal", 0),
        ([0.999, 1], "violated", 0),
        ([1, 0.999], "feasible", 1e-3),
        ([1, 2], "violated", -1),
    ],
)
def test_validate_solve_and_the_grader_agree(factors, status, loss):
    best = zf.solve(TIGHT, "exact")
    power = best.power * factors
    graded = grade_power(best, power, 1e-9)
    (row,) = zf.validate([TIGHT], lambda problem: power).rows().to_pylist()
    assert graded.status == row["status"] == zf.solve(TIGHT, lambda problem: power).status == status
    assert graded.loss == row["loss"] == pytest.approx(loss, rel=1e-5, abs=1e-12)
    assert graded.violation == row["violation"]


def test_an_allowance_changes_the_status_and_never_the_loss():
    best = zf.solve(TIGHT, "exact")
    graded = grade_power(best, best.power * [1, 0.999], 1e-9, allowance=2e-9)
    assert graded.status == "optimal"
    assert graded.loss == pytest.approx(1e-3, rel=1e-5)


def test_the_loss_of_a_minimised_objective_is_its_relative_excess():
    outcomes = np.zeros_like(blank_outcomes(3))
    outcomes["objective"] = [4, 10, 3]
    graded = grade(outcomes, Reference(best=4, bound=4, ceiling=4, more_is_better=False), 1e-9)
    assert graded.status.tolist() == ["optimal", "feasible", "violated"]
    assert graded.loss.tolist() == [0, 1.5, -0.25]
