import re
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import zfpa_cvx as zf
from tests.oracle import truth
from zfpa_cvx.channels.fading import Rician, RoundCell
from zfpa_cvx.channels.streams import Stream
from zfpa_cvx.kernels.random_numbers import fill_uniform
from zfpa_cvx.scenarios import PRESETS
from zfpa_cvx.scenarios.draws import draw_instances, draw_slots

TINY = {"subchannels": 6, "users": 5, "antennas": 2, "budget": 10, "realtime_users": 3}


def scenario(**changes):
    return zf.load_scenario(TINY | changes)


@pytest.mark.parametrize("name", PRESETS)
def test_presets_print_load_and_solve(zfpa, tmp_path, name):
    assert name in zfpa("scenarios").out
    (tmp_path / "mine.toml").write_text(zfpa("scenarios", name).out)
    assert zf.load_scenario("mine.toml") == PRESETS[name]
    assert zf.solve(PRESETS[name].problem(), "exact").status == "optimal"


@pytest.mark.parametrize("name", ["small", "paper-9", "cell"])
def test_an_instance_is_the_same_alone_or_among_others(name):
    together = draw_instances(PRESETS[name], 7, 0, 130).problems
    for index in (0, 124, 125, 129):
        alone = PRESETS[name].problem(index, seed=7)
        for field in ("beta", "weights", "min_rates"):
            np.testing.assert_array_equal(
                getattr(alone, field), getattr(together.problem(index), field)
            )
    assert not np.array_equal(alone.beta, PRESETS[name].problem(129, seed=8).beta)


def test_scaled_rates_are_s_times_what_the_realtime_users_get_alone():
    for index, s in enumerate([0.25, 0.5, 0.25]):
        problem = scenario(budget=1e4, rates={"s": [0.25, 0.5]}).problem(index)
        alone = replace(problem, weights=problem.min_rates > 0, min_rates=0)
        assert np.count_nonzero(problem.min_rates) == 3
        np.testing.assert_allclose(problem.min_rates, s * truth(alone).rates, rtol=1e-12)


def test_classes_at_one_use_the_whole_budget():
    for index in range(20):
        problem = scenario(rates={"kind": "classes", "s": 1}).problem(index)
        rates = np.sort(problem.min_rates[problem.min_rates > 0])
        np.testing.assert_allclose(rates / rates[0], [1, 4, 16])
        assert truth(problem).min_power == pytest.approx(10, rel=1e-13)


def test_fixed_rates_and_their_tightness():
    instances = draw_instances(scenario(rates={"kind": "fixed", "values": [1, 2]}), 0, 0, 1)
    problem = instances.problems.problem(0)
    assert sorted(problem.min_rates) == [0, 0, 1, 1, 2]
    limit = replace(problem, min_rates=problem.min_rates / instances.tightness[0])
    assert truth(limit).min_power == pytest.approx(10, rel=1e-12)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"antenas": 2}, "Did you mean 'antennas'"),
        ({"channel": {"model": "cell", "radius": 1}}, "Did you mean 'radius_m'"),
        ({"channel": {"radius_m": 100}}, 'needs model = "cell"'),
        ({"channel": {"model": "cell"}}, "noise"),
        ({"rates": {"kind": "clases"}}, "Did you mean 'classes'"),
        ({"rates": {"kind": "fixed"}}, "lacks the key 'values'"),
        ({"rates": {"s": {"min": 1, "max": 0}}}, "s.min"),
        ({"rates": 3}, "must be a table"),
        ({"users": 2.5}, "whole number"),
        ({"realtime_users": 9}, "at most the 5 users"),
        ({"weights": [1, 2]}, "one for each user"),
        ({"budget": "46 dBi"}, "unit"),
        ({"users": 10**9}, "at most"),
        ({"subchannels": 10**400}, "at most"),
        ({"realtime_users": {"min": 0, "max": 10**400}}, "at most the 5 users"),
        ({"sus_threshold": 0}, "sus_threshold is 0"),
        ({"sus_threshold": False}, "sus_threshold"),
        ({"selection": "bets"}, "Did you mean 'best'"),
        ({"selection": "best", "antenna_budget": 3}, "antenna_budget cannot be used"),
        ({"channel": {"model": "cell", "user_spread_db": 3}}, 'needs model = "rayleigh"'),
        ({"channel": {"user_spread_db": 1e9}}, "at most"),
        ({"channel": {"k_factor": 3}}, 'needs model = "rician"'),
        ({"snr_db": 3, "noise": 1}, "not both"),
        ({"snr_db": "3W"}, "snr_db"),
        ({"max_streams": 0}, "max_streams"),
        ({"power_rule": "equl"}, "Did you mean 'equal'"),
    ],
)
def test_bad_scenarios(changes, message):
    with pytest.raises(zf.InputError, match=re.escape(message)):
        scenario(**changes)


