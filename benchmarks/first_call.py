"""What a command takes on a new machine, where nothing is compiled yet, and the next time."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import zfpa_cvx as zf

from .common import SIZES, print_table

ROUNDS = 3
SOLVE = "-m zfpa_cvx solve {}.npy --axes subchannels,users,antennas --budget 400"
EXACT = "import zfpa_cvx as zf; zf.solve(zf.Problem([[1, 2]], 1), 'exact')"
COMMANDS = {
    "`zfpa solve`, 52 × 8 × 8 channels": SOLVE.format("indoor").split(),
    "`zfpa solve`, `lte` channels": SOLVE.format("lte").split(),
    "`zfpa solve`, `nr` channels": SOLVE.format("nr").split(),
    "`zfpa validate paper-1 --count 50`": [
        "-m",
        "zfpa_cvx",
        "validate",
        "paper-1",
        "--count",
        "50",
    ],
    "A script that calls `exact`": ["-c", EXACT],
    "`zfpa solve --selection best`, 52 × 8 × 8": [
        *SOLVE.format("indoor").split(),
        "--selection=best",
    ],
    "The same with minimum rates": [
        *SOLVE.format("indoor").split(),
        "--selection=best",
        "--min-rates=60,60,0,0,0,0,0,0",
    ],
}


def seconds(arguments, folder, cache):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(cache)}
    start = time.perf_counter()
    command = [sys.executable, *arguments]
    subprocess.run(command, cwd=folder, env=environment, capture_output=True, check=True)
    return time.perf_counter() - start


def measure(arguments, folder):
    """The least times of `import cvxpy`, of the first run and of the second."""
    rounds = []
    for _ in range(ROUNDS):
        with tempfile.TemporaryDirectory() as cache:
            runs = (["-c", "import cvxpy"], arguments, arguments)
            rounds.append([seconds(run, folder, cache) for run in runs])
    base, first, second = np.min(rounds, axis=0)
    return [f"{base:.2f} s", f"{first:.1f} s, {first / base:.1f}×", f"{second:.1f} s"]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        for name, shape in {"indoor": (52, 8, 8), **SIZES}.items():
            np.save(Path(folder, name), zf.channels.rayleigh(*shape, seed=0))
        rows = [[name, *measure(arguments, folder)] for name, arguments in COMMANDS.items()]
    print_table(["", "`import cvxpy`", "first run", "second run"], rows)
