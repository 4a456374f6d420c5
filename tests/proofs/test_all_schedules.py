from dataclasses import replace
from itertools import combinations

import mpmath
import numpy as np
import pytest

import zfpa_cvx as zf
from tests.joint_cells import FLAVOURS, accepted_costs, awkward_cell, bound_by_enumeration
from zfpa_cvx.channels import rayleigh
from zfpa_cvx.proofs.joint import ceilings
from zfpa_cvx.support.threads import one_thread


def random_prices(joint, rng):
    level = joint.budget / joint.n_subchannels * 10 ** rng.uniform(-1, 1) + rng.uniform(0, 1)
    delta = 10 ** rng.uniform(-2, 2, joint.n_users) * (joint.min_rates > 0)
    return 1 / level, delta


@pytest.mark.parametrize("flavour", FLAVOURS)
@pytest.mark.parametrize("shape", [(2, 7, 4), (3, 6, 1), (2, 3, 5), (1, 8, 8)], ids=str)
def test_the_bound_matches_enumeration_and_is_never_below_it(shape, flavour):
    rng = np.random.default_rng(0)
    for seed, snr_db in enumerate(range(-40, 61, 20)):
        joint = awkward_cell(seed, shape, snr_db, flavour)
        costs = [accepted_costs(joint, n) for n in range(joint.n_subchannels)]
        for _ in range(4):
            theta, delta = random_prices(joint, rng)
            listed = bound_by_enumeration(joint, costs, theta, delta)
            size = listed + 2 * delta @ joint.min_rates
            assert listed <= zf.joint_bound(joint, theta, delta) <= listed + 1e-8 * size
            for effort in (1e-12, 1e-5, 1e-4):
                assert listed <= zf.joint_bound(joint, theta, delta, effort=effort) < np.inf


def costs_by_inversion(channels):
    """(groups, K) for one subchannel in general position. It shares no code with the package."""
    n_users, n_antennas = channels.shape
    blocks = []
    for size in range(1, n_antennas + 1):
        groups = np.array(list(combinations(range(n_users), size)))
        inverse = np.linalg.inv(channels[groups] @ channels[groups].conj().swapaxes(1, 2))
        block = np.zeros((len(groups), n_users))
        np.put_along_axis(block, groups, np.einsum("gkk->gk", inverse).real, axis=1)
        blocks.append(block)
    return np.vstack(blocks)


@pytest.mark.parametrize("max_rate", [None, 2])
@pytest.mark.parametrize("seed", range(4))
def test_a_deep_search_is_valid_wherever_it_is_cut_off(seed, max_rate):
    weights = np.random.default_rng(seed).uniform(1, 1 + seed, 15)
    joint = zf.JointProblem(rayleigh(1, 15, 7, seed), 1, weights=weights, max_rate=max_rate)
    costs = [costs_by_inversion(joint.H[0])]
    for theta in np.logspace(-5, 1, 7):
        listed = bound_by_enumeration(joint, costs, theta, np.zeros(15))
        bounds = [zf.joint_bound(joint, theta, effort=effort) for effort in np.logspace(-7, 0, 15)]
        assert min(bounds) >= listed
        assert bounds[-1] == pytest.approx(listed, rel=1e-10)


@pytest.mark.parametrize("dtype", [np.complex128, np.complex64])
@pytest.mark.parametrize("max_rate", [None, 3])
def test_ill_conditioned_groups_never_beat_the_bound(dtype, max_rate):
    """The power is so ample that users earn something even with 1e-20 of their gain left."""
    rng = np.random.default_rng(1)
    for _ in range(40):
        rank = rng.integers(1, 4)
        channels = rayleigh(1, 5, rank, rng) @ rayleigh(1, rank, 4, rng)
        channels += rayleigh(1, 5, 4, rng) * 10 ** -rng.uniform(3, 12, (5, 1))
        channels *= 10 ** -rng.uniform(0, 3, (5, 1))
        joint = zf.JointProblem(channels.astype(dtype), 1, max_rate=max_rate)
        costs = [accepted_costs(joint, 0)]
        for theta in np.logspace(-40, 0, 21):
            listed = bound_by_enumeration(joint, costs, theta, np.zeros(5))
            assert zf.joint_bound(joint, theta) >= listed


