"""Rates that come in steps, as those of a modulation and coding scheme do."""

from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError, unknown_name
from ..support import checks
from ..support.checks import Floats

# An SNR this near below a threshold reaches it, so that rounding cannot lose one that was typed
# exactly.
_REACH = 1e-10
_MOST_DB = 300


class RateTable(NamedTuple):
    """From each SNR on, the bits beside it. Below the first there are none."""

    snr_db: tuple[float, ...]
    bits: tuple[float, ...]

    @property
    def thresholds(self) -> Floats:
        """The least linear SNR that reaches each level."""
        return 10 ** (np.array(self.snr_db) / 10) * (1 - _REACH)

    @property
    def name(self) -> str:
        """A preset's, or else a few words."""
        presets = (name for name, table in RATE_TABLES.items() if table == self)
        return next(presets, f"of {len(self.bits)} levels")

    def bits_at(self, snr: Floats) -> Floats:
        return np.append(0.0, self.bits)[self.thresholds.searchsorted(snr, side="right")]


# The bits are those of 3GPP TS 38.214, CQI table 1. The standard gives no thresholds.
_CQI_64QAM = (
    (-6.7, 0.1523),
    (-4.7, 0.2344),
    (-2.3, 0.3770),
    (0.2, 0.6016),
    (2.4, 0.8770),
    (4.3, 1.1758),
    (5.9, 1.4766),
    (8.1, 1.9141),
    (10.3, 2.4063),
    (11.7, 2.7305),
    (14.1, 3.3223),
    (16.3, 3.9023),
    (18.7, 4.5234),
    (21.0, 5.1152),
    (22.7, 5.5547),
)
RATE_TABLES = {"cqi-64qam": RateTable(*zip(*_CQI_64QAM, strict=True))}


def checked_rate_table(given: Any) -> RateTable | None:
    """From a preset's name or a pair (snr_db, bits)."""
    if given is None:
        return None
    if isinstance(given, str):
        if given not in RATE_TABLES:
            raise unknown_name("rate_table", given, RATE_TABLES)
        return RATE_TABLES[given]
    try:
        first, second = given
    except (TypeError, ValueError):
        raise InputError(
            f"rate_table is a name, such as {next(iter(RATE_TABLES))!r}, or a pair (snr_db, bits) "
            "of two lists. If its rows are the levels, transpose it."
        ) from None
    snr_db = np.atleast_1d(checks.real_array("rate_table's snr_db", first))
    bits = np.atleast_1d(checks.nonnegative("rate_table's bits", second))
    if snr_db.ndim != 1 or snr_db.shape != bits.shape or not bits.size:
        raise InputError(
            f"rate_table needs one number of bits for each threshold, but has the shapes "
            f"{snr_db.shape} and {bits.shape}."
        )
    rule = f"it must be in dB, within ±{_MOST_DB}"
    checks.refuse_entries("rate_table's snr_db", snr_db, ~(abs(snr_db) <= _MOST_DB), rule)
    for name, values in (("snr_db", snr_db), ("bits", bits)):
        does_not_rise = np.append(False, np.diff(values) <= 0)
        rule = "a table must rise, so each entry must be above the one before it"
        checks.refuse_entries(f"rate_table's {name}", values, does_not_rise, rule)
    return RateTable(tuple(snr_db.tolist()), tuple(bits.tolist()))
