"""Real processes, really killed."""

import os
import signal
import subprocess
import sys
import threading
import time

import pandas as pd
import psutil
import pytest
from distributed import LocalCluster

import zfpa_cvx as zf
from zfpa_cvx.datasets import jobs

COUNT = 30_000


@pytest.fixture(autouse=True)
def small_shards():
    """Keep the real shard size, which the subprocesses use."""
    assert jobs._SHARD_NUMBERS > 1000


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    folder = tmp_path_factory.mktemp("whole")
    zf.generate("small", COUNT, 0, folder, method="exact", workers=1)
    return pd.read_parquet(folder, columns=["index", "objective", "theta"])


def wait_for_shards(folder, still_running):
    deadline = time.monotonic() + 200
    while len(list(folder.glob("*.parquet"))) < 2:
        assert still_running()
        assert time.monotonic() < deadline
        time.sleep(0.005)


def assert_same(folder, whole):
    assert zf.verify(folder)
    pd.testing.assert_frame_equal(
        pd.read_parquet(folder, columns=list(whole)), whole, check_exact=True
    )


@pytest.mark.parametrize(("victim", "code"), [("ctrl-c", 130), ("parent", -9), ("worker", 1)])
def test_the_same_command_finishes_the_job(tmp_path, whole, victim, code):
    flags = f"generate small --count {COUNT} --method exact --workers 2 --out".split()
    process = subprocess.Popen(
        [sys.executable, "-m", "zfpa_cvx", *flags, tmp_path],
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    )
    wait_for_shards(tmp_path, lambda: process.poll() is None)
    children = psutil.Process(process.pid).children()
    if victim == "worker":
        max(children, key=lambda child: child.memory_info().rss).kill()
    else:
        process.send_signal(signal.SIGINT if victim == "ctrl-c" else signal.SIGKILL)
    errors = process.communicate(timeout=60)[1]  # returns only once no worker is left
    assert process.returncode == code
    assert b"Traceback" not in errors
    with pytest.raises(zf.InputError, match="unfinished"):
        zf.load_dataset(tmp_path)
    assert not zf.verify(tmp_path)
    zf.generate("small", COUNT, 0, tmp_path, method="exact", workers=1)
    assert_same(tmp_path, whole)


def test_ctrl_c_inside_a_solver_is_never_a_failed_row(tmp_path, monkeypatch):
    """While ECOS runs it takes SIGINT for itself, and reports it as a failure."""
    ecos = pytest.importorskip("ecos")
    solve = ecos.solve
    timer = threading.Timer(0.05, os.kill, (os.getpid(), signal.SIGINT))

    def interrupted(*arguments, **settings):
        timer.start()
        return solve(*arguments, **settings)

    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    monkeypatch.setattr(ecos, "solve", interrupted)
    try:
        with pytest.raises(KeyboardInterrupt):
            zf.generate("nr", 1, 0, tmp_path, method="cvxpy:solver=ECOS", workers=1)
    finally:
        timer.cancel()
        signal.signal(signal.SIGINT, handler)
    assert list(tmp_path.glob("*.parquet")) == []


def test_a_dask_worker_is_killed_midway(tmp_path, whole):
    loopback = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    with LocalCluster(n_workers=2, threads_per_worker=1, **loopback) as cluster:
        victim, killed = psutil.Process(cluster.workers[0].pid), threading.Event()

        def kill():
            wait_for_shards(tmp_path, lambda: True)
            victim.kill()
            killed.set()

        threading.Thread(target=kill, daemon=True).start()
        zf.generate(
            "small", COUNT, 0, tmp_path, method="exact", scheduler=cluster.scheduler_address
        )
        assert killed.is_set()
    assert_same(tmp_path, whole)
