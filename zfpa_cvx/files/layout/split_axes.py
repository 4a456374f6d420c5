"""`--shape`: split flattened axes, in the order of the program that wrote the file."""

import math
from dataclasses import replace
from typing import Any, Literal

import numpy as np

from ...errors import InputError, note
from ...support import units
from ..array_files.variables import Index, Variable


def split_axes(variable: Variable, given: Any) -> Variable:
    """The array with the shape `given`. Raises InputError unless that only splits its axes."""
    words = units.items("--shape", given) if isinstance(given, str) else np.ravel(given).tolist()
    if not words or not all(str(word).isdecimal() and int(word) > 0 for word in words):
        raise InputError(f"--shape is {given!r}; list the lengths of the axes, such as 8,4,52.")
    shape = tuple(map(int, words))
    groups = _groups(variable, shape)
    order: Literal["C", "F"] = "F" if variable.from_matlab else "C"
    fastest = "first part runs fastest, as in MATLAB"
    if not variable.from_matlab:
        fastest = "last part runs fastest, as in NumPy"
    turned = ",".join(str(shape[axis]) for group in groups for axis in reversed(group))
    note(
        f"{variable} is split into {shape}. In a split axis the {fastest}. If "
        f"{'NumPy' if variable.from_matlab else 'MATLAB'} flattened it, give its parts in reverse, "
        f"as in --shape {turned}, and likewise in --axes."
    )

    def read(index: Index) -> np.ndarray:
        stored_index = []
        left = []  # the new axes that are read whole
        for group in groups:
            if len(group) == 1 and not isinstance(index[group[0]], slice):
                stored_index.append(index[group[0]])  # such as one drop of a large batch
            else:
                stored_index.append(slice(None))
                left += group
        part = variable.take(tuple(stored_index))
        part = part.reshape([shape[axis] for axis in left], order=order)
        return part[tuple(index[axis] for axis in left)]

    return replace(variable, shape=shape, read=read, axis_names=())


def _groups(variable: Variable, shape: tuple[int, ...]) -> list[list[int]]:
    """For each stored axis, the new axes that it is split into."""
    remaining = list(range(len(shape)))
    groups: list[list[int]] = []
    for length in variable.shape:
        group: list[int] = []
        while remaining and math.prod(shape[axis] for axis in group) < length:
            group.append(remaining.pop(0))
        groups.append(group)
    lengths = tuple(math.prod(shape[axis] for axis in group) for group in groups)
    if not groups or lengths != variable.shape or math.prod(shape) != math.prod(lengths):
        raise InputError(
            f"--shape {','.join(map(str, shape))} does not split {variable}. Keep the axes in "
            "their order, and write each length as its factors, such as 8,4,52 for (32, 52)."
        )
    groups[-1] += remaining  # each of length 1
    return groups
