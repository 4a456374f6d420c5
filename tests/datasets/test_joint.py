"""Data sets of joint problems, and the other selections."""

import shutil
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.io import loadmat

import zfpa_cvx as zf
from tests.datasets.stored_cases import joint_problems
from tests.datasets.test_generate import TINY, close_to, contents, generate
from tests.datasets.test_verify import assert_only_row, forge
from zfpa_cvx.datasets.storage import joint_columns
from zfpa_cvx.scheduling import best
from zfpa_cvx.scheduling.allocation import allocate

STORED = Path(__file__).parents[1] / "data" / "format-2"
OPTIMAL, FEASIBLE, INFEASIBLE, CAPPED, _, UNKNOWN = range(6)  # its rows


@pytest.fixture
def folder(tmp_path):
    return Path(shutil.copytree(STORED, tmp_path / "truth"))


def times(factor):
    return lambda value: (np.array(value) * factor).tolist()


def test_rows_are_what_solve_joint_gives(zfpa):
    run = zfpa("generate", TINY, "--count", 8, "--selection", "best", "--effort", 2, "--out", "set")
    assert "over all schedules" in run.out
    assert "every bound" in zfpa("verify", "set").out
    dataset = zf.load_dataset("set")
    assert dataset.is_joint
    table = pd.read_parquet("set")
    assert dataset.joint_statuses == table.joint_status.value_counts().to_dict()
    for index, (problem, solution) in enumerate(dataset):
        joint, found = dataset.joint(index)
        drawn = zf.load_scenario(TINY).joint(index)
        np.testing.assert_array_equal(joint.H, drawn.H)
        np.testing.assert_array_equal(joint.min_rates, drawn.min_rates)
        expected = zf.solve_joint(drawn, effort=2)
        assert (found.status, found.upper_bound) == (expected.status, expected.upper_bound)
        assert (found.effort, problem.scheduled_by) == (2, "best")
        assert solution.objective == found.objective == close_to(expected.objective)
        np.testing.assert_array_equal(problem.beta > 0, expected.schedule)


@pytest.mark.parametrize("selection", ["best", "proven"])
def test_rows_do_not_depend_on_workers_or_count(tmp_path, selection):
    generate(tmp_path / "once", 14, selection=selection, workers=2)
    generate(tmp_path / "twice", 3, selection=selection)
    generate(tmp_path / "twice", 14, replace(zf.load_scenario(TINY), selection=selection))
    once, twice = (pd.read_parquet(tmp_path / name) for name in ("once", "twice"))
    pd.testing.assert_frame_equal(once, twice, check_exact=True)


@pytest.mark.parametrize("selection", ["sus", "greedy", "round-robin", "rate-aware"])
def test_other_selections_are_plain_and_never_beat_the_bound(zfpa, selection):
    run = zfpa("generate", TINY, "--count", 8, "--selection", selection, "--out", "plain")
    assert f"schedules that {selection} chose" in run.out
    assert "--selection proven" in run.out
    assert zf.verify("plain")
    plain = zf.load_dataset("plain")
    assert all("for the schedule chosen" in solution.message for _, solution in plain)
    with pytest.raises(zf.InputError, match="--selection proven"):
        plain.joint(0)
    joint = generate("joint", 8, selection="best")
    ours, bounds = plain.arrays(), joint.arrays()
    np.testing.assert_array_equal(ours["min_rates"], bounds["min_rates"])
    solved = ours["status"] == "optimal"
    assert (ours["objective"][solved] <= bounds["upper_bound"][solved]).all()
    again = generate("again", None, joint, selection=selection).arrays()
    np.testing.assert_allclose(again["objective"], ours["objective"], rtol=1e-9)


def test_a_file_of_channels_with_a_nan_drop(zfpa):
    channels = np.array([zf.channels.rayleigh(4, 3, 2, seed) for seed in range(4)], np.complex64)
    channels[2, 1, 0, 0] = np.nan
    np.save("h.npy", channels)
    flags = "--channels h.npy --axes batch,subchannels,users,antennas --budget 9 --noise 0.5"
    run = zfpa("generate", *flags.split(), "--selection", "best", "--out", "set")
    assert run.code == 1
    assert "Row 2 failed: H[1, 0, 0]" in run.err
    assert zf.verify("set").joint_statuses["failed"] == 1
    dataset = zf.load_dataset("set")
    with pytest.raises(zf.InputError, match="must be finite"):
        dataset.joint(2)
    joint, found = dataset.joint(3)
    assert joint.H.dtype == np.complex64
    assert found.upper_bound == zf.solve_joint(zf.JointProblem(channels[3], 9, 0.5)).upper_bound
    assert generate("copy", None, dataset[1:]).joint_statuses["failed"] == 1
    assert zf.verify("copy")


