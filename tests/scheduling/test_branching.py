"""Branch and price, against enumeration and the stored optima."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

import zfpa_cvx as zf
from tests.joint_cells import (
    FEW_ANSWERS,
    FLAVOURS,
    assert_is_the_optimum,
    awkward_cell,
    best_by_enumeration,
    few_cells,
)
from zfpa_cvx.channels import rayleigh
from zfpa_cvx.scheduling import branching
from zfpa_cvx.support.threads import one_thread


@pytest.mark.parametrize("flavour", FLAVOURS)
@pytest.mark.parametrize("shape", [(3, 3, 2), (4, 3, 1), (1, 5, 3), (2, 4, 3)], ids=str)
def test_the_optimum_is_proved(shape, flavour):
    for seed, snr_db in enumerate(range(-40, 61, 20)):
        joint = awkward_cell(seed, shape, snr_db, flavour)
        truth = best_by_enumeration(joint)
        assert_is_the_optimum(zf.solve_joint(joint, target_gap=0), truth)
        assert zf.solve_joint(joint).objective == (truth and pytest.approx(truth, rel=1e-9))


@pytest.mark.parametrize("flavour", ["plain", "collinear", "zero weights", "capped"])
@pytest.mark.parametrize("seed", range(3))
def test_rates_one_per_cent_from_infeasible(seed, flavour):
    joint = awkward_cell(seed, (2, 4, 2), 10, flavour)
    rates = np.array([1.0, 0.7, 0.4, 0.0])
    low, high = 0.0, 20.0
    for _ in range(14):
        middle = (low + high) / 2
        is_met = best_by_enumeration(replace(joint, min_rates=middle * rates)) is not None
        low, high = (middle, high) if is_met else (low, middle)
    for scale in (0.99 * low, 1.01 * high):
        tight = replace(joint, min_rates=scale * rates)
        assert_is_the_optimum(zf.solve_joint(tight, target_gap=0), best_by_enumeration(tight))


@pytest.mark.parametrize("key", FEW_ANSWERS)
def test_the_stored_cells_with_few_subchannels(key):
    cells = list(zip(few_cells(key), FEW_ANSWERS[key], strict=True))
    for joint, known in cells[:4] if key == "4x20x4" else cells:
        best = zf.solve_joint(joint, target_gap=1e-4)
        if known == "infeasible":
            assert_is_the_optimum(best, None)
            continue
        assert best.gap <= 1e-4
        assert known * (1 - 1e-4) <= best.objective <= known / (1 - 1e-4)
        assert zf.proven_bound(joint, best.proof) == best.upper_bound >= known
        if joint.n_subchannels <= 2:
            plain = zf.solve_joint(joint)
            assert plain.objective >= known * (1 - 1e-9)
            assert zf.joint_bound(joint, plain.theta, plain.delta) == plain.upper_bound


def test_a_tiny_cell_that_annealing_gets_wrong():
    gains = [
        [17, 2, 18, 4, 6],
        [2, 1, 5, 2, 5],
        [2, 8, 3, 2, 1],
        [8, 10, 4, 3, 13],
        [7, 1, 7, 5, 6],
    ]
    joint = zf.JointProblem.from_gains(gains, 8.4, 1, [2, 3, 2, 3, 1], [4, 3, 4, 1, 3])
    assert zf.solve_joint(joint).objective == pytest.approx(best_by_enumeration(joint), rel=1e-10)


def test_without_a_target_the_message_names_it():
    one_schedule = zf.JointProblem.from_gains([[10, 1]], 10, min_rates=[0, 1])
    collinear = zf.JointProblem([[[1, 0], [1, 0]]], 100, min_rates=1)
    for joint, truth in ((one_schedule, np.log2(11)), (collinear, None)):
        assert "target_gap" in zf.solve_joint(joint).message
        best = zf.solve_joint(joint, target_gap=0)
        assert_is_the_optimum(best, truth)
        assert "target_gap" not in best.message


@pytest.mark.parametrize("target_gap", [None, 0])
@pytest.mark.parametrize("excess", [1e-13, 1e-11, 9e-11])
def test_the_bound_is_not_below_a_schedule_that_only_the_tolerance_admits(excess, target_gap):
    rate = np.log1p(1e-3) / np.log(2) * (1 + excess)
    joint = zf.JointProblem.from_gains([[1e-3, 1]], 1, min_rates=[rate, 0])
    best = zf.solve_joint(joint, target_gap=target_gap)
    assert best.gap <= (1e-6 if target_gap is None else 1e-9)
    assert zf.proven_bound(joint, best.proof) == best.upper_bound >= best.objective


def test_the_tree_does_not_depend_on_threads_and_more_effort_only_tightens_it():
    joint = few_cells("4x20x4")[0]
    answers = [zf.solve_joint(joint, effort, 0) for effort in (1e-3, 4e-3, 0.016)]
    assert answers[0].upper_bound > answers[1].upper_bound > answers[2].upper_bound
    assert "more effort" in answers[0].message
    with one_thread():
        again = zf.solve_joint(joint, 0.016, 0)
    assert zf.proven_bound(joint, again.proof) == again.upper_bound == answers[2].upper_bound


def test_more_effort_never_loosens_the_bound_of_a_hard_cell():
    joint = zf.JointProblem(rayleigh(2, 28, 9, seed=0), 100, min_rates=[4] + [0] * 27)
    bounds = [zf.solve_joint(joint, effort).upper_bound for effort in np.logspace(-6, -3, 5)]
    assert bounds == sorted(bounds, reverse=True)
    assert bounds[-1] < 0.95 * bounds[0]


def test_long_searches_over_groups_are_branched_on_too():
    joint = zf.JointProblem(rayleigh(1, 19, 12, seed=1), 30, min_rates=[0] * 16 + [0.3] * 3)
    best = zf.solve_joint(joint, target_gap=0)
    assert len(best.proof) > 1
    assert_is_the_optimum(best, best.objective)


def test_a_long_search_shows_its_gap(monkeypatch, capsys):
    monkeypatch.setattr(branching, "_PROGRESS_SECONDS", 0.0)
    joint = few_cells("4x8x4")[1]
    zf.solve_joint(joint, target_gap=0, progress=False)
    assert capsys.readouterr() == ("", "")
    zf.solve_joint(joint, target_gap=0)
    out, err = capsys.readouterr()
    gaps = [float(line.split()[-2]) for line in err.splitlines()]
    assert out == ""
    assert gaps == sorted(gaps, reverse=True)
    assert gaps[0] > gaps[-1]


@pytest.mark.parametrize("target_gap", [-0.1, 1, np.nan, "tight"])
def test_a_bad_target_is_refused(target_gap):
    with pytest.raises(zf.InputError, match="target_gap"):
        zf.solve_joint(zf.JointProblem.from_gains([[1]], 1), target_gap=target_gap)


@pytest.mark.skipif(sys.platform == "darwin", reason="there a larger pool is left alone")
def test_the_users_own_highs_may_have_other_threads():
    code = """
