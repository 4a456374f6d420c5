"""What the commands share."""

import sys
from typing import Annotated

from typer import Option

from ..support import checks, units

CHECK_FAILED, BAD_INPUT, INFEASIBLE = 1, 2, 3
INTERRUPTED = 130  # the shells' code for Ctrl-C

Tolerance = Annotated[
    float | None, Option(help="The relative tolerance. [default: 1e-9; 1e-5 for single precision]")
]


def checked_max_gap(typed: str | None) -> float | None:
    """From `--max-gap 0.01` or `--max-gap 1%`."""
    if typed is None:
        return None
    return checks.nonnegative_number("--max-gap", units.share("--max-gap", typed))


def say(text: str) -> None:
    """Notes and errors go to stderr; stdout carries results alone."""
    print(text, file=sys.stderr)
