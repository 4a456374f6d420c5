"""Nothing replaces a file that a data set was made from."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import zfpa_cvx as zf

FLAGS = ("--axes", "batch,subchannels,users,antennas", "--budget", 20, "--method", "exact")
GENERATE = ("generate", "--workers", 1, "--out", "set")


@pytest.fixture
def measured(zfpa):
    Path("data").mkdir()
    np.savez("data/meas.npz", H=[zf.channels.rayleigh(2, 3, 2, seed) for seed in range(2)])
    np.savez("data/rates.npz", d=[0.1, 0.0, 0.0], other=[1])
    Path("data/users.csv").write_text("user,weight\n0,1\n1,2\n2,3\n")
    Path("link.npz").symlink_to("data/meas.npz")


def assert_kept(zfpa, *command):
    before = Path(command[-1]).read_bytes()
    run = zfpa(*command)
    assert run.code == 2
    assert "was made from" in run.err
    assert Path(command[-1]).read_bytes() == before


@pytest.mark.parametrize("source", ["data/meas.npz", "link.npz"])
def test_channels_and_side_files_are_kept(zfpa, measured, source, monkeypatch):
    sides = ("--users", "data/users.csv", "--min-rates", "data/rates.npz:d")
    assert zfpa(*GENERATE, "--channels", source, *FLAGS, *sides).code == 0
    for file in ("data/meas.npz", "link.npz", "data/../data/rates.npz"):
        assert_kept(zfpa, "export", "set", file)
    for flag in ("--rows", "--table"):
        assert_kept(zfpa, "validate", "set", "--heuristic", "exact", flag, "data/users.csv")
    with pytest.raises(zf.InputError, match="was made from"):
        zf.validate(zf.load_dataset("set")[:1], "exact").save_rows("data/users.csv")
    monkeypatch.chdir("data")
    assert_kept(zfpa, "export", "../set", "meas.npz")


def test_an_export_may_be_repeated_unless_it_is_the_source(zfpa, measured):
    zfpa(*GENERATE, "--channels", "data/meas.npz", *FLAGS)
    assert [zfpa("export", "set", "meas.npz").code for _ in range(2)] == [0, 0]
    assert zfpa("generate", "--channels", "meas.npz", "--method", "exact", "--out", "b").code == 0
    assert_kept(zfpa, "export", "b", "meas.npz")


def test_a_scenario_file_is_kept(zfpa):
    Path("mine.json").write_text(json.dumps(zf.load_scenario("paper-1").to_table()))
    assert zfpa(*GENERATE, "mine.json", "--count", 1, "--method", "exact").code == 0
    assert_kept(zfpa, "stress", "set", "--heuristic", "fast", "--out", "mine.json")
    assert_kept(zfpa, "validate", "set", "--heuristic", "fast", "--summary", "mine.json")


def test_workers_do_not_take_files_in_the_working_folder_for_python_s_own(tmp_path):
    for name in ("signal", "random", "pickle"):
        (tmp_path / f"{name}.py").write_text("raise SystemExit('the wrong file')\n")
    (tmp_path / "bin").mkdir()  # like the command zfpa, the script is not in the working folder
    (tmp_path / "bin" / "run.py").write_text(
        "from zfpa_cvx.datasets.generation.workers import run_jobs\n"
        "print(list(run_jobs(abs, [-1, -2], 2, None)))\n"
    )
    env = os.environ | {"PYTHONPATH": str(Path(zf.__file__).parents[1]), "PYTHONSAFEPATH": ""}
    command = [sys.executable, "bin/run.py"]
    run = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True)
    assert (run.stdout, run.stderr) == ("[1, 2]\n", "")
