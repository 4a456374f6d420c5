"""Check a method's options.

A method declares them as a NamedTuple. Each field has a default, and is annotated with the function
that checks a user's value and returns it as the method takes it::

    class Options(NamedTuple):
        max_iter: Annotated[int, iteration_count] = 10
"""

import json
import re
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any, get_args, get_type_hints

from ..errors import InputError, unknown_name
from . import checks

_DECIMAL = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?")


def checked_options(
    method: str, declared: type[Any], given: Mapping[str, Any], exclusive: Sequence[str] = ()
) -> Any:
    """An instance of `declared`. None stands for the default."""
    annotations = get_type_hints(declared, include_extras=True)
    if unknown := [name for name in given if name not in annotations]:
        raise unknown_name(f"option of {method}:", unknown[0], annotations)
    values = {name: value for name, value in given.items() if value is not None}
    if len(values.keys() & set(exclusive)) > 1:
        raise InputError(f"Give {' or '.join(exclusive)}, not both.")
    for name, value in values.items():
        _, check = get_args(annotations[name])
        values[name] = check(name, value)
    return declared(**values)


def iteration_count(name: str, value: Any) -> int:
    """A whole number that a kernel can hold."""
    return min(checks.whole_number(name, value), 2**62)


def parse_options(text: str) -> dict[str, Any]:
    """From `epsilon=0.5,delta=[0,1]`. A value is a number, 5%, a list, true, false or a word."""
    options: dict[str, Any] = {}
    if not text.strip():
        return options
    parts = re.split(r",(?![^\[]*\])", text)  # at the commas outside brackets
    for before, part in pairwise(parts):
        if re.search(r"=\s*[-+]?\d+$", before) and part[:1].isdecimal():
            raise InputError(
                f"{before},{part} has a decimal comma, but commas separate options. Write "
                f"{before}.{part}, with a point."
            )
    for part in parts:
        name, equals, value = part.partition("=")
        if not equals:
            raise InputError(f"Write each option as name=value, not {part!r}.")
        options[name.strip().replace("-", "_")] = _parse_value(value.strip())
    return options


def _parse_value(text: str) -> Any:
    try:
        return json.loads(text.lower())
    except ValueError:
        pass
    if text.startswith("[") and text.endswith("]"):
        return [_parse_value(item) for item in re.findall(r"[^,\s]+", text[1:-1])]
    if text.endswith("%") and _DECIMAL.fullmatch(text[:-1].strip().lower()):
        return float(text[:-1]) / 100
    return float(text) if _DECIMAL.fullmatch(text.lower()) else text  # JSON refuses "1." and ".5"
