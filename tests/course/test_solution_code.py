"""The code in the worked solutions: on awkward input, and with a slip that the marker must see."""

import re
from dataclasses import replace
from functools import cache
from itertools import product

import nbformat
import numpy as np
import pytest
from scipy.optimize import brentq

import zfpa_cvx as zf
from zfpa_cvx.course.exercises import EXERCISES
from zfpa_cvx.course.marker import Grade, mark
from zfpa_cvx.course.student_copy import original_notebooks

approx = pytest.approx

LN2 = np.log(2)


@cache
def cells_of(lesson):
    return nbformat.read(original_notebooks()[int(lesson) - 1], 4).cells


def worked(label, old="", new=""):
    """An exercise's solution, with `old` replaced by `new`, and the functions that it may call."""
    names = {"np": np, "zf": zf, "brentq": brentq, "product": product, "replace": replace}
    cells = iter(cells_of(label[0]))
    for cell in cells:
        if checked := re.fullmatch(r'check\("(.+)", (\w+)\)', cell.source):
            code = re.search(r"```python\n(.*)```", next(cells).source, re.S)[1]
            if checked[1] == label:
                assert old in code
                exec(code.replace(old, new), names)
                return names[checked[2]]
            exec(code, names)
        elif cell.cell_type == "code":
            for definition in re.findall(r"^def .*\n(?:(?: .*)?\n)*", cell.source + "\n", re.M):
                exec(definition, names)
    raise LookupError(label)


def tied_costs():
    """Equal costs, whose mean often rounds to just under them, and then with a dearer one."""
    for cost, count in product(np.linspace(0.1, 9.9, 50), (1, 3, 6, 7)):
        yield np.full(count, cost)
        yield np.append(np.full(count, cost), 2 * cost)


def awkward_problems():
    """With zero weights, in units far apart, and with little or no power above the floors."""
    random = np.random.default_rng(0)
    for unit, room, _ in product((1e-12, 1, 1e9), (1, 1 + 1e-15, 1.5), range(10)):
        beta = unit * random.choice([0.3, 0.7, 5], (4, 3))
        problem = zf.Problem(beta, 1, [1, 0, 2], random.uniform(0.1, 2, 3) * [1, 1, 0])
        yield replace(problem, budget=room * problem.min_power)


def test_the_loops_that_drop_dry_pairs_keep_the_best_one():
    price_of_power, floor, marginal = map(worked, ("2.3", "3.1", "7.1"))
    for costs in tied_costs():
        first_drop = approx(1 / (costs[0] * LN2), rel=1e-12)
        assert price_of_power(zf.Problem(costs[:, None], 1e-18)) == first_drop
        assert marginal(costs, 1, 0) == first_drop
        assert floor(costs, 1e-18) == approx(costs[0], rel=1e-12)


def test_allocations_and_prices_are_optimal_on_awkward_problems():
    allocate, subsidies, proved_gap, prices_for = map(worked, ("3.2", "3.3", "5.1", "5.3"))
    for problem in awkward_problems():
        theta = zf.solve(problem, "exact").theta
        power = allocate(problem)
        assert proved_gap(problem, power, theta, subsidies(problem, theta)) == approx(0, abs=1e-9)
        if problem.budget == problem.min_power:
            assert proved_gap(problem, power, *prices_for(problem)) == approx(0, abs=1e-9)


@pytest.mark.parametrize("spare", [0, 1e-16, 1e-9, 3])
def test_the_projection_is_the_nearest_point_however_little_is_spare(spare):
    project = worked("7.2")
    random = np.random.default_rng(0)
    for size in random.integers(1, 7, 1000):
        wanted = random.normal(0, 3, size)
        least = random.uniform(0, 2, size)
        budgets = project(wanted, least, least.sum() + spare)
        assert np.all(budgets >= least)
        assert budgets.sum() == approx(least.sum() + spare, abs=1e-13)
        # No corner of the allowed set lies on the side of `wanted`.
        corners = least + spare * np.eye(size)
        assert np.max((corners - budgets) @ (wanted - budgets)) <= 1e-12


def test_the_count_bound_is_the_best_priced_score_of_any_schedule_and_counts():
    count_bound = worked("8.4")
    for cell, theta, delta, fees, least, most in EXERCISES["8.4"].cases():
        refund = max(fees @ counts for counts in product(*map(range, least, most + 1)))
        scores = []
        for owned in product(np.eye(cell.n_users), repeat=cell.n_subchannels):
            problem = replace(cell, beta=cell.beta * owned)
            paid = fees @ np.sum(owned, axis=0)
            scores.append(zf.heuristics.dual_function(problem, theta, delta) - paid + refund)
        assert count_bound(cell, theta, delta, fees, least, most) == approx(max(scores))


