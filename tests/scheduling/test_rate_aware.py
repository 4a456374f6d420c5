from itertools import product

import numpy as np
import pytest

import zfpa_cvx as zf
from tests.cases import against_exhaustive_search
from tests.joint_cells import few_cells
from zfpa_cvx.channels import rayleigh, zero_forcing_costs
from zfpa_cvx.kernels.schedules.moves import UserMultipliers, move_gains
from zfpa_cvx.scheduling.registry import SELECTIONS


def test_against_exhaustive_search():
    ratios = against_exhaustive_search(600, "rate-aware")
    assert np.isfinite(ratios).mean() >= 0.98
    assert np.nanmean(ratios) >= 0.99
    assert np.nanmax(ratios) <= 1 + 1e-9


@pytest.mark.parametrize("limits", [{}, {"max_rate": 2}, {"antenna_budget": 20}], ids=str)
def test_deterministic_and_never_worse_than_sus(limits):
    for seed in range(8):
        channels = rayleigh(10, 8, 3, seed) * np.logspace(0, -0.1 * seed, 8)[:, None]
        channels[0], channels[1, 1] = 0, channels[1, 0]
        cell = channels, 60, np.linspace(0.5, 1, 8), np.linspace(2, 0, 8), seed % 3
        first, again, sus = (
            zf.Problem.from_channels(*cell, name, **limits)
            for name in ("rate-aware", "rate-aware", "sus")
        )
        np.testing.assert_array_equal(first.beta, again.beta)
        np.testing.assert_allclose(
            first.beta, cell[2] * zero_forcing_costs(channels, first.beta > 0)
        )
        assert zf.solve(first).objective >= (zf.solve(sus).objective or 0)


def test_move_gains_match_recomputed_costs():
    channels, group = rayleigh(1, 6, 4, seed=0), np.array([0, 2, 5])
    multipliers = UserMultipliers(
        rate_multiplier=np.linspace(1, 2, 6), level=np.full(6, 30.0), top_snr=np.inf
    )

    def worth(users):
        costs = 0.5 * np.linalg.norm(np.linalg.pinv(channels[0, users]), axis=0) ** 2
        ratio = np.maximum(30 / costs, 1)
        return multipliers.rate_multiplier[users] @ (np.log(ratio) - 1 + 1 / ratio)

    gains = move_gains(channels[0], np.full(6, 0.5), group, multipliers, 4)
    assert np.isfinite(gains).sum() == 4 * 3 + 3
    for leaves, joins in np.argwhere(np.isfinite(gains)):
        users = [k for j, k in enumerate(group) if j != leaves] + [joins] * int(joins < 6)
        assert gains[leaves, joins] == pytest.approx(worth(users) - worth(group), abs=1e-10)


def test_a_weak_user_is_served_and_the_messages_say_so(zfpa):
    np.save("h.npy", rayleigh(6, 4, 2, seed=0) * np.array([1, 1, 1, 0.1])[:, None])
    command = "solve h.npy --axes subchannels,users,antennas --budget 500 --min-rates 0,0,0,2"
    refused = zfpa(*command.split())
    assert refused.code == 3
    assert "--selection rate-aware" in refused.out
    solved = zfpa(*command.split(), "--selection", "rate-aware")
    assert solved.code == 0
    assert "for the schedule chosen" in solved.out


@pytest.mark.parametrize("key", ["1x20x4", "2x8x4", "2x16x8", "4x20x4"])
def test_no_single_add_drop_or_swap_improves_it(key):
    def value(schedule):
        return zf.solve(joint.with_schedule(schedule), "exact").objective or 0

    for joint in few_cells(key):
        found = SELECTIONS["rate-aware"](joint)
        best = value(found)
        for n, group in enumerate(found):
            for leaves, joins in product(
                [*np.flatnonzero(group), []], [*np.flatnonzero(~group), []]
            ):
                schedule = found.copy()
                schedule[n, leaves] = False
                schedule[n, joins] = True
                if schedule[n].sum() <= joint.n_antennas:
                    assert value(schedule) <= best * (1 + 1e-11)
