"""What each axis of a user's array means."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...errors import InputError, note, unknown_name
from ..array_files.variables import Variable

Role = str | int  # an axis's meaning, or the one slice to take from it

_SIONNA_RT = "users,0,0,antennas,0,subchannels"  # rx, rx_ant, tx, tx_ant, time, frequency
_DEEPMIMO = "users,0,antennas,subchannels"  # users, rx_ant, tx_ant, subcarriers
# For each simulator, the forms of its channels. The first is the usual one.
PRESETS = {
    "sionna": (f"batch,{_SIONNA_RT}", _SIONNA_RT),
    "deepmimo": (_DEEPMIMO, f"{_DEEPMIMO},0"),  # time comes last
}
# What a simulator keeps on the axes that its preset slices, by their place after the users'.
_SLICED = {
    "sionna": {1: "receive antennas", 2: "transmitters", 4: "time steps"},
    "deepmimo": {1: "receive antennas", 4: "time steps"},
}
_IF_IMPULSE_RESPONSE = (
    " If this is an impulse response, as from paths.cir(), that axis holds its paths, and it "
    "must be converted first, with paths.cfr() or cir_to_ofdm_channel."
)
_ORDER = ("subchannels", "users", "antennas", "re-im")
_SPELLINGS = {
    **{spelling: name for name in (*_ORDER, "batch") for spelling in (name, name.rstrip("s"))},
    **dict.fromkeys(("subcarriers", "subcarrier"), "subchannels"),
    **dict.fromkeys(("slots", "slot"), "batch"),
    **dict.fromkeys(("reim", "re_im", "complex"), "re-im"),
}


@dataclass(frozen=True)
class Layout:
    """The role and the length of each axis of an array."""

    roles: tuple[Role, ...]
    shape: tuple[int, ...]
    preset: str | None = None

    def __str__(self) -> str:
        return ",".join(map(str, self.roles))

    def lengths(self, role: str) -> list[int]:
        """Of the axes with this role. Only "batch" can have several."""
        return [length for own, length in zip(self.roles, self.shape, strict=True) if own == role]

    def size(self, role: str) -> int:
        """How many users, say, there are; 1 if no axis has this role."""
        return math.prod(self.lengths(role))

    def instance(self, variable: Variable, number: int) -> np.ndarray:
        """One instance as (subchannels, users, antennas); an axis that is absent has length 1."""
        batch = self.lengths("batch")
        place = iter(np.unravel_index(number, batch) if batch else ())
        index: list[Any] = []
        for role in self.roles[: len(variable.shape)]:
            if role == "batch":
                index.append(int(next(place)))
            else:
                index.append(role if isinstance(role, int) else slice(None))
        kept = [role for role in self.roles if role in _ORDER]
        array = variable.take(tuple(index)).reshape([self.size(str(role)) for role in kept])
        array = array.transpose([kept.index(role) for role in _ORDER if role in kept])
        array = array.reshape([self.size(role) for role in _ORDER])
        return joined(array[..., 0], array[..., 1]) if "re-im" in kept else array[..., 0]


def joined(real: np.ndarray, imaginary: np.ndarray) -> np.ndarray:
    """A complex array from its parts. Raises InputError if one is complex already."""
    if np.iscomplexobj(real) or np.iscomplexobj(imaginary):
        raise InputError("The array is complex already, so it has no separate imaginary part.")
    array = real.astype(np.result_type(real, imaginary, np.complex64))
    array.imag = imaginary
    return array


def missing_axes(variable: Variable) -> InputError:
    """The error for an array without `--axes`. It offers no order, since any might be wrong."""
    blanks = ",".join(f"AXIS{number}" for number in range(1, len(variable.shape) + 1))
    text = (
        f"{variable.name} has shape {variable.shape}. Say what its axes are, in order, with "
        f"--axes {blanks}. Each is one of: users; antennas; subchannels; batch; re-im; or a "
        "number from 0, which picks one slice."
    )
    for preset, forms in PRESETS.items():
        if _form_with(len(variable.shape), forms):
            text += f" If that simulator made it, the one word {preset} stands for them all."
    return InputError(text)


def note_assumed_axes(variable: Variable, axes: str) -> None:
    """For a real matrix without `--axes`. A lone row or column is the easiest to misread."""
    remedy = "If that is wrong, use --axes."
    roles = axes.split(",")
    lengths = dict(zip(roles, variable.shape, strict=True))
    if len(roles) == 2 and lengths["subchannels"] == 1 < lengths["users"]:
        remedy = (
            f"That is {lengths['users']} users on one subchannel. For one user's subchannels, use "
            f"--axes {','.join(reversed(roles))}."
        )
    note(f"{variable} is read as {axes}. {remedy}")


def parse_axes(axes: str | Sequence[Role], variable: Variable) -> Layout:
    """The layout that `--axes` gives to an array. Raises InputError if the two do not fit."""
    text = axes if isinstance(axes, str) else ",".join(map(str, axes))
    text = text.strip().lower()
    preset = text if text in PRESETS else None
    if preset:
        text = _form_with(len(variable.shape), PRESETS[preset]) or PRESETS[preset][0]
    roles = [_role(word.strip()) for word in text.split(",")]
    shape = variable.shape
    if variable.from_matlab:
        shape += (1,) * (len(roles) - len(shape))  # MATLAB drops trailing axes of length 1
        roles = _with_vector_axis(roles, shape)
    if len(roles) != len(shape):
        raise InputError(
            f"--axes {preset or text} names {len(roles)} axes, but {variable.name} has shape "
            f"{variable.shape}. If several share one axis, split it with --shape."
        )
    if 0 in shape:
        raise InputError(f"{variable} is empty.")
    for name in _ORDER:
        if roles.count(name) > 1:
            raise InputError(
                f"--axes names {name} twice. Write an index, such as 0, to pick a slice."
            )
    layout = Layout(tuple(roles), shape, preset)
    for axis in range(len(shape)):
        _check_axis(layout, axis, variable)
    return layout


def _form_with(n_axes: int, forms: Sequence[str]) -> str | None:
    return next((form for form in forms if len(form.split(",")) == n_axes), None)


def _with_vector_axis(roles: list[Role], shape: tuple[int, ...]) -> list[Role]:
    """MATLAB's vectors are 1 x N or N x 1. Their short axis need not be named."""
    if len(roles) != len(shape) - 1:
        return roles
    if shape[-1] == 1:
        return [*roles, 0]
    if shape[-2] == 1:
        return [*roles[:-1], 0, roles[-1]]
    return roles