def test_a_matrix_of_gains_is_plain_ofdma(tmp_path):
    gains = np.array([[1.0, 4.0], [4.0, 1.0]])
    loaded = zf.load_problems(gains, kind="gain", axes="subchannels,users", budget=1.5)
    _, found = generate(tmp_path, None, loaded, selection="best").joint(0)
    assert found.schedule.tolist() == [[False, True], [True, False]]
    assert found.objective == pytest.approx(4, rel=1e-12)


def test_a_search_that_fails_is_one_row_and_a_rerun_mends_it(tmp_path, monkeypatch):
    solve_joint = best.solve_joint

    def flaky(joint, *arguments, **keywords):
        if joint.max_rate:
            raise zf.SolverError("out of order")
        return solve_joint(joint, *arguments, **keywords)

    with monkeypatch.context() as patch:
        patch.setattr(best, "solve_joint", flaky)
        assert generate(tmp_path, None, joint_problems()).joint_statuses["failed"] == 1
    assert zf.verify(tmp_path)
    assert "failed" not in generate(tmp_path, None, iter(joint_problems())).joint_statuses


@pytest.mark.parametrize(
    ("source", "settings", "message"),
    [
        (joint_problems, {"effort": 2}, "effort = 1.0, not 2.0"),
        (joint_problems, {"selection": "sus"}, "selection = best, not sus"),
        (lambda: joint_problems()[::-1], {}, "differ from those already stored"),
        (joint_problems, {"selection": "sus", "effort": 2}, "goes with --selection proven"),
        (joint_problems, {"selection": "bets"}, "Did you mean 'best'"),
        (lambda: [zf.Problem([[1]], 1)] * 6, {"selection": "best"}, "needs a JointProblem"),
    ],
)
def test_other_settings_are_refused(folder, source, settings, message):
    before = contents(folder)
    with pytest.raises(zf.InputError, match=message):
        zf.generate(source(), out=folder, **settings)
    assert contents(folder) == before


@pytest.mark.parametrize("name", ["set.npz", "set.mat"])
def test_export_holds_all_that_rechecks_a_bound(tmp_path, name):
    zf.export(STORED, tmp_path / name)
    read = np.load if name.endswith("npz") else lambda path: loadmat(path, squeeze_me=True)
    arrays = read(tmp_path / name)
    assert arrays["joint_status"][[INFEASIBLE, UNKNOWN]].tolist() == ["infeasible", "unknown"]
    assert np.isnan(arrays["upper_bound"][INFEASIBLE])
    row = {key: arrays[key][CAPPED] for key in arrays if not key.startswith("__")}
    given = (row[key] for key in ("H", "budget", "noise", "weights", "min_rates"))
    joint = zf.JointProblem(*given, max_rate=row["max_rate"])
    bound = zf.joint_bound(joint, row["bound_theta"], row["bound_delta"])
    assert row["objective"] <= bound <= row["upper_bound"] * (1 + 1e-9)
    np.testing.assert_allclose(joint.with_schedule(row["schedule"]).beta, row["beta"], rtol=1e-12)


