"""Save one solution as JSON, CSV, .npz or .mat."""

import re
import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from .atomic import PathLike, atomic_file, output_path, write_text
from .csv_output import write_csv
from .records import to_json

SOLUTION_SUFFIXES = (".json", ".csv", ".npz", ".mat")


def save_record(record: Mapping[str, Any], path: PathLike) -> None:
    """`record` is a `solution_record` with labels."""
    suffix = output_path(path, SOLUTION_SUFFIXES).suffix.lower()
    if suffix == ".json":
        write_text(path, to_json(record) + "\n")
    elif suffix == ".csv":
        _save_csv(record, path)
    else:
        with atomic_file(path) as file:
            arrays = _flat_arrays(record)
            if suffix == ".npz":
                np.savez(file, **arrays)
            else:
                from scipy.io import savemat

                cells = {
                    k: a.astype(object) for k, a in arrays.items() if a.dtype.kind == "U" and a.ndim
                }
                savemat(file, arrays | cells, long_field_names=True, oned_as="column")


def matlab_name(name: str) -> str:
    """A variable's name from a user's words, with a checksum if it had to change."""
    plain = re.sub(r"[^A-Za-z0-9_]", "_", name)
    return (
        name
        if plain == name and len(name) < 64
        else f"{plain[:54]}_{zlib.crc32(name.encode()):08x}"
    )


def _flat_arrays(record: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Without nesting or None, either of which NumPy would store as a pickle."""
    arrays: dict[str, Any] = {}
    for key, value in record.items():
        if isinstance(value, Mapping):
            arrays |= _flat_arrays(value, f"{prefix}{key}_")
        else:
            arrays[matlab_name(prefix + key)] = np.asarray(np.nan if value is None else value)
    return arrays


def _save_csv(record: Mapping[str, Any], path: PathLike) -> None:
    """One row for each scheduled pair, with its user's figures and the solution's."""
    of_user = {"weight": "weights", "min_rate": "min_rates", "user_rate": "rates", "delta": "delta"}
    overall = ("status", "objective", "theta")
    rows = []
    for n, k in np.argwhere(record["beta"]).tolist():
        beta = float(record["beta"][n, k])
        power = np.nan if record["power"] is None else float(record["power"][n, k])
        rows.append(
            [
                *(record["subchannels"][n], record["users"][k], beta, power, power / beta),
                *(
                    None if record[key] is None else float(record[key][k])
                    for key in of_user.values()
                ),
                *(record[key] for key in overall),
                record["units"]["power"],
            ]
        )
    write_csv(
        path, ("subchannel", "user", "beta", "power", "snr", *of_user, *overall, "power_unit"), rows
    )
