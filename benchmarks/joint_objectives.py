"""The gap that one set of prices leaves under each objective, and the time that it takes."""

from dataclasses import replace

import numpy as np

import zfpa_cvx as zf
from benchmarks.common import duration, print_table
from benchmarks.schedules import label_of, percent, timed_solve
from tests.joint_cells import KINDS, drawn_cell

CELLS = ("ofdma", "eight", "lte")
OBJECTIVES = ("proportional-fair", "max-min", "least-power", "energy-efficiency")
DRAWS = 7


def aimed_at(joint, objective):
    """Only least power keeps the minimum rates. The circuits draw a tenth of the budget."""
    if objective == "energy-efficiency":
        objective += f":circuit_power={joint.budget / 10}"
    min_rates = joint.min_rates if objective == "least-power" else 0
    return replace(joint, objective=objective, min_rates=min_rates)


def figures(name, objective):
    cells = [aimed_at(drawn_cell(KINDS[name], seed), objective) for seed in range(DRAWS)]
    answers, walls, _ = zip(*map(timed_solve, cells), strict=True)
    gaps = [best.gap for best in answers if best.gap is not None]
    return f"{percent(np.median(gaps))} ({percent(max(gaps))}), {duration(max(walls))}"


def main():
    # Load or compile every kernel before the clock runs.
    for objective in OBJECTIVES:
        zf.solve_joint(aimed_at(drawn_cell(KINDS["ofdma"], 0), objective))
    print_table(
        ["median gap (worst), longest time", *map(label_of, CELLS)],
        [[f"`{goal}`", *(figures(name, goal) for name in CELLS)] for goal in OBJECTIVES],
    )


if __name__ == "__main__":
    main()