import cvxpy as cp, zfpa_cvx as zf
x = cp.Variable()
for threads in (4, 3):
    print(zf.solve_joint(zf.JointProblem.from_gains([[10, 1]], 10, 1, 1, [0, 1]), 1, 0).status)
    print(cp.Problem(cp.Minimize(x), [x >= 1]).solve(solver="HIGHS", threads=threads))
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert done.stdout.split() == ["optimal", "1.0"] * 2


@pytest.mark.skipif(os.name != "posix", reason="it sends itself a POSIX signal")
@pytest.mark.parametrize(
    "cell",
    ["rayleigh(1, 64, 32, 0), 100", "rayleigh(25, 60, 4, 0), 250, min_rates=2"],
    ids=["a long search over groups", "a large tree"],
)
def test_ctrl_c_ends_a_search_that_would_take_hours(cell):
    code = f"""
import os, signal, threading, zfpa_cvx as zf
from zfpa_cvx.channels import rayleigh
signal.signal(signal.SIGINT, signal.default_int_handler)
joint = zf.JointProblem({cell})
zf.solve_joint(joint, 1e-3)  # so that nothing is left to compile
threading.Timer(1.5, os.kill, [os.getpid(), signal.SIGINT]).start()
try:
    zf.solve_joint(joint, 1e4, target_gap=0)
except KeyboardInterrupt:
    print("interrupted")
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, timeout=300)
    assert done.stdout == "interrupted\n"


def test_several_threads_can_search_at_once():
    cells = few_cells("2x8x4")
    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(lambda joint: zf.solve_joint(joint, 1, 0).upper_bound, cells))
    assert together == [zf.solve_joint(joint, 1, 0).upper_bound for joint in cells]
