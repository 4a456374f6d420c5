"""Random channels. Each model draws (N, K, M) amplitudes, and its fields are a scenario's keys."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..support import checks
from .streams import Stream

Channels = NDArray[np.complex128]

_PATHS = 24
_QUANTILES = 500  # of the distance, and of the shadowing
_MOST_SPREAD_DB = 200
_LOG_PER_DB = math.log(10) / 10


def rayleigh(
    n_subchannels: int, n_users: int, n_antennas: int, seed: int | np.random.Generator | None = None
) -> Channels:
    """(N, K, M) independent CN(0, 1) amplitudes. `seed` is as for NumPy's `default_rng`.

    Raises
    ------
    InputError
        If a size is not a positive whole number.
    """
    sizes = {"n_subchannels": n_subchannels, "n_users": n_users, "n_antennas": n_antennas}
    shape = tuple(checks.whole_number(name, size, least=1) for name, size in sizes.items())
    parts = np.random.default_rng(seed).standard_normal((*shape, 2)) * math.sqrt(0.5)
    return parts.view(np.complex128)[..., 0]


@dataclass(frozen=True)
class Rayleigh:
    """Every subchannel and antenna fades independently."""

    name = "rayleigh"

    user_spread_db: float = 0.0  # each user's loss is drawn uniformly up to this

    def __post_init__(self) -> None:
        if self.user_spread_db > _MOST_SPREAD_DB:
            raise InputError(f"user_spread_db must be at most {_MOST_SPREAD_DB}.")

    @property
    def mean_gain(self) -> float:
        """The expected power gain from one antenna to a random user."""
        return _mean_exp(-self.user_spread_db * _LOG_PER_DB)

    @property
    def median_gain(self) -> float:
        """The median over the users of that gain's mean over the fading."""
        return float(10 ** (-self.user_spread_db / 20))

    def draw(self, shape: tuple[int, ...], stream: Stream) -> Channels:
        channels = self._fading(shape, stream)
        if self.user_spread_db:  # drawn last, so that the fading is the same at every spread
            loss_db = self.user_spread_db * stream.uniform(shape[1], lasting=True)
            channels *= 10 ** (-loss_db[:, None] / 20)
        return channels

    def _fading(self, shape: tuple[int, ...], stream: Stream) -> Channels:
        return stream.complex_normal(*shape)


@dataclass(frozen=True)
class Rician(Rayleigh):
    """A line of sight, and paths scattered around it, on a uniform linear array.

    Let a user's angle from broadside be a, and x = 2 pi * spacing * m. Antennas m apart then have
    the correlation exp(j x sin a) * (k + exp(-(x * spread * cos a)^2 / 2)) / (k + 1).
    """

    name = "rician"

    k_factor: float = 1.0  # the line of sight's power over the scattered power, linear
    angle_spread_deg: float = 10.0  # the standard deviation of a path's angle
    sector_deg: float = 120.0  # the users' angles are uniform over it
    antenna_spacing: float = 0.5  # in wavelengths

    def __post_init__(self) -> None:
        super().__post_init__()
        if max(self.angle_spread_deg, self.sector_deg) > 360:
            raise InputError("angle_spread_deg and sector_deg must be at most 360.")

    def _fading(self, shape: tuple[int, ...], stream: Stream) -> Channels:
        n_subchannels, n_users, n_antennas = shape
        angle = math.radians(self.sector_deg) * (stream.uniform(n_users, 1, lasting=True) - 0.5)
        deviation = math.sqrt(2) * stream.complex_normal(n_users, 1 + _PATHS).real
        deviation[:, 0] = 0  # path 0 is the line of sight
        sine = np.sin(angle) + np.cos(angle) * math.radians(self.angle_spread_deg) * deviation
        antennas = np.arange(n_antennas)
        steering = np.exp(2j * np.pi * self.antenna_spacing * sine[..., None] * antennas)
        gains = stream.complex_normal(n_subchannels, n_users, 1 + _PATHS) / math.sqrt(_PATHS)
        gains[..., 0] *= math.sqrt(self.k_factor) / abs(gains[..., 0])  # only its phase is random
        return _sum_over_paths(gains, steering.swapaxes(1, 2)) / math.sqrt(1 + self.k_factor)


