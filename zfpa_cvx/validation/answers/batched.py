"""Heuristics and schedulers that answer many problems in one call, as neural networks do."""

from collections.abc import Callable, Sequence
from functools import update_wrapper
from typing import Any

import numpy as np

from ...calls.caller import Reply, timed
from ...datasets.arrays import dense_arrays, limit_array_name, terms_table
from ...datasets.instances import SolvedInstances
from ...errors import InputError
from ...methods.user_functions import Parts, as_array, name_of, split_answer
from ...problems.batch import batch_of, tightness_of
from ...problems.joint import JointProblem
from ...problems.limits import Limit
from ...problems.problem import Problem
from ...solutions.batch_record import BatchRecord
from ...support.checks import Ints
from ..shard_answers import Batch

Arrays = dict[str, np.ndarray]


class Batched:
    """What `batched` returns. Given one problem, it answers that as a batch of one."""

    def __init__(self, function: Callable[..., Any]) -> None:
        update_wrapper(self, function, updated=())
        self.function = function
        self.__name__ = name_of(function)

    def __call__(self, given: Problem | JointProblem | Arrays, **options: Any) -> Any:
        if isinstance(given, Problem):
            return self._answer_one(_batch_of_problem(given), options)
        if isinstance(given, JointProblem):
            return self._answer_one(batch_of_joints([given], np.zeros(1, np.int64)), options).power
        return self.function(given, **options)

    def _answer_one(self, batch: Batch, options: dict[str, Any]) -> Parts:
        return row_of(_read_batch(self.function(batch.arrays, **options), batch), 0)


def batched(function: Callable[[Arrays], Any]) -> Batched:
    """Mark a heuristic or a scheduler as one that answers a batch of B problems in one call.

    It can be used as a decorator. `validate`, `stress` and `solve` all take the result.

    Parameters
    ----------
    function : from a dictionary of NumPy arrays to transmit power (B, N, K), in the budget's unit
        The arrays are those of `Dataset.arrays` without the answers: `beta` and `floor_power`
        (B, N, K), `weights` and `min_rates` (B, K), `budget` (B,) and others. Every problem in
        them is feasible. The function may also return `(power, theta)` or `(power, theta, delta)`,
        with shapes (B,) and (B, K), and tensors in place of arrays.
        A scheduler gets `H` (B, N, K, M), `noise`, `sinr` and `lone_rates` (B, N, K), `weights`,
        `min_rates`, `budget`, `max_streams`, each limit's `limit_NAME_bound` and
        `limit_NAME_terms`, and others. It returns boolean schedules or powers (B, N, K), or with
        one antenna the users' indices (B, N).

    Raises
    ------
    InputError
        If `function` cannot be called.
    """
    if not callable(function):
        raise InputError(f"batched takes a function, not {function!r:.40}.")
    return function if isinstance(function, Batched) else Batched(function)


def batch_of_rows(rows: SolvedInstances, chosen: Sequence[int]) -> Batch:
    """What a batched heuristic sees of these rows, which must be in ascending order."""
    span = range(chosen[0], chosen[-1] + 1)
    places = np.subtract(chosen, span.start)
    arrays = {name: part[places] for name, part in dense_arrays(rows, span, answers=False).items()}
    return Batch(arrays, arrays["beta"].shape)


def batch_of_joints(joints: Sequence[JointProblem], index: Ints) -> Batch:
    """What a batched scheduler sees. Nothing in it tells of the reference's schedule."""
    arrays = {
        "index": index,
        "H": _padded([joint.H.astype(complex) for joint in joints]),
        "noise": _padded([np.broadcast_to(joint.noise, joint.H.shape[:2]) for joint in joints]),
        "max_rate": np.array([joint.max_rate or np.inf for joint in joints]),
        "max_streams": np.array([joint.places for joint in joints]),
        "equal_power": np.array([joint.rule.fixes_powers for joint in joints]),
    }
    for name in ("weights", "min_rates", "sinr", "lone_rates"):
        arrays[name] = _padded([getattr(joint, name) for joint in joints])
    if joints[0].rate_table is not None:  # a batch's instances share it
        arrays["rate_table"] = np.array([joint.rate_table for joint in joints])
    for name in ("budget", "n_subchannels", "n_users", "n_antennas"):
        arrays[name] = np.array([getattr(joint, name) for joint in joints])
    return Batch(arrays | _limit_arrays(joints), arrays["noise"].shape)


def _limit_arrays(joints: Sequence[JointProblem]) -> Arrays:
    """As in `Dataset.arrays`. An instance that lacks a limit has only zeros there."""
    absent = Limit.from_terms(0, [], [], [], [])
    arrays = {}
    for name in dict.fromkeys(name for joint in joints for name in joint.limits):
        limits = [joint.limits.get(name, absent) for joint in joints]
        arrays[limit_array_name(name, "bound")] = _padded([one.bound.ravel() for one in limits])
        arrays[limit_array_name(name, "terms")] = _padded([terms_table(one) for one in limits])
    return arrays


def _padded(arrays: Sequence[np.ndarray]) -> np.ndarray:
    """Stacked, with zeros around the smaller ones."""
    largest = np.max([array.shape for array in arrays], axis=0)
    stack = np.zeros((len(arrays), *largest), arrays[0].dtype)
    for part, array in zip(stack, arrays, strict=True):
        part[tuple(map(slice, array.shape))] = array
    return stack


def call_on_batch(function: Batched, batch: Batch) -> Reply:
    """The reply holds `Parts`, each with a leading axis of instances."""
    copies = {name: array.copy() for name, array in batch.arrays.items()}  # it may change them
    returned, seconds = timed(function, copies)
    return Reply(_read_batch(returned, batch), seconds)


def row_of(parts: Parts, place: int) -> Parts:
    """One instance's share of the answer to a batch."""
    return Parts(*(None if part is None else part[place] for part in parts))


def _read_batch(returned: Any, batch: Batch) -> Parts:
    shape = batch.shape
    parts = split_answer(returned, power_axes=3)
    if parts.power is None:
        raise InputError("It returned None; return an array of shape (B, N, K).")
    power = as_array("power", parts.power)
    is_scheduler = "beta" not in batch.arrays
    may_be_indices = is_scheduler and (batch.arrays["max_streams"] == 1).all()
    if power.shape != shape and not (may_be_indices and power.shape == shape[:2]):
        model = "noise" if is_scheduler else "beta"
        raise InputError(
            f"The answer must have the shape of {model}, (instances, subchannels, users) = "
            f"{shape}, not {power.shape}."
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


def _batch_of_problem(problem: Problem) -> Batch:
    batch = batch_of([problem])
    record = BatchRecord.blank(batch)
    record.outcomes["min_power"] = problem.min_power
    unsolved = SolvedInstances(
        index=np.zeros(1, np.int64), record=record, tightness=tightness_of(batch), method=[""]
    )
    return batch_of_rows(unsolved, [0])
