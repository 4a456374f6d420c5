"""An array inside a file, known from its header and read only on request."""

import math
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError

MOST_INSTANCE_ENTRIES = 50_000_000  # 178 times the channels of the `nr` size
MOST_LOADED_ENTRIES = 250_000_000  # for formats that must be read whole
MOST_VARIABLES = 20_000
_LISTED = 60


@dataclass(frozen=True)
class Variable:
    name: str
    shape: tuple[int, ...]  # as the program that wrote it shows it
    kind: str  # "real", "complex", "numeric" if the header does not say, or what else it is
    read: Callable[[tuple[Any, ...]], np.ndarray] | None = None  # takes an index for each axis
    from_matlab: bool = False

    def __str__(self) -> str:
        return f"{self.name} {self.shape}" + ("" if self.read else f" [{self.kind}]")

    def take(self, index: tuple[Any, ...]) -> np.ndarray:
        if self.read is None:
            raise InputError(f"{self.name} holds {self.kind}, not an array of numbers.")
        sizes = (
            len(range(n)[i]) for n, i in zip(self.shape, index, strict=True) if isinstance(i, slice)
        )
        refuse_oversize(str(self), math.prod(sizes), MOST_INSTANCE_ENTRIES)
        return np.asarray(self.read(index))


def refuse_oversize(what: str, entries: int, limit: int) -> None:
    if entries > limit:
        raise InputError(f"{what} is too large: {entries:,} numbers, over the limit of {limit:,}.")


def kind_of(dtype: np.dtype) -> str:
    names = {
        "c": "complex",
        "O": "pickled objects, which are never loaded",
        "U": "text",
        "S": "text",
    }
    return "real" if dtype.kind in "biuf" else names.get(dtype.kind, f"the type {dtype}")


def numeric(kind: str) -> bool:
    return kind in ("real", "complex", "numeric")


def in_memory(name: str, array: np.ndarray, from_matlab: bool = False) -> Variable:
    kind = kind_of(array.dtype)
    return Variable(
        name, array.shape, kind, array.__getitem__ if numeric(kind) else None, from_matlab
    )


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Other people's readers fail in many ways on a damaged file; all mean the same to a user."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        reason = " ".join(str(error).split())[:200] or type(error).__name__
        raise InputError(
            f"Cannot read {path}; it may be truncated or damaged ({reason})."
        ) from None


def listing(variables: Mapping[str, Variable]) -> str:
    ordered = sorted(variables.values(), key=lambda v: (v.read is None, -math.prod(v.shape)))
    more = f" and {len(ordered) - _LISTED} more" * (len(ordered) > _LISTED)
    return ", ".join(map(str, ordered[:_LISTED])) + more or "nothing"


def plain_path(name: str) -> str:
    """One spelling for a/b and a.b, and for MATLAB's c{2} and s(2) and Python's c[1]."""
    name = re.sub(r"\[(\d+)\]", lambda match: f"{{{int(match[1]) + 1}}}", name.strip())
    return re.sub(r"\((\d+)\)", r"{\1}", name).replace("/", ".").strip(".")


def choose(path: Path, variables: Mapping[str, Variable], name: str | None) -> Variable:
    """The variable of that name; without one, the only array that is more than a vector."""
    if name is not None:
        for variable in variables.values():
            if plain_path(variable.name) == plain_path(name):
                return variable
        raise InputError(f"{path} has no array {name!r}. It holds: {listing(variables)}.")
    arrays = [v for v in variables.values() if v.read]
    candidates = [v for v in arrays if sum(size > 1 for size in v.shape) > 1] or arrays
    if len(candidates) == 1 or len(variables) == 1:
        return (candidates or list(variables.values()))[0]
    advice = "Choose one with --var." if candidates else "None is an array of numbers."
    raise InputError(f"{path} holds: {listing(variables)}. {advice}")
