import numpy as np
import pytest

import zfpa_cvx as zf
from zfpa_cvx.datasets.generation import generate as generating
from zfpa_cvx.datasets.sources import open_source

SCENARIO = {"subchannels": 2, "users": 3, "antennas": 2, "budget": 8}


def test_joint_shards_hold_the_answers_of_solve(tmp_path):
    cells = [zf.load_scenario(SCENARIO).joint(index, 0) for index in range(4)]
    kept = zf.generate(SCENARIO, 4, 0, tmp_path, method="exact", keep_channels=True)
    sources = [(SCENARIO, [0, 1, 2]), (iter(cells), [0, 1, 2]), (kept[::-1], [3, 2, 1])]
    for given, indices in sources:
        shards = list(open_source(given, count=3).shards(joint=True, searches=2))
        assert [rows.index.tolist() for rows in shards] == [indices[:2], indices[2:]]
        for rows in shards:
            for row, index in enumerate(rows.index):
                _, found = rows.joint(row)
                best = zf.solve(cells[index])
                assert (found.objective, found.upper_bound) == (best.objective, best.upper_bound)
                assert np.array_equal(found.power, best.power)


def test_references_have_fees_unless_best_was_asked_for(tmp_path):
    loaded, kept, cells, _, stored_best = own_channels(tmp_path)
    stored_proven = zf.generate(cells, out=tmp_path / "proven", selection="proven", workers=1)
    by_solve = [SCENARIO, loaded, kept, cells, stored_proven, own_channels(tmp_path, budget=9)]
    asked_for_best = [
        SCENARIO | {"selection": "best"},
        own_channels(tmp_path, selection="best"),
        own_channels(tmp_path, target_gap=0.01),
        stored_best,
    ]
    for given in by_solve + asked_for_best:
        source = open_source(given, count=1)
        for one in (source, source.varied("budget", 5)):
            _, found = next(one.shards(joint=True)).joint(0)
            assert found.prices_counts == any(given is other for other in by_solve)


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


def own_channels(tmp_path, **changes):
    """The same three cells as a file's array, a list, an iterator and two data sets."""
    H = np.array([zf.channels.rayleigh(2, 3, 2, seed) for seed in range(3)])
    options = {"budget": 8} | changes
    loaded = zf.load_problems(H, axes="batch,subchannels,users,antennas", **options)
    if changes:
        return loaded
    cells = [loaded.joint(index) for index in range(3)]
    kept = zf.generate(loaded, out=tmp_path / "kept", method="exact", keep_channels=True)
    return [loaded, kept, cells, iter(cells), zf.generate(cells, out=tmp_path / "joint")]


def test_slots_can_be_started_again(tmp_path):
    for given in [SCENARIO, *own_channels(tmp_path)]:
        source = open_source(given, count=3)
        next(source.slots())
        first, again = (np.array([slot.H for slot in source.slots()]) for _ in range(2))
        assert len(first) == 3
        np.testing.assert_array_equal(first, again)


@pytest.mark.parametrize("change", [{"snr_db": 13}, {"budget": 10}, {"noise": 0.1}])
def test_a_sweep_of_own_channels_is_as_if_they_were_loaded_so(tmp_path, change):
    ((key, setting),) = change.items()
    expected = own_channels(tmp_path, **change)
    sources = [open_source(given) for given in own_channels(tmp_path)]
    for source in 2 * sources:
        for index, joint in enumerate(source.varied(key, setting).slots()):
            np.testing.assert_allclose(joint.noise, expected.joint(index).noise, rtol=1e-14)
            assert joint.budget == expected.joint(index).budget
        assert index == 2
    for source in sources[:2]:
        for problem, wanted in zip(source.varied(key, setting).problems(), expected, strict=True):
            np.testing.assert_allclose(problem.beta, wanted.beta, rtol=1e-13)


def test_what_a_sweep_of_own_channels_refuses(tmp_path):
    loaded, kept, cells, *_ = own_channels(tmp_path)
    assert next(open_source(cells).varied("max_streams", 1).slots()).max_streams == 1
    for given, key, cause in [
        (kept, "max_streams", "schedules are fixed"),
        (loaded, "users", "sizes of given channels"),
        (cells, "users", "fixed, but for snr_db"),
        ([kept[0][0]], "snr_db", "needs channels"),
        (own_channels(tmp_path, snr_db=3), "budget", "no rate would change"),
    ]:
        with pytest.raises(zf.InputError, match=cause):
            zf.validate(given, "fast", sweep={key: [1, 2]})
