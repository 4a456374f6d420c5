"""Equal power: what a rate table costs, and what is proved under minimum rates beside HiGHS."""

import time
from dataclasses import replace

import numpy as np

import zfpa_cvx as zf
from benchmarks.branching import HEADER, TARGET, draws, row
from benchmarks.common import duration, print_table
from benchmarks.joint_limits import BLOCKS
from benchmarks.schedules import timed_solve
from tests.equal_power import by_milp

TABLES = {"Shannon": None, "`cqi-64qam`": "cqi-64qam"}
PEER_SECONDS = 10


def at_equal_power(cells, table, **changes):
    return [replace(joint, power_rule="equal", rate_table=table, **changes) for joint in cells]


def cost_of_a_table(label, cells):
    figures = []
    for table in TABLES.values():
        runs = [timed_solve(joint, zf.solve) for joint in at_equal_power(cells, table, min_rates=0)]
        optimal = sum(best.status == "optimal" for best, _, _ in runs)
        figures += [f"{optimal} of {len(runs)}", duration(np.median([run[1] for run in runs]))]
    return [label, *figures]


def by_the_peer(cells):
    """How many it proves, and its median time. That includes listing the groups."""
    proved = 0
    times = []
    for joint in cells:
        start = time.perf_counter()
        result = by_milp(joint, mip_rel_gap=TARGET, time_limit=PEER_SECONDS)
        times.append(time.perf_counter() - start)
        proved += result.status in (0, 2)  # optimal, or infeasible
    return [f"{proved} of {len(cells)}", duration(np.median(times))]


def main():
    cells = {label: draws(kind, 10) for label, kind in BLOCKS.items()}
    zf.solve(at_equal_power(cells["(13, 12, 4)"], None)[0], effort=1e-3)  # to load the kernels
    massive = [zf.load_scenario("massive").joint(index, 0) for index in range(10)]
    unconstrained = cells | {"`massive` (68, 64, 64)": massive}
    print_table(
        ["cell (N, K, M)", "`optimal`, Shannon", "median time", "`optimal`, table", "median time"],
        [cost_of_a_table(*named) for named in unconstrained.items()],
    )
    rows = []
    for label, drawn in cells.items():
        for name, table in TABLES.items():
            equal = at_equal_power(drawn, table)
            rows.append(row(f"{label}, {name}", equal) + by_the_peer(equal))
    print_table([*HEADER, "HiGHS proves", "its median time"], rows)


if __name__ == "__main__":
    main()
