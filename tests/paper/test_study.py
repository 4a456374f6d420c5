import csv
import re
from pathlib import Path

from zfpa_cvx.paper import measurements


def test_every_table_and_figure_is_written(zfpa, monkeypatch):
    monkeypatch.setattr(measurements, "TIMED_CASES", (3, 4))
    run = zfpa("paper", "--out", "study", "--draws", 5)
    assert run.code == 0
    assert "holds  The boundary method is always feasible." in run.out
    assert "FAILS  The fast heuristic ends on the power boundary" in run.out
    page = Path("study/index.html").read_text(encoding="utf-8")
    links = set(re.findall(r'href="([\w.-]+)"', page))
    assert len(links) == 15 * 3 + 1
    assert all(Path("study", link).stat().st_size > 100 for link in links)
    assert re.search(r"Figure 5\..*Feasible, not shown.*Figure 6\..*misses a minimum", page, re.S)

    with open("study/figure-08.csv", encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if row["y_name"] == "mean sum rate (bits)"]
    optimum, boundary = (
        [float(r["y"]) for r in rows if r["series"] == s] for s in ("exact", "boundary")
    )
    assert len(optimum) == 21
    assert optimum == sorted(optimum, reverse=True)
    assert all(b <= o * (1 + 1e-9) for b, o in zip(boundary, optimum, strict=True))
