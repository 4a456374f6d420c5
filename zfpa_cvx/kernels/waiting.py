"""Tell the user, once, why a first run is slow."""

import atexit
import os
import sys
from contextlib import suppress
from multiprocessing import parent_process
from pathlib import Path
from tempfile import gettempdir

from .cache_folders import folder_to_write

_LONG_WAIT_SECONDS = 2.0
_WAITING = "The fast routines are compiled as they are needed, which takes a while."
_KEPT = "They are kept on disk. `zfpa compile` does them all beforehand."
_NOT_KEPT = "They cannot be kept for the next time: set NUMBA_CACHE_DIR to a folder you can write."


class Wait:
    """What this process has lost for want of compiled code."""

    def __init__(self) -> None:
        self.seconds = 0.0  # of compiling, and of interpreting in its place
        self.interpreted_calls = 0
        self.is_announced = False

    def add(self, seconds: float) -> None:
        self.seconds += seconds
        if self.seconds > _LONG_WAIT_SECONDS and not self.is_announced:
            self.is_announced = True
            if _is_first_to_say_so() and sys.stderr:
                print(_WAITING, _KEPT if folder_to_write() else _NOT_KEPT, file=sys.stderr)


wait = Wait()


def _is_first_to_say_so() -> bool:
    """Among a program and its workers. The first leaves a mark, until the program ends."""
    with suppress(OSError):
        try:
            _mark().touch(exist_ok=False)
        except FileExistsError:
            return False
    return True


def _mark() -> Path:
    program = parent_process()
    return Path(gettempdir(), f"zfpa-compiling-{program.pid if program else os.getpid()}")


@atexit.register
def _remove_mark() -> None:
    if parent_process() is None:
        with suppress(OSError):
            _mark().unlink()
