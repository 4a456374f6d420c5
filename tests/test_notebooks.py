"""Run the course as a student would: each exercise unsolved, and then with its solution."""

import re
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

FOLDER = Path(__file__).parents[1] / "notebooks"
NOTEBOOKS = sorted(FOLDER.glob("*.ipynb"))


def has_tag(cell, tag):
    return tag in cell.metadata.get("tags", [])


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_notebook_runs_and_its_solutions_pass(path):
    notebook, cells = nbformat.read(path, 4), []
    for cell in notebook.cells:
        if has_tag(cell, "solution"):
            code = re.search(r"```python\n(.*)```", cell.source, re.S)[1]
            cells += map(nbformat.v4.new_code_cell, (code, cells[-1].source))
            cells[-1].metadata["tags"] = ["check"]
        else:
            cells.append(cell)
    notebook.cells = cells
    NotebookClient(notebook, timeout=170, resources={"metadata": {"path": FOLDER}}).execute()
    marks = ["".join(o.text for o in c.outputs).strip() for c in cells if has_tag(c, "check")]
    assert marks == ["Not attempted yet.", "Correct."] * 3
    # A slider's errors stay inside its widget.
    assert "'output_type': 'error'" not in str(notebook.metadata.get("widgets"))


def test_notebooks_are_stored_with_pictures_small_and_portable():
    assert len(NOTEBOOKS) == 6
    for path in NOTEBOOKS:
        text = path.read_text(encoding="utf-8")
        assert "image/png" in text
        assert len(text) < 500_000
        assert not re.search(
            r"site-packages|/(home|tmp|Users)/|\"stderr\"", re.sub(r'"image/png": ".*"', "", text)
        )
