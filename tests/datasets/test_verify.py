import hashlib
import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import zfpa_cvx as zf

STORED = Path(__file__).parents[1] / "data" / "format-1"
SHARD = "part-0000000000.parquet"


@pytest.fixture
def folder(tmp_path):
    return Path(shutil.copytree(STORED, tmp_path / "truth"))


def forge(folder, row, **changes):
    """Change one row, and the manifest to match, as a careful forger would."""
    table = pq.read_table(folder / SHARD)
    rows = table.to_pylist()
    rows[row] |= {key: f(rows[row][key]) if callable(f) else f for key, f in changes.items()}
    pq.write_table(pa.Table.from_pylist(rows, table.schema), folder / SHARD)
    manifest = json.loads((folder / "_manifest.json").read_text())
    manifest["shards"][0]["sha256"] = hashlib.sha256((folder / SHARD).read_bytes()).hexdigest()
    (folder / "_manifest.json").write_text(json.dumps(manifest))


def nudge(value):
    return (np.array(value) * (1 + 1e-7) + 1e-8).tolist()


def assert_only_row(folder, row):
    named = [fault for fault in zf.verify(folder).faults if ": row " in fault]
    assert len(named) == 1
    assert f"row {row}:" in named[0]


NUMBERS = "budget beta weights power objective theta delta rates min_power min_rates dual_bound gap"


@pytest.mark.parametrize("column", [*NUMBERS.split(), "stationarity", "power_excess"])
@pytest.mark.parametrize("change", [nudge, None])
def test_every_changed_number_is_caught(folder, column, change):
    forge(folder, 1, **{column: change})
    assert_only_row(folder, 1)


@pytest.mark.parametrize(
    "changes",
    [
        {"user": lambda users: [99, *users[1:]]},
        {"subchannel": lambda values: [0] * len(values)},
        {"power": lambda values: values[1:]},
        {"n_users": 7},
        {"status": "splendid"},
        {"status": "feasible"},
        {"status": "infeasible", "power": None, "delta": None, "rates": None, "objective": None},
    ],
)
def test_malformed_rows_and_false_claims(folder, changes):
    forge(folder, 2, **changes)
    assert_only_row(folder, 2)


def test_infeasibility_is_proved_afresh(folder):
    forge(folder, 3, budget=1e6)
    assert "infeasibility is not proved" in zf.verify(folder).faults[0]


@pytest.mark.parametrize("damage", ["missing", "truncated", "flipped"])
def test_damaged_shard_is_named_and_generate_mends_it(zfpa, folder, damage):
    data = (folder / SHARD).read_bytes()
    (folder / SHARD).unlink()
    if damage != "missing":
        (folder / SHARD).write_bytes(
            data[:-50] if damage == "truncated" else data[:99] + b"?" + data[100:]
        )
    run = zfpa("verify", folder)
    assert run.code == 1
    assert SHARD in run.out
    with pytest.raises(zf.InputError, match=SHARD):
        list(zf.load_dataset(folder))
    zf.generate(STORED.parent / "tiny.toml", 8, 0, folder, keep_channels=True)
    assert zf.verify(folder)


def test_stray_shard(folder):
    shutil.copy(folder / SHARD, folder / "copy.parquet")
    assert "copy.parquet" in zf.verify(folder).faults[0]


def test_no_conic_solver_is_loaded():
    code = "import sys, zfpa_cvx as z; assert z.verify(sys.argv[1]) and 'cvxpy' not in sys.modules"
    assert subprocess.run([sys.executable, "-c", code, STORED], check=False).returncode == 0
