"""Where compiled kernels are kept."""

import os
from contextlib import suppress
from functools import cache
from pathlib import Path
from tempfile import TemporaryFile

from platformdirs import user_cache_path


@cache
def folders_to_read() -> tuple[Path, ...]:
    """NUMBA_CACHE_DIR, the package's own folder and the user's cache, up to one that is writable.

    Those before it may have been filled by someone else, as in a container image.
    """
    folders = _candidates()
    writable = folder_to_write()
    return folders if writable is None else folders[: folders.index(writable) + 1]


@cache
def folder_to_write() -> Path | None:
    for folder in _candidates():
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            TemporaryFile(dir=folder).close()
            return folder
    return None


@cache
def _candidates() -> tuple[Path, ...]:
    folders = [Path(__file__).parent / "__pycache__"]
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        folders.insert(0, Path(chosen).absolute())
    with suppress(KeyError, OSError, RuntimeError):  # a bare user id has no home folder
        if (users_own := user_cache_path("zfpa_cvx")).is_absolute():
            folders.append(users_own)
    return tuple(folders)
