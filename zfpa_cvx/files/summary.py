"""Say what was read, so that a misread file shows before its answer is believed."""

import numpy as np

from ..errors import note
from ..support.checks import Floats
from ..support.display import counted, printable
from .instances import Instance
from .layout.contents import CHANNELS, ONE_FILE_A_USER, SINR_DB, Contents
from .tables import patterns
from .tables.labels import first_labels

_LABELS_SHOWN = 4
_LEAST_PLAUSIBLE_SNR_DB = -40
_MOST_PLAUSIBLE_SNR_DB = 100


def summary_line(contents: Contents, instance: Instance) -> str:
    """Such as "4 subchannels, 2 users (Ana, Kai); SNR -3.0 to 12.1 dB at equal power"."""
    labels = printable(first_labels(instance.settings.users, _LABELS_SHOWN))
    parts = [
        counted(contents.n_subchannels, "subchannel"),
        f"{counted(contents.n_users, 'user')} ({labels})",
    ]
    if contents.n_antennas:
        parts.append(counted(contents.n_antennas, "antenna"))
    snr_db = _equal_power_snr_db(instance)
    if not snr_db.size:
        return f"{', '.join(parts)}; no signal"
    ratio = "SINR" if contents.kind == SINR_DB else "SNR"
    line = f"{', '.join(parts)}; {ratio} {snr_db.min():.1f} to {snr_db.max():.1f} dB at equal power"
    if (contents.n_antennas or 1) > 1:
        line += ", before zero forcing"
    if table := instance.settings.rules.rate_table:
        line += (
            f"; rate table {table.name}, from {table.bits[0]:g} bits at {table.snr_db[0]:g} dB to "
            f"{table.bits[-1]:g} at {table.snr_db[-1]:g} dB"
        )
    return line


def note_the_implausible(contents: Contents, instance: Instance) -> None:
    """Warn of what is allowed, but more often the mark of a wrong option or a misread file."""
    snr_db = _equal_power_snr_db(instance)
    if not snr_db.size:
        note("There is no pair at all: no user has a signal on any subchannel.")
        return
    if contents.stated:  # a problem file leaves no room for misreading
        return
    if contents.n_users == 1:
        note(
            "There is only one user. If there should be more, check --axes and the delimiter. "
            f"{ONE_FILE_A_USER}"
        )
    elif instance.settings.selection is None and instance.values.all():
        note(
            f"The matrix is full, so all {contents.n_users} users are served at once on every "
            "subchannel, free of interference. For one user on each, add --selection proven."
        )
    is_bare_array = "variable" in contents.origin and instance.kind != CHANNELS
    if is_bare_array and (doubt := _first_column_doubt(instance.values)):
        note(f"The first user's column {doubt}, but in an array every number is data.")
    if snr_db.max() < _LEAST_PLAUSIBLE_SNR_DB or snr_db.min() > _MOST_PLAUSIBLE_SNR_DB:
        suspects = {CHANNELS: "--noise", SINR_DB: "--as"}.get(contents.kind, "--as, --noise")
        note(
            f"The SNR at equal power is {snr_db.min():.0f} to {snr_db.max():.0f} dB. Check "
            f"{suspects} and the units."
        )


def _first_column_doubt(matrix: Floats) -> str | None:
    first, *others = matrix.T
    if len(others) == 2 and len(first) > 3 and patterns.are_whole(matrix[:, :2]):
        is_sorted = first[0] < first[-1] and (np.diff(first) >= 0).all()
        if is_sorted and not patterns.are_whole(others[1]):
            return "looks like the labels of a list of pairs"
    return patterns.label_pattern(first, np.array(others), is_first=True)


def _equal_power_snr_db(instance: Instance) -> Floats:
    """Of each pair with a signal, if the budget is split over as many as can be served."""
    gains = instance.gains()
    settings = instance.settings
    if np.shape(settings.selection) == gains.shape:  # a given schedule
        gains = gains * (np.asarray(settings.selection) != 0)
    served = np.count_nonzero(gains, axis=1)
    if settings.selection is not None:
        n_antennas = instance.values.shape[2] if instance.kind == CHANNELS else 1
        served = np.minimum(served, min(n_antennas, settings.rules.max_streams or n_antennas))
    shares = settings.rules.rule.budget_shares(served)[:, None]
    power = instance.arguments["budget"] / np.maximum(shares, 1)
    with np.errstate(divide="ignore"):
        snr_db = 10 * (np.log10(power) + np.log10(gains) - np.log10(instance.noise))
    return snr_db[gains > 0]
