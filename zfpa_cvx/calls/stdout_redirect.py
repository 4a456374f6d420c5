"""Two guards around users' code that runs in this process."""

import ctypes
import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from functools import cache
from pathlib import Path

_STDOUT = 1
_STDERR = 2


@contextmanager
def stdout_to_stderr() -> Iterator[None]:
    """Whatever is printed goes to stderr: by Python, by C code, or by a child process."""
    with _descriptor_redirected(), redirect_stdout(sys.stderr):
        yield


@contextmanager
def _descriptor_redirected() -> Iterator[None]:
    flush_stdout()
    try:
        original = os.dup(_STDOUT)
    except OSError:  # a process without a console
        yield
        return
    try:
        with suppress(OSError):
            os.dup2(_STDERR, _STDOUT)
        yield
    finally:
        flush_stdout()
        os.dup2(original, _STDOUT)
        os.close(original)


def flush_stdout() -> None:
    """Empty Python's buffer and the C library's, which would otherwise be written at exit."""
    if sys.__stdout__ is not None:
        with suppress(OSError, ValueError):
            sys.__stdout__.flush()
    with suppress(OSError):
        _c_library().fflush(None)


@cache
def _c_library() -> ctypes.CDLL:
    return ctypes.CDLL("ucrtbase" if os.name == "nt" else None)


class CrashWitness:
    """A tiny second process, which prints this one's last words if it dies.

    After a segmentation fault, an `exit` in C or a kill for memory, no code of ours runs here.
    """

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        script = Path(__file__).with_name("crash_report.py")
        with suppress(OSError):  # validation can go on without it
            self._process = subprocess.Popen(
                [sys.executable, "-I", "-S", str(script)],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                bufsize=0,
                start_new_session=True,  # out of the reach of Ctrl-C
            )

    def leave(self, line: str) -> None:
        """Replace the last words. An empty line withdraws them."""
        if self._process is not None and self._process.stdin is not None:
            with suppress(OSError):
                self._process.stdin.write(f"{line}\n".encode(errors="replace"))

    def dismiss(self) -> None:
        if self._process is not None:
            self._process.kill()
            self._process.communicate()
