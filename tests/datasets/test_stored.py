"""What earlier releases stored still opens, verifies and extends."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest

import zfpa_cvx as zf
from tests.datasets import stored_cases
from tests.datasets.test_generate import close_to
from tests.datasets.test_verify import assert_only_row, forge
from tests.oracle import truth
from zfpa_cvx.datasets.storage.digests import batch_digest
from zfpa_cvx.problems.batch import batch_of

DATA = Path(__file__).parents[1] / "data"


@pytest.fixture
def copy_of(tmp_path):
    return lambda name: Path(shutil.copytree(DATA / name, tmp_path / name))


def test_the_digest_of_given_problems_is_that_of_the_first_release():
    digest = batch_digest(batch_of(stored_cases.with_caps_and_limits()))
    assert digest == "eba6b1252012412919380e2ea70c2bb3a8dfa5cf00571e13edc0acd0cdb6ab3d"


@pytest.mark.parametrize(
    ("name", "source", "settings"),
    [
        ("format-1", lambda: DATA / "tiny.toml", {"count": 11, "keep_channels": True}),
        ("format-1-given", lambda: 2 * stored_cases.with_caps_and_limits(), {}),
        (
            "format-1-channels",
            lambda: stored_cases.own_channels(5),
            {"method": "exact", "keep_channels": True},
        ),
        ("format-2", lambda: 2 * stored_cases.joint_problems(), {}),
        ("format-3", lambda: 2 * stored_cases.joint_problems(), {"target_gap": 0}),
        ("format-3-fair", lambda: 2 * stored_cases.fair_problems(), {"target_gap": 0}),
        ("format-3-equal", lambda: 2 * stored_cases.equal_power_problems(), {}),
        ("format-4", lambda: 2 * stored_cases.counted_problems(), {"selection": "proven"}),
        ("format-4-limits", lambda: 2 * stored_cases.limited_problems(), {"selection": "proven"}),
        ("format-4-rates", lambda: 2 * stored_cases.rated_problems(), {"selection": "proven"}),
        (
            "format-3-scenario",
            lambda: stored_cases.LINE_OF_SIGHT,
            {"count": 5, "keep_channels": True},
        ),
    ],
)
def test_it_verifies_and_extends_with_the_same_columns(copy_of, name, source, settings):
    folder = copy_of(name)
    assert zf.verify(folder)
    before = pq.read_table(folder)
    version = zf.load_dataset(folder).manifest.format_version
    extended = zf.generate(source(), out=folder, workers=1, **settings)
    assert len(extended) > len(before)
    assert zf.verify(folder)
    assert extended.manifest.format_version == version
    first, *later = (pq.read_table(path) for path in sorted(folder.glob("*.parquet")))
    assert first == before
    assert all(shard.schema == first.schema for shard in later)


def test_channels_stored_without_their_noise_are_checked_too(copy_of):
    folder = copy_of("format-1-channels")
    forge(folder, 1, channels_real=lambda values: [1.001 * value for value in values])
    assert_only_row(folder, 1)


def test_a_plain_data_set_keeps_to_what_the_first_release_reads(tmp_path):
    zf.generate(stored_cases.own_channels(2), out=tmp_path, method="exact", keep_channels=True)
    new = json.loads((tmp_path / "_manifest.json").read_text())
    old = json.loads((DATA / "format-1-channels" / "_manifest.json").read_text())
    assert new["format_version"] == 1
    assert new.keys() >= old.keys()
    assert new["shards"][0].keys() == old["shards"][0].keys()
    old_types = pd.read_parquet(DATA / "format-1-channels").dtypes
    assert pd.read_parquet(tmp_path).dtypes[old_types.index].equals(old_types)


def test_format_2_opens_for_ever():
    dataset = zf.load_dataset(DATA / "format-2")
    statuses = ["optimal", "feasible", "infeasible", "feasible", "optimal", "unknown"]
    for index, original in enumerate(stored_cases.joint_problems()):
        joint, found = dataset.joint(index)
        assert found.status == statuses[index]
        assert (joint.H.dtype, joint.max_rate) == (original.H.dtype, original.max_rate)
        for name in ("H", "budget", "noise", "weights", "min_rates"):
            np.testing.assert_array_equal(getattr(joint, name), getattr(original, name))
        again = zf.solve(joint.with_schedule(found.schedule), "exact")
        assert found.objective == close_to(again.objective)


@pytest.mark.parametrize(
    ("name", "originals"),
    [
        ("format-3", stored_cases.joint_problems),
        ("format-3-fair", stored_cases.fair_problems),
        ("format-3-equal", stored_cases.equal_power_problems),
        ("format-4", stored_cases.counted_problems),
        ("format-4-rates", stored_cases.rated_problems),
    ],
)
def test_formats_3_and_4_open_for_ever(name, originals):
    dataset = zf.load_dataset(DATA / name)
    for index, original in enumerate(originals()):
        joint, found = dataset.joint(index)
        for field, value in vars(original).items():
            np.testing.assert_array_equal(getattr(joint, field), value)
        if found.upper_bound is not None:
            assert zf.proven_bound(joint, found.proof) == pytest.approx(found.upper_bound, rel=1e-9)


def test_a_line_of_sight_is_drawn_as_it_was_stored():
    stored = zf.load_dataset(DATA / "format-3-scenario")
    joint = zf.load_scenario(stored_cases.LINE_OF_SIGHT).joint(2)
    np.testing.assert_allclose(stored.channels(2), joint.H, rtol=1e-12)
    np.testing.assert_allclose(stored[2][0].min_rates, joint.min_rates, rtol=1e-10)


def test_gaps_that_the_first_release_rounded_to_zero_verify_at_their_true_size(copy_of):
    folder = copy_of("format-1-edge")
    dataset = zf.load_dataset(folder)
    problem, losing = dataset[-1]
    assert dataset.arrays()["gap"][-1] == 0
    assert dataset[-2][1].certificate.gap < -1e-3
    result = zf.verify(folder)
    assert result
    assert result.tolerance == pytest.approx(
        float(1 - losing.objective / truth(problem).objective), rel=1e-6
    )
    assert "for 1 of them" in result.summary
    assert "tolerance of 2.6e-08" in result.summary
    zf.generate(2 * stored_cases.at_the_edge(), out=folder, method="exact", workers=1)
    assert zf.verify(folder).tolerance == result.tolerance
    assert zf.verify(DATA / "format-1").tolerance == 1e-9


def test_that_rule_excuses_no_loss_beyond_rounding(copy_of):
    folder = copy_of("format-1-edge")
    row = 12  # its sliver is 1e-7
    problem, solution = zf.load_dataset(folder)[row]
    power = solution.power[0] * [1, 1 - 1e-5]
    rates = np.log2(1 + power / problem.beta[0])
    forge(folder, row, power=power.tolist(), rates=rates.tolist(), objective=rates[1])
    assert_only_row(folder, row)


def test_a_stored_row_states_the_tolerance_that_it_proves():
    folder = DATA / "format-1-edge"
    tolerances = []
    for problem, solution in zf.load_dataset(folder):
        if solution.status == "optimal":
            proof = solution.certificate
            assert zf.certify(problem, solution.power).gap <= proof.tol * (1 + 1e-6)
            assert f"tolerance of {proof.tol:g}" in solution.message
            tolerances.append(proof.tol)
    assert max(tolerances) == pytest.approx(zf.verify(folder).tolerance)
    assert max(tolerances) > 1e-8
