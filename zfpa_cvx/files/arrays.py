"""List the arrays in a NumPy, MATLAB or HDF5 file. Its first bytes tell which it is."""

import math
import zipfile
from collections.abc import Iterator
from functools import cache
from itertools import islice
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy

from ..errors import InputError
from .text import existing_file
from .variables import (
    MOST_LOADED_ENTRIES,
    MOST_VARIABLES,
    Variable,
    kind_of,
    numeric,
    reading,
    refuse_oversize,
)

ARRAY_SUFFIXES = (".mat", ".npy", ".npz", ".h5", ".hdf5", ".hdf", ".he5")
PICKLE_SUFFIXES = (".pkl", ".pickle", ".pt", ".pth", ".joblib")
_HDF5 = b"\x89HDF\r\n\x1a\n"


def _first_bytes(path: Path) -> bytes:
    with existing_file(path).open("rb") as file:
        return file.read(520)


def is_array_file(path: Path) -> bool:
    if path.suffix.lower() in ARRAY_SUFFIXES + PICKLE_SUFFIXES:
        return True
    return path.is_file() and _first_bytes(path).startswith(
        (npy.MAGIC_PREFIX, _HDF5, b"MATLAB 5", b"MATLAB 7")
    )


def list_variables(path: Path) -> dict[str, Variable]:
    head = _first_bytes(path)
    if path.suffix.lower() in PICKLE_SUFFIXES or head[:2] in (
        b"\x80\x02",
        b"\x80\x03",
        b"\x80\x04",
        b"\x80\x05",
    ):
        raise InputError(f"{path} is a pickle, which could run code. Save it with numpy.save.")
    if head.startswith(npy.MAGIC_PREFIX):
        found = _npy(path)
    elif head.startswith(b"PK"):
        found = _npz(path)
    elif _HDF5 in (head[:8], head[512:]):
        from .hdf5 import hdf5_variables

        found = hdf5_variables(path, head.startswith(b"MATLAB"))
    elif head.startswith(b"# Created by Octave"):
        raise InputError(f"{path} is in Octave's text format. Save it with save -v7.")
    elif head[126:128] in (b"IM", b"MI") or (path.suffix.lower() == ".mat" and 0 in head[:4]):
        from .matlab import matlab_variables

        found = matlab_variables(path)
    else:
        raise InputError(f"{path} is empty, truncated, or not a NumPy, MATLAB or HDF5 file.")
    with reading(path):
        return {variable.name: variable for variable in islice(found, MOST_VARIABLES)}


def _header(file: IO[bytes]) -> tuple[tuple[int, ...], np.dtype]:
    old = npy.read_magic(file) == (1, 0)
    shape, _, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(file)
    return shape, dtype


def _npy(path: Path) -> Iterator[Variable]:
    with path.open("rb") as file:
        shape, dtype = _header(file)
        kind, held = kind_of(dtype), path.stat().st_size - file.tell()
    if not numeric(kind):
        raise InputError(f"{path} holds {kind}, not an array of numbers.")
    if held < math.prod(shape) * dtype.itemsize:
        refuse_oversize(f"The shape {shape} in {path}", math.prod(shape), MOST_LOADED_ENTRIES)
        raise InputError(f"{path} is truncated: its header promises the shape {shape}.")
    mapped = np.load(path, mmap_mode="r", allow_pickle=False)
    yield Variable(path.stem, shape, kind, lambda index: np.array(mapped[index]))


def _npz(path: Path) -> Iterator[Variable]:
    with zipfile.ZipFile(path) as archive:
        for member in archive.namelist():
            if member.endswith(".npy"):
                with archive.open(member) as file:
                    yield _npz_member(path, member, *_header(file))


def _npz_member(path: Path, member: str, shape: tuple[int, ...], dtype: np.dtype) -> Variable:
    name, kind = member.removesuffix(".npy"), kind_of(dtype)

    @cache
    def whole() -> Any:
        refuse_oversize(f"{name} {shape}", math.prod(shape), MOST_LOADED_ENTRIES)
        with reading(path), zipfile.ZipFile(path) as archive, archive.open(member) as file:
            return npy.read_array(file, allow_pickle=False)

    return Variable(name, shape, kind, (lambda index: whole()[index]) if numeric(kind) else None)
