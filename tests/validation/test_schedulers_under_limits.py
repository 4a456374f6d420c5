"""`validate` and `simulate` hold schedulers to a cell's limits."""

import base64
import html
import io
import re

import numpy as np
import pytest

import zfpa_cvx as zf
from tests.datasets.stored_cases import limited_problems
from zfpa_cvx.datasets.storage.digests import joint_digest

# The best schedule gives each user a subchannel, and 1 unit of power: 3 + 2 bits.
CELL = zf.JointProblem.from_gains([[7.0, 1.0], [7.0, 3.0]], 10, user_budget=1)
SCHEDULERS = {
    "both": lambda joint: np.eye(2, dtype=bool),
    "strongest": lambda joint: np.array([[True, False]] * 2),
    "loud": lambda joint: 1.5 * np.eye(2),
}


def test_schedules_get_the_best_powers_under_the_limits_and_loud_powers_are_violated():
    result = zf.validate([CELL], selections=SCHEDULERS)
    rows = {row["heuristic"]: row for row in result.rows().to_pylist()}
    assert (rows["both"]["status"], rows["both"]["objective"]) == ("optimal", pytest.approx(5))
    assert rows["strongest"]["loss"] == pytest.approx(1 - 2 * np.log2(4.5) / 5)
    assert (rows["loud"]["status"], rows["loud"]["limit_excess"]) == ("violated", 0.5)


def test_over_time_loud_powers_earn_nothing_and_the_bound_heeds_the_limits():
    run = zf.simulate([CELL] * 2, SCHEDULERS)
    assert run.throughput["both"] == pytest.approx([3, 2])
    assert run.summary["schedulers"]["loud"]["violated"] == 2
    assert np.sqrt(6) <= run.upper_bound <= 1.01 * np.sqrt(6)


def test_a_batched_scheduler_sees_the_limits():
    seen = []
    spy = zf.batched(lambda arrays: seen.append(arrays) or np.zeros(arrays["noise"].shape, bool))
    cells = limited_problems()[:4]
    zf.validate(cells, selections={"spy": spy})
    arrays = seen[-1]
    np.testing.assert_array_equal(
        arrays["limit_user_budget_bound"], [[0] * 4, [0] * 4, [1, 2, 3, 2], [4] * 4]
    )
    row, _, user, coefficient = arrays["limit_user_budget_terms"][2].T
    assert (row == user).all()
    assert coefficient.tolist() == [1] * 12
    assert not arrays["limit_user_budget_terms"][0].any()


def test_a_download_keeps_the_limits(tmp_path):
    joint = limited_problems()[3]
    zf.validate([joint], selections="round-robin").save_report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    content = base64.b64decode(re.search(r'octet-stream;base64,([^"]+)', page)[1])
    names = {"np": np, "zf": zf, "FILE": io.BytesIO(content)}
    exec(html.unescape(re.search("<code>(.*?)</code> reads", page)[1]), names)
    assert joint_digest([names["joint"]]) == joint_digest([joint])


@pytest.mark.parametrize("command", ["validate", "simulate"])
def test_the_advice_on_an_antenna_budget_names_no_selection(zfpa, tmp_path, command):
    cell = "subchannels = 2\nusers = 3\nantennas = 2\nbudget = 9\nantenna_budget = 4\n"
    (tmp_path / "cell.toml").write_text(cell)
    message = zfpa(command, "cell.toml", "--selection", "rate-aware").err
    assert "antenna_budget cannot be used" in message
    assert "rate-aware" not in message
