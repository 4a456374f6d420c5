"""The MATLAB examples, run in Octave."""

import json
import os
import re
import shutil
import subprocess
import sysconfig
from pathlib import Path

import numpy as np
import pytest
from scipy.io import loadmat

import zfpa_cvx as zf

OCTAVE = shutil.which("octave-cli")
EXAMPLES = Path(__file__).parents[2] / "examples" / "matlab"
PAGE = Path(__file__).parents[2] / "docs" / "matlab.md"
PROGRAM = Path(sysconfig.get_path("scripts")) / "zfpa"

pytestmark = pytest.mark.skipif(OCTAVE is None, reason="Octave is not installed")


def octave(folder, code, is_set_up=True):
    """Unless it is set up, it knows neither the examples nor where the command is."""
    path = ["--path", EXAMPLES] if is_set_up else []
    setting = {"ZFPA": str(PROGRAM)} if is_set_up else {"ZFPA": "", "PATH": os.defpath}
    run = subprocess.run(
        [OCTAVE, "--quiet", "--norc", *path, "--eval", code],
        cwd=folder,
        env=os.environ | setting,
        capture_output=True,
        text=True,
        timeout=600,
    )
    assert run.returncode == 0, run.stderr
    return run.stdout


def test_the_whole_page_in_order_and_then_its_scripts(tmp_path):
    shutil.copytree(EXAMPLES, tmp_path / "examples" / "matlab")
    (tmp_path / ".venv" / "bin").mkdir(parents=True)
    (tmp_path / ".venv" / "bin" / "zfpa").symlink_to(PROGRAM)
    blocks = re.findall(r"```(\w+)\n(.*?)```", PAGE.read_text("utf-8"), re.S)
    assert {language for language, _ in blocks} == {"matlab"}  # so that none is left out
    steps = [*(code for _, code in blocks), "round_trip", "scheduler_round_trip"]
    printed = octave(tmp_path, "\n".join(steps), is_set_up=False)

    assert "8 subchannels, 6 users (0, 1, 2, 3, ...), 2 antennas" in printed
    # Alone on its subchannel, the strongest user has the gain |h|^2, and water-filling is optimal.
    drops = loadmat(tmp_path / "my_drops.mat")["drops"]
    gains = (abs(drops) ** 2).sum(axis=3).max(axis=2)
    level = (80 + (1 / gains).sum(axis=1, keepdims=True)) / 8
    assert (level * gains > 1).all()
    best = [zf.solve(zf.JointProblem(H, 80), target_gap=0).objective for H in drops]
    loss = 100 * np.mean(1 - np.log2(level * gains).sum(axis=1) / best)
    shown = re.search(r"^my_schedules.mat +100 % +0 +0 +(\S+) %", printed, re.M)
    assert float(shown[1]) == pytest.approx(loss, abs=0.06)
    assert loss > 20


def test_a_missing_command_is_named_with_the_remedy(tmp_path):
    code = "setenv('ZFPA', 'no/zfpa'); try, zfpa_run('x'); catch fault, disp(fault.message); end"
    assert "Cannot find no/zfpa. Install the package" in octave(tmp_path, code)


def test_solving_from_octave(tmp_path):
    printed = octave(
        tmp_path,
        """
        H = reshape((1:24) + 1i * mod(1:24, 7), 2, 3, 4);
        options = {'axes', 'users,antennas,subchannels', 'budget', '30dBm', 'method', 'exact'};
        fine = zfpa_solve(H, options{:}, 'noise', [1 2 3 4] / 100, 'min_rates', [0 9]);
        hopeless = zfpa_solve(H, options{:}, 'min-rates', 500);
        save -v7 answers.mat H fine hopeless
        try, zfpa_solve(H, options{:}, 'weights', 'it''s'); catch fault, disp(fault.message); end
        """,
    )
    saved = loadmat(tmp_path / "answers.mat", simplify_cells=True)
    noise = np.arange(1, 5)[:, None] / 100
    problem = zf.Problem.from_channels(saved["H"].transpose(2, 0, 1), 1, noise, min_rates=[0, 9])
    np.testing.assert_allclose(saved["fine"]["power"], zf.solve(problem, "exact").power, rtol=1e-12)
    assert (saved["fine"]["status"], saved["hopeless"]["status"]) == ("optimal", "infeasible")
    assert "Read 4 subchannels, 2 users" in printed
    assert 'Error: --weights is "it\'s"' in printed


def test_logical_schedules_and_lists(tmp_path):
    printed = octave(
        tmp_path,
        """
        H = reshape((1:36) + 1i * mod(1:36, 7), 4, 3, 3);
        schedule = logical([1 0 1; 0 1 0; 1 1 0; 0 0 1]);
        answer = zfpa_solve(reshape(real(H), 4, 9), 'imag', reshape(imag(H), 4, 9), ...
                            'shape', [4 3 3], 'axes', 'subchannels,users,antennas', ...
                            'selection', schedule, 'keep-users', [0 2], 'weights', [1 2 3], ...
                            'budget', 10, 'noise', 0.5, 'snr-gap-db', 0, 'method', 'exact');
        low = zfpa_solve([1 2], 'as', 'gain', 'budget', 1, 'snr-db', -10, 'method', 'exact');
        save -v7 answers.mat H schedule answer
        try, zfpa_run('verify', {'truth'}); catch fault, disp(fault.message); end
        """,
    )
    saved = loadmat(tmp_path / "answers.mat", simplify_cells=True)
    schedule = saved["schedule"][:, [0, 2]].astype(bool)
    problem = zf.Problem.from_channels(
        saved["H"][:, [0, 2]], 10, 0.5, weights=[1, 3], selection=schedule
    )
    expected = zf.solve(problem, "exact").power
    np.testing.assert_allclose(saved["answer"]["power"], expected, rtol=1e-12)
    assert printed.startswith("Starting zfpa. After installing, a large job compiles")
    assert printed.count("Starting zfpa") == 1
    assert "must be text, a real number or a vector, not a [1 1] cell" in printed


def test_scheduler_round_trip(tmp_path):
    octave(tmp_path, "scheduler_round_trip")
    (from_octave,) = json.loads((tmp_path / "schedules.json").read_text())["heuristics"].values()

    def strongest(joint):
        strength = np.linalg.norm(joint.H, axis=2)
        return strength == strength.max(axis=1, keepdims=True)

    result = zf.validate(tmp_path / "cells", selections=[strongest])
    (from_python,) = result.summary["heuristics"].values()
    assert from_octave["feasible"] > 0
    for key in ("feasible", "violated", "errors", "gap_mean"):
        assert from_octave[key] == pytest.approx(from_python[key], rel=1e-12)


def test_round_trip(tmp_path):
    octave(tmp_path, "round_trip")
    assert len(zf.load_dataset(tmp_path / "truth")) == 20  # the count is given as a number
    (from_octave,) = json.loads((tmp_path / "summary.json").read_text())["heuristics"].values()

    def equal(problem):
        scheduled = problem.beta > 0
        return scheduled * problem.budget / scheduled.sum()

    zf.validate(tmp_path / "truth", [equal]).save_summary(tmp_path / "python.json")
    (from_python,) = json.loads((tmp_path / "python.json").read_text())["heuristics"].values()
    assert from_octave["feasible"] > 0
    for key in ("feasible", "violated", "errors", "gap_mean", "rate_shortfall_max"):
        assert from_octave[key] == pytest.approx(from_python[key], rel=1e-12)
