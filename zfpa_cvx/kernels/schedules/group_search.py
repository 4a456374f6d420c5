"""The group of users that earns most on each subchannel, by branch and bound.

At fixed prices a user *earns* its term of the dual function, which falls as its zero-forcing cost
rises. A newcomer never lowers anyone's cost, so:

- a group in which someone earns nothing is no better than that group without them, and the same
  holds for every group that contains it;
- no extension of a group earns more than the group does now, plus what the best candidates for the
  free places would each earn if they joined alone.

Costs come from a Cholesky factorisation of the Gram matrix of unit-length channels, grown one user
at a time. Its diagonal is raised by more than all rounding errors, here and in `gram_schmidt`, can
amount to. That only lowers costs, so the bound holds however ill-conditioned a group is, and no
user is ever dropped for being nearly dependent.
"""

import math
from typing import Any

import numpy as np

from ...support.checks import Ints
from ..compiling import kernel
from .group_forms import NOBODY, BestGroups, GroupSubproblem, SearchPath

_ROOT: Any = np.int64(0)  # a depth. For a plain 0, Numba would compile each callee twice.
_TIE = 1e-13  # a branch that promises no more than this, relatively, is not explored
_FIRST_SHARE = 0.1  # of the work goes to an attempt at the exact maximum
_GROWTH = 3.0  # each later pass aims at this many times the work of the one before
_OVERHEAD = 24  # the work of a logarithm and its bookkeeping, in complex multiplications


@kernel
def _earning(rate_multiplier: float, ratio: float, top_nats: float, top_snr: float) -> float:
    """The maximum over the SNR of rate_multiplier * (log(1 + snr) - snr / ratio)."""
    if not ratio > 1.0:
        return 0.0
    if ratio == math.inf:
        return rate_multiplier * top_nats
    if ratio - 1.0 > top_snr:
        return rate_multiplier * (top_nats - top_snr / ratio)
    return rate_multiplier * (math.log(ratio) - (ratio - 1.0) / ratio)


@kernel
def _offer(
    subproblem: GroupSubproblem, n: int, path: SearchPath, depth: int, user: int, residual: float
) -> None:
    """List `user` as a candidate at this depth, unless it would earn nothing."""
    ratio = subproblem.level_over_cost[n, user] * residual
    earning = _earning(
        subproblem.rate_multiplier[user], ratio, subproblem.top_nats, subproblem.top_snr
    )
    if earning > 0:
        path.residuals[depth, user] = residual
        place = path.counts[depth]
        path.counts[depth] = place + 1
        while place > 0 and path.earnings[depth, place - 1] < earning:
            path.earnings[depth, place] = path.earnings[depth, place - 1]
            path.candidates[depth, place] = path.candidates[depth, place - 1]
            place -= 1
        path.earnings[depth, place] = earning
        path.candidates[depth, place] = user


@kernel
def _join(subproblem: GroupSubproblem, n: int, path: SearchPath, depth: int, user: int) -> float:
    """Make `user` member number `depth`. Returns the group's value; 0 if someone earns nothing."""
    path.members[depth] = user
    scale = 1.0 / math.sqrt(path.residuals[depth, user])
    path.inverse[depth, depth] = scale
    path.costs[depth + 1, depth] = scale * scale
    for i in range(depth):
        entry = 0j
        for level in range(i, depth):
            entry -= path.inverse[i, level] * path.factor[user, level]
        entry *= scale
        path.inverse[i, depth] = entry
        path.costs[depth + 1, i] = path.costs[depth, i] + entry.real**2 + entry.imag**2
    value = 0.0
    for i in range(depth + 1):
        member = path.members[i]
        ratio = subproblem.level_over_cost[n, member] / path.costs[depth + 1, i]
        earning = _earning(
            subproblem.rate_multiplier[member], ratio, subproblem.top_nats, subproblem.top_snr
        )
        if not earning > 0:
            return 0.0
        value += earning
    return value


@kernel
def _gram_row(subproblem: GroupSubproblem, n: int, path: SearchPath, user: int) -> int:
    """The row of `path.gram` that holds this user's products with all the others."""
    row = user % path.owners.size
    if path.owners[row] != user:
        path.owners[row] = user
        for other in range(subproblem.rate_multiplier.size):
            product = 0j
            for m in range(subproblem.directions.shape[2]):
                product += (
                    subproblem.directions[n, user, m].conjugate()
                    * subproblem.directions[n, other, m]
                )
            path.gram[row, other] = product
    return row


@kernel
def _list_candidates(
    subproblem: GroupSubproblem, n: int, path: SearchPath, depth: int, needed: float
) -> tuple[float, int]:
    """List those who may follow member number `depth`, from the candidates yet to have a turn.

    It stops once any followers that include one of the rest earn at most `needed`. Returns a
    ceiling on what such followers earn, and how many candidates it has priced.
    """
    newest = path.members[depth]
    row = _gram_row(subproblem, n, path, newest)
    scale = path.inverse[depth, depth].real
    companions = path.members.size - depth - 2  # that one follower can have
    leaders = math.inf  # what the best companions earn, once that is settled
    path.counts[depth + 1] = 0
    path.tried[depth + 1] = 0
    first = path.tried[depth]
    for place in range(first, path.counts[depth]):
        at_most = path.earnings[depth, place]  # and so do all the later ones
        is_open = leaders == math.inf and path.counts[depth + 1] >= companions
        if is_open and (companions == 0 or at_most <= path.earnings[depth + 1, companions - 1]):
            leaders = 0.0
            for rank in range(companions):
                leaders += path.earnings[depth + 1, rank]
        if leaders + at_most <= needed:
            return leaders + at_most, place - first
        user = path.candidates[depth, place]
        entry = path.gram[row, user]
        for level in range(depth):
            entry -= path.factor[newest, level].conjugate() * path.factor[user, level]
        entry *= scale
        path.factor[user, depth] = entry
        residual = path.residuals[depth, user] - (entry.real**2 + entry.imag**2)
        _offer(subproblem, n, path, depth + 1, user, residual)
    return 0.0, path.counts[depth] - first


