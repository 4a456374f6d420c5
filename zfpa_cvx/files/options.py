"""How to read a user's data, and what to add to it."""

from dataclasses import dataclass
from typing import Any

from .atomic import PathLike


@dataclass(frozen=True, kw_only=True)
class InputOptions:
    """The keywords of `load_problem`. Each is also a flag; `kind` is `--as`."""

    var: str | None = None  # an array's name or path, such as data.H or drops{2}
    imag: str | None = None  # the array of imaginary parts, if `var` holds the real ones
    axes: Any = None  # such as "users,0,antennas,subchannels", "sionna" or "deepmimo"
    kind: str | None = None  # what a real matrix holds: "beta", "gain" or "gain-db"
    sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None  # "." or ","
    header: bool | None = None  # whether a bare matrix starts with a row of user labels

    budget: Any = None  # a number, or text such as "46dBm"
    noise: Any = None
    snr_db: Any = None  # in place of the noise
    snr_gap_db: Any = None
    weights: Any = None  # one number, a sequence or a comma list
    min_rates: Any = None  # likewise; text may have a unit, such as "2Mbps"
    users: PathLike | None = None  # a table with the columns user, weight, min_rate
    subchannel_bandwidth: Any = None
    sus_threshold: float | None = None
    selection: Any = None  # "sus", "rate-aware" or a boolean schedule

    max_rate: Any = None
    antenna_budget: Any = None  # one number, a sequence or a comma list
    subchannel_budget: Any = None  # likewise
    limits: Any = None  # as for `Problem`; it has no flag
