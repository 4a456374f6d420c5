"""What the commands share."""

import sys
from typing import Annotated

from typer import Option

CHECK_FAILED, BAD_INPUT, INFEASIBLE = 1, 2, 3
INTERRUPTED = 130  # the shells' code for Ctrl-C

Tolerance = Annotated[
    float | None, Option(help="The relative tolerance. [default: 1e-9; 1e-5 for single precision]")
]


def say(text: str) -> None:
    """Notes and errors go to stderr; stdout carries results alone."""
    print(text, file=sys.stderr)
