"""Data sets from a file or an array of channels."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import zfpa_cvx as zf
from tests.datasets.test_generate import close_to, contents, generate
from tests.datasets.test_verify import assert_only_row, forge

AXES = "batch,subchannels,users,antennas"
FLAGS = ("--channels", "h.npy", "--axes", AXES, "--budget", 20, "--method", "exact")


@pytest.fixture
def channels():
    return np.array([zf.channels.rayleigh(5, 4, 2, seed) for seed in range(6)])


def test_from_an_array_with_rates_for_each_instance(tmp_path, channels):
    rates = np.linspace(0, 1, 24).reshape(6, 4)
    noise = np.linspace(0.1, 1, 20).reshape(5, 4)
    loaded = zf.load_problems(channels, axes=AXES, budget=20, noise=noise, min_rates=rates)
    dataset = generate(tmp_path, None, loaded, keep_channels=True)
    for index, (problem, _) in enumerate(dataset):
        expected = zf.Problem.from_channels(channels[index], 20, noise, min_rates=rates[index])
        np.testing.assert_array_equal(problem.beta, expected.beta)
        np.testing.assert_array_equal(problem.min_rates, rates[index])
    assert zf.verify(dataset)
    assert zf.validate(loaded, "exact").summary["heuristics"]["exact"]["optimal"] > 0

    def doubled(values):
        return [2 * value for value in values]

    forge(tmp_path, 1, channels_real=doubled, channels_imag=doubled)
    assert_only_row(tmp_path, 1)


def test_a_bare_array_is_told_what_it_lacks(tmp_path, channels):
    with pytest.raises(zf.InputError, match="load_problems"):
        generate(tmp_path, None, channels)


def test_the_manifest_says_how_the_file_was_read(zfpa, channels):
    np.save("h.npy", channels)
    drawn = ("--realtime-users", 2, "--tightness", 0.75, "--seed", 3)
    run = zfpa("generate", *FLAGS, *drawn, "--out", "set")
    assert "Read instance 0 of 6" in run.err
    assert "schedules that sus chose" in run.out
    assert "--selection proven" in run.out
    provenance = json.loads(Path("set/_manifest.json").read_text())["provenance"]
    assert (provenance["file"], provenance["axes"]) == ("h.npy", AXES)
    again = zf.load_problems("h.npy", **provenance["options"])
    dataset = zf.load_dataset("set")
    np.testing.assert_array_equal(again[4].min_rates, dataset[4][0].min_rates)
    np.testing.assert_allclose(dataset.arrays()["tightness"], 0.75, rtol=1e-9)


@pytest.mark.parametrize("bad", [0, 3, 5])
@pytest.mark.parametrize("value", [np.nan, np.inf, 1e200])
def test_a_bad_drop_is_a_failed_row_with_its_reason(zfpa, channels, bad, value):
    good = zf.load_problems(channels.copy(), axes=AXES, budget=20)
    channels[bad, 2, 1, 0] = value
    np.save("h.npy", channels)
    run = zfpa("generate", *FLAGS, "--keep-channels", "--out", "set")
    assert run.code == 1
    assert f"Row {bad} failed" in run.err
    assert "[2, 1" in pd.read_parquet("set").message[bad]
    assert "[2, 1" in zf.load_dataset("set")[bad][1].message
    assert zf.verify("set")
    for index, (_, solution) in enumerate(zf.load_dataset("set")):
        expected = None if index == bad else zf.solve(good[index], "exact").objective
        assert solution.objective == close_to(expected)
    before = contents(Path("set"))
    assert zfpa("generate", *FLAGS, "--keep-channels", "--out", "set").code == 1
    assert contents(Path("set")) == before


def test_a_setting_that_fits_no_drop_is_bad_input(zfpa, channels):
    np.save("h.npy", channels)
    run = zfpa("generate", *FLAGS, "--antenna-budget", "1,2,3", "--out", "set")
    assert run.code == 2
    assert "antenna" in run.err
    assert not Path("set").exists()
