"""The manual's table of what can be combined is true, for each objective with each constraint."""

import inspect
import re
from pathlib import Path

import numpy as np
import pytest

import zfpa_cvx as zf
from zfpa_cvx.objectives.registry import OBJECTIVES

PAGE = (Path(__file__).parents[1] / "docs" / "combinations.md").read_text(encoding="utf-8")
TABLE = {
    name: row.split(" | ") for name, row in re.findall(r"^\| `([\w-]+)` \| (.+) \|$", PAGE, re.M)
}
H = zf.channels.rayleigh(3, 3, 2, seed=0)
OPTIONS = {"alpha-fair": ":alpha=2", "energy-efficiency": ":circuit_power=20"}
CONSTRAINTS = {
    "min_rates": 1.5,
    "max_rate": 2.0,
    "max_streams": 1,
    "subchannel_budget": [3, 9, 9],
    "user_budget": [9, 9, 9],
    "limits": {"neighbour": (np.eye(3), 4)},
    "antenna_budget": 9,
    "rate_table": "cqi-64qam",
}


def on_a_fixed_schedule(method, keywords):
    problem = zf.Problem.from_channels(H, 30, selection="round-robin", **keywords)
    return str(zf.solve(problem, method).status)


def over_all_schedules(power_rule, keywords):
    joint = zf.JointProblem(H, 30, power_rule=power_rule, **keywords)
    best = zf.solve(joint)
    assert zf.proven_bound(joint, best.proof) == best.upper_bound
    return "proved" if best.gap <= 1e-4 else str(best.status)


COLUMNS = [
    (on_a_fixed_schedule, "cvxpy"),
    (on_a_fixed_schedule, "exact"),
    (over_all_schedules, "optimal"),
    (over_all_schedules, "equal"),
]


def test_the_table_has_every_objective_and_constraint():
    assert list(TABLE) == [*OBJECTIVES, *CONSTRAINTS]
    keywords = inspect.signature(zf.JointProblem).parameters.keys()
    not_constraints = {"H", "budget", "noise", "weights", "power_rule", "objective", "others"}
    assert keywords - not_constraints <= CONSTRAINTS.keys()


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("constraint", CONSTRAINTS)
def test_each_entry_holds(constraint, objective):
    keywords = {"objective": objective + OPTIONS.get(objective, ""), "min_rates": 1.0}
    keywords[constraint] = CONSTRAINTS[constraint]
    for column, (solved, way) in enumerate(COLUMNS):
        entries = {TABLE[objective][column], TABLE[constraint][column]}
        if "refused" in entries:
            # A `Problem` has no keyword rate_table at all.
            with pytest.raises(
                (zf.InputError, TypeError), match=f"{constraint}|{objective}|neighbour"
            ):
                solved(way, keywords)
        else:
            assert {solved(way, keywords)} == entries
