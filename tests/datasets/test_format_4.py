"""Data sets of the selection "proven", whose proofs have counts and fees."""

import json
import shutil
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.io import loadmat

import zfpa_cvx as zf
from tests.datasets.stored_cases import counted_problems, equal_power_problems
from tests.datasets.test_format_3 import OBJECTIVES, each
from tests.datasets.test_generate import TINY, close_to, contents, generate
from tests.datasets.test_joint import EXTREMES
from tests.datasets.test_verify import assert_only_row, forge
from zfpa_cvx.scheduling import best

STORED = Path(__file__).parents[1] / "data" / "format-4"
FLAT = 6  # among `counted_problems`


@pytest.fixture
def folder(tmp_path):
    return Path(shutil.copytree(STORED, tmp_path / "truth"))


def change_manifest(folder, **changes):
    path = folder / "_manifest.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | changes))


def test_rows_are_what_solve_gives(zfpa):
    flags = ["--selection", "proven", "--effort", 2, "--out", "set"]
    run = zfpa("generate", TINY, "--count", 6, *flags)
    assert "over all schedules" in run.out
    assert "effort" not in run.out  # every row reached the target
    assert "every bound" in zfpa("verify", "set").out
    manifest = json.loads(Path("set/_manifest.json").read_text())
    assert (manifest["format_version"], manifest["features"]) == (4, ["counts"])
    assert (manifest["effort"], manifest["target_gap"]) == (2, 1e-4)
    dataset = zf.load_dataset("set")
    for index, (problem, solution) in enumerate(dataset):
        _, found = dataset.joint(index)
        expected = zf.solve(zf.load_scenario(TINY).joint(index), effort=2)
        assert (found.upper_bound, found.message) == (expected.upper_bound, expected.message)
        assert (found.prices_counts, problem.scheduled_by) == (True, "proven")
        assert solution.objective == close_to(expected.objective)
        assert "--selection" not in solution.message
        for stored, part in zip(found.proof, expected.proof, strict=True):
            np.testing.assert_equal(vars(stored), vars(part))


def test_a_target_gap_keeps_the_selection_that_the_source_names(zfpa):
    Path("cell.toml").write_text(f'selection = "proven"\n{Path(TINY).read_text()}')
    zfpa("generate", "cell.toml", "--count", 1, "--target-gap", 0.01, "--out", "drawn")
    np.save("g.npy", [[1.5, 2.5]])
    flags = "--channels g.npy --as gain --budget 1 --selection proven --target-gap 0.01 --out read"
    zfpa("generate", *flags.split())
    copy = generate("copy", None, zf.load_dataset("read"))
    for name in ("drawn", "read", copy.path):
        manifest = zf.load_dataset(name).manifest
        assert (manifest.selection, manifest.target_gap) == ("proven", 0.01)


@pytest.mark.parametrize(("settings", "version"), [({}, 2), ({"target_gap": 1e-4}, 3)])
def test_best_keeps_its_formats_and_is_not_mixed_with_proven(tmp_path, settings, version):
    dataset = generate(tmp_path, None, counted_problems(), **settings)
    manifest = json.loads((tmp_path / "_manifest.json").read_text())
    assert (manifest["selection"], manifest["format_version"]) == ("best", version)
    assert "features" not in manifest
    assert "fees" not in pd.read_parquet(tmp_path).to_json()
    assert not dataset.joint(FLAT)[1].prices_counts
    with pytest.raises(zf.InputError, match="selection = best, not proven"):
        generate(tmp_path, None, 2 * counted_problems(), selection="proven")


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"target_gap": 1e-4}, "selection = proven, not best"),
        ({"selection": "proven", "target_gap": 0}, "target_gap = 0.0001, not 0.0"),
    ],
)
def test_other_settings_are_refused(folder, settings, message):
    before = contents(folder)
    with pytest.raises(zf.InputError, match=message):
        zf.generate(2 * counted_problems(), out=folder, **settings)
    assert contents(folder) == before


