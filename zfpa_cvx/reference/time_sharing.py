"""The joint problem with time sharing, as a CVXPY model.

If groups may share a subchannel in time, the problem is convex. Its optimum is the least value of
`joint_bound`, so this is a second route to that number, with no search and no cutting planes.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import combinations
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np

from ..channels.zero_forcing import dependence_limit
from ..errors import InputError
from ..kernels.forms import LN2
from ..kernels.schedules.gram_schmidt import greedy_costs
from ..problems.joint import JointProblem
from ..problems.limits import PowerRows, by_name, most_pair_power, power_rows
from ..problems.problem import Problem
from ..support.checks import Floats, Ints
from .goals import RatioProblem, expression_of, problem_of
from .model_base import summing_matrix
from .power_scale import row_units, share_in_use

_MOST_SEATS = 300_000


class Seats(NamedTuple):
    """A *seat* is one user's place in one group. Each array has an entry for each seat."""

    group: Ints
    subchannel: Ints
    user: Ints
    beta: Floats


@dataclass(frozen=True, eq=False)
class TimeSharingModel:
    """The CVXPY objects of a joint problem's relaxation. Its value is the least bound.

    For an α-fair mean the value is that bound's logarithm.

    Attributes
    ----------
    problem : cvxpy.Problem
    groups : list of (subchannel, users)
        Every group that zero forcing can separate.
    shares : cvxpy.Variable, (groups,)
        The part of the time for which each group has its subchannel.
    power : cvxpy.Expression, (N, K)
        Transmit power in the budget's unit, averaged over time.
    rates : cvxpy.Expression, (K,)
        Bits that each user is sure of.
    constraints : dict
        By name: "time", "budget", "capacity" (which defines the rates) and, where the problem has
        them, "min_rates" and "max_rate". Linear limits add "limits", on the power averaged over
        time, and "pair_power": while it is served, no pair may break a limit all by itself.
    source : the `JointProblem` that it models.
    power_unit : float
        The power that counts as 1 inside the model.
    """

    problem: cp.Problem
    groups: list[tuple[int, tuple[int, ...]]]
    shares: cp.Variable
    power: cp.Expression
    rates: cp.Expression
    constraints: dict[str, cp.Constraint]
    source: JointProblem
    power_unit: float

    @property
    def theta(self) -> float:
        """The budget's dual, once solved."""
        dual = max(float(self.constraints["budget"].dual_value), 0.0)
        return dual * self._dual_unit / _equal_share(self.source)

    @property
    def limit_duals(self) -> dict[str, Any]:
        """The linear limits' duals by name, once solved. Those of "pair_power" are not in them."""
        if not self.source.limits:
            return {}
        duals = np.maximum(self.constraints["limits"].dual_value, 0.0) * self._dual_unit
        return by_name(self.source.limits, duals / _limit_units(self.source, self.power_unit))

    @property
    def delta(self) -> Floats:
        """(K,) The minimum rates' duals, once solved."""
        delta = np.zeros(self.source.n_users)
        if "min_rates" in self.constraints:
            delta[self.source.min_rates > 0] = self.constraints["min_rates"].dual_value
        return np.maximum(delta, 0.0) * self._dual_unit

    @property
    def _dual_unit(self) -> float:
        return math.exp(self.problem.value) if self.source.criterion.models_logarithm else 1.0


