"""NetCDF-3 files, and the attributes that say how any NetCDF file packs its numbers."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import InputError
from .variables import MOST_LOADED_ENTRIES, Index, Variable, in_memory, refuse_oversize

_MISSING_MARKS = ("_FillValue", "missing_value")
_LIMITS = ("valid_range", "valid_min", "valid_max")
ATTRIBUTES = ("scale_factor", "add_offset", *_MISSING_MARKS, *_LIMITS, "_Unsigned", "units")
# What NetCDF leaves where nothing was written, unless _FillValue says otherwise.
_DEFAULT_FILLS = {
    "i2": -32767,
    "u2": 65535,
    "i4": -2147483647,
    "u4": 4294967295,
    "f4": 9.969209968386869e36,
    "f8": 9.969209968386869e36,
}


def netcdf3_variables(path: Path) -> Iterator[Variable]:
    """Each array of a classic NetCDF file, which is read whole."""
    from scipy.io import netcdf_file

    refuse_oversize(str(path), path.stat().st_size // 8, MOST_LOADED_ENTRIES)
    with path.open("rb") as stream, netcdf_file(stream, mmap=False) as file:
        for name, stored in file.variables.items():
            variable = replace(in_memory(name, stored.data), axis_names=stored.dimensions)
            attributes = {key: getattr(stored, key) for key in ATTRIBUTES if hasattr(stored, key)}
            yield unpacked(variable, with_default_fill(attributes, stored.data.dtype))


def with_default_fill(attributes: Mapping[str, Any], dtype: np.dtype) -> Mapping[str, Any]:
    """The attributes of a NetCDF array, with the mark for missing data that its type implies."""
    fill = _DEFAULT_FILLS.get(dtype.str[1:])
    if fill is None or "_Unsigned" in attributes:
        return attributes
    return {"_FillValue": np.array(fill, dtype), **attributes}


def unpacked(variable: Variable, attributes: Mapping[str, Any]) -> Variable:
    """The variable as `stored * scale_factor + add_offset`, with NaN where data is missing."""
    read_stored = variable.read
    variable = replace(variable, unit=text_of(attributes.get("units", "")))
    if read_stored is None or attributes.keys() <= {"units"}:
        return variable

    def numbers(key: str, default: list[float]) -> np.ndarray:
        values = np.ravel(attributes.get(key, default))
        if values.dtype.kind not in "iufc" or values.size < len(default):
            raise InputError(f"The attribute {key} of {variable.name} is not a number.")
        return values

    def read(index: Index) -> np.ndarray:
        stored = np.asarray(read_stored(index))
        missing = np.zeros(stored.shape, bool)
        for key in _MISSING_MARKS:
            missing |= np.isin(stored, numbers(key, []).astype(stored.dtype))
        if text_of(attributes.get("_Unsigned", "")).lower() == "true":
            stored = stored.view(stored.dtype.str.replace("i", "u"))
        elif stored.dtype.kind != "c":
            lowest, highest = numbers("valid_range", [-np.inf, np.inf])[:2]
            missing |= stored < numbers("valid_min", [lowest])[0]
            missing |= stored > numbers("valid_max", [highest])[0]
        values = stored
        if attributes.keys() & {"scale_factor", "add_offset"}:
            values = stored.astype(np.result_type(stored, float))
            values = values * numbers("scale_factor", [1.0])[0] + numbers("add_offset", [0.0])[0]
        return np.where(missing, np.nan, values)

    is_declared = bool(attributes.keys() & {*_MISSING_MARKS, *_LIMITS})
    return replace(variable, read=read, nan_is_missing=is_declared)


def text_of(attribute: Any) -> str:
    """An attribute as text, whether the file stores bytes or a string."""
    return attribute.decode(errors="replace") if isinstance(attribute, bytes) else str(attribute)
