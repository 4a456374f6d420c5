"""`export`: a data set as dense arrays in one file, for PyTorch and MATLAB."""

import math
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

import numpy as np
from numpy.lib import format as npy

from ..errors import InputError
from ..files.array_files.catalog import list_variables
from ..files.output.atomic import PathLike, atomic_file, output_path
from ..files.output.solution_files import for_matlab
from .arrays import DenseRows, Form, Layout, widest_layout
from .dataset import Dataset

_MAT_BYTES = 2**31  # the format's limit for one variable
_BLOCK_ENTRIES = 2_000_000
_EXPORT_MARKS = {"index", "beta", "floor_power", "objective"}


def export(path: PathLike, file: PathLike) -> dict[str, tuple[int, ...]]:
    """Write the arrays of `Dataset.arrays` to a file, and return the shape of each.

    Parameters
    ----------
    path : a data set, or its folder.
    file : its name ends in .npz, which may be larger than memory, or in .mat. There, sizes and
        indices are doubles, because MATLAB rounds any arithmetic with integers.

    Raises
    ------
    InputError
        If the data set is unfinished or damaged, `file` lies in a data set, may be what this one
        was made from or cannot be written, or an array is over the 2 GB that .mat allows.
    """
    target = output_path(file, (".npz", ".mat"))
    dataset = Dataset(path)
    if not _is_later_export(target, dataset):
        output_path(target, inputs=[dataset.path])
    layout = widest_layout(DenseRows(rows).layout() for rows in dataset.shards())
    write = _write_npz if target.suffix.lower() == ".npz" else _write_mat
    with atomic_file(target) as stream:
        write(stream, dataset, layout)
    return {name: (len(dataset), *form.shape) for name, form in layout.items()}


def _is_later_export(target: Path, dataset: Dataset) -> bool:
    """Whether it was exported since the data set was begun, and so is not its source."""
    try:
        begun = (dataset.path / dataset.manifest.shards[0].file).stat().st_mtime
        return target.stat().st_mtime > begun and list_variables(target).keys() >= _EXPORT_MARKS
    except (OSError, InputError):
        return False


def _blocks(dataset: Dataset, name: str, form: Form) -> Iterator[np.ndarray]:
    """One array, in pieces along its first axis."""
    size = max(1, _BLOCK_ENTRIES // max(math.prod(form.shape), 1))
    for rows in dataset.shards():
        dense = DenseRows(rows)
        for first in range(0, rows.size, size):
            chosen = range(first, min(first + size, rows.size))
            block = np.zeros((len(chosen), *form.shape), form.dtype)
            dense.fill(name, chosen, block)
            yield block


def _write_npz(stream: BinaryIO, dataset: Dataset, layout: Layout) -> None:
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, form in layout.items():
            shape = (len(dataset), *form.shape)
            header = {"descr": form.dtype.str, "fortran_order": False, "shape": shape}
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                npy.write_array_header_1_0(member, header)
                for block in _blocks(dataset, name, form):
                    member.write(block.tobytes())


def _write_mat(stream: BinaryIO, dataset: Dataset, layout: Layout) -> None:
    from scipy.io import savemat

    for name, form in layout.items():
        _require_room_in_mat(name, (len(dataset), *form.shape), form.dtype)
    for name, form in layout.items():  # savemat appends to an open file
        array = np.concatenate(list(_blocks(dataset, name, form)))
        savemat(stream, {name: for_matlab(array)}, do_compression=True, oned_as="column")


def _require_room_in_mat(name: str, shape: tuple[int, ...], dtype: np.dtype) -> None:
    if math.prod(shape) * dtype.itemsize >= _MAT_BYTES:
        raise InputError(
            f"{name} {shape} is over the 2 GB that a .mat variable holds. Export to .npz, or "
            "read the shards with MATLAB's parquetread."
        )
