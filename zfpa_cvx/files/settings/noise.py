"""The noise that options give: one power, a density, or one for each subchannel or user."""

from typing import Any, NamedTuple

import numpy as np

from ...errors import InputError, note, unknown_name
from ...support import checks, units
from ...support.checks import Floats
from ..layout.contents import Contents
from ..options import InputOptions
from .side_files import SideFiles


class Noise(NamedTuple):
    """The noise power on one subchannel."""

    power: Floats  # (), (K,), (N, 1) or (N, K); in watts if it came with a unit
    has_unit: bool


def resolve_noise(
    contents: Contents, options: InputOptions, side_files: SideFiles, bandwidth: float | None
) -> Noise:
    """1 unless `options.noise` is given. Raises InputError if it does not apply or fit."""
    if options.noise is not None and options.snr_db is not None:
        raise InputError("Give --noise or --snr-db, not both.")
    if contents.kind == "beta" and (options.noise is not None or options.snr_db is not None):
        raise InputError("--noise and --snr-db do not apply: beta already includes the noise.")
    if options.noise is None:
        if options.noise_per is not None:
            raise InputError("--noise-per goes with a list in --noise.")
        return Noise(np.array(1.0), has_unit=False)

    def watts(name: str, item: Any) -> float:
        return units.noise_power(name, item, bandwidth).value

    given = side_files.resolve("--noise", options.noise)
    if not isinstance(given, str) and np.ndim(given) == 0:
        given = watts("noise", given)
    power = checks.positive("noise", units.each("noise", given, watts))
    is_typed = given is options.noise and not isinstance(given, str)
    return Noise(_shaped(power, contents, options.noise_per, is_typed), units.has_unit(given))


def _shaped(power: Floats, contents: Contents, per: str | None, is_typed: bool) -> Floats:
    """A caller's (N, 1) or (1, K) shows its meaning; a vector from MATLAB does not."""
    lengths = {"subchannel": contents.n_subchannels, "user": contents.n_users}
    grid = (contents.n_subchannels, contents.n_users)
    if power.size == 1:
        return power.reshape(())
    if power.shape == grid or (is_typed and power.shape in ((grid[0], 1), (1, grid[1]))):
        return power
    if per is not None and per.removesuffix("s") not in lengths:
        raise unknown_name("--noise-per", per, lengths)
    allowed = [per.removesuffix("s")] if per else list(lengths)
    fitting = [name for name in allowed if power.size == max(power.shape) == lengths[name]]
    if not fitting:
        choices = " or ".join(f"one for each {name} ({lengths[name]})" for name in allowed)
        raise InputError(
            f"--noise must be one number or {choices}, or a matrix {grid}, not {power.shape}."
        )
    if len(fitting) > 1:
        raise InputError(
            f"--noise has {power.size} numbers, and there are as many subchannels as users. Say "
            "--noise-per subchannel or --noise-per user."
        )
    if per is None:
        note(f"--noise is read as one for each {fitting[0]}.")
    return power.reshape(-1, 1) if fitting == ["subchannel"] else power.ravel()
