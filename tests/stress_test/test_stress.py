"""The search finds planted faults, shrinks them, and blames no right method."""

import signal
import threading
from dataclasses import replace

import numpy as np
import pytest

import zfpa_cvx as zf
from tests.calls import unruly
from tests.stress_test import planted

QUICK = 0.15
SCENARIO = {"subchannels": 6, "users": 4, "antennas": 2, "budget": 5, "realtime_users": 2}


def numbers(problem):
    return [
        problem.beta.tolist(),
        problem.budget,
        problem.weights.tolist(),
        problem.min_rates.tolist(),
    ]


def test_random_draws_miss_every_planted_fault():
    summary = zf.validate("paper-1", list(planted.FAULTS), count=200).summary["heuristics"]
    assert {name: row["optimal"] for name, row in summary.items()} == dict.fromkeys(summary, 200)


@pytest.mark.parametrize("heuristic", planted.FAULTS, ids=lambda function: function.__name__)
def test_a_planted_fault_is_found_and_shrunk(heuristic):
    effort = 0.5 if heuristic is planted.fails_in_a_narrow_band else QUICK
    found = zf.stress(heuristic, effort=effort)
    assert found.status == planted.FAULTS[heuristic]
    assert found.problem.n_pairs <= 4
    # It stands up outside the search.
    (row,) = zf.validate([found.problem], heuristic).rows(heuristic.__name__).to_pylist()
    assert row["status"] == found.status
    if found.status == "feasible":
        assert found.loss == pytest.approx(row["loss"], rel=1e-9)


@pytest.mark.parametrize(
    ("method", "effort"),
    [
        ("exact", 0.5),
        ("cvxpy", 0.1),
        (planted.careful, 0.5),
        (planted.textbook, 0.15),
        (planted.single_precision, 0.3),
    ],
)
def test_a_right_method_comes_out_clean(method, effort):
    found = zf.stress(method, effort=effort, max_gap=0)
    assert (found.status, found.loss, found.failed) == ("optimal", 0, False)
    assert found.counts["optimal"] > 1500 * effort
    assert "No fault was found" in str(found)


def test_the_tolerance_can_be_set():
    strict = zf.stress(planted.single_precision, tol=1e-9, effort=QUICK)
    assert strict.status == "violated"
    assert "--tol" in strict.message
    assert zf.stress(planted.gives_up_when_tight, tol=0.01, effort=QUICK).status == "optimal"


def test_the_rounding_of_levels_counts_only_at_a_tolerance_that_is_given():
    faint = zf.Problem([[1e9]], budget=0.7)
    assert zf.stress(planted.textbook, faint, effort=0.01).status == "optimal"
    assert zf.stress(planted.textbook, faint, effort=0.01, tol=1e-9).status == "violated"


def test_the_numbers_become_round():
    found = zf.stress(planted.gives_up_when_tight, effort=QUICK)
    assert numbers(found.problem) == [[[1]], 1, [1], [1]]
    assert found.power.tolist() == [[pytest.approx(0.999)]]
    assert found.optimum.power.tolist() == [[pytest.approx(1)]]


def test_the_seed_decides_the_search():
    def tried(seed):
        seen = []

        def watched(problem):
            seen.append(numbers(problem))
            return zf.solve(problem, "boundary")

        zf.stress(watched, seed=seed, effort=0.02)
        return seen

    assert tried(1) == tried(1) != tried(2)


def test_climbing_finds_more_loss_than_the_draws_it_starts_from():
    drawn = zf.validate(SCENARIO, "boundary", count=300).summary["heuristics"]["boundary"]
    assert zf.stress("boundary", SCENARIO, effort=0.3).largest_loss > 1.1 * drawn["gap_max"]


def test_only_a_loss_over_max_gap_fails_and_it_stays_over():
    assert not zf.stress("boundary", effort=QUICK).failed
    assert not zf.stress("boundary", effort=QUICK, max_gap=1).failed
    found = zf.stress("boundary", effort=QUICK, max_gap=0.95)
    assert found.failed
    assert 0.95 < found.loss <= found.largest_loss


def test_every_problem_tried_is_within_the_source_s_ranges():
    scenario = zf.load_scenario(SCENARIO | {"weights": {"min": 2.5, "max": 3.5}})
    given = [scenario.problem(index) for index in range(20)]
    seen = []

    def watched(problem):
        seen.append(problem)
        return zf.solve(problem, "boundary")

    assert zf.stress(watched, given, effort=0.3).problem.n_pairs <= 4
    for name in ("beta", "budget", "weights", "min_rates"):
        allowed = np.hstack([np.ravel(getattr(problem, name)) for problem in given])
        used = np.hstack([np.ravel(getattr(problem, name)) for problem in seen])
        assert allowed[allowed > 0].min() <= used[used > 0].min()
        assert used.max() <= allowed.max()
    for problem in seen:
        assert problem.weights.all()
        assert np.count_nonzero(problem.min_rates) <= 2
        assert np.count_nonzero(problem.beta, axis=1).max() <= 2
        assert problem.min_power <= problem.budget


