"""Octave's default format: text, in which `# name:` and `# type:` lines precede each value."""

import io
import math
import re
from collections.abc import Iterator
from functools import cache
from pathlib import Path

import numpy as np

from ...errors import InputError
from ..text import read_text
from .variables import (
    MOST_INSTANCE_ENTRIES,
    Variable,
    in_memory,
    reading,
    refuse_oversize,
)

_KEYWORD = re.compile(rb"[#%] (\w+): ?(.*)")
_NUMERIC_TYPE = re.compile(r"(.* )?(scalar|matrix|bool)")
_RANGE_TYPES = ("range", "double_range")


class _Reader:
    """A place in the file. It counts bytes, as the lengths of Octave's strings do."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.file = io.BytesIO(read_text(path).encode())

    def next_name(self) -> str | None:
        """Move past the next `# name:` line; None at the end of the file."""
        for line in self.file:
            match = _KEYWORD.match(line)
            if match and match[1] == b"name":
                return match[2].decode().strip()
        return None

    def member_name(self) -> str:
        """Like `next_name`, where a cell or a struct has promised another member."""
        name = self.next_name()
        if name is None:
            raise InputError(f"{self.path} is truncated: it ends inside a cell or a struct.")
        return name

    def block(self) -> tuple[dict[str, str], bytes]:
        """The keywords and the data up to the next name, or up to a string's characters."""
        keywords: dict[str, str] = {}
        data = []
        while line := self.file.readline():
            match = _KEYWORD.match(line)
            if match and match[1] == b"name":
                self.file.seek(-len(line), io.SEEK_CUR)
                break
            if match:
                keywords[match[1].decode()] = match[2].decode().strip()
                if match[1] == b"elements":
                    break
            elif not line.startswith((b"#", b"%")):
                data.append(line)
        return keywords, b"".join(data)

    def string(self) -> str:
        """One row of characters, which may hold line breaks."""
        length = int(self.file.readline().partition(b":")[2])
        text = self.file.read(length).decode(errors="replace")
        self.file.readline()
        return text


def octave_text_variables(path: Path) -> Iterator[Variable]:
    """Each array, with cells and structs taken apart: `drops{2}`, `data.H`, `s(3).H`."""
    reader = _Reader(path)
    while (name := reader.next_name()) is not None:
        yield from _value(reader, name)


def _value(reader: _Reader, name: str) -> Iterator[Variable]:
    keywords, data = reader.block()
    octave_type = keywords["type"].removeprefix("global ")
    if octave_type.endswith("string"):
        rows = [reader.string() for _ in range(int(keywords.get("elements", 0)))]
        yield in_memory(name, np.array(rows, str))
    elif octave_type == "cell":
        count = math.prod(_shape(keywords, data))
        if count == 0:
            yield Variable(name, (0, 0), "nothing")
        for number in range(1, count + 1):
            reader.member_name()
            yield from _value(reader, f"{name}{{{number}}}")
    elif octave_type == "scalar struct":
        for _ in range(int(keywords["length"])):
            yield from _value(reader, f"{name}.{reader.member_name()}")
    elif octave_type == "struct":
        for _ in range(int(keywords["length"])):
            yield from _field_of_structs(reader, name, reader.member_name())
    elif octave_type == "lazy_index":  # what `find` returns; the array follows
        reader.member_name()
        yield from _value(reader, name)
    elif octave_type in _RANGE_TYPES:
        yield in_memory(name, octave_range(*map(float, data.split()[:3])), from_matlab=True)
    elif _NUMERIC_TYPE.fullmatch(octave_type) and octave_type != "permutation matrix":
        yield _array(reader.path, name, octave_type, keywords, data)
    else:
        # An object's fields, and what a function has captured, are no variables of the file.
        for _ in range(int(keywords.get("length", 0))):
            list(_value(reader, reader.member_name()))
        yield Variable(name, (), f"an Octave {octave_type}")


def _field_of_structs(reader: _Reader, name: str, field: str) -> Iterator[Variable]:
    """An array of structs is stored as one cell array for each field."""
    count = math.prod(_shape(*reader.block()))
    for number in range(1, count + 1):
        reader.member_name()
        yield from _value(reader, f"{name}.{field}" if count == 1 else f"{name}({number}).{field}")


def octave_range(first: float, limit: float, step: float) -> np.ndarray:
    """The row `first:step:limit`."""
    count = max(0, math.floor((limit - first) / step + 1e-10) + 1) if step else int(limit)
    refuse_oversize("A range", count, MOST_INSTANCE_ENTRIES)
    return first + step * np.arange(count)[None]


def _shape(keywords: dict[str, str], data: bytes) -> tuple[int, ...]:
    if "ndims" in keywords:  # the lengths come first in the data
        count = int(keywords["ndims"])
        return tuple(map(int, data.split(maxsplit=count)[:count]))
    return int(keywords.get("rows", 1)), int(keywords.get("columns", 1))


def _array(
    path: Path, name: str, octave_type: str, keywords: dict[str, str], data: bytes
) -> Variable:
    shape = _shape(keywords, data)
    is_complex = "complex" in octave_type

    def entries(numbers: np.ndarray, count: int) -> np.ndarray:
        if numbers.size != count * (2 if is_complex else 1):
            raise InputError(f"{path} is truncated or damaged: {name} does not fill {shape}.")
        flat = np.ascontiguousarray(numbers).ravel()
        values = flat.view(complex) if is_complex else flat
        if "float" in octave_type:  # single precision, whose rounding the tests of rank heed
            return values.astype(np.complex64 if is_complex else np.float32)
        return values

    @cache
    def whole() -> np.ndarray:
        with reading(path):
            words = re.sub(rb"[(,)]", b" ", data).replace(b"NA", b"NaN").split()
            numbers = np.array(list(map(float, words)))
            if "ndims" in keywords:
                return entries(numbers[len(shape) :], math.prod(shape)).reshape(shape, order="F")
            if "sparse" not in octave_type and "diagonal" not in octave_type:
                return entries(numbers, math.prod(shape)).reshape(shape)
            refuse_oversize(f"{name} {shape}", math.prod(shape), MOST_INSTANCE_ENTRIES)
            dense = np.zeros(shape, complex if is_complex else float)
            if "diagonal" in octave_type:
                np.fill_diagonal(dense, entries(numbers, min(shape)))
            else:
                terms = numbers.reshape(-1, 4 if is_complex else 3)
                rows, columns = terms[:, :2].astype(int).T - 1
                dense[rows, columns] = entries(terms[:, 2:], int(keywords["nnz"]))
            return dense

    kind = "complex" if is_complex else "real"
    return Variable(name, shape, kind, lambda index: whole()[index], from_matlab=True)
