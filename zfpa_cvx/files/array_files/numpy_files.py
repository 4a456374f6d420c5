"""NumPy's .npy and .npz files."""

import math
import zipfile
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.lib import format as npy

from ...errors import InputError
from .variables import (
    MOST_LOADED_ENTRIES,
    Index,
    Variable,
    kind_of,
    numeric,
    reading,
    refuse_oversize,
    strings_in,
)


class _Header(NamedTuple):
    shape: tuple[int, ...]
    fortran_order: bool
    dtype: np.dtype


def _read_header(file: IO[bytes]) -> _Header:
    if npy.read_magic(file) == (1, 0):
        return _Header(*npy.read_array_header_1_0(file))
    return _Header(*npy.read_array_header_2_0(file))


def npy_variables(path: Path) -> Iterator[Variable]:
    """The file's one array, named after the file."""
    with path.open("rb") as file:
        header = _read_header(file)
        start = file.tell()
    kind = kind_of(header.dtype)
    if not numeric(kind):
        raise InputError(f"{path} holds {kind}, not an array of numbers.")
    entries = math.prod(header.shape)
    if path.stat().st_size - start < entries * header.dtype.itemsize:
        refuse_oversize(f"The shape {header.shape} in {path}", entries, MOST_LOADED_ENTRIES)
        raise InputError(f"{path} is truncated: its header promises the shape {header.shape}.")

    def read(index: Index) -> np.ndarray:
        with reading(path):
            if header.fortran_order:
                return _mapped_part(path, start, header.dtype, header.shape[::-1], index[::-1]).T
            return _mapped_part(path, start, header.dtype, header.shape, index)

    yield Variable(path.stem, header.shape, kind, read)


def _mapped_part(
    path: Path, start: int, dtype: np.dtype, shape: tuple[int, ...], index: Index
) -> np.ndarray:
    """Map no more of the file than leading integers select, since a memory cap counts maps."""
    if 0 in shape:
        return np.zeros(shape, dtype)[index]
    while len(shape) > 1 and not isinstance(index[0], slice):
        start += range(shape[0])[index[0]] * math.prod(shape[1:]) * dtype.itemsize
        shape = shape[1:]
        index = index[1:]
    mapped = np.memmap(path, dtype, "r", start, math.prod(shape)).reshape(shape)
    return np.array(mapped[index])


def npz_variables(path: Path) -> Iterator[Variable]:
    """Each array of the archive. One is loaded whole when it is first read."""
    with zipfile.ZipFile(path) as archive:
        for member in archive.namelist():
            if member.endswith(".npy"):
                with archive.open(member) as file:
                    yield _npz_member(path, member, _read_header(file))


def _npz_member(path: Path, member: str, header: _Header) -> Variable:
    name = member.removesuffix(".npy")
    kind = kind_of(header.dtype)

    @cache
    def whole() -> Any:
        refuse_oversize(f"{name} {header.shape}", math.prod(header.shape), MOST_LOADED_ENTRIES)
        with reading(path), zipfile.ZipFile(path) as archive, archive.open(member) as file:
            return npy.read_array(file, allow_pickle=False)

    if numeric(kind):
        return Variable(name, header.shape, kind, lambda index: whole()[index])
    if kind == "text":
        return Variable(name, header.shape, kind, strings=lambda: strings_in(whole()))
    return Variable(name, header.shape, kind)
