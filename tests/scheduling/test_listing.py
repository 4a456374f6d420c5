import numpy as np
import pytest

import zfpa_cvx as zf
from tests.joint_cells import FLAVOURS, awkward_cell, best_by_enumeration
from zfpa_cvx.proofs.joint.groups import geometry_of
from zfpa_cvx.scheduling.exhaustive import best_of_all, is_listable
from zfpa_cvx.scheduling.responses import Prices
from zfpa_cvx.scheduling.selections import ScoredSchedule


@pytest.mark.parametrize("flavour", FLAVOURS)
@pytest.mark.parametrize("shape", [(3, 3, 2), (4, 3, 1), (1, 4, 3)], ids=str)
def test_any_prices_lead_to_the_best_schedule(shape, flavour):
    rng = np.random.default_rng(0)
    for seed, snr_db in enumerate([-30, 10, 50]):
        joint = awkward_cell(seed, shape, snr_db, flavour)
        nothing = ScoredSchedule(np.zeros(shape[:2], bool), -1.0)
        prices = Prices(rng.exponential() / joint.budget, rng.exponential(size=shape[1]))
        found = best_of_all(joint, geometry_of(joint), prices, nothing)
        truth = best_by_enumeration(joint)
        if truth is None:
            assert found is nothing
        else:
            solution = zf.solve(joint.with_schedule(found.schedule), "exact")
            assert solution.objective == pytest.approx(truth, rel=1e-10)


def test_a_tiny_cell_that_annealing_gets_wrong():
    gains = [
        [17, 2, 18, 4, 6],
        [2, 1, 5, 2, 5],
        [2, 8, 3, 2, 1],
        [8, 10, 4, 3, 13],
        [7, 1, 7, 5, 6],
    ]
    joint = zf.JointProblem.from_gains(gains, 8.4, 1, [2, 3, 2, 3, 1], [4, 3, 4, 1, 3])
    assert zf.solve_joint(joint).objective == pytest.approx(best_by_enumeration(joint), rel=1e-10)


def test_what_counts_as_tiny():
    def cell(*shape):
        return zf.JointProblem(np.ones(shape), 1)

    assert is_listable(cell(4, 4, 2), 1)  # ten groups on each subchannel
    assert not is_listable(cell(5, 4, 2), 1)
    assert is_listable(cell(5, 4, 2), 11)
    assert not is_listable(cell(273, 64, 16), 100)
