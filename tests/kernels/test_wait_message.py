"""A long wait is announced once, and what is said is true."""

import subprocess
import sys

import numba
import pytest

from zfpa_cvx.kernels import compiling, waiting


@pytest.mark.parametrize("can_write", [True, False])
def test_it_is_said_once_after_two_seconds(monkeypatch, capsys, tmp_path, can_write):
    monkeypatch.setattr(waiting, "gettempdir", lambda: tmp_path)
    monkeypatch.setattr(waiting, "folder_to_write", lambda: tmp_path if can_write else None)
    wait = waiting.Wait()
    wait.add(1.5)
    assert capsys.readouterr() == ("", "")
    wait.add(1.0)
    wait.add(9.0)
    out, err = capsys.readouterr()
    assert (out, err.count("\n")) == ("", 1)
    assert ("kept on disk" in err) == can_write
    assert ("NUMBA_CACHE_DIR" in err) != can_write


def test_a_program_and_its_workers_say_it_once_and_leave_nothing(tmp_path, monkeypatch):
    code = """if True:
        from zfpa_cvx.datasets.generation.workers import run_jobs

        def lose(seconds):
            from zfpa_cvx.kernels.waiting import wait
            wait.add(seconds)

        list(run_jobs(lose, [3, 3], 2, None))
        lose(3)
    """
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert run.stderr.count("zfpa compile") == 1
    assert list(tmp_path.iterdir()) == []


@pytest.mark.skipif(compiling.JIT_IS_DISABLED, reason="nothing is compiled")
def test_only_our_own_compiling_counts(monkeypatch):
    monkeypatch.setattr(compiling, "folders_to_read", tuple)
    monkeypatch.setattr(compiling, "folder_to_write", lambda: None)
    before = waiting.wait.seconds
    assert compiling.kernel(lambda: 1).compiled() == 1
    after = waiting.wait.seconds
    assert numba.njit(lambda: 2)() == 2
    assert before < after == waiting.wait.seconds
