"""HDF5 files, and MATLAB's version 7.3, which is HDF5 with its axes reversed."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from scipy import sparse

from .variables import (
    MOST_INSTANCE_ENTRIES,
    MOST_VARIABLES,
    Variable,
    kind_of,
    numeric,
    reading,
    refuse_oversize,
)

_PARTS = ({"real", "imag"}, {"r", "i"}, {"re", "im"})
_NUMERIC_CLASSES = ("double", "single", "logical", "int", "uint")


def hdf5_variables(path: Path, from_matlab: bool) -> Iterator[Variable]:
    # The file stays open for as long as one of its variables is kept.
    yield from _walk(path, h5py.File(path, "r", locking=False), "", from_matlab, ())


def _matlab_class(node: Any) -> str:
    name = node.attrs.get("MATLAB_class", "")
    return name.decode() if isinstance(name, bytes) else str(name)


def _walk(
    path: Path, node: Any, name: str, matlab: bool, above: tuple[Any, ...]
) -> Iterator[Variable]:
    if node in above:  # a link back up
        return
    above, declared = (*above, node), _matlab_class(node)
    if isinstance(node, h5py.Group):
        if "MATLAB_sparse" in node.attrs:
            yield _sparse(path, node, name)
            return
        for key in node:
            is_local = not isinstance(node.get(key, getlink=True), h5py.ExternalLink)
            if is_local and not key.startswith("#") and node.get(key) is not None:
                joined = f"{name}{'.' if matlab else '/'}{key}" if name else key
                yield from _walk(path, node[key], joined, matlab, above)
    elif not isinstance(node, h5py.Dataset) or node.shape is None or "MATLAB_empty" in node.attrs:
        yield Variable(name, (0, 0), "nothing")
    elif matlab and node.dtype == h5py.ref_dtype and node.size <= MOST_VARIABLES:
        # A cell array, or else one field of an array of structs.
        parent, _, field = name.rpartition(".")
        for number, reference in enumerate(node[()].ravel(), 1):
            member = f"{name}{{{number}}}" if declared else f"{parent}({number}).{field}"
            yield from _walk(path, node.file[reference], member, matlab, above)
    elif declared and not declared.startswith(_NUMERIC_CLASSES):
        yield Variable(
            name, node.shape[::-1], "text" if declared == "char" else f"a MATLAB {declared}"
        )
    else:
        yield _dataset(path, node, name, matlab or bool(declared))


def _has_parts(dtype: np.dtype) -> bool:
    return {field.lower() for field in dtype.names or ()} in _PARTS


def _numbers(values: np.ndarray) -> np.ndarray:
    if not _has_parts(values.dtype):
        return values
    imaginary, real = sorted(values.dtype.names or (), key=str.lower)
    return np.asarray(values[real] + 1j * values[imaginary])


def _dataset(path: Path, node: Any, name: str, reverse: bool) -> Variable:
    kind = "complex" if _has_parts(node.dtype) else kind_of(node.dtype)
    if node.dtype.kind == "O":
        kind = "text or references"
    if node.external or node.is_virtual:
        kind = "data kept in other files"

    def read(index: tuple[Any, ...]) -> np.ndarray:
        with reading(path):
            values = _numbers(np.asarray(node[index[::-1] if reverse else index]))
        return values.T if reverse else values

    shape = node.shape[::-1] if reverse else node.shape
    return Variable(name, shape, kind, read if numeric(kind) else None, reverse)


def _sparse(path: Path, node: Any, name: str) -> Variable:
    shape = int(node.attrs["MATLAB_sparse"]), node["jc"].size - 1

    def read(index: tuple[Any, ...]) -> np.ndarray:
        refuse_oversize(f"{name} {shape}", math.prod(shape), MOST_INSTANCE_ENTRIES)
        if "data" not in node:
            return np.zeros(shape)[index]
        with reading(path):
            matrix = sparse.csc_array(
                (_numbers(node["data"][()]), node["ir"][()], node["jc"][()]), shape
            )
            matrix.check_format()
            return np.asarray(matrix.toarray()[index])

    return Variable(name, shape, "numeric", read, from_matlab=True)
