"""Channels or a real matrix from an array, in a file or in memory."""

import math
import os
from collections.abc import Callable, Mapping
from pathlib import Path

import numpy as np

from ...errors import InputError, note
from ...support import checks
from ..array_files.catalog import list_variables
from ..array_files.variables import (
    MOST_INSTANCE_ENTRIES,
    Variable,
    choose,
    in_memory,
    refuse_oversize,
)
from ..options import InputOptions, flag_of
from ..text import file_and_part
from .axes import Layout, joined, missing_axes, note_assumed_axes, parse_axes
from .contents import (
    CHANNELS,
    DECIBEL_KINDS,
    IF_REAL_PARTS,
    ONE_FILE_A_USER,
    UNSCHEDULED,
    Contents,
    needs_kind,
)
from .split_axes import split_axes
from .vocabulary import axis_named

_Reader = Callable[[int], np.ndarray]  # from an instance's number to its array


def array_contents(
    path: Path, variables: Mapping[str, Variable], options: InputOptions
) -> Contents:
    """The array that `options` choose, along their axes. Raises InputError if they do not fit."""
    variable = choose(path, variables, options.var)
    if variable.read is None:
        raise InputError(
            f"{variable.name} in {path} holds {variable.kind}, not an array of numbers."
        )
    imaginary, other_files = _imaginary_parts(path, variables, variable, options)
    if options.shape is not None:
        variable = split_axes(variable, options.shape)
        imaginary = imaginary and split_axes(imaginary, options.shape)
    layout = parse_axes(options.axes or _default_axes(variable, options), variable)
    if "users" not in layout.roles and not (options.kind and "subchannels" in layout.roles):
        raise InputError(f"--axes must name the users axis. {ONE_FILE_A_USER}")
    entries = math.prod(layout.size(role) for role in ("subchannels", "users", "antennas"))
    refuse_oversize(str(variable), entries, MOST_INSTANCE_ENTRIES)
    _note_unused_settings(path, variables, variable, options)

    def stored(number: int) -> np.ndarray:
        array = layout.instance(variable, number)
        return joined(array, layout.instance(imaginary, number)) if imaginary else array

    is_complex = variable.kind == "complex" or np.iscomplexobj(stored(0))
    if options.kind and (is_complex or "antennas" in layout.roles):
        advice = "Leave --as out." if is_complex else IF_REAL_PARTS
        raise InputError(
            f"--as is for a real matrix, but {variable} holds channel amplitudes. {advice}"
        )
    if options.kind:
        instance = _matrices(stored, variable, options.kind)
    else:
        _check_channels(variable, layout, is_complex, options)
        instance = stored
    return Contents(
        kind=options.kind or CHANNELS,
        instance=instance,
        n_subchannels=layout.size("subchannels"),
        n_users=layout.size("users"),
        n_antennas=None if options.kind else layout.size("antennas"),
        count=layout.size("batch"),
        origin={"variable": variable.name, "shape": list(variable.shape), "axes": str(layout)},
        other_files=other_files,
    )


def _imaginary_parts(
    path: Path, variables: Mapping[str, Variable], real: Variable, options: InputOptions
) -> tuple[Variable | None, tuple[Path, ...]]:
    """The array that `--imag` names, and its file if that is another."""
    if options.imag is None:
        return None, ()
    file = path
    if not isinstance(options.imag, str | os.PathLike):
        imaginary = in_memory("imag", checks.numeric_array("imag", options.imag))
    else:
        text = os.fspath(options.imag)
        file, name = file_and_part(text) or (path, text)
        held = variables if file == path else list_variables(file)
        imaginary = choose(file, held, name or (real.name if real.name in held else None))
    is_same = imaginary.name == real.name and file.resolve() == path.resolve()
    if is_same or imaginary.shape != real.shape:
        raise InputError(f"--imag must name a second array of the same shape as {real}.")
    return imaginary, () if file == path else (file,)


def _default_axes(variable: Variable, options: InputOptions) -> str:
    """Only a real matrix has an order by convention, that of `Problem`."""
    n_axes = len(variable.shape)
    if options.kind and n_axes in (1, 2):
        named = [axis_named(name) for name in variable.axis_names]
        users_first = named[:1] == ["users"] or named[1:] == ["subchannels"]
        order = ["users", "subchannels"] if users_first else ["subchannels", "users"]
        axes = ",".join(order[:n_axes])
        note_assumed_axes(variable, axes)
        return axes
    may_be_matrix = n_axes in (1, 2) and options.imag is None and 0 not in variable.shape
    if may_be_matrix and not np.iscomplexobj(variable.take((0,) * n_axes)):
        raise needs_kind(str(variable))
    raise missing_axes(variable)


def _matrices(stored: _Reader, variable: Variable, kind: str) -> _Reader:
    if variable.unit.lower() == "db" and kind not in DECIBEL_KINDS:
        raise InputError(
            f"The file gives {variable.name} in dB, so --as {kind} does not fit. Use gain-db, "
            "loss-db or sinr-db."
        )

    def matrix(number: int) -> np.ndarray:
        values = stored(number)[:, :, 0]
        if variable.nan_is_missing and np.isnan(values).any():
            note(f"The file marks entries of {variable.name} as missing; they are not scheduled.")
            return np.where(np.isnan(values), UNSCHEDULED[kind], values)
        return values

    return matrix


def _check_channels(
    variable: Variable, layout: Layout, is_complex: bool, options: InputOptions
) -> None:
    if "antennas" not in layout.roles:
        if not is_complex:
            raise needs_kind(str(variable))
        note("--axes names no antennas, so the base station has one.")
    if not is_complex:
        if layout.preset == "sionna" and layout.lengths("batch") == [2]:
            raise InputError(
                f"{variable} is real, and may be Sionna RT's pair of real and imaginary parts. If "
                f"so, write --axes {str(layout).replace('batch', 're-im')}; if not, write batch "
                "for its first axis."
            )
        note(
            f"{variable.name} is real. If its imaginary parts are elsewhere, use --imag or a "
            "re-im axis."
        )
    if layout.preset == "deepmimo" and options.fft_size is None and options.snr_db is None:
        note(
            "DeepMIMO divides the power of its OFDM channels by the FFT size, so the SNR is too "
            "low: by 27 dB at 512. Give that size with --fft-size, or 1 to leave it so."
        )


def _note_unused_settings(
    path: Path, variables: Mapping[str, Variable], chosen: Variable, options: InputOptions
) -> None:
    for name in ("min_rates", "weights", "noise", "max_rate"):
        is_replaced = getattr(options, name) is not None or (name == "noise" and options.snr_db)
        if name in variables and name != chosen.name and not is_replaced:
            note(f"{path} also holds {name}, which is not used. To use it: {flag_of(name)} {name}")


def undo_fft_scaling(contents: Contents, fft_size: int) -> _Reader:
    """A reader of channels (N, K, M) that were stored divided by the root of the FFT size."""
    scale = math.sqrt(checks.whole_number("--fft-size", fft_size, least=1))
    if contents.kind != CHANNELS:
        raise InputError(f"--fft-size needs channels, and this is {contents.kind}.")
    return lambda number: contents.instance(number) * scale
