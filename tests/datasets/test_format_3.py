"""Data sets with proofs in parts, a cap on streams, equal power or another objective."""

import json
from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import pytest

import zfpa_cvx as zf
from tests.datasets.stored_cases import joint_problems, whole_channels
from tests.datasets.test_generate import close_to, generate
from tests.datasets.test_verify import assert_only_row, forge
from zfpa_cvx.datasets import jobs
from zfpa_cvx.datasets.sources import open_source

CELL = {"subchannels": 2, "users": 4, "antennas": 3, "budget": 100}
DIVIDED, IN_TURNS = 1, 5  # among `joint_problems`
OBJECTIVES = [
    "proportional-fair",
    "alpha-fair:alpha=2",
    "max-min",
    "least-power",
    "energy-efficiency:circuit_power=2",
]


@pytest.fixture(autouse=True)
def one_shard(small_shards, monkeypatch):
    monkeypatch.setattr(jobs, "_SHARD_NUMBERS", 10**6)


@pytest.fixture
def proved(tmp_path):
    return generate(tmp_path / "proved", None, joint_problems(), target_gap=0).path


def test_proofs_are_stored_and_given_back(proved):
    dataset = zf.load_dataset(proved)
    assert (dataset.manifest.format_version, dataset.manifest.target_gap) == (3, 0)
    assert dataset.joint_statuses == {"optimal": 4, "infeasible": 2}
    assert zf.verify(proved)
    for index, original in enumerate(joint_problems()):
        joint, found = dataset.joint(index)
        expected = zf.solve_joint(original, target_gap=0)
        assert (len(found.parts), found.target_gap) == (len(expected.parts), 0)
        bound = zf.proven_bound(joint, found.proof)
        assert bound < 0 if found.upper_bound is None else bound == expected.upper_bound
    row = pd.read_parquet(proved).iloc[DIVIDED]
    parts = json.loads(row.proof)
    assert zf.proven_bound(joint_problems()[DIVIDED], parts) == row.upper_bound


def each(**changes):
    return lambda parts: [part | {key: f(part) for key, f in changes.items()} for part in parts]


@pytest.mark.parametrize("row", [DIVIDED, IN_TURNS])
@pytest.mark.parametrize(
    "proof",
    [
        lambda parts: [],
        lambda parts: "text",
        lambda parts: parts[1:],
        lambda parts: [*parts, None],
        each(theta=lambda part: 1e3 * part["theta"] + 1e9),
        each(theta=lambda part: None),
        each(delta=lambda part: part["delta"][1:]),
        each(barred=lambda part: [*part["barred"], [0, 99]]),
        each(served=lambda part: [[0]]),
        each(served=lambda part: part["served"] + part["barred"], barred=lambda part: []),
    ],
)
def test_a_forged_proof_is_a_fault(proved, row, proof):
    forge(proved, row, proof=lambda text: json.dumps(proof(json.loads(text))))
    assert_only_row(proved, row)


def without_weights(text):
    """The bound on another sum rate, which is lower."""
    return json.dumps([part | {"weights": [0.0] * 4} for part in json.loads(text)])


@pytest.mark.parametrize(
    "change",
    [{"target_gap": 0.5}, {"joint_objective": 1.0}, {"proof": without_weights}, {"proof": None}],
)
def test_a_forged_figure_is_a_fault(proved, change):
    forge(proved, DIVIDED, **change)
    assert_only_row(proved, DIVIDED)


def test_it_extends_only_at_its_target_gap(proved):
    with pytest.raises(zf.InputError, match=r"target_gap = 0\.0, not None"):
        generate(proved, None, 2 * joint_problems())
    assert zf.verify(generate(proved, None, 2 * joint_problems(), target_gap=0))


@pytest.mark.parametrize("target_gap", [None, 0])
def test_rates_that_need_a_hair_more_than_the_budget(tmp_path, target_gap):
    joint = zf.JointProblem.from_gains([[1e-3, 1]], 1, min_rates=[0.0014419741739209002, 0])
    dataset = generate(tmp_path, None, [joint], target_gap=target_gap)
    assert zf.verify(dataset)
    assert dataset.joint(0)[1].gap >= 0


def test_the_flags_of_generate(zfpa):
    flags = ["paper-1", "--count", 1, "--method", "exact"]
    run = zfpa("generate", *flags, "--target-gap", 0.01, "--max-streams", 1, "--out", "set")
    assert "max_streams = 1" in run.out
    joint, found = zf.load_dataset("set").joint(0)
    assert (joint.max_streams, found.target_gap) == (1, 0.01)
    for wrong, cause in [
        (["--target-gap", 0, "--selection", "greedy"], "goes with --selection proven or best"),
        (["--target-gap", 5], "For 1 %, give 0.01"),
        (["--power-rule", "equal"], "Add --selection proven"),
        (["--budget", 3], "goes with --channels"),
    ]:
        assert cause in zfpa("generate", *flags, *wrong, "--out", "other").err


def test_a_validation_branches_at_the_effort_of_its_source():
    (rows,) = open_source(joint_problems()).shards(joint=True, searches=6)
    assert rows.joint(DIVIDED)[1].gap <= 1e-4
    assert rows.joint(IN_TURNS)[1].status == "infeasible"
    loaded = zf.load_problems(
        [[1.5, 2.5]], kind="gain", axes="subchannels,users", budget=1, selection="best", effort=3
    )
    assert next(open_source(loaded).shards(joint=True)).joint(0)[1].effort == 3


