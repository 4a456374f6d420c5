"""Data sets and scenarios with a rate table, minimum rates or a cap at equal power."""

import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import zfpa_cvx as zf
from tests.datasets.stored_cases import STEPS, equal_power_problems, rated_problems
from tests.datasets.test_format_4 import change_manifest
from tests.datasets.test_generate import generate
from tests.datasets.test_verify import assert_only_row, forge, nudge
from tests.equal_power import best_by_listing
from zfpa_cvx.datasets.sources import open_source
from zfpa_cvx.datasets.storage.digests import joint_digest
from zfpa_cvx.files.scenarios import scenario_toml

STORED = Path(__file__).parents[1] / "data" / "format-4-rates"
ON_THRESHOLDS, INFEASIBLE = 3, 4  # among `rated_problems`
CELL = {"subchannels": 3, "users": 4, "antennas": 2, "budget": 30, "power_rule": "equal"}


@pytest.fixture
def folder(tmp_path):
    return Path(shutil.copytree(STORED, tmp_path / "truth"))


def assert_rows_are_the_optima(dataset, joints):
    assert zf.verify(dataset)
    for index, joint in enumerate(joints):
        best = best_by_listing(joint)
        assert dataset.joint(index)[1].objective == (best and pytest.approx(best, rel=1e-9))


def test_the_pinned_set():
    dataset = zf.load_dataset(STORED)
    assert dataset.manifest.features == ["counts", "rates"]
    assert_rows_are_the_optima(dataset, rated_problems())
    assert dataset[ON_THRESHOLDS][1].rates.tolist() == [2.75, 1.75]
    assert dataset.joint(INFEASIBLE)[1].status == "infeasible"


@pytest.mark.parametrize(
    ("keys", "features"),
    [
        ({}, []),
        ({"rate_table": "cqi-64qam"}, ["rates"]),
        ({"rate_table": {"snr_db": STEPS[0], "bits": STEPS[1]}}, ["rates"]),
        ({"max_rate": 2}, ["rates"]),
        ({"realtime_users": 2}, ["rates"]),
    ],
)
def test_only_what_earlier_releases_cannot_read_takes_the_feature(tmp_path, keys, features):
    scenario = zf.load_scenario(CELL | keys)
    joints = [scenario.joint(index) for index in range(2)]
    generate(tmp_path / "drawn", 1, scenario, selection="best", target_gap=0)
    drawn = generate(tmp_path / "drawn", 2, scenario, selection="best", target_gap=0)
    for dataset in (
        drawn,
        generate(tmp_path / "listed", None, joints, target_gap=0),
        generate(tmp_path / "copied", None, drawn),
    ):
        assert dataset.manifest.features == features
        assert dataset.manifest.format_version == (4 if features else 3)
        assert_rows_are_the_optima(dataset, joints)
    (tmp_path / "cell.toml").write_text(scenario_toml(scenario))
    assert zf.load_scenario(tmp_path / "cell.toml") == scenario


def test_a_rate_in_any_instance_of_a_file_takes_the_feature(tmp_path):
    sinr = np.arange(12.0).reshape(2, 3, 2)
    keys = {"kind": "sinr-db", "axes": "slots,subchannels,users"}
    assert open_source(zf.load_problems(sinr, **keys)).features() == ["counts"]
    loaded = zf.load_problems(sinr, min_rates=[[0, 0], [3, 0]], **keys)
    dataset = generate(tmp_path, None, loaded)
    assert dataset.manifest.features == ["counts", "rates"]
    assert_rows_are_the_optima(dataset, map(loaded.joint, range(2)))


def test_a_set_keeps_one_table_and_the_format_that_it_began_with(tmp_path, folder):
    plain = equal_power_problems()[0]
    with pytest.raises(zf.InputError, match="Problem 1 has minimum rates or a max_rate"):
        generate(tmp_path / "late", None, iter([plain, replace(plain, min_rates=0.1)]))
    tabled = replace(plain, rate_table="cqi-64qam")
    with pytest.raises(zf.InputError, match="rate_table = None, but problem 1 has cqi-64qam"):
        generate(tmp_path / "mixed", None, [plain, tabled])
    others = [replace(joint, rate_table="cqi-64qam") for joint in rated_problems()]
    with pytest.raises(zf.InputError, match="generated with rate_table"):
        zf.generate(others, out=folder, selection="proven")
    assert (
        len({joint_digest([one]) for one in (plain, tabled, replace(plain, rate_table=STEPS))}) == 3
    )