@pytest.mark.parametrize("angle", [1e-2, 1e-5, 1e-7, 1e-9, 1e-13])
def test_two_nearly_parallel_users_in_high_precision(angle):
    joint = zf.JointProblem([[[1, 0], [1, angle]]], 1)
    theta = 1e-4 * angle**4
    with mpmath.workdps(70):
        gains = mpmath.mpf(angle) ** 2 / (1 + mpmath.mpf(angle) ** 2), mpmath.mpf(angle) ** 2
        ratios = [gain / (theta * mpmath.log(2)) for gain in gains]
        pair = theta + sum(mpmath.log(r) - 1 + 1 / r for r in ratios) / mpmath.log(2)
    assert zf.joint_bound(joint, theta) >= pair


def test_free_power_is_worth_the_caps():
    channels = rayleigh(4, 5, 3, seed=0)
    channels[0] = 0
    joint = zf.JointProblem(channels, 1, weights=[1, 2, 3, 4, 0], max_rate=2)
    for theta in (0, -0.0, 5e-324):
        assert zf.joint_bound(joint, theta) == pytest.approx(3 * 2 * (4 + 3 + 2), rel=1e-12)
        assert zf.joint_bound(replace(joint, max_rate=None), theta) == np.inf
    assert zf.joint_bound(replace(joint, weights=0), 0) == 0
    assert zf.joint_bound(replace(joint, min_rates=10), 1, 1e308) == np.inf


def test_more_effort_tightens_a_search_that_is_cut_off():
    joint = zf.JointProblem(rayleigh(4, 24, 8, seed=0), 100)
    bounds = [zf.joint_bound(joint, 0.3, effort=effort) for effort in (1e-9, 1e-4, 1e-3, 10)]
    assert bounds == sorted(set(bounds), reverse=True)
    assert bounds[-1] == pytest.approx(zf.joint_bound(joint, 0.3, effort=1000), rel=1e-12)


def test_the_bound_does_not_depend_on_threads_or_on_the_order_of_users():
    joint = zf.JointProblem(rayleigh(20, 300, 3, seed=0), 100)
    bound = zf.joint_bound(joint, 0.5)
    with one_thread():
        assert zf.joint_bound(joint, 0.5) == bound
    assert zf.joint_bound(replace(joint, H=joint.H[:, ::-1]), 0.5) == pytest.approx(bound, 1e-12)


def test_a_proof_of_infeasibility_is_sharp_for_one_user():
    """Three bits on one subchannel of gain 1 need a power of 7, at a water level of 8."""
    delta = 8 * np.log(2)
    assert zf.proves_joint_infeasible(zf.JointProblem([[[1]]], 6.99999, min_rates=3), 1, delta)
    assert not zf.proves_joint_infeasible(zf.JointProblem([[[1]]], 7, min_rates=3), 1, delta)
    assert not zf.proves_joint_infeasible(zf.JointProblem([[[1]]], 1, min_rates=3), 0, 0)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"theta": -1}, "theta is -1.0; it must not be negative"),
        ({"theta": np.nan}, "finite"),
        ({"theta": 1, "delta": [1, -1]}, r"delta\[1\]"),
        ({"theta": 1, "delta": [1, 1, 1]}, "one for each user"),
        ({"theta": 1, "effort": 0}, "effort"),
    ],
)
def test_bad_prices_are_refused(arguments, cause):
    with pytest.raises(zf.InputError, match=cause):
        zf.joint_bound(zf.JointProblem(rayleigh(2, 2, 2, seed=0), 1), **arguments)


def test_a_long_search_is_shared_among_threads_and_never_loosened_by_more_work():
    joint = zf.JointProblem(rayleigh(1, 21, 13, seed=0), 100)
    bounds = [zf.joint_bound(joint, 0.17, effort=effort) for effort in np.logspace(-6, -1, 12)]
    assert bounds == sorted(bounds, reverse=True)
    with one_thread():
        assert zf.joint_bound(joint, 0.17) == bounds[-1]
    assert zf.joint_bound(replace(joint, H=joint.H[:, ::-1]), 0.17) == pytest.approx(
        bounds[-1], 1e-12
    )


def test_a_search_that_is_split_at_every_turn_misses_no_group(monkeypatch):
    monkeypatch.setattr(ceilings, "QUICK_WORK", 1.0)
    monkeypatch.setattr(ceilings, "_SLICE", 2000.0)
    for seed in range(4):
        joint = zf.JointProblem(rayleigh(1, 13, 7, seed), 1)
        listed = bound_by_enumeration(joint, [costs_by_inversion(joint.H[0])], 0.1, np.zeros(13))
        assert listed <= zf.joint_bound(joint, 0.1) <= listed * (1 + 1e-10)
