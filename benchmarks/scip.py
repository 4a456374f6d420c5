"""SCIP, a general mixed-integer solver, beside `zf.solve(joint)`. It needs the extra "bench".

SCIP gets a binary x for each group on each subchannel, and an SNR s and a rate r, in nats, for each
member of a group. With a member's cost β and its user's minimum rate d:

    maximise   Σ r
    such that  Σ x = 1 on each subchannel
               Σ β s <= budget
               Σ r >= d and Σ x >= 1 for each real-time user
               r <= x ln(1 + s / x)

The last is the perspective of r <= ln(1 + s), the tightest convex form. SCIP is several times
faster if it gets that as tangents, in rounds (outer approximation), than as a nonlinear constraint.
A round's schedule gets its best powers from `exact`, and their water levels give the next tangents.
Dominated groups are left out, and each SNR is bounded. Both rest on weights of 1, as here.

Both sides start from the channels and stop at a gap of 0.01 %. `--quick` gives SCIP less time.
"""

import math
import sys
import time
from itertools import combinations
from typing import NamedTuple

import numpy as np

import zfpa_cvx as zf
from benchmarks.common import duration, print_table
from tests.joint_cells import KINDS, drawn_cell, few_cells

try:
    import pyscipopt as scip
except ImportError:
    print('SCIP is not installed, so there is no peer to time: pip install ".[bench]"')
    sys.exit()

GAP = 1e-4
FIRST_GAP = 1e-2  # the first rounds only show where tangents are needed
TANGENT_SPACING = 0.5  # in nats
FEASIBILITY = 1e-6  # SCIP's tolerance, by which its bound may be off
TIME_LIMIT = 5 if "--quick" in sys.argv else 40  # seconds for SCIP on one cell
OFDMA_DRAWS = 5


class Group(NamedTuple):
    users: np.ndarray
    costs: np.ndarray


class Member(NamedTuple):
    """A user in one group on one subchannel, with SCIP's variables."""

    subchannel: int
    user: int
    cost: float
    most_nats: float
    chosen: scip.Variable
    snr: scip.Variable
    nats: scip.Variable


class Result(NamedTuple):
    """The optimum lies between these, in bits. Both are 0 if the cell is proved infeasible."""

    value: float
    bound: float

    @property
    def gap(self):
        return 1 - self.value / self.bound if self.bound else 0.0


class Run(NamedTuple):
    result: Result
    clock: float
    processor: float


def useful_groups(joint, subchannel):
    """Every group but those that an optimum cannot have, or can do without."""
    groups = []
    for size in range(1, joint.places + 1):
        users = np.array(list(combinations(range(joint.n_users), size)))
        channels = joint.H[subchannel][users]
        inverse = np.linalg.inv(channels @ channels.conj().mT)
        groups += map(Group, users, joint.noise[users] * inverse.diagonal(0, 1, 2).real)
    is_realtime = joint.min_rates > 0
    cheapest = min(group.costs.min() for group in groups)

    def is_useful(group):
        realtime = is_realtime[group.users].sum()
        if joint.n_subchannels == 1 and realtime < is_realtime.sum():
            return False
        return realtime or group.users.size > 1 or group.costs[0] == cheapest

    return list(filter(is_useful, groups))


def highest_level(joint, groups):
    """No schedule has a higher water level than the one of each subchannel's dearest group."""
    dearest = np.sort([max(group.costs.min() for group in options) for options in groups])
    return np.min((joint.budget + dearest.cumsum()) / np.arange(1, dearest.size + 1))


def add_tangent(model, member, nats):
    """It touches r = x ln(1 + s / x) where the rate is `nats`."""
    slope = math.exp(-nats)
    model.addCons(member.nats <= (nats - 1 + slope) * member.chosen + slope * member.snr)


def add_member(model, joint, subchannel, user, cost, chosen, level):
    # It fills to the common level, or at most carries its whole minimum rate here.
    wanted = max(level / cost - 1, 2 ** joint.min_rates[user] - 1)
    most_snr = min(wanted, joint.budget / cost)
    most_nats = math.log1p(most_snr)
    snr = model.addVar(ub=most_snr)
    nats = model.addVar(ub=most_nats)
    member = Member(subchannel, user, cost, most_nats, chosen, snr, nats)
    model.addCons(nats <= most_nats * chosen)
    for touching in np.arange(0, most_nats + TANGENT_SPACING, TANGENT_SPACING):
        add_tangent(model, member, touching)
    return member


