"""The group of users that earns most on each subchannel, by branch and bound.

At fixed prices a user *earns* its term of the dual function, less the fee for its place. That falls
as its zero-forcing cost rises. A newcomer never lowers anyone's cost, so:

- a group in which someone earns nothing is no better than that group without them, and the same
  holds for every group that contains it;
- no extension of a group earns more than the group does now, plus what the best candidates for the
  free places would each earn if they joined alone.

Users who must be *served* are the root of the search. They stay even if they earn nothing, so the
first rule is only for the others. A user with a negative fee earns something even without power.

At a fixed power for each member a user earns its weighted rate, which falls with its cost too.

Costs come from a Cholesky factorisation of the Gram matrix of unit-length channels, grown one user
at a time. Its diagonal is raised by more than all rounding errors, here and in `gram_schmidt`, can
amount to. That only lowers costs, so the bound holds however ill-conditioned a group is, and no
user is ever dropped for being nearly dependent.
"""

import math

from ...support.checks import Ints
from ..compiling import inlined_kernel, kernel
from .group_forms import DEPTH, FLOOR, NOBODY, SERVED, BestGroups, GroupSubproblem, SearchPath

_TIE = 1e-13  # a branch that promises no more than this, relatively, is not explored
_POINTLESS = -1.0  # the value of a group in which a member who is free to leave earns nothing
_OVERHEAD = 24  # the work of a logarithm and its bookkeeping, in complex multiplications


@inlined_kernel
def _nats_at_fixed_power(subproblem: GroupSubproblem, snr: float) -> float:
    level = subproblem.thresholds.size
    if level == 0:
        return min(math.log1p(snr), subproblem.top_nats)
    while level > 0 and snr < subproblem.thresholds[level - 1]:
        level -= 1
    return subproblem.table_nats[level - 1] if level > 0 else 0.0


@inlined_kernel
def _net_nats(subproblem: GroupSubproblem, ratio: float, capped_snr: float) -> float:
    """The most of log(1 + snr) - snr / ratio, within the caps on the rate and on the power."""
    if not ratio > 1.0:
        return 0.0
    if capped_snr < min(ratio - 1.0, subproblem.top_snr):
        return math.log1p(capped_snr) - capped_snr / ratio
    if ratio == math.inf:
        return subproblem.top_nats
    if ratio - 1.0 > subproblem.top_snr:
        return subproblem.top_nats - subproblem.top_snr / ratio
    return math.log(ratio) - (ratio - 1.0) / ratio


@inlined_kernel
def _earning(subproblem: GroupSubproblem, n: int, user: int, share: float) -> float:
    """Of a user who keeps this share of its gain in the group."""
    ratio = subproblem.level_over_cost[n, user] * share
    if subproblem.has_fixed_power:
        nats = _nats_at_fixed_power(subproblem, ratio)
    else:
        nats = _net_nats(subproblem, ratio, subproblem.capped_snr[n, user] * share)
    return subproblem.rate_multiplier[user] * nats - subproblem.fees[n, user]


@kernel
def _offer(
    subproblem: GroupSubproblem, n: int, path: SearchPath, depth: int, user: int, residual: float
) -> None:
    """List `user` as a candidate at this depth, unless it would earn nothing."""
    earning = _earning(subproblem, n, user, residual)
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
    """Make `user` member number `depth`. Returns the group's value, or `_POINTLESS`."""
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
        path.costs[depth + 1, i] = (
            path.costs[depth, i] + entry.real * entry.real + entry.imag * entry.imag
        )
    value = 0.0
    for i in range(depth + 1):
        earning = _earning(subproblem, n, path.members[i], 1.0 / path.costs[depth + 1, i])
        if not earning > 0 and i >= path.position[SERVED]:
            return _POINTLESS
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


@inlined_kernel
def _residual_after(path: SearchPath, depth: int, row: int, user: int) -> float:
    """The user's energy orthogonal to members 0 to `depth`. `row` is the last one's `_gram_row`."""
    newest = path.members[depth]
    entry = path.gram[row, user]
    for level in range(depth):
        entry -= path.factor[newest, level].conjugate() * path.factor[user, level]
    entry *= path.inverse[depth, depth].real
    path.factor[user, depth] = entry
    return path.residuals[depth, user] - (entry.real * entry.real + entry.imag * entry.imag)


