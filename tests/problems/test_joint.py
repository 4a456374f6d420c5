import pickle
from dataclasses import FrozenInstanceError, replace

import numpy as np
import pytest

import zfpa_cvx as zf
from zfpa_cvx.channels import rayleigh

H = rayleigh(3, 4, 2, seed=0)


def test_it_is_immutable_and_so_are_its_copies():
    channels = H.astype(np.complex64)
    joint = zf.JointProblem(channels, 10, [[1], [2], [3]], 2, [1, 0, 0, 0], max_rate=4)
    channels[:] = 0
    for copy in (joint, replace(joint), pickle.loads(pickle.dumps(joint))):
        np.testing.assert_array_equal(copy.H, H.astype(np.complex64), strict=True)
        assert repr(copy) == (
            "JointProblem(3 subchannels, 4 users, 2 antennas, budget 10, 1 real-time user, "
            "max_rate 4)"
        )
        for array in (copy.H, copy.noise, copy.weights, copy.min_rates):
            assert not array.flags.writeable
        with pytest.raises(FrozenInstanceError):
            copy.budget = 1


@pytest.mark.parametrize(
    "noise", [2, [1, 2, 3, 4], [[1], [2], [3]], np.arange(1, 13).reshape(3, 4)]
)
def test_costs_are_the_noise_times_the_inverse_gram_diagonal(noise):
    problem = zf.JointProblem(H, 10, noise, max_rate=3).with_schedule([[1, 0, 1, 0]] * 3)
    pair = H[:, [0, 2]]
    inverse = np.linalg.inv(pair @ pair.conj().swapaxes(1, 2))
    expected = np.broadcast_to(noise, (3, 4))[:, [0, 2]] * np.einsum("nkk->nk", inverse).real
    np.testing.assert_allclose(problem.beta[:, [0, 2]], expected)
    assert (problem.n_pairs, problem.max_rate) == (6, 3)


def test_gains_give_one_user_to_each_subchannel():
    joint = zf.JointProblem.from_gains([[4, 0], [1, 0.25]], 1, noise=2)
    np.testing.assert_allclose(joint.with_schedule(np.eye(2)).beta, [[0.5, 0], [0, 8]])
    with pytest.raises(zf.InputError, match="at most 1"):
        joint.with_schedule(np.ones((2, 2)))
    with pytest.raises(zf.InputError, match="zero or a combination"):
        joint.with_schedule([[0, 1], [1, 0]])
    with pytest.raises(zf.InputError, match="boolean array"):
        joint.with_schedule("sus")


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"antenna_budget": 1}, "antenna_budget cannot be used"),
        ({"limits": {"antenna_budget": (np.ones(H.shape[:2]), 1)}}, "antenna_budget cannot be"),
        ({"subchannel_budget": np.ones(7)}, "subchannel_budget must be"),
        ({"user_budget": -1}, "negative"),
        ({"user_budget": 1, "power_rule": "equal"}, "Equal power cannot be combined with user_b"),
        ({"limits": {"edge": (np.ones((7, 4)), 1)}}, "do not fit"),
        ({"min_rate": 1}, "Did you mean 'min_rates'"),
        ({"noise": np.ones(3)}, "noise must be"),
        ({"weights": -1}, "negative"),
    ],
)
def test_bad_arguments_are_refused(keywords, cause):
    with pytest.raises(zf.InputError, match=cause):
        zf.JointProblem(H, 1, **keywords)


def test_limits_that_are_left_unset_pass():
    assert zf.JointProblem(H, 1, limits={}, antenna_budget=None).n_antennas == 2


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"method": "exact"}, "with_schedule"),
        ({"trace": True}, "no method or trace"),
        ({"target": 0}, "target_gap"),
    ],
)
def test_solve_refuses_what_only_a_fixed_schedule_takes(options, cause):
    with pytest.raises(zf.InputError, match=cause):
        zf.solve(zf.JointProblem.from_gains([[1.0]], 1), **options)


def test_limits_of_any_type_are_refused_clearly():
    with pytest.raises(zf.InputError, match="limits must be a dictionary"):
        zf.JointProblem(H, 10, limits=np.ones(3))
