"""Heuristics that answer many problems in one call, as neural networks do."""

from collections.abc import Callable, Sequence
from functools import update_wrapper
from typing import Any

import numpy as np

from ...calls.caller import Reply, timed
from ...datasets.arrays import dense_arrays
from ...datasets.instances import SolvedInstances
from ...errors import InputError
from ...methods.user_functions import Parts, as_array, name_of, split_answer
from ...problems.batch import batch_of, largest_scales
from ...problems.problem import Problem
from ...solutions.batch_record import BatchRecord

Arrays = dict[str, np.ndarray]


class Batched:
    """What `batched` returns. Given one `Problem`, it answers that as a batch of one."""

    def __init__(self, function: Callable[..., Any]) -> None:
        update_wrapper(self, function, updated=())
        self.function = function
        self.__name__ = name_of(function)

    def __call__(self, given: Problem | Arrays, **options: Any) -> Any:
        if not isinstance(given, Problem):
            return self.function(given, **options)
        returned = self.function(_arrays_of_problem(given), **options)
        return row_of(_read_batch(returned, (1, *given.beta.shape)), 0)


def batched(function: Callable[[Arrays], Any]) -> Batched:
    """Mark a heuristic as one that answers a whole batch of B problems in one call.

    It can be used as a decorator. `validate`, `stress` and `solve` all take the result.

    Parameters
    ----------
    function : from a dictionary of NumPy arrays to transmit power (B, N, K), in the budget's unit
        The arrays are those of `Dataset.arrays` without the answers: `beta` and `floor_power`
        (B, N, K), `weights` and `min_rates` (B, K), `budget` (B,) and others. Every problem in
        them is feasible. The function may also return `(power, theta)` or `(power, theta, delta)`,
        with shapes (B,) and (B, K), and tensors in place of arrays.

    Raises
    ------
    InputError
        If `function` cannot be called.
    """
    if not callable(function):
        raise InputError(f"batched takes a function, not {function!r:.40}.")
    return function if isinstance(function, Batched) else Batched(function)


def arrays_of_rows(rows: SolvedInstances, chosen: Sequence[int]) -> Arrays:
    """What a batched heuristic sees of these rows, which must be in ascending order."""
    span = range(chosen[0], chosen[-1] + 1)
    places = np.subtract(chosen, span.start)
    arrays = dense_arrays(rows, span, answers=False)
    return {name: array[places] for name, array in arrays.items()}


def call_on_arrays(function: Batched, arrays: Arrays) -> Reply:
    """The reply holds `Parts`, each with a leading axis of instances."""
    copies = {name: array.copy() for name, array in arrays.items()}  # it may change them
    returned, seconds = timed(function, copies)
    return Reply(_read_batch(returned, arrays["beta"].shape), seconds)


def row_of(parts: Parts, place: int) -> Parts:
    """One instance's share of the answer to a batch."""
    return Parts(*(None if part is None else part[place] for part in parts))


def _read_batch(returned: Any, shape: tuple[int, ...]) -> Parts:
    parts = split_answer(returned, power_axes=3)
    if parts.power is None:
        raise InputError("It returned None; return the transmit power, shape (B, N, K).")
    power = as_array("power", parts.power)
    if power.shape != shape:
        raise InputError(
            f"power must have the shape of beta, (instances, subchannels, users) = {shape}, "
            f"not {power.shape}."
        )
    return Parts(power, _one_row_each(parts.theta, shape[0]), _one_row_each(parts.delta, shape[0]))


def _one_row_each(duals: Any, count: int) -> np.ndarray | None:
    """Duals of the wrong size become NaN, which spoils only their own columns."""
    if duals is None:
        return None
    try:
        array = as_array("duals", duals)
    except InputError:
        return np.full(count, np.nan)
    if array.ndim == 0:
        return np.full(count, array)
    if len(array) != count and count > 1:
        return np.full(count, np.nan)
    return array.reshape(count, -1)


def _arrays_of_problem(problem: Problem) -> Arrays:
    batch = batch_of([problem])
    record = BatchRecord.blank(batch)
    record.outcomes["min_power"] = problem.min_power
    with np.errstate(divide="ignore"):
        tightness = 1 / largest_scales(batch)
    unsolved = SolvedInstances(
        index=np.zeros(1, np.int64), record=record, tightness=tightness, method=[""], channels=[]
    )
    return dense_arrays(unsolved, answers=False)
