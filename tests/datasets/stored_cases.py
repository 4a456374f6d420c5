"""The problems of the data sets in tests/data. Those are never regenerated, so these stay too."""

import math
from dataclasses import replace

import numpy as np

import zfpa_cvx as zf


def with_caps_and_limits():
    """The first rows of format-1-given."""
    beta = [[1.0, 2.0, 0.0], [0.0, 0.5, 4.0], [3.0, 0.0, 8.0]]
    return [
        zf.Problem(beta, 12, [1.0, 2.0, 0.5], [0.5, 0.0, 1.0]),
        zf.Problem([[1.0, 2.0]], 3, max_rate=1.5),
        zf.Problem(beta, 12, subchannel_budget=[3.0, 4.0, 5.0]),
        zf.Problem([[1.0], [2.0]], 9, 1, 1, max_rate=2, limits={"both": ([[1.0], [0.5]], 3)}),
        zf.Problem([[1.0], [1.0]], 9, 1, 4, limits={"both": ([[1.0], [1.0]], 3)}),
    ]


def at_the_edge():
    """format-1-edge. One user's rate takes all but a sliver of the budget; the other wants it."""
    floors = 2 * math.sqrt(24) - 4
    problems = []
    for cost in (1e-12, 1e-6):
        for sliver in (0, 1e-13, 1e-11, 1e-10, 2e-10, 1e-9, 1e-7):
            problems.append(zf.Problem([[1, cost]], 1 + sliver, [0, 1], [1, 0]))
            problems.append(zf.Problem([[1, cost], [3, 0]], floors + sliver, [0, 1], [3, 0]))
    # Here the first release left the sliver unspent, lost 2.6e-8, and stored a gap of 0.
    losing = zf.Problem([[1, 1e-7]], 1 + 2**-49, [1, 1], [1, 0])
    # Here the rate needs a hair more than the budget, and the stored gap is negative.
    short = zf.Problem([[1, 1e-9], [3, 0]], floors - 1e-11, [1e-3, 1], [3, 0])
    return [*problems, short, losing]


def whole_channels(*shape):
    """Small whole numbers, which are the same on every machine."""
    place = np.arange(np.prod(shape)).reshape(shape)
    return (place * place * 7 + place) % 11 - 5 + 1j * ((place * place * 3 + 5 * place) % 13 - 6)


def own_channels(count):
    """format-1-channels holds the first three."""
    axes = "batch,subchannels,users,antennas"
    return zf.load_problems(whole_channels(count, 3, 4, 2), axes=axes, budget=5, noise=2)


def joint_problems():
    """format-2."""
    H = whole_channels(3, 4, 2) / 4
    noise = [[1.0, 2.0, 0.5, 1.0], [1.0, 1.0, 1.0, 4.0], [2.0, 2.0, 1.0, 1.0]]
    return [
        zf.JointProblem(H, 10),
        zf.JointProblem(H, 10, [1.0, 2.0, 0.5, 1.0], [1.0, 2.0, 0.5, 1.0], [3.0, 0.0, 2.0, 1.0]),
        zf.JointProblem(H, 10, min_rates=20),
        zf.JointProblem(H.astype(np.complex64), 10, noise, min_rates=[0, 0, 3, 0], max_rate=2),
        zf.JointProblem.from_gains([[1.0, 4.0], [9.0, 16.0], [4.0, 0.25]], 6, min_rates=[1, 7]),
        zf.JointProblem.from_gains([[1.0, 1.0]], 100, min_rates=1),  # feasible only in turns
    ]


def fair_problems():
    """format-3-fair. format-3 holds `joint_problems`. Both were branched to a gap of 0."""
    return [replace(joint, max_streams=2, objective="max-min") for joint in joint_problems()]


def equal_power_problems():
    """format-3-equal."""
    H = whole_channels(2, 4, 3) / 4
    return [zf.JointProblem(H, budget, max_streams=2, power_rule="equal") for budget in (1, 100)]


def counted_problems():
    """format-4. The last two have identical subchannels.

    The stored proof of the first of them splits on a count, and has fees of both signs.
    """
    return [
        *joint_problems(),
        zf.JointProblem.from_gains([[8.0, 2.0, 0.5]] * 5, 10, min_rates=[0, 3, 1.5]),
        zf.JointProblem(whole_channels(1, 4, 2).repeat(3, axis=0) / 4, 10, min_rates=[1, 3, 0, 2]),
    ]


def limited_problems():
    """format-4-limits. The first has no limit, and only its limit makes the last infeasible."""
    H = whole_channels(3, 4, 2) / 4
    edge = [[1.0, 0.5, 0.0, 0.0], [0.0, 0.0, 2.0, 0.0], [1.0, 1.0, 1.0, 0.25]]
    return [
        zf.JointProblem(H, 10),
        zf.JointProblem(H, 10, min_rates=[3.0, 0.0, 2.0, 1.0], subchannel_budget=[2.0, 3.0, 6.0]),
        zf.JointProblem(H, 10, user_budget=[1.0, 2.0, 3.0, 2.0]),
        zf.JointProblem(H, 10, max_rate=2, user_budget=4, limits={"cell edge": (edge, 2)}),
        zf.JointProblem.from_gains([[1.0, 4.0], [2.0, 1.0]], 100, min_rates=[5, 1], user_budget=2),
    ]


# The first three are in format-3-scenario, with their channels.
LINE_OF_SIGHT = {
    "subchannels": 2,
    "users": 4,
    "antennas": 3,
    "budget": 10,
    "snr_db": 10,
    "realtime_users": 2,
    "max_streams": 2,
    "objective": "least-power",
    "channel": {"model": "rician", "user_spread_db": 10},
}

STEPS = ([-2.5, 4.3, 11.7], [0.5, 1.25, 2.75])


def rated_problems():
    """format-4-rates. The fourth has SINRs on the thresholds, and the last is infeasible."""
    H = whole_channels(3, 4, 2)
    rules = {"power_rule": "equal", "rate_table": STEPS}
    gains = 10 ** (np.array([[11.7, 4.3], [4.3, -2.5], [11.7, -2.5]]) / 10)
    return [
        zf.JointProblem(H, 3, **rules),
        zf.JointProblem(H, 3, min_rates=[3.0, 4.0, 2.0, 1.0], **rules),
        zf.JointProblem(H, 3, weights=[1.0, 2.0, 0.5, 1.0], max_rate=2, **rules),
        zf.JointProblem.from_gains(gains, 3, min_rates=[0, 1.75], **rules),
        zf.JointProblem.from_gains(gains, 3, min_rates=[5, 1.75], **rules),
    ]
