"""What a user's file holds, before budget, noise and rates make problems of it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import InputError

CHANNELS = "channels"
SINR_DB = "sinr-db"  # of a user who has the subchannel to itself, at equal power
# What a real matrix may hold, and the entry that stands for a pair that is not scheduled.
UNSCHEDULED = {"beta": 0.0, "gain": 0.0, "gain-db": -np.inf, "loss-db": np.inf, SINR_DB: -np.inf}
MATRIX_KINDS = tuple(UNSCHEDULED)
DECIBEL_KINDS = ("gain-db", "loss-db", SINR_DB)
ONE_FILE_A_USER = (
    "If each user has a file, stack them into one first: "
    'np.save("H.npy", np.stack([np.load(file) for file in files])), or cat in MATLAB.'
)
IF_REAL_PARTS = (
    "If these are the real parts of channels, give --imag and --axes, and leave out --as."
)


@dataclass(frozen=True, kw_only=True)
class Contents:
    """B instances of N subchannels and K users, and what else the file says about them."""

    kind: str  # CHANNELS, or one of MATRIX_KINDS
    instance: Callable[[int], np.ndarray]  # (N, K, M) channels, or an (N, K) matrix
    n_subchannels: int
    n_users: int
    n_antennas: int | None = None  # None for a matrix
    count: int = 1
    users: tuple[str, ...] | None = None  # labels, if the file has them
    subchannels: tuple[str, ...] | None = None
    # A problem file also states, for each instance, arguments of `Problem` such as the budget.
    stated: Callable[[int], Mapping[str, Any]] | None = None
    origin: Mapping[str, Any] = field(default_factory=dict)  # such as the variable and its axes
    other_files: tuple[Path, ...] = ()  # that hold a part of the numbers


def needs_kind(what: str) -> InputError:
    """The error for a real matrix whose meaning is not known."""
    return InputError(
        f"{what} is a real matrix. Say what it holds with --as: beta (a cost: noise divided by "
        f"gain), gain, gain-db, loss-db or sinr-db. {IF_REAL_PARTS}"
    )
