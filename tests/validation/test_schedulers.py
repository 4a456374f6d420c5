"""Schedulers, judged against every schedule of cells that are small enough to list."""

import base64
import io
import itertools
import json
import re
from pathlib import Path

import numpy as np
import pytest
from scipy.io import savemat

import zfpa_cvx as zf
from tests.joint_cells import joint_solution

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
    def poorly(joint, **_):
        best = zf.solve_joint(joint)
        return joint_solution(joint, first_two(joint), best.upper_bound, best.theta, best.delta)

    monkeypatch.setattr("zfpa_cvx.scheduling.best.solve_proven", poorly)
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
    joint_set = zf.generate(SCENARIO, 4, 3, tmp_path / "joint", selection="proven")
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
        ([zf.Problem([[1]], 1)], {"selections": "sus"}, "needs a JointProblem"),
        (SCENARIO, {"selections": "gredy"}, "Did you mean 'greedy'"),
        (SCENARIO, {"selections": "sus", "heuristics": "fast"}, "two runs"),
        (SCENARIO | {"antenna_budget": 1}, {"selections": "sus"}, "antenna_budget cannot be used"),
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


def strongest(channels):
    """For one cell or a batch: on each subchannel, the user with the strongest channel."""
    strength = np.linalg.norm(channels, axis=-1)
    return strength == strength.max(axis=-1, keepdims=True)


@pytest.fixture(scope="module")
def joint_set(tmp_path_factory):
    folder = tmp_path_factory.mktemp("schedulers") / "joint"
    return zf.generate(SCENARIO | {"selection": "best"}, 5, 3, folder)


def objectives_by_name(result):
    return {name: result.rows(name)["objective"].to_pylist() for name in result.names}


@pytest.mark.parametrize("array_name", ["schedule", "power"])
def test_every_door_gives_the_same_rows(joint_set, tmp_path, array_name):
    def answer(channels):
        return strongest(channels) if array_name == "schedule" else 2.0 * strongest(channels)

    stored = answer(joint_set.arrays()["H"])
    np.save(tmp_path / "bare.npy", stored)
    savemat(tmp_path / "named.mat", {array_name: stored.astype(float), "other": np.eye(2)})
    doors = {
        "function": lambda joint: answer(joint.H),
        "batched": zf.batched(lambda arrays: answer(arrays["H"])),
        "array": stored,
        "list": list(stored),
        "dictionary": {array_name: stored.astype(float)},
        "bare file": tmp_path / "bare.npy",
        "MATLAB file": str(tmp_path / "named.mat"),
    }
    expected = []
    for joint in (zf.load_scenario(SCENARIO).joint(index, 3) for index in range(5)):
        schedule = strongest(joint.H)
        gains = np.linalg.norm(joint.H, axis=2)[schedule] ** 2
        evenly = np.log2(1 + 2 * gains / 0.5).sum()
        expected.append(objective(joint, schedule) if array_name == "schedule" else evenly)
    for name, found in objectives_by_name(zf.validate(joint_set, selections=doors)).items():
        assert found == pytest.approx(expected, rel=1e-12), name
    in_workers = zf.validate(joint_set[3:], selections=[doors["batched"], stored], timeout=60)
    assert in_workers.names == ["<lambda>", "selections 2"]
    assert list(objectives_by_name(in_workers).values()) == [pytest.approx(expected[3:])] * 2


def test_a_batched_scheduler_gets_padded_channels_and_nothing_of_the_reference():
    cells = [cell(0), zf.JointProblem.from_gains([[1, 4]], 1)]
    seen = []

    @zf.batched
    def scheduler(arrays):
        seen.append(arrays)
        return strongest(arrays["H"]) & (arrays["noise"] > 0)

    rows = zf.validate(cells, selections=scheduler).rows()
    assert rows["objective"].to_pylist() == pytest.approx(
        [objective(cells[0], strongest(cells[0].H)), np.log2(5)]
    )
    assert seen[-1]["H"].shape == (2, 2, 3, 2)
    assert not {"beta", "schedule", "floor_power", "tightness", "min_power"} & set(seen[-1])
    assert scheduler(cells[1]).tolist() == [[False, True]]


def test_a_built_in_selection_takes_options():
    joint = zf.JointProblem.from_gains([[1, 4], [2, 1]], 2)
    assert only_row(joint, "sus:power=equal")["objective"] == pytest.approx(np.log2(5 * 3))
    assert only_row(joint, "sus:sus_threshold=0.4")["power_loss"] == 0
    with pytest.raises(zf.InputError, match="sus_threshold"):
        only_row(joint, "sus:sus_treshold=0.4")


def test_allocations_off_the_stored_schedule_name_the_other_door(joint_set, zfpa):
    savemat("mine.mat", {"power": 2.0 * strongest(-1 / joint_set.arrays()["H"])})
    assert "--selection FILE" in zfpa("validate", joint_set.path, "--allocations", "mine.mat").out
    run = zfpa("validate", joint_set.path, "--selection", "mine.mat", "--require-feasible")
    assert run.code == 0


