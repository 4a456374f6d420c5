"""A record of how a file was read, for a data set's manifest."""

import math
import os
from collections.abc import Iterable, Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

from .layout.contents import Contents
from .options import InputOptions

_MOST_NUMBERS = 64  # a larger array is recorded by its shape


def provenance_of(
    path: Path | None, contents: Contents, options: InputOptions, other_files: tuple[Path, ...]
) -> dict[str, Any]:
    """Plain values that JSON can hold. Files appear by name, without their folders."""
    given = {field.name: getattr(options, field.name) for field in fields(options)}
    return {
        "file": path.name if path else None,
        "kind": contents.kind,
        **link_targets([path, *other_files] if path else other_files),
        **contents.origin,
        "options": {
            name: _plain(value, other_files) for name, value in given.items() if value is not None
        },
    }


def link_targets(files: Iterable[Path]) -> dict[str, list[str]]:
    """The names of the files that were read through links, if there are any."""
    names = [file.resolve().name for file in files if file.is_symlink()]
    return {"link_targets": names} if names else {}


def _plain(value: Any, files: tuple[Path, ...]) -> Any:
    if isinstance(value, str | os.PathLike):
        text = os.fspath(value)
        file, _, variable = text.rpartition(":")
        if Path(text) in files:
            return Path(text).name
        return f"{Path(file).name}:{variable}" if Path(file) in files else text
    if isinstance(value, Mapping):
        return {str(key): _plain(item, files) for key, item in value.items()}
    if isinstance(value, bool | int | float):
        return value if math.isfinite(value) else str(value)
    if hasattr(value, "shape") and math.prod(value.shape) > _MOST_NUMBERS:
        return f"an array of shape {tuple(value.shape)}"
    if hasattr(value, "tolist"):
        return _plain(value.tolist(), files)
    if isinstance(value, list | tuple | range):
        if len(value) > _MOST_NUMBERS:
            return f"an array of shape {np.asarray(value, object).shape}"
        return [_plain(item, files) for item in value]
    return f"a {type(value).__name__}"
