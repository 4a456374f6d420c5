"""Write a file so that it is either whole or untouched."""

import os
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from ..errors import InputError

PathLike = str | os.PathLike[str]
PARTIAL_SUFFIX = ".partial"


def output_path(path: PathLike, suffixes: Iterable[str] = ()) -> Path:
    """Refuse an unusable destination now, before the work that would be lost."""
    path, suffixes = Path(path), list(suffixes)
    if suffixes and path.suffix.lower() not in suffixes:
        raise InputError(f"Cannot write {path}: the name must end in {' or '.join(suffixes)}.")
    if path.exists() and not path.is_file():
        raise InputError(f"Cannot write {path}: it exists and is not an ordinary file.")
    if not path.parent.is_dir():
        raise InputError(f"Cannot write {path}: the folder {path.parent} does not exist.")
    return path


@contextmanager
def atomic_file(path: PathLike) -> Iterator[BinaryIO]:
    """An open file that takes the place of `path` once the block ends without an error."""
    target = output_path(path).resolve()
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
    with atomic_file(path) as file:
        file.write(text.encode("utf-8", "backslashreplace"))