@dataclass(frozen=True)
class RoundCell:
    """Users spread evenly over a ring. The defaults are usual for an urban macro cell at 2 GHz.

    Each user's fading is a sum of paths with exponential delays, so subchannels f apart have the
    correlation 1 / (1 + 2 pi j f * delay spread). Antennas fade independently.
    """

    name = "cell"

    radius_m: float = 500.0
    min_distance_m: float = 35.0
    path_loss_db_at_1km: float = 128.1
    path_loss_exponent: float = 3.76
    shadowing_db: float = 8.0
    delay_spread_ns: float = 300.0
    subchannel_bandwidth_hz: float = 180e3

    def __post_init__(self) -> None:
        if not 0 < self.min_distance_m <= self.radius_m:
            raise InputError("min_distance_m must be positive and at most radius_m.")

    @property
    def mean_gain(self) -> float:
        """The expected power gain from one antenna to a random user."""
        span = math.log(self.radius_m / self.min_distance_m)
        over_ring = _mean_exp((2 - self.path_loss_exponent) * span) / _mean_exp(2 * span)
        shadowing = np.exp((self.shadowing_db * _LOG_PER_DB) ** 2 / 2)
        return float(10 ** (-self._loss_db(self.min_distance_m) / 10) * over_ring * shadowing)

    @property
    def median_gain(self) -> float:
        """The median over the users of that gain's mean over the fading, to about 0.02 dB."""
        from scipy.special import ndtri

        quantiles = (np.arange(_QUANTILES) + 0.5) / _QUANTILES
        distance = np.sqrt(np.interp(quantiles, [0, 1], [self.min_distance_m**2, self.radius_m**2]))
        loss_db = np.add.outer(self._loss_db(distance), self.shadowing_db * ndtri(quantiles))
        return float(10 ** (-np.median(loss_db) / 10))

    def draw(self, shape: tuple[int, ...], stream: Stream) -> Channels:
        n_subchannels, n_users, n_antennas = shape
        inner = self.min_distance_m**2
        outer = self.radius_m**2
        distance = np.sqrt(inner + (outer - inner) * stream.uniform(n_users, lasting=True))
        shadowing = stream.complex_normal(n_users, lasting=True).real
        loss_db = self._loss_db(distance) + self.shadowing_db * math.sqrt(2) * shadowing
        delays = -1e-9 * self.delay_spread_ns * np.log(stream.uniform(n_users, _PATHS))
        gains = stream.complex_normal(n_users, n_antennas, _PATHS)
        gains *= (10 ** (-loss_db / 20) / math.sqrt(_PATHS))[:, None, None]
        frequency = np.arange(n_subchannels) * self.subchannel_bandwidth_hz
        return _sum_over_paths(np.exp(-2j * np.pi * frequency[:, None, None] * delays), gains)

    def _loss_db(self, distance: float | checks.Floats) -> checks.Floats:
        return self.path_loss_db_at_1km + 10 * self.path_loss_exponent * np.log10(distance / 1000)


ChannelModel = Rayleigh | RoundCell
CHANNEL_MODELS: dict[str, type[ChannelModel]] = {
    "rayleigh": Rayleigh,  # the default
    "rician": Rician,
    "cell": RoundCell,
}


def _mean_exp(end: float) -> float:
    """The mean of exp between 0 and `end`."""
    return float(np.expm1(end) / end) if end else 1.0


def _sum_over_paths(by_subchannel: Channels, by_antenna: Channels) -> Channels:
    """Not a matrix product, whose last bits would depend on the number of threads."""
    return np.ascontiguousarray(np.einsum("nkp,kmp->nkm", by_subchannel, by_antenna))
