"""The unit in which tables, plots and reports show rates. Rows and summaries keep bits."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from ..datasets.sources import Source
from ..errors import InputError
from ..objectives.objective import Objective
from ..support import units

_BITS = "bits"


class RateUnit(NamedTuple):
    """Bits per channel use, or Mbit/s if one subchannel's bandwidth is known."""

    bandwidth: float | None = None  # in hertz
    in_bits: str = _BITS  # the unit of the figures that it converts

    @property
    def name(self) -> str:
        return self.in_bits.replace(_BITS, "Mbit/s") if self.bandwidth else self.in_bits

    @property
    def scale(self) -> float:
        """A subchannel is used `bandwidth` times a second."""
        return self.bandwidth / 1e6 if self.bandwidth else 1.0

    def of(self, criterion: Objective) -> "RateUnit":
        """That of an objective. Each is in proportion to the rates, except for least power."""
        return RateUnit(self.bandwidth if _BITS in criterion.unit else None, criterion.unit)

    def columns(self, figures: Mapping[str, Any], prefixes: tuple[str, ...]) -> dict[str, Any]:
        """For a CSV file: the figures whose keys start with one of these, again in Mbit/s."""
        return {
            f"{key}_mbps": None if bits is None else self.scale * bits
            for key, bits in figures.items()
            if self.bandwidth and key.startswith(prefixes)
        }

    def in_words(self) -> list[str]:
        """A sentence, or none."""
        return [f"A subchannel is {self.bandwidth / 1e3:g} kHz wide."] if self.bandwidth else []


def rate_unit_for(sources: Iterable[Source], given: Any) -> RateUnit:
    """From the bandwidth that was given, or else the one that the sources share.

    Raises InputError if the two differ, since a source's rates and noise may rest on its own.
    """
    own = {source.subchannel_bandwidth for source in sources}
    if given is None:
        return RateUnit(own.pop() if len(own) == 1 else None)
    bandwidth = units.hertz("subchannel_bandwidth", given)
    for other in filter(None, own):
        if abs(other - bandwidth) > 1e-9 * bandwidth:
            raise InputError(
                f"The subchannel bandwidth is given as {bandwidth:g} Hz, but the source's own is "
                f"{other:g} Hz. Leave it out, or change the source."
            )
    return RateUnit(bandwidth)
