from dataclasses import replace
from itertools import product

import numpy as np
import pytest

import zfpa_cvx as zf
from tests.joint_cells import FLAVOURS, awkward_cell, stored_answers, stored_cells


@pytest.mark.parametrize("flavour", FLAVOURS)
@pytest.mark.parametrize(("seed", "snr_db"), [(0, -10), (1, 10), (2, 30)])
def test_its_value_is_the_least_bound(flavour, seed, snr_db):
    joint = awkward_cell(seed, (4, 5, 2), snr_db, flavour)
    best = zf.solve_joint(joint)
    model = zf.build_model(joint)
    value = model.problem.solve(solver="CLARABEL")
    assert (model.problem.status == "infeasible") == (best.status == "infeasible")
    if best.status != "infeasible":
        assert value == pytest.approx(best.upper_bound, rel=1e-5, abs=1e-7)
        assert model.power.value.sum() <= joint.budget * (1 + 1e-6)


def test_its_duals_give_the_known_bound():
    joint = stored_cells("ofdma")[0]
    known = stored_answers("ofdma")[0]["dual_optimum"]
    model = zf.build_model(joint)
    assert model.problem.solve(solver="CLARABEL") == pytest.approx(known, rel=1e-5)
    assert zf.joint_bound(joint, model.theta, model.delta) == pytest.approx(known, rel=1e-5)
    assert len(model.groups) == model.shares.size == 64 * 16


def test_cells_that_cannot_be_listed_are_refused():
    with pytest.raises(zf.InputError, match="too many groups"):
        zf.build_model(stored_cells("lte")[0])
    with pytest.raises(zf.InputError, match="nothing to model"):
        zf.build_model(zf.JointProblem(np.zeros((1, 1, 1)), 1))


def test_time_sharing_cannot_average_a_mask_away():
    # Each user may send 1 in all. In half of the time each, both would send 2 were it not capped.
    joint = zf.JointProblem.from_gains([[1, 1]], 9, user_budget=1)
    assert zf.build_model(joint).problem.solve("CLARABEL") == pytest.approx(1, rel=1e-6)


@pytest.mark.parametrize(
    "text", ["sum-rate", "proportional-fair", "least-power", "energy-efficiency:circuit_power=30"]
)
def test_limits_and_their_duals_where_serving_all_is_best(text):
    channels = np.eye(2) * np.array([[1, 2], [3, 1], [1.5, 1.2]])[:, :, None]
    own = np.array([[0, 2], [1, 0], [0.5, 1]])
    joint = zf.JointProblem(
        channels,
        20,
        1,
        [1, 2],
        [4, 3],
        objective=text,
        subchannel_budget=[9, 9, 0.9],
        user_budget=[2, 3],
        limits={"own": (own, 2.2)},
    )
    best = zf.solve(joint.with_schedule(np.ones((3, 2), bool)))
    model = zf.build_model(joint)
    model.problem.solve("CLARABEL")
    np.testing.assert_allclose(model.power.value, best.power, atol=1e-3)
    assert any(np.any(dual) for dual in best.limit_duals.values())
    for name, dual in best.limit_duals.items():
        assert model.limit_duals[name] == pytest.approx(dual, 2e-3, 1e-5)


def test_under_limits_it_bounds_every_schedule():
    gains = np.random.default_rng(0).exponential(size=(4, 2))
    joint = zf.JointProblem.from_gains(gains, 8, subchannel_budget=[0, 2, 3, 3], user_budget=4)
    schedules = (np.eye(2, dtype=bool)[list(users)] for users in product(range(2), repeat=4))
    best = max(zf.solve(joint.with_schedule(schedule)).objective for schedule in schedules)
    model = zf.build_model(joint)
    unlimited = zf.build_model(replace(joint, limits=None)).problem.solve("CLARABEL")
    assert best * (1 - 1e-6) <= model.problem.solve("CLARABEL") < unlimited
    assert model.power.value[0].max() < 1e-7
