"""Schedulers, judged against every schedule of cells that are small enough to list."""

import base64
import io
import itertools
import json
import re
from pathlib import Path

import numpy as np
import pytest

import zfpa_cvx as zf
from zfpa_cvx.scheduling.best import joint_solution

STORED = Path(__file__).parents[1] / "data" / "format-1"
EXAMPLE = Path(__file__).parents[2] / "examples" / "my_heuristic.py"
SCENARIO = {"subchannels": 4, "users": 4, "antennas": 2, "budget": 8, "noise": 0.5}


def cell(seed, **settings):
    parts = np.random.default_rng(seed).normal(size=(2, 2, 3, 2))
    return zf.JointProblem(parts[0] + 1j * parts[1], 6, weights=[1, 2, 0.5], **settings)


def objective(joint, schedule):
    return zf.solve(joint.with_schedule(schedule), "exact").objective or 0.0


def exhaustive(joint):
    groups = [group for group in itertools.product([False, True], repeat=3) if sum(group) <= 2]
    return max(
        map(np.array, itertools.product(groups, repeat=2)), key=lambda s: objective(joint, s)
    )


def first_two(joint):
    return np.array([[True, True, False]] * 2)


def first_two_evenly(joint):
    return first_two(joint) * joint.budget / 4


def only_row(joint, scheduler, **settings):
    (row,) = zf.validate([joint], selections=scheduler, **settings).rows().to_pylist()
    return row


def test_the_truth_lies_between_the_two_losses_and_the_parts_add_up():
    cells = [cell(seed) for seed in range(6)]
    result = zf.validate(cells, selections=[first_two, first_two_evenly])
    pairs = zip(*(result.rows(name).to_pylist() for name in result.names), strict=True)
    for joint, (scheduled, powered) in zip(cells, pairs, strict=True):
        truth = objective(joint, exhaustive(joint))
        ceiling = objective(joint, first_two(joint))
        costs = np.sum(np.abs(np.linalg.inv(joint.H[:, :2])) ** 2, axis=1)
        achieved = np.sum(joint.weights[:2] * np.log2(1 + 1.5 / costs))
        for row, value in ((scheduled, ceiling), (powered, achieved)):
            assert row["objective"] == pytest.approx(value, rel=1e-12)
            assert row["loss"] - 1e-12 <= 1 - value / truth <= row["bound_loss"] + 1e-12
            assert row["schedule_loss"] == pytest.approx(1 - ceiling / row["optimum"], abs=1e-12)
            assert row["power_loss"] == pytest.approx((ceiling - value) / row["optimum"], abs=1e-12)
            assert (row["status"] == "optimal") == (row["bound_loss"] <= 1e-9)
    summary = result.summary["heuristics"]["first_two_evenly"]
    assert set(summary) > set(zf.validate(STORED, "fast").summary["heuristics"]["fast"])
    parts = summary["schedule_gap_mean"] + summary["power_gap_mean"]
    assert parts == pytest.approx(summary["gap_mean"])


@pytest.mark.parametrize(
    ("answer", "status", "message"),
    [
        (np.ones((2, 3), bool), "violated", "more users on a subchannel than there are antennas"),
        (np.full((2, 3), 0.1), "violated", "more users on a subchannel"),
        ([[1, 0, 1], [1, 1, 0]], "violated", "dependent"),
        ([[0, 1, 0], [0, 1, 1]], "violated", "cannot meet the minimum rates, though another can"),
        ([[7.0, 0, 0], [0, 0, 0]], "violated", None),
        ([[5.0, -0.5, 0], [0, 0, 0]], "violated", "negative"),
        ([[1.0, 0, 0], [1.0, 0, 0]], "feasible", "read as powers"),
        ([[1, 0, 0], [1, 0, 0]], "feasible", None),
        (np.ones((3, 2), bool), "error", "transposed"),
        (np.full((2, 3), np.nan), "error", "finite"),
        (None, "error", "returned None"),
    ],
)
def test_planted_faults(answer, status, message):
    channels = cell(0).H.copy()
    channels[0, 2] = 2j * channels[0, 0]
    row = only_row(zf.JointProblem(channels, 6, min_rates=[0.1, 0, 0]), lambda joint: answer)
    assert row["status"] == status
    assert row["message"] is None if message is None else message in row["message"]


def test_single_precision_powers_get_their_tolerance():
    def rounded(joint):
        return (zf.solve_joint(joint).power * (1 + 3e-7)).astype(np.float32)

    assert only_row(cell(1), rounded)["status"] != "violated"
    assert only_row(cell(1), rounded, tol=1e-9)["status"] == "violated"


