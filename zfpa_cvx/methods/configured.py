"""Run a method, on one problem or on a batch."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..errors import InputError, ZfpaError
from ..kernels.compiling import entry_point
from ..kernels.drivers import Drivers, drivers_for
from ..kernels.forms import EXAMPLE_PACKED
from ..kernels.jit_policy import for_job, interpreted_at_first
from ..kernels.powers.floors import lay_floors
from ..kernels.workspace import new_workspace
from ..objectives.sum_rate import SUM_RATE
from ..problems.batch import ProblemBatch
from ..problems.packing import pack_with_kernel_from_now_on
from ..problems.problem import Problem
from ..reference.edge_cases import optimum_without_limits
from ..solutions.batch_record import BatchRecord
from ..solutions.certified import certified, judged_under_limits, optimum_of_objective
from ..solutions.method import Method
from ..solutions.record import Record
from ..solutions.solution import Solution
from ..solutions.trace import trace_from
from ..support import checks
from ..support.checks import Floats
from ..support.lazy import lazy


@dataclass(frozen=True, eq=False)
class ConfiguredMethod:
    """A method with its options checked, ready for any number of problems."""

    name: str
    method: Method
    options: Any  # an instance of `method.options`

    @property
    def is_kernel(self) -> bool:
        return self.method.kernel is not None

    @property
    def is_optimal(self) -> bool:
        return self.method.is_optimal(self.options)

    def solve(self, problem: Problem) -> Solution:
        if self.method.function is not None:
            return self.method.function(problem, self.name, self.options)
        if self._per_user_options:
            self.check_users([problem.n_users])
        if problem.limits:
            self.check_limits(problem.limits)
        if problem.criterion is not SUM_RATE:
            return self._solve_for_objective(problem)
        record = Record(self._solve_one(*problem.packed, self.options), problem.grid[1])
        solution = Solution(problem, self.name, record)
        if not problem.limits:
            return solution
        bounding = solution.duals or optimum_without_limits(problem, self.name).duals
        return judged_under_limits(solution, bounding)

    def _solve_for_objective(self, problem: Problem) -> Solution:
        """A heuristic still aims at the sum rate. Its powers are scored, and its duals dropped."""
        best = optimum_of_objective(problem, self.name)
        if self.is_optimal or not best.has_allocation:
            return best
        record = Record(self._solve_one(*problem.packed, self.options), problem.n_users)
        steps = int(record.outcome["iterations"])
        return certified(
            problem, self.name, record.pair_power, best.duals, iterations=steps, claims_duals=False
        )

    def solve_traced(self, problem: Problem) -> Solution:
        allocate = self.method.kernel
        if allocate is None:
            raise InputError(f"The method {self.name} cannot trace its path.")
        if not problem.is_plain:
            raise InputError("A path through (θ, δ) is traced only without max_rate and limits.")
        if problem.criterion is not SUM_RATE:
            raise InputError("A path through (θ, δ) is traced only for the sum rate.")
        solution = self.solve(problem)
        if not solution.has_allocation:
            return solution
        work = new_workspace(problem.pair_form)
        _, spare = lay_floors(problem.pair_form, work)
        # A first run counts the steps, and a second keeps them.
        counter = np.zeros(1)
        allocate(problem.pair_form, work._replace(path=counter), spare, self.options)
        width = 1 + problem.n_users
        path = np.zeros(1 + int(counter[0]) * width)
        allocate(problem.pair_form, work._replace(path=path), spare, self.options)
        steps = path[1:].reshape(-1, width)
        trace = trace_from(problem, steps[:, 0], steps[:, 1:], solution.record.pair_power)
        return replace(solution, trace=trace)

    def solve_batch(self, batch: ProblemBatch) -> BatchRecord:
        """A row that raises one of our errors is `failed`, and the rest go on."""
        record = BatchRecord.blank(batch)
        if self.is_kernel:
            self.check_users(np.unique(batch.n_users))
        if self.is_kernel and batch.criterion is SUM_RATE:
            solve_many = for_job(self._drivers.solve_many, batch.steps(30))
            solve_many(batch.form, self.options, record.form)
        # One by one: every row that no kernel took, rows with bad numbers, and rows with limits.
        untouched = np.flatnonzero(np.isnan(record.outcomes["min_power"])).tolist()
        for row in sorted({*untouched, *batch.limits}):
            try:
                record.store(row, self.solve(batch.problem(row)))
            except ZfpaError as error:
                record.fail(row, str(error))
        return record

    def check_users(self, counts: Iterable[int]) -> None:
        """Refuse an option for each user that does not fit problems with these numbers of users."""
        for count in counts:
            for name, values in self._per_user_options.items():
                checks.one_each(name, values, count)

    def check_limits(self, names: Iterable[str]) -> None:
        """Refuse linear limits, if the method promises the optimum and cannot honour them."""
        first = next(iter(names), None)
        if first is not None and self.is_optimal and not self.method.honours_limits:
            raise InputError(
                f"The method {self.name} cannot honour linear limits, such as the limit "
                f"{first!r}; use cvxpy."
            )

    @lazy
    def _per_user_options(self) -> dict[str, Floats]:
        """The options that are arrays, unless they hold one number for all users."""
        given = self.options._asdict()
        return {name: value for name, value in given.items() if np.size(value) != 1}

    @lazy
    def _drivers(self) -> Drivers:
        return drivers_for(self.method.kernel, self.method.honours_cap)

    @lazy
    def _solve_one(self) -> Callable[..., Floats]:
        return interpreted_at_first(self._drivers.solve_one, self._compiled_from_now_on)

    def _compiled_from_now_on(self) -> Callable[..., Floats]:
        pack_with_kernel_from_now_on()
        compiled = entry_point(self._drivers.solve_one, *EXAMPLE_PACKED, self.options)
        vars(self)["_solve_one"] = compiled
        return compiled
