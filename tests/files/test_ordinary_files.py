"""Files as other programs write them. The objectives come from 60-digit arithmetic."""

import json
import shutil
from pathlib import Path

import pytest

FOLDER = Path(__file__).parents[1] / "data" / "inputs"
CASES = [
    case for file in sorted(FOLDER.glob("*cases.json")) for case in json.loads(file.read_text())
]
REFUSALS = {
    "octave_binary.mat": "Octave's binary format",
    "uncalculated.xlsx": "never calculated",
    "sionna_cir.npy": "impulse response",
    "packet_log.csv": "has text in column 6",
}


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["solve"])
def test_read_rightly_or_refused_truly(zfpa, case):
    shutil.copytree(FOLDER, ".", dirs_exist_ok=True)
    run = zfpa("solve", *case["solve"].split(), "--method", "exact", "--json")
    causes = [cause for name, cause in REFUSALS.items() if name in case["solve"]]
    if causes:
        assert (run.code, run.out) == (2, "")
        assert causes[0] in run.err
    else:
        assert run.code == 0, run.err
        assert json.loads(run.out)["objective"] == pytest.approx(case["objective"], rel=1e-12)
