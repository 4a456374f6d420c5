"""The package's exceptions."""

import warnings
from collections.abc import Iterable
from difflib import get_close_matches


class ZfpaError(Exception):
    """The root of every error that this package raises on purpose."""


class InputError(ZfpaError, ValueError):
    """An argument, option or file cannot be used. The message names the cause."""


class SolverError(ZfpaError):
    """No solver reached an answer. The message says what each one did."""


class InputNote(UserWarning):
    """Input was read on an assumption that the user may want to check."""


def note(message: str) -> None:
    warnings.warn(message, InputNote, stacklevel=2)


def unknown_name(kind: str, name: object, known: Iterable[str]) -> InputError:
    """An error for a misspelt name, with the nearest right one."""
    choices = list(known)
    folded = {choice.lower(): choice for choice in choices}
    nearest = get_close_matches(str(name).lower(), folded, n=1)
    hint = f" Did you mean {folded[nearest[0]]!r}?" if nearest else ""
    listing = f"Choose from: {', '.join(choices)}." if choices else "There are none."
    return InputError(f"Unknown {kind} {name!r}.{hint} {listing}")
