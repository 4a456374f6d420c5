"""What `zf.solve(joint)` proves at its default target gap and effort, and how soon."""

from dataclasses import replace

import numpy as np

import zfpa_cvx as zf
from benchmarks.common import duration, print_table
from benchmarks.schedules import cells_of, label_of, percent, timed_solve
from tests.joint_cells import CROWDED, FEW_ANSWERS, FLAT, KINDS, Kind, drawn_cell, few_cells

TARGET = 1e-4
ALIKE = Kind((1, 24, 16), 100, 0, 0)
LARGE_FLAT = {"identical (50, 20, 4)": Kind((50, 20, 4), 5000, 10, 3, spread_db=20, fading=0)}
DRAWS = {"small": 10, "lte": 5, "eight": 5}  # where a cell may use all of the work
HEADER = [
    "cell (N, K, M)",
    "proved to 0.01 %",
    "median gap",
    "worst gap",
    "median parts",
    "median time",
    "longest",
]


def row(label, cells):
    runs = [timed_solve(joint, zf.solve, progress=False) for joint in cells]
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


def draws(kind, count):
    return [drawn_cell(kind, seed) for seed in range(count)]


def under_max_min(cells):
    return [replace(joint, objective="max-min", min_rates=0) for joint in cells]


def main():
    # Load or compile every kernel before the clock runs.
    eight = draws(KINDS["eight"], 1)
    for joint in (*eight, *under_max_min(eight), *draws(CROWDED["crowded (8, 20, 4)"], 1)):
        zf.solve_joint(joint, effort=0.01)
    zf.solve_joint(drawn_cell(ALIKE, 0), effort=1e-4)

    rows = [row(str(few_cells(key)[0].H.shape), few_cells(key)) for key in FEW_ANSWERS]
    rows.append(row(f"`alike` {ALIKE.shape}", draws(ALIKE, 8)))
    for name, kind in KINDS.items():
        rows.append(row(f"{label_of(name)} {kind.shape}", cells_of(name)[: DRAWS.get(name)]))
    rows += [row(label, draws(kind, 10)) for label, kind in (FLAT | CROWDED).items()]
    rows += [row(label, draws(kind, 5)) for label, kind in LARGE_FLAT.items()]
    print_table(HEADER, rows)

    fair = FLAT | {f"`ofdma` {KINDS['ofdma'].shape}": KINDS["ofdma"]}
    print_table(HEADER, [row(label, under_max_min(draws(kind, 5))) for label, kind in fair.items()])


if __name__ == "__main__":
    main()
