"""Write a file so that it is either whole or untouched, and never over something precious."""

import os
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import combinations
from pathlib import Path
from typing import BinaryIO

from ...errors import InputError

PathLike = str | os.PathLike[str]
PARTIAL_SUFFIX = ".partial"
MANIFEST_NAME = "_manifest.json"  # a folder that holds this file is a data set


def output_path(
    path: PathLike, suffixes: Iterable[str] = (), inputs: Iterable[PathLike | None] = ()
) -> Path:
    """Check a destination that a user named, before the work that would be lost.

    Parameters
    ----------
    suffixes : the endings that are allowed, such as ".json"; any, if there are none.
    inputs : the files that the command reads. None, and names that are no file, are skipped.

    Raises
    ------
    InputError
        If `path` has another ending, cannot be a file, is one of the inputs (through a link
        too), or lies in a data set's folder.
    """
    path = Path(path)
    endings = list(suffixes)
    if endings and path.suffix.lower() not in endings:
        raise InputError(f"Cannot write {path}: the name must end in {' or '.join(endings)}.")
    _require_room(path)
    for source in inputs:
        if source is not None and _same_file(path, source):
            raise InputError(
                f"Cannot write {path}: that would overwrite the input {source}. "
                "Choose another name."
            )
    if folder := _enclosing_data_set(path):
        raise InputError(
            f"Cannot write {path}: {folder} is a data set, and other files in it would break "
            "its readers. Choose a place outside it."
        )
    if path.name == MANIFEST_NAME:
        raise InputError(f"Cannot write {path}: that name marks a data set. Choose another.")
    return path


def distinct_outputs(*paths: PathLike | None) -> None:
    """Raise InputError if two of one command's outputs are the same file. None is skipped."""
    named = [path for path in paths if path is not None]
    for first, second in combinations(named, 2):
        if _same_file(first, second):
            raise InputError(
                f"Cannot write both {first} and {second}: they are the same file. "
                "Give each output its own name."
            )


def _require_room(path: Path) -> None:
    if path.exists() and not path.is_file():
        raise InputError(f"Cannot write {path}: it exists and is not an ordinary file.")
    if not path.parent.is_dir():
        raise InputError(f"Cannot write {path}: the folder {path.parent} does not exist.")


def _same_file(first: PathLike, second: PathLike) -> bool:
    try:
        return os.path.samefile(first, second)
    except OSError:  # one of them does not exist yet
        return os.path.realpath(first) == os.path.realpath(second)


def _enclosing_data_set(path: Path) -> Path | None:
    # If the name is a link, both where it stands and where it leads count.
    for start in (path.parent.resolve(), Path(os.path.realpath(path)).parent):
        for folder in (start, *start.parents):
            if os.path.isfile(folder / MANIFEST_NAME):
                return folder
    return None


@contextmanager
def atomic_file(path: PathLike) -> Iterator[BinaryIO]:
    """An open file that takes the place of `path` once the block ends without an error.

    It may write into a data set, so check names that users give with `output_path` first.
    Raises InputError if the file cannot be written.
    """
    _require_room(Path(path))
    target = Path(os.path.realpath(path))
    # The leading dot hides it from Parquet readers.
    partial = target.with_name(f".{uuid.uuid4().hex}{PARTIAL_SUFFIX}")
    try:
        with partial.open("x+b") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        partial.replace(target)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror or error}.") from None
    finally:
        partial.unlink(missing_ok=True)


def write_text(path: PathLike, text: str) -> None:
    """Write UTF-8 text with `atomic_file`."""
    with atomic_file(path) as file:
        file.write(text.encode("utf-8", "backslashreplace"))
