"""Run notebooks and store their outputs: `python -m zfpa_cvx.course.outputs notebooks/*.ipynb`.

This is for whoever edits the course, and needs the `dev` extra. The same code gives the same
bytes: no time, path or widget is stored.
"""

import base64
import io
import sys
import tempfile
from pathlib import Path
from typing import Any

import nbformat
from nbclient import NotebookClient
from PIL import Image

from ..files.output.atomic import write_text

_SECONDS_FOR_A_CELL = 300  # the first run compiles the kernels
_PICTURE_COLOURS = 128


def run(notebook: Any) -> None:
    """Execute a notebook in place, in an empty folder. Raises CellExecutionError if it fails.

    Cells tagged "slider" are skipped, since a widget needs a live kernel and a browser.
    """
    with tempfile.TemporaryDirectory() as folder:
        NotebookClient(
            notebook,
            timeout=_SECONDS_FOR_A_CELL,
            skip_cells_with_tag="slider",
            record_timing=False,
            coalesce_streams=True,
            resources={"metadata": {"path": folder}},
        ).execute()


def tidy(notebook: Any) -> None:
    """Drop all that depends on the machine or needs a live kernel, and shrink the pictures."""
    notebook.metadata.pop("widgets", None)
    notebook.metadata["language_info"] = {"name": "python"}
    for cell in notebook.cells:
        if cell.cell_type != "code":
            continue
        if "slider" in cell.metadata.get("tags", []):
            cell.outputs = []
            cell.execution_count = None
        # Progress bars and notes about compiling go to stderr.
        cell.outputs = [output for output in cell.outputs if output.get("name") != "stderr"]
        for output in cell.outputs:
            if "image/png" in output.get("data", {}):
                output.data["image/png"] = _with_palette(output.data["image/png"])
                output.data["text/plain"] = "<Figure>"


def _with_palette(encoded: str) -> str:
    picture = Image.open(io.BytesIO(base64.b64decode(encoded))).convert("RGB")
    smaller = io.BytesIO()
    paletted = picture.quantize(_PICTURE_COLOURS, method=Image.Quantize.MAXCOVERAGE)
    paletted.save(smaller, format="png", optimize=True)
    return base64.b64encode(smaller.getvalue()).decode("ascii")


def main(names: list[str]) -> None:
    """Run each named notebook, and write it back with its outputs."""
    if not names:
        sys.exit("Name the notebooks: python -m zfpa_cvx.course.outputs notebooks/*.ipynb")
    for path in map(Path, names):
        notebook = nbformat.read(path, as_version=4)
        run(notebook)
        tidy(notebook)
        write_text(path, nbformat.writes(notebook) + "\n")
        print(f"Stored {path}")


if __name__ == "__main__":
    main(sys.argv[1:])
