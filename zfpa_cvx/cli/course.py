"""`zfpa course`."""

from pathlib import Path
from typing import Annotated

from typer import Option


def course(
    out: Annotated[Path, Option(metavar="DIR", help="The folder to write.")],
    solutions: Annotated[bool, Option("--solutions", help="Keep the worked solutions.")] = False,
) -> None:
    """Write a student's copy of the course, without solutions. No file is replaced."""
    from ..course.student_copy import write_copy

    copy = write_copy(out, solutions)
    for path in copy.kept:
        print(f"Kept {path}, which was there already.")
    edition = "with" if solutions else "without"
    count = "1 notebook" if len(copy.written) == 1 else f"{len(copy.written)} notebooks"
    print(f"Wrote {count} to {out}, {edition} solutions.")
    print("Open that folder with `jupyter lab`.")