@pytest.mark.parametrize(
    ("row", "changes"),
    [
        (FEASIBLE, {"upper_bound": times(1 + 1e-7)}),  # but not its gap
        (FEASIBLE, {"upper_bound": None}),
        (FEASIBLE, {"upper_bound": 0.0}),
        (FEASIBLE, {"joint_gap": 0.0}),
        (FEASIBLE, {"joint_status": "optimal"}),
        (FEASIBLE, {"joint_status": "splendid"}),
        (FEASIBLE, {"joint_status": "infeasible", "upper_bound": None, "joint_gap": None}),
        (FEASIBLE, {"bound_theta": times(1.01)}),
        (FEASIBLE, {"bound_theta": None}),
        (FEASIBLE, {"bound_delta": times(-1)}),
        (FEASIBLE, {"bound_delta": [0.0]}),
        (FEASIBLE, {"effort": 1e9}),
        (FEASIBLE, {"noise": times(1 + 1e-7)}),
        (FEASIBLE, {"channels_imag": times(1 + 1e-7)}),
        (FEASIBLE, {"channel_type": "float64"}),
        (FEASIBLE, {"channel_type": "object"}),
        (INFEASIBLE, {"bound_delta": times(0)}),
        (UNKNOWN, {"joint_status": "infeasible", "upper_bound": None}),
        (UNKNOWN, {"joint_gap": 0.0}),
    ],
)
def test_every_false_claim_is_caught(folder, row, changes):
    forge(folder, row, **changes)
    assert_only_row(folder, row)


@pytest.mark.parametrize(("factor", "holds"), [(1 - 1e-7, False), (1.01, True)])
def test_a_bound_may_be_looser_than_its_duals_prove_but_not_tighter(folder, factor, holds):
    _, found = zf.load_dataset(folder).joint(FEASIBLE)
    bound = factor * zf.joint_bound(found.problem, found.theta, found.delta)
    forge(folder, FEASIBLE, upper_bound=bound, joint_gap=1 - found.objective / bound)
    assert bool(zf.verify(folder)) == holds


EXTREMES = [0.0, 5e-324, 1e-310, 1e-200, 1e13, 1e100, 1e200, 1e250, 1e306, 1.7e308]


def test_extreme_prices_do_not_make_a_schedule_optimal(tmp_path):
    # User 0 is at its cap on its only subchannel, so the price of its rate cancels in the bound.
    gains = [[1, 0, 0], [0, 1, 9], [0, 1, 9]]
    joint = zf.JointProblem.from_gains(gains, 50, 1, [1, 1, 2], [4, 0.1, 0], max_rate=4)
    _, found = generate(tmp_path, None, [joint]).joint(0)
    assert found.gap > 0.1
    assert zf.verify(tmp_path)
    claim = {"upper_bound": found.objective, "joint_gap": 0.0, "joint_status": "optimal"}
    for theta, delta in product([found.theta, *EXTREMES], EXTREMES):
        forge(tmp_path, 0, **claim, bound_theta=theta, bound_delta=[delta, 0.0, 0.0])
        assert "row 0: its upper_bound is not proved" in repr(zf.verify(tmp_path)), (theta, delta)


def test_extreme_prices_do_not_make_a_feasible_cell_infeasible(folder):
    claim = {"upper_bound": None, "joint_gap": None, "joint_status": "infeasible"}
    for theta, delta in product(EXTREMES, EXTREMES):
        forge(folder, UNKNOWN, **claim, bound_theta=theta, bound_delta=[delta, 0.0])
        assert "not proved infeasible" in repr(zf.verify(folder)), (theta, delta)


@pytest.mark.parametrize("theta", EXTREMES)
def test_at_equal_power_no_price_excuses_a_poor_schedule(tmp_path, monkeypatch, theta):
    def claims_too_much(joint, *_, **__):
        poor = allocate(joint, [[True, False]])
        return zf.JointSolution(joint, poor, poor.objective, theta, np.zeros(2))

    monkeypatch.setattr(best, "solve_joint", claims_too_much)
    joint = zf.JointProblem.from_gains([[1, 9]], 1, power_rule="equal")
    assert generate(tmp_path, None, [joint]).joint_statuses == {"optimal": 1}
    assert "row 0: its upper_bound is not proved" in repr(zf.verify(tmp_path))


def test_a_later_search_that_needs_more_work_is_given_it(monkeypatch):
    def loose_bound(*arguments, effort):
        return zf.proven_bound(*arguments, effort=effort) + (effort < 10)

    def slow_proof(*arguments, effort):
        return effort >= 10 and zf.proves_joint_infeasible(*arguments, effort=effort)

    monkeypatch.setattr(joint_columns, "proven_bound", loose_bound)
    monkeypatch.setattr(joint_columns, "proves_joint_infeasible", slow_proof)
    assert zf.verify(STORED)
