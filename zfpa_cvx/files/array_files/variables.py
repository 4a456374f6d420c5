"""An array inside a file, known from its header and read only on request."""

import errno
import math
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import product, zip_longest
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import InputError

MOST_INSTANCE_ENTRIES = 50_000_000  # 178 times the channels of the `nr` size
MOST_LOADED_ENTRIES = 250_000_000  # for formats that must be read whole
MOST_VARIABLES = 100_000  # each cell and each field of a struct counts
_MOST_LISTED = 60
_EVERY_CELL = "{:}"

Index = tuple[Any, ...]  # for each axis an integer or a slice


@dataclass(frozen=True)
class Variable:
    """One named array, or something else that a file holds beside its arrays."""

    name: str
    shape: tuple[int, ...]  # as the program that wrote it shows it
    kind: str  # "real", "complex", "numeric" if the header does not say, or what else it is
    read: Callable[[Index], np.ndarray] | None = None  # None unless it holds numbers
    from_matlab: bool = False  # or Octave; both add and drop axes of length 1
    strings: Callable[[], list[str]] | None = None  # None unless it holds text
    axis_names: tuple[str, ...] = ()  # NetCDF names its axes
    unit: str = ""
    nan_is_missing: bool = False  # the file declares a value for "no data", read as NaN

    def __str__(self) -> str:
        if self.read is None:
            return f"{self.name} {self.shape} [{self.kind}]"
        return f"{self.name} {self.shape}"

    def take(self, index: Index) -> np.ndarray:
        """A part of the array. Raises InputError if it is too large or holds no numbers."""
        if self.read is None:
            raise InputError(f"{self.name} holds {self.kind}, not an array of numbers.")
        lengths = [
            len(range(length)[part])
            for length, part in zip(self.shape, index, strict=True)
            if isinstance(part, slice)
        ]
        refuse_oversize(str(self), math.prod(lengths), MOST_INSTANCE_ENTRIES)
        return np.asarray(self.read(index))

    def whole(self) -> np.ndarray:
        """All of the array, as `take` would give it."""
        return self.take((slice(None),) * len(self.shape))


def refuse_oversize(what: str, entries: int, limit: int) -> None:
    """Raise InputError if `what` has more entries than the limit."""
    if entries > limit:
        raise InputError(f"{what} is too large: {entries:,} numbers, over the limit of {limit:,}.")


def kind_of(dtype: np.dtype) -> str:
    """The `Variable.kind` of an array of this type."""
    if dtype.kind in "biuf":
        return "real"
    if dtype.names:
        return "records with named fields (save them as a table with pandas)"
    names = {
        "c": "complex",
        "O": "pickled objects, which are never loaded",
        "U": "text",
        "S": "text",
    }
    return names.get(dtype.kind, f"the type {dtype}")


def numeric(kind: str) -> bool:
    """Whether a `Variable.kind` stands for numbers."""
    return kind in ("real", "complex", "numeric")


def in_memory(name: str, array: np.ndarray, from_matlab: bool = False) -> Variable:
    """An array that is loaded already."""
    kind = kind_of(array.dtype)
    if kind == "text":
        return Variable(name, array.shape, kind, strings=lambda: strings_in(array))
    read = array.__getitem__ if numeric(kind) else None
    return Variable(name, array.shape, kind, read, from_matlab)


def strings_in(array: np.ndarray) -> list[str]:
    """The entries of an array of text, without the spaces that MATLAB pads them with."""
    return [text.rstrip() for text in array.astype(str).ravel().tolist()]


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Turn the many ways in which other people's readers fail into an InputError."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        if isinstance(error, MemoryError) or getattr(error, "errno", None) == errno.ENOMEM:
            raise InputError(
                f"There is not enough memory to read {path}. Allow more, or save a part of it."
            ) from None
        if isinstance(error, PermissionError | FileNotFoundError):
            raise InputError(f"Cannot read {path}: {error.strerror}.") from None
        reason = " ".join(str(error).split())[:200] or type(error).__name__
        raise InputError(
            f"Cannot read {path}; it may be truncated or damaged ({reason})."
        ) from None


def listing(variables: Mapping[str, Variable]) -> str:
    """What a file holds, largest arrays first, for a message."""
    ordered = sorted(variables.values(), key=lambda v: (v.read is None, -math.prod(v.shape)))
    text = ", ".join(map(str, ordered[:_MOST_LISTED])) or "nothing"
    if len(ordered) > _MOST_LISTED:
        text += f" and {len(ordered) - _MOST_LISTED} more"
    return text


