"""Who is served on each subchannel, at what cost, and with which beam."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..errors import InputError
from ..kernels.jit_policy import for_job
from ..kernels.schedules.gram_schmidt import greedy_costs
from ..support import checks
from ..support.checks import Bools, Floats
from .fading import Channels

_DEPENDENCE = 1e-10
_MOST_STREAMS = 2**31 - 1  # so that kernels and files can hold the number
_NO_THRESHOLD = 2.0  # above any correlation


def as_channels(H: ArrayLike) -> NDArray[Any]:
    """A checked (N, K, M) array. It keeps its type, which tells how precise the entries are."""
    channels = checks.with_axes(
        "H", checks.numeric_array("H", H), "subchannels", "users", "antennas"
    )
    checks.finite("H", channels)
    size = np.abs(channels).max(axis=2).astype(float)
    wrong = (size != 0) & ((size < checks.SMALLEST) | (size > checks.LARGEST))
    checks.refuse_entries("|H|", size, wrong, "rescale the channels and the noise")
    return channels


def select_users(
    H: ArrayLike, threshold: float | None = None, *, max_streams: int | None = None
) -> Bools:
    """Semiorthogonal user selection: an (N, K) schedule for channels H (N, K, M).

    On each subchannel it keeps adding the user with the largest component orthogonal to those
    already chosen. It fills min(K, M, `max_streams`) places, unless the rest are null, dependent,
    or correlated with a chosen direction by at least `threshold`.

    Raises
    ------
    InputError
        If H has another shape or is not finite, or `threshold` is outside (0, 1].
    """
    return schedule_costs(as_channels(H), "sus", threshold, checked_streams(max_streams)) > 0


def zero_forcing_costs(H: ArrayLike, schedule: ArrayLike) -> Floats:
    """(N, K) squared norms of the columns of each subchannel's pseudo-inverse: beta / noise.

    H is (N, K, M), and `schedule` is an (N, K) boolean array. Unscheduled pairs cost 0.

    Raises
    ------
    InputError
        For a wrong shape, or a group of more than M users or of dependent channels.
    """
    return schedule_costs(as_channels(H), schedule)


def zero_forcing_precoders(H: ArrayLike, schedule: ArrayLike) -> Channels:
    """(N, K, M) beams W of unit norm, with ``H[n, j] @ W[n, k] = 0`` for scheduled j != k.

    Sending ``sqrt(power[n, k]) * W[n, k]`` gives the SNR ``power / beta``. Unscheduled beams are 0.
    The arguments and errors are those of `zero_forcing_costs`.
    """
    channels = as_channels(H)
    return beams(channels, schedule_costs(channels, schedule) > 0)


def beams(channels: NDArray[Any], served: Bools) -> Channels:
    """`zero_forcing_precoders` for checked channels and a checked schedule."""
    found = np.zeros(channels.shape, np.complex128)
    sizes = served.sum(axis=1)
    for size in np.unique(sizes[sizes > 0]):
        group = served & (sizes == size)[:, None]
        rows = channels[group].astype(np.complex128).reshape(-1, size, channels.shape[2])
        # Rows of unit norm leave the directions as they are, and keep weak users accurate.
        rows /= np.linalg.norm(rows, axis=2, keepdims=True)
        columns = np.linalg.pinv(rows, rtol=0.0).swapaxes(1, 2).reshape(-1, channels.shape[2])
        found[group] = columns / np.linalg.norm(columns, axis=1, keepdims=True)
    return found


def schedule_costs(
    channels: NDArray[Any],
    selection: str | ArrayLike,
    threshold: float | None = None,
    max_streams: int | None = None,
) -> Floats:
    """Costs at unit noise for checked channels, under "sus" or a given schedule."""
    if isinstance(selection, str):
        if selection != "sus":
            raise InputError(
                f"A schedule is a boolean array (subchannels, users), not {selection!r}."
            )
        everyone = np.ones(channels.shape[:2], bool)
        return _greedy(channels, everyone, _limit_of(threshold), max_streams)
    if threshold is not None:
        raise InputError("sus_threshold has no effect on a schedule of your own; leave it out.")
    schedule = _checked_schedule(selection, channels.shape, max_streams)
    costs = _greedy(channels, schedule, _NO_THRESHOLD)
    dropped = np.argwhere(schedule & (costs == 0))
    if dropped.size:
        n, k = dropped[0]
        raise InputError(
            f"The users on subchannel {n}, {np.flatnonzero(schedule[n]).tolist()}, are rank-"
            f"deficient: user {k}'s channel is zero or a combination of the others'. Drop it there."
        )
    return costs


def greedy_selector(
    shape: tuple[int, ...], threshold: float | None, max_streams: int | None = None
) -> Callable[[Channels, Floats], None]:
    """For many draws of our own: selects on channels of `shape`, writing costs over zeros."""
    everyone = np.ones(shape[:2], bool)
    limit = _limit_of(threshold)
    most = max_streams or shape[2]

    is_first = True

    def select(channels: Channels, costs: Floats) -> None:
        nonlocal is_first
        # A second draw shows that this is a job of unknown size, and not of one draw's.
        greedy = for_job(greedy_costs, _steps(shape)) if is_first else greedy_costs
        is_first = False
        greedy(channels, everyone, limit, _DEPENDENCE, most, costs)

    return select


def _steps(shape: tuple[int, ...]) -> int:
    """Each user who is chosen is projected out of every other's channel."""
    n_subchannels, n_users, n_antennas = shape
    return 4 * n_subchannels * n_users * n_antennas * min(n_users, n_antennas)


