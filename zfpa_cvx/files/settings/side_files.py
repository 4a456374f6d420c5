"""Weights, rates and noise that are kept in a variable of the input file, or in another file."""

import os
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import InputError
from ...support import checks
from ..array_files.catalog import list_variables
from ..array_files.variables import choose
from ..formats import detect_format
from ..layout.contents import Contents
from ..options import InputOptions
from ..tables.side_tables import read_side_table
from ..text import file_and_part

_BY_SUBCHANNEL = ("--noise", "--subchannel-budget", "--selection")
_NOT_BY_USER = ("--subchannel-budget", "--antenna-budget")


@dataclass(frozen=True)
class SideFiles:
    """Looks up the arrays that options name, and keeps a list of the other files that it read."""

    path: Path | None  # the input file; None for an array in memory
    contents: Contents
    options: InputOptions
    files: list[Path] = field(default_factory=list)

    def resolve(self, flag: str, given: Any) -> Any:
        """The array that `given` names, as VARIABLE, FILE or FILE:VARIABLE. Numbers pass.

        Raises InputError if there is no such array.
        """
        if not isinstance(given, str | os.PathLike):
            return given
        text = os.fspath(given).strip()
        try:
            if found := file_and_part(text):
                return self._from_file(flag, *found)
            if not re.match(r"[^\W\d]|\.*[/\\]", text):
                return given
            if self.path is None or not detect_format(self.path).holds_arrays:
                raise InputError("That is neither a list of numbers nor a file.")
            return choose(self.path, list_variables(self.path), text).whole()
        except InputError as error:
            raise InputError(f"{flag} is {text!r}. {error}") from None

    def _from_file(self, flag: str, path: Path, name: str | None) -> Any:
        self.files.append(path)
        if detect_format(path).holds_arrays:
            return choose(path, list_variables(path), name).whole()
        users = None if flag in _NOT_BY_USER else self.contents.users
        subchannels = self.contents.subchannels if flag in _BY_SUBCHANNEL else None
        return read_side_table(path, name, self.options, users, subchannels)


def rows_for_instances(flag: str, given: Any, count: int, n_users: int) -> np.ndarray:
    """(B, K) from one number, one for each user (K,), or a row for each instance (B, K).

    The entries are not checked, so that a bad one spoils only its own instance.
    """
    array = checks.real_array(flag, given)
    is_vector = array.ndim < 2 or (array.ndim == 2 and 1 in array.shape)
    if array.size == 1 or (is_vector and array.size == n_users):
        return np.broadcast_to(array.ravel(), (count, n_users))
    has_rows = array.ndim > 1 and array.shape[-1] in (1, n_users)
    if has_rows and array.size == count * array.shape[-1]:
        return np.broadcast_to(array.reshape(count, -1), (count, n_users))
    wanted = f"one number or one for each user in the data, shape ({n_users},)"
    if count > 1:
        wanted += f", or a row for each instance, shape ({count}, {n_users})"
    hint = " It looks transposed." if array.shape == (n_users, count) else ""
    raise InputError(f"{flag} must be {wanted}, not {array.shape}.{hint}")
