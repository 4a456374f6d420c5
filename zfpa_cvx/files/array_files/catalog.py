"""List the arrays in a NumPy, MATLAB, Octave, HDF5 or NetCDF file."""

from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from ...errors import InputError
from ..formats import Format, detect_format
from .numpy_files import npy_variables, npz_variables
from .octave_text import octave_text_variables
from .variables import MOST_VARIABLES, Variable, reading


def list_variables(path: Path) -> dict[str, Variable]:
    """Everything in a file, by name. Arrays are read later, and no file is left open.

    Raises InputError if the file is damaged, or in a format without named arrays.
    """
    found = _variables(path, detect_format(path))
    with reading(path):
        return {variable.name: variable for variable in islice(found, MOST_VARIABLES)}


def _variables(path: Path, file_format: Format) -> Iterator[Variable]:
    # SciPy and h5py are slow to import, so they wait until a file needs them.
    match file_format:
        case Format.NPY:
            return npy_variables(path)
        case Format.NPZ:
            return npz_variables(path)
        case Format.OCTAVE_TEXT:
            return octave_text_variables(path)
        case Format.HDF5:
            from .hdf5 import hdf5_variables

            return hdf5_variables(path)
        case Format.MATLAB:
            from .matlab import matlab_variables

            return matlab_variables(path)
        case Format.NETCDF3:
            from .netcdf import netcdf3_variables

            return netcdf3_variables(path)
    raise InputError(
        f"{path} is a table or text, and an array is needed here. Save it with numpy.save, or "
        "with save -v7 in MATLAB or Octave."
    )