@kernel
def _list_candidates(
    subproblem: GroupSubproblem, n: int, path: SearchPath, depth: int, needed: float
) -> tuple[float, int]:
    """List those who may follow member number `depth`, from the candidates yet to have a turn.

    It stops once any followers that include one of the rest earn at most `needed`. Returns a
    ceiling on what such followers earn, and how many candidates it has priced.
    """
    row = _gram_row(subproblem, n, path, path.members[depth])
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
        _offer(subproblem, n, path, depth + 1, user, _residual_after(path, depth, row, user))
    return 0.0, path.counts[depth] - first


@kernel
def _record(found: BestGroups, n: int, path: SearchPath, size: int, value: float) -> None:
    """Put the present group in its rank, which displaces the last."""
    rank = found.values.shape[1] - 1
    while rank > 0 and found.values[n, rank - 1] < value:
        found.values[n, rank] = found.values[n, rank - 1]
        for i in range(found.members.shape[2]):
            found.members[n, rank, i] = found.members[n, rank - 1, i]
            found.shares[n, rank, i] = found.shares[n, rank - 1, i]
        rank -= 1
    found.values[n, rank] = value
    for i in range(found.members.shape[2]):
        found.members[n, rank, i] = path.members[i] if i < size else NOBODY
        found.shares[n, rank, i] = 1.0 / path.costs[size, i] if i < size else 0.0


@kernel
def _begin(subproblem: GroupSubproblem, n: int, path: SearchPath, found: BestGroups) -> None:
    """Seat the served users, and list who may follow."""
    n_users = subproblem.rate_multiplier.size
    places = path.members.size
    for row in range(path.owners.size):
        path.owners[row] = NOBODY
    for user in range(n_users):
        path.residuals[0, user] = 1.0 + subproblem.loading

    depth = 0
    value = 0.0
    for member in range(n_users):
        if subproblem.served[n, member]:
            if depth == places:  # no group of this size holds them all
                path.position[FLOOR] = 0
                path.position[DEPTH] = -1
                return
            path.position[SERVED] = depth + 1
            value = _join(subproblem, n, path, depth, member)
            if depth + 1 < places:
                row = _gram_row(subproblem, n, path, member)
                for user in range(n_users):
                    path.residuals[depth + 1, user] = _residual_after(path, depth, row, user)
            depth += 1
    path.values[depth] = value
    if value > found.values[n, found.values.shape[1] - 1]:
        _record(found, n, path, depth, value)
    found.ceilings[n] = max(found.ceilings[n], value)
    found.work[n] += n_users * (_OVERHEAD + depth * subproblem.directions.shape[2])

    path.position[SERVED] = depth
    path.position[FLOOR] = depth
    path.position[DEPTH] = depth if depth < places else depth - 1
    if depth < places:
        path.counts[depth] = 0
        path.tried[depth] = 0
        for user in range(n_users):
            if not subproblem.served[n, user]:
                _offer(subproblem, n, path, depth, user, path.residuals[depth, user])


@kernel
def search_groups(
    subproblem: GroupSubproblem,
    subchannels: Ints,
    path: SearchPath,
    found: BestGroups,
    target: float,
    allowance: float,
    resumes: bool,
) -> None:
    """On these subchannels, visit every branch that may beat `target` and the last group kept.

    Each gets `allowance` units of work. A search of one subchannel that is cut off can be resumed
    from its `path`.
    """
    places = path.members.size
    last = found.values.shape[1] - 1
    for n in subchannels:
        if not resumes:
            _begin(subproblem, n, path, found)
        ceiling = found.ceilings[n]
        work = 0.0
        depth = path.position[DEPTH]
        floor = path.position[FLOOR]
        while depth >= floor:
            turn = path.tried[depth]
            if path.counts[depth] - turn < (places - depth if subproblem.has_fixed_power else 1):
                depth -= 1
                continue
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
                found.is_cut_off[n] = True
                break

            path.tried[depth] = turn + 1
            value = _join(subproblem, n, path, depth, path.candidates[depth, turn])
            work += (depth + 1) * (_OVERHEAD + depth / 2)
            if value == _POINTLESS:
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
        path.position[DEPTH] = depth
        found.ceilings[n] = ceiling
        found.work[n] += work
