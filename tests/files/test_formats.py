"""Octave, MATLAB's objects, NetCDF, HDF5 that is in use, workbooks, and formats we only name."""

import gzip
import json
import re
import struct
import subprocess
import sys
import tracemalloc
import zipfile
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
from numpy.lib import format as npy
from openpyxl import Workbook
from openpyxl.styles import Font
from scipy.io import loadmat, netcdf_file, savemat

import zfpa_cvx as zf
from zfpa_cvx.files.array_files.catalog import list_variables
from zfpa_cvx.files.array_files.variables import choose

pytestmark = pytest.mark.filterwarnings("ignore::zfpa_cvx.InputNote")

INPUTS = Path(__file__).parents[1] / "data" / "inputs"
# As in workspace.m there.
H = (np.arange(1, 25) + 1j * (np.arange(1, 25) % 7) / 4).reshape((2, 3, 4), order="F")
GAINS = np.array([[4, 0.5], [0.25, 2], [1.5, 0]])
BETA = np.divide(1, GAINS, np.zeros((3, 2)), where=GAINS > 0)
WORKSPACES = [INPUTS / "workspace_text.mat", INPUTS / "workspace_hdf5.mat"]


def beta_of(path, **options):
    return zf.load_problem(path, **{"kind": "gain", "budget": 1} | options).beta


@pytest.mark.parametrize("path", WORKSPACES, ids=lambda path: path.stem)
def test_octave(path):
    variables = list_variables(path)
    expected = {
        "H": H,
        "data.H": H,
        "data.more.single": GAINS,
        "drops{10}": 10 * H,
        "drops{:}": [k * H for k in range(1, 12)],
        "user(2).channel": H[1],
        "user(:).channel": H,
        "counts": 4 * GAINS,
        "steps": [[1, 1.5, 2]],
        "thin": GAINS,
        "square": np.diag([1, 2j]),
    }
    for name, array in expected.items():
        assert choose(path, variables, name).whole().tolist() == np.asarray(array).tolist(), name
    assert variables["title"].strings() == ["two\n# name: lines"]
    assert "lines" not in variables
    assert beta_of(path, var="rows{:}", axes="users,subchannels").tolist() == BETA.tolist()
    loaded = zf.load_problems(path, var="problem")
    assert loaded.users == ("Ana", "Zoë")
    assert (loaded[0].budget, loaded[0].min_rates.tolist()) == (2, [0, 0.5])


