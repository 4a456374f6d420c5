"""How long a run over time takes, and how near its bound is: python -m benchmarks.simulation"""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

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
LOG_COMMAND = (
    "simulate log.csv --as sinr-db --rate-table cqi-64qam --subchannel-bandwidth 180kHz "
    "--selection pf --selection round-robin --selection mine.py:pick --report r.html"
)


def row(name, keys):
    zf.simulate(CELL | keys, SELECTIONS, slots=3)  # loads the compiled code
    start = time.perf_counter()
    run = zf.simulate(CELL | keys, SELECTIONS, slots=200)
    seconds = time.perf_counter() - start
    means = [run.upper_bound, *run.geometric_mean.values()]
    return [name, duration(seconds), *(f"{mean:.4f}" for mean in means)]


def write_log(path):
    """500 slots of 25 blocks and 10 users, with Rayleigh fading about mean SINRs of 0 to 22 dB."""
    fading = np.random.default_rng(0).exponential(size=(500, 25, 10))
    sinr_db = np.linspace(22, 0, 10) + 10 * np.log10(fading)
    lines = np.column_stack([*np.indices(sinr_db.shape).reshape(3, -1), sinr_db.ravel()])
    np.savetxt(path, lines, "%d,%d,%d,%.1f", header="slot,rb,ue,sinr_db", comments="")


def log_row():
    """The whole command, from the start of Python to the written report."""
    with tempfile.TemporaryDirectory() as folder:
        write_log(Path(folder, "log.csv"))
        shutil.copy(Path(__file__).parents[1] / "examples/block_scheduler.py", f"{folder}/mine.py")
        command = [sys.executable, "-m", "zfpa_cvx", *LOG_COMMAND.split()]
        for _ in range(2):  # the first may have to compile
            start = os.times()
            subprocess.run(command, cwd=folder, check=True, capture_output=True)
        end = os.times()
    processor = sum(end[2:4]) - sum(start[2:4])  # that of child processes
    return ["zfpa simulate log.csv", duration(end.elapsed - start.elapsed), duration(processor)]


if __name__ == "__main__":
    header = ["200 slots of (4, 16, 4)", "Time", "Bound", *SELECTIONS]
    print_table(header, [row(name, keys) for name, keys in CASES.items()])
    print_table(["500 slots of (25, 10, 1)", "Time", "Processor time"], [log_row()])
