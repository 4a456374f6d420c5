import os
from threading import get_ident

import pytest

from zfpa_cvx.support import cores, threads

VERSION_1 = "4:cpu,cpuacct:/docker/abc\n3:cpuset:/\n"


@pytest.mark.parametrize(
    ("groups", "files", "quota"),
    [
        ("0::/\n", {"cpu.max": "150000 100000\n"}, 2),
        ("0::/\n", {"cpu.max": "max 100000\n"}, None),
        ("0::/a/b\n", {"a/b/cpu.max": "800000 100000", "a/cpu.max": "20000 100000"}, 1),
        (VERSION_1, {"cpu/cpu.cfs_quota_us": "300000\n", "cpu/cpu.cfs_period_us": "100000\n"}, 3),
        (VERSION_1, {"cpu/cpu.cfs_quota_us": "-1\n", "cpu/cpu.cfs_period_us": "100000\n"}, None),
    ],
)
def test_a_containers_quota_is_read(tmp_path, groups, files, quota):
    contents = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (contents | {"proc/self/cgroup": groups}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert cores._quota(tmp_path) == quota


def test_the_quota_bounds_the_count(monkeypatch):
    monkeypatch.setattr(cores, "_quota", lambda root: 1)
    assert cores.available_cores() == 1


@pytest.mark.parametrize(
    ("setting", "count"),
    [("1", 1), (" 3 ", 3), ("4,2", 4), ("64", 8), ("", 8), ("0", 8), ("-1", 8), ("many", 8)],
)
def test_omp_num_threads_bounds_the_count(monkeypatch, setting, count):
    monkeypatch.setattr(os, "sched_getaffinity", lambda pid: range(8), raising=False)
    monkeypatch.setattr(cores, "_quota", lambda root: None)
    monkeypatch.setenv("OMP_NUM_THREADS", setting)
    assert cores.available_cores() == count


def test_with_one_thread_allowed_none_is_started(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    assert set(threads.map_on_threads(lambda _: get_ident(), range(9))) == {get_ident()}
