"""Data sets whose bounds over all schedules heed linear limits."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import zfpa_cvx as zf
from tests.datasets.stored_cases import limited_problems, whole_channels
from tests.datasets.test_format_3 import each
from tests.datasets.test_format_4 import change_manifest, without
from tests.datasets.test_generate import contents
from tests.datasets.test_verify import assert_only_row, forge
from zfpa_cvx.datasets.storage.digests import joint_digest

STORED = Path(__file__).parents[1] / "data" / "format-4-limits"
USER_BUDGETS = 2  # among `limited_problems`
CELL = {"subchannels": 3, "users": 4, "antennas": 2, "budget": 30, "realtime_users": 2}
BUDGETS = {"subchannel_budget": [6, 12, 14], "user_budget": "39dBm"}


def generate(out, count, source, **settings):
    return zf.generate(source, count, out=out, workers=1, **settings)


@pytest.fixture
def folder(tmp_path):
    return Path(shutil.copytree(STORED, tmp_path / "truth"))


@pytest.mark.parametrize(
    ("selection", "limits", "version", "features"),
    [
        ("proven", BUDGETS, 4, ["counts", "limits"]),
        ("best", {"subchannel_budget": 11}, 4, ["limits"]),
        ("sus", BUDGETS, 4, ["limits"]),
        ("sus", {"subchannel_budget": 11}, 1, []),
    ],
)
def test_a_scenario_takes_the_oldest_format_that_holds_it(
    tmp_path, selection, limits, version, features
):
    dataset = generate(tmp_path, 2, CELL | limits, selection=selection)
    assert (dataset.manifest.format_version, dataset.manifest.features) == (version, features)
    assert dataset.statuses == {"optimal": 2}
    assert zf.verify(dataset)
    if dataset.is_joint:
        drawn = zf.load_scenario(CELL | limits).joint(1)
        assert joint_digest([dataset.joint(1)[0]]) == joint_digest([drawn])


def test_the_budgets_of_a_fixed_schedule_bind_the_pairs_that_it_left_out(tmp_path):
    fixed = generate(tmp_path / "fixed", 2, CELL | BUDGETS, keep_channels=True)
    reopened = generate(tmp_path / "open", None, fixed, selection="best")
    drawn = zf.load_scenario(CELL | BUDGETS).joint(1)
    assert joint_digest([reopened.joint(1)[0]]) == joint_digest([drawn])
    assert zf.verify(reopened)


def test_from_a_file_to_an_export_and_back(zfpa):
    np.save("h.npy", whole_channels(2, 3, 4, 2))
    flags = "--axes batch,subchannels,users,antennas --budget 9 --user-budget 1,2,3,1"
    zfpa("generate", "--channels", "h.npy", *flags.split(), "--selection", "proven", "--out", "set")
    assert "every bound" in zfpa("verify", "set").out
    arrays = zf.load_dataset("set").arrays()
    np.testing.assert_array_equal(arrays["limit_user_budget_bound"], [[1, 2, 3, 1]] * 2)
    assert (arrays["power"].sum(axis=1) <= arrays["limit_user_budget_bound"] * (1 + 1e-9)).all()
    zfpa("export", "set", "set.mat")
    again = zf.solve(zf.load_problems("set.mat")[1])
    assert again.objective == pytest.approx(arrays["objective"][1], rel=1e-9)


def test_limits_that_come_too_late_for_the_format_are_refused(tmp_path):
    plain, masked, *_ = limited_problems()
    with pytest.raises(zf.InputError, match="Problem 1 has limits"):
        generate(tmp_path / "lazy", None, iter([plain, masked]))
    assert generate(tmp_path / "set", 1, [plain, masked]).manifest.format_version == 2
    before = contents(tmp_path / "set")
    with pytest.raises(zf.InputError, match="Problem 1 has limits"):
        generate(tmp_path / "set", None, [plain, masked])
    assert contents(tmp_path / "set") == before


def with_first_limit(**changes):
    return lambda limits: [
        limits[0] | {key: change(limits[0][key]) for key, change in changes.items()},
        *limits[1:],
    ]


@pytest.mark.parametrize("selection", ["sus", "best"])
@pytest.mark.parametrize(
    "limits",
    [
        None,
        with_first_limit(bound=lambda values: [2 * value for value in values]),
        with_first_limit(coefficient=lambda values: [0.5, *values[1:]]),
    ],
)
def test_even_an_idle_limit_must_be_the_scenarios(tmp_path, selection, limits):
    generate(tmp_path, 1, CELL | {"user_budget": 99}, selection=selection)
    forge(tmp_path, 0, limits=limits)
    assert "does not fit the manifest's scenario" in repr(zf.verify(tmp_path))


def test_stress_keeps_the_limits_of_joint_rows():
    found = zf.stress(
        lambda problem: zf.solve(replace(problem, limits=None)).power, STORED, effort=0.05
    )
    assert found.status == "violated"
    assert found.problem.limits


def test_the_stored_set_has_the_best_schedules_under_its_limits():
    dataset = zf.load_dataset(STORED)
    assert joint_digest(dataset.joint(i)[0] for i in range(5)) == joint_digest(limited_problems())
    for index, joint in enumerate(limited_problems()[:4]):
        _, found = dataset.joint(index)
        assert found.gap <= 1e-4
        assert found.objective == pytest.approx(zf.solve(joint).objective, rel=1e-4)
    assert dataset.joint(4)[1].status == "infeasible"


def test_other_limits_are_other_problems(folder):
    problems = limited_problems()
    problems[USER_BUDGETS] = replace(problems[0], limits={"all": (np.ones((3, 4)), 8)})
    with pytest.raises(zf.InputError, match="differ from those already stored"):
        zf.generate(problems, out=folder, selection="proven")


def prices(change):
    return each(
        limit_prices=lambda part: {"user_budget": change(part["limit_prices"]["user_budget"])}
    )


@pytest.mark.parametrize(
    "proof",
    [
        without("limit_prices"),
        each(limit_prices=lambda part: 7),
        each(limit_prices=lambda part: {"other": part["limit_prices"]["user_budget"]}),
        prices(lambda values: [0.5 * value for value in values]),
        prices(lambda values: [-value for value in values]),
        prices(lambda values: values[1:]),
        prices(lambda values: [1e308] * 4),
        prices(lambda values: [float("nan")] * 4),
    ],
)
def test_forged_prices_of_limits_are_a_fault(folder, proof):
    forge(folder, USER_BUDGETS, proof=lambda text: json.dumps(proof(json.loads(text))))
    assert_only_row(folder, USER_BUDGETS)


@pytest.mark.parametrize(
    "limits",
    [
        None,
        with_first_limit(bound=lambda values: [1.01 * value for value in values]),
        with_first_limit(coefficient=lambda values: [0.5 * value for value in values]),
        with_first_limit(user=lambda values: [9, *values[1:]]),
        with_first_limit(name=lambda _: "antenna_budget"),
    ],
)
def test_forged_limits_are_a_fault(folder, limits):
    forge(folder, USER_BUDGETS, limits=limits)
    assert_only_row(folder, USER_BUDGETS)


def test_limits_are_a_fault_without_their_feature(folder):
    change_manifest(folder, features=["counts"])
    assert f"row {USER_BUDGETS}: it has limits" in repr(zf.verify(folder))
