"""What each axis of a user's array means."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import InputError, note, unknown_name
from .variables import Variable

PRESETS = {
    # [batch, rx, rx_ant, tx, tx_ant, symbols, subcarriers]
    "sionna": "batch,users,0,0,antennas,0,subchannels",
    # [users, rx_ant, tx_ant, subcarriers]
    "deepmimo": "users,0,antennas,subchannels",
}
_ORDER = ("subchannels", "users", "antennas", "re-im")
_SPELLINGS = {
    **{spelling: name for name in (*_ORDER, "batch") for spelling in (name, name.rstrip("s"))},
    **dict.fromkeys(("subcarriers", "subcarrier"), "subchannels"),
    **dict.fromkeys(("reim", "re_im", "complex"), "re-im"),
}
_EXAMPLES = {
    1: "users",
    2: "users,antennas (or, for a real matrix, --as beta, gain or gain-db)",
    3: "users,antennas,subchannels",
    4: "users,0,antennas,subchannels (0 picks one slice; this is the preset deepmimo)",
    7: "sionna",
}


@dataclass(frozen=True)
class Layout:
    roles: tuple[str | int, ...]  # for each axis its meaning, or the one slice to take
    shape: tuple[int, ...]

    def size(self, role: str) -> int:
        return math.prod(n for own, n in zip(self.roles, self.shape, strict=True) if own == role)

    def instance(self, variable: Variable, number: int) -> np.ndarray:
        """One instance as (subchannels, users, antennas); an axis that is absent has length 1."""
        batch = [n for role, n in zip(self.roles, self.shape, strict=True) if role == "batch"]
        place = iter(np.unravel_index(number, batch) if batch else ())
        index: list[Any] = [
            int(next(place)) if role == "batch" else role if isinstance(role, int) else slice(None)
            for role in self.roles[: len(variable.shape)]
        ]
        kept = [role for role in self.roles if role in _ORDER]
        array = variable.take(tuple(index)).reshape([self.size(str(role)) for role in kept])
        array = array.transpose([kept.index(role) for role in _ORDER if role in kept])
        array = array.reshape([self.size(role) for role in _ORDER])
        return joined(array[..., 0], array[..., 1]) if "re-im" in kept else array[..., 0]


def joined(real: np.ndarray, imaginary: np.ndarray) -> np.ndarray:
    if np.iscomplexobj(real) or np.iscomplexobj(imaginary):
        raise InputError("The array is complex already, so it has no separate imaginary part.")
    array = real.astype(np.result_type(real, imaginary, np.complex64))
    array.imag = imaginary
    return array


def missing_axes(variable: Variable) -> InputError:
    example = _EXAMPLES.get(len(variable.shape), "batch,users,0,antennas,subchannels")
    return InputError(
        f"{variable.name} has shape {variable.shape}. Say what its axes are, in order; "
        f"for example --axes {example}."
    )


def parse_axes(axes: str | tuple[str | int, ...] | list[str | int], variable: Variable) -> Layout:
    text = (axes if isinstance(axes, str) else ",".join(map(str, axes))).strip().lower()
    words = [word.strip() for word in PRESETS.get(text, text).split(",")]
    roles = tuple(map(_role, words))
    shape = variable.shape
    if variable.from_matlab:  # which drops trailing axes of length 1
        shape += (1,) * (len(roles) - len(shape))
    if len(roles) != len(shape):
        raise InputError(
            f"--axes {text} names {len(roles)} axes, but {variable.name} has shape "
            f"{variable.shape}."
        )
    if 0 in shape:
        raise InputError(f"{variable} is empty.")
    for name in _ORDER:
        if roles.count(name) > 1:
            raise InputError(
                f"--axes names {name} twice. Write an index, such as 0, to pick a slice."
            )
    if "users" not in roles:
        raise InputError("--axes must name the users axis.")
    for axis, (role, length) in enumerate(zip(roles, shape, strict=True)):
        _check_axis(axis, role, length, variable, text)
    return Layout(roles, shape)


def _role(word: str) -> str | int:
    if word.isdecimal():
        return int(word)
    if word not in _SPELLINGS:
        raise unknown_name("axis", word, (*_ORDER, "batch", "an index from 0", *PRESETS))
    return _SPELLINGS[word]


def _check_axis(axis: int, role: str | int, length: int, variable: Variable, text: str) -> None:
    if role == "re-im" and length != 2:
        raise InputError(f"The re-im axis of {variable} has length {length}, not 2.")
    if isinstance(role, int) and role >= length:
        raise InputError(f"--axes picks slice {role} of an axis of length {length}; count from 0.")
    if isinstance(role, int) and length > 1 and text in PRESETS:
        note(
            f"{text} means {PRESETS[text]}: only the first of {length} slices of axis {axis} is "
            "used."
        )
    if axis >= len(variable.shape):
        note(f"{variable} has no {role} axis; it is taken to have length 1, as in MATLAB.")
