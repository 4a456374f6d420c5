"""`solve` on flat and crowded cells, where it prices and splits the users' counts."""

from dataclasses import replace

import numpy as np
import pytest

import zfpa_cvx as zf
from tests.joint_cells import (
    CROWDED,
    FLAT,
    OBJECTIVES,
    aimed_at,
    assert_is_the_optimum,
    awkward_cell,
    best_by_enumeration,
    counted_cells,
    crowded,
    drawn_cell,
    flattened,
)
from zfpa_cvx.channels import rayleigh
from zfpa_cvx.scheduling.splits import CountSplit
from zfpa_cvx.support.threads import one_thread


@pytest.mark.parametrize("cell", counted_cells())
def test_the_stored_cells_are_matched_and_proved(cell):
    channels, keywords, known = cell
    joint = zf.JointProblem(channels, **keywords)
    best = zf.solve(joint)
    assert best.gap <= 1e-4
    assert known * (1 - 1e-4) <= best.objective <= known / (1 - 1e-4)
    assert zf.proven_bound(joint, best.proof) == best.upper_bound >= known


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("flavour", ["plain", "far apart", "capped", "null"])
def test_tiny_flat_and_crowded_cells_reach_the_optimum(flavour, objective):
    cells = [
        flattened(awkward_cell(1, (4, 3, 1), 10, flavour)),
        flattened(crowded(awkward_cell(3, (2, 3, 2), 50, flavour))),
        crowded(awkward_cell(5, (3, 4, 1), -20, flavour)),
        crowded(awkward_cell(7, (2, 4, 2), 20, flavour)),
    ]
    for cell in cells:
        if cell.min_rates.any() or objective != "least-power":
            joint = aimed_at(cell, objective)
            assert_is_the_optimum(zf.solve(joint, target_gap=0), best_by_enumeration(joint))


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("shape", [(1, 2, 2), (2, 3, 2), (3, 3, 1)], ids=str)
def test_a_budget_within_a_hair_of_the_least_power_is_settled(shape, objective):
    cell = zf.JointProblem(rayleigh(*shape, seed=0), 1e9, min_rates=2)
    least = best_by_enumeration(replace(cell, objective="least-power"))
    for share in (1 - 1e-4, 1 + 1e-4):
        joint = aimed_at(replace(cell, budget=share * least), objective)
        truth = best_by_enumeration(joint)
        assert (truth is None) == (share < 1)
        assert_is_the_optimum(zf.solve(joint, target_gap=0), truth)
        assert_is_the_optimum(zf.solve_joint(joint, target_gap=0), truth)


def test_infeasible_rates_under_max_min_are_proved_so_without_branching():
    joint = zf.JointProblem(rayleigh(1, 2, 2, seed=0), 41.5, min_rates=2, objective="max-min")
    assert_is_the_optimum(zf.solve(joint), None)


@pytest.mark.parametrize("objective", ["max-min", "proportional-fair", "alpha-fair:alpha=3"])
@pytest.mark.parametrize(
    "cell",
    [
        zf.JointProblem(rayleigh(6, 20, 3, seed=0), 100),
        zf.JointProblem(rayleigh(2, 3, 1, seed=0), 1e3, min_rates=[1.5, 0, 0], max_rate=1),
        zf.JointProblem.from_gains([[1, 1, 0], [0, 0, 1], [0, 0, 1]], 10),
    ],
    ids=["too few places", "a real-time user takes them", "two users need one subchannel"],
)
def test_a_fair_value_of_zero_is_proved(cell, objective):
    assert_is_the_optimum(zf.solve(replace(cell, objective=objective)), 0.0)


def test_more_needs_than_places_are_proved_infeasible_at_once():
    joint = zf.JointProblem(rayleigh(10, 21, 2, seed=0), 1e6, min_rates=0.1)
    best = zf.solve(joint)
    assert_is_the_optimum(best, None)
    assert len(best.proof) == 1
    assert "need 21 places in groups, and the cell has 20" in best.message


@pytest.mark.parametrize("kind", [*FLAT.values(), *CROWDED.values()], ids=[*FLAT, *CROWDED])
def test_only_solve_has_fees_and_the_other_names_it(kind):
    joint = drawn_cell(kind, 2)
    best = zf.solve(joint)
    assert best.gap <= 1e-4
    for other in (zf.solve_joint(joint), zf.solve_joint(joint, 0.01, 1e-4)):
        assert other.objective <= best.upper_bound
        assert other.upper_bound >= best.objective
        assert other.gap <= 1e-4 or "zf.solve(joint) (--selection proven)" in other.message
        for part in other.proof:
            assert not part.fees.any()
            assert not part.least.any()
            assert (part.most == joint.n_subchannels).all()


def test_identical_subchannels_have_the_optimum_of_their_best_counts():
    """A closed form: with x subchannels, user 0 needs the power x (2^(d/x) - 1) / gain."""
    joint = zf.JointProblem.from_gains(np.tile([0.05, 3.0], (40, 1)), 4000, 1, [0, 1], [31, 0])
    x = np.arange(1, 40)
    left = (joint.budget - x * (2 ** (31 / x) - 1) / 0.05).clip(0)
    values = (40 - x) * np.log2(1 + 3.0 * left / (40 - x))
    best = zf.solve(joint, target_gap=0)
    assert_is_the_optimum(best, values.max())
    assert best.schedule[:, 0].sum() == x[values.argmax()]
    assert len(best.proof) <= 2


def test_the_answer_does_not_depend_on_threads_and_effort_only_tightens_it():
    joint = drawn_cell(FLAT["identical (25, 10, 1)"], 0)
    hasty, slower = (zf.solve(joint, effort=effort) for effort in (1e-3, 1e-2))
    assert hasty.upper_bound > slower.upper_bound
    assert "more effort" in hasty.message
    with one_thread():
        again = zf.solve(joint, effort=1e-2)
    assert again.upper_bound == slower.upper_bound
    np.testing.assert_array_equal(again.power, slower.power)


def test_effort_is_not_advised_where_nothing_is_left_to_split():
    joint = zf.JointProblem([[[1, 0], [1, 0]]], 100, objective="max-min")  # one must go without
    best = zf.solve(joint)
    assert best.objective == 0
    assert best.upper_bound < 1e-10
    assert "no other scores more than" in best.message
    assert "effort" not in best.message


def test_a_tree_that_has_lost_a_half_gives_no_answer(monkeypatch):
    halves = CountSplit.halves
    monkeypatch.setattr(CountSplit, "halves", lambda split, whole: 2 * halves(split, whole)[:1])
    with pytest.raises(zf.InputError, match="does not cover"):
        zf.solve(drawn_cell(FLAT["identical (12, 8, 4)"], 0))
