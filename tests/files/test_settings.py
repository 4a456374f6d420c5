"""Noise, rates and weights for a file's instances, and what is said about them."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from scipy.io import savemat

import zfpa_cvx as zf

pytestmark = pytest.mark.filterwarnings("ignore::zfpa_cvx.InputNote")

GAINS = np.array([[4, 0.5], [0.25, 2], [1.5, 1]])
DROPS = np.stack([zf.channels.rayleigh(6, 4, 2, seed=seed) for seed in range(5)])
BATCH = {"axes": "batch,subchannels,users,antennas", "budget": 20}
RATES = np.arange(20).reshape(5, 4) / 40


@pytest.mark.parametrize(
    ("options", "noise"),
    [
        ({"noise": "1,2,4"}, [[1], [2], [4]]),
        ({"noise": "[3 5]"}, [3, 5]),
        ({"noise": GAINS + 1}, GAINS + 1),
        ({"noise": "0dBm,10dBm,20dBm"}, [[1e-3], [1e-2], [1e-1]]),
        ({"noise": "-170dBm/Hz", "subchannel_bandwidth": "1MHz"}, 1e-14),
        ({"noise": "2 mW/MHz", "subchannel_bandwidth": 5e5}, 1e-3),
    ],
)
def test_noise(options, noise):
    beta = zf.load_problem(GAINS, kind="gain", budget=1, **options).beta
    np.testing.assert_allclose(beta, np.divide(noise, GAINS), rtol=1e-13)


def test_a_list_of_noises_that_fits_both_axes():
    options = {"kind": "gain", "budget": 1, "noise": [1, 2]}
    with pytest.raises(zf.InputError, match="--noise-per"):
        zf.load_problem(GAINS[:2], **options)
    beta = zf.load_problem(GAINS[:2], noise_per="subchannel", **options).beta
    assert beta.tolist() == [[0.25, 2], [8, 1]]


def test_losses():
    losses = np.array([[100, np.inf], [90, 110]])
    beta = zf.load_problem(losses, kind="loss-db", budget=1, noise=1e-10).beta
    np.testing.assert_allclose(beta, [[1, 0], [0.1, 10]], rtol=1e-14)
    with pytest.warns(zf.InputNote, match="--as loss-db"):
        zf.load_problem(losses[1:], kind="gain-db", budget=1)


def test_simulators():
    channels = DROPS[0]
    deepmimo = channels.transpose(1, 2, 0)[:, None] / 8
    in_time = np.stack([deepmimo, 2 * deepmimo], axis=-1)
    loaded = zf.load_problems(in_time, axes="deepmimo", fft_size=64, budget=1)
    np.testing.assert_array_equal(loaded.channels(0), channels)
    with pytest.warns(zf.InputNote, match="--fft-size"):
        zf.load_problem(deepmimo, axes="deepmimo", budget=1)
    ray_traced = channels.transpose(1, 2, 0)[:, None, None, :, None, :]
    parts = np.stack([ray_traced.real, ray_traced.imag])
    with pytest.raises(zf.InputError, match="re-im") as refusal:
        zf.load_problems(parts, axes="sionna", budget=1)
    for array, axes in [
        (ray_traced, "sionna"),
        (parts, re.findall(r"re-im[\w,]+", str(refusal.value))[0]),
    ]:
        loaded = zf.load_problems(array, axes=axes, budget=1)
        np.testing.assert_array_equal(loaded.channels(0), channels)


@pytest.mark.parametrize("n_axes", range(1, 8))
def test_suggested_axes_do_not_run_when_pasted(n_axes):
    array = np.ones((2,) * n_axes, complex)
    with pytest.raises(zf.InputError) as refusal:
        zf.load_problems(array, budget=1)
    (suggestion,) = re.findall(r"--axes ([\w,]+)", str(refusal.value))
    with pytest.raises(zf.InputError, match="Unknown axis"):
        zf.load_problems(array, axes=suggestion, budget=1)


def test_rates_and_weights_for_each_instance(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    savemat("drops.mat", {"H": DROPS, "d": RATES})
    np.save("d.npy", RATES)
    np.savez("both.npz", d=RATES, c=2 * RATES)
    np.savetxt("d.csv", RATES[::-1] ** 2, delimiter=",")
    for source in (RATES, "d", "d.npy", Path("d.npy"), "both.npz:d"):
        loaded = zf.load_problems("drops.mat", var="H", min_rates=source, weights=source, **BATCH)
        assert [problem.min_rates.tolist() for problem in loaded] == RATES.tolist()
        assert loaded[3].weights.tolist() == RATES[3].tolist()
    loaded = zf.load_problems(DROPS, weights="d.csv", all_data=True, **BATCH)
    assert loaded[0].weights.tolist() == (RATES[4] ** 2).tolist()
    with pytest.raises(zf.InputError, match=r"\(5, 4\).*transposed"):
        zf.load_problems(DROPS, min_rates=RATES.T, **BATCH)


def test_a_table_of_rates_is_matched_by_its_labels(tmp_path):
    (tmp_path / "g.csv").write_text("ann,bob\n1,2\n")
    (tmp_path / "d.csv").write_text("Bob,Ann\n0.5,0\n")
    options = {"kind": "gain", "budget": 1, "min_rates": tmp_path / "d.csv"}
    assert zf.load_problem(tmp_path / "g.csv", **options).min_rates.tolist() == [0, 0.5]


def test_realtime_users_at_a_tightness():
    def rates(**options):
        loaded = zf.load_problems(DROPS, **BATCH, **{"realtime_users": 2} | options)
        return np.array([problem.min_rates for problem in loaded])

    loaded = zf.load_problems(DROPS, realtime_users=2, tightness="0.999,1.001", **BATCH)
    statuses = [zf.solve(loaded[index], "exact").status for index in (3, 2, 1, 0)]
    assert statuses == ["infeasible", "optimal"] * 2
    assert np.count_nonzero(rates(), axis=1).tolist() == [2] * 5
    np.testing.assert_array_equal(rates(), rates(seed=0, selection="rate-aware"))
    np.testing.assert_allclose(rates(tightness=1), 2 * rates(), rtol=1e-15)
    assert not np.array_equal(rates() > 0, rates(seed=1) > 0)
    shares = rates(tightness="0.2:0.4").sum(axis=1) / rates(tightness=1).sum(axis=1)
    assert 0.2 < shares.min() < shares.max() < 0.4


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"tightness": 0.5}, "--realtime-users"),
        ({"realtime_users": 5}, "from 0 to 4"),
        ({"realtime_users": 1, "min_rates": 1}, "not both"),
        ({"min_rates": "rates.npy"}, "nor a file"),
        ({"noise": "-174dBm/Hz"}, "--subchannel-bandwidth"),
        ({"noise": "1,2,3"}, "one for each subchannel (6)"),
        ({"effort": 2}, "--selection proven"),
        ({"selection": "bets"}, "Did you mean 'best'"),
        ({"selection": "best", "antenna_budget": 1}, "antenna_budget cannot be used"),
        ({"fft_size": 0}, "--fft-size"),
    ],
)
def test_faults_in_options(options, cause):
    with pytest.raises(zf.InputError, match=re.escape(cause)):
        zf.load_problems(DROPS, **BATCH, **options)


def test_a_bad_instance_spoils_only_itself():
    drops = DROPS.copy()
    drops[0, 1, 2, 0] = np.nan
    rates = RATES.copy()
    rates[2, 1] = -1
    loaded = zf.load_problems(drops, min_rates=rates, snr_db=10, **BATCH)
    for index in (0, 2):
        with pytest.raises(zf.InputError, match=f"Instance {index}"):
            loaded[index]
    assert loaded[1].beta.shape == loaded.shape == (6, 4)
    np.testing.assert_array_equal(loaded.channels(0), drops[0])


def test_provenance_names_no_folder(tmp_path):
    np.savez(tmp_path / "drops.npz", H=DROPS, d=RATES)
    loaded = zf.load_problems(
        tmp_path / "drops.npz",
        var="H",
        min_rates=f"{tmp_path}/drops.npz:d",
        weights=RATES[1],
        **BATCH,
    )
    assert json.loads(json.dumps(loaded.provenance)) == {
        "file": "drops.npz",
        "kind": "channels",
        "variable": "H",
        "shape": [5, 6, 4, 2],
        "axes": BATCH["axes"],
        "options": {"var": "H", "weights": RATES[1].tolist(), "min_rates": "drops.npz:d", **BATCH},
    }


def test_the_command_says_what_was_read(zfpa):
    Path("g.csv").write_text("ann,bob\n10,0\n0,1000\n")
    run = zfpa("solve", "g.csv", "--as", "gain", "--budget", 2, "--method", "exact")
    assert (
        "Read 2 subchannels, 2 users (ann, bob); SNR 10.0 to 30.0 dB at equal power.\n" in run.err
    )
    assert "full" not in run.err


@pytest.mark.parametrize(
    ("gains", "doubt"),
    [
        (GAINS[:, 0], "only one user"),
        (0 * GAINS, "no pair at all"),
        (GAINS, "served at once.*--selection proven"),
        (np.column_stack([3.5e9 + np.arange(3), GAINS]), "looks like frequencies"),
        (np.array([[0, 0, 0.5], [0, 1, 2], [1, 0, 3], [1, 1, 1.5]]), "list of pairs"),
        (1e-12 * GAINS, "Check --as, --noise"),
    ],
)
def test_the_implausible_is_noted(gains, doubt):
    with pytest.warns(zf.InputNote, match=doubt):
        zf.load_problem(gains, kind="gain", budget=1)