@pytest.mark.parametrize(
    "changes",
    [
        {"rate_table_bits": nudge},
        {"rate_table_snr_db": nudge},
        {"rate_table_bits": lambda bits: bits[1:]},
        {"rate_table_bits": lambda bits: bits[::-1]},
        {"rate_table_bits": [None] * 3},
        {"rate_table_bits": None, "rate_table_snr_db": None},
        {"power_rule": "optimal"},
        {"power_rule": "fair"},
        {"rates": nudge},
        {"objective": nudge},
        {"power": nudge},
        {"min_rates": [0.0, 2.0]},
        {"min_rates": [0.0, 0.5]},
        {"max_rate": 2.0},
        {"status": "violated"},
        {"status": "optimal"},
        {"joint_status": "infeasible", "upper_bound": None, "joint_gap": None},
        {"upper_bound": 4.4},
    ],
)
def test_a_forged_row_is_a_fault(folder, changes):
    forge(folder, ON_THRESHOLDS, **changes)
    assert_only_row(folder, ON_THRESHOLDS)


@pytest.mark.parametrize(
    "changes",
    [{"status": "feasible"}, {"min_rates": [2.0, 1.75]}, {"joint_status": "optimal"}],
)
def test_a_forged_infeasible_row_is_a_fault(folder, changes):
    forge(folder, INFEASIBLE, **changes)
    assert_only_row(folder, INFEASIBLE)


def test_a_manifest_that_hides_the_rates_is_a_fault(folder):
    change_manifest(folder, rules={"power_rule": "equal"})
    assert not zf.verify(folder)
    change_manifest(folder, rules={"power_rule": "equal", "rate_table": STEPS}, features=["counts"])
    assert "readers of its format know nothing of" in repr(zf.verify(folder))


@pytest.mark.parametrize("name", ["set.npz", "set.mat"])
def test_an_export_keeps_the_table_and_is_solved_by_it(zfpa, name):
    assert zf.export(STORED, name)["rate_table"] == (5, 2, 3)
    np.testing.assert_array_equal(zf.load_dataset(STORED).arrays()["rate_table"][2], STEPS)
    assert zf.load_problems(name).joint(2).rate_table == rated_problems()[2].rate_table
    stored = zf.load_dataset(STORED)[2][1].objective
    assert f"objective  {stored:.10g} bits" in zfpa("solve", name, "--instance", 2).out


@pytest.mark.parametrize("kind", ["scaled", "classes"])
@pytest.mark.parametrize("keys", [{}, {"rate_table": "cqi-64qam", "max_rate": 3}, {"antennas": 1}])
def test_drawn_rates_are_feasible_up_to_a_tightness_of_1(kind, keys):
    def drawn(s, index):
        rates = {"kind": kind, "s": s}
        return zf.load_scenario(CELL | keys | {"realtime_users": 2, "rates": rates}).joint(index)

    for index in range(4):
        joint = drawn(1, index)
        assert joint.min_rates.any()
        assert best_by_listing(joint) is not None
        np.testing.assert_allclose(drawn(0.25, index).min_rates, joint.min_rates / 4)


def test_a_lone_real_time_user_would_get_every_subchannel():
    keys = {"realtime_users": 1, "rate_table": "cqi-64qam", "rates": {"s": 0.5}}
    joint = zf.load_scenario(CELL | keys).joint()
    (user,) = np.flatnonzero(joint.min_rates)
    assert joint.min_rates[user] == pytest.approx(0.5 * joint.lone_rates[:, user].sum())


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"power_rule": "optimal", "rate_table": "cqi-64qam"}, "rate_table cannot be combined"),
        ({"user_budget": 3}, "cannot be combined with user_budget"),
        ({"rate_table": [[0, 5], [2, 1]]}, "must rise"),
    ],
)
def test_scenarios_that_are_refused(keys, message):
    with pytest.raises(zf.InputError, match=message):
        zf.load_scenario(CELL | keys)


def test_stress_does_not_drop_the_power_rule():
    with pytest.raises(zf.InputError, match="no powers to choose, so stress has nothing"):
        zf.stress("fast", CELL)
