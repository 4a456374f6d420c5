import json
import pickle
import re
from pathlib import Path

import h5py
import numpy as np
import pytest
from numpy.lib import format as npy
from scipy import sparse
from scipy.io import savemat

import zfpa_cvx as zf

pytestmark = pytest.mark.filterwarnings("ignore::zfpa_cvx.InputNote")

# Multiples of 1/8, which every width of float holds exactly.
H = np.round(zf.channels.rayleigh(5, 4, 3, seed=0) * 8) / 8
STORED, AXES = H.transpose(1, 2, 0), "users,antennas,subchannels"
BETA = zf.Problem.from_channels(H, 1).beta


def assert_loads(source, axes=AXES, **options):
    np.testing.assert_array_equal(
        zf.load_problem(source, axes=axes, budget=1, **options).beta, BETA
    )


def put_matlab(group, name, array):
    """As MATLAB 7.3 does: axes reversed, and complex numbers as a record."""
    record = np.rec.fromarrays([array.T.real, array.T.imag], names="real,imag")
    group[name] = record
    group[name].attrs["MATLAB_class"] = np.bytes_("double")
    return group[name]


@pytest.fixture
def matlab73(tmp_path):
    with h5py.File(tmp_path / "h.mat", "w", userblock_size=512) as file:
        put_matlab(file, "H", STORED)
        put_matlab(file.create_group("data"), "H", STORED)
        cells = [
            put_matlab(file.require_group("#refs#"), n, a).ref
            for n, a in (("a", 2 * STORED), ("b", STORED))
        ]
        file.create_dataset("drops", data=[cells], dtype=h5py.ref_dtype).attrs["MATLAB_class"] = (
            b"cell"
        )
    with open(tmp_path / "h.mat", "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")
    return tmp_path / "h.mat"


@pytest.fixture(params=[False, True])
def matlab5(tmp_path, request):
    cells = np.empty(2, object)
    cells[:] = [2 * STORED, STORED]
    savemat(
        tmp_path / "h5.mat",
        {"H": STORED, "data": {"H": STORED}, "drops": cells},
        do_compression=request.param,
    )
    return tmp_path / "h5.mat"


@pytest.mark.parametrize("var", ["H", "data.H", "/data/H", "drops{2}", "drops[1]"])
def test_matlab_paths(matlab5, matlab73, var):
    assert_loads(matlab5, var=var)
    assert_loads(matlab73, var=var)


def test_several_candidates_are_listed(matlab5, matlab73):
    for path in (matlab5, matlab73):
        with pytest.raises(zf.InputError, match=r"data\.H \(4, 3, 5\).*drops\{2\}.*--var"):
            zf.load_problem(path)


@pytest.mark.parametrize("kind", ["<c8", ">c8", ">c16", np.clongdouble])
@pytest.mark.parametrize("order", "CF")
def test_widths_and_byte_orders(tmp_path, kind, order):
    array = STORED.astype(kind, order=order)
    np.save(tmp_path / "h.npy", array)
    np.savez_compressed(tmp_path / "h.npz", H=array, carrier=2.1e9, frequencies=np.arange(5))
    with h5py.File(tmp_path / "h.h5", "w") as file:
        file["run/one/H"] = array
        file["run/loop"] = file["run"]
    for name in ("h.npy", "h.npz", "h.h5"):
        assert_loads(tmp_path / name)


def test_real_and_imaginary_parts_apart(tmp_path):
    np.savez(tmp_path / "h.npz", re=STORED.real.astype("f2"), im=STORED.imag.astype(">f4"))
    assert_loads(tmp_path / "h.npz", var="re", imag="im")
    assert_loads(np.stack([STORED.real, STORED.imag], axis=1), "users,re-im,antennas,subchannels")
    with pytest.warns(zf.InputNote, match="--imag"):
        zf.load_problem(tmp_path / "h.npz", var="re", axes=AXES, budget=1)


def test_presets_slices_and_batches():
    deepmimo = np.stack([STORED, 3 * STORED], axis=1)
    with pytest.warns(zf.InputNote, match="first of 2"):
        assert_loads(deepmimo, "deepmimo")
    assert_loads(deepmimo[:, ::-1], "users,1,antennas,subchannels")
    sionna = np.stack([2 * STORED, STORED])[:, :, None, None, :, None, :]
    assert_loads(sionna, "sionna", instance=1)
    assert len(zf.load_problems(sionna, axes="sionna", budget=1)) == 2
    flat = zf.load_problems(STORED, axes="users,antennas,batch", budget=1)
    np.testing.assert_array_equal(np.vstack([problem.beta for problem in flat]), BETA)


