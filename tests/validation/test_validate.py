import json
import re
from pathlib import Path
from urllib.parse import unquote

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.io import savemat

import zfpa_cvx as zf
from tests.cases import draw
from tests.oracle import truth
from tests.validation import faulty
from zfpa_cvx.testing import assert_feasible, assert_max_gap
from zfpa_cvx.validation.questions.powers import POWERS
from zfpa_cvx.validation.statistics.summary import median_interval, percent, wilson_interval

STORED = Path(__file__).parents[1] / "data" / "format-1"
FILE = faulty.__file__


@pytest.mark.parametrize(
    ("name", "count", "message"),
    [
        ("right", "optimal", ""),
        ("overspends", "violated", ""),
        ("starves", "violated", ""),
        ("strays", "violated", "unscheduled pair"),
        ("forces_a_bigger_budget", "violated", ""),
        ("raises", "errors", "RuntimeError: <script>=oops</script> (faulty.py, line"),
        ("exits", "errors", "SystemExit"),
        ("nan", "errors", "power[0, 0] is nan"),
        ("forgets_to_return", "errors", "returned None"),
        ("mutates", "errors", "cannot be changed"),
        ("transposed", "errors", "transposed"),
    ],
)
def test_planted_faults_are_caught(zfpa, name, count, message):
    typed = f"{FILE}:{name}"
    flags = ("--heuristic", typed, "--heuristic", "exact", "--summary", "s.json")
    run = zfpa("validate", STORED, *flags, "--require-feasible")
    summaries = json.loads(Path("s.json").read_text())["heuristics"]
    assert run.code == (name != "right")
    assert message in run.out
    assert "chatter" not in run.out
    counts = {key: summaries[typed][key] for key in ("optimal", "feasible", "violated", "errors")}
    assert counts == dict.fromkeys(counts, 0) | {count: 6}
    assert (summaries[typed]["instances"], summaries[typed]["infeasible_problems"]) == (6, 2)
    assert (summaries[typed]["gap_max"] is None) == (name != "right")
    assert summaries["exact"]["optimal"] == 6


def test_familiar_mistakes_are_named():
    square = [draw(seed, (8, 8, 2)) for seed in range(3)]
    text = repr(zf.validate(square, [faulty.snr, faulty.transposed]))
    assert "snr, 3 times: These look like SNRs" in text
    assert "transposed, 3 times: It looks transposed" in text


def test_an_error_affects_only_its_own_row():
    problems = [draw(seed) for seed in range(4)]

    def fussy(problem):
        return 1 / 0 if problem.budget == problems[2].budget else faulty.right(problem)

    statuses = zf.validate(problems, fussy).rows()["status"].to_pylist()
    assert statuses == ["optimal", "optimal", "error", "optimal"]


def test_gaming_the_tolerance_is_a_violation():
    problem = zf.Problem([[1.0, 1.0]], 1 + 1e-7, [0, 1], [1, 0])
    row = zf.validate([problem], lambda p: [[1, 1e-7 + 5e-10]]).rows().to_pylist()[0]
    assert (row["status"], row["message"]) == ("violated", "It beats the proven optimum.")


def test_rows_agree_with_solve_and_the_oracle():
    problems = [draw(seed, (6 + seed % 3, 5, 2), s=0.1 * seed) for seed in range(10)]
    result = zf.validate(problems)
    assert result.names == list(POWERS.default_candidates)
    for row in result.rows().to_pylist():
        problem = problems[row["index"]]
        solution, best = zf.solve(problem, row["heuristic"]), truth(problem)
        assert row["status"] == solution.status
        loss = 1 - solution.objective / best.objective
        loss = max(loss, 0) if solution.certificate.feasible else loss
        assert row["loss"] == pytest.approx(loss, abs=1e-12)
        assert row["rate_shortfall"] == solution.certificate.rate_shortfall
        assert row["seconds"] > 0
        if solution.theta is None:
            assert row["duality_gap"] is row["theta_error"] is row["delta_error"] is None
            continue
        assert row["duality_gap"] == solution.certificate.gap
        assert row["theta_error"] == pytest.approx(abs(solution.theta / best.theta - 1), abs=1e-12)
        error = abs(problem.weights + solution.delta - best.prices).max() / best.prices.max()
        assert row["delta_error"] == pytest.approx(error, abs=1e-12)


