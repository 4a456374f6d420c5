"""The options that a method takes."""

import json
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from .errors import InputError, unknown_name


@dataclass(frozen=True)
class Option:
    default: Any
    check: Callable[[str, Any], Any]  # returns the value as the method takes it


def checked_options(
    method: str, known: Mapping[str, Option], given: Mapping[str, Any]
) -> dict[str, Any]:
    """Every option of the method, in order. None stands for the default."""
    for name in given:
        if name not in known:
            raise unknown_name(f"option of {method}:", name, known)
    values = {
        name: o.default if given.get(name) is None else given[name] for name, o in known.items()
    }
    return {n: None if value is None else known[n].check(n, value) for n, value in values.items()}


def parse_options(text: str) -> dict[str, Any]:
    """From `epsilon=0.5,delta=[0,1]`. A value is JSON, or else a word."""
    options = {}
    for part in re.split(r",(?![^\[]*\])", text) if text.strip() else []:
        name, equals, value = (piece.strip() for piece in part.partition("="))
        if not equals:
            raise InputError(f"Write each option as name=value, not {part!r}.")
        try:
            options[name.replace("-", "_")] = json.loads(value.lower())
        except ValueError:
            options[name.replace("-", "_")] = (
                float(value) if re.fullmatch(r"\.\d+", value) else value
            )
    return options
