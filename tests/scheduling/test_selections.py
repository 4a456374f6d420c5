from dataclasses import replace

import numpy as np
import pytest

import zfpa_cvx as zf
from tests.joint_cells import FLAVOURS, awkward_cell, stored_cells
from zfpa_cvx.channels import rayleigh
from zfpa_cvx.scheduling.registry import SELECTIONS, selection_from_text


def from_channels(joint, selection, **more):
    arguments = joint.H, joint.budget, joint.noise, joint.weights, joint.min_rates
    return zf.Problem.from_channels(*arguments, selection, max_rate=joint.max_rate, **more)


@pytest.mark.parametrize("name", SELECTIONS)
def test_a_name_and_its_function_give_the_same_problem(name):
    for flavour in FLAVOURS:
        joint = awkward_cell(1, (5, 5, 3), 10, flavour)
        problem = from_channels(joint, name)
        assert problem.scheduled_by == name
        schedule = SELECTIONS[name](joint)
        np.testing.assert_array_equal(problem.beta, joint.with_schedule(schedule).beta)


def greedy_by_definition(joint, n):
    noise = np.broadcast_to(joint.noise, joint.H.shape[:2])[n]
    share = joint.budget / joint.n_subchannels
    alone = replace(joint, H=joint.H[n : n + 1], budget=share, noise=noise, min_rates=0)
    group = np.zeros(joint.n_users, bool)
    rate = 0.0
    while group.sum() < min(joint.n_users, joint.n_antennas):
        larger = [group | (np.arange(joint.n_users) == k) for k in np.flatnonzero(~group)]
        rates = [zf.solve(alone.with_schedule([each])).objective for each in larger]
        if max(rates) <= rate * (1 + 1e-12):
            break
        rate = max(rates)
        group = larger[np.argmax(rates)]
    return group


@pytest.mark.parametrize("flavour", ["plain", "far apart", "capped", "zero weights", "noise"])
@pytest.mark.parametrize("snr_db", [-10, 10, 30])
def test_greedy_follows_its_definition(flavour, snr_db):
    joint = awkward_cell(0, (4, 6, 4), snr_db, flavour)
    expected = [greedy_by_definition(joint, n) for n in range(4)]
    np.testing.assert_array_equal(SELECTIONS["greedy"](joint), expected)


def test_round_robin_takes_turns_and_skips_null_users():
    channels = rayleigh(4, 5, 2, seed=0)
    channels[3, 1] = 0
    schedule = SELECTIONS["round-robin"](zf.JointProblem(channels, 1))
    assert [np.flatnonzero(row).tolist() for row in schedule] == [[0, 1], [2, 3], [0, 4], [2]]


def test_best_gives_the_nearest_problem_when_none_is_feasible():
    joint = stored_cells("umi")[3]
    nearest = from_channels(joint, "best")
    assert joint.budget < nearest.min_power < from_channels(joint, "sus").min_power


def test_only_a_search_refuses_an_antenna_budget():
    joint = awkward_cell(0, (3, 4, 2), 10, "plain")
    assert "antenna_budget" in from_channels(joint, "greedy", antenna_budget=10).limits
    with pytest.raises(zf.InputError, match="antenna_budget cannot be used"):
        from_channels(joint, "best", antenna_budget=10)
    with pytest.raises(zf.InputError, match="sus_threshold has no effect"):
        from_channels(joint, "greedy", sus_threshold=0.5)
    with pytest.raises(zf.InputError, match="Did you mean 'round-robin'"):
        from_channels(joint, "round_robin")


def test_a_selection_takes_options():
    H = rayleigh(6, 8, 3, seed=2)
    joint = zf.JointProblem(H, 12)
    strict = zf.channels.select_users(H, 0.4)
    assert strict.sum() < SELECTIONS["sus"](joint).sum()
    np.testing.assert_array_equal(selection_from_text("sus:sus_threshold=0.4")(joint), strict)

    power = selection_from_text("sus:sus_threshold=0.4,power=equal")(joint)
    np.testing.assert_allclose(power, strict * 2 / strict.sum(axis=1, keepdims=True))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("greedy:sus_threshold=0.4", "option of greedy"),
        ("sus:sus_threshold=2", "between 0 and 1"),
        ("sus:power=even", "equal"),
    ],
)
def test_a_wrong_option_is_named(text, cause):
    with pytest.raises(zf.InputError, match=cause):
        selection_from_text(text)


def test_options_are_refused_where_only_a_name_is_taken():
    with pytest.raises(zf.InputError, match="name alone"):
        zf.Problem.from_channels(rayleigh(2, 3, 2, seed=0), 1, selection="sus:sus_threshold=0.4")
