"""Hangs, crashes, Ctrl-C and chatter."""

import importlib
import json
import os
import subprocess
import sys
import threading
from pathlib import Path

import psutil
import pytest

import zfpa_cvx as zf
from tests.calls import unruly
from tests.validation.test_learned import floors_and_even_split

pytestmark = pytest.mark.skipif(os.name != "posix", reason="It uses POSIX signals and libc.")

FILE = unruly.__file__


@pytest.fixture(scope="module")
def truth(tmp_path_factory):
    return zf.generate(unruly.problems(), None, 0, tmp_path_factory.mktemp("truth") / "set").path


def command(*arguments):
    return subprocess.run(
        [sys.executable, "-m", "zfpa_cvx", *map(str, arguments)],
        capture_output=True,
        text=True,
        timeout=300,
        cwd=Path(zf.__file__).parents[1],
    )


def workers_alive():
    children = psutil.Process().children(recursive=True)
    return {child.pid for child in children if "LokyProcess" in " ".join(child.cmdline())}


def test_a_hang_or_a_crash_is_one_error_row(truth):
    before = workers_alive()
    heuristics = [unruly.hangs, f"{FILE}:is_killed", unruly.exits_in_c]
    result = zf.validate(truth, heuristics, timeout=1)
    for name, cause in zip(result.names, ("timed out", "signal 9", "exit code 7"), strict=True):
        rows = result.rows(name).to_pylist()
        assert [row["status"] for row in rows] == ["optimal"] * 2 + ["error"] + ["optimal"] * 2
        assert cause in rows[2]["message"]
    assert workers_alive() <= before


def test_importing_does_not_count_against_the_timeout(truth, tmp_path, monkeypatch):
    (tmp_path / "slow_to_import.py").write_text("import time\ntime.sleep(2)\n")
    monkeypatch.syspath_prepend(tmp_path)

    def imports_late(problem):
        if problem.budget == 3:
            importlib.import_module("slow_to_import")
        return unruly.even(problem)

    zf.testing.assert_feasible(imports_late, truth, timeout=1)


def test_workers_give_the_same_rows_and_share_the_calls(tmp_path):
    def leaves_its_mark(problem):
        (tmp_path / str(os.getpid())).touch()
        return problem.beta * 0

    heuristics = ["fast", leaves_its_mark, zf.batched(floors_and_even_split)]
    spread = zf.validate("paper-1", heuristics, count=30, workers=2).rows()
    assert len({path.name for path in tmp_path.iterdir()} - {str(os.getpid())}) == 2
    alone = zf.validate("paper-1", heuristics, count=30).rows()
    assert spread.drop_columns("seconds").equals(alone.drop_columns("seconds"))


def test_a_function_that_cannot_travel_gets_a_remedy(truth):
    lock = threading.Lock()
    with pytest.raises(zf.InputError, match=r"worker process.*file\.py:function"):
        zf.validate(truth, lambda problem: lock, timeout=1)


@pytest.mark.parametrize("name", ["is_killed", "exits_in_c"])
def test_without_workers_a_crash_names_the_heuristic_and_the_instance(truth, name):
    run = command("validate", truth, "--heuristic", f"{FILE}:{name}")
    assert run.returncode != 0
    assert f"{name} on instance 2. With --timeout" in run.stderr


@pytest.mark.parametrize("flags", [(), ("--timeout", 60)])
def test_what_c_prints_stays_off_stdout(truth, flags):
    run = command("validate", truth, "--heuristic", f"{FILE}:prints_in_c", *flags)
    assert run.returncode == 0
    assert run.stdout.startswith("heuristic")
    assert "chatter" not in run.stdout
    assert run.stderr.count("chatter in a buffer") == run.stderr.count("chatter at once") == 6
    assert "Error" not in run.stderr


def test_ctrl_c_names_the_place_and_keeps_what_was_finished(zfpa, truth):
    names = ["exact", f"{FILE}:is_interrupted", "fast"]
    flags = [part for name in names for part in ("--heuristic", name)]
    run = zfpa("validate", truth, *flags, "--summary", "s.json", "--report", "r.html")
    assert run.code == 130
    assert "is_interrupted on instance 2" in run.err
    summary = json.loads(Path("s.json").read_text())
    assert summary["interrupted"]
    assert [summary["heuristics"][name]["optimal"] for name in names] == [5, 2, 0]
    assert "Interrupted" in Path("r.html").read_text(encoding="utf-8")

    with pytest.raises(KeyboardInterrupt, match="is_interrupted on instance 2") as interrupt:
        zf.testing.assert_feasible(unruly.is_interrupted, truth)
    assert interrupt.value.result.rows()["index"].to_pylist() == [0, 1]


@pytest.mark.parametrize("flags", [("--timeout", 0), ("--timeout", "nan"), ("--workers", 0)])
def test_bad_settings(zfpa, flags):
    run = zfpa("validate", "paper-1", *flags)
    assert run.code == 2
    assert flags[0][2:] in run.err
