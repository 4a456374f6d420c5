"""The demands, the master and the cutting planes, each against a model of its own."""

from dataclasses import replace

import cvxpy as cp
import numpy as np
import pytest
from scipy.integrate import quad
from scipy.optimize import linprog

import zfpa_cvx as zf
from tests.joint_cells import OBJECTIVES, accepted_costs, aimed_at
from zfpa_cvx.channels import rayleigh
from zfpa_cvx.proofs.joint.groups import geometry_of
from zfpa_cvx.proofs.joint.prices import Prices
from zfpa_cvx.proofs.joint.restriction import Restriction
from zfpa_cvx.scheduling.columns import Columns, TimeShares, stacked
from zfpa_cvx.scheduling.cutting_planes import CuttingPlanes
from zfpa_cvx.scheduling.demand import demand_of
from zfpa_cvx.scheduling.highs_threads import own_highs_threads
from zfpa_cvx.scheduling.incumbent import Incumbent
from zfpa_cvx.scheduling.master_lp import Box, ByRow, MasterLP
from zfpa_cvx.scheduling.pricing import Pricing
from zfpa_cvx.scheduling.rounding import rounded

CELL = zf.JointProblem(
    rayleigh(4, 4, 2, seed=1) * np.array([1, 0.7, 0.5, 0.3])[:, None],
    budget=60,
    weights=[1, 2, 1, 0.5],
    min_rates=[0, 1, 2, 1.5],
)
FAIR = [name for name in OBJECTIVES if aimed_at(CELL, name).criterion.fairness]


@pytest.fixture(autouse=True)
def _highs():
    with own_highs_threads():
        yield


def restricted(joint):
    part = Restriction.of_nobody(joint)
    part.served[0, 3] = part.barred[1, 1] = True
    part.least[2:] = 3, 2
    part.most[:2] = 1, 2
    return part


@pytest.mark.parametrize("objective", FAIR)
def test_a_fair_demand_reaches_its_level_most_cheaply(objective):
    joint = replace(aimed_at(CELL, objective), min_rates=0)
    demand = replace(demand_of(joint), level=2.5)
    prices = demand.prices(Prices.of_power(1.0, np.ones(4)), np.array([0.3, 1.0, 2.0, 0.7]))
    rates = demand.rates_at(prices.of_bits)
    assert joint.criterion.value(rates, 0, joint.weights) == pytest.approx(2.5)
    assert prices.of_bits @ rates == pytest.approx(2.5)
    for other in np.random.default_rng(0).uniform(0.1, 5, (200, 4)):
        other *= 2.5 / joint.criterion.value(other, 0, joint.weights)
        assert prices.of_bits @ other >= 2.5 * (1 - 1e-12)


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_charges_and_curves_are_the_integral_of_the_demand(objective):
    demand = replace(demand_of(aimed_at(CELL, objective)), level=1.8)
    centre = np.linspace(0.1, 0.4, demand.users.size)
    high = 1.5 * centre

    def integral(k):
        return quad(lambda price: demand.rates_at(price + 0 * centre)[k], centre[k], high[k])[0]

    areas = np.array([integral(k) for k in range(centre.size)])
    np.testing.assert_allclose(demand.charges(centre, high[None])[0], areas, rtol=1e-3)
    curve = demand.curve(centre / 1.5, centre, high)
    np.testing.assert_allclose(curve.base + curve.sizes.sum(axis=0), demand.rates_at(centre / 1.5))
    # By parts, what the bits between the two prices are worth.
    worth = centre @ demand.rates_at(centre) + areas.sum() - high @ demand.rates_at(high)
    assert curve.central_worth == pytest.approx(worth, rel=0.02, abs=1e-12)


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_a_schedules_own_duals_give_its_value_as_its_bound(objective):
    joint = aimed_at(CELL, objective)
    schedule = np.array([[1, 1, 0, 0], [0, 0, 1, 1], [0, 1, 1, 0], [1, 0, 0, 1]], bool)
    incumbent = Incumbent(joint, schedule)
    only = Restriction.of_nobody(joint)._replace(served=schedule, barred=~schedule)
    bound = Pricing(joint, geometry_of(joint), only).at(incumbent.prices).bound
    assert bound.value == pytest.approx(incumbent.value, rel=1e-10)


