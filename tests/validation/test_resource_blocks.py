"""Schedulers at equal power: rate tables, minimum rates, caps, users' indices and Mbit/s."""

import base64
import csv
import io
import re
from dataclasses import replace

import numpy as np
import pytest

import zfpa_cvx as zf
from zfpa_cvx.validation.output.charts import all_charts
from zfpa_cvx.validation.questions import schedule_answers

TABLE = ([0, 10, 20], [1, 2, 4])
SINR_DB = np.array([[20, 10], [25, 0], [10, -3]])  # they earn [[4, 2], [4, 1], [2, 0]]
CELL = zf.JointProblem.from_gains(10 ** (SINR_DB / 10), 3, power_rule="equal", rate_table=TABLE)


def row_of(cell, answer, **keywords):
    scheduler = answer if callable(answer) else lambda joint: answer
    (row,) = zf.validate([cell], selections={"mine": scheduler}, **keywords).rows().to_pylist()
    return row


@pytest.mark.parametrize(
    "answer",
    [
        [1, 0, -1],
        np.array([[0, 1], [1, 0], [0, 0]], bool),
        np.array([[0, 2.5], [0.5, 0], [0, 0]]),
        zf.batched(lambda arrays: np.array([[1, 0, -1]])),
    ],
)
@pytest.mark.parametrize(("cap", "earned", "best"), [(None, 6, 10), (3, 5, 8)])
def test_every_kind_of_answer_earns_the_rates_of_the_table(answer, cap, earned, best):
    row = row_of(replace(CELL, max_rate=cap), answer)
    assert (row["status"], row["objective"], row["optimum"]) == ("feasible", earned, best)


@pytest.mark.parametrize("table", [TABLE, None])
def test_a_missed_rate_is_violated_and_does_not_become_the_best_known(table):
    cell = replace(CELL, min_rates=[0, 2], rate_table=table)
    result = zf.validate([cell], selections={"ci": "max-ci", "fair": lambda joint: [1, 0, 0]})
    selfish, fair = result.rows().to_pylist()
    assert (selfish["status"], selfish["rate_shortfall"]) == ("violated", 1)
    assert selfish["objective"] > selfish["optimum"] == pytest.approx(fair["objective"])
    assert fair["status"] == "optimal"
    run = zf.simulate([cell], "max-ci")
    assert not run.throughput["max-ci"].any()
    assert "cannot meet the minimum rates" in str(run)


def test_a_rate_that_only_shannon_would_reach_is_missed():
    row = row_of(replace(CELL, min_rates=[0, 3]), [1, 0, 0])  # log2(11) is 3.46
    assert (row["status"], row["rate_shortfall"]) == ("violated", pytest.approx(1 / 3))


def test_negative_powers_are_violated():
    row = row_of(CELL, [[1.0, 0], [-1, 0], [0, 0]])
    assert (row["status"], row["objective"]) == ("violated", 4)


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        ([0, 2, 0], "from 0 to 1, or -1"),
        ([0, -2, 0], "from 0 to 1, or -1"),
        ([1.0, 1.0, 1.0], "integer type"),
        ([True, False, True], "integer type"),
        ([0, 1], "must have shape"),
    ],
)
def test_wrong_indices_are_errors(answer, words):
    row = row_of(CELL, answer)
    assert row["status"] == "error"
    assert words in row["message"]


def test_indices_need_one_place_and_never_replace_a_schedule():
    two_places = zf.JointProblem(zf.channels.rayleigh(3, 2, 2, seed=0), 3)
    assert row_of(two_places, [0, 1, 0])["status"] == "error"
    assert row_of(replace(two_places, max_streams=1), [0, 1, 0])["status"] == "feasible"
    one_user = zf.JointProblem.from_gains([[3.0], [1.0]], 2, power_rule="equal")
    assert row_of(one_user, [[1], [0]])["objective"] == pytest.approx(2)
    assert row_of(one_user, [-1, 0])["objective"] == pytest.approx(1)


def test_a_batched_scheduler_sees_the_sinrs_and_its_padding_is_ignored():
    seen = []
    best = zf.batched(lambda arrays: seen.append(arrays) or arrays["lone_rates"].argmax(axis=2))
    shorter = replace(CELL, H=CELL.H[:2], budget=2)
    rows = zf.validate([CELL, shorter], selections={"best": best}).rows()
    assert rows["objective"].to_pylist() == [10, 8]
    assert 10 * np.log10(seen[-1]["sinr"][0]) == pytest.approx(SINR_DB)
    np.testing.assert_array_equal(seen[-1]["rate_table"], [TABLE] * 2)


