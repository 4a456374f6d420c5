"""Write a file so that it is either whole or untouched, and never over something precious."""

import json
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
    inputs : the files and data sets that the command reads. None, and other names, are skipped.

    Raises
    ------
    InputError
        If `path` has another ending, cannot be a file, is one of the inputs (through a link
        too), may be what one of them was made from, or lies in a data set's folder.
    """
    path = Path(path)
    endings = list(suffixes)
    if endings and path.suffix.lower() not in endings:
        raise InputError(f"Cannot write {path}: the name must end in {' or '.join(endings)}.")
    _require_room(path)
    for source in (named for named in inputs if named is not None):
        if _same_file(path, source):
            raise InputError(
                f"Cannot write {path}: that would overwrite the input {source}. "
                "Choose another name."
            )
        if _may_be_origin(path, Path(source)):
            raise InputError(
                f"Cannot write {path}: the data set {source} was made from a file of "
                "that name, and this may be it. Choose another name."
            )
    refuse_inside_data_set(path)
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


def _may_be_origin(path: Path, folder: Path) -> bool:
    """Whether a data set's manifest names this file. It holds no folders, so any place counts."""
    try:
        provenance = json.loads((folder / MANIFEST_NAME).read_bytes())["provenance"]
        named = [provenance["file"], *provenance.get("link_targets", ())]
        named += provenance["options"].values()
    except (OSError, ValueError, LookupError, TypeError, AttributeError):
        return False  # it is no data set, or one that was made from no file
    texts = [text for text in named if isinstance(text, str)]
    names = [*texts, *(text.rpartition(":")[0] for text in texts)]  # FILE:VARIABLE
    places = (path.parent, Path(os.path.realpath(path)).parent)
    return path.exists() and any(
        _same_file(path, place / name) for place in places for name in names
    )


def refuse_inside_data_set(path: Path) -> None:
    # If the name is a link, both where it stands and where it leads count.
    for start in (path.parent.resolve(), Path(os.path.realpath(path)).parent):
        for folder in (start, *start.parents):
            if os.path.isfile(folder / MANIFEST_NAME):
                raise InputError(
                    f"Cannot write {path}: {folder} is a data set, and other files in it would "
                    "break its readers. Choose a place outside it."
                )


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
