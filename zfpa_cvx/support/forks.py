"""Locks that a fork waits for. A child would otherwise inherit one that nobody will release."""

import logging  # noqa: F401  # first, so that a fork takes our locks before it takes logging's
import os
from typing import Any


def make_forks_wait_for(lock: Any) -> None:
    """The lock must be re-entrant, in case its holder is the one who forks."""
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(before=lock.acquire)
        os.register_at_fork(after_in_parent=lock.release, after_in_child=lock.release)
