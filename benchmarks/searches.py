"""What each search for a schedule buys: the gaps that are left when it is switched off."""

from contextlib import ExitStack
from dataclasses import replace
from unittest.mock import patch

import numpy as np
from scipy.optimize import linear_sum_assignment

import zfpa_cvx as zf
from benchmarks.branching import draws
from benchmarks.common import print_table
from benchmarks.schedules import percent
from tests.joint_cells import KINDS, Kind
from zfpa_cvx.scheduling import schedule_search

DRAWS = 4
EFFORT = 0.02  # so that the tree leaves a gap
SWITCHES = {
    "all searches": [],
    "no annealing": [(schedule_search, "_WAVES", 0)],
    "no tabu search": [(schedule_search, "_ROAMINGS", 0)],
    "no assignment": [(schedule_search, "matched_schedules", lambda joint, geometry: [])],
    "no trades": [(schedule_search, "traded", lambda cell, start, effort: start)],
}


def with_least_budget(joint):
    """One subchannel for each user, and 0.01 % more power than their best assignment needs."""
    powers = (2**joint.min_rates - 1) / np.abs(joint.H[:, :, 0]) ** 2
    return replace(joint, budget=1.0001 * powers[linear_sum_assignment(powers)].sum())


def cases():
    yield "`wideband` (100, 50, 4)", draws(KINDS["lte"], DRAWS)
    yield "users alike (8, 64, 16)", draws(Kind((8, 64, 16), 128, 20, 3), DRAWS)
    yield "crowded (16, 64, 4)", draws(Kind((16, 64, 4), 16000, 48, 1, 20), DRAWS)
    one_each = draws(Kind((48, 48, 1), 1, 48, 1, 20), DRAWS)
    yield "one subchannel each (48, 48, 1)", list(map(with_least_budget, one_each))


def mean_gap(cells, switches):
    with ExitStack() as stack:
        for module, name, stand_in in switches:
            stack.enter_context(patch.object(module, name, stand_in))
        gaps = [zf.solve(joint, effort=EFFORT, progress=False).gap for joint in cells]
    if None in gaps:
        return f"no schedule in {gaps.count(None)} of {len(gaps)}"
    return percent(np.mean(gaps))


def main():
    rows = [
        [label, *(mean_gap(cells, switches) for switches in SWITCHES.values())]
        for label, cells in cases()
    ]
    print_table(["mean gap", *SWITCHES], rows)


if __name__ == "__main__":
    main()
