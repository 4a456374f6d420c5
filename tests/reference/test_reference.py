from dataclasses import replace

import cvxpy as cp
import numpy as np
import pytest
from cvxpy.lin_ops.lin_utils import ID_COUNTER

import zfpa_cvx as zf
from tests.cases import draw
from tests.oracle import relative_error, truth, worst_error
from zfpa_cvx.reference import solvers
from zfpa_cvx.reference.polish import polish

CHAIN = solvers.solver_chain(None)


@pytest.mark.parametrize("solver", CHAIN)
def test_named_solver_is_the_one_used(solver):
    solution = zf.solve(draw(0), solver=solver.lower())
    assert (solution.solver, solution.status) == (solver, "optimal")
    assert worst_error(solution) < 1e-12


@pytest.mark.parametrize("solver", CHAIN)
@pytest.mark.parametrize("unit", [1e-12, 1])
def test_unpolished_answer_is_unscaled_and_honest(solver, unit):
    problem = draw(0, unit=unit)
    solution, expected = zf.solve(problem, solver=solver, polish=False), truth(problem)
    assert 1e-13 < relative_error(solution.theta, expected.theta) < 1e-2
    assert relative_error(problem.weights + solution.delta, expected.prices) < 1e-2
    assert solution.certificate == zf.certify(
        problem, solution.power, solution.theta, solution.delta
    )


def break_solvers(monkeypatch, broken):
    real = cp.Problem.solve

    def solve(self, solver, **settings):
        if solver in broken:
            raise cp.SolverError("out of order")
        return real(self, solver=solver, **settings)

    monkeypatch.setattr(cp.Problem, "solve", solve)


def test_chain_falls_back(monkeypatch):
    break_solvers(monkeypatch, CHAIN[:-1])
    assert zf.solve(draw(0)).solver == "SCS"
    with pytest.raises(zf.SolverError):
        zf.solve(draw(0), solver="CLARABEL")


def test_total_failure_is_an_error_and_never_a_stale_answer(monkeypatch):
    zf.solve(draw(0))
    break_solvers(monkeypatch, CHAIN)
    with pytest.raises(zf.SolverError, match=".*".join(f"{name} stopped" for name in CHAIN)):
        zf.solve(draw(1))


@pytest.mark.parametrize("solver", ["OSQP", "nonesuch"])
def test_unsuitable_solver(problem, solver):
    with pytest.raises(zf.InputError, match="exponential cones"):
        zf.solve(problem, solver=solver)


def test_results_do_not_depend_on_order():
    first = zf.solve(draw(0), polish=False)
    zf.solve(draw(1), polish=False)
    np.testing.assert_array_equal(zf.solve(draw(0), polish=False).power, first.power)


@pytest.mark.parametrize("theta", [0.0, 1e-12, 1e12])
def test_polish_recovers_from_poor_duals(theta):
    problem = draw(2, spread_db=60)
    found = polish(problem, theta, np.zeros(problem.n_users))[1]
    assert relative_error(found, truth(problem).theta) < 1e-15


def test_model_can_be_solved_and_extended(problem):
    model = zf.build_model(problem)
    model.problem.solve("CLARABEL")
    assert model.theta == pytest.approx(truth(problem).theta, rel=1e-3)
    np.testing.assert_allclose(model.rates.value, truth(problem).rates, atol=1e-3)
    limited = cp.Problem(
        model.problem.objective, [*model.problem.constraints, model.power[0, 1] <= 1]
    )
    limited.solve("CLARABEL")
    np.testing.assert_allclose(model.power.value[0], [11 / 6, 1, 0], atol=1e-3)


def test_running_out_of_cvxpys_ids_is_named(monkeypatch):
    problem = zf.Problem([[1, 2]], 3, max_rate=9)
    efficient = replace(problem, objective="energy-efficiency:circuit_power=1")
    joint = zf.JointProblem.from_gains([[1, 2]], 3)
    monkeypatch.setattr(ID_COUNTER, "count", 2**31)
    for solve in (
        lambda: zf.solve(problem),
        lambda: zf.solve(problem, solver="CLARABEL"),
        lambda: zf.build_model(problem, scaled=False).problem.solve(),
        lambda: zf.build_model(efficient).problem.solve(),
        lambda: zf.build_model(joint).problem.solve(),
    ):
        with pytest.raises(zf.SolverError, match=r"^CVXPY has made over 2\^31 .* Restart"):
            solve()
    assert zf.solve(problem, "exact").status == "optimal"
