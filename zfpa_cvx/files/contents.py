"""What a user's file holds, before budget, noise and rates make problems of it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..errors import InputError

MATRIX_KINDS = ("beta", "gain", "gain-db")
CHANNELS = "channels"


@dataclass(frozen=True)
class Contents:
    kind: str  # CHANNELS, or one of MATRIX_KINDS
    instance: Callable[[int], np.ndarray]  # (N, K, M) channels, or an (N, K) matrix
    shape: tuple[int, int]  # N, K
    count: int = 1
    users: tuple[str, ...] | None = None  # labels, if the file has them
    subchannels: tuple[str, ...] | None = None
    settings: Mapping[str, Any] = field(default_factory=dict)  # what a problem file also gives


def needs_kind(what: str) -> InputError:
    return InputError(
        f"{what} is a real matrix. Say what it holds with --as beta (cost: noise divided by gain), "
        "--as gain or --as gain-db."
    )
