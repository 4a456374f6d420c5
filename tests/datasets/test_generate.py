import errno
import json
import os
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from filelock import FileLock
from scipy.io import loadmat

import zfpa_cvx as zf
from tests.cases import draw_mixed
from tests.oracle import worst_error
from zfpa_cvx.datasets import jobs, shards
from zfpa_cvx.kernels.jit_policy import always_compiled

DATA = Path(__file__).parents[1] / "data"
TINY = DATA / "tiny.toml"


def generate(out, count=30, source=TINY, **settings):
    return zf.generate(source, count, out=out, **{"method": "exact", "workers": 1} | settings)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.name != "_lock"}


def close_to(objective):
    return None if objective is None else pytest.approx(objective, rel=1e-12)


def test_format_1_opens_for_ever():
    dataset = zf.load_dataset(DATA / "format-1")
    assert zf.verify(dataset.path)
    assert dataset.statuses == {"optimal": 6, "infeasible": 2}
    for index, (problem, solution) in enumerate(dataset):
        np.testing.assert_allclose(problem.beta, zf.load_scenario(TINY).problem(index).beta, 1e-12)
        again = zf.Problem.from_channels(dataset.channels(index), 1)
        np.testing.assert_allclose(again.beta, problem.beta, 1e-12)
        assert solution.status == "infeasible" or worst_error(solution) < 1e-9


def test_pandas_reads_it_and_infeasible_rows_hold_nulls(zfpa):
    run = zfpa("generate", TINY, "--count", 12, "--out", "truth", "--workers", 1)
    assert (run.code, zfpa("verify", "truth").code) == (0, 0)
    assert "9 optimal, 3 infeasible" in run.out
    table = pd.read_parquet("truth")
    assert table["index"].tolist() == list(range(12))
    row = table.iloc[3]
    assert row[["objective", "theta", "delta", "rates", "power", "gap"]].isna().all()
    assert row.min_power > row.budget
    assert table.solver[0] in ("ECOS", "CLARABEL")
    first = table.iloc[0]
    bits = np.log2(1 + first.power / first.beta)
    assert first.weights[first.user] @ bits == pytest.approx(first.objective, rel=1e-12)


def test_rows_do_not_depend_on_workers_or_count(tmp_path):
    generate(tmp_path / "once", 50, workers=2)
    generate(tmp_path / "twice", 17)
    before = contents(tmp_path / "twice")
    generate(tmp_path / "twice", 50)
    pd.testing.assert_frame_equal(
        *(pd.read_parquet(tmp_path / n) for n in ("once", "twice")), check_exact=True
    )
    del before["_manifest.json"]
    assert before.items() <= contents(tmp_path / "twice").items()


def test_access_by_index(tmp_path):
    dataset = generate(tmp_path, 300)
    objectives = [solution.objective for _, solution in dataset]
    assert [solution.objective for _, solution in dataset[::-1]] == objectives[::-1]
    assert dataset[-2][1].objective == objectives[298]
    with pytest.raises(IndexError):
        dataset[300]


def test_own_problems_of_any_size(tmp_path):
    problems = [*map(draw_mixed, range(60)), zf.Problem([[0.0]], 1), zf.Problem([[1, 0]], 1, 1, 1)]
    generate(tmp_path, 20, iter(problems))
    dataset = generate(tmp_path, None, iter(problems))
    assert zf.verify(tmp_path)
    for original, (stored, solution) in zip(problems, dataset, strict=True):
        np.testing.assert_array_equal(stored.beta, original.beta)
        assert solution.theta == zf.solve(original, "exact").theta
    before = contents(tmp_path)
    for others in (problems[::-1] * 2, iter(problems[:20])):
        with pytest.raises(zf.InputError, match=r"differ|only 20"):
            generate(tmp_path, None, others)
    assert contents(tmp_path) == before


@pytest.mark.parametrize(
    "changes",
    [
        {"seed": 1},
        {"method": "cvxpy"},
        {"source": "paper-1"},
        {"keep_channels": True},
        {"count": 5},
    ],
)
def test_other_settings_are_refused(tmp_path, changes):
    generate(tmp_path)
    before = contents(tmp_path)
    with pytest.raises(zf.InputError, match=r"generated with|cannot shrink"):
        generate(tmp_path, **changes)
    generate(tmp_path)
    assert contents(tmp_path) == before


def test_other_files_and_second_writers_are_refused(tmp_path):
    with FileLock(tmp_path / "_lock"), pytest.raises(zf.InputError, match="Another process"):
        generate(tmp_path)
    (tmp_path / "thesis.tex").write_text("mine")
    with pytest.raises(zf.InputError, match=r"thesis\.tex"):
        generate(tmp_path)
    assert contents(tmp_path) == {"thesis.tex": b"mine"}


def test_newer_format_is_refused(tmp_path):
    generate(tmp_path)
    path = tmp_path / "_manifest.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | {"format_version": 5}))
    for use in (zf.load_dataset, zf.verify, generate):
        with pytest.raises(zf.InputError, match="Upgrade"):
            use(tmp_path)