def test_the_advice_depends_on_the_search(zfpa, monkeypatch):
    np.save("g.npy", [[8.0, 2.0, 0.5]] * 5)
    flags = ["--channels", "g.npy", "--as", "gain", "--budget", 10, "--min-rates", "0,3,1.5"]
    quick = zfpa("generate", *flags, "--selection", "best", "--out", "quick").out
    assert "--selection proven may narrow it in 1 row" in quick
    flags += ["--selection", "proven"]
    assert "narrow" not in zfpa("generate", *flags, "--out", "proven").out
    monkeypatch.setattr(best, "solve_proven", lambda joint, **_: zf.solve_joint(joint))
    stopped = zfpa("generate", *flags, "--workers", 1, "--out", "stopped").out
    assert "More --effort may narrow it in 1 row" in stopped


def without(*keys):
    return lambda parts: [{key: part[key] for key in part.keys() - keys} for part in parts]


@pytest.mark.parametrize(
    "proof",
    [
        lambda parts: [],
        lambda parts: 7,
        lambda parts: parts[0],
        lambda parts: parts[1:],
        lambda parts: parts[:-1],
        without("fees"),
        without("least", "most"),
        without("least", "most", "fees"),
        each(fees=lambda part: [-fee for fee in part["fees"]]),
        each(fees=lambda part: [1.5 * fee for fee in part["fees"]]),
        each(fees=lambda part: part["fees"][1:]),
        each(fees=lambda part: [float("nan")] * 3),
        each(fees=lambda part: [10**400] * 3),
        each(least=lambda part: [count + 1 for count in part["least"]]),
        each(least=lambda part: [count + 0.5 for count in part["least"]]),
        each(most=lambda part: part["least"]),
        each(most=lambda part: "many"),
    ],
)
def test_a_forged_proof_is_a_fault(folder, proof):
    forge(folder, FLAT, proof=lambda text: json.dumps(proof(json.loads(text))))
    assert_only_row(folder, FLAT)


@pytest.mark.parametrize("size", EXTREMES)
def test_extreme_prices_and_fees_prove_no_false_bound(folder, size):
    too_low = 0.999 * zf.load_dataset(STORED).joint(FLAT)[1].objective
    for theta, delta, fee in product([1.0, size], [0.0, size], [0.0, size, -size]):
        part = {"served": [], "barred": [], "theta": theta, "delta": [0, delta, delta]}
        part |= {"least": [0, 0, 0], "most": [5, 5, 5], "fees": [fee] * 3}
        forge(folder, FLAT, upper_bound=too_low, proof=json.dumps([part]))
        assert "its upper_bound is not proved" in repr(zf.verify(folder)), part


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"features": ["counts", "relays"]}, "feature 'relays'.*Upgrade"),
        ({"format_version": 5}, "newer than the 4.*Upgrade"),
        ({"format_version": 3}, "damaged"),
        ({"format_version": 3, "features": []}, "damaged"),
        ({"features": None}, "damaged"),
        ({"selection": "best"}, "damaged"),
        ({"rules": None}, "damaged"),
    ],
)
def test_a_manifest_that_is_too_new_or_does_not_fit_is_refused(folder, changes, message):
    change_manifest(folder, **changes)
    with pytest.raises(zf.InputError, match=message):
        zf.load_dataset(folder)


def test_fees_are_a_fault_in_format_3(folder):
    change_manifest(folder, format_version=3, features=[], selection="best")
    assert f"row {FLAT}: its proof has counts or fees" in repr(zf.verify(folder))


@pytest.mark.parametrize("name", ["set.npz", "set.mat"])
def test_export(tmp_path, name):
    zf.export(STORED, tmp_path / name)
    read = np.load if name.endswith("npz") else lambda path: loadmat(path, squeeze_me=True)
    arrays = read(tmp_path / name)
    _, found = zf.load_dataset(STORED).joint(FLAT)
    assert (arrays["upper_bound"][FLAT], arrays["target_gap"][FLAT]) == (found.upper_bound, 1e-4)
    np.testing.assert_array_equal(arrays["schedule"][FLAT, :, :3], found.schedule)


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_objectives(tmp_path, objective):
    cells = [replace(cell, objective=objective) for cell in counted_problems()[1:]]
    dataset = generate(tmp_path, None, cells, selection="proven")
    assert zf.verify(dataset)
    assert dataset.joint_statuses["infeasible"] == 2
    assert "unknown" not in dataset.joint_statuses


def test_equal_power(tmp_path):
    dataset = generate(tmp_path, None, equal_power_problems(), selection="proven")
    assert zf.verify(dataset).joint_statuses == {"optimal": 2}
    assert dataset[0][0].scheduled_by == "proven"