def test_a_cell_that_no_schedule_can_serve_is_counted_apart():
    assert only_row(cell(0, min_rates=50), lambda joint: 1 / 0)["status"] == "infeasible"


@pytest.mark.parametrize("min_rates", [None, [0, 0, 0.1]], ids=["poor", "unknown"])
def test_a_scheduler_that_beats_the_reference_is_credited(monkeypatch, min_rates):
    solve_joint = zf.solve_joint

    def poorly(joint, effort):
        best = solve_joint(joint, effort)
        return joint_solution(joint, first_two(joint), best.upper_bound, best.theta, best.delta)

    monkeypatch.setattr("zfpa_cvx.scheduling.best.solve_joint", poorly)
    joint = cell(2, min_rates=min_rates)
    result = zf.validate([joint], selections=[exhaustive, first_two])
    winner, loser = result.rows().to_pylist()
    assert winner["status"] in ("optimal", "feasible")
    assert winner["loss"] == 0
    assert loser["optimum"] == winner["objective"]
    assert loser["status"] == ("violated" if min_rates else "feasible")
    assert [s["beats_reference"] for s in result.summary["heuristics"].values()] == [1, 0]
    assert "exhaustive" not in "".join(result.failures(0, require_feasible=True))
    if min_rates:  # alone, nothing shows that it could have done better
        assert only_row(joint, first_two)["status"] == "failed"


def test_every_kind_of_source_gives_the_same_rows(tmp_path):
    joint_set = zf.generate(SCENARIO | {"selection": "best"}, 4, 3, tmp_path / "joint")
    plain_set = zf.generate(SCENARIO, 4, 3, tmp_path / "plain", keep_channels=True)
    cells = (zf.load_scenario(SCENARIO).joint(index, 3) for index in range(4))
    selections = ["sus", f"{EXAMPLE}:strongest_equal_power"]

    def figures(source, **settings):
        rows = zf.validate(source, selections=selections, **settings).rows()
        return np.array([rows[name] for name in ("index", "objective", "loss", "bound_loss")])

    expected = figures(SCENARIO, count=4, seed=3)
    for source in (joint_set, plain_set, cells):
        np.testing.assert_allclose(figures(source), expected, atol=1e-9)
    np.testing.assert_allclose(figures(joint_set[2:], workers=2), expected[:, [2, 3, 6, 7]])


def test_the_command_and_its_report(zfpa):
    Path("s.json").write_text(json.dumps(SCENARIO))
    flags = ("--selection", "best", "--selection", f"{EXAMPLE}:strongest_equal_power")
    outputs = ("--report", "r.html", "--figures", "plots", "--table", "t.tex")
    run = zfpa("validate", "s.json", "--count", 3, *flags, *outputs, "--max-gap", 1e-9)
    assert run.code == 1
    assert re.findall(r"FAILED .*?(\w+): the worst", run.out) == ["strongest_equal_power"]
    assert Path("plots/schedules.pdf").is_file()
    page = Path("r.html").read_text(encoding="utf-8")
    index, data = re.search(r'instance-(\d+).npz" href="[^,]*,([^"]*)"', page).groups()
    joint = zf.JointProblem(**np.load(io.BytesIO(base64.b64decode(data))))
    np.testing.assert_array_equal(joint.H, zf.load_scenario(SCENARIO).joint(int(index)).H)


def test_sources_and_names_that_will_not_do(tmp_path):
    no_channels = zf.generate(SCENARIO, 2, 0, tmp_path / "set")
    for source, settings, cause in (
        (no_channels, {"selections": "sus"}, "--keep-channels"),
        ([zf.Problem([[1]], 1)], {"selections": "sus"}, "JointProblems"),
        (SCENARIO, {"selections": "gredy"}, "Did you mean 'greedy'"),
        (SCENARIO, {"selections": "sus", "heuristics": "fast"}, "two runs"),
        (SCENARIO | {"antenna_budget": 1}, {"selections": "sus"}, "linear limits"),
    ):
        with pytest.raises(zf.InputError, match=cause):
            zf.validate(source, **settings)


@pytest.mark.parametrize("tol", [1e-5, 1e-2])
def test_a_schedule_that_only_the_tolerance_lets_pass_is_not_credited(tol):
    # User 1 misses its bit by a hair on subchannel 1. To meet it, it must take subchannel 0.
    joint = zf.JointProblem.from_gains([[1e9, 9], [0, 1]], 1, 1, [1, 0.1], [0, 1 + 1e-9])

    def near_miss(joint):
        return np.diag([1e-6, 1 - 1e-6])

    result = zf.validate([joint], selections=[near_miss], tol=tol)
    summary = result.summary["heuristics"]["near_miss"]
    assert summary["beats_reference"] == 0
    assert "better schedule" not in repr(result)
