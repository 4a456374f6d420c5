"""`solve` with a user's own heuristic."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

import zfpa_cvx as zf


def half_of_the_optimum(problem):
    return zf.solve(problem, "exact").power / 2


def test_the_gap_of_bare_power_is_its_true_loss():
    problem = zf.Problem([[1.0], [1.0]], 6)
    solution = zf.solve(problem, half_of_the_optimum)
    assert (solution.status, solution.method) == ("feasible", "half_of_the_optimum")
    assert solution.theta is None
    assert solution.certificate.gap == pytest.approx(1 - np.log2(2.5) / 2, rel=1e-14)


@pytest.mark.parametrize(
    "form",
    [
        lambda best: best,
        lambda best: (best.power, best.theta, best.delta),
        lambda best: [best.power.tolist(), np.array([best.theta]), best.delta[:, None]],
    ],
)
def test_duals_are_kept_and_judged(problem, form):
    best = zf.solve(problem, "exact")
    solution = zf.solve(problem, lambda _: form(best))
    assert (solution.status, solution.theta) == ("optimal", best.theta)
    assert zf.solve(problem, lambda _: (best.power, 2 * best.theta)).status == "feasible"


def test_a_matrix_of_three_rows_is_not_power_with_duals(problem):
    rows = tuple(zf.solve(problem, "exact").power.tolist())
    assert zf.solve(problem, lambda _: rows).status == "optimal"


def test_power_on_an_unscheduled_pair_is_shown_and_violates(problem):
    solution = zf.solve(problem, lambda p, level: np.full(p.beta.shape, level), level=2.0)
    assert (solution.status, solution.certificate.invalid_pairs) == ("violated", 3)
    assert solution.power.sum() == 18
    assert solution.certificate.power_excess == 0.5


def test_an_infeasible_problem_never_reaches_the_function(problem):
    assert zf.solve(replace(problem, min_rates=99), pytest.fail).status == "infeasible"


@pytest.mark.parametrize(
    ("returned", "words"),
    [(None, "returned None"), ([[1.0]], "shape"), ((np.zeros((3, 3)), -1.0), "negative")],
)
def test_an_unreadable_answer_is_named(problem, returned, words):
    with pytest.raises(zf.InputError, match=words):
        zf.solve(problem, lambda _: returned)


def test_advice_about_the_schedule_survives_copying():
    problem = zf.Problem.from_channels(zf.channels.rayleigh(2, 3, 1, seed=0), 1, min_rates=1)
    for copy in (problem, replace(problem, budget=2), pickle.loads(pickle.dumps(problem))):
        assert "--selection proven" in zf.solve(copy).message
    served = zf.solve(replace(problem, min_rates=0)).message
    assert "for the schedule chosen" in served
    assert "--selection proven" in served


@pytest.mark.parametrize(
    ("dtype", "excess", "status", "tol"),
    [
        (np.float32, 1e-6, "optimal", 1e-5),
        (np.float32, 1e-4, "violated", 1e-5),
        (np.float64, 1e-6, "violated", 1e-9),
    ],
)
def test_the_tolerance_follows_the_precision_as_in_validate(problem, dtype, excess, status, tol):
    def rounded(problem):
        return (zf.solve(problem, "exact").power * (1 + excess)).astype(dtype)

    solution = pickle.loads(pickle.dumps(zf.solve(problem, rounded)))
    assert (solution.status, solution.certificate.tol) == (status, tol)
    assert zf.validate([problem], [rounded]).rows("rounded")["status"].to_pylist() == [status]
    if status == "optimal":
        assert "tolerance of 1e-05" in solution.message
