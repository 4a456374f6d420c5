"""`proven_bound`, on proofs that no search has made."""

from dataclasses import asdict, replace

import numpy as np
import pytest

import zfpa_cvx as zf
from tests.joint_cells import (
    FLAVOURS,
    accepted_costs,
    awkward_cell,
    bound_by_enumeration,
    few_cells,
)
from zfpa_cvx.channels import rayleigh
from zfpa_cvx.proofs.joint.bound import checked_prices, dual_bound
from zfpa_cvx.proofs.joint.groups import geometry_of
from zfpa_cvx.proofs.joint.restriction import Restriction


def part(served=(), barred=(), theta=1.0):
    return {"served": served, "barred": barred, "theta": theta, "delta": 0}


@pytest.mark.parametrize("flavour", FLAVOURS)
@pytest.mark.parametrize("shape", [(2, 7, 4), (3, 4, 1), (1, 4, 5)], ids=str)
def test_a_parts_bound_matches_enumeration(shape, flavour):
    """Among the served are collinear, null and zero-weight users, who earn nothing."""
    rng = np.random.default_rng(0)
    for seed, snr_db in enumerate(range(-40, 61, 20)):
        joint = awkward_cell(seed, shape, snr_db, flavour)
        costs = [accepted_costs(joint, n) for n in range(shape[0])]
        for _ in range(8):
            served = rng.random(shape[:2]) < [0.7, 0.7, *[0.15] * (shape[1] - 2)]
            served &= served.cumsum(axis=1) <= shape[2]
            barred = (rng.random(shape[:2]) < 0.2) & ~served
            theta = 10 ** rng.uniform(-1, 1) / (joint.budget + 1)
            prices = checked_prices(joint, theta, rng.exponential(size=shape[1]) * (seed % 2))
            restriction = Restriction.of_nobody(joint)._replace(served=served, barred=barred)
            bound = dual_bound(joint, geometry_of(joint), prices, restriction, 1.0).value
            assert np.isfinite(bound)
            allowed = [
                beta[(beta[:, served[n]] > 0).all(axis=1) & ~beta[:, barred[n]].any(axis=1)]
                for n, beta in enumerate(costs)
            ]
            if all(map(len, allowed)):
                listed = bound_by_enumeration(joint, allowed, theta, prices.delta)
                size = abs(listed) + 2 * prices.delta @ joint.min_rates
                assert listed <= bound
                # Two served users who are nearly parallel count as one direction, to be safe.
                if flavour not in ("collinear", "single") or not served[:, :2].all(axis=1).any():
                    assert bound <= listed + 1e-8 * size


def test_no_part_can_be_left_out_or_narrowed():
    joint = few_cells("2x8x4")[3]
    parts = list(zf.solve_joint(joint, target_gap=0).proof)
    assert len(parts) > 5
    assert zf.proven_bound(joint, map(asdict, parts[::-1])) == zf.proven_bound(joint, parts)
    for place, one in enumerate(parts):
        others = parts[:place] + parts[place + 1 :]
        free = next((1, k) for k in range(8) if (1, k) not in one.served + one.barred)
        for proof in (others, [*others, replace(one, barred=[*one.barred, free])]):
            if [n for n, _ in one.served].count(1) == 4 and len(proof) == len(parts):
                continue  # a full group bars everyone else already
            with pytest.raises(zf.InputError, match="does not cover"):
                zf.proven_bound(joint, proof)


def test_a_cover_need_not_be_a_tree_nor_hold_oversized_groups():
    joint = zf.JointProblem.from_gains([[3, 1]], 10)
    whole = zf.joint_bound(joint, 1.0)
    assert zf.proven_bound(joint, [part(barred=[(0, 0)]), part(barred=[(0, 1)])]) == whole
    assert zf.proven_bound(joint, [part(), part(served=[(0, 0), (0, 1)], theta=0)]) == whole
    with pytest.raises(zf.InputError, match="does not cover"):
        zf.proven_bound(joint, [part(served=[(0, 0)]), part(served=[(0, 1)])])


@pytest.mark.parametrize(
    ("proof", "cause"),
    [
        ([], "does not cover"),
        (None, "sequence of parts"),
        ([{"served": [], "barred": []}], "has no 'theta'"),
        ([part(theta=-1)], "must not be negative"),
        ([part(served=[(0, -1)])], "no such subchannel or user"),
        ([part(barred=[(2, 0)])], "no such subchannel or user"),
        ([part(barred=[0, 1])], "list of pairs"),
        ([part([(0, 0)], [(0, 0)])], "both served and barred"),
    ],
)
def test_a_bad_proof_is_refused(proof, cause):
    with pytest.raises(zf.InputError, match=cause):
        zf.proven_bound(zf.JointProblem(rayleigh(2, 2, 2, seed=0), 1), proof)
