"""How to read a user's data, and what to add to it."""

from dataclasses import dataclass
from typing import Any

from .output.atomic import PathLike


@dataclass(frozen=True, kw_only=True)
class InputOptions:
    """The keywords of `load_problem`. Each is also a flag; `kind` is `--as`.

    A "list" is a sequence, or text such as "0,0,8" or "[0 0 8]". Where the comment says "or a
    source", text may also name a variable of the file, another file, or `FILE:VARIABLE`.
    """

    # Arrays
    var: str | None = None  # an array's name or path, such as data.H, drops{2} or user{:}.H
    imag: Any = None  # the imaginary parts: an array, a sheet of the workbook, or a source
    shape: Any = None  # a list of lengths, which splits flattened axes
    axes: Any = None  # such as "users,0,antennas,subchannels", "sionna" or "deepmimo"
    kind: str | None = None  # of a real matrix: "beta", "gain", "gain-db", "loss-db" or "sinr-db"
    fft_size: int | None = None  # multiplies the channels' power, which DeepMIMO divides by it

    # Tables
    sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None  # "." or ","
    header: bool | None = None  # whether a bare matrix starts with a row of labels
    columns: Any = None  # "subchannel,user,gain" in order, or "user=Name,gain=4"
    drop_columns: Any = None  # a list of headings, or of positions from 1
    drop_rows: Any = None  # a list of labels, or of line numbers
    all_data: bool | None = None  # what looks like labels or totals in a matrix is data

    # Power and noise
    budget: Any = None  # a number, or text such as "46dBm"
    noise: Any = None  # likewise, or "-174dBm/Hz"; or a list, an (N, K) array or a source
    noise_per: str | None = None  # "subchannel" or "user", if a list of noises fits both
    snr_db: Any = None  # in place of the noise
    snr_gap_db: Any = None
    subchannel_bandwidth: Any = None  # in hertz, or text such as "180kHz"

    # What the users want
    weights: Any = None  # one number, a list (K,), an array (B, K) or a source
    min_rates: Any = None  # likewise, in bits; text may have a unit, such as "2Mbps"
    users: PathLike | None = None  # a table with the columns user, weight, min_rate
    realtime_users: Any = None  # how many users are drawn to get a minimum rate
    tightness: Any = None  # their rates, as a share of what they would get alone
    seed: int | None = None  # of that draw

    # Who is served
    keep_users: Any = None  # a list of labels, which are numbers from 0 if the data has none
    selection: Any = None  # a name such as "sus" or "proven"; a schedule (N, K), or a source
    sus_threshold: float | None = None
    effort: float | None = None  # scales the work of the selections "proven" and "best"
    target_gap: float | None = None  # the gap that they are to prove; alone, it implies "best"
    max_streams: int | None = None  # the most users on one subchannel

    # What is sought
    objective: str | None = None  # as for `Problem`
    power_rule: str | None = None  # "optimal" or "equal"
    rate_table: Any = None  # at equal power: "cqi-64qam", a pair (snr_db, bits), or a file

    # Limits
    max_rate: Any = None
    antenna_budget: Any = None  # one number or a list (M,)
    subchannel_budget: Any = None  # one number or a list (N,)
    user_budget: Any = None  # one number or a list (K,)
    limits: Any = None  # as for `Problem`; it has no flag


def flag_of(name: str) -> str:
    """The flag for a field of `InputOptions`."""
    return "--as" if name == "kind" else "--" + name.replace("_", "-")