@pytest.mark.parametrize("selection", ["sus", "best"])
def test_a_set_keeps_its_cap(tmp_path, selection):
    capped = CELL | {"max_streams": 2}
    dataset = generate(tmp_path / "a", 3, capped, selection=selection, keep_channels=True)
    assert zf.verify(dataset)
    assert dataset.arrays()["max_streams"].tolist() == [2, 2, 2]
    assert {slot.max_streams for slot in open_source(dataset).slots()} == {2}
    copy = generate(tmp_path / "b", None, dataset[1:], keep_channels=True)
    assert copy.manifest.rules == {"max_streams": 2}
    assert zf.verify(copy)

    # The cap is lowered everywhere at once, so that only the schedules tell.
    for row in range(3):
        forge(dataset.path, row, max_streams=1)
    manifest = json.loads((dataset.path / "_manifest.json").read_text())
    manifest["rules"]["max_streams"] = manifest["scenario"]["max_streams"] = 1
    (dataset.path / "_manifest.json").write_text(json.dumps(manifest))
    assert "more users than max_streams" in zf.verify(dataset.path).faults[0]


@pytest.mark.parametrize(
    "rule", [{"max_streams": 1}, {"power_rule": "equal"}, {"objective": "max-min"}]
)
def test_rules_are_not_mixed(tmp_path, rule):
    plain = joint_problems()[0]
    with pytest.raises(zf.InputError, match="but problem 1 has"):
        generate(tmp_path, None, [plain, replace(plain, **rule)])
    assert generate(tmp_path, None, [plain]).manifest.format_version == 2
    with pytest.raises(zf.InputError, match=f"generated with {next(iter(rule))}"):
        generate(tmp_path, None, [replace(plain, **rule)])


def best_at_equal_power(channels, share):
    """Of one subchannel, by enumeration."""
    rates = []
    for members in product([False, True], repeat=len(channels)):
        group = channels[list(members)]
        if 0 < len(group) <= channels.shape[1]:
            costs = np.linalg.inv(group @ group.conj().T).diagonal().real
            rates.append(np.log2(1 + share / len(group) / costs).sum())
    return max(rates)


def test_equal_power(tmp_path):
    equal = CELL | {"power_rule": "equal"}
    with pytest.raises(zf.InputError, match="Add --selection proven"):
        generate(tmp_path, 2, equal)
    dataset = generate(tmp_path, 2, equal, selection="best")
    assert zf.verify(dataset)
    joint, found = dataset.joint(1)
    assert found.status == "optimal"
    assert found.objective == close_to(sum(best_at_equal_power(one, 50) for one in joint.H))
    shares = found.schedule / found.schedule.sum(axis=1, keepdims=True)
    np.testing.assert_allclose(dataset.arrays()["power"][1], 50 * shares)
    with pytest.raises(zf.InputError, match="no powers to choose"):
        zf.validate(dataset, "fast")
    forge(tmp_path, 1, power=lambda power: [0.999 * power[0], *power[1:]])
    assert_only_row(tmp_path, 1)


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_objectives(zfpa, tmp_path, objective):
    cell = CELL | {"objective": objective, "realtime_users": 2, "snr_db": 10}
    dataset = generate(tmp_path / "set", 3, cell, method="cvxpy", keep_channels=True)
    assert dataset.statuses == {"optimal": 3}
    assert zf.verify(dataset)
    problem, solution = dataset[2]
    assert problem.objective == objective
    assert solution.objective == close_to(zf.solve(problem, "exact").objective)
    for name in ("set.npz", "set.mat"):
        zf.export(dataset, name)
        assert zf.load_problem(name, instance=2).objective == objective
    forge(dataset.path, 1, objective=lambda value: 1.001 * value)
    assert_only_row(dataset.path, 1)


def test_a_drop_that_cannot_be_read_is_one_row_under_any_objective(tmp_path):
    H = whole_channels(2, 3, 4, 2)
    H[0, 0, 0, 0] = np.nan
    options = {"budget": 5, "realtime_users": 2, "objective": "least-power", "max_streams": 1}
    loaded = zf.load_problems(H, axes="batch,subchannels,users,antennas", **options)
    dataset = generate(tmp_path, None, loaded)
    assert dataset.statuses == {"optimal": 1, "failed": 1}
    assert zf.verify(dataset)


@pytest.mark.parametrize("target_gap", [None, 0])
@pytest.mark.parametrize("objective", OBJECTIVES)
def test_joint_objectives(tmp_path, objective, target_gap):
    cells = [replace(cell, objective=objective) for cell in joint_problems()[1:]]
    dataset = generate(tmp_path, None, cells, target_gap=target_gap)
    assert zf.verify(dataset)
    assert dataset.joint_statuses["infeasible"] >= 1
    joint, found = dataset.joint(0)
    assert joint.objective == objective
    assert zf.proven_bound(joint, found.proof) == found.upper_bound

    inside = found.upper_bound * (1.0001 if objective == "least-power" else 0.9999)
    forge(tmp_path, 0, upper_bound=inside, joint_gap=replace(found, upper_bound=inside).gap)
    assert_only_row(tmp_path, 0)
