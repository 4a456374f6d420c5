"""A small first validation does not wait for the compiler, and gives the same answers."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd

import zfpa_cvx as zf
from zfpa_cvx.kernels.jit_policy import always_compiled


def test_a_small_first_validation_compiles_nothing_and_says_so(tmp_path):
    cache = tmp_path / "cache"
    outputs = "--rows rows.parquet --summary s.json --table t.csv"
    run = subprocess.run(
        [sys.executable, "-m", "zfpa_cvx", *f"validate paper-1 --count 8 {outputs}".split()],
        capture_output=True,
        text=True,
        check=True,
        cwd=tmp_path,
        env=os.environ
        | {"NUMBA_CACHE_DIR": str(cache), "PYTHONPATH": str(Path(zf.__file__).parents[1])},
    )
    assert list(cache.rglob("*.nb?")) == []
    assert "ran uncompiled" in run.stdout
    assert pd.read_csv(tmp_path / "t.csv").seconds_median.isna().all()

    with always_compiled():
        compiled = zf.validate("paper-1", count=8)
    assert compiled.summary["uncompiled"] == []
    assert json.loads((tmp_path / "s.json").read_text())["uncompiled"] == compiled.names
    rows = pd.read_parquet(tmp_path / "rows.parquet")
    assert rows.status.tolist() == compiled.rows()["status"].to_pylist()
    np.testing.assert_allclose(rows.loss, compiled.rows()["loss"], atol=1e-10)