def time_sharing_model(joint: JointProblem) -> TimeSharingModel:
    """Raises InputError if the cell has too many groups to list, or none."""
    joint.rule.require_free_powers("there is no model to build. Use solve_joint.")
    groups, seats = _list_groups(joint)
    n_subchannels, n_users = joint.H.shape[:2]
    share = share_in_use(_without_interference(joint, seats))
    unit = share * _equal_share(joint)
    shares = cp.Variable(len(groups), name="shares", nonneg=True)
    energy = cp.Variable(seats.user.size, name="energy", nonneg=True)  # share * power, in units
    gained = cp.Variable(seats.user.size, name="gained")  # nats above those of one unit of power

    # A seat carries time * log(1 + energy / (cost * time)) nats. As in `model`, the part that one
    # unit of power would earn is kept out of the cone, so that its numbers are near one.
    time = shares[seats.group]
    cost = seats.beta / unit
    level = cp.multiply(cost / (cost + 1), time) + cp.multiply(1 / (cost + 1), energy)
    bits = (gained + cp.multiply(np.log1p(1 / cost), time)) / LN2
    rates = summing_matrix(seats.user, n_users) @ bits
    subchannel_of_group = np.array([subchannel for subchannel, _ in groups])
    constraints = {
        "capacity": cp.ExpCone(gained, time, level),
        "time": summing_matrix(subchannel_of_group, n_subchannels) @ shares <= 1,
        "budget": share * cp.sum(energy) <= n_subchannels,
    }
    realtime = np.flatnonzero(joint.min_rates)
    if realtime.size:
        constraints["min_rates"] = rates[realtime] >= joint.min_rates[realtime]
    if joint.max_rate is not None:
        constraints["max_rate"] = bits <= joint.max_rate * time
    pair = seats.subchannel * n_users + seats.user
    pair_energy = summing_matrix(pair, n_subchannels * n_users) @ energy
    if joint.limits:
        matrix, bounds = _limit_rows(joint)
        units = _limit_units(joint, unit)
        scaled = (matrix * (unit / units)[:, None]).tocsr()
        constraints["limits"] = scaled @ pair_energy <= bounds / units
        # Without this, a pair could pass a mask for part of the time, which no schedule can.
        most = most_pair_power(matrix, bounds)[pair] / unit
        held = np.flatnonzero(most < math.inf)
        if held.size:
            size = np.maximum(most[held], 1.0)
            allowed = cp.multiply(most[held] / size, time[held])
            constraints["pair_power"] = energy[held] / size <= allowed
    used = cp.sum(energy) * unit
    objective = expression_of(joint.criterion, rates, used, joint.weights)
    problem = problem_of(joint.criterion, objective, constraints)
    if isinstance(problem, RatioProblem):  # it starts from one unit of power on every seat
        shares.value = np.full(shares.size, n_subchannels / shares.size)
        energy.value = time.value
        gained.value = np.zeros(gained.size)

    power = cp.reshape(pair_energy * unit, (n_subchannels, n_users), order="C")
    return TimeSharingModel(problem, groups, shares, power, rates, constraints, joint, unit)


def _without_interference(joint: JointProblem, seats: Seats) -> Problem:
    """Every user on every subchannel, at its cost when served alone. It only sets the scale."""
    beta = np.full(joint.H.shape[:2], math.inf)
    np.minimum.at(beta, (seats.subchannel, seats.user), seats.beta)
    return Problem(
        np.where(beta < math.inf, beta.clip(1e-100, 1e100), 0.0),
        joint.budget,
        joint.weights,
        joint.min_rates,
        max_rate=joint.max_rate,
        limits=joint.limits or None,
        objective=joint.objective,
    )


def _limit_rows(joint: JointProblem) -> PowerRows:
    """Without the budget, and with a column for each entry of the flattened (N, K) powers."""
    grid = joint.H.shape[:2]
    subchannel, user = np.indices(grid).reshape(2, -1)
    matrix, bounds = power_rows(joint.budget, joint.limits, (subchannel, user), grid)
    return PowerRows(matrix[1:], bounds[1:])


def _limit_units(joint: JointProblem, unit: float) -> Floats:
    return row_units(*_limit_rows(joint), unit, joint.n_subchannels)


def _list_groups(joint: JointProblem) -> tuple[list[tuple[int, tuple[int, ...]]], Seats]:
    sizes = range(1, joint.places + 1)
    n_seats = joint.n_subchannels * sum(size * math.comb(joint.n_users, size) for size in sizes)
    if n_seats > _MOST_SEATS:
        raise InputError(
            f"This cell has too many groups to list: their sizes add up to more than "
            f"{_MOST_SEATS:,}. solve_joint finds the same bound without listing them."
        )
    noise = np.broadcast_to(joint.noise, joint.H.shape[:2])
    groups: list[tuple[int, tuple[int, ...]]] = []
    betas = []
    for size in sizes:
        members = np.array(list(combinations(range(joint.n_users), size)))
        channels = np.array(joint.H[:, members], np.complex128, order="C")
        channels = channels.reshape(-1, size, joint.n_antennas)
        costs = np.zeros(channels.shape[:2])
        greedy_costs(
            channels, np.ones(costs.shape, bool), math.inf, dependence_limit(joint.H), size, costs
        )
        beta = costs.reshape(joint.n_subchannels, -1, size) * noise[:, members]
        is_separable = np.all(beta > 0, axis=2)
        groups += [(n, tuple(members[i].tolist())) for n, i in np.argwhere(is_separable).tolist()]
        betas.append(beta[is_separable].ravel())
    if not groups:
        raise InputError("Every channel is zero, so there is nothing to model.")
    places = [(number, n, user) for number, (n, users) in enumerate(groups) for user in users]
    group, subchannel, user = np.array(places).T
    return groups, Seats(group, subchannel, user, np.concatenate(betas))


def _equal_share(joint: JointProblem) -> float:
    return joint.budget / joint.n_subchannels
