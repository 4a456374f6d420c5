"""What `solve_batch` returns."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..proofs.certificate import Certificate, certificate_from
from ..support.checks import Floats, Ints, read_only
from ..support.lazy import lazy
from .batch_record import BatchRecord
from .solution import STATUSES


@dataclass(frozen=True, eq=False, repr=False)
class BatchSolution:
    """`Solution`'s fields with a leading axis of length B; NaN where there is no answer.

    Arrays are read-only, and built when first read.
    """

    method: str
    _shape: tuple[int, ...]  # (B, N, K)
    _chunks: list[BatchRecord]

    @lazy
    def status(self) -> NDArray[np.object_]:
        """(B,) of `Status`."""
        return read_only(np.array(STATUSES, object)[self._outcomes["status"].astype(int)])

    @property
    def objective(self) -> Floats:
        """(B,) The objective's value: by default, the weighted sum rate in bits."""
        return self._outcomes["objective"]

    @property
    def theta(self) -> Floats:
        """(B,) What the objective gains per unit of budget."""
        return self._outcomes["theta"]

    @property
    def min_power(self) -> Floats:
        """(B,) The least power that meets the minimum rates."""
        return self._outcomes["min_power"]

    @property
    def iterations(self) -> Ints:
        """(B,)"""
        return read_only(self._outcomes["iterations"].astype(int))

    @lazy
    def delta(self) -> Floats:
        """(B, K) The price of each minimum rate."""
        return self._joined(lambda chunk: chunk.delta).reshape(len(self), -1)

    @lazy
    def rates(self) -> Floats:
        """(B, K) Bits per channel use."""
        return self._joined(lambda chunk: chunk.rates).reshape(len(self), -1)

    @lazy
    def power(self) -> Floats:
        """(B, N, K) Transmit power, in the budget's unit."""
        return self._dense(lambda chunk: chunk.pair_power)

    @lazy
    def snr(self) -> Floats:
        """(B, N, K) Received SNR, linear."""
        return self._dense(lambda chunk: chunk.pair_power / chunk.problems.beta)

    @lazy
    def certificate(self) -> Certificate:
        """One certificate, whose fields are (B,) arrays."""
        return certificate_from(self._outcomes)

    @lazy
    def solver(self) -> list[str | None]:
        """The conic solver that answered each instance, if one did."""
        return [
            chunk.solvers.get(row) for chunk in self._chunks for row in range(chunk.problems.size)
        ]

    @lazy
    def errors(self) -> dict[int, str]:
        """Why each `failed` instance failed."""
        return {
            first + row: reason
            for first, chunk in self._placed_chunks()
            for row, reason in chunk.errors.items()
        }

    @lazy
    def _outcomes(self) -> NDArray[Any]:
        return self._joined(lambda chunk: chunk.outcomes)

    def _joined(self, values_of: Callable[[BatchRecord], NDArray[Any]]) -> NDArray[Any]:
        return read_only(np.concatenate([values_of(chunk) for chunk in self._chunks]))

    def _placed_chunks(self) -> Iterator[tuple[int, BatchRecord]]:
        """Each chunk with the index of its first instance."""
        first = 0
        for chunk in self._chunks:
            yield first, chunk
            first += chunk.problems.size

    def _dense(self, pair_values_of: Callable[[BatchRecord], Floats]) -> Floats:
        dense = np.zeros(self._shape)
        for first, chunk in self._placed_chunks():
            batch = chunk.problems
            dense[first + batch.pair_rows(), batch.subchannel, batch.user] = pair_values_of(chunk)
        dense[np.isnan(self.objective)] = np.nan
        return read_only(dense)

    def __reduce__(self) -> tuple[Any, ...]:
        # Without the arrays built so far, which would come back writable.
        return type(self), (self.method, self._shape, self._chunks)

    def __len__(self) -> int:
        return self._shape[0]

    def __repr__(self) -> str:
        counts = ", ".join(f"{count} {status}" for status, count in Counter(self.status).items())
        return f"BatchSolution({len(self)} instances by {self.method}: {counts})"