@pytest.mark.parametrize("radius", [0.05, 30])
def test_the_master_finds_the_least_of_the_columns_model_in_its_box(radius):
    part = restricted(CELL)
    demand = demand_of(CELL)
    pricing = Pricing(CELL, geometry_of(CELL), part)
    rng = np.random.default_rng(0)
    trials = [
        demand.prices(Prices(rng.uniform(0.1, 0.4), 0, 0, rng.normal(size=4)), rng.uniform(1, 4, 3))
        for _ in range(30)
    ]
    columns = stacked([pricing.at(prices).columns for prices in trials])
    centre = ByRow(np.array([0.2]), np.array([2.5, 2.0, 1.5]), np.array([0.5, 0.0, -1.0, 0.0]))
    floors = (0.01, CELL.weights[1:], -np.inf)
    low = ByRow(
        *(np.maximum(one - radius, floor) for one, floor in zip(centre, floors, strict=True))
    )
    box = Box(low, centre, ByRow(*(one + radius for one in centre)))
    master = MasterLP(demand, part, pricing.geometry.limits, centre.bits)
    master.add_columns(columns)
    found = master.solve(box, demand.curve(low.bits, centre.bits, box.high.bits), scale=30.0)

    # The dual, in θ, three bit prices, four fees, four fee terms and each subchannel's earnings.
    pick = np.eye(4)
    earnings = np.column_stack(
        [
            -columns.powers.sum(axis=1),
            columns.rates[:, 1:],
            -1.0 * columns.is_member,
            0 * columns.rates,
        ]
    )
    rows = [np.hstack([earnings, -pick[columns.subchannel]])]
    rows.append(np.hstack([0 * pick, -1.0 * part.served, 0 * pick, -pick]))  # an idle subchannel
    rows += [
        np.hstack([0 * pick, pick * ends, -pick, 0 * pick]) for ends in (part.least, part.most)
    ]
    costs = np.concatenate([[CELL.budget], -CELL.min_rates[1:], np.zeros(4), np.ones(8)])
    bounds = [*zip(np.concatenate(low), np.concatenate(box.high), strict=True), *[(None, None)] * 8]
    dual = linprog(
        costs, np.vstack(rows), np.append(-columns.rates[:, 0], np.zeros(12)), bounds=bounds
    )
    assert found.value == pytest.approx(dual.fun + CELL.weights @ CELL.min_rates, rel=1e-7)
    bounds[:8] = [(price, price) for price in np.concatenate(found.prices)]
    there = linprog(
        costs, np.vstack(rows), np.append(-columns.rates[:, 0], np.zeros(12)), bounds=bounds
    )
    assert there.fun == pytest.approx(dual.fun, rel=1e-7)
    assert np.concatenate([*found.bought, *found.sold]).any() == (radius < 1)


def time_sharing_optimum(joint, part):
    """With every allowed group listed, and the counts held within their limits."""
    beta = []
    subchannels = []
    for n in range(joint.n_subchannels):
        costs = accepted_costs(joint, n)
        beta.extend(costs[part.allows(n, costs > 0)])
        subchannels += [n] * (len(beta) - len(subchannels))
    group, user = np.nonzero(beta)
    shares = cp.Variable(len(beta), nonneg=True)
    snr = cp.Variable(user.size, nonneg=True)  # times the share
    by_user = np.eye(joint.n_users)[:, user]
    rates = cp.Variable(joint.n_users)
    power = np.array(beta)[group, user] @ snr
    constraints = [
        np.eye(joint.n_subchannels)[:, subchannels] @ shares == 1,
        rates <= by_user @ -cp.rel_entr(shares[group], shares[group] + snr) / np.log(2),
        rates >= joint.min_rates,
        power <= joint.budget,
        by_user @ shares[group] >= part.least,
        by_user @ shares[group] <= part.most,
    ]
    criterion = joint.criterion
    if criterion.name == "energy-efficiency":
        value = 0.0
        for _ in range(8):  # Dinkelbach's method
            surplus = joint.weights @ rates - value * criterion.drawn(power)
            cp.Problem(cp.Maximize(surplus), constraints).solve("CLARABEL")
            value = criterion.value(rates.value, power.value, joint.weights)
        return value
    goal = criterion.sign * criterion.expression(cp, rates, power, joint.weights)
    cp.Problem(cp.Maximize(goal), constraints).solve("CLARABEL")
    return criterion.sign * criterion.value(rates.value, power.value, joint.weights)


@pytest.mark.filterwarnings("ignore:Power atom")
@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("part_of", [Restriction.of_nobody, restricted])
def test_cutting_planes_reach_the_optimum_of_time_sharing(part_of, objective):
    joint = aimed_at(CELL, objective)
    part = part_of(joint)
    demand = demand_of(joint)
    start = demand.opening_prices(1.0, Prices.without_fees(1.0, np.ones(4), np.zeros(4)), None)
    planes = CuttingPlanes(demand, Pricing(joint, geometry_of(joint), part), start)
    planes.minimise()
    optimum = time_sharing_optimum(joint, part)
    excess = (planes.lowest.value - optimum) / abs(optimum)
    assert -1e-6 <= excess <= 3 * demand.accuracy
    assert planes.shares.count_excess.max() <= 1e-6
    assert planes.lowest.prices.fees.any() == (part_of is restricted)


def test_rounding_keeps_whole_counts_where_the_largest_shares_would_not():
    """Three identical subchannels, each shared evenly by two of three users."""
    joint = zf.JointProblem.from_gains(np.ones((3, 3)), 3, min_rates=1)
    is_member = np.eye(3, dtype=bool)[[0, 1, 0, 2, 1, 2]]
    columns = Columns(
        np.repeat([0, 1, 2], 2), is_member, 1.0 * is_member, 1.0 * is_member, 1.0 * is_member
    )
    time = TimeShares(Restriction.of_nobody(joint), columns, np.full(6, 0.5))
    schedule = rounded(time, Prices.of_power(1.0, np.ones(3)), np.arange(3))
    assert schedule.sum(axis=0).tolist() == schedule.sum(axis=1).tolist() == [1, 1, 1]
