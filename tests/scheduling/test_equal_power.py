"""Minimum rates, caps and rate tables at equal power, against listing and an integer programme."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

import zfpa_cvx as zf
from tests.equal_power import best_by_listing, by_milp, rates_of_groups, rates_of_schedule
from tests.joint_cells import (
    Kind,
    assert_is_the_optimum,
    awkward_cell,
    crowded,
    drawn_cell,
    flattened,
)
from zfpa_cvx.channels import rayleigh
from zfpa_cvx.scheduling.selections import greedy, max_ci, rate_aware, sus

CQI = "cqi-64qam"
COARSE = ([0, 10], [1, 2])  # nearly everything ties
TABLES = [None, CQI, COARSE]
SNR_DB = [-6.7, -4.7, -2.3, 0.2, 2.4, 4.3, 5.9, 8.1, 10.3, 11.7, 14.1, 16.3, 18.7, 21.0, 22.7]
BITS = [0.1523, 0.2344, 0.377, 0.6016, 0.877, 1.1758, 1.4766, 1.9141, 2.4063, 2.7305, 3.3223]
BITS += [3.9023, 4.5234, 5.1152, 5.5547]


def at_equal_power(joint, table=None):
    return replace(joint, power_rule="equal", rate_table=table)


def from_sinr_db(sinr_db, budget=3.7, noise=1e-13, **keywords):
    gains = 10 ** (np.array(sinr_db) / 10) * noise * len(sinr_db) / budget
    return zf.JointProblem.from_gains(gains, budget, noise, power_rule="equal", **keywords)


@pytest.mark.parametrize("table", TABLES, ids=str)
@pytest.mark.parametrize(
    "flavour", ["plain", "far apart", "null", "capped", "zero weights", "noise"]
)
def test_the_optimum_is_proved(flavour, table):
    shapes = [(3, 4, 2), (4, 4, 1), (2, 4, 3), (1, 5, 3)]
    for seed, (shape, snr_db) in enumerate(
        zip(2 * shapes, [-10, 0, 5, 10, 15, 20, 30, 50], strict=True)
    ):
        cell = awkward_cell(seed, shape, snr_db, flavour)
        for variant in (cell, flattened(crowded(cell)), replace(cell, min_rates=0)):
            joint = at_equal_power(variant, table)
            truth = best_by_listing(joint)
            best = zf.solve(joint, target_gap=0)
            assert_is_the_optimum(best, truth)
            if truth is not None:
                np.testing.assert_allclose(best.rates, rates_of_schedule(joint, best.schedule))
        assert_is_the_optimum(zf.solve_joint(joint, target_gap=0), truth)


@pytest.mark.parametrize("table", TABLES, ids=str)
def test_proofs_without_fees_serve_too(table):
    for seed in range(6):
        joint = at_equal_power(awkward_cell(seed, (2, 4, 2), 15, "plain"), table)
        best = zf.solve_joint(joint, target_gap=0)
        assert_is_the_optimum(best, best_by_listing(joint))
        assert not any(part.fees.any() for part in best.proof)


@pytest.mark.parametrize("table", TABLES, ids=str)
@pytest.mark.parametrize("shape", [(17, 10, 1), (6, 6, 3)], ids=str)
def test_larger_cells_agree_with_the_integer_programme(shape, table):
    for seed in range(3):
        joint = at_equal_power(drawn_cell(Kind(shape, 100 * shape[0], 4, 3, 15), seed), table)
        peer = by_milp(joint, mip_rel_gap=1e-9)
        best = zf.solve(joint)
        if peer.x is None:
            assert best.status == "infeasible"
        else:
            assert best.gap <= 1e-4
            assert best.objective - 1e-9 <= -peer.fun <= best.upper_bound + 1e-9


@pytest.mark.parametrize(("budget", "noise"), [(1, 1), (3.7, 1e-13), (15, 0.1)])
def test_an_sinr_on_a_threshold_reaches_it_and_one_just_below_does_not(budget, noise):
    for offset, bits in ((0, BITS), (-1e-7, [0, *BITS[:-1]])):
        joint = from_sinr_db(np.array(SNR_DB)[:, None] + offset, budget, noise, rate_table=CQI)
        np.testing.assert_array_equal(joint.lone_rates[:, 0], bits)
        np.testing.assert_allclose(joint.sinr_db[:, 0], np.array(SNR_DB) + offset, atol=1e-12)
        for cell in (joint, replace(joint, min_rates=sum(bits))):
            assert_is_the_optimum(zf.solve(cell), sum(bits))
        assert zf.solve(replace(joint, min_rates=sum(bits) + 1e-4)).status == "infeasible"


def test_power_beyond_the_cap_is_wasted_but_breaks_nothing():
    best = zf.solve(from_sinr_db([[30, 0], [20, 10]], max_rate=2, weights=[1, 1.5]))
    assert (best.status, best.objective) == ("optimal", 5)
    assert best.power.sum() == pytest.approx(3.7)


def test_the_verdict_on_rates_that_cannot_be_met_blames_no_budget():
    best = zf.solve(from_sinr_db([[30, -10], [20, -7]], min_rates=[0, 0.1], rate_table=CQI))
    assert_is_the_optimum(best, None)
    assert "cannot be met at equal power. The rate of user 1 weighs most." in best.message


@pytest.mark.parametrize("table", TABLES, ids=str)
def test_greedy_adds_whoever_most_raises_what_is_earned(table):
    joint = at_equal_power(replace(awkward_cell(0, (6, 6, 3), 18, "noise"), min_rates=0), table)
    for n, chosen in enumerate(greedy(joint)):
        alone = replace(joint, H=joint.H[[n]], noise=joint.noise[[n]], budget=joint.budget / 6)

        def value(group, alone=alone):
            return joint.weights @ rates_of_schedule(alone, group[None])

        group = np.zeros(6, bool)
        while group.sum() < 3:
            group_and_one = max(group | np.eye(6, dtype=bool), key=value)
            if value(group_and_one) <= value(group):
                break
            group = group_and_one
        np.testing.assert_array_equal(chosen, group)


def test_max_ci_serves_the_highest_sinr_also_where_the_table_ties():
    joint = from_sinr_db([[25, 30, 3], [9, 8.5, 10]], weights=[5, 1, 1], rate_table=CQI)
    assert max_ci(joint).argmax(axis=1).tolist() == [1, 2]
    assert greedy(joint).argmax(axis=1).tolist() == [0, 0]


@pytest.mark.parametrize("table", TABLES, ids=str)
def test_no_single_move_improves_on_rate_aware(table):
    for seed in range(3):
        joint = at_equal_power(drawn_cell(Kind((5, 6, 3), 900, 2, 2, 10), seed), table)
        schedule = rate_aware(joint)
        rates = rates_of_schedule(joint, schedule)
        assert (rates >= joint.min_rates).all()
        start = rates_of_schedule(joint, sus(joint))
        assert rates.sum() >= start.sum() or (start < joint.min_rates).any()
        for n, group in enumerate(schedule):
            without = schedule & (np.arange(5) != n)[:, None]
            options = rates_of_groups(joint, n)
            is_near = (((options > 0) & ~group).sum(axis=1) <= 1) & (
                ((options == 0) & group).sum(axis=1) <= 1
            )
            totals = rates_of_schedule(joint, without) + options[is_near]
            is_met = (totals >= joint.min_rates).all(axis=1)
            assert totals[is_met].sum(axis=1).max(initial=0) <= rates.sum() * (1 + 1e-9)


def test_a_table_travels_with_its_problem():
    joint = zf.JointProblem(rayleigh(2, 3, 2, seed=0), 9, power_rule="equal", rate_table=COARSE)
    copy = pickle.loads(pickle.dumps(replace(joint, min_rates=1)))
    assert copy.rate_table == ((0, 10), (1, 2))
    assert "rate table of 2 levels" in repr(copy)
    assert "rate table cqi-64qam" in repr(replace(joint, rate_table=(SNR_DB, BITS)))


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"rate_table": CQI, "power_rule": "optimal"}, "rate_table cannot .* not convex"),
        ({"rate_table": "cqi"}, "cqi-64qam"),
        ({"rate_table": ([0, 5, 5], [1, 2, 3])}, r"snr_db\[2\] is 5.0; a table must rise"),
        ({"rate_table": ([0, 5], [2, 1])}, r"bits\[1\] is 1.0; a table must rise"),
        ({"rate_table": ([0, np.nan], [1, 2])}, "in dB"),
        ({"rate_table": ([0, 5], [-1, 2])}, "negative"),
        ({"rate_table": ([0, 5], [1])}, "for each threshold"),
        ({"rate_table": [[0, 1], [5, 2], [9, 3]]}, "transpose"),
        ({"objective": "max-min"}, "the objective max-min"),
        ({"user_budget": 1}, "user_budget"),
    ],
)
def test_what_equal_power_cannot_honour_is_refused(keywords, cause):
    with pytest.raises(zf.InputError, match=cause):
        zf.JointProblem(rayleigh(2, 3, 2, seed=0), 9, **{"power_rule": "equal"} | keywords)
