"""What `solve_joint(joint, target_gap=1e-4)` proves at the default effort, and how soon."""

import numpy as np

import zfpa_cvx as zf
from benchmarks.common import duration, print_table
from benchmarks.schedules import cells_of, label_of, percent, timed_solve
from tests.joint_cells import FEW_ANSWERS, KINDS, Kind, drawn_cell, few_cells

TARGET = 1e-4
ALIKE = Kind((1, 24, 16), 100, 0, 0)
DRAWS = {"small": 10, "lte": 5, "eight": 5}  # where a cell may use all of the work


def row(label, cells):
    runs = [timed_solve(joint, target_gap=TARGET, progress=False) for joint in cells]
    answers, walls, _ = zip(*runs, strict=True)
    gaps = [best.gap for best in answers if best.gap is not None]
    infeasible = sum(best.status == "infeasible" for best in answers)
    proved = infeasible + sum(gap <= TARGET for gap in gaps)
    parts = [len(best.proof) for best in answers]
    return [
        label,
        f"{proved} of {len(cells)}",
        percent(np.median(gaps)),
        percent(max(gaps)),
        f"{np.median(parts):.0f}",
        duration(np.median(walls)),
        duration(max(walls)),
    ]


def main():
    # Load or compile every kernel before the clock runs.
    zf.solve_joint(drawn_cell(KINDS["eight"], 0), effort=0.01)
    zf.solve_joint(drawn_cell(ALIKE, 0), effort=1e-4)
    rows = [row(str(few_cells(key)[0].H.shape), few_cells(key)) for key in FEW_ANSWERS]
    rows.append(row(f"`alike` {ALIKE.shape}", [drawn_cell(ALIKE, seed) for seed in range(8)]))
    for name, kind in KINDS.items():
        rows.append(row(f"{label_of(name)} {kind.shape}", cells_of(name)[: DRAWS.get(name)]))
    figures = ["median gap", "worst gap", "median parts", "median time", "longest"]
    print_table(["cell (N, K, M)", "proved to 0.01 %", *figures], rows)


if __name__ == "__main__":
    main()
