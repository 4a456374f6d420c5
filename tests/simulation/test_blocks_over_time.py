"""Resource blocks over time: the textbook schedulers, the bound under a table, and Mbit/s."""

import csv
import itertools
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import zfpa_cvx as zf
from zfpa_cvx.simulation.report import charts

ROOT = Path(__file__).parents[2]
THRESHOLDS = [0, 6, 12]
BITS = [0.5, 2, 3]


def slots_of(sinr_db, **keywords):
    rules = {"power_rule": "equal", "rate_table": (THRESHOLDS, BITS), **keywords}
    return [zf.JointProblem.from_gains(10 ** (one / 10), len(one), **rules) for one in sinr_db]


def bits_at(sinr_db):
    return np.array([0, *BITS])[np.digitize(sinr_db, THRESHOLDS)]


@pytest.mark.parametrize("timeout", [None, 60])
def test_round_robin_goes_on_from_slot_to_slot(timeout):
    gains = np.loadtxt(ROOT / "tests/data/round_robin_slots.csv", delimiter=",")
    slots = [zf.JointProblem.from_gains([row], 10) for row in gains]
    throughput = zf.simulate(slots, "round-robin", timeout=timeout).throughput["round-robin"]
    assert throughput == pytest.approx([0.909354, 0.665815, 0.822100, 0.740873], abs=1e-6)


def test_round_robin_shares_the_places_of_several_antennas_evenly():
    channels = np.array([[[1, 0], [0, 1], [1, 1], [1, -1], [1, 1j]]] * 2)
    joint = zf.JointProblem(channels, 1e3, power_rule="equal", max_rate=1)
    run = zf.simulate([joint] * 5, "round-robin")
    assert run.throughput["round-robin"] == pytest.approx([4 / 5] * 5)


def test_pf_and_max_ci_are_the_textbook_loops():
    sinr_db = np.random.default_rng(0).normal([12, 6, 2], 5, (30, 4, 3))
    average = np.ones(3)
    fair = np.zeros(3)
    for bits in bits_at(sinr_db):
        rates = (bits * np.eye(3)[(bits / average).argmax(axis=1)]).sum(axis=0)
        average = 0.9 * average + 0.1 * rates
        fair += rates / 30
    strongest = (bits_at(sinr_db) * np.eye(3)[sinr_db.argmax(axis=2)]).sum(axis=1).mean(axis=0)
    run = zf.simulate(slots_of(sinr_db), ["pf", "max-ci"], forgetting=0.9)
    assert run.throughput["pf"] == pytest.approx(fair)
    assert run.throughput["max-ci"] == pytest.approx(strongest)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(("least", "cap"), [(0, 9), (2, 9), (0.5, 1.5)])
def test_the_bound_holds_for_every_sequence_of_schedules(seed, least, cap):
    sinr_db = np.random.default_rng(seed).choice([-3, 0, 6, 9, 12], (3, 2, 2))
    choices = []
    for bits in np.minimum(bits_at(sinr_db), cap):
        users = itertools.product(range(2), repeat=2)
        rates = [(bits * np.eye(2)[list(chosen)]).sum(axis=0) for chosen in users]
        choices.append([one * (one[1] >= least) for one in rates])
    best = max(np.sqrt(np.mean(run, axis=0).prod()) for run in itertools.product(*choices))
    run = zf.simulate(slots_of(sinr_db, min_rates=[0, least], max_rate=cap), "proven")
    assert run.geometric_mean["proven"] - 1e-12 <= best <= run.upper_bound


def test_the_bound_is_what_the_slots_proofs_give():
    slots = slots_of(np.random.default_rng(1).choice([-3, 0, 6, 9, 12], (6, 4, 3)), max_rate=2.5)
    summary = zf.simulate(slots, "pf").summary
    w = np.array(summary["bound_weights"])
    g = [zf.solve_joint(replace(slot, weights=w)).upper_bound for slot in slots]
    assert summary["upper_bound"] == pytest.approx(np.mean(g) / np.cbrt(np.prod(3 * w)), rel=1e-9)


def test_a_user_under_the_lowest_threshold_is_named():
    run = zf.simulate(slots_of(np.array([[[10, -5]]] * 2)), "pf")
    assert run.summary["unreachable_users"] == [1]
    assert "No slot has a rate for 1 user" in str(run)


def test_a_bandwidth_shows_megabits_everywhere(tmp_path):
    run = zf.simulate(slots_of(np.array([[[12.0]]])), "pf", subchannel_bandwidth=2e5)
    assert run.throughput["pf"] == pytest.approx([3])
    assert str(run).splitlines()[2].split() == ["pf", "0.6000", "0.00", "0.6000", "1.000", "0.600"]
    over_time, distribution = (chart.figure.axes[0] for chart in charts(run))
    assert [line.get_ydata()[-1] for line in over_time.lines] == pytest.approx([0.6, 0.6])
    assert distribution.lines[0].get_xdata()[-1] == pytest.approx(0.6)
    run.save_table(tmp_path / "t.csv")
    (row,) = csv.DictReader((tmp_path / "t.csv").read_text(encoding="utf-8-sig").splitlines())
    assert (float(row["sum_rate"]), float(row["sum_rate_mbps"])) == pytest.approx((3, 0.6))
    run.save_report(tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert "can pass 0.6001 Mbit/s" in page
    assert "bits" not in page.partition("<body")[2].partition("<figure")[0]