@pytest.mark.parametrize(
    "key", ["budget", "noise", "weights", "sus_threshold", "max_rate", "antenna_budget"]
)
def test_a_number_of_400_digits_is_bad_input_anywhere(key):
    with pytest.raises(zf.InputError, match=key):
        scenario(**{key: 10**400})
    with pytest.raises(zf.InputError, match="index"):
        scenario().problem(10**400)


@pytest.mark.parametrize("selection", ["sus", "best", "rate-aware", "greedy", "round-robin"])
@pytest.mark.parametrize("kind", ["scaled", "classes"])
def test_every_selection_meets_the_same_instances(selection, kind):
    keys = {"noise": 0.5, "max_rate": 3, "weights": {"min": 1, "max": 2}, "rates": {"kind": kind}}
    chosen = scenario(selection=selection, **keys)
    assert zf.load_scenario(chosen.to_table()) == chosen
    joint = chosen.joint(4, seed=1)
    np.testing.assert_array_equal(joint.H, scenario(**keys).joint(4, seed=1).H)
    problem = chosen.problem(4, seed=1)
    for other in (joint, scenario(**keys).problem(4, seed=1)):
        np.testing.assert_array_equal(problem.weights, other.weights)
        np.testing.assert_array_equal(problem.min_rates, other.min_rates)
        assert problem.max_rate == other.max_rate == 3
    expected = zf.Problem.from_channels(
        joint.H, 10, 0.5, joint.weights, joint.min_rates, selection, max_rate=3
    )
    np.testing.assert_allclose(problem.beta, expected.beta, rtol=1e-13)


def test_a_user_spread_is_even_in_decibels_and_leaves_the_fading_alone():
    flat = scenario(users=2000).joint().H
    spread = scenario(users=2000, channel={"user_spread_db": 20})
    assert zf.load_scenario(spread.to_table()) == spread
    gains_db = 20 * np.log10(abs(spread.joint().H / flat))
    assert np.ptp(gains_db, axis=(0, 2)).max() < 1e-12
    assert stats.kstest(gains_db[0, :, 0], "uniform", (-20, 20)).pvalue > 0.01


def test_the_sequence_is_splitmix64():
    values = np.empty(2)
    fill_uniform(1234567, 1, values)
    published = np.array([6457827717110365317, 3203168211198807973], float)
    np.testing.assert_allclose(values, published / 2**64, atol=1e-15)


def test_complex_normals_are_gaussian_and_independent_between_instances():
    draws = np.array([Stream(0, index).complex_normal(500) for index in range(400)])
    uniform = Stream(0, 0).uniform(500, 2)
    np.testing.assert_allclose(abs(draws[0]) ** 2, -np.log(uniform[:, 0]), rtol=2e-15)
    for part in (draws.real, draws.imag, (draws[1:] + draws[:-1]).real[::2] / 2**0.5):
        assert stats.kstest(part.ravel() * 2**0.5, "norm").pvalue > 0.01
    assert stats.kstest(np.angle(draws).ravel(), "uniform", (-np.pi, 2 * np.pi)).pvalue > 0.01


