"""Get a candidate's answers to a shard of problems. There is a runner for each kind."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...calls.caller import Caller, HeuristicCall, Reply, Task, place_of, timed
from ...errors import InputError
from ...methods.user_functions import read_answer
from ...objectives.sum_rate import SUM_RATE
from ..shard_answers import ShardAnswers
from .batched import row_of

_KERNEL_ROWS = 500  # in one call
_BATCH_ROWS = 1024
_BATCH_ENTRIES = 4_000_000  # of its largest array


@dataclass(frozen=True, eq=False)
class ShardRun:
    """One candidate's run over one shard."""

    answers: ShardAnswers  # for the runner to fill in
    caller: Caller
    advance: Callable[[int], None]  # counts finished rows, for the progress bar

    def task(self, rows: Sequence[int], argument: Any) -> Task:
        return Task(rows, place_of(self.answers.rows.index[list(rows)].tolist()), argument)


Runner = Callable[[ShardRun], None]


def call_on_problem(
    function: Callable[[Any], Any], problem: Any, read: Callable[[Any, Any], Any] = read_answer
) -> Reply:
    # Its own copy: whatever it does to that, it is judged on the original.
    returned, seconds = timed(function, replace(problem))
    return Reply(read(problem, returned), seconds)


def run_function(call: HeuristicCall, run: ShardRun) -> None:
    """One call for each problem."""

    def deliver(task: Task, reply: Reply) -> None:
        (row,) = task.rows
        if reply.error is None:
            run.answers.keep_answer(row, reply.value, reply.seconds)
        else:
            run.answers.keep_error(row, reply.error)
        run.advance(1)

    tasks = (run.task([row], run.answers.problem(row)) for row in run.answers.due_rows())
    run.caller.run(call, tasks, deliver)


def run_kernel(call: HeuristicCall, run: ShardRun) -> None:
    """Many power problems in one call, unless each is to have its own timeout."""
    answers: Any = run.answers  # only the question of powers has kernels
    batch = run.answers.rows.problems
    call.function.check_users(np.unique(batch.n_users))
    try:
        call.function.check_limits(name for limits in batch.limits.values() for name in limits)
    except InputError as refusal:
        for row in run.answers.due_rows():
            if row in batch.limits:
                run.answers.keep_error(row, str(refusal))
                run.advance(1)

    if call.function.is_optimal and batch.criterion is not SUM_RATE:  # which its kernel maximises
        run_function(replace(call, perform=_solve_with, is_kernel=False), run)
        return

    def deliver(task: Task, reply: Reply) -> None:
        if reply.error is None:
            answers.keep_kernel_answers(task.rows, reply.value)
        else:
            for row in task.rows:
                run.answers.keep_error(row, reply.error)
        run.advance(len(task.rows))

    chunks = _chunks(run, _KERNEL_ROWS if run.caller.timeout is None else 1)
    tasks = (run.task(chunk, [batch.pair_form(row) for row in chunk]) for chunk in chunks)
    run.caller.run(call, tasks, deliver)


def _solve_with(method: Any, problem: Any) -> Reply:
    return call_on_problem(method.solve, problem)


def run_batched(call: HeuristicCall, run: ShardRun) -> None:
    """One call for each batch."""
    batch = run.answers.rows.problems
    entries = int(batch.n_subchannels.max()) * int(batch.n_users.max())
    entries *= max((channels.shape[2] for channels in run.answers.rows.channels), default=1)
    chunks = list(_chunks(run, min(_BATCH_ROWS, max(1, _BATCH_ENTRIES // entries))))
    failures = _call_on_batches(call, run, chunks)
    # A batch that fails is tried again in halves, until the error lies with single instances.
    left = failures
    while left:
        halves = [half for rows, _ in left for half in _halves(rows)]
        left = _call_on_batches(call, run, halves)
    for rows, error in failures:
        if not any(row in run.answers.errors for row in rows):
            for row in rows:
                run.answers.hints.setdefault(row, f"Only smaller batches worked. {error}")


def _call_on_batches(
    call: HeuristicCall, run: ShardRun, chunks: Sequence[Sequence[int]]
) -> list[tuple[Sequence[int], str]]:
    """Returns the chunks of several rows that failed, each with its error."""
    failures = []

    def deliver(task: Task, reply: Reply) -> None:
        if reply.error is None:
            seconds_each = reply.seconds / len(task.rows)
            for place, row in enumerate(task.rows):
                run.answers.keep_padded(row, row_of(reply.value, place), seconds_each)
            run.advance(len(task.rows))
        elif len(task.rows) == 1:
            run.answers.keep_error(task.rows[0], reply.error)
            run.advance(1)
        else:
            failures.append((task.rows, reply.error))

    tasks = (run.task(chunk, run.answers.batch(chunk)) for chunk in chunks)
    run.caller.run(call, tasks, deliver)
    return failures


def _chunks(run: ShardRun, most: int) -> Iterator[Sequence[int]]:
    """The rows that are due, in pieces small enough that every worker gets one."""
    due = run.answers.due_rows()
    size = max(1, min(most, math.ceil(len(due) / run.caller.workers)))
    return (due[first : first + size] for first in range(0, len(due), size))


def _halves(rows: Sequence[int]) -> tuple[Sequence[int], Sequence[int]]:
    middle = len(rows) // 2
    return rows[:middle], rows[middle:]