def test_tensors_of_other_libraries():
    class Tensor:
        """Like PyTorch's, it converts only once it is detached."""

        def __init__(self, attached):
            self.attached = attached

        def detach(self):
            return Tensor(False)

        resolve_conj = resolve_neg = detach

        def __array__(self, dtype=None, copy=None):
            assert not self.attached
            return STORED

    assert_loads(Tensor(True))


def test_real_matrices(tmp_path):
    gains = np.array([[4.0, 0], [1, 10], [0, 100]])
    savemat(tmp_path / "g.mat", {"G": sparse.csc_array(gains)})
    decibels = np.log10(gains, out=np.full((3, 2), -np.inf), where=gains > 0) * 10
    for source, options in [
        (tmp_path / "g.mat", {"kind": "gain", "noise": 2}),
        (decibels.T, {"kind": "gain-db", "noise": 2, "axes": "users,subchannels"}),
        ([[0.5, 0], [2, 0.2], [0, 0.02]], {"kind": "beta"}),
    ]:
        beta = zf.load_problem(source, budget=1, **options).beta
        np.testing.assert_allclose(beta, [[0.5, 0], [2, 0.2], [0, 0.02]], rtol=1e-14)
    with pytest.raises(zf.InputError, match="--as"):
        zf.load_problem(tmp_path / "g.mat", axes="subchannels,users", budget=1)


@pytest.mark.parametrize(
    ("axes", "cause"),
    [
        (None, "(4, 3, 5)"),
        ("users,antennas", "names 2 axes"),
        ("users,users,antennas", "twice"),
        ("users,antenas,subchannels", "Did you mean 'antennas'"),
        ("users,3,subchannels", "slice 3"),
        ("users,re-im,subchannels", "length 3"),
        ("users,antennas,batch", "--instance"),
    ],
)
def test_bad_axes(axes, cause):
    with pytest.raises(zf.InputError, match=re.escape(cause)):
        zf.load_problem(STORED, axes=axes, budget=1)


def assert_refused(zfpa, name, cause=""):
    run = zfpa("solve", name, "--var", "H", "--axes", AXES, "--budget", 1)
    assert (run.code, run.out) == (2, "")
    assert run.err.count("\n") == 1
    assert cause in run.err


def test_truncated_files(zfpa, matlab5, matlab73):
    np.save("H.npy", STORED)
    np.savez("h.npz", H=STORED)
    for path in (matlab5, matlab73, Path("H.npy"), Path("h.npz")):
        whole = path.read_bytes()
        for size in (0, 5, 130, len(whole) // 2, len(whole) - 9):
            path.write_bytes(whole[:size])
            assert_refused(zfpa, path)


def test_pickles_nan_and_wrong_types(zfpa):
    np.savez("objects.npz", H=np.array([{}, 1], object))
    np.save("objects.npy", np.array([{}, 1], object))
    Path("disguised.npy").write_bytes(pickle.dumps(STORED))
    for name in ("objects.npz", "objects.npy", "disguised.npy"):
        assert_refused(zfpa, name, "pickle")
    savemat("text.mat", {"H": "channel"})
    assert_refused(zfpa, "text.mat", "text")
    np.save("H.npy", np.where(STORED[1, 1, 1] == STORED, np.nan, STORED))
    assert_refused(zfpa, "H.npy", "finite")


def test_size_is_checked_from_the_header(zfpa):
    with open("H.npy", "wb") as file:
        npy.write_array_header_1_0(
            file, {"descr": "<c16", "fortran_order": False, "shape": (10**5,) * 3}
        )
    with h5py.File("huge.h5", "w") as file:
        file.create_dataset("H", (10**5,) * 3, complex, chunks=(8, 8, 8))
    for name in ("H.npy", "huge.h5"):
        assert_refused(zfpa, name, "limit")


def test_generate_takes_every_instance(zfpa):
    np.save("h.npy", STORED)
    flags = ["--axes", "users,antennas,batch", "--budget", "1W", "--snr-db", 10]
    assert (
        zfpa("generate", "--channels", "h.npy", *flags, "--out", "set", "--keep-channels").code == 0
    )
    assert zfpa("verify", "set").code == 0
    dataset = zf.load_dataset("set")
    answer = json.loads(zfpa("solve", "h.npy", *flags, "--instance", 3, "--json").out)
    assert (len(dataset), dataset[3][1].theta) == (5, answer["theta"])
    np.testing.assert_array_equal(dataset.channels(3)[0], H[3])
    assert "goes with --channels" in zfpa("generate", "small", "--budget", 1, "--out", "x").err