def test_the_count_bound_may_let_a_subchannel_stay_idle():
    with_idling = worked("8.4", ".max(axis=1)", ".max(axis=1, initial=0)")
    assert mark(EXERCISES["8.4"], with_idling).grade is Grade.CORRECT


def test_the_fair_bound_holds_for_every_schedule_of_a_short_run():
    fair_bound = worked("9.2")
    random = np.random.default_rng(0)
    slots = random.uniform(0, 4, (3, 2, 3))
    offers = slots.reshape(6, 3)
    throughputs = np.array(
        [np.sum(offers * owned, axis=0) / 3 for owned in product(np.eye(3), repeat=6)]
    )
    best = throughputs.prod(axis=1).max() ** (1 / 3)
    lowest = min(fair_bound(slots, weights) for weights in random.uniform(0.2, 1, (500, 3)))
    assert best <= lowest <= 1.05 * best


@pytest.mark.parametrize(
    ("label", "old", "new"),
    [
        ("4.2", ", 0.1)", ", 0.01)"),
        ("4.4", "tolerance * best_upper", "tolerance * best_lower"),
        ("4.4", "tolerance * best_upper", "tolerance * (best_upper + best_lower) / 2"),
        ("4.4", "tolerance * best_upper", "tolerance * upper"),
        ("4.4", "tolerance * best_upper", "tolerance * upper[0]"),
        ("4.4", "tolerance * best_upper", "tolerance * upper.min()"),
        ("4.4", "tolerance * best_upper", "tolerance"),
        ("4.4", "<=", "<"),
        ("4.4", "np.minimum.accumulate(upper)", "upper"),
        ("4.4", "np.maximum.accumulate(lower)", "lower"),
        ("4.4", "np.minimum.accumulate(upper)", "upper.min()"),
        ("4.4", "np.maximum.accumulate(lower)", "lower.max()"),
        ("5.1", "1 + 1e-9", "1"),
        ("5.1", "1 - 1e-9", "1"),
        ("5.1", "1 + 1e-9", "1 + 1e-6"),
        ("5.1", "1 - 1e-9", "1 - 1e-6"),
        ("5.1", " or power.min() < 0", ""),
        ("5.1", "problem.weights @ rates", "rates.sum()"),
        ("6.1", "excess <= 1e-9", "excess <= 1e-6"),
        ("6.1", "shortfall <= 1e-9", "shortfall <= 1e-6"),
        ("6.1", "shortfall <= 1e-9", "shortfall <= 0"),
        ("6.1", "np.median", "np.mean"),
        ("7.1", "max(level, costs.min())", "level"),
        ("7.2", "if not too_low.any() or not free.any()", "if True"),
        ("8.3", "np.flatnonzero(row > 0) if row.any() else ", ""),
        ("8.3", " if row.any() else everyone", ""),
        ("9.1", "weights * bits", "bits / weights"),
        ("9.1", "weights * bits", "weights + 0 * bits"),
        ("9.2", "weights.size *", "slots.shape[1] *"),
        ("9.3", "np.ones(", "0.01 + np.zeros("),
    ],
)
def test_the_marker_sees_a_slip_in_a_right_solution(label, old, new):
    assert mark(EXERCISES[label], worked(label)).grade is Grade.CORRECT
    assert mark(EXERCISES[label], worked(label, old, new)).grade in (Grade.WRONG, Grade.RAISED)


@pytest.mark.parametrize(
    ("label", "old", "new", "words"),
    [
        ("8.4", "earnings - fees", "earnings", "never charge"),
        ("8.4", "earnings - fees", "earnings + fees", "You add the fees"),
        ("8.4", " + handed_back", "", "hand nothing back"),
        ("8.4", "fees * least, ", "fees * most, ", "negative fee"),
        ("8.4", ", fees * most", ", fees * least", "positive fee"),
        ("8.4", "np.maximum(fees", "np.minimum(fees", "A bound needs the most"),
        ("9.3", "np.mean(rates, axis=0)", "average", "You return T"),
        ("9.3", "+ step *", "+ step * (rates[-1] > 0) *", "only the served"),
    ],
)
def test_the_marker_names_a_slip_in_a_right_solution(label, old, new, words):
    assert words in mark(EXERCISES[label], worked(label, old, new)).text