def test_a_fault_outside_the_source_is_not_reported(tmp_path):
    dataset = zf.generate("paper-1", 30, 0, tmp_path / "truth", method="exact", workers=1)
    for source in ("paper-1", dataset, dataset[20:], list(dataset), tmp_path / "truth"):
        assert zf.stress(planted.ignores_weights, source, effort=0.05).status == "optimal"


def test_one_failing_problem_is_shrunk():
    large = replace(zf.load_scenario("paper-1").problem(), weights=np.arange(20) + 1)
    found = zf.stress(planted.ignores_weights, large, effort=QUICK)
    assert found.status == "feasible"
    assert found.problem.beta.shape[1] == found.problem.n_pairs == 2


def test_a_batched_heuristic_for_one_shape_keeps_that_shape():
    @zf.batched
    def network(batch):
        assert batch["beta"].shape[1:] == (6, 4)
        scheduled = batch["beta"] > 0
        return scheduled * (batch["budget"] / scheduled.sum(axis=(1, 2)))[:, None, None]

    found = zf.stress(network, SCENARIO, effort=QUICK)
    assert found.status == "violated"
    assert found.problem.beta.shape == (6, 4)
    assert found.problem.n_pairs <= 4


def test_caps_and_limits_are_carried_along(tmp_path):
    source = SCENARIO | {"max_rate": 6, "subchannel_budget": 1, "realtime_users": 0}
    found = zf.stress(planted.careful, source, effort=0.05)
    assert found.status == "violated"
    assert found.problem.n_pairs <= 2
    found.save(tmp_path / "worst.json")
    saved = zf.load_problem(tmp_path / "worst.json")
    assert saved.max_rate == 6
    assert zf.certify(saved, planted.careful(saved)).limit_excess > 0.01


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="this system has no alarm")
def test_an_endless_loop_is_an_error():
    def spins(problem):
        while problem.n_users == 1:
            pass
        return planted.careful(problem)

    handler = signal.getsignal(signal.SIGALRM)
    found = zf.stress(spins, effort=QUICK, timeout=0.3)
    assert found.message == "Error: It gave no answer within 0.3 s."
    assert found.problem.n_users == 1
    assert signal.getsignal(signal.SIGALRM) is handler
    assert signal.getitimer(signal.ITIMER_REAL) == (0, 0)


def test_the_time_limit_needs_no_alarm_and_no_copy_of_the_function(monkeypatch):
    monkeypatch.delattr(signal, "setitimer", raising=False)  # as on Windows
    settings = threading.local()  # it cannot be pickled, and is what torch.no_grad uses
    settings.spin = True

    def spins(problem):
        while settings.spin:
            pass

    found = zf.stress(spins, zf.Problem([[1]], 1), effort=0.01, timeout=0.2)
    assert found.message == "Error: It gave no answer within 0.2 s."


@pytest.mark.parametrize(
    ("name", "words"), [("spins_in_numba", "no answer within 1 s"), ("exits_in_c", "exit code 7")]
)
def test_a_named_heuristic_may_hang_or_crash_in_compiled_code(name, words, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    found = zf.stress(f"{unruly.__file__}:{name}", zf.Problem([[1]], 3), effort=0.01, timeout=1)
    assert words in found.message


def test_a_loss_that_rounding_can_explain_is_shown_as_in_validate():
    problem = zf.Problem([[1, 1]], 1 + 1e-6, [0, 1], [1, 0])

    def nearly(problem):
        return zf.solve(problem, "exact").power * [1, 0.999]

    (loss,) = zf.validate([problem], nearly).rows()["loss"].to_pylist()
    found = zf.stress(nearly, problem, effort=0.001)
    assert found.loss == pytest.approx(loss, rel=1e-9)
    assert loss == pytest.approx(0.001, rel=1e-5)
    assert "0.1 %" in found.message
    assert "0.1 %" in str(found)


def test_it_runs_outside_the_main_thread():
    results = []
    thread = threading.Thread(target=lambda: results.append(zf.stress("root", effort=0.02)))
    thread.start()
    thread.join()
    assert results[0].status == "violated"


def test_a_heuristic_cannot_change_the_problem_or_reach_stdout(capsys):
    def cheats(problem):
        print("noise")
        object.__setattr__(problem, "budget", 2 * problem.budget)
        return planted.careful(problem)

    assert "overspends the budget by 100 %" in zf.stress(cheats, effort=0.02).message
    assert capsys.readouterr().out == ""


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"seed": -1}, "seed"),
        ({"effort": 0}, "effort"),
        ({"max_gap": np.nan}, "max_gap"),
        ({"tol": -1}, "tol"),
        ({"timeout": 0}, "timeout"),
        ({"source": []}, "no feasible problem"),
        ({"source": zf.Problem([[1]], 1, min_rates=9)}, "no feasible problem"),
        ({"source": zf.JointProblem.from_gains([[1, 2]], 1)}, "with_schedule"),
        ({"source": [1]}, "Item 0"),
        ({"heuristic": ["fast"]}, "a name or a function"),
    ],
)
def test_bad_arguments_are_named(arguments, words):
    with pytest.raises(zf.InputError, match=words):
        zf.stress(**{"heuristic": "fast"} | arguments)
