"""`zfpa solve --selection`, against enumeration and closed forms."""

import json
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from scipy.io import loadmat

import zfpa_cvx as zf

GAINS = np.array([[4, 0.5, 1.25], [0.25, 2, 3], [1.5, 0.75, 0.1], [2.5, 3.5, 0.6]])
RATES = [0, 0, 3]
OFDMA = ["g.npy", "--as", "gain", "--budget", 10, "--selection", "best"]


@pytest.fixture(autouse=True)
def gains(zfpa):
    np.save("g.npy", GAINS)
    np.save("beta.npy", 1 / GAINS)


def best_of_all_schedules():
    schedules = (np.eye(3)[list(users)] for users in product(range(3), repeat=4))
    problems = (zf.Problem.from_gains(GAINS * own, 10, min_rates=RATES) for own in schedules)
    return max(zf.solve(problem, "exact").objective or 0 for problem in problems)


@pytest.mark.parametrize("source", [OFDMA[:3], ["beta.npy", "--as", "beta"]])
def test_plain_ofdma(zfpa, source):
    run = zfpa("solve", *source, *OFDMA[3:], "--min-rates", "[0 0 3]", "--json", "--out", "a.mat")
    answer = json.loads(run.out)
    assert (run.code, answer["status"]) == (0, "optimal")
    assert "served at once" not in run.err
    assert answer["objective"] == pytest.approx(best_of_all_schedules(), rel=1e-12)
    assert np.sum(answer["schedule"], axis=1).tolist() == [1] * 4
    assert answer["joint_gap"] == pytest.approx(1 - answer["objective"] / answer["upper_bound"])
    joint = zf.JointProblem.from_gains(GAINS, 10, min_rates=RATES)
    bound = zf.joint_bound(joint, answer["joint_theta"], answer["joint_delta"])
    assert bound == pytest.approx(answer["upper_bound"], rel=1e-12)
    assert loadmat("a.mat")["schedule"].tolist() == answer["schedule"]
    again = zfpa("solve", "a.mat", "--json")
    assert "Note" not in again.err
    assert json.loads(again.out)["objective"] == pytest.approx(answer["objective"], rel=1e-9)


def test_text_names_the_bound_and_does_not_credit_a_heuristic(zfpa):
    text = zfpa("solve", *OFDMA).out
    assert all(fact in text for fact in ("objective", "upper bound", "gap", "verdict"))
    assert "these powers" in zfpa("solve", *OFDMA, "--method", "equal-power").out


def test_infeasible_and_unknown_have_their_own_exit_codes(zfpa):
    run = zfpa("solve", *OFDMA, "--min-rates", 9, "--json")
    assert (run.code, json.loads(run.out)["status"]) == (3, "infeasible")
    Path("named.csv").write_text("ann,bob\n1.5,2.5\n")
    assert "user bob" in zfpa("solve", "named.csv", *OFDMA[1:], "--min-rates", "0,9").out
    # Two users who need a little of one subchannel could only share it in time.
    Path("one.csv").write_text("1.5,2.5\n")
    run = zfpa("solve", "one.csv", *OFDMA[1:], "--min-rates", 0.1, "--json")
    assert (run.code, json.loads(run.out)["status"]) == (1, "unknown")


def test_more_effort_is_not_advised_where_no_schedule_has_room(zfpa):
    np.save("g.npy", GAINS[:2])
    run = zfpa("solve", *OFDMA, "--min-rates", 0.1)
    assert "need 3 places in groups" in run.out
    assert "--effort" not in run.out


def test_other_selections_and_limits(zfpa):
    run = zfpa("solve", *OFDMA[:-1], "round-robin", "--subchannel-budget", 3, "--json")
    assert np.nonzero(json.loads(run.out)["beta"])[1].tolist() == [0, 1, 2, 0]
    run = zfpa("solve", *OFDMA, "--antenna-budget", 3)
    assert run.code == 2
    assert "antenna_budget cannot be used" in run.err


