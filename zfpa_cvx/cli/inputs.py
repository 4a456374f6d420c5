"""The flags that say how to read a user's file. `solve` and `generate` share them."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

from typer import Option

# For each keyword of `load_problem`: its type, flag, placeholder and help.
_FLAGS: dict[str, tuple[type, str, str | None, str]] = {
    "budget": (str, "--budget", "P", "Total transmit power: 100, 40W or 46dBm."),
    "noise": (str, "--noise", "N0", "Noise power on one subchannel: 1e-3 or -120dBm. [default: 1]"),
    "snr_db": (
        *(str, "--snr-db", "DB"),
        "In place of --noise: (budget / subchannels) * mean gain / noise, in dB.",
    ),
    "snr_gap_db": (str, "--snr-gap-db", "DB", "How far the coding falls short of capacity."),
    "min_rates": (str, "--min-rates", "D", "One number or a comma list: bits, or such as 2Mbps."),
    "weights": (str, "--weights", "C", "One number or a comma list."),
    "users": (Path, "--users", "FILE", "A table with the columns user, weight, min_rate."),
    "subchannel_bandwidth": (str, "--subchannel-bandwidth", "B", "For rates per second: 180kHz."),
    "max_rate": (str, "--max-rate", "R", "The most bits that one user gets on one subchannel."),
    "antenna_budget": (str, "--antenna-budget", "P", "Each antenna's power: one or a comma list."),
    "subchannel_budget": (str, "--subchannel-budget", "P", "Each subchannel's power, likewise."),
    "selection": (
        str,
        "--selection",
        "NAME",
        "Who is scheduled: sus or rate-aware. [default: sus]",
    ),
    "sus_threshold": (
        float,
        "--sus-threshold",
        "X",
        "Do not group users this correlated (0 to 1).",
    ),
    "var": (str, "--var", "NAME", "The array to read: H, data.H, drops{2} or group/H."),
    "imag": (str, "--imag", "NAME", "The imaginary parts, if --var holds the real ones."),
    "axes": (
        *(str, "--axes", "LIST"),
        "Each axis in order: users, antennas, subchannels, batch, re-im, or an index to pick one "
        "slice. Or a preset: sionna, deepmimo.",
    ),
    "kind": (str, "--as", "KIND", "What a real matrix holds: beta, gain or gain-db."),
    "sheet": (str, "--sheet", "NAME", "The sheet of a workbook."),
    "header": (
        bool,
        "--header/--no-header",
        None,
        "Whether a matrix's first row labels the users.",
    ),
    "encoding": (str, "--encoding", "NAME", "The code page of text that is not Unicode."),
    "decimal": (str, "--decimal", "MARK", "The decimal mark, where a table leaves it in doubt."),
}


def with_input_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Add the flags to a command; those that are given reach it as its `**inputs`."""
    own = [p for p in inspect.signature(command).parameters.values() if p.kind is not p.VAR_KEYWORD]
    added = [
        inspect.Parameter(
            name,
            inspect.Parameter.KEYWORD_ONLY,
            default=None,
            annotation=Annotated[kind | None, Option(flag, metavar=placeholder, help=text)],
        )
        for name, (kind, flag, placeholder, text) in _FLAGS.items()
    ]

    @functools.wraps(command)
    def wrapper(**values: Any) -> None:
        command(**{k: v for k, v in values.items() if v is not None or k not in _FLAGS})

    wrapper.__signature__ = inspect.Signature(own + added)  # type: ignore[attr-defined]
    wrapper.__annotations__ = {p.name: p.annotation for p in own + added}
    return wrapper


def flag_of(name: str) -> str:
    return _FLAGS[name][1]
