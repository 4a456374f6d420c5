"""Many problems in a few flat arrays. Their sizes may differ."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ..kernels.batches import floors_of_rows, scales_of_rows
from ..kernels.forms import BatchForm, PairForm
from ..kernels.jit_policy import for_job
from ..kernels.packing import scheduled_pairs
from ..objectives.objective import Objective
from ..objectives.registry import objective_from
from ..objectives.sum_rate import SUM_RATE
from ..support import checks
from ..support.checks import Floats, Ints
from ..support.lazy import lazy
from .limits import Limit
from .problem import Problem


@dataclass(frozen=True, eq=False, kw_only=True)
class ProblemBatch:
    """B problems, called rows. Nothing here checks their numbers.

    Row i owns `user_offset[i]:user_offset[i + 1]` of the arrays with an entry for each user, and
    likewise `pair_offset` of those with an entry for each scheduled pair.
    """

    n_subchannels: Ints  # (B,) int32
    budget: Floats  # (B,)
    max_rate: Floats  # (B,) infinite without a cap
    user_offset: Ints  # (B + 1,) int64
    weights: Floats
    min_rates: Floats
    pair_offset: Ints  # (B + 1,) int64
    subchannel: Ints  # int32
    user: Ints  # int32, ascending within a row
    beta: Floats
    limits: Mapping[int, Mapping[str, Limit]] = field(default_factory=dict)  # of rows with any
    scheduled_by: str | None = None  # as for `Problem`, in every row
    objective: str = SUM_RATE.text  # likewise

    @property
    def criterion(self) -> Objective:
        return objective_from(self.objective)

    @property
    def rows_beyond_kernels(self) -> Iterable[int]:
        """Batch kernels know only the sum rate without linear limits. These rows go one by one."""
        return self.limits if self.criterion is SUM_RATE else range(self.size)

    @property
    def size(self) -> int:
        return self.budget.size

    @property
    def n_users(self) -> Ints:
        return np.diff(self.user_offset)

    @lazy
    def form(self) -> BatchForm:
        """The batch as kernels read it."""
        return BatchForm(**{name: getattr(self, name) for name in BatchForm._fields})

    def users(self, row: int) -> slice:
        return slice(self.user_offset[row], self.user_offset[row + 1])

    def pairs(self, row: int) -> slice:
        return slice(self.pair_offset[row], self.pair_offset[row + 1])

    def pair_rows(self) -> Ints:
        """The row that each pair belongs to."""
        return np.repeat(np.arange(self.size), np.diff(self.pair_offset))

    def pair_form(self, row: int) -> PairForm:
        users = self.users(row)
        pairs = self.pairs(row)
        each_user = np.arange(users.stop - users.start + 1, dtype=np.int32)
        return PairForm(
            start=self.user[pairs].searchsorted(each_user).astype(np.uint32),
            beta=self.beta[pairs],
            budget=self.budget.item(row),
            weights=self.weights[users],
            min_rates=self.min_rates[users],
            max_rate=self.max_rate.item(row),
        )

    def problem(self, row: int) -> Problem:
        """Raises InputError if the row's numbers are unusable."""
        users = self.users(row)
        pairs = self.pairs(row)
        beta = np.zeros((self.n_subchannels[row], users.stop - users.start))
        beta[self.subchannel[pairs], self.user[pairs]] = self.beta[pairs]
        return Problem(
            beta,
            self.budget.item(row),
            self.weights[users],
            self.min_rates[users],
            max_rate=self.max_rate.item(row),
            limits=self.limits.get(row),
            objective=self.objective,
            scheduled_by=self.scheduled_by,
        )

    def steps(self, passes: int) -> int:
        """The size of a job that goes over every user and pair this many times, for `for_job`."""
        return passes * (self.weights.size + self.beta.size)


def batch_floors(batch: ProblemBatch) -> tuple[Floats, Floats]:
    """Each row's `min_power`, and each pair's share of it. NaN for rows with unusable numbers."""
    min_power = np.full(batch.size, math.nan)
    pair_power = np.full(batch.beta.size, math.nan)
    for_job(floors_of_rows, batch.steps(10))(batch.form, min_power, pair_power)
    return min_power, pair_power


def largest_scales(batch: ProblemBatch) -> Floats:
    """(B,) The largest feasible scale of each row's minimum rates, without its cap and limits."""
    scales = np.empty(batch.size)
    for_job(scales_of_rows, batch.steps(200))(batch.form, scales)
    return scales


