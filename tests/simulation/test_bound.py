"""The bound against every sequence of schedules on tiny cells."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

import zfpa_cvx as zf

CASES = {
    "plain": {},
    "uneven weights": {"weights": [3, 1, 0.5]},
    "a user without a weight": {"weights": [2, 0, 1], "min_rates": [0, 0.3, 0]},
    "minimum rates": {"min_rates": [1.0, 0, 0]},
    "an infeasible slot": {"min_rates": [1.0, 0, 0]},
    "one stream": {"max_streams": 1},
    "max_rate": {"max_rate": 1.5},
    "equal power": {"power_rule": "equal", "weights": [1, 2, 1]},
}
SLOW_CASES = {"user budgets": {"user_budget": [0.5, 1, 3]}}  # each schedule takes a conic solver


def tiny_slots(case, seed):
    rng = np.random.default_rng(seed)
    channels = [zf.channels.rayleigh(2, 3, 2, rng) * [[1], [0.7], [0.4]] for _ in range(3)]
    if case == "an infeasible slot":
        channels[1] = channels[1] * [[1e-3], [1], [1]]
    return [zf.JointProblem(H, 8, **(CASES | SLOW_CASES)[case]) for H in channels]


def equal_power_rates(joint, schedule):
    rates = np.zeros(joint.n_users)
    for H, group in zip(joint.H, schedule, strict=True):
        costs = np.linalg.inv(H[group] @ H[group].conj().T).diagonal().real
        rates[group] += np.log2(1 + joint.budget / len(joint.H) / group.sum() / costs)
    return rates


def all_rates(joint, weightings):
    """Of every schedule, with the best powers at each weighting; and those of a lost slot."""
    groups = [g for g in itertools.product([False, True], repeat=3) if 0 < sum(g) <= joint.places]
    rates = [np.zeros(3)]
    for schedule in map(np.array, itertools.product(groups, repeat=2)):
        if joint.power_rule == "equal":
            rates.append(equal_power_rates(joint, schedule))
            continue
        for weights in weightings:
            problem = replace(joint, weights=weights).with_schedule(schedule)
            found = zf.solve(problem, "cvxpy" if joint.limits else "exact")
            rates += [] if found.rates is None else [found.rates]
    return np.array(rates)


@pytest.mark.parametrize(
    ("case", "seed"), [*itertools.product(CASES, range(2)), ("user budgets", 1)]
)
def test_no_sequence_of_schedules_beats_it_and_one_comes_near(case, seed):
    slots = tiny_slots(case, seed)
    run = zf.simulate(slots, "best", forgetting=0.5)
    weights = slots[0].weights
    first, second, third = (all_rates(j, [weights, run.summary["bound_weights"]]) for j in slots)
    throughputs = (first[:, None, None] + second[:, None] + third) / 3
    best = np.prod(throughputs ** (weights / weights.sum()), axis=-1).max()
    assert max(best, run.geometric_mean["best"]) <= run.upper_bound <= 1.1 * best
    assert run.summary["infeasible_slots"] == (case == "an infeasible slot")


@pytest.mark.parametrize("case", CASES)
def test_anyone_can_recheck_it_from_the_summary(case):
    slots = tiny_slots(case, 2)
    summary = zf.simulate(slots, "greedy").summary
    w = np.array(summary["bound_weights"])
    a = slots[0].weights / slots[0].weights.sum()
    g = [max(zf.solve_joint(replace(joint, weights=w)).upper_bound or 0, 0) for joint in slots]
    m = np.prod((w[a > 0] / a[a > 0]) ** a[a > 0])
    assert np.mean(g) / m == pytest.approx(summary["upper_bound"], rel=1e-5)


def test_it_meets_the_closed_form_where_users_take_turns():
    # Each user is heard in one slot of two, where it gets log2(1 + gain) bits.
    slots = [zf.JointProblem.from_gains([gains], 1) for gains in ([3, 0], [0, 255])]
    run = zf.simulate(slots, "best")
    assert run.throughput["best"] == pytest.approx([1, 4])
    assert 2 <= run.upper_bound <= 2 * (1 + 1e-3)


def test_it_is_zero_if_no_slot_is_feasible():
    run = zf.simulate([zf.JointProblem.from_gains([[1, 1]], 1, min_rates=5)] * 2, "best")
    assert run.upper_bound == run.geometric_mean["best"] == 0
    assert "In 2 slots, no schedule can meet the minimum rates." in str(run)
