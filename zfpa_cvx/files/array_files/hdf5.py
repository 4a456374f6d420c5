"""HDF5 files: plain ones, NetCDF-4, MATLAB's version 7.3 and Octave's -hdf5.

MATLAB and Octave store their axes reversed. A file is open only while it is being read, so that
the user's own program may open it too.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from scipy import sparse

from ...errors import InputError
from .netcdf import ATTRIBUTES, text_of, unpacked, with_default_fill
from .octave_text import octave_range
from .variables import (
    MOST_INSTANCE_ENTRIES,
    MOST_VARIABLES,
    Index,
    Variable,
    in_memory,
    kind_of,
    numeric,
    reading,
    refuse_oversize,
)

_COMPLEX_FIELDS = ({"real", "imag"}, {"r", "i"}, {"re", "im"})
_NUMERIC_CLASSES = ("double", "single", "logical", "int", "uint")
_MOST_CACHED_BYTES = 64_000_000  # a smaller array is read once, and not for each instance


def hdf5_variables(path: Path) -> Iterator[Variable]:
    """Each array, as `group/H`; or, from MATLAB and Octave, as `data.H` and `drops{2}`."""
    path = path.absolute()  # arrays are read later, perhaps from another working folder
    with path.open("rb") as stream:
        from_matlab = stream.read(6) == b"MATLAB"
    with _open(path) as file:
        yield from _walk(path, file, "", from_matlab, ())


def _open(path: Path) -> h5py.File:
    """Without a lock if possible. If this process has the file open, its locking must match."""
    for locking in (False, True, "best-effort"):
        try:
            return h5py.File(path, "r", locking=locking)
        except OSError as error:
            if "already open for write" in str(error):
                raise InputError(
                    f"Another program is writing {path}, or stopped while it did. Close it there, "
                    "or run h5clear -s on it."
                ) from None
            if "locking" not in str(error):
                raise
    return h5py.File(path, "r")


def _members(group: Any) -> Iterator[tuple[str, Any]]:
    """Not links to other files, and not MATLAB's own `#refs#`."""
    for key in group:
        is_local = not isinstance(group.get(key, getlink=True), h5py.ExternalLink)
        if is_local and not key.startswith("#") and group.get(key) is not None:
            yield key, group[key]


def _walk(
    path: Path, node: Any, name: str, from_matlab: bool, above: tuple[Any, ...]
) -> Iterator[Variable]:
    if node in above:  # a link back up
        return
    above = (*above, node)
    matlab_class = text_of(node.attrs.get("MATLAB_class", ""))
    if "OCTAVE_NEW_FORMAT" in node.attrs:
        yield from _octave_value(path, node, name)
    elif "MATLAB_sparse" in node.attrs:
        shape = int(node.attrs["MATLAB_sparse"]), node["jc"].size - 1
        yield _sparse(path, node.name, name, shape, rows="ir", starts="jc")
    elif isinstance(node, h5py.Group):
        separator = "." if from_matlab else "/"
        for key, member in _members(node):
            full_name = f"{name}{separator}{key}" if name else key
            yield from _walk(path, member, full_name, from_matlab, above)
    elif not isinstance(node, h5py.Dataset) or node.shape is None or "MATLAB_empty" in node.attrs:
        yield Variable(name, (0, 0), "nothing")
    elif from_matlab and node.dtype == h5py.ref_dtype and node.size <= MOST_VARIABLES:
        # A cell array, or else one field of an array of structs.
        parent, _, field = name.rpartition(".")
        for number, reference in enumerate(node[()].ravel(), 1):
            full_name = f"{name}{{{number}}}" if matlab_class else f"{parent}({number}).{field}"
            yield from _walk(path, node.file[reference], full_name, from_matlab, above)
    elif matlab_class == "char":
        yield _characters(_dataset(path, node, name, is_reversed=True), "<u2", "utf-16-le")
    elif matlab_class and not matlab_class.startswith(_NUMERIC_CLASSES):
        yield Variable(name, node.shape[::-1], f"a MATLAB {matlab_class}")
    elif from_matlab or matlab_class:
        yield _dataset(path, node, name, is_reversed=True)
    elif not text_of(node.attrs.get("NAME", "")).startswith("This is a netCDF dimension but"):
        yield _with_attributes(_dataset(path, node, name, is_reversed=False), node)