def tightness_of(batch: ProblemBatch) -> Floats:
    """(B,) 1 / the largest scale of the minimum rates that the budget allows, caps aside."""
    with np.errstate(divide="ignore"):
        return 1 / largest_scales(batch)


def offsets(counts: Sequence[int] | Ints) -> Ints:
    return np.concatenate([[0], np.cumsum(counts)]).astype(np.int64)


def _shared_objective(parts: Sequence[Problem] | Sequence[ProblemBatch]) -> str:
    first, *others = dict.fromkeys(part.objective for part in parts)
    if others:
        raise InputError(
            f"The problems must share one objective, but have {first} and {others[0]}."
        )
    return first


def batch_of(problems: Sequence[Problem]) -> ProblemBatch:
    return ProblemBatch(
        n_subchannels=np.array([p.n_subchannels for p in problems], np.int32),
        budget=np.array([p.budget for p in problems]),
        max_rate=np.array([p.pair_form.max_rate for p in problems]),
        user_offset=offsets([p.n_users for p in problems]),
        weights=np.concatenate([p.weights for p in problems]),
        min_rates=np.concatenate([p.min_rates for p in problems]),
        pair_offset=offsets([p.n_pairs for p in problems]),
        subchannel=np.concatenate([p.pairs[0] for p in problems], dtype=np.int32),
        user=np.concatenate([p.pair_user for p in problems], dtype=np.int32),
        beta=np.concatenate([p.pair_form.beta for p in problems]),
        limits={row: dict(p.limits) for row, p in enumerate(problems) if p.limits},
        objective=_shared_objective(problems),
    )


def join_batches(batches: Sequence[ProblemBatch]) -> ProblemBatch:
    def joined(name: str) -> np.ndarray:
        return np.concatenate([getattr(batch, name) for batch in batches])

    first_rows = offsets([batch.size for batch in batches]).tolist()
    return ProblemBatch(
        n_subchannels=joined("n_subchannels"),
        budget=joined("budget"),
        max_rate=joined("max_rate"),
        user_offset=offsets(joined("n_users")),
        weights=joined("weights"),
        min_rates=joined("min_rates"),
        pair_offset=offsets(np.concatenate([np.diff(batch.pair_offset) for batch in batches])),
        subchannel=joined("subchannel"),
        user=joined("user"),
        beta=joined("beta"),
        scheduled_by=batches[0].scheduled_by,
        objective=_shared_objective(batches),
        limits={
            first + row: limits
            for first, batch in zip(first_rows, batches, strict=False)
            for row, limits in batch.limits.items()
        },
    )


def batch_of_arrays(
    beta: Floats,
    budget: Floats,
    weights: Floats,
    min_rates: Floats,
    max_rate: ArrayLike | None,
    objective: str = SUM_RATE.text,
) -> ProblemBatch:
    """From (B, N, K) costs and arrays (B,), (B, K) and (B, K), which it may share."""
    count, n_subchannels, n_users = beta.shape
    pairs = scheduled_pairs(beta)
    return ProblemBatch(
        n_subchannels=np.full(count, n_subchannels, np.int32),
        budget=_flat(budget),
        max_rate=np.full(count, math.inf if max_rate is None else max_rate, np.float64),
        user_offset=np.arange(count + 1, dtype=np.int64) * n_users,
        weights=_flat(weights),
        min_rates=_flat(min_rates),
        pair_offset=pairs.offset,
        subchannel=pairs.subchannel,
        user=pairs.user,
        beta=pairs.beta,
        objective=objective,
    )


def _flat(values: Floats) -> Floats:
    """Contiguous, aligned and writable: for any other kind, Numba would compile again."""
    return np.require(values, np.float64, ["C", "A", "W"]).ravel()


def per_instance(
    name: str,
    value: ArrayLike,
    shape: tuple[int, ...],
    check_shared: Callable[[str, Floats], Floats] = checks.nonnegative,
) -> Floats:
    """An array of this shape, from one for all instances or one for each."""
    array = checks.real_array(name, value)
    if array.shape == shape:
        return array
    if array.shape not in (shape[1:], ()):
        shapes = " or ".join(str(one) for one in (shape, shape[1:]) if one)
        raise InputError(f"{name} must be one number or have shape {shapes}, not {array.shape}.")
    return np.broadcast_to(check_shared(name, array), shape)  # a fault here is the caller's