def dependence_limit(channels: NDArray[Any]) -> float:
    """An orthogonal part this small, relative to the whole, is rounding error."""
    precision = np.finfo(channels.dtype).eps if channels.dtype.kind in "fc" else 0.0
    return max(_DEPENDENCE, 4 * float(precision))


def _greedy(
    channels: NDArray[Any], allowed: Bools, threshold: float, max_streams: int | None = None
) -> Floats:
    costs = np.zeros(allowed.shape)
    wide = np.require(channels, np.complex128, ["C", "W", "A"])
    for_job(greedy_costs, _steps(channels.shape))(
        wide,
        allowed,
        threshold,
        dependence_limit(channels),
        max_streams or channels.shape[2],
        costs,
    )
    return costs


def _limit_of(threshold: float | None) -> float:
    return _NO_THRESHOLD if threshold is None else checked_threshold("sus_threshold", threshold)


def checked_threshold(name: str, threshold: float) -> float:
    value = checks.positive_number(name, threshold)
    if value > 1:
        raise InputError(f"{name} is {value}; a correlation lies between 0 and 1.")
    return value


def checked_streams(max_streams: int | None) -> int | None:
    if max_streams is None:
        return None
    count = max_streams[()] if isinstance(max_streams, np.ndarray) else max_streams  # from np.load
    return min(checks.whole_number("max_streams", count, least=1), _MOST_STREAMS)


def _checked_schedule(
    selection: ArrayLike, shape: tuple[int, ...], max_streams: int | None
) -> Bools:
    marks = checks.real_array("selection", selection)
    if marks.shape != shape[:2]:
        raise InputError(
            f"selection must have shape (subchannels, users) = {shape[:2]}, not {marks.shape}."
        )
    checks.refuse_entries("selection", marks, (marks != 0) & (marks != 1), "use True or False")
    sizes = marks.sum(axis=1).astype(int)
    if sizes.max() > shape[2]:
        n = np.argmax(sizes > shape[2])
        raise InputError(
            f"The schedule puts {sizes[n]} users on subchannel {n}, but {shape[2]} antennas can "
            f"separate at most {shape[2]}."
        )
    if max_streams and sizes.max() > max_streams:
        n = np.argmax(sizes > max_streams)
        raise InputError(
            f"The schedule puts {sizes[n]} users on subchannel {n}, but max_streams is "
            f"{max_streams}."
        )
    return np.ascontiguousarray(marks != 0)