def _role(word: str) -> Role:
    if word.isdecimal():
        return int(word)
    if word not in _SPELLINGS:
        raise unknown_name("axis", word, (*_ORDER, "batch", "an index from 0", *PRESETS))
    return _SPELLINGS[word]


def _check_axis(layout: Layout, axis: int, variable: Variable) -> None:
    role = layout.roles[axis]
    length = layout.shape[axis]
    if role == "re-im" and length != 2:
        raise InputError(f"The re-im axis of {variable} has length {length}, not 2.")
    if isinstance(role, int) and role >= length:
        raise InputError(f"--axes picks slice {role} of an axis of length {length}; count from 0.")
    if isinstance(role, int) and length > 1 and layout.preset:
        _note_slice(layout, layout.preset, axis)
    if axis >= len(variable.shape):
        note(f"{variable} has no {role} axis; it is taken to have length 1, as in MATLAB.")


def _note_slice(layout: Layout, preset: str, axis: int) -> None:
    """Say what a preset leaves out. Raises InputError if that is most likely a channel's paths."""
    meaning = _SLICED[preset][axis - layout.roles.index("users")]
    text = (
        f"{preset} means {layout}: axis {axis} is taken for {meaning}, and only the first of "
        f"{layout.shape[axis]} is used."
    )
    if (preset, meaning) == ("sionna", "time steps"):
        text += _IF_IMPULSE_RESPONSE
        if layout.size("subchannels") == 1:  # which would be an impulse response's one time step
            raise InputError(f"{text} If it is one subcarrier over time, say --axes {layout}.")
    note(text)
