"""MATLAB files before version 7.3."""

import math
import struct
import zlib
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse
from scipy.io import loadmat, whosmat

from ..errors import InputError
from .variables import MOST_LOADED_ENTRIES, Variable, in_memory, reading, refuse_oversize

_COMPRESSED = 15
_NUMERIC = ("double", "single", "logical", "sparse", "int", "uint")
_MOST_MEMBERS = 1_000_000


def matlab_variables(path: Path) -> Iterator[Variable]:
    sizes = _unpacked_sizes(path)
    for place, (name, shape, kind) in enumerate(whosmat(path)):
        if kind in ("struct", "cell"):
            # What these hold shows only once they are loaded, so their stored size is checked.
            refuse_oversize(f"{name} {shape}", math.prod(shape), _MOST_MEMBERS)
            refuse_oversize(name, sizes[place] // 8, MOST_LOADED_ENTRIES)
            yield from _members(name, _load(path, name))
        elif kind.startswith(_NUMERIC):
            yield _on_request(path, name, shape)
        elif not name.startswith("__"):
            yield Variable(name, shape, "text" if kind == "char" else f"a MATLAB {kind}")


def _unpacked_sizes(path: Path) -> list[int]:
    """Each variable's bytes, from its tag alone. Also finds a file that was cut short."""
    sizes: list[int] = []
    with path.open("rb") as file:
        order = {b"IM": "<", b"MI": ">"}.get(file.read(128)[126:])
        while order and (tag := file.read(8)):  # version 4 has no tags
            kind, size = struct.unpack(f"{order}II", tag)
            end = file.tell() + size
            if end > path.stat().st_size:
                raise InputError(f"{path} is truncated: it ends inside a variable.")
            if kind == _COMPRESSED:
                size = struct.unpack(
                    f"{order}II", zlib.decompressobj().decompress(file.read(1024), 8)
                )[1]
            sizes.append(size)
            file.seek(end)
    return sizes


def _load(path: Path, name: str) -> Any:
    with reading(path):
        return loadmat(path, variable_names=[name], appendmat=False)[name]


def _dense(name: str, value: Any) -> Any:
    refuse_oversize(f"{name} {value.shape}", math.prod(value.shape), MOST_LOADED_ENTRIES)
    return value.toarray() if sparse.issparse(value) else value


def _on_request(path: Path, name: str, shape: tuple[int, ...]) -> Variable:
    @cache
    def whole() -> Any:
        refuse_oversize(f"{name} {shape}", math.prod(shape), MOST_LOADED_ENTRIES)
        return _dense(name, _load(path, name))

    return Variable(name, shape, "numeric", lambda index: whole()[index], from_matlab=True)


def _members(name: str, value: Any) -> Iterator[Variable]:
    if sparse.issparse(value):
        yield Variable(name, value.shape, "numeric", lambda index: _dense(name, value)[index], True)
    elif not isinstance(value, np.ndarray):
        yield Variable(name, (), "no array")
    elif value.dtype.names:
        for number, record in enumerate(value.ravel("F"), 1):
            prefix = name if value.size == 1 else f"{name}({number})"
            for field in value.dtype.names:
                yield from _members(f"{prefix}.{field}", record[field])
    elif value.dtype.kind == "O":
        for number, item in enumerate(value.ravel("F"), 1):
            yield from _members(f"{name}{{{number}}}", item)
    else:
        yield in_memory(name, value, from_matlab=True)
