"""`--selection proven` in the commands that do not store it, against enumeration."""

import json
from itertools import combinations_with_replacement

import numpy as np
import pytest
from scipy.io import loadmat

import zfpa_cvx as zf

GAINS = np.array([[8.0, 2.0, 0.5]] * 5)
RATES = [0, 3, 1.5]
JOINT = zf.JointProblem.from_gains(GAINS, 10, min_rates=RATES)
FLAT = ["g.npy", "--as", "gain", "--budget", 10, "--min-rates", "0,3,1.5"]
PROVEN = [*FLAT, "--selection", "proven"]


@pytest.fixture(autouse=True)
def gains(zfpa):
    np.save("g.npy", GAINS)


@pytest.fixture(scope="module")
def optimum():
    """The subchannels are alike, so their order does not matter."""
    schedules = (np.eye(3)[list(users)] for users in combinations_with_replacement(range(3), 5))
    return max(zf.solve(JOINT.with_schedule(one), "exact").objective or 0 for one in schedules)


def test_every_output_holds_a_proof_of_the_optimum(zfpa, optimum):
    answer = json.loads(zfpa("solve", *PROVEN, "--json", "--out", "a.mat").out)
    assert (answer["target_gap"], answer["effort"]) == (1e-4, 1)
    assert answer["objective"] == pytest.approx(optimum, rel=1e-12)
    assert optimum <= answer["upper_bound"] <= optimum / (1 - 1e-4)
    assert all(part.keys() >= {"least", "most", "fees"} for part in answer["proof"])
    for proof in (answer["proof"], json.loads(loadmat("a.mat")["proof"].item())):
        assert zf.proven_bound(JOINT, proof) == answer["upper_bound"]
    assert "Note" not in zfpa("solve", "a.mat").err


def test_it_takes_a_target_gap_and_an_effort(zfpa):
    answer = json.loads(zfpa("solve", *PROVEN, "--target-gap", 0, "--effort", 2, "--json").out)
    assert (answer["joint_status"], answer["target_gap"], answer["effort"]) == ("optimal", 0, 2)
    assert "For 1 %, give 0.01" in zfpa("solve", *PROVEN, "--target-gap", 1).err
    assert "antenna_budget cannot be used" in zfpa("solve", *PROVEN, "--antenna-budget", 3).err


@pytest.mark.parametrize("flags", [["--selection", "best"], ["--target-gap", 1e-4]])
def test_the_proofs_of_best_have_no_fees(zfpa, flags):
    for part in json.loads(zfpa("solve", *FLAT, *flags, "--json").out)["proof"]:
        assert list(part) == ["served", "barred", "theta", "delta", "weights"]


def test_a_loaded_problem_is_on_the_best_schedule(optimum):
    problem = zf.load_problem(
        "g.npy",
        kind="gain",
        axes="subchannels,users",
        budget=10,
        min_rates=RATES,
        selection="proven",
    )
    solution = zf.solve(problem, "exact")
    assert solution.objective == pytest.approx(optimum, rel=1e-12)
    assert problem.scheduled_by == "proven"
    assert "--selection" not in solution.message


def test_it_is_judged_only_if_it_is_named(optimum):
    assert list(zf.validate([JOINT]).summary["heuristics"]) == [
        "sus",
        "rate-aware",
        "greedy",
        "round-robin",
    ]
    (row,) = zf.validate([JOINT], selections="proven:target_gap=0,effort=2").rows().to_pylist()
    assert row["objective"] == pytest.approx(optimum, rel=1e-12)
    with pytest.raises(zf.InputError, match=r"For 1 %, give 0\.01"):
        zf.validate([JOINT], selections="proven:target_gap=1")


def test_it_can_be_simulated(optimum):
    run = zf.simulate([JOINT], "proven", forgetting=1)
    assert run.throughput["proven"].sum() == pytest.approx(optimum, rel=1e-12)
