"""A short run of examples/learned_scheduler.py."""

import json
import runpy
from pathlib import Path

import pytest

pytest.importorskip("torch", reason="the example needs PyTorch: pip install torch")

EXAMPLE = str(Path(__file__).parents[2] / "examples" / "learned_scheduler.py")


def test_it_learns_and_writes_what_a_paper_needs(tmp_path):
    runpy.run_path(EXAMPLE)["main"](tmp_path, labels=100, steps=100, tests=4, slots=20)
    against_snr = json.loads((tmp_path / "snr.json").read_text(encoding="utf-8"))
    assert against_snr["heuristics"]["Learned"]["feasible_share"] == 1
    assert against_snr["heuristics"]["Learned"]["gap_mean"] < 0.15
    over_time = json.loads((tmp_path / "time.json").read_text(encoding="utf-8"))
    assert over_time["schedulers"]["Learned"]["feasible"] == 20
    for name in ("snr/sweep-rate.pdf", "time/over-time.pdf", "snr.tex", "time.tex"):
        assert (tmp_path / name).stat().st_size > 0