@kernel
def _record(found: BestGroups, n: int, path: SearchPath, size: int, value: float) -> None:
    """Put the present group in its rank, which displaces the last."""
    rank = found.values.shape[1] - 1
    while rank > 0 and found.values[n, rank - 1] < value:
        found.values[n, rank] = found.values[n, rank - 1]
        for i in range(path.members.size):
            found.members[n, rank, i] = found.members[n, rank - 1, i]
            found.shares[n, rank, i] = found.shares[n, rank - 1, i]
        rank -= 1
    found.values[n, rank] = value
    for i in range(path.members.size):
        found.members[n, rank, i] = path.members[i] if i < size else NOBODY
        found.shares[n, rank, i] = 1.0 / path.costs[size, i] if i < size else 0.0


@kernel
def _explore(
    subproblem: GroupSubproblem,
    n: int,
    path: SearchPath,
    found: BestGroups,
    target: float,
    allowance: float,
) -> tuple[float, float]:
    """Visit every branch that may beat both `target` and the last of the groups kept.

    Returns a ceiling on all groups, and the work done. The ceiling is infinite if that work
    exceeds the allowance.
    """
    places = path.members.size
    last = found.values.shape[1] - 1
    ceiling = 0.0
    work = 0.0
    depth = _ROOT
    path.tried[0] = 0
    while depth >= 0:
        turn = path.tried[depth]
        if turn == path.counts[depth]:
            depth -= 1
            continue
        path.tried[depth] = turn + 1
        enough = max(target, found.values[n, last] * (1.0 + _TIE))
        followers = 0.0
        for place in range(turn + 1, min(turn + places - depth, path.counts[depth])):
            followers += path.earnings[depth, place]
        promise = path.values[depth] + path.earnings[depth, turn] + followers
        if promise <= enough:  # and the later candidates promise less still
            ceiling = max(ceiling, promise)
            depth -= 1
            continue
        if work > allowance:
            return math.inf, work
        value = _join(subproblem, n, path, depth, path.candidates[depth, turn])
        work += (depth + 1) * (_OVERHEAD + depth / 2)
        if value == 0:
            continue
        if value > found.values[n, last]:
            _record(found, n, path, depth + 1, value)
        if followers == 0 or value + followers <= enough:
            ceiling = max(ceiling, value + followers)
            continue
        unlisted, priced = _list_candidates(subproblem, n, path, depth, enough - value)
        ceiling = max(ceiling, value + unlisted)
        work += priced * (_OVERHEAD + depth)
        depth += 1
        path.values[depth] = value
    return ceiling, work


@kernel
def _lower_ceiling(
    subproblem: GroupSubproblem, n: int, path: SearchPath, found: BestGroups, allowance: float
) -> float:
    """Prove lower and lower targets while the work lasts; return the last ceiling proved.

    A single search that is cut off would leave its first-level branches, the loosest, unexplored.
    """
    ceiling, work = _explore(subproblem, n, path, found, math.inf, allowance)
    step = 0.02 * ceiling
    while allowance > work and ceiling > found.values[n, 0] * (1.0 + 2 * _TIE):
        proved, needed = _explore(subproblem, n, path, found, ceiling - step, allowance)
        allowance -= needed
        if proved == math.inf:
            break
        # Work grows about exponentially as the target falls. The last pass takes what is left.
        slope = math.log((needed + 1e3) / (work + 1e3)) / step
        growth = _GROWTH if allowance > 3 * _GROWTH * needed else 0.8 * allowance / needed
        step = min(2.0 * step, math.log(max(growth, 1.1)) / max(slope, 1e-300))
        ceiling = proved
        work = needed
    return ceiling


@kernel
def search_groups(
    subproblem: GroupSubproblem,
    subchannels: Ints,
    path: SearchPath,
    found: BestGroups,
    allowance: float,
    tighten: bool,
) -> None:
    """Fill in `found` for these subchannels, with `allowance` units of work for each.

    Where the work runs out the ceiling is infinite, unless asked to `tighten` it (for L = 1).
    """
    for n in subchannels:
        for row in range(path.owners.size):
            path.owners[row] = NOBODY
        path.counts[0] = 0
        for user in range(subproblem.rate_multiplier.size):
            _offer(subproblem, n, path, _ROOT, user, 1.0 + subproblem.loading)
        first_allowance = _FIRST_SHARE * allowance if tighten else allowance
        ceiling, work = _explore(subproblem, n, path, found, 0.0, first_allowance)
        if tighten and ceiling == math.inf:
            ceiling = _lower_ceiling(subproblem, n, path, found, allowance - work)
        found.ceilings[n] = ceiling