def test_stored_schedules_that_will_not_do(joint_set):
    for selections, cause in (
        ({"schedule": np.full((5, 4, 4), 0.5)}, "only 0 and 1"),
        (np.ones((4, 4, 5), bool), "last axis"),
        ("missing.mat", "missing.mat"),
    ):
        with pytest.raises(zf.InputError, match=cause):
            zf.validate(joint_set, selections=selections)


def test_ctrl_c_keeps_what_the_schedulers_finished(joint_set):
    def impatient(joint):
        if np.array_equal(joint.H, joint_set.arrays()["H"][2]):
            raise KeyboardInterrupt
        return strongest(joint.H)

    with pytest.raises(KeyboardInterrupt) as caught:
        zf.validate(joint_set, selections=["sus", impatient, "greedy"])
    result = caught.value.result
    assert [result.rows(name).num_rows for name in result.names] == [5, 2, 0]
    assert "Interrupted" in repr(result)


def test_a_group_over_the_cap_is_violated_and_the_download_keeps_the_cap(tmp_path):
    joint = cell(0, max_streams=1, power_rule="equal")
    seen = []
    spy = zf.batched(lambda arrays: seen.append(arrays) or first_two(joint)[None])
    result = zf.validate([joint], selections={"two": spy})
    (row,) = result.rows().to_pylist()
    assert row["status"] == "violated"
    assert "max_streams = 1" in row["message"]
    assert (seen[0]["max_streams"], seen[0]["equal_power"]) == (1, True)
    result.save_report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    content = base64.b64decode(re.search(r'octet-stream;base64,([^"]+)', page)[1])
    reader = re.search("<code>(.*?)</code>", page)[1]
    assert repr(eval(reader, {"zf": zf, "np": np, "FILE": io.BytesIO(content)})) == repr(joint)


def test_under_equal_power_every_answer_is_a_schedule_measured_against_that_optimum():
    joint = cell(1, power_rule="equal")

    def at_equal_power(schedule):
        beta = joint.with_schedule(schedule).beta
        n, k = np.nonzero(schedule)
        return joint.weights[k] @ np.log2(1 + 3 / schedule.sum(axis=1)[n] / beta[n, k])

    groups = [group for group in itertools.product([False, True], repeat=3) if 0 < sum(group) <= 2]
    truth = max(at_equal_power(np.array(s)) for s in itertools.product(groups, repeat=2))
    uneven = {"uneven": lambda joint: first_two(joint) * [50.0, 1, 0]}
    for scheduler in (first_two, first_two_evenly, uneven):
        row = only_row(joint, scheduler)
        assert row["loss"] == pytest.approx(1 - at_equal_power(first_two(joint)) / truth)
        assert (row["status"], row["power_loss"]) == ("feasible", 0)
        assert ("replaced by equal" in str(row["message"])) == (scheduler is uneven)
    assert only_row(joint, lambda joint: -first_two_evenly(joint))["status"] == "violated"
    result = zf.validate([joint], selections="best")
    assert result.summary["heuristics"]["best"]["optimal"] == 1
    assert "the optimum over all schedules at equal power, which is proved." in repr(result)
    with pytest.raises(zf.InputError, match="differ in their power_rule"):
        zf.validate([joint, cell(1)], selections="sus")


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("max-min", lambda rates, power: (rates / [1, 2, 0.5]).min()),
        ("proportional-fair", lambda rates, power: np.prod(rates ** (np.array([1, 2, 0.5]) / 3.5))),
        ("alpha-fair:alpha=0.5", lambda rates, power: (np.sqrt(rates) @ [1, 2, 0.5] / 3.5) ** 2),
        (
            "energy-efficiency:circuit_power=1",
            lambda rates, power: rates @ [1, 2, 0.5] / (power + 1),
        ),
        ("least-power", lambda rates, power: power),
    ],
)
def test_every_user_with_a_weight_counts_under_each_objective(name, value):
    joint = cell(2, min_rates=[0.5, 0.5, 0], objective=name)

    def reached(schedule):
        solution = zf.solve(joint.with_schedule(schedule), "exact")
        return np.nan if solution.power is None else value(solution.rates, solution.power.sum())

    groups = [group for group in itertools.product([False, True], repeat=3) if sum(group) <= 2]
    values = [reached(np.array(s)) for s in itertools.product(groups, repeat=2)]
    truth = np.nanmin(values) if name == "least-power" else np.nanmax(values)
    result = zf.validate([joint], selections=[first_two, first_two_evenly])
    scheduled, powered = result.rows().to_pylist()
    assert scheduled["optimum"] == pytest.approx(truth, rel=1e-4)
    assert scheduled["objective"] == pytest.approx(reached(first_two(joint)))
    assert scheduled["loss"] == pytest.approx(abs(scheduled["objective"] / truth - 1), abs=1e-4)
    assert powered["schedule_loss"] == scheduled["loss"] <= powered["loss"] <= powered["bound_loss"]
    assert ("starves" in str(scheduled["message"])) == (scheduled["objective"] == 0)
    with pytest.raises(zf.InputError, match="must share one objective"):
        zf.validate([joint, cell(2)], selections="sus")