@pytest.mark.parametrize("name", ["p.npy", "p.npz", "p.mat"])
def test_allocations_from_elsewhere(zfpa, name):
    zf.export(STORED, "truth.npz")
    arrays = {key: np.load("truth.npz")[key] for key in ("power", "theta", "delta")}
    arrays["power"][1] *= 1.01
    arrays["power"][4, 0, 0] = np.nan
    save = {"npy": lambda: np.save(name, arrays["power"]), "npz": lambda: np.savez(name, **arrays)}
    save.get(name[2:], lambda: savemat(name, arrays))()
    assert zfpa("validate", STORED, "--allocations", name, "--rows", "rows.parquet").code == 0
    rows = pd.read_parquet("rows.parquet")
    assert list(rows.status[:6]) == [
        "optimal",
        "violated",
        "optimal",
        "infeasible",
        "error",
        "optimal",
    ]
    assert np.isnan(rows.theta_error[0]) == (name == "p.npy")
    np.save("short.npy", arrays["power"][:5])
    assert "(8, subchannels, users)" in zfpa("validate", STORED, "--allocations", "short.npy").err


def test_max_gap(zfpa):
    def code(heuristic, gap):
        return zfpa(
            "validate", "paper-1", "--count", 30, "--heuristic", heuristic, "--max-gap", gap
        ).code

    assert [code("realtime-first", 0.9), code("realtime-first", 1e-3)] == [0, 1]
    assert [code(f"{FILE}:raises", 1), code(f"{FILE}:overspends", 1)] == [1, 1]


def test_pytest_assertions():
    assert assert_feasible("boundary", STORED, count=3).rows().num_rows == 3
    assert_max_gap("tests.validation.faulty:right", STORED, 1e-9)
    with pytest.raises(AssertionError, match="violated on 6"):
        assert_feasible(faulty.overspends, STORED)
    with pytest.raises(AssertionError, match="worst loss"):
        assert_max_gap("realtime-first", "paper-1", 1e-6, count=5)


@pytest.mark.parametrize(
    ("heuristic", "cause"),
    [
        ("fats", "Did you mean 'fast'"),
        ("fast:epsilom=1", "Did you mean 'epsilon'"),
        ("nowhere.py:f", "does not exist"),
        (FILE, "Name the function"),
        (f"{FILE}:starve", "Did you mean 'starves'"),
        ("no_such_module:f", "ModuleNotFoundError"),
    ],
)
def test_bad_heuristic_names(zfpa, heuristic, cause):
    run = zfpa("validate", STORED, "--heuristic", heuristic)
    assert run.code == 2
    assert cause in run.err


def test_report_is_self_contained_escaped_and_its_downloads_solve(zfpa):
    result = zf.validate(STORED, {"=$_x^<b>$": faulty.raises, "equal": "equal-power"})
    result.save_report("report.html")
    page = Path("report.html").read_text(encoding="utf-8")
    assert "&lt;script&gt;=oops" in page
    assert "<script" not in page
    assert "x^<b>" not in page
    assert all(link.startswith("data:") for link in re.findall(r'(?:src|href)="([^"]*)"', page))
    index, text = re.search(
        r'instance-(\d+).json" href="data:application/json,([^"]*)"', page
    ).groups()
    Path("worst.json").write_text(unquote(text))
    answer = json.loads(zfpa("solve", "worst.json", "--json").out)
    assert answer["objective"] == pytest.approx(zf.load_dataset(STORED)[int(index)][1].objective)
    result.save_rows("rows.csv")
    assert pd.read_csv("rows.csv").heuristic[0].startswith("'=")


def test_report_with_nothing_to_judge(tmp_path):
    result = zf.validate([zf.Problem([[1, 0]], 1, min_rates=1)], "fast")
    result.save_report(tmp_path / "report.html")
    assert "Not judged" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert result.failures(require_feasible=True)


def test_intervals():
    for successes, trials in [(0, 10), (7, 50), (50, 50)]:
        expected = stats.binomtest(successes, trials).proportion_ci(method="wilson")
        assert wilson_interval(successes, trials) == pytest.approx(tuple(expected), abs=1e-12)
    # The sign test's textbook ranks.
    assert median_interval(np.arange(1.0, 101)) == (40, 61)
    assert median_interval(np.arange(1.0, 7)) == (1, 6)
    assert median_interval(np.arange(5.0)) is None
    assert [percent(x) for x in (0.99999, 1, 1e-6)] == ["99.999 %", "100 %", "0.0001 %"]
