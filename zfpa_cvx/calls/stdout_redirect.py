"""Keep what users' code prints off stdout, which is for our results."""

import ctypes
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from functools import cache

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
