"""--imag, --shape and --keep-users, and what is said of files that need them."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from scipy.io import savemat

import zfpa_cvx as zf

pytestmark = pytest.mark.filterwarnings("ignore::zfpa_cvx.InputNote")

INPUTS = Path(__file__).parents[1] / "data" / "inputs"
DROPS = np.array([zf.channels.rayleigh(5, 4, 3, seed) for seed in range(2)])
H = DROPS[0]
AXES = "subchannels,users,antennas"


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def channels(source, index=0, **options):
    return zf.load_problems(source, **{"axes": AXES, "budget": 1} | options).channels(index)


@pytest.mark.parametrize("imag", ["im.npy", Path("im.npy"), "im.npz", "im.npz:H", "Q", H.imag])
def test_imaginary_parts_of_an_array(imag):
    np.savez("re.npz", H=H.real, Q=H.imag)
    np.savez("im.npz", H=H.imag, other=H.real)
    np.save("im.npy", H.imag)
    np.testing.assert_array_equal(channels("re.npz", var="H", imag=imag), H)


def test_imaginary_parts_of_a_table_need_its_labels():
    names = ["Ana", "Bob", "Cy", "Dee"]
    pd.DataFrame(H[0].real.T, columns=names).to_csv("re.csv", index=False)
    with pd.ExcelWriter("im.xlsx") as book:
        pd.DataFrame(H[0].imag.T, columns=names).to_excel(book, sheet_name="a", index=False)
        pd.DataFrame(H[0].imag.T, columns=names[::-1]).to_excel(book, sheet_name="b", index=False)
    found = channels("re.csv", imag="im.xlsx:a", axes="antennas,users", keep_users="dee,Ana")
    np.testing.assert_allclose(found, H[:1, [3, 0]], rtol=1e-14)
    Path("im.csv").write_text("Ana,Bob,Cy,Dee\n.5,.1,.2,.4\n.3,(0.25),.9,.6\n.7,.8,.1,.2\n")
    refused = {"im.xlsx:b": "same shape and labels", "./re.csv": "second", "no.csv": "no file"}
    refused["im.csv"] = r"'\(0.25\)', not a complex number"  # it may mean -0.25
    for imag, reason in refused.items():
        with pytest.raises(zf.InputError, match=reason):
            channels("re.csv", imag=imag, axes="antennas,users")


@pytest.mark.parametrize("options", [{}, {"sheet": "re"}, {"sheet": "re", "kind": "gain"}])
def test_hints_for_real_parts_name_imag(options):
    with pytest.raises(zf.InputError, match="--imag"):
        zf.load_problem(INPUTS / "two_sheets.xlsx", budget=1, **options)


@pytest.mark.parametrize("stored", [(2, 5, 12), (10, 12), (2, 20, 3), (120,), (1, 120), (120, 1)])
def test_each_program_has_its_own_order(stored):
    np.save("h.npy", np.asfortranarray(DROPS.reshape(stored)))
    savemat("h.mat", {"H": DROPS.reshape(stored, order="F")})
    for source, shape in [("h.npy", "2,5,4,3"), ("h.mat", "[2 5 4 3]"), ("h.mat", DROPS.shape)]:
        found = channels(source, 1, shape=shape, axes=f"batch,{AXES}")
        np.testing.assert_array_equal(found, DROPS[1])


@pytest.mark.parametrize("shape", ["4,3,5", "5,4,4", "5,4,3,2", "5,-1,3", "5,x", "", [5, 1.5, 8]])
def test_a_shape_must_only_split(shape):
    with pytest.raises(zf.InputError, match="--shape"):
        channels(H.reshape(5, 12), shape=shape)


def test_a_table_does_not_say_who_flattened_it():
    with pytest.raises(zf.InputError, match="--shape does not apply"):
        channels(INPUTS / "re.csv", shape="2,2,2")


@pytest.mark.parametrize("given", ["3,0-1", "[3 0 1]", [3, 0, 1], np.array([3.0, 0, 1])])
@pytest.mark.parametrize("noise_shape", [(), (4,), (5, 1), (5, 4)])
def test_other_options_describe_the_whole_file(given, noise_shape):
    kept = [3, 0, 1]
    drops = DROPS.copy()
    drops[:, :, 2] = np.nan
    noise = np.random.default_rng(0).uniform(1, 2, noise_shape)
    rates = np.arange(8).reshape(2, 4) / 10
    schedule = np.arange(20).reshape(5, 4) % 3 > 0
    options = {"noise": noise, "weights": "1,2,3,4", "min_rates": rates, "selection": schedule}
    loaded = zf.load_problems(drops, axes=f"batch,{AXES}", budget=9, keep_users=given, **options)
    noise = np.broadcast_to(noise, (5, 4))[:, kept]
    expected = zf.Problem.from_channels(DROPS[1][:, kept], 9, noise, selection=schedule[:, kept])
    assert (loaded.users, loaded.shape) == (("3", "0", "1"), (5, 3))
    np.testing.assert_array_equal(loaded[1].beta, expected.beta)
    assert loaded[1].weights.tolist() == [4, 1, 2]
    assert loaded[1].min_rates.tolist() == [0.7, 0.4, 0.5]


def test_keeping_users_of_a_problem_file():
    problem = {"beta": [[1, 2, 3]], "budget": 4, "weights": [5, 6, 7], "users": ["a", "b", "c"]}
    Path("p.json").write_text(json.dumps(problem))
    found = zf.load_problem("p.json", keep_users="c,a")
    assert (found.beta.tolist(), found.weights.tolist()) == ([[3, 1]], [7, 5])
    limit = zf.Limit(np.ones((1, 3)), 1)
    with pytest.raises(zf.InputError, match="limits"):
        zf.load_problem("p.json", keep_users="c,a", limits={"all": limit})


@pytest.mark.parametrize("given", ["4", "0,0", "", [], "2-1", "0-9", [True, False, True, True]])
def test_wrong_lists_of_users(given):
    with pytest.raises(zf.InputError, match="--keep-users"):
        channels(H, keep_users=given)


def test_a_nan_names_the_users_to_keep():
    with pytest.raises(zf.InputError, match=r"NaN \(2\): --keep-users 0,1$"):
        zf.load_problem(INPUTS / "nan_user.npy", axes="users,antennas", budget=1)
    with pytest.raises(zf.InputError, match=r"--keep-users 1$"):
        zf.load_problem(np.array([[np.nan, 1], [2, 3]]), kind="gain", budget=1)
    with pytest.raises(zf.InputError, match=r"np\.stack"):
        channels(H[:, 0], axes="subchannels,antennas")


def test_a_data_set_records_all_three(zfpa):
    np.save("re.npy", DROPS.real.reshape(2, 5, 12))
    np.save("im.npy", DROPS.imag.reshape(2, 5, 12))
    np.save("served.npy", np.eye(5, 4, dtype=bool))
    flags = ["--imag", Path("im.npy").absolute(), "--shape", "2,5,4,3", "--keep-users", "1-3"]
    flags += ["--axes", f"batch,{AXES}", "--budget", 9, "--method", "exact", "--keep-channels"]
    flags += ["--selection", "served.npy"]
    run = zfpa("generate", "--channels", "re.npy", *flags, "--workers", 1, "--out", "set")
    assert run.code == 0, run.err
    dataset = zf.load_dataset("set")
    assert zf.verify(dataset)
    np.testing.assert_array_equal(dataset.channels(1), DROPS[1][:, 1:])
    np.testing.assert_array_equal(dataset[1][0].beta > 0, np.eye(5, 4)[:, 1:])
    options = dataset.manifest.provenance["options"]
    assert (options["imag"], options["shape"], options["keep_users"]) == (
        "im.npy",
        "2,5,4,3",
        "1-3",
    )
    again = zf.load_problems("re.npy", **options)
    np.testing.assert_array_equal(again[1].beta, dataset[1][0].beta)
    assert Path("im.npy") in again.input_files


@pytest.mark.parametrize(
    ("preset", "shape", "words"),
    [
        ("sionna", (1, 2, 3, 1, 2, 1, 4), "axis 2 is taken for receive antennas"),
        ("sionna", (2, 1, 3, 2, 1, 4), "axis 2 is taken for transmitters"),
        ("sionna", (1, 2, 1, 1, 2, 14, 4), "time steps, and only the first of 14.*converted first"),
        ("deepmimo", (2, 1, 2, 4, 3), "axis 4 is taken for time steps"),
    ],
)
def test_a_preset_says_what_it_slices(preset, shape, words):
    with pytest.warns(zf.InputNote, match=words):
        channels(np.full(shape, 1j), axes=preset)


def test_the_only_column_of_values_keeps_its_unit():
    with pytest.raises(zf.InputError, match="unit 'db'"):
        zf.load_problem(INPUTS / "sinr_pairs.csv", kind="gain", budget=1)
    Path("two.csv").write_text("ue,band,SINR,RSRP\n1,0,2.5,3.5\n2,0,1.5,4.5\n")
    with pytest.raises(zf.InputError, match="--columns"):
        zf.load_problem("two.csv", kind="gain", budget=1)


def test_long_tables_are_refused_before_they_are_read():
    zeros = np.zeros(3_000_001, np.int8)
    pq.write_table(pa.table({"subchannel": zeros, "user": zeros, "gain": zeros}), "long.parquet")
    pq.write_table(pa.table(dict.fromkeys("abcdefgh", zeros[:2000000])), "wide.parquet")
    Path("long.csv").write_text("1\n" * zeros.size)
    for file in ("long.parquet", "wide.parquet", "long.csv"):
        with pytest.raises(zf.InputError, match="too large"):
            zf.load_problem(file, kind="gain", budget=1)
