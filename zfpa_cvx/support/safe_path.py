"""Start workers that do not take a signal.py in the working folder for Python's own."""

import os
from collections.abc import Iterator
from contextlib import contextmanager

_VARIABLE = "PYTHONSAFEPATH"


@contextmanager
def safe_path() -> Iterator[None]:
    """Python processes that start in this block leave the working folder off their first path."""
    before = safe_path_setting()
    set_safe_path("1")
    try:
        yield
    finally:
        set_safe_path(before)


def safe_path_setting() -> str | None:
    return os.environ.get(_VARIABLE)


def set_safe_path(setting: str | None) -> None:
    if setting is None:
        os.environ.pop(_VARIABLE, None)
    else:
        os.environ[_VARIABLE] = setting
