"""A cap on streams and equal power, against enumeration."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

import zfpa_cvx as zf
from tests.joint_cells import FLAVOURS, accepted_costs, awkward_cell, best_by_enumeration
from zfpa_cvx.channels import rayleigh
from zfpa_cvx.proofs.joint import ceilings
from zfpa_cvx.scheduling.registry import SELECTIONS


def best_at_equal_power(joint):
    total = 0.0
    for n in range(joint.n_subchannels):
        beta = accepted_costs(joint, n)
        power = joint.budget / joint.n_subchannels / np.maximum((beta > 0).sum(axis=1), 1)
        snr = np.divide(power[:, None], beta, out=np.zeros(beta.shape), where=beta > 0)
        total += np.max(np.log1p(snr) @ joint.weights) / np.log(2)
    return total


@pytest.mark.parametrize("flavour", FLAVOURS)
@pytest.mark.parametrize("max_streams", [1, 2, 3])
def test_the_optimum_under_a_cap(max_streams, flavour):
    for seed, snr_db in enumerate(range(-40, 61, 20)):
        joint = replace(awkward_cell(seed, (2, 5, 3), snr_db, flavour), max_streams=max_streams)
        truth = best_by_enumeration(joint)
        best = zf.solve_joint(joint, target_gap=0)
        assert best.status == ("infeasible" if truth is None else "optimal")
        assert best.schedule.sum(axis=1).max() <= max_streams
        if truth is not None:
            assert best.objective == pytest.approx(truth, rel=1e-9)
            assert zf.proven_bound(joint, best.proof) == best.upper_bound >= truth


@pytest.mark.parametrize("flavour", [name for name in FLAVOURS if name != "capped"])
@pytest.mark.parametrize("max_streams", [1, 2, 3, 4, 5])
def test_the_optimum_at_equal_power(max_streams, flavour):
    for seed, snr_db in enumerate(range(-40, 61, 20)):
        cell = awkward_cell(seed, (2, 7, 5), snr_db, flavour)
        joint = replace(cell, min_rates=0, max_streams=max_streams, power_rule="equal")
        truth = best_at_equal_power(joint)
        best = zf.solve_joint(joint)
        assert best.status == "optimal"
        assert best.objective == pytest.approx(truth, rel=1e-9)
        assert zf.proven_bound(joint, best.proof) == best.upper_bound >= truth
        sizes = np.maximum(best.schedule.sum(axis=1, keepdims=True), 1)
        np.testing.assert_allclose(best.power, best.schedule * joint.budget / 2 / sizes)


def test_equal_power_has_a_ceiling_wherever_the_work_runs_out(monkeypatch):
    monkeypatch.setattr(ceilings, "_SLICE", 500.0)
    joint = zf.JointProblem(rayleigh(1, 11, 7, seed=0), 100, power_rule="equal")
    truth = best_at_equal_power(joint)
    answers = [zf.solve_joint(joint, effort) for effort in np.logspace(-8, -3, 8)]
    bounds = [best.upper_bound for best in answers]
    assert bounds == sorted(bounds, reverse=True)
    assert bounds[0] > 1.05 * truth
    assert truth <= bounds[-1] <= truth * (1 + 1e-10)
    assert all(0.9 * truth < best.objective <= truth * (1 + 1e-12) for best in answers)
    assert "At equal power" in answers[0].message
    assert "more effort" in answers[0].message


@pytest.mark.parametrize("selection", SELECTIONS)
def test_every_selection_keeps_the_cap(selection):
    H = rayleigh(12, 7, 5, seed=0)
    problem = zf.Problem.from_channels(H, 1e4, 1, 1, [9] + [0] * 6, selection, max_streams=2)
    assert ((problem.beta > 0).sum(axis=1) == 2).all()
    joint = zf.JointProblem(H, 1e4, 1, 1, problem.min_rates, max_streams=2)
    np.testing.assert_array_equal(SELECTIONS[selection](joint), problem.beta > 0)


def test_the_time_sharing_model_keeps_the_cap():
    joint = zf.JointProblem(rayleigh(3, 5, 4, seed=0), 1000, 1, 1, [0, 0, 0, 2, 2], max_streams=2)
    model = zf.build_model(joint)
    assert max(len(users) for _, users in model.groups) == 2
    bound = zf.solve_joint(joint).upper_bound
    assert model.problem.solve(solver="CLARABEL") == pytest.approx(bound, rel=1e-5)


def test_a_copy_keeps_the_cap_and_the_rule():
    joint = zf.JointProblem.from_gains([[1, 2]], 1, max_streams=1, power_rule="equal")
    as_loaded = replace(joint, max_streams=np.array(1), power_rule=np.array("equal"))
    for copy in (replace(joint), pickle.loads(pickle.dumps(joint)), as_loaded):
        assert "max_streams 1, equal power" in repr(copy)


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"max_streams": 0}, "max_streams"),
        ({"max_streams": 1.5}, "max_streams"),
        ({"power_rule": "even"}, "equal"),
    ],
)
def test_nonsense_is_refused_by_name(keywords, cause):
    with pytest.raises(zf.InputError, match=cause):
        zf.JointProblem(rayleigh(2, 3, 3, seed=0), 1, **keywords)


def test_a_schedule_over_the_cap_is_refused():
    joint = zf.JointProblem(rayleigh(1, 3, 3, seed=0), 1, max_streams=2)
    with pytest.raises(zf.InputError, match="3 users on subchannel 0, but max_streams is 2"):
        joint.with_schedule([[1, 1, 1]])


def test_the_verdict_counts_the_users_that_sus_nulls_in_vain():
    H = rayleigh(1, 8, 8, seed=0) * np.array([1, 1, *[1e-3] * 6])[:, None]
    message = zf.solve(zf.Problem.from_channels(H, 100), "exact").message
    assert "nulls 6 users" in message
    assert "--selection greedy or --selection proven" in message
    assert "null" not in zf.solve(zf.Problem.from_channels(H, 100, selection="greedy")).message
