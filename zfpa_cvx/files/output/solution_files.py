"""Save one solution as JSON, CSV, .npz or .mat."""

import re
import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from .atomic import PathLike, atomic_file, output_path, write_text
from .csv_files import write_csv
from .records import to_json

SOLUTION_SUFFIXES = (".json", ".csv", ".npz", ".mat")


def save_record(record: Mapping[str, Any], path: PathLike) -> None:
    """`record` is a `solution_record`. Raises InputError if the file cannot be written."""
    suffix = output_path(path, SOLUTION_SUFFIXES).suffix.lower()
    if suffix == ".json":
        write_text(path, to_json(record) + "\n")
    elif suffix == ".csv":
        _save_csv(record, path)
    elif suffix == ".npz":
        with atomic_file(path) as file:
            np.savez(file, **_flat_arrays(record))
    else:
        from scipy.io import savemat

        arrays = {name: for_matlab(array) for name, array in _flat_arrays(record).items()}
        with atomic_file(path) as file:
            savemat(file, arrays, long_field_names=True, oned_as="column")


def for_matlab(array: np.ndarray) -> np.ndarray:
    """Lists of text become cells. Integers become doubles, since MATLAB rounds what meets one."""
    if array.dtype.kind == "U" and array.ndim:
        return array.astype(object)
    return array.astype(float) if array.dtype.kind in "iu" else array


def matlab_name(name: str) -> str:
    """A variable's name from a user's words, with a checksum if it had to change."""
    plain = re.sub(r"[^A-Za-z0-9_]", "_", name)
    if plain == name and len(name) < 64:
        return name
    return f"{plain[:54]}_{zlib.crc32(name.encode()):08x}"


def _flat_arrays(record: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Without nesting or None, either of which NumPy would store as a pickle."""
    arrays: dict[str, Any] = {}
    for key, value in record.items():
        if isinstance(value, Mapping):
            arrays |= _flat_arrays(value, f"{prefix}{key}_")
        elif key == "proof":  # its parts differ in length
            arrays[key] = np.asarray(to_json(value))
        else:
            arrays[matlab_name(prefix + key)] = np.asarray(np.nan if value is None else value)
    return arrays


def _save_csv(record: Mapping[str, Any], path: PathLike) -> None:
    """One row for each scheduled pair, with its user's figures and the solution's."""
    of_user = {"weight": "weights", "min_rate": "min_rates", "user_rate": "rates", "delta": "delta"}
    overall = {key: record[key] for key in ("status", "objective", "theta")}
    overall["power_unit"] = record["units"]["power"]
    overall |= {key: record[key] for key in ("upper_bound", "joint_gap") if key in record}
    overall["objective_name"] = record["objective_name"]
    rows = []
    for n, k in np.argwhere(record["beta"]).tolist():
        beta = float(record["beta"][n, k])
        power = np.nan if record["power"] is None else float(record["power"][n, k])
        row = [record["subchannels"][n], record["users"][k], beta, power, power / beta]
        row += [None if record[key] is None else float(record[key][k]) for key in of_user.values()]
        rows.append([*row, *overall.values()])
    write_csv(path, ("subchannel", "user", "beta", "power", "snr", *of_user, *overall), rows)
