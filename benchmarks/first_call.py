"""What a command takes on a new machine, where nothing is compiled, and after `zfpa compile`."""

import os
import re
import shutil
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from .common import print_table

ROOT = Path(__file__).parents[1]
BIN = Path(sys.executable).parent
ROUNDS = 3


def python(code):
    return [sys.executable, "-c", code]


def solving(problem, method=""):
    return python(f"import zfpa_cvx as zf; zf.solve({problem}, {method})")


README = re.findall(r"```python\n(.*?)```", (ROOT / "README.md").read_text("utf-8"), re.S)[0]
CELL = "zf.JointProblem(zf.channels.rayleigh({}, seed=0), 400, min_rates={})"
DEMO = ["make", "-f", ROOT / "Makefile", "--assume-old=.venv/.installed", f"BIN={BIN}", "demo"]
COMMANDS = {
    "The README's Python example": python(README),
    "A script that calls `exact`": solving("zf.Problem([[1, 2]], 1)", "'exact'"),
    "A proved schedule of (52, 8, 8) with minimum rates": solving(
        CELL.format("52, 8, 8", [60, 60, 0, 0, 0, 0, 0, 0])
    ),
    "The same for (100, 50, 4)": solving(CELL.format("100, 50, 4", 5)),
    "`make demo` after its install": DEMO,
}


def seconds(command, cache=None):
    """In a new folder, and with an empty cache unless one is given."""
    with TemporaryDirectory() as folder:
        shutil.copytree(ROOT / "examples", Path(folder, "examples"))
        environment = os.environ | {"NUMBA_CACHE_DIR": cache or f"{folder}/cache"}
        start = time.perf_counter()
        subprocess.run(command, cwd=folder, env=environment, capture_output=True, check=True)
        return time.perf_counter() - start


def measure(command, full_cache):
    rounds = [
        [seconds(python("import cvxpy")), seconds(command), seconds(command, full_cache)]
        for _ in range(ROUNDS)
    ]
    base, first, later = np.min(rounds, axis=0)
    return [f"{first:.1f} s", f"{first / base:.1f}", f"{later:.1f} s"]


if __name__ == "__main__":
    with TemporaryDirectory() as cache:
        print(f"`zfpa compile` takes {seconds([BIN / 'zfpa', 'compile'], cache):.0f} s.\n")
        rows = [[name, *measure(command, cache)] for name, command in COMMANDS.items()]
    print_table(["", "Empty cache", "In imports of CVXPY", "After `zfpa compile`"], rows)
