import pickle
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import minimize

import zfpa_cvx as zf
from tests.joint_cells import (
    FLAVOURS,
    KINDS,
    accepted_costs,
    awkward_cell,
    best_by_enumeration,
    bound_by_enumeration,
    joint_solution,
    stored_answers,
    stored_cells,
)
from zfpa_cvx.channels import rayleigh
from zfpa_cvx.scheduling.joint_solution import explain_joint
from zfpa_cvx.scheduling.registry import SELECTIONS
from zfpa_cvx.support.threads import one_thread


def assert_can_be_rechecked(best):
    joint = best.problem
    if best.status == "infeasible":
        assert zf.proves_joint_infeasible(joint, best.theta, best.delta, effort=best.effort)
        assert best.solution.status == "infeasible"
        return
    assert zf.joint_bound(joint, best.theta, best.delta, effort=best.effort) == best.upper_bound
    if best.status != "unknown":
        proof = zf.certify(joint.with_schedule(best.schedule), best.power)
        assert proof.optimal
        assert proof.objective == pytest.approx(best.objective, rel=1e-12)


@pytest.mark.parametrize("name", KINDS)
def test_known_answers(name):
    for joint, known in zip(stored_cells(name), stored_answers(name), strict=True):
        best = zf.solve_joint(joint)
        assert_can_be_rechecked(best)
        assert (best.status == "infeasible") == (known["status"] == "infeasible")
        if known["status"] == "feasible":
            assert best.upper_bound == pytest.approx(known["dual_optimum"], rel=1e-5)
            assert best.objective >= known["found"] - 1e-6  # it is given to six places
            assert (best.status == "optimal") == (known["found"] == known["dual_optimum"])


@pytest.mark.parametrize("flavour", FLAVOURS)
@pytest.mark.parametrize("shape", [(3, 4, 2), (4, 4, 1), (3, 2, 3)], ids=str)
def test_against_every_schedule(shape, flavour):
    for seed, snr_db in enumerate(range(-40, 61, 10)):
        joint = awkward_cell(seed, shape, snr_db, flavour)
        truth = best_by_enumeration(joint)
        best = zf.solve_joint(joint)
        assert_can_be_rechecked(best)
        if truth is None:
            assert best.status in ("infeasible", "unknown")
            continue
        assert best.status in ("optimal", "feasible")
        assert best.upper_bound >= truth
        assert truth * (1 - 1e-9) <= best.objective <= truth * (1 + 1e-12)
        local = zf.solve(joint.with_schedule(SELECTIONS["rate-aware"](joint)))
        assert best.objective >= (local.objective or 0) * (1 - 1e-11)


def test_the_answer_depends_neither_on_threads_nor_on_units():
    joint = awkward_cell(0, (30, 16, 8), 10, "plain")
    joint = replace(joint, min_rates=20 * joint.min_rates)
    best = zf.solve_joint(joint, effort=0.2)
    with one_thread():
        again = zf.solve_joint(joint, effort=0.2)
    np.testing.assert_array_equal(again.power, best.power)
    assert again.upper_bound == best.upper_bound
    rescaled = replace(
        joint,
        H=joint.H * 1e-20,
        budget=joint.budget * 1e10,
        noise=1e-30,
        weights=joint.weights * 1e9,
    )
    assert zf.solve_joint(rescaled, 0.2).upper_bound == pytest.approx(1e9 * best.upper_bound, 1e-5)


def test_when_work_runs_out_the_bound_holds_and_the_message_says_so():
    joint = zf.JointProblem(rayleigh(4, 20, 8, seed=0), 100, min_rates=[12] + [0] * 19)
    hasty = zf.solve_joint(joint, effort=1e-4)
    thorough = zf.solve_joint(joint)
    assert_can_be_rechecked(hasty)
    assert 0.99 * thorough.objective < hasty.objective <= thorough.upper_bound < hasty.upper_bound
    assert "more effort may tighten" in hasty.message
    assert "effort" not in thorough.message


@pytest.mark.parametrize(
    "joint",
    [
        zf.JointProblem(np.zeros((2, 2, 2)), 1, min_rates=[1, 0]),
        zf.JointProblem(rayleigh(2, 2, 2, seed=0), 1, min_rates=1e6),
        zf.JointProblem(rayleigh(2, 2, 2, seed=0), 1e9, min_rates=[4.01, 0], max_rate=2),
        zf.JointProblem(rayleigh(2, 3, 1, seed=0), 1e9, min_rates=1.5, max_rate=2),
    ],
    ids=["no channel", "absurd rates", "one user beyond the cap", "too few places"],
)
def test_infeasibility_that_no_power_cures_is_proved(joint):
    best = zf.solve_joint(joint)
    assert best.status == "infeasible"
    assert_can_be_rechecked(best)
    assert (best.objective, best.upper_bound, best.gap, best.power) == (None,) * 4
    assert "every schedule" in repr(best)


