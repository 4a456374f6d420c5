"""Capped streams and equal power: a massive cell, and one carrier against exhaustive search."""

import time
from dataclasses import replace
from itertools import chain, combinations

import numpy as np

import zfpa_cvx as zf
from benchmarks.common import duration, print_table
from benchmarks.schedules import percent
from tests.joint_cells import Kind, drawn_cell

RULES = ("optimal", "equal")
CARRIERS = ((16, 16), (50, 4), (20, 8))  # users and antennas
BUDGET = 100


def timed(function, *arguments):
    start = time.perf_counter()
    return function(*arguments), time.perf_counter() - start


def massive_row(label, spread_db, draws, rule):
    table = zf.load_scenario("massive").to_table()
    table["channel"]["user_spread_db"] = spread_db
    scenario = zf.load_scenario(table)
    cells = [replace(scenario.joint(index, 0), power_rule=rule) for index in range(draws)]
    answers, times = zip(*(timed(zf.solve_joint, joint) for joint in cells), strict=True)
    gaps = [best.gap for best in answers]
    figures = [percent(np.median(gaps)), percent(max(gaps))]
    return [label, rule, draws, *figures, duration(np.median(times)), duration(max(times))]


def exhaustive(H, rule):
    """The best sum rate of one subchannel, with all groups of each size in one batch."""
    n_users, n_antennas = H.shape
    gram = H @ H.conj().T
    best = 0.0
    for size in range(1, min(n_users, n_antennas) + 1):
        members = chain.from_iterable(combinations(range(n_users), size))
        groups = np.fromiter(members, int).reshape(-1, size)
        inverse = np.linalg.inv(gram[groups[:, :, None], groups[:, None, :]])
        beta = np.einsum("gkk->gk", inverse).real
        power = BUDGET / size
        if rule == "optimal":
            # A group in which someone would stay dry is no better than a smaller one.
            power = (BUDGET + beta.sum(axis=1, keepdims=True)) / size - beta
            is_wet = (power > 0).all(axis=1)
            power, beta = power[is_wet], beta[is_wet]
        best = np.log2(1 + power / beta).sum(axis=1).max(initial=best)
    return best


def proved(H, rule):
    return zf.solve_joint(zf.JointProblem(H[None], BUDGET, power_rule=rule), target_gap=0)


def carrier_row(n_users, n_antennas, rule, draws=15):
    kind = Kind((1, n_users, n_antennas), BUDGET, 0, 0, spread_db=20)
    channels = [drawn_cell(kind, seed).H[0] for seed in range(draws)]
    # Each side goes through all the draws in a loop of its own, as a study would.
    truths, theirs = zip(*(timed(exhaustive, H, rule) for H in channels), strict=True)
    answers, ours = zip(*(timed(proved, H, rule) for H in channels), strict=True)
    assert np.allclose([best.objective for best in answers], truths, rtol=1e-9)
    optimal = sum(best.status == "optimal" for best in answers)
    times = [duration(np.median(ours)), duration(np.median(theirs))]
    ratio = np.median(np.divide(theirs, ours))
    return [f"{n_users} on {n_antennas}", rule, f"{optimal} of {draws}", *times, f"{ratio:.0f}"]


def main():
    # Load or compile every kernel before the clock runs.
    for rule in RULES:
        zf.solve_joint(replace(drawn_cell(Kind((3, 30, 12), 300, 0, 0), 0), power_rule=rule), 0.01)
    print_table(
        ["users on antennas", "power", "`optimal`", "`solve_joint`", "exhaustive", "times faster"],
        [carrier_row(*sizes, rule) for sizes in CARRIERS for rule in RULES],
    )
    print_table(
        ["cell", "power", "draws", "median gap", "worst gap", "median time", "longest"],
        [
            *(massive_row("`massive`", 20, 20, rule) for rule in RULES),
            *(massive_row("users alike", 0, 3, rule) for rule in RULES),
        ],
    )


if __name__ == "__main__":
    main()