@pytest.mark.parametrize("writes", range(7))
def test_a_full_disk_at_any_point(tmp_path, monkeypatch, writes):
    generate(tmp_path / "whole", 80)
    left = iter(range(writes))

    def fsync(descriptor):
        if next(left, None) is None:
            raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", fsync)
        with pytest.raises(zf.InputError, match="No space left"):
            generate(tmp_path / "cut", 80)
    with pytest.raises(zf.InputError):
        zf.load_dataset(tmp_path / "cut")
    with pytest.raises((ValueError, OSError)):
        pd.read_parquet(tmp_path / "cut")
    generate(tmp_path / "cut", 80)
    assert contents(tmp_path / "cut") == contents(tmp_path / "whole")


def test_solver_failure_is_a_failed_row_and_exit_code_1(zfpa, monkeypatch):
    def fail(*arguments, **settings):
        raise cp.SolverError("out of order")

    monkeypatch.setattr(cp.Problem, "solve", fail)
    run = zfpa("generate", TINY, "--count", 4, "--out", "truth")
    assert run.code == 1
    assert "2 failed" in run.out
    assert "out of order" in pd.read_parquet("truth").message[0]
    assert zf.load_dataset("truth")[0][1].objective is None
    assert zf.verify("truth").statuses["failed"] == 2


def test_the_audit_catches_a_disagreement(tmp_path, monkeypatch):
    from zfpa_cvx.reference import solver_chain as reference

    real = reference._attempt
    monkeypatch.setattr(reference, "_attempt", lambda p, *rest: real(replace(p, budget=7), *rest))
    monkeypatch.setattr(shards, "AUDIT_EVERY", 8)
    assert generate(tmp_path).statuses["failed"] == 4


@pytest.mark.parametrize("name", ["truth.npz", "truth.mat"])
def test_export(zfpa, name):
    dataset = generate("truth", keep_channels=True)
    assert zfpa("export", "truth", name).code == 0
    arrays = np.load(name) if name.endswith("npz") else loadmat(name, squeeze_me=True)
    for i, (problem, solution) in enumerate(dataset):
        assert arrays["status"][i] == solution.status
        np.testing.assert_array_equal(arrays["H"][i], dataset.channels(i))
        for key in ("beta", "budget", "weights", "min_rates"):
            np.testing.assert_array_equal(arrays[key][i], getattr(problem, key))
        for key in ("power", "theta", "delta", "rates", "objective"):
            value = getattr(solution, key)
            np.testing.assert_array_equal(arrays[key][i], np.nan if value is None else value)


def test_export_pads_smaller_instances(tmp_path):
    generate(tmp_path / "set", None, [zf.Problem([[1, 2]], 1), zf.Problem([[1], [1]], 4)])
    zf.export(tmp_path / "set", tmp_path / "set.npz")
    assert np.load(tmp_path / "set.npz")["power"].tolist() == [[[1, 0], [0, 0]], [[2, 0], [2, 0]]]


def test_a_rerun_mends_rows_that_a_solver_failed(tmp_path, monkeypatch):
    def fail(*arguments, **settings):
        raise cp.SolverError("out of order")

    with monkeypatch.context() as patch:
        patch.setattr(cp.Problem, "solve", fail)
        assert "failed" in generate(tmp_path / "cut", 4, method="cvxpy").statuses
    generate(tmp_path / "cut", 4, method="cvxpy")
    generate(tmp_path / "whole", 4, method="cvxpy")
    assert contents(tmp_path / "cut") == contents(tmp_path / "whole")


def test_nothing_is_written_into_another_data_set(zfpa):
    generate("truth")
    before = contents(Path("truth"))
    Path("link").symlink_to("truth")
    for inside in ("truth/inner", "truth/a/b", "link/inner"):
        assert "is a data set" in zfpa("generate", TINY, "--count", 1, "--out", inside).err
    assert "is a data set" in zfpa("export", "truth", "truth/arrays.npz").err
    assert contents(Path("truth")) == before


@pytest.mark.parametrize("code", [errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP])
def test_a_file_system_without_locks(zfpa, monkeypatch, code):
    def refuse(*arguments):
        raise OSError(code, os.strerror(code))

    generate("truth", 3)
    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", refuse)
    run = zfpa("generate", TINY, "--count", 6, "--method", "exact", "--out", "truth")
    assert (run.code, len(zf.load_dataset("truth"))) == (0, 6)
    assert "has no locks" in run.err


def test_a_count_of_400_digits(zfpa):
    assert "at most" in zfpa("generate", TINY, "--count", 10**400, "--out", "truth").err


def test_rows_do_not_depend_on_what_a_process_has_compiled(tmp_path):
    code = """if True:
        import zfpa_cvx as zf
        from zfpa_cvx.datasets.jobs import Job, SolveSettings
        from zfpa_cvx.datasets.shards import make_shard

        job = Job(SolveSettings(0, "exact"), zf.load_scenario("paper-4"), first=1, count=2)
        print(make_shard(job)[0].sha256)
    """
    interpreting = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    command = [sys.executable, "-c", code]
    run = subprocess.run(command, env=interpreting, capture_output=True, text=True, check=True)
    job = jobs.Job(jobs.SolveSettings(0, "exact"), zf.load_scenario("paper-4"), 1, 2)
    with always_compiled():
        assert run.stdout.strip() == shards.make_shard(job)[0].sha256
