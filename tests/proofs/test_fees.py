"""Proofs with counts and fees, and proofs with any prices at all, against listing every group."""

from dataclasses import asdict, replace
from itertools import product

import numpy as np
import pytest

import zfpa_cvx as zf
from tests.joint_cells import (
    FLAT,
    OBJECTIVES,
    accepted_costs,
    aimed_at,
    awkward_cell,
    best_by_enumeration,
    crowded,
    drawn_cell,
)
from zfpa_cvx.channels import rayleigh
from zfpa_cvx.proofs.joint.bound import checked_prices, dual_bound
from zfpa_cvx.proofs.joint.cover import left_uncovered
from zfpa_cvx.proofs.joint.groups import geometry_of
from zfpa_cvx.proofs.joint.restriction import Restriction

WHOLE = {"served": [], "barred": [], "theta": 1.0, "delta": 0}


def random_part(rng, joint):
    shape = joint.H.shape[:2]
    served = rng.random(shape) < 0.15
    served &= served.cumsum(axis=1) <= joint.places
    least, most = np.sort(rng.integers(0, shape[0] + 1, (2, shape[1])), axis=0)
    return Restriction(served, (rng.random(shape) < 0.15) & ~served, least, most)


@pytest.mark.parametrize("flavour", ["plain", "far apart", "capped", "zero weights", "noise"])
@pytest.mark.parametrize("shape", [(2, 6, 3), (3, 4, 1)], ids=str)
def test_a_bound_with_fees_matches_enumeration(shape, flavour):
    rng = np.random.default_rng(0)
    for seed, snr_db in enumerate(range(-40, 61, 20)):
        joint = awkward_cell(seed, shape, snr_db, flavour)
        costs = [accepted_costs(joint, n) for n in range(shape[0])]
        top_snr = 2 ** (joint.max_rate or np.inf) - 1
        for _ in range(8):
            part = random_part(rng, joint)
            theta = 10 ** rng.uniform(-1, 1) / (joint.budget + 1)
            delta = rng.exponential(size=shape[1])
            fees = rng.normal(size=shape[1]) * 10 ** rng.uniform(-2, 1)
            price = joint.weights + delta
            listed = theta * joint.budget - delta @ joint.min_rates
            listed += fees @ np.where(fees > 0, part.most, part.least)
            for n, beta in enumerate(costs):
                beta = beta[part.allows(n, beta > 0)]
                snr = price / (theta * np.where(beta > 0, beta, np.inf) * np.log(2)) - 1
                snr = snr.clip(0, top_snr)
                earnings = price * np.log1p(snr) / np.log(2) - theta * beta * snr
                listed += (earnings - fees * (beta > 0)).sum(axis=1).max()
            prices = checked_prices(joint, theta, delta, fees=fees)
            bound = dual_bound(joint, geometry_of(joint), prices, part, 1.0).value
            assert listed <= bound <= listed + 1e-9 * (abs(listed) + np.abs(fees).sum() + 1)


def test_the_cover_is_judged_as_by_listing_every_schedule():
    joint = zf.JointProblem(rayleigh(3, 3, 2, seed=0), 1)
    every = np.array(list(product([False, True], repeat=9))).reshape(-1, 3, 3)
    every = every[every.sum(axis=2).max(axis=1) <= 2]

    def holds(part):
        counts = every.sum(axis=1)
        has_counts = ((counts >= part.least) & (counts <= part.most)).all(axis=1)
        return has_counts & part.allows(np.arange(3), every).all(axis=1)

    rng = np.random.default_rng(0)
    whole = Restriction.of_nobody(joint)
    verdicts = []
    for _ in range(150):
        parts = [whole]
        for _ in range(8):  # the leaves of a random tree
            lower = parts.pop(rng.integers(len(parts))).copy()
            upper = lower.copy()
            n, k = rng.integers(3, size=2)
            if rng.random() < 0.5 and lower.least[k] <= n < lower.most[k]:
                lower.most[k], upper.least[k] = n, n + 1
            elif not (lower.served[n, k] or lower.barred[n, k]):
                lower.barred[n, k] = upper.served[n, k] = True
            parts += [lower.with_implied_pairs(2), upper.with_implied_pairs(2)]
        assert left_uncovered(whole, parts, 2) is None
        parts[rng.integers(len(parts))] = random_part(rng, joint)
        is_covered = np.any([holds(part) for part in parts], axis=0)
        missed = left_uncovered(whole, parts, 2)
        verdicts.append(missed is None)
        if missed is None:
            assert is_covered.all()
        else:  # it may also ask for a piece that only three limits together rule out
            assert not (holds(missed) & is_covered).any()
    assert 20 < sum(verdicts) < 130


