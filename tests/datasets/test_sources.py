import numpy as np
import pytest

import zfpa_cvx as zf
from zfpa_cvx.datasets.generation import generate as generating
from zfpa_cvx.datasets.sources import open_source

SCENARIO = {"subchannels": 2, "users": 3, "antennas": 2, "budget": 8}


def test_joint_shards_hold_the_answers_of_solve_joint(tmp_path):
    cells = [zf.load_scenario(SCENARIO).joint(index, 0) for index in range(4)]
    kept = zf.generate(SCENARIO, 4, 0, tmp_path, method="exact", keep_channels=True)
    sources = [(SCENARIO, [0, 1, 2]), (iter(cells), [0, 1, 2]), (kept[::-1], [3, 2, 1])]
    for given, indices in sources:
        shards = list(open_source(given, count=3).shards(joint=True, searches=2))
        assert [rows.index.tolist() for rows in shards] == [indices[:2], indices[2:]]
        for rows in shards:
            for row, index in enumerate(rows.index):
                _, found = rows.joint(row)
                best = zf.solve_joint(cells[index])
                assert (found.objective, found.upper_bound) == (best.objective, best.upper_bound)
                assert np.array_equal(found.power, best.power)


def test_a_data_set_may_have_the_name_of_its_preset(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    zf.generate("small", 1, 0, "small", method="exact")
    assert len(zf.generate("small", 2, 0, "small", method="exact")) == 2


@pytest.mark.parametrize("flag", ["--dask-scheduler", "--scheduler"])
def test_both_names_of_the_cluster_reach_the_workers(zfpa, monkeypatch, flag):
    addresses = []

    def run_here(work, jobs, workers, address):
        addresses.append(address)
        yield from map(work, jobs)

    monkeypatch.setattr(generating, "run_jobs", run_here)
    zfpa("generate", "small", "--count", 1, "--method", "exact", "--out", "truth", flag, "mock")
    assert addresses == ["mock"]


def test_both_names_at_once_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(generating, "run_jobs", None)
    with pytest.raises(zf.InputError, match="another name for --dask-scheduler"):
        zf.generate("small", 1, 0, tmp_path, scheduler="mock", dask_scheduler="mock")
