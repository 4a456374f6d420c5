"""Whether a matrix has its subchannels down and its users across, or the other way round."""

import re

from ...errors import InputError, note
from ..layout.axes import Layout
from ..layout.vocabulary import axis_named, stem_of
from .labels import as_integers

Labels = tuple[str, ...] | None

_USUAL = "subchannels,users"
_TURNED = "users,subchannels"
_EITHER_AXIS = {"channel", "chan", "ch", "kanal", "canal"}  # a user has a channel too
_FREQUENCY = re.compile(r"(?i)[\d.,]+ ?[kmg]?hz")


def default_axes(name: str, corner: str, down: Labels, across: Labels) -> str:
    """The axes that the labels show, or else the usual ones.

    `corner` is the heading above the row labels. Raises InputError if the labels leave doubt.
    """
    if _axis_of(down) == "users" or _axis_of(across) == "subchannels":
        return _TURNED
    if _axis_of(down) == "subchannels" or _axis_of(across) == "users":
        return _USUAL
    parts = re.split(r"[\\/]", corner)  # as in "user \ subchannel"
    named = axis_named(parts[0])
    if down is None or across is None:
        return _USUAL
    if len(parts) == 2 or len(across) == 1:
        return _TURNED if named == "users" else _USUAL
    # Users have names more often than subchannels do.
    names_down = not _are_numbers(down)
    if named == "users":
        if names_down and (_are_numbers(across) or all(map(stem_of, across))):
            return _TURNED
        doubt = f"has {corner!r} in its corner, which may name its rows or its columns"
    elif names_down and _are_numbers(across) and (named or not all(map(stem_of, down))):
        doubt = "has names down its side and numbers on top, so its rows may be the users"
    else:
        return _USUAL
    raise InputError(
        f"{name} {doubt}. Say with --axes what runs down and then what runs across: users or "
        "subchannels."
    )


def note_contrary_axes(layout: Layout, down: Labels, across: Labels) -> None:
    """Note where `--axes` goes against labels such as UE1 and UE2."""
    for role, labels in zip(layout.roles, (down, across), strict=False):
        if labels and _axis_of(labels) not in (None, role):
            note(f"--axes takes labels such as {labels[0]!r} for {role}. Is its order right?")


def _axis_of(labels: Labels) -> str | None:
    """The axis that all of these labels name, as UE1 and UE2 do."""
    if not labels:
        return None
    if all(_FREQUENCY.fullmatch(label) for label in labels):
        return "subchannels"
    stems = {stem_of(label) or "" for label in labels}
    if stems & _EITHER_AXIS:
        return None
    axes = set(map(axis_named, stems))
    return axes.pop() if len(axes) == 1 else None


def _are_numbers(labels: tuple[str, ...]) -> bool:
    return as_integers([re.sub(r"[.,eE+]", "", label) for label in labels]) is not None