def test_channels(zfpa):
    channels = zf.channels.rayleigh(6, 4, 2, seed=0)
    np.save("h.npy", channels)
    flags = "--axes subchannels,users,antennas --budget 10 --selection best --effort 2 --json"
    answer = json.loads(zfpa("solve", "h.npy", *flags.split()).out)
    best = zf.solve_joint(zf.JointProblem(channels, 10), effort=2)
    assert (answer["objective"], answer["upper_bound"]) == (best.objective, best.upper_bound)


def test_a_target_gap_implies_the_best_selection_and_saves_its_proof(zfpa):
    flags = [*OFDMA[:-2], "--min-rates", "[0 0 3]", "--target-gap", 0]
    answer = json.loads(zfpa("solve", *flags, "--json", "--out", "a.npz").out)
    joint = zf.JointProblem.from_gains(GAINS, 10, min_rates=RATES)
    assert answer["joint_status"] == "optimal"
    assert answer["upper_bound"] == pytest.approx(best_of_all_schedules(), rel=1e-9)
    for proof in (answer["proof"], json.loads(str(np.load("a.npz")["proof"]))):
        assert zf.proven_bound(joint, proof) == answer["upper_bound"]
    assert "Note" not in zfpa("solve", "a.npz").err
    assert "goes with --selection proven" in zfpa("solve", *flags, "--selection", "sus").err


def test_the_advice_is_to_branch_where_that_helps(zfpa):
    Path("one.csv").write_text("10,1\n")
    flags = ["one.csv", *OFDMA[1:], "--min-rates", "0,1"]
    text = zfpa("solve", *flags).out
    assert "--target-gap 0" in text
    assert "--effort" not in text
    assert "Certified optimal over all" in zfpa("solve", *flags, "--target-gap", 0).out


@pytest.mark.parametrize(
    "selection", ["sus", "greedy", "round-robin", "rate-aware", "best", "proven"]
)
def test_a_cap_and_equal_power_hold_under_every_selection(zfpa, selection):
    np.save("h.npy", zf.channels.rayleigh(3, 5, 4, seed=0))
    flags = "--axes subchannels,users,antennas --budget 600 --max-streams 2 --power-rule equal"
    flags = ["h.npy", *flags.split(), "--selection", selection]
    assert "nan" not in zfpa("solve", *flags, "--out", "a.mat", "--plot", "a.png").out
    for run in (zfpa("solve", *flags, "--json"), zfpa("solve", "a.mat", "--json")):
        power = np.array(json.loads(run.out)["power"])
        assert power[power > 0].tolist() == [100] * 6
    assert "leave out --method" in zfpa("solve", *flags, "--method", "exact").err
    assert "--user-budget" in zfpa("solve", *flags, "--user-budget", 1).err
    assert "combined with --antenna" in zfpa("solve", *flags, "--antenna-budget", 1).err
    assert "more users at once" in zfpa("solve", "a.mat", "--max-streams", 1).err


@pytest.mark.parametrize("suffix", ["json", "mat", "npz"])
def test_an_objective_sets_the_labels_and_travels_with_the_answer(zfpa, suffix):
    Path("p.toml").write_text('beta = [[2]]\nbudget = "40W"\nmin_rates = 3\nobjective = "max-min"')
    assert "4.392317423 bits, the smallest rate" in zfpa("solve", "p.toml").out  # log2(21)
    run = zfpa("solve", "p.toml", "--objective", "least-power", "--out", f"a.{suffix}")
    assert "14 W, the power used" in run.out
    again = json.loads(zfpa("solve", f"a.{suffix}", "--json").out)
    assert (again["objective_name"], again["objective"]) == ("least-power", pytest.approx(14))


@pytest.mark.parametrize(("objective", "side"), [("max-min", "upper"), ("least-power", "lower")])
def test_the_proof_of_another_objective(zfpa, objective, side):
    flags = [*OFDMA, "--min-rates", "[1 0 3]", "--objective", objective, "--target-gap", 0]
    assert f"{side} bound" in zfpa("solve", *flags).out
    answer = json.loads(zfpa("solve", *flags, "--json").out)
    joint = zf.JointProblem.from_gains(GAINS, 10, min_rates=[1, 0, 3], objective=objective)
    assert zf.proven_bound(joint, answer["proof"]) == answer["upper_bound"]
    assert answer["joint_objective"] == pytest.approx(answer["upper_bound"], rel=1e-9)