def test_octave_text_that_was_cut_short(tmp_path):
    text = (INPUTS / "octave_text.mat").read_text()
    (tmp_path / "cut.mat").write_text(text[: len(text) // 2])
    with pytest.raises(zf.InputError, match="truncated"):
        zf.load_problem(tmp_path / "cut.mat", axes="users,antennas,subchannels", budget=1)


def test_objects_before_and_beside_the_array(tmp_path):
    stored = (INPUTS / "with_string.mat").read_bytes()
    end_of_array = 136 + struct.unpack("<I", stored[132:136])[0]
    string = stored[end_of_array:]
    path = tmp_path / "a.mat"
    savemat(path, {"G": GAINS, "cell": np.array([1.0, "a"], object)}, do_compression=True)
    saved = path.read_bytes()
    path.write_bytes(saved[:128] + string + string.replace(b"label", b"other") + saved[128:])
    assert beta_of(path).tolist() == BETA.tolist()
    with pytest.raises(zf.InputError, match="holds a MATLAB string"):
        beta_of(path, var="label")


def test_cells_that_cannot_be_stacked(tmp_path):
    cells = np.empty(3, object)
    for members, cause in [
        ([GAINS, GAINS, GAINS.T], "differ in shape"),
        ([GAINS, GAINS, np.zeros((0, 0))], "c{3} is not an array"),
    ]:
        for place, member in enumerate(members):
            cells[place] = member
        savemat(tmp_path / "c.mat", {"c": cells})
        with pytest.raises(zf.InputError, match=re.escape(cause)):
            beta_of(tmp_path / "c.mat", var="c{:}", axes="batch,subchannels,users")


PACKED = np.array([[14, 0], [-1, 6], [4, -99]], "i2")  # GAINS, at 0.25 a step from 0.5
PACKING = {"scale_factor": 0.25, "add_offset": 0.5, "_FillValue": np.int16(-99)}


def test_netcdf_packing_and_named_axes(tmp_path):
    with netcdf_file(tmp_path / "3.nc", "w") as file:
        file.createDimension("ue", 2)
        file.createDimension("n", 3)
        variable = file.createVariable("g", "i2", ("ue", "n"))
        variable[:] = PACKED.T
        for key, value in PACKING.items():
            setattr(variable, key, value)
    with h5py.File(tmp_path / "4.nc", "w") as file:
        file["g"] = PACKED.T
        file["g"].attrs.update({key: [value] for key, value in PACKING.items()})
        file["frequency"] = [1e9, 2e9, 3e9]
        file["frequency"].make_scale()
        file["g"].dims[1].attach_scale(file["frequency"])
    for name in ("3.nc", "4.nc"):
        assert beta_of(tmp_path / name).tolist() == BETA.tolist()
        assert beta_of(tmp_path / name, kind="loss-db")[2, 1] == 0
        with pytest.raises(zf.InputError, match="finite"):
            beta_of(tmp_path / name, kind=None, axes="users,antennas")


@pytest.mark.parametrize("mode", ["r", "r+"])
@pytest.mark.parametrize("locking", [None, False, True])
def test_hdf5_that_the_user_has_open(tmp_path, mode, locking):
    path = tmp_path / "g.h5"
    with h5py.File(path, "w") as file:
        file["G"] = GAINS
    with h5py.File(path, mode, locking=locking) as file:
        assert beta_of(path).tolist() == BETA.tolist()
        assert file["G"][0, 0] == 4
    loaded = zf.load_problems(path, kind="gain", budget=1)
    with h5py.File(path, mode, locking=locking):
        assert loaded[0].beta.tolist() == BETA.tolist()


@pytest.mark.skipif(sys.platform != "linux", reason="caps memory as Linux does")
def test_npy_larger_than_memory(tmp_path):
    with open(tmp_path / "g.npy", "wb") as file:  # 16 GB, but a hole takes no room
        npy.write_array_header_1_0(
            file, {"descr": "<f8", "fortran_order": False, "shape": (1, 2**30, 2)}
        )
        file.write(GAINS.tobytes())
        file.truncate(file.tell() + 2**34)
    script = """
import resource, zfpa_cvx as zf
resource.setrlimit(resource.RLIMIT_AS, (2**33, 2**33))
for axes in ("0,0,users", "0,subchannels,users", "0,subchannels,0", "0,users,batch"):
    try:
        print(zf.load_problems("g.npy", kind="beta", axes=axes, budget=1)[0].beta.tolist())
    except zf.InputError as error:
        print(error)
from zfpa_cvx.files.array_files.catalog import list_variables
import pathlib
try:
    list_variables(pathlib.Path("g.npy"))["g"].take((slice(None), 0, 0))
except zf.InputError as error:
    print(error)
"""
    run = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True, check=True
    )
    lines = run.stdout.splitlines()
    assert lines[0] == "[[4.0, 0.5]]"
    assert all("too large" in line for line in lines[1:4])
    assert "not enough memory" in lines[4]


def test_formatted_empty_cells_do_not_widen_a_workbook(tmp_path):
    book = Workbook()
    for line, row in enumerate(GAINS.tolist() * 100, 1):
        book.active.append(row)
        book.active.cell(line, 16_384).font = Font(bold=True)
    book.save(tmp_path / "g.xlsx")
    beta_of(GAINS)  # so that imports do not count
    tracemalloc.start()
    try:
        loaded = zf.load_problems(tmp_path / "g.xlsx", kind="gain", budget=1)
        _, peak_bytes = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert loaded[0].beta.tolist() == BETA.tolist() * 100
    assert peak_bytes < 300 * 16_384 * 8 / 4  # a quarter of what rows of full width take


def test_formulas_without_a_value_are_no_title_and_no_label(tmp_path):
    for rows in (
        [["=1+1", "=2+2"], [1, 2]],
        [["=1+1", 1], ["=2+2", 2]],
        [["subchannel", "user", "gain"], [1, "=A2", 2]],
    ):
        book = Workbook()
        for row in rows:
            book.active.append(row)
        book.save(tmp_path / "g.xlsx")
        with pytest.raises(zf.InputError, match="never calculated"):
            beta_of(tmp_path / "g.xlsx")


def test_a_name_does_not_hide_the_format(tmp_path):
    pd.DataFrame(GAINS).to_excel(tmp_path / "g.xlsx")
    (tmp_path / "g.xlsx").rename(tmp_path / "g.csv")
    np.savetxt(tmp_path / "g.xls", GAINS, delimiter="\t")
    for name in ("g.csv", "g.xls"):
        assert beta_of(tmp_path / name).tolist() == BETA.tolist()


def test_formats_that_are_not_read_are_named(zfpa):
    Path("a.mat").write_bytes(gzip.compress(b"1 2"))
    pd.DataFrame(GAINS, columns=["a", "b"]).to_feather("a.feather")
    Path("a.xls").write_bytes(b"\xd0\xcf\x11\xe0" + bytes(60))
    Path("a.rds").write_bytes(gzip.compress(b"X\n"))
    Path("a.s2p").write_text("# GHz S RI R 50\n1 0 0 1 0 1 0 0 0\n")
    Path("b.mat").write_text("version https://git-lfs.github.com/spec/v1\n")
    np.sqrt(GAINS).tofile("a.bin")
    for name, member in (("a.zip", "g.csv"), ("model.dat", "model/data.pkl")):
        with zipfile.ZipFile(name, "w") as archive:
            archive.writestr(member, "1,2")
    remedies = {
        "a.mat": "gzip. Unpack",
        "a.feather": "Feather",
        "a.xls": ".xlsx",
        "a.rds": "write.csv",
        "a.s2p": "Touchstone",
        "b.mat": "git lfs pull",
        "a.bin": "numpy.save",
        "a.zip": "Unpack",
        "model.dat": "pickle",
    }
    for name, remedy in remedies.items():
        run = zfpa("solve", name, "--as", "gain", "--budget", 1)
        assert run.code == 2
        assert remedy in run.err
        assert not re.search("truncated|damaged|not text", run.err)


@pytest.mark.parametrize("suffix", ["mat", "npz"])
def test_our_own_output_is_a_problem_file(zfpa, suffix):
    record = {
        "beta": BETA.tolist(),
        "budget": 9,
        "weights": [1, 2],
        "min_rates": [0.5, 0],
        "max_rate": 2,
        "subchannel_budget": [4, 3, 5],
        "limits": {"first one": {"coefficients": [[1, 1], [0, 0], [0, 0]], "bound": 0.5}},
        "users": ["Ana", "Zoë"],
    }
    Path("p.json").write_text(json.dumps(record))
    first = json.loads(zfpa("solve", "p.json", "--json", "--out", f"a.{suffix}").out)
    run = zfpa("solve", f"a.{suffix}", "--json")
    assert "Note" not in run.err
    again = json.loads(run.out)
    assert again["objective"] == pytest.approx(first["objective"], rel=1e-12)
    assert again["users"] == ["Ana", "Zoë"]
    assert list(again["limits"].values()) == list(first["limits"].values())
    if suffix == "mat":
        kinds = {v.dtype.kind for k, v in loadmat("a.mat").items() if not k.startswith("__")}
        assert "i" not in kinds


@pytest.mark.parametrize("suffix", ["mat", "npz"])
def test_an_exported_data_set_is_a_batch_of_problems(zfpa, suffix):
    problems = [
        zf.Problem(BETA, 9, [1, 2], [0.5, 0], max_rate=2),
        zf.Problem(BETA, 3, subchannel_budget=[1, 0.5, 2]),
        zf.Problem(2 * BETA, 5, min_rates=1),
    ]
    dataset = zf.generate(problems, None, 0, "set", workers=1)
    zfpa("export", "set", f"set.{suffix}")
    for problem, (_, stored) in zip(zf.load_problems(f"set.{suffix}"), dataset, strict=True):
        assert zf.solve(problem).objective == pytest.approx(stored.objective, rel=1e-9)


@pytest.mark.parametrize("key", ["min_rate", "noise"])
def test_a_problem_in_a_mat_file_loses_no_constraint(tmp_path, key):
    savemat(tmp_path / "p.mat", {"beta": BETA, "budget": 1.0, key: 2.0})
    with pytest.raises(zf.InputError, match=key):
        zf.load_problem(tmp_path / "p.mat")