def test_the_verdict_names_the_user_in_the_way_and_the_power_needed():
    best = zf.solve_joint(zf.JointProblem.from_gains([[1, 0.1]], 10, min_rates=[0, 2]))
    assert "user 1 weighs most" in best.message
    assert "user Kai weighs most" in explain_joint(best, ["Ada", "Kai"])
    assert "needs a power of 30," in best.message


def test_a_bound_below_the_objective_is_not_called_optimal():
    best = zf.solve_joint(zf.JointProblem.from_gains([[1, 3]], 1))
    assert replace(best, upper_bound=1.0).gap == pytest.approx(-1)
    assert replace(best, upper_bound=1.0).status == "feasible"


def test_prices_converge_for_users_60_db_apart_at_low_snr():
    """The first prices give a million times the least bound, which once stalled the search."""
    joint = awkward_cell(113, (4, 4, 1), -33, "far apart")
    best = zf.solve_joint(joint)
    costs = [accepted_costs(joint, n) for n in range(4)]

    def bound_at(logs):
        prices = np.exp(logs)
        return bound_by_enumeration(joint, costs, prices[0], prices[1:] * (joint.min_rates > 0))

    start = np.log(np.append(best.theta, np.maximum(best.delta, 1e-9)))
    simplex = np.vstack([start, start + 1e-4 * np.eye(5)])
    lowest = minimize(bound_at, start, method="Nelder-Mead", options={"initial_simplex": simplex})
    assert best.upper_bound <= 1.001 * lowest.fun
    assert best.upper_bound < 2 * best.objective


def test_what_only_time_sharing_could_serve_is_unknown():
    best = zf.solve_joint(zf.JointProblem.from_gains([[1, 1]], 100, min_rates=1))
    assert best.status == "unknown"
    assert best.objective is None
    assert best.upper_bound == pytest.approx(np.log2(101), rel=1e-5)
    assert "no proof" in best.message


@pytest.mark.parametrize(
    ("joint", "objective"),
    [
        (zf.JointProblem(np.zeros((2, 2, 2)), 1), 0),
        (zf.JointProblem(rayleigh(4, 3, 2, seed=0), 10, weights=0, min_rates=1), 0),
        (zf.JointProblem(rayleigh(4, 5, 2, seed=0), 1e6, max_rate=2), 16),
        (zf.JointProblem.from_gains([[1, 3], [7, 0]], 2 - 1 / 3 - 1 / 7), np.log2(21)),
    ],
    ids=["no channel", "no weight", "every place full", "plain OFDMA"],
)
def test_closed_forms(joint, objective):
    best = zf.solve_joint(joint)
    assert best.status == "optimal"
    assert best.objective == pytest.approx(objective)
    assert_can_be_rechecked(best)


@pytest.mark.parametrize("drop", [0, 3, 14])
def test_a_solution_is_rebuilt_from_its_fields_and_pickles(drop):
    best = zf.solve_joint(stored_cells("umi")[drop])
    stored = best.schedule.tolist(), best.upper_bound, best.theta, best.delta.tolist()
    for copy in (joint_solution(best.problem, *stored), pickle.loads(pickle.dumps(best))):
        assert repr(copy) == repr(best)
        assert best.message in copy._repr_html_()
        np.testing.assert_array_equal(copy.power, best.power)


def test_a_problem_with_its_schedule_fixed_is_refused():
    with pytest.raises(zf.InputError, match="JointProblem"):
        zf.solve_joint(zf.Problem([[1.0]], 1))


@pytest.mark.parametrize(
    ("min_rates", "max_rate", "words"),
    [
        ([0.1, 0.1, 0.1], None, "need 3 places in groups, and the cell has 2"),
        ([1.1, 0.1, 0], 1, "need 3 places in groups, and the cell has 2"),
    ],
)
def test_a_shortage_of_places_is_named_and_no_effort_is_advised(min_rates, max_rate, words):
    joint = zf.JointProblem.from_gains(np.ones((2, 3)), 100, min_rates=min_rates, max_rate=max_rate)
    best = zf.solve_joint(joint)
    assert best.status == "unknown"
    assert words in best.message
    assert "effort" not in best.message
