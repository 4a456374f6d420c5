import pytest

from zfpa_cvx.datasets import jobs


@pytest.fixture(autouse=True)
def small_shards(monkeypatch):
    monkeypatch.setattr(jobs, "_SHARD_NUMBERS", 1000)
