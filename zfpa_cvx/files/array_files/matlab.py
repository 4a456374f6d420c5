"""MATLAB files before version 7.3.

SciPy loads the arrays. The list of variables is read here, because SciPy's fails on a file that
holds a string, a table or any other object.
"""

import math
import struct
import zlib
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.io import loadmat, whosmat
from scipy.io.matlab import MatlabFunction, MatlabOpaque

from ...errors import InputError
from ...support.quiet import ignoring_warnings
from .variables import (
    MOST_LOADED_ENTRIES,
    Variable,
    in_memory,
    reading,
    refuse_oversize,
    strings_in,
)

_FILE_HEADER_BYTES = 128
_VARIABLE_HEADER_BYTES = 1024  # ample for the flags, the shape and the name
_COMPRESSED_TAG = 15
_OBJECT_CLASS = 17  # string, table, datetime and whatever else is defined with classdef
_CLASSES = {1: "cell", 2: "struct", 3: "object", 4: "char", 16: "function"}  # the rest is numeric
_MOST_MEMBERS = 1_000_000


class _Entry(NamedTuple):
    name: str
    shape: tuple[int, ...]
    matlab_class: str
    unpacked_bytes: int = 0


def matlab_variables(path: Path) -> Iterator[Variable]:
    """Each array, with cells and structs taken apart: `drops{2}`, `data.H`, `s(3).H`."""
    for entry in _entries(path):
        if entry.matlab_class in ("struct", "cell"):
            # What these hold shows only once they are loaded, so their stored size is checked.
            refuse_oversize(f"{entry.name} {entry.shape}", math.prod(entry.shape), _MOST_MEMBERS)
            refuse_oversize(entry.name, entry.unpacked_bytes // 8, MOST_LOADED_ENTRIES)
            yield from _members(entry.name, _load(path, entry.name))
        elif entry.name:  # the nameless one is MATLAB's own store of objects
            yield _on_request(path, entry)


def _entries(path: Path) -> list[_Entry]:
    """Each variable from its header alone. Also finds a file that was cut short."""
    entries = []
    with path.open("rb") as file:
        order = {b"IM": "<", b"MI": ">"}.get(file.read(_FILE_HEADER_BYTES)[-2:])
        if order is None:  # version 4, which has neither tags nor objects
            return [
                _Entry(name, shape, "char" if kind == "char" else "numeric")
                for name, shape, kind in whosmat(path, appendmat=False)
            ]
        while tag := file.read(8):
            tag_type, size = struct.unpack(f"{order}II", tag)
            end = file.tell() + size
            if end > path.stat().st_size:
                raise InputError(f"{path} is truncated: it ends inside a variable.")
            header = tag + file.read(min(size, 4 * _VARIABLE_HEADER_BYTES))
            if tag_type == _COMPRESSED_TAG:
                header = zlib.decompressobj().decompress(header[8:], _VARIABLE_HEADER_BYTES)
            entries.append(_entry(header, order))
            file.seek(end)
    return entries


def _entry(header: bytes, order: str) -> _Entry:
    (unpacked_bytes,) = struct.unpack_from(f"{order}I", header, 4)
    fields = _fields(header[8:], order)
    (flags,) = struct.unpack_from(f"{order}I", next(fields))
    class_number = flags & 0xFF
    if class_number == _OBJECT_CLASS:
        name = next(fields).decode("latin-1")
        next(fields)  # the system of classes
        return _Entry(name, (), next(fields).decode("latin-1"))
    shape = tuple(np.frombuffer(next(fields), f"{order}i4").tolist())
    name = next(fields).decode("latin-1")
    return _Entry(name, shape, _CLASSES.get(class_number, "numeric"), unpacked_bytes)


def _fields(data: bytes, order: str) -> Iterator[bytes]:
    """Each field has a tag with its size, and is padded to a multiple of 8 bytes."""
    start = 0
    while True:
        first_word, size = struct.unpack_from(f"{order}II", data, start)
        if short_size := first_word >> 16:  # up to 4 bytes are kept inside the tag
            yield data[start + 4 : start + 4 + short_size]
            start += 8
        else:
            yield data[start + 8 : start + 8 + size]
            start += 8 + 8 * math.ceil(size / 8)


def _load(path: Path, name: str) -> Any:
    with reading(path), ignoring_warnings():  # SciPy warns that every object is called "None"
        return loadmat(path, variable_names=[name], appendmat=False)[name]


def _dense(name: str, value: Any) -> Any:
    refuse_oversize(f"{name} {value.shape}", math.prod(value.shape), MOST_LOADED_ENTRIES)
    return value.toarray() if sparse.issparse(value) else value


def _on_request(path: Path, entry: _Entry) -> Variable:
    name = entry.name

    @cache
    def whole() -> Any:
        refuse_oversize(f"{name} {entry.shape}", math.prod(entry.shape), MOST_LOADED_ENTRIES)
        return _dense(name, _load(path, name))

    if entry.matlab_class == "numeric":
        return Variable(name, entry.shape, "numeric", lambda at: whole()[at], from_matlab=True)
    if entry.matlab_class == "char":
        return Variable(name, entry.shape, "text", strings=lambda: strings_in(whole()))
    return Variable(name, entry.shape, f"a MATLAB {entry.matlab_class}")


def _members(name: str, value: Any) -> Iterator[Variable]:
    if sparse.issparse(value):
        yield Variable(
            name, value.shape, "numeric", lambda at: _dense(name, value)[at], from_matlab=True
        )
    elif isinstance(value, MatlabOpaque | MatlabFunction):
        yield Variable(name, (), "a MATLAB object")
    elif not isinstance(value, np.ndarray):
        yield Variable(name, (), "no array")
    elif value.size == 0:
        yield Variable(name, value.shape, "nothing")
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
