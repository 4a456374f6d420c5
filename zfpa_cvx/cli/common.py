"""What the commands share."""

import sys

CHECK_FAILED, BAD_INPUT, INFEASIBLE = 1, 2, 3
INTERRUPTED = 130  # the shells' code for Ctrl-C


def say(text: str) -> None:
    """Notes and errors go to stderr; stdout carries results alone."""
    print(text, file=sys.stderr)