def plain_path(name: str) -> str:
    """One spelling for a/b and a.b, and for MATLAB's c{2} and s(2) and Python's c[1]."""
    name = re.sub(r"\[(\d+)\]", lambda match: f"{{{int(match[1]) + 1}}}", name.strip())
    name = re.sub(r"[(\[](\d+|:)[)\]]", r"{\1}", name)
    return name.replace("/", ".").strip(".")


def choose(path: Path, variables: Mapping[str, Variable], name: str | None) -> Variable:
    """The variable of that name; without one, the only array that is more than a vector.

    Each `{:}` in the name stacks all the cells at that place on a new axis in front.
    Raises InputError, with a list of what the file holds, if there is no such variable.
    """
    if name is None:
        return _only_candidate(path, variables)
    by_path = {plain_path(variable.name): variable for variable in reversed([*variables.values()])}
    if plain_path(name) in by_path:
        return by_path[plain_path(name)]
    if _EVERY_CELL in plain_path(name) and (counts := _cell_counts(by_path, plain_path(name))):
        if len(variables) >= MOST_VARIABLES:
            raise InputError(
                f"{path} has over {MOST_VARIABLES:,} cells and fields, too many to stack. "
                "Save the channels as one array."
            )
        return _stacked(by_path, name, counts)
    raise InputError(f"{path} has no array {name!r}. It holds: {listing(variables)}.")


def _only_candidate(path: Path, variables: Mapping[str, Variable]) -> Variable:
    if len(variables) == 1:
        return next(iter(variables.values()))
    arrays = [variable for variable in variables.values() if variable.read]
    matrices = [array for array in arrays if sum(size > 1 for size in array.shape) > 1]
    candidates = matrices or arrays
    if len(candidates) == 1:
        return candidates[0]
    if not candidates:
        advice = "None is an array of numbers."
        if any(variable.kind.startswith("a MATLAB") for variable in variables.values()):
            advice += " Save a table with writetable, or as an array after table2array."
    elif any(re.search(r"[{(]2[})]", array.name) for array in candidates):
        advice = "Choose one with --var, or write {:} in place of a number to stack all cells."
    else:
        advice = "Choose one with --var."
    raise InputError(f"{path} holds: {listing(variables)}. {advice}")


def _cell_counts(by_path: Mapping[str, Variable], wanted: str) -> list[int]:
    """How many cells each `{:}` stands for. Empty if there are none."""
    # What follows the last {:} is left out, so that a cell which lacks a field still counts.
    pieces = [re.escape(piece) for piece in wanted.split(_EVERY_CELL)[:-1]]
    pattern = re.compile("".join(piece + r"\{(\d+)\}" for piece in pieces))
    places = [list(map(int, match.groups())) for key in by_path if (match := pattern.match(key))]
    return [max(numbers) for numbers in zip(*places, strict=True)]


def _ragged(name: str, first: Variable, other: Variable) -> InputError:
    lengths = zip_longest(first.shape, other.shape, fillvalue=1)
    cut = ",".join(":" if ours == theirs else "1" for ours, theirs in lengths)
    return InputError(
        f"Cannot stack {name}: {first} and {other} differ in shape. If one slice of each will do, "
        f"cut them first, and save them again. In MATLAB, for a cell array C: C = cellfun(@(h) "
        f"h({cut}), C, 'UniformOutput', false)"
    )


def _stacked(by_path: Mapping[str, Variable], name: str, counts: list[int]) -> Variable:
    members: list[Variable] = []
    for place in product(*(range(1, count + 1) for count in counts)):
        key = plain_path(name)
        for number in place:
            key = key.replace(_EVERY_CELL, f"{{{number}}}", 1)
        if key not in by_path or by_path[key].read is None:
            raise InputError(f"Cannot stack {name}: {key} is not an array of numbers.")
        members.append(by_path[key])
        if members[-1].shape != members[0].shape:
            raise _ragged(name, members[0], members[-1])
    numbers = np.arange(len(members)).reshape(counts)

    def read(index: Index) -> np.ndarray:
        chosen = np.asarray(numbers[index[: len(counts)]])
        parts = np.stack([members[number].take(index[len(counts) :]) for number in chosen.flat])
        return parts.reshape(chosen.shape + parts.shape[1:])

    kinds = {member.kind for member in members}
    kind = "complex" if "complex" in kinds else "numeric"
    return Variable(name, (*counts, *members[0].shape), kind, read, from_matlab=True)