def first_model(joint):
    model = scip.Model()
    model.hideOutput()
    model.setPresolve(scip.SCIP_PARAMSETTING.OFF)
    model.setHeuristics(scip.SCIP_PARAMSETTING.FAST)
    model.setSeparating(scip.SCIP_PARAMSETTING.FAST)

    groups = [useful_groups(joint, n) for n in range(joint.n_subchannels)]
    level = highest_level(joint, groups)
    members = []
    for subchannel, options in enumerate(groups):
        choices = [model.addVar(vtype="B") for _ in options]
        model.addCons(scip.quicksum(choices) == 1)
        for group, chosen in zip(options, choices, strict=True):
            for user, cost in zip(group.users, group.costs, strict=True):
                members.append(add_member(model, joint, subchannel, user, cost, chosen, level))

    model.addCons(scip.quicksum(one.cost * one.snr for one in members) <= joint.budget)
    for user in np.flatnonzero(joint.min_rates):
        own = [one for one in members if one.user == user]
        model.addCons(scip.quicksum(one.nats for one in own) >= joint.min_rates[user] * math.log(2))
        model.addCons(scip.quicksum(one.chosen for one in own) >= 1)
    model.setObjective(scip.quicksum(one.nats for one in members) / math.log(2), "maximize")
    return model, members


def next_tangents(model, members, joint):
    """The value of SCIP's schedule, or 0 if it is infeasible; and where to add tangents."""
    served = [one for one in members if model.getVal(one.chosen) > 0.5]
    schedule = np.zeros(joint.H.shape[:2], bool)
    for one in served:
        schedule[one.subchannel, one.user] = True
    best = zf.solve(joint.with_schedule(schedule), "exact")
    if best.status == "infeasible":
        return 0.0, [(one, math.log1p(model.getVal(one.snr))) for one in served]
    levels = (joint.weights + best.delta) / (best.theta * math.log(2))
    touching = [(one, math.log(levels[one.user] / one.cost)) for one in members]
    return best.objective, [(one, min(nats, one.most_nats)) for one, nats in touching if nats > 0]


def by_scip(joint):
    deadline = time.perf_counter() + TIME_LIMIT
    model, members = first_model(joint)
    found = Result(0.0, math.inf)
    while found.gap > GAP and (seconds_left := deadline - time.perf_counter()) > 0:
        enough = found.value * (1 + GAP)  # a schedule under this need not be looked for
        model.setObjlimit(enough)
        model.setParam("limits/gap", min(found.gap / 10, FIRST_GAP))
        model.setParam("limits/time", seconds_left)
        model.optimize()
        bound = min(found.bound, max(model.getDualbound(), enough))
        if model.getStatus() in ("infeasible", "timelimit"):
            return Result(found.value, bound)
        value, tangents = next_tangents(model, members, joint)
        found = Result(max(found.value, value), bound)
        model.freeTransform()
        for member, nats in tangents:
            add_tangent(model, member, nats)
    return found


def by_us(joint):
    best = zf.solve(joint)
    if best.status == "infeasible":
        return Result(0.0, 0.0)
    return Result(best.objective or 0.0, float(best.upper_bound))


def timed(solve, cell):
    clock = time.perf_counter()
    processor = time.process_time()
    result = solve(zf.JointProblem(cell.H, cell.budget, cell.noise, min_rates=cell.min_rates))
    return Run(result, time.perf_counter() - clock, time.process_time() - processor)


def agree(one, other):
    """Whether neither side has a schedule that beats the other's bound."""
    return max(one.value, other.value) <= min(one.bound, other.bound) * (1 + FEASIBILITY)


def figures(runs):
    """A cell that SCIP leaves open counts with the time that it had."""
    proved = sum(run.result.gap <= GAP for run in runs)
    clock = np.median([run.clock for run in runs])
    processor = np.median([run.processor for run in runs])
    return [f"{proved} of {len(runs)}", duration(clock), duration(processor)]


def row(label, cells):
    by_us(cells[0])  # load or compile the kernels before the clock runs
    ours = [timed(by_us, cell) for cell in cells]
    theirs = [timed(by_scip, cell) for cell in cells]
    pairs = list(zip(theirs, ours, strict=True))
    for peer, own in pairs:
        print(f"{label}: SCIP {peer}, ours {own}", file=sys.stderr)
        if not agree(peer.result, own.result):
            sys.exit(f"The optima of {label} disagree: {peer.result} and {own.result}.")
    on_the_clock = np.median([peer.clock / own.clock for peer, own in pairs])
    of_processor = np.median([peer.processor / own.processor for peer, own in pairs])
    ratios = [f"{on_the_clock:,.1f}×", f"{of_processor:,.1f}×"]
    return [label, *figures(theirs), *figures(ours), *ratios]


def main():
    ofdma = KINDS["ofdma"]
    rows = [
        row("(1, 8, 4)", few_cells("1x8x4")),
        row(f"`ofdma` {ofdma.shape}", [drawn_cell(ofdma, seed) for seed in range(OFDMA_DRAWS)]),
    ]
    sides = ["SCIP proves", "clock", "processor", "`solve` proves", "clock", "processor"]
    print_table(["cell (N, K, M)", *sides, "ratio, clock", "ratio, processor"], rows)
    print("Times and ratios are medians. On every cell, the two sides' values and bounds agree.")


if __name__ == "__main__":
    main()