def _octave_value(path: Path, group: Any, name: str) -> Iterator[Variable]:
    """Octave stores each variable as a group of its `type` and its `value`."""
    octave_type = text_of(group["type"][()])
    value = group["value"]
    if "OCTAVE_EMPTY_MATRIX" in group.attrs or "OCTAVE_EMPTY_MATRIX" in value.attrs:
        yield Variable(name, (0, 0), "nothing")
    elif octave_type == "cell":
        for number, cell in enumerate(_octave_cells(value), 1):
            yield from _octave_value(path, cell, f"{name}{{{number}}}")
    elif octave_type == "scalar struct":
        for field, member in _members(value):
            yield from _octave_value(path, member, f"{name}.{field}")
    elif octave_type == "struct":  # one cell array for each field
        for field, member in _members(value):
            cells = _octave_cells(member["value"])
            for number, cell in enumerate(cells, 1):
                prefix = name if len(cells) == 1 else f"{name}({number})"
                yield from _octave_value(path, cell, f"{prefix}.{field}")
    elif octave_type.startswith("sparse"):
        shape = int(value["nr"][()]), int(value["nc"][()])
        yield _sparse(path, value.name, name, shape, rows="ridx", starts="cidx")
    elif octave_type.endswith("range"):
        yield in_memory(name, octave_range(*value[()].tolist()), from_matlab=True)
    elif not isinstance(value, h5py.Dataset):
        yield Variable(name, (), f"an Octave {octave_type}")
    elif octave_type.endswith("string"):
        yield _characters(_dataset(path, value, name, is_reversed=True), "u1", "utf-8")
    else:
        yield _dataset(path, value, name, is_reversed=True)


def _octave_cells(group: Any) -> list[Any]:
    if not isinstance(group, h5py.Group):  # there are none
        return []
    cells = {int(key[1:]): cell for key, cell in _members(group) if key != "dims"}
    return [cells[number] for number in sorted(cells)]


def _has_complex_fields(dtype: np.dtype) -> bool:
    return {field.lower() for field in dtype.names or ()} in _COMPLEX_FIELDS


def _numbers(stored: Any) -> np.ndarray:
    values = np.asarray(stored)
    if not _has_complex_fields(values.dtype):
        return values
    imaginary, real = sorted(values.dtype.names or (), key=str.lower)
    return np.asarray(values[real] + 1j * values[imaginary])


def _dataset(path: Path, node: Any, name: str, is_reversed: bool) -> Variable:
    shape = node.shape[::-1] if is_reversed else node.shape
    if node.external or node.is_virtual:
        return Variable(name, shape, "data kept in other files")
    if node.dtype.kind == "O":
        return Variable(name, shape, "text or references")
    kind = "complex" if _has_complex_fields(node.dtype) else kind_of(node.dtype)
    if not numeric(kind):
        return Variable(name, shape, kind)
    # Finding the name of one of MATLAB's cells would search the whole file.
    reference = node.ref
    is_small = node.nbytes <= _MOST_CACHED_BYTES

    def stored_part(index: Index) -> np.ndarray:
        with reading(path), _open(path) as file:
            return _numbers(file[reference][index])

    @cache
    def whole() -> np.ndarray:
        return stored_part(())

    def read(index: Index) -> np.ndarray:
        stored_index = index[::-1] if is_reversed else index
        values = np.array(whole()[stored_index]) if is_small else stored_part(stored_index)
        return values.T if is_reversed else values

    return Variable(name, shape, kind, read, from_matlab=is_reversed)


def _with_attributes(variable: Variable, node: Any) -> Variable:
    attributes: Any = {key: node.attrs[key] for key in ATTRIBUTES if key in node.attrs}
    if "_NCProperties" in node.file.attrs:
        attributes = with_default_fill(attributes, node.dtype)
    names = [axis[0].name.rpartition("/")[2] if len(axis) else axis.label for axis in node.dims]
    return unpacked(replace(variable, axis_names=tuple(names)), attributes)


def _characters(codes: Variable, code_type: str, encoding: str) -> Variable:
    def strings() -> list[str]:
        rows = np.atleast_2d(codes.whole()).astype(code_type)
        return [row.tobytes().decode(encoding, "replace").rstrip() for row in rows]

    return Variable(codes.name, codes.shape, "text", strings=strings)


def _sparse(
    path: Path, location: str, name: str, shape: tuple[int, int], rows: str, starts: str
) -> Variable:
    """A matrix stored by columns: `rows` and `starts` name its two arrays of indices."""

    def read(index: Index) -> np.ndarray:
        refuse_oversize(f"{name} {shape}", math.prod(shape), MOST_INSTANCE_ENTRIES)
        with reading(path), _open(path) as file:
            group = file[location]
            if "data" not in group:
                return np.zeros(shape)[index]
            parts = [_numbers(group[key][()]).ravel() for key in ("data", rows, starts)]
            matrix = sparse.csc_array(tuple(parts), shape)
            matrix.check_format()
            return np.asarray(matrix.toarray()[index])

    return Variable(name, shape, "numeric", read, from_matlab=True)
