import numpy as np
import pytest

import zfpa_cvx as zf
from zfpa_cvx.channels import rayleigh, select_users, zero_forcing_costs, zero_forcing_precoders

SHAPES = [(5, 9, 4), (5, 2, 4), (5, 6, 1), (2, 20, 16)]


def select_by_projection(rows):
    chosen = []
    for _ in range(min(rows.shape)):
        rest = rows - rows @ np.linalg.pinv(rows[chosen]) @ rows[chosen] if chosen else rows
        chosen.append(np.linalg.norm(rest, axis=1).argmax())
    return sorted(chosen)


@pytest.mark.parametrize("shape", SHAPES)
def test_selection_and_costs_match_the_pseudo_inverse(shape):
    channels = rayleigh(*shape, seed=0)
    beta = zf.Problem.from_channels(channels, 1, noise=0.5).beta
    for rows, costs in zip(channels, beta, strict=True):
        chosen = select_by_projection(rows)
        assert np.flatnonzero(costs).tolist() == chosen
        expected = 0.5 * np.linalg.norm(np.linalg.pinv(rows[chosen]), axis=0) ** 2
        np.testing.assert_allclose(costs[chosen], expected, rtol=1e-12)


@pytest.mark.parametrize("shape", SHAPES)
def test_beams_cancel_interference_and_deliver_the_snr(shape):
    channels = rayleigh(*shape, seed=1) * np.logspace(0, -8, shape[1])[:, None]
    schedule = select_users(channels)
    beams, costs = (
        zero_forcing_precoders(channels, schedule),
        zero_forcing_costs(channels, schedule),
    )
    for rows, beam, cost, served in zip(channels, beams, costs, schedule, strict=True):
        received = np.sqrt(cost[served])[:, None] * abs(rows[served] @ beam[served].T)
        np.testing.assert_allclose(received, np.eye(served.sum()), atol=1e-12)


@pytest.mark.parametrize("kind", [np.complex64, np.complex128])
def test_dependent_users_and_null_subcarriers(kind):
    channels = rayleigh(20, 3, 4, seed=2)
    channels[:, 2] = 0.3j * channels[:, 0] - channels[:, 1]
    channels[0] = 0
    assert select_users(channels.astype(kind)).sum(axis=1).tolist() == [0] + [2] * 19


def test_threshold_drops_correlated_users():
    channels = [[[2, 0], [0.8, 0.6]]]
    assert select_users(channels, threshold=0.81).tolist() == [[True, True]]
    assert select_users(channels, threshold=0.79).tolist() == [[True, False]]


def test_bad_schedules_name_the_subchannel():
    channels = rayleigh(3, 3, 2, seed=0)
    schedule = np.array([[1, 0, 0], [1, 1, 0], [1, 1, 1]], bool)
    with pytest.raises(zf.InputError, match="3 users on subchannel 2"):
        zf.Problem.from_channels(channels, 1, selection=schedule)
    schedule[2], channels[1, 1] = False, 2j * channels[1, 0]
    with pytest.raises(zf.InputError, match=r"subchannel 1.*rank-deficient"):
        zf.Problem.from_channels(channels, 1, selection=schedule)


def test_nan_in_a_channel():
    with pytest.raises(zf.InputError, match=r"H\[0, 1, 0\]"):
        zf.Problem.from_channels([[[1], [np.nan]]], 1)


def test_rayleigh_is_unit_circular_gaussian():
    samples = rayleigh(100, 100, 20, seed=0).ravel()
    assert np.mean(abs(samples) ** 2) == pytest.approx(1, abs=0.01)
    assert np.mean(abs(samples) ** 4) == pytest.approx(2, abs=0.05)
    assert abs(np.mean(samples**2)) < 0.01
