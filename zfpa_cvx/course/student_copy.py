"""The student's copy of the notebooks."""

import json
import os
from dataclasses import dataclass
from pathlib import Path

from ..errors import InputError
from ..files.output.atomic import PathLike, write_text


@dataclass(frozen=True)
class Copy:
    """The notebooks that were written, and those left alone because they were there already."""

    written: list[Path]
    kept: list[Path]


def original_notebooks() -> list[Path]:
    """The lessons in order: from inside an installed package, or else from the clone."""
    here = Path(__file__).resolve().parent
    for folder in (here / "notebooks", here.parents[1] / "notebooks"):
        if notebooks := sorted(folder.glob("[1-9]-*.ipynb")):
            return notebooks
    raise InputError("This installation holds no notebooks. Install the package again.")


def write_copy(out: PathLike, solutions: bool = False) -> Copy:
    """Write the lessons into the folder `out`, without their solutions unless asked.

    No file is ever replaced. Raises InputError if `out` is a file or the originals' own folder.
    """
    folder = Path(out)
    originals = original_notebooks()
    if os.path.lexists(folder) and not folder.is_dir():
        raise InputError(f"Cannot write into {folder}: it exists and is not a folder.")
    if folder.is_dir() and folder.samefile(originals[0].parent):
        raise InputError(f"{folder} holds the original notebooks. Choose another folder.")
    folder.mkdir(parents=True, exist_ok=True)
    copy = Copy(written=[], kept=[])
    for original in originals:
        target = folder / original.name
        if os.path.lexists(target):
            copy.kept.append(target)
            continue
        notebook = json.loads(original.read_text(encoding="utf-8"))
        if not solutions:
            notebook["cells"] = [cell for cell in notebook["cells"] if not _is_solution(cell)]
        write_text(target, json.dumps(notebook, indent=1, ensure_ascii=False) + "\n")
        copy.written.append(target)
    return copy


def _is_solution(cell: dict) -> bool:
    return "solution" in cell["metadata"].get("tags", [])
