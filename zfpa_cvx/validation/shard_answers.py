"""One candidate's answers to one shard of instances. A runner fills them in, row by row."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from ..datasets.instances import SolvedInstances
from ..errors import InputError
from ..methods.user_functions import Parts
from ..support.checks import Bools, Ints
from .rows import table_of
from .statistics.worst_cases import ShownAnswer


class Batch(NamedTuple):
    """What a batched function is asked."""

    arrays: dict[str, np.ndarray]
    shape: tuple[int, ...]  # (B, N, K), which its answer must have


class ShardAnswers(ABC):
    """Each question has its own kind, which knows what an answer achieves."""

    def __init__(
        self, rows: SolvedInstances, is_asked: Bools, read: Callable[[Any, Any], Any]
    ) -> None:
        self.rows = rows
        self.is_asked = is_asked  # (B,) the others are infeasible, or have no reference
        self.is_due = is_asked.copy()  # those that still wait for an answer
        self.seconds = np.full(rows.size, np.nan)
        # Each user's rate, laid out as the shard's weights. `table` completes both.
        self.rates = np.zeros(rows.problems.weights.size)
        self.optimal_rates = rows.record.rates
        self.errors: dict[int, str] = {}  # rows without a usable answer
        self.hints: dict[int, str] = {}  # rows that show a familiar mistake
        self._read = read

    @abstractmethod
    def problem(self, row: int) -> Any:
        """What a function is asked."""

    @abstractmethod
    def batch(self, chosen: Sequence[int]) -> Batch:
        """What a batched function is asked. The rows must be in ascending order."""

    @abstractmethod
    def shown(self, row: int) -> ShownAnswer:
        """For a row that was judged."""

    @abstractmethod
    def _keep(self, row: int, answer: Any) -> None: ...

    @abstractmethod
    def _graded_columns(self, tol: float | None) -> dict[str, Any]:
        """The columns of `table` that depend on the question, for every row of the shard."""

    def due_rows(self) -> list[int]:
        return np.flatnonzero(self.is_due).tolist()

    def finished_rows(self) -> Ints:
        """All, unless Ctrl-C came. Then unasked rows that it had not reached are left out too."""
        is_finished = ~self.is_due
        if self.is_due.any():
            is_answered = self.is_asked & is_finished
            is_finished[max(np.flatnonzero(is_answered), default=-1) + 1 :] = False
        return np.flatnonzero(is_finished)

    def keep_answer(self, row: int, answer: Any, seconds: float) -> None:
        """`answer` is as `Question.read_answer` gives it."""
        self._keep(row, answer)
        self.seconds[row] = seconds
        self.is_due[row] = False

    def keep_error(self, row: int, message: str) -> None:
        self.errors[row] = message
        self.is_due[row] = False

    def keep_padded(self, row: int, parts: Parts, seconds: float = math.nan) -> None:
        """Keep one instance's part of dense arrays, which may be padded with zeros."""
        problem = self.problem(row)
        power = _without_padding(parts.power, problem.n_subchannels, problem.n_users)
        delta = parts.delta
        if np.ndim(delta) == 1 and len(delta) == parts.power.shape[-1]:
            delta = delta[: problem.n_users]
        try:
            self.keep_answer(row, self._read(problem, Parts(power, parts.theta, delta)), seconds)
        except InputError as error:
            self.keep_error(row, str(error))

    def table(self, name: str, tol: float | None, schema: pa.Schema) -> pa.Table:
        """The graded `finished_rows` of the candidate with this name."""
        columns = {
            "index": self.rows.index,
            "heuristic": pa.repeat(name, self.rows.size),
            "seconds": self.seconds,
            **self._graded_columns(tol),
        }
        table = table_of(columns, schema)
        return table.take(self.finished_rows()) if self.is_due.any() else table


def _without_padding(answer: np.ndarray, n_subchannels: int, n_users: int) -> np.ndarray:
    if answer.ndim == 1:  # a user's index for each subchannel
        return answer[:n_subchannels]
    is_transposed = answer.shape == (n_users, n_subchannels)
    if is_transposed or answer[n_subchannels:].any() or answer[:, n_users:].any():
        return answer  # if its shape is wrong, the error should show that shape
    return answer[:n_subchannels, :n_users]