def test_no_part_of_a_tree_on_counts_can_be_left_out_or_narrowed():
    joint = drawn_cell(FLAT["identical (12, 8, 4)"], 0)
    parts = list(zf.solve(joint).proof)
    assert len(parts) > 2
    assert zf.proven_bound(joint, map(asdict, parts[::-1])) == zf.proven_bound(joint, parts)
    for place, one in enumerate(parts):
        others = parts[:place] + parts[place + 1 :]
        narrower = replace(one, least=one.least + (one.least < one.most))
        for proof in (others, [*others, narrower]):
            with pytest.raises(zf.InputError, match="does not cover"):
                zf.proven_bound(joint, proof)


def test_a_floor_is_assumed_only_where_no_better_schedule_is_below_it():
    cell = zf.JointProblem.from_gains([[1, 1]], 1, min_rates=[0.5, 0])
    floors = [WHOLE | {"least": 1, "fees": -100, "weights": 1}]  # two users, one place
    for objective in ("sum-rate", "alpha-fair:alpha=0.5"):
        with pytest.raises(zf.InputError, match="give user 1 0 to 0 places"):
            zf.proven_bound(replace(cell, objective=objective), floors)
    assert zf.proven_bound(replace(cell, objective="max-min"), floors) == 0  # not infeasible
    assert zf.proven_bound(replace(cell, min_rates=0.1), floors) < 0


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"least": 0.5}, "whole number"),
        ({"most": 3}, "from 0 to 2"),
        ({"least": np.nan}, "whole number"),
        ({"least": 2, "most": 1}, "more than most"),
        ({"fees": [1, 2, 3]}, "one for each user"),
        ({"fees": np.inf}, "finite"),
    ],
)
def test_bad_counts_and_fees_are_refused(fields, cause):
    with pytest.raises(zf.InputError, match=cause):
        zf.proven_bound(zf.JointProblem(rayleigh(2, 2, 2, seed=0), 1), [WHOLE | fields])


@pytest.mark.parametrize("price", [5e-324, 1e-310, 1e306])
def test_prices_at_the_ends_of_the_doubles_prove_nothing_false(price):
    joint = zf.JointProblem.from_gains([[1.0]], 0.4)
    assert zf.proven_bound(joint, [WHOLE | {"theta": price, "weights": price}]) >= np.log2(1.4)
    assert not zf.proves_joint_infeasible(replace(joint, min_rates=0.48), price, price)


def wild_prices(rng, count):
    """Of about one size, of any sizes, or zero."""
    exponents = rng.choice([-323.3, -308, -200, 0, 200, 308, rng.uniform(-323, 308)])
    exponents = exponents + rng.choice([0, 1, 20, 300]) * rng.normal(size=count)
    return 10.0 ** exponents.clip(-323.3, 308.2) * (rng.random(count) < 0.8)


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("unit", [1e-90, 1, 1e90])
def test_no_doubles_prove_a_false_bound(unit, objective):
    rng = np.random.default_rng(0)
    for seed, flavour in enumerate(["plain", "capped", "zero weights"]):
        cell = crowded(awkward_cell(seed, (2, 2, 2), 30 * seed - 20, flavour))
        cell = replace(cell, budget=unit * cell.budget, noise=unit, weights=cell.weights / unit)
        joint = aimed_at(cell, objective)
        sign = joint.criterion.sign
        truth = best_by_enumeration(joint)
        for _ in range(80):
            theta, delta, weights, fees = np.split(wild_prices(rng, 7), [1, 3, 5])
            part = WHOLE | {"theta": theta, "delta": delta}
            signed = fees * rng.choice([-1, 1], 2)
            for extra in (
                {},
                {"weights": weights},
                {"weights": weights, "fees": signed, "least": 1},
            ):
                assert sign * zf.proven_bound(joint, [part | extra]) >= sign * truth
            assert not zf.proves_joint_infeasible(joint, theta, delta)
