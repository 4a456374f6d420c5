"""`snr_db` beside the median user's SNR."""

import re

import numpy as np
import pytest

import zfpa_cvx as zf

SIZES = {"subchannels": 64, "users": 400, "antennas": 4, "budget": 64, "snr_db": 10}
# The users' gains are 1, 1 and 298: the median is 20 dB under the mean.
GAINS = np.array([[1.0, 1.0, 298.0]] * 2)


@pytest.mark.parametrize(
    "channel",
    [
        {"model": "cell"},
        {"model": "cell", "shadowing_db": 0},
        {"model": "rayleigh", "user_spread_db": 40},
    ],
)
def test_the_models_median_is_that_of_its_draws(channel):
    scenario = zf.load_scenario(SIZES | {"channel": channel})
    joints = [scenario.joint(index) for index in range(10)]
    snr = [(abs(joint.H) ** 2).mean(axis=(0, 2)) / scenario.noise for joint in joints]
    text = repr(zf.validate(scenario, "exact", count=1))
    found = re.search(r"The SNR is 10 dB at the mean gain, but (\S+) dB for the median user", text)
    assert float(found[1]) == pytest.approx(10 * np.log10(np.median(snr)), abs=0.7)


def test_nothing_is_said_where_they_agree():
    assert "median user" not in repr(zf.validate("paper-1", "exact", count=1, sweep="snr_db=0,9"))


def test_a_data_set_and_its_report_give_both(tmp_path):
    scenario = zf.load_scenario("cell").varied("snr_db", 10)
    dataset = zf.generate(scenario, count=1, out=tmp_path / "set", method="exact", workers=1)
    zf.validate(dataset, "exact").save_report(tmp_path / "r.html")
    assert "10 dB at the mean gain, but -11.2 dB" in (tmp_path / "r.html").read_text("utf-8")


def test_own_channels_give_both_at_each_value():
    both = "The SNR is 0, 30 dB at the mean gain, but -20, 10 dB for the median user."
    loaded = zf.load_problems(GAINS, kind="gain", axes="subchannels,users", budget=1, snr_db=0)
    assert both in repr(zf.validate(loaded, "exact", sweep="snr_db=0,30"))
    joints = [zf.JointProblem.from_gains(GAINS, 1)]
    assert both in repr(zf.validate(joints, selections="greedy", sweep="snr_db=0,30"))
