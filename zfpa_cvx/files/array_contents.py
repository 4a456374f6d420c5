"""Channels or a real matrix from an array, in a file or in memory."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from ..errors import InputError, note
from .axes import joined, missing_axes, parse_axes
from .contents import CHANNELS, Contents, needs_kind
from .options import InputOptions
from .variables import MOST_INSTANCE_ENTRIES, Variable, choose, refuse_oversize


def array_contents(
    path: Path, variables: Mapping[str, Variable], options: InputOptions
) -> Contents:
    variable = choose(path, variables, options.var)
    if variable.read is None:
        raise InputError(
            f"{variable.name} in {path} holds {variable.kind}, not an array of numbers."
        )
    imaginary = choose(path, variables, options.imag) if options.imag else None
    if imaginary and (imaginary.shape != variable.shape or imaginary is variable):
        raise InputError(f"--imag must name a second array of the same shape as {variable}.")
    layout = parse_axes(options.axes or _default_axes(variable, options), variable)
    sizes = [layout.size(role) for role in ("subchannels", "users", "antennas")]
    refuse_oversize(str(variable), sizes[0] * sizes[1] * sizes[2], MOST_INSTANCE_ENTRIES)

    def instance(number: int) -> np.ndarray:
        array = layout.instance(variable, number)
        return joined(array, layout.instance(imaginary, number)) if imaginary else array

    is_complex, has_antennas = np.iscomplexobj(instance(0)), "antennas" in layout.roles
    shape, count = (sizes[0], sizes[1]), layout.size("batch")
    if options.kind:
        if is_complex or has_antennas:
            raise InputError(f"--as is for a real matrix, but {variable} holds channel amplitudes.")
        return Contents(options.kind, lambda number: instance(number)[:, :, 0], shape, count)
    if not has_antennas and not is_complex:
        raise needs_kind(str(variable))
    if not has_antennas:
        note("--axes names no antennas, so the base station has one.")
    if not is_complex:
        note(
            f"{variable.name} is real. If its imaginary parts are elsewhere, use --imag or a "
            "re-im axis."
        )
    return Contents(CHANNELS, instance, shape, count)


def _default_axes(variable: Variable, options: InputOptions) -> str:
    """Only a real matrix has an order by convention, that of `Problem`."""
    if len(variable.shape) == 2 and options.kind:
        note(f"{variable} is read as subchannels,users. If that is wrong, use --axes.")
        return "subchannels,users"
    if len(variable.shape) == 2 and variable.kind == "real" and not options.imag:
        raise needs_kind(str(variable))
    raise missing_axes(variable)
