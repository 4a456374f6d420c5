"""`--user-budget`, in each form that the other budgets have."""

import json
from pathlib import Path

import numpy as np
import pytest

import zfpa_cvx as zf

GAINS = "subchannel,Ana,Kai\n0,1,0\n1,0,4\n"
FLAGS = ["solve", "gains.csv", "--as", "gain", "--budget", "10W", "--noise", "1W", "--json"]


@pytest.fixture(autouse=True)
def files(zfpa):
    Path("gains.csv").write_text(GAINS)
    Path("budgets.csv").write_text("user,budget\nKai,2\nAna,1\n")
    np.save("budgets.npy", [[1.0], [2.0]])


def spent(run):
    return np.sum(json.loads(run.out)["power"], axis=0)


@pytest.mark.parametrize("selection", [[], ["--selection", "proven"]])
@pytest.mark.parametrize("given", ["1,2", "30dBm,2000mW", "budgets.csv", "budgets.npy"])
def test_each_user_spends_its_own(zfpa, given, selection):
    assert spent(zfpa(*FLAGS, "--user-budget", given, *selection)) == pytest.approx([1, 2])


def test_it_lists_all_users_though_only_some_are_kept(zfpa):
    for given, expected in [("1,2", [2]), ("3", [3])]:
        run = zfpa(*FLAGS, "--user-budget", given, "--keep-users", "Kai")
        assert spent(run) == pytest.approx(expected)
    assert "user_budget must be" in zfpa(*FLAGS, "--user-budget", "1,2,3").err


@pytest.mark.parametrize("name", ["answer.json", "answer.mat", "answer.npz"])
def test_a_saved_answer_keeps_it_and_the_flag_replaces_it(zfpa, name):
    zfpa(*FLAGS, "--user-budget", "1,2", "--selection", "proven", "--out", name)
    assert spent(zfpa("solve", name, "--json")) == pytest.approx([1, 2])
    assert spent(zfpa("solve", name, "--json", "--user-budget", 3)) == pytest.approx([3, 3])


def test_a_problem_file_states_it_and_other_keys_stay_harmless(zfpa):
    problem = {"beta": [[1, 1]], "budget": 9, "user_budget": ["1W", "2W"], "user_ids": [7, 8]}
    Path("p.json").write_text(json.dumps(problem))
    assert spent(zfpa("solve", "p.json", "--json")) == pytest.approx([1, 2])
    Path("p.json").write_text(json.dumps(problem | {"user_budgets": 1}))
    assert "Did you mean 'user_budget'" in zfpa("solve", "p.json").err


def test_only_an_antenna_budget_silences_the_advice_to_search():
    H = zf.channels.rayleigh(2, 3, 2, seed=0)
    assert "proven" in zf.solve(zf.Problem.from_channels(H, 9, user_budget=2)).message
    assert "proven" not in zf.solve(zf.Problem.from_channels(H, 9, antenna_budget=2)).message
