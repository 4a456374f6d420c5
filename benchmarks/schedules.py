"""How near `solve_joint` comes to its bound, how long it takes, and what other selections lose.

This is with one set of prices; `branching` has the gaps under a target. `--quick` leaves out the
largest cell, which takes a minute.
"""

import resource
import sys
import time
from dataclasses import replace

import numpy as np

import zfpa_cvx as zf
from benchmarks.common import duration, print_table
from tests.joint_cells import KINDS, Kind, drawn_cell, stored_cells
from zfpa_cvx.scheduling.registry import SELECTIONS

DRAWS = 20
BASELINES = ("sus", "greedy", "round-robin", "rate-aware")
LARGEST = Kind((273, 64, 16), 4368, 20, 100)
SQUARE = Kind((24, 8, 8), 2400, 0, 0, spread_db=20)
# The presets `small` and `lte` have these cells' sizes but other users, so tables avoid the names.
LABELS = {"small": "many-users", "lte": "wideband"}


def cells_of(name):
    if name == "umi":
        return stored_cells(name)
    return [drawn_cell(KINDS[name], seed) for seed in range(DRAWS)]


def label_of(name):
    return f"`{LABELS.get(name, name)}`"


def percent(share):
    if share <= 1e-9:
        return "0"
    return f"{float(f'{100 * share:.2g}'):g} %"


def timed_solve(joint, solve=zf.solve_joint, **options):
    """The answer, the time on the clock and the processor time."""
    wall = time.perf_counter()
    processor = time.process_time()
    best = solve(joint, **options)
    return best, time.perf_counter() - wall, time.process_time() - processor


def gap_row(name, runs):
    answers, walls, processors = zip(*runs, strict=True)
    statuses = [best.status for best in answers]
    gaps = [best.gap for best in answers if best.gap is not None]
    return [
        f"{label_of(name)} {KINDS[name].shape}",
        *(statuses.count(status) for status in ("optimal", "feasible", "infeasible", "unknown")),
        percent(np.median(gaps)),
        percent(max(gaps)),
        duration(np.median(walls)),
        duration(max(walls)),
        duration(np.median(processors)),
    ]


def loss(best, selection):
    """Against the bound; None if the selection's schedule misses the minimum rates."""
    joint = best.problem
    objective = zf.solve(joint.with_schedule(SELECTIONS[selection](joint)), "exact").objective
    return None if objective is None else 1 - objective / best.upper_bound


def loss_row(label, answers):
    feasible = [best for best in answers if best.gap is not None]
    row = [label]
    for selection in BASELINES:
        losses = [loss(best, selection) for best in feasible]
        met = [share for share in losses if share is not None]
        parts = [percent(np.median(met))] if met else []
        if len(met) < len(losses):
            parts.append(f"fails {len(losses) - len(met)} of {len(losses)}")
        row.append("; ".join(parts))
    return [*row, percent(np.median([best.gap for best in feasible]))]


def large_row(label, joint):
    best, wall, processor = timed_solve(joint)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    megabytes = peak / 1e6 if sys.platform == "darwin" else peak * 1024 / 1e6
    local = zf.solve(joint.with_schedule(SELECTIONS["rate-aware"](joint)), "exact")
    return [
        label,
        percent(best.gap),
        percent(best.objective / local.objective - 1),
        duration(wall),
        duration(processor),
        f"{megabytes:.0f} MB",
    ]


def main():
    # Load or compile every kernel before the clock runs.
    zf.solve_joint(drawn_cell(KINDS["eight"], 0), effort=0.01)
    runs = {name: [timed_solve(joint) for joint in cells_of(name)] for name in KINDS}
    counts = ["optimal", "feasible", "infeasible", "unknown"]
    times = ["median time", "longest", "processor time"]
    print_table(
        ["cell (N, K, M)", *counts, "median gap", "worst gap", *times],
        [gap_row(name, runs[name]) for name in KINDS],
    )

    rows = [loss_row(label_of(name), [best for best, _, _ in runs[name]]) for name in KINDS]
    for name in KINDS:
        answers = [zf.solve_joint(replace(joint, min_rates=0)) for joint in cells_of(name)]
        rows.append(loss_row(f"{label_of(name)}, no minimum rates", answers))
    answers = [zf.solve_joint(drawn_cell(SQUARE, seed)) for seed in range(DRAWS)]
    rows.append(loss_row("`square`, no minimum rates", answers))
    print_table(["cell", *(f"`{name}`" for name in (*BASELINES, "best"))], rows)

    if "--quick" not in sys.argv:
        equal = drawn_cell(LARGEST, 0)
        varied = replace(equal, weights=np.random.default_rng(0).uniform(0.2, 5, equal.n_users))
        print_table(
            ["weights", "gap", "gain on `rate-aware`", "time", "processor time", "memory"],
            [large_row("equal", equal), large_row("0.2 to 5", varied)],
        )


if __name__ == "__main__":
    main()
