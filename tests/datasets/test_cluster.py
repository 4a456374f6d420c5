"""Dask clusters that fail. Each is started here, on the loopback address."""

import json
import subprocess
import sys
import time

import pytest

import zfpa_cvx as zf

# The command, with tiny shards and little patience.
GENERATE = """
import sys
from zfpa_cvx.cli import main
from zfpa_cvx.datasets.generation import cluster
from zfpa_cvx.datasets import jobs
jobs._SHARD_NUMBERS = 2000
cluster._NEW_WORKER_SECONDS = cluster._CONNECT_SECONDS = 2
main(sys.argv[1:])
"""
DASK = "from dask.__main__ import main; main()"
LOCAL = ("--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard")
WITHOUT_PACKAGE = "import sys; sys.modules['zfpa_cvx'] = None; "
OTHER_VERSION = "import zfpa_cvx; zfpa_cvx.__version__ = '0.0.1'; "


def wait_until(condition):
    deadline = time.monotonic() + 200
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@pytest.fixture
def start():
    processes = []

    def start(code, *arguments, stderr=subprocess.DEVNULL):
        command = [sys.executable, "-c", code, *map(str, arguments)]
        processes.append(subprocess.Popen(command, stderr=stderr, text=True))
        return processes[-1]

    yield start
    for process in processes:
        process.kill()
        process.communicate()


@pytest.fixture
def run_on_cluster(start, tmp_path):
    """Starts a scheduler, one worker and an endless `generate`, and returns the processes."""

    def run(odd_one=None, fault=WITHOUT_PACKAGE):
        def dask(role, *flags):
            code = fault + DASK if role == odd_one else DASK
            return start(code, role, *LOCAL, *flags)

        file = tmp_path / "scheduler.json"
        scheduler = dask("scheduler", "--port", 0, "--scheduler-file", file)
        wait_until(lambda: file.exists() and file.read_text().endswith("}"))
        address = json.loads(file.read_text())["address"]
        worker = dask("worker", address, "--no-nanny", "--nthreads", 1)
        flags = ("--count", 10**7, "--method", "exact", "--dask-scheduler", address)
        command = start(
            GENERATE,
            "generate",
            "paper-1",
            *flags,
            "--out",
            tmp_path / "set",
            stderr=subprocess.PIPE,
        )
        return {"scheduler": scheduler, "worker": worker, "command": command, "address": address}

    return run


def only_error(command):
    errors = command.communicate(timeout=100)[1]
    assert command.returncode == 1
    lines = [line for line in errors.splitlines() if not line.startswith(("Solving", "Note:"))]
    assert len(lines) == 1, errors
    assert "run the same command again" in lines[0]
    return lines[0]


@pytest.mark.parametrize(
    ("victim", "message"), [("worker", "has no worker"), ("scheduler", "Lost the Dask scheduler")]
)
def test_a_loss_midway_stops_with_one_line(run_on_cluster, tmp_path, victim, message):
    processes = run_on_cluster()
    wait_until(lambda: len(list(tmp_path.glob("set/*.parquet"))) >= 2)
    processes[victim].kill()
    assert message in only_error(processes["command"])
    assert zf.verify(tmp_path / "set").statuses["optimal"] > 0


@pytest.mark.parametrize("lacking", ["scheduler", "worker"])
def test_a_machine_without_the_package_is_named(run_on_cluster, lacking):
    processes = run_on_cluster(lacking)
    assert f"not installed on the {lacking}" in only_error(processes["command"])


@pytest.mark.parametrize("role", ["scheduler", "worker"])
def test_a_machine_with_another_version_is_named(run_on_cluster, role):
    error = only_error(run_on_cluster(role, OTHER_VERSION)["command"])
    assert f"has version 0.0.1 on the {role}" in error
    assert f"Install version {zf.__version__}" in error


def test_a_worker_that_joins_late_is_checked_too(run_on_cluster, start, tmp_path):
    processes = run_on_cluster()
    wait_until(lambda: list(tmp_path.glob("set/*.parquet")))
    start(OTHER_VERSION + DASK, "worker", processes["address"], *LOCAL, "--no-nanny")
    assert "has version 0.0.1 on the worker" in only_error(processes["command"])
