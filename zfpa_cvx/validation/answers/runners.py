"""Get a heuristic's answers to a shard of problems. There is a runner for each kind."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...calls.caller import Caller, HeuristicCall, Reply, Task, place_of, timed
from ...datasets.instances import SolvedInstances
from ...errors import InputError
from ...methods.user_functions import read_answer
from ...problems.problem import Problem
from .attempts import Attempts
from .batched import arrays_of_rows, row_of

_KERNEL_ROWS = 500  # in one call
_BATCH_ROWS = 1024
_BATCH_ENTRIES = 4_000_000  # of its dense costs


@dataclass(frozen=True, eq=False)
class Turn:
    """One heuristic's turn at one shard."""

    rows: SolvedInstances
    attempts: Attempts  # for the runner to fill in
    caller: Caller
    advance: Callable[[int], None]  # counts finished rows, for the progress bar

    def task(self, rows: Sequence[int], argument: Any) -> Task:
        return Task(rows, place_of(self.rows.index[list(rows)].tolist()), argument)


Runner = Callable[[Turn], None]


def call_on_problem(function: Callable[[Problem], Any], problem: Problem) -> Reply:
    # Its own copy: whatever it does to that, it is judged on the original.
    returned, seconds = timed(function, replace(problem))
    return Reply(read_answer(problem, returned), seconds)


def run_function(routine: HeuristicCall, turn: Turn) -> None:
    """One call for each problem."""

    def deliver(task: Task, reply: Reply) -> None:
        (row,) = task.rows
        if reply.error is None:
            turn.attempts.keep_answer(row, reply.value, reply.seconds)
        else:
            turn.attempts.keep_error(row, reply.error)
        turn.advance(1)

    batch = turn.rows.problems
    tasks = (turn.task([row], batch.problem(row)) for row in turn.attempts.due_rows())
    turn.caller.run(routine, tasks, deliver)


def run_kernel(routine: HeuristicCall, turn: Turn) -> None:
    """Many problems in one call, unless each is to have its own timeout."""
    batch = turn.rows.problems
    routine.function.check_users(np.unique(batch.n_users))
    try:
        routine.function.check_limits(name for limits in batch.limits.values() for name in limits)
    except InputError as refusal:
        for row in turn.attempts.due_rows():
            if row in batch.limits:
                turn.attempts.keep_error(row, str(refusal))
                turn.advance(1)

    def deliver(task: Task, reply: Reply) -> None:
        if reply.error is None:
            turn.attempts.keep_kernel_answers(task.rows, reply.value)
        else:
            for row in task.rows:
                turn.attempts.keep_error(row, reply.error)
        turn.advance(len(task.rows))

    chunks = _chunks(turn, _KERNEL_ROWS if turn.caller.timeout is None else 1)
    tasks = (turn.task(chunk, [batch.pair_form(row) for row in chunk]) for chunk in chunks)
    turn.caller.run(routine, tasks, deliver)


def run_batched(routine: HeuristicCall, turn: Turn) -> None:
    """One call for each batch."""
    batch = turn.rows.problems
    entries = int(batch.n_subchannels.max()) * int(batch.n_users.max())
    chunks = list(_chunks(turn, min(_BATCH_ROWS, max(1, _BATCH_ENTRIES // entries))))
    failures = _call_on_batches(routine, turn, chunks)
    # A batch that fails is tried again in halves, until the error lies with single instances.
    left = failures
    while left:
        halves = [half for rows, _ in left for half in _halves(rows)]
        left = _call_on_batches(routine, turn, halves)
    for rows, error in failures:
        if not any(row in turn.attempts.record.errors for row in rows):
            for row in rows:
                turn.attempts.hints.setdefault(row, f"Only smaller batches worked. {error}")


def _call_on_batches(
    routine: HeuristicCall, turn: Turn, chunks: Sequence[Sequence[int]]
) -> list[tuple[Sequence[int], str]]:
    """Returns the chunks of several rows that failed, each with its error."""
    failures = []

    def deliver(task: Task, reply: Reply) -> None:
        if reply.error is None:
            seconds_each = reply.seconds / len(task.rows)
            for place, row in enumerate(task.rows):
                turn.attempts.keep_padded(row, row_of(reply.value, place), seconds_each)
            turn.advance(len(task.rows))
        elif len(task.rows) == 1:
            turn.attempts.keep_error(task.rows[0], reply.error)
            turn.advance(1)
        else:
            failures.append((task.rows, reply.error))

    tasks = (turn.task(chunk, arrays_of_rows(turn.rows, chunk)) for chunk in chunks)
    turn.caller.run(routine, tasks, deliver)
    return failures


def _chunks(turn: Turn, most: int) -> Iterator[Sequence[int]]:
    """The rows that are due, in pieces small enough that every worker gets one."""
    due = turn.attempts.due_rows()
    size = max(1, min(most, math.ceil(len(due) / turn.caller.workers)))
    return (due[first : first + size] for first in range(0, len(due), size))


def _halves(rows: Sequence[int]) -> tuple[Sequence[int], Sequence[int]]:
    middle = len(rows) // 2
    return rows[:middle], rows[middle:]