def test_pf_heeds_the_weights_and_max_ci_does_not():
    result = zf.validate([replace(CELL, weights=[1, 3])], selections=["pf", "max-ci"])
    assert result.user_rates("pf").tolist() == [[6, 2]]
    assert result.user_rates("max-ci").tolist() == [[10, 0]]
    assert zf.validate([CELL]).names == ["sus", "rate-aware", "greedy", "round-robin"]


def test_instances_must_share_their_table():
    with pytest.raises(zf.InputError, match="rate_table"):
        zf.validate([CELL, replace(CELL, rate_table="cqi-64qam")], selections="pf")


def test_a_download_keeps_the_table(tmp_path):
    cell = replace(CELL, min_rates=[0, 2], max_rate=3)
    zf.validate([cell], selections="max-ci").save_report(tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    stored = base64.b64decode(re.search(r'octet-stream;base64,([^"]+)', page)[1])
    again = zf.JointProblem(**np.load(io.BytesIO(stored)))
    assert again.rate_table == CELL.rate_table
    assert zf.solve(again).objective == 7


def test_a_bandwidth_shows_megabits_and_the_summary_keeps_bits(tmp_path):
    result = zf.validate(
        [CELL], selections="max-ci", sweep="budget=3,4", subchannel_bandwidth="180kHz"
    )
    assert result.summary["optimum"]["objective_mean"] == 10
    assert re.search(r"\(Mbit/s\).*max-ci +1\.8 ", str(result), re.S)
    for name in ("t.md", "t.csv"):
        result.save_table(tmp_path / name)
    assert "1.800" in (tmp_path / "t.md").read_text(encoding="utf-8")
    *_, row = csv.DictReader((tmp_path / "t.csv").read_text(encoding="utf-8-sig").splitlines())
    assert float(row["objective_mean_mbps"]) == pytest.approx(1.8)
    assert float(row["user_rate_mean_mbps"]) == pytest.approx(0.9)
    axes = {chart.name: chart.figure.axes[0] for chart in all_charts(result)}
    assert axes["sweep-rate"].lines[0].get_ydata() == pytest.approx([1.8, 1.8])
    assert axes["user-rates"].lines[0].get_xdata().max() == pytest.approx(1.8)
    assert "1.8 Mbit/s" in axes["schedules"].get_title()
    result.save_report(tmp_path / "r.html")
    assert "(bits)" not in (tmp_path / "r.html").read_text(encoding="utf-8")


def test_a_bandwidth_leaves_power_as_it_is(tmp_path):
    cell = zf.JointProblem.from_gains([[1.0]], 5, min_rates=2, objective="least-power")
    result = zf.validate([cell], selections="sus", subchannel_bandwidth=1e3)
    result.save_table(tmp_path / "t.md")
    assert "3.000" in (tmp_path / "t.md").read_text(encoding="utf-8")


def test_a_solver_that_fails_costs_one_instance(monkeypatch):
    allocate = schedule_answers.allocate

    def failing(joint, schedule, **keywords):
        if joint.budget == 4 and schedule[:, 1].all():
            raise zf.SolverError("No solver reached a proven answer.")
        return allocate(joint, schedule, **keywords)

    monkeypatch.setattr(schedule_answers, "allocate", failing)
    cells = [zf.JointProblem.from_gains([[3.0, 1.0]], budget) for budget in (4, 5)]
    schedulers = {"first": lambda joint: 0, "second": lambda joint: 1}
    result = zf.validate(cells, selections=schedulers)
    assert result.rows()["status"].to_pylist() == ["failed", "optimal", "failed", "feasible"]
    assert "No solver proved" in str(result)
    with pytest.raises(zf.SolverError, match=r"In slot \d: No solver proved"):
        zf.simulate(cells, schedulers)


def test_a_users_budget_can_be_swept():
    cell = {"subchannels": 1, "users": 1, "antennas": 1, "budget": 10}
    result = zf.validate(cell, selections="sus", count=1, sweep="user_budget=1,3")
    low, high = 2 ** np.array(result.rows()["objective"]) - 1
    assert high == pytest.approx(3 * low, rel=1e-6)
