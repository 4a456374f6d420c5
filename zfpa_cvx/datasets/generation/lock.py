"""One writer at a time for a data set's folder."""

import sys
import tempfile
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path

from filelock import FileLock, Timeout

from ...errors import InputError, note

LOCK_NAME = "_lock"


def only_writer(folder: Path) -> AbstractContextManager[object]:
    """The folder's lock, already held. The system frees it if this process dies.

    Raises InputError if another process holds it, or the folder cannot be written.
    """
    try:
        if _has_locks(folder):
            return FileLock(folder / LOCK_NAME).acquire(timeout=0)
    except Timeout:
        raise InputError(f"Another process is writing {folder}. Wait for it, or stop it.") from None
    except OSError as error:
        raise InputError(f"Cannot write {folder}: {error.strerror}.") from None
    # A marker file would not do: one left by a killed run would block every later run.
    note(f"The file system of {folder} has no locks. Let only one process write it at a time.")
    return nullcontext()


def _has_locks(folder: Path) -> bool:
    """Some network file systems refuse every lock, even on a file that nobody else can know."""
    if sys.platform == "win32":
        return True
    import fcntl

    with tempfile.TemporaryFile(prefix=".", dir=folder) as probe:
        try:
            fcntl.flock(probe.fileno(), fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError:
            return False
    return True
