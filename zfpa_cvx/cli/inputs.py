"""The flags that say how to read a user's file. The commands that read one share them."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, NamedTuple

from typer import Option

from ..files.options import flag_of
from ..support import units

__all__ = ["flag_of", "with_input_flags"]


class _Flag(NamedTuple):
    placeholder: str | None  # None for a switch
    help: str
    type: type = str
    read: Callable[[str, Any], float] | None = None  # for a number, from the flag and its text


# By the keyword of `load_problem`, in the order of the help text.
_FLAGS = {
    "budget": _Flag("P", "Total transmit power: 100, 40W or 46dBm."),
    "noise": _Flag(
        "N0",
        "Noise on one subchannel: 1e-3, -120dBm or -174dBm/Hz. Or a list with one for each "
        "subchannel or user, a variable or a file. [default: 1]",
    ),
    "noise_per": _Flag("AXIS", "subchannel or user, if a list of noises fits both."),
    "snr_db": _Flag(
        "DB", "In place of --noise: (budget / subchannels) * mean gain / noise, in dB."
    ),
    "snr_gap_db": _Flag("DB", "How far the coding falls short of capacity."),
    "subchannel_bandwidth": _Flag("B", "For rates per second and noise per hertz: 180kHz."),
    "min_rates": _Flag(
        "D",
        "One number or a list: bits, or such as 2Mbps. Or a variable, a file or FILE:VARIABLE, "
        "which may have a row for each instance.",
    ),
    "weights": _Flag("C", "One number, a list, a variable or a file, likewise."),
    "users": _Flag("FILE", "A table with the columns user, weight, min_rate.", Path),
    "realtime_users": _Flag(
        "N", "In place of --min-rates: draw this many users to get one. Also a list, or LOW:HIGH."
    ),
    "tightness": _Flag(
        "S", "Their rates as a share of what they would get alone, likewise. [default: 0.5]"
    ),
    "max_rate": _Flag("R", "The most bits that one user gets on one subchannel."),
    "antenna_budget": _Flag("P", "Each antenna's power: one number or a list."),
    "subchannel_budget": _Flag("P", "Each subchannel's power, likewise."),
    "user_budget": _Flag("P", "Each user's power over all subchannels, likewise."),
    "keep_users": _Flag(
        "LIST",
        "Only these users, by label or from 0: 0,1,4-7. Other options still list all of the "
        "file's users.",
    ),
    "selection": _Flag(
        "NAME",
        "Who is served: proven (the best schedule, with its proof), best (a quicker, looser "
        "bound), sus, rate-aware, greedy, pf, max-ci or round-robin; or a variable or a file with "
        "a schedule. From a matrix, it is one user on each subchannel. "
        "[default: sus for channels; proven for SINRs; every pair of another matrix]",
    ),
    "effort": _Flag(
        "X", "Scales the work of --selection proven or best. [default: 1]", read=units.number
    ),
    "target_gap": _Flag(
        "G",
        "How near the best --selection proven must prove its schedule to be; 0 for the optimum. "
        "Without a selection it implies best. [default: 1e-4, or 0.01%, for proven]",
        read=units.share,
    ),
    "max_streams": _Flag("L", "The most users on one subchannel.", int),
    "power_rule": _Flag(
        "RULE", "optimal, or equal: each subchannel's even share of the budget, split evenly."
    ),
    "rate_table": _Flag(
        "NAME|FILE",
        "At equal power, rates in steps: cqi-64qam, or a file with two columns: each level's "
        "threshold in dB, and its bits.",
    ),
    "objective": _Flag(
        "NAME",
        "sum-rate, proportional-fair, alpha-fair:alpha=A, max-min, least-power or "
        "energy-efficiency:circuit_power=C,efficiency=E. [default: sum-rate]",
    ),
    "sus_threshold": _Flag("X", "Do not group users this correlated (0 to 1).", read=units.number),
    "var": _Flag("NAME", "The array: H, data.H, group/H, drops{2}, or user{:}.H for all cells."),
    "imag": _Flag("NAME", "The imaginary parts: another variable, sheet or file, or FILE:NAME."),
    "shape": _Flag("LIST", "Split flattened axes, as the file's own program would: 8,4,52."),
    "axes": _Flag(
        "LIST",
        "Each axis in order: users, antennas, subchannels, batch or slots, re-im, or an index to "
        "pick one slice. Or a preset: sionna, deepmimo.",
    ),
    "kind": _Flag(
        "KIND",
        "What a real matrix holds: beta, gain, gain-db, loss-db, or sinr-db, which implies equal "
        "power and needs no budget.",
    ),
    "fft_size": _Flag("N", "Multiply the channels' power by N, as DeepMIMO's need.", int),
    "sheet": _Flag("NAME", "The sheet of a workbook."),
    "header": _Flag(None, "Whether a matrix's first row holds labels.", bool),
    "columns": _Flag(
        "LIST", "What a table's columns are: subchannel,user,gain in order, or user=HEADING,..."
    ),
    "drop_columns": _Flag("LIST", "Columns to leave out, by heading or by position from 1."),
    "drop_rows": _Flag("LIST", "Rows to leave out, by label or by line number."),
    "all_data": _Flag(None, "What looks like an index or a total in a matrix is data.", bool),
    "encoding": _Flag("NAME", "The code page of text that is not Unicode."),
    "decimal": _Flag("MARK", "The decimal mark, where a table leaves it in doubt."),
}


def with_input_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Add the flags to a command; those that are given reach it as its `**inputs`.

    A parameter of the command's own goes before a flag of the same name.
    """
    signature = inspect.signature(command)
    own = [p for p in signature.parameters.values() if p.kind is not p.VAR_KEYWORD]
    added = [name for name in _FLAGS if name not in signature.parameters]
    parameters = own + [_parameter(name) for name in added]

    @functools.wraps(command)
    def wrapper(**values: Any) -> None:
        absent = [name for name in added if values[name] is None]
        for name in added:
            if (read := _FLAGS[name].read) and name not in absent:
                values[name] = read(flag_of(name), values[name])
        command(**{name: value for name, value in values.items() if name not in absent})

    wrapper.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    wrapper.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return wrapper


def _parameter(name: str) -> inspect.Parameter:
    flag = _FLAGS[name]
    spelling = "--header/--no-header" if name == "header" else flag_of(name)
    option = Option(spelling, metavar=flag.placeholder, help=flag.help)
    return inspect.Parameter(
        name,
        inspect.Parameter.KEYWORD_ONLY,
        default=None,
        annotation=Annotated[flag.type | None, option],
    )
