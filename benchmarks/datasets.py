"""Generate, verify, read and validate many small instances: speed and peak memory."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import zfpa_cvx as zf

from .common import baseline, print_table, seconds_each

READ = "import sys, zfpa_cvx as zf; sum(s.objective for _, s in zf.load_dataset(sys.argv[1]))"


def run(*arguments):
    """Seconds, and the peak megabytes of the largest process, workers included."""
    start = time.perf_counter()
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    process = subprocess.Popen([sys.executable, *map(str, arguments)], **quiet)
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0, arguments
    return time.perf_counter() - start, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def measure(count, sample):
    with tempfile.TemporaryDirectory() as folder:
        flags = ("small", "--method", "exact", "--count", count, "--out", folder)
        before = seconds_each(baseline, sample, rounds=1)
        steps = [run("-m", "zfpa_cvx", "generate", *flags)]
        base = (before + seconds_each(baseline, sample, rounds=1)) / 2
        steps += [run("-m", "zfpa_cvx", "verify", folder), run("-c", READ, folder)]
        size = sum(path.stat().st_size for path in Path(folder).iterdir())
    cells = [f"{seconds:.0f} s, {memory:.0f} MB" for seconds, memory in steps]
    return [f"{count:,}", *cells, f"{size / 1e6:,.0f} MB", f"{base * count / steps[0][0]:.0f}×"]


def validation(*flags):
    with tempfile.TemporaryDirectory() as folder:
        report = Path(folder, "report.html")
        command = ("-m", "zfpa_cvx", "validate", "small", "--report", report, *flags)
        run(*command, "--count", 10)
        seconds, memory = run(*command, "--count", 100_000)
        size = report.stat().st_size
    name = f"`{flags[-1]}`" if flags else "all nine together"
    return [name, f"{seconds:.0f} s", f"{memory:.0f} MB", f"{size / 1e6:.1f} MB"]


if __name__ == "__main__":
    sample = [zf.load_scenario("small").problem(i) for i in range(300)]
    measure(5000, sample[:5])  # so that nothing is compiled during the measurement
    header = ["instances", "generate", "verify", "iterate", "on disk", "generate against baseline"]
    print_table(header, [measure(count, sample) for count in (100_000, 1_000_000)])
    runs = [validation("--heuristic", "fast"), validation("--heuristic", "root"), validation()]
    print_table(["heuristic", "time", "memory", "report"], runs)
