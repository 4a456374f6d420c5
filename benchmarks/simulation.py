"""How long a run over time takes, and how near its bound is: python -m benchmarks.simulation"""

import time

import zfpa_cvx as zf

from .common import duration, print_table

CELL = {
    "subchannels": 4,
    "users": 16,
    "antennas": 4,
    "budget": 40,
    "channel": {"user_spread_db": 20},
}
CASES = {
    "optimal power": {},
    "equal power": {"power_rule": "equal"},
    "two real-time users": {"realtime_users": 2},
}
SELECTIONS = ["best", "greedy", "sus"]


def row(name, keys):
    zf.simulate(CELL | keys, SELECTIONS, slots=3)  # loads the compiled code
    start = time.perf_counter()
    run = zf.simulate(CELL | keys, SELECTIONS, slots=200)
    seconds = time.perf_counter() - start
    means = [run.upper_bound, *run.geometric_mean.values()]
    return [name, duration(seconds), *(f"{mean:.4f}" for mean in means)]


if __name__ == "__main__":
    header = ["200 slots of (4, 16, 4)", "Time", "Bound", *SELECTIONS]
    print_table(header, [row(name, keys) for name, keys in CASES.items()])