def test_cell_has_its_path_loss_shadowing_and_correlation():
    ring = RoundCell(radius_m=100, min_distance_m=100, shadowing_db=0)
    channels = ring.draw((4, 20000, 1), Stream(0, 0)) * 10 ** ((128.1 - 37.6) / 20)
    for lag in range(4):
        expected = 1 / (1 + 2j * np.pi * lag * 180e3 * 300e-9)
        assert abs(np.mean(channels[lag] * channels[0].conj()) - expected) < 0.03
    shadowed = replace(ring, shadowing_db=8).draw((1, 3000, 64), Stream(0, 0))
    assert np.std(10 * np.log10(np.mean(abs(shadowed[0]) ** 2, axis=1))) == pytest.approx(
        8, abs=0.3
    )


@pytest.mark.parametrize("k_factor", [0, 3])
def test_a_linear_array_has_its_covariance(k_factor):
    model = Rician(k_factor=k_factor, angle_spread_deg=15, antenna_spacing=0.4)
    angle = np.radians(120) * (Stream(0, 0).uniform(3)[:, None, None] - 0.5)
    slots = np.vstack([model.draw((8, 3, 6), Stream(0, t, users_of=0)) for t in range(2000)])
    measured = np.einsum("tka,tkb->kab", slots, slots.conj()) / len(slots)
    x = 2 * np.pi * 0.4 * np.subtract.outer(range(6), range(6))
    scattered = np.exp(-((x * np.radians(15) * np.cos(angle)) ** 2) / 2)
    expected = np.exp(1j * x * np.sin(angle)) * (k_factor + scattered) / (k_factor + 1)
    assert abs(measured - expected).max() < 0.03


MODELS = [
    {"user_spread_db": 20},
    {"model": "rician", "user_spread_db": 20},
    {"model": "cell", "min_distance_m": 200, "shadowing_db": 3},
    {"model": "cell", "path_loss_exponent": 2, "min_distance_m": 100, "shadowing_db": 0},
]


@pytest.mark.parametrize("channel", MODELS)
def test_snr_db_is_that_of_the_mean_gain(channel):
    cell = scenario(users=20000, snr_db="7 dB", channel=channel)
    assert zf.load_scenario(cell.to_table()) == cell
    joint = cell.joint()
    snr = joint.budget / 6 * np.mean(abs(joint.H) ** 2) / joint.noise
    np.testing.assert_allclose(10 * np.log10(snr), 7, atol=0.2)
    assert cell.varied("budget", 20).noise == cell.noise
    assert cell.varied("subchannels", 3).noise == pytest.approx(2 * cell.noise)


@pytest.mark.parametrize("channel", MODELS)
def test_in_slots_the_users_stay_and_the_fading_changes(channel):
    cell = scenario(snr_db=10, weights={"min": 1, "max": 2}, channel=channel)
    slots = list(draw_slots(cell, 3, 600))
    np.testing.assert_array_equal(slots[0].H, cell.joint(0, 3).H)
    np.testing.assert_array_equal(slots[-1].weights, slots[0].weights)
    np.testing.assert_array_equal(slots[-1].min_rates, slots[0].min_rates)
    gains = np.array([abs(slot.H) ** 2 for slot in slots])
    early, late = (half.mean(axis=(0, 1, 3)) for half in np.split(gains, 2))
    np.testing.assert_allclose(early, late, rtol=0.2)
    assert early.max() > 2 * early.min()
    assert abs(np.corrcoef(gains[1:, 0, 0, 0], gains[:-1, 0, 0, 0])[0, 1]) < 0.15


@pytest.mark.parametrize("selection", ["sus", "best", "rate-aware", "greedy", "round-robin"])
@pytest.mark.parametrize("power_rule", ["optimal", "equal"])
def test_every_selection_keeps_to_the_cap(selection, power_rule):
    keys = {"antennas": 4, "budget": 1e4, "realtime_users": 0, "max_streams": 2}
    cell = scenario(selection=selection, power_rule=power_rule, **keys)
    assert zf.load_scenario(cell.to_table()) == cell
    assert (cell.joint().max_streams, cell.joint().power_rule) == (2, power_rule)
    assert np.count_nonzero(cell.problem().beta, axis=1).max() == 2
