"""A scheduler's answers: how one is read, what it achieves, and its row of figures.

Three objectives lie beyond an answer's own, each at least as good as the one before: the *ceiling*
of its schedule, with the best powers that the power rule allows; that of the *best schedule known*,
ours or any scheduler's; and the proven *bound*. The true optimum lies between the last two.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...datasets.instances import SolvedInstances
from ...errors import InputError, SolverError
from ...kernels.forms import TOLERANCE
from ...methods.user_functions import Parts, as_array, is_single_precision
from ...problems.joint import JointProblem
from ...problems.problem import Problem
from ...proofs.residuals import judge
from ...scheduling.allocation import allocate, judged_without_duals
from ...scheduling.joint_solution import JointSolution, JointStatus
from ...solutions.solution import Solution, Status
from ...support import checks
from ...support.checks import Bools, Floats
from ..answers.batched import batch_of_joints
from ..answers.stored import is_binary
from ..grader import CONSTRAINTS, Reference, grade, tolerance_of
from ..rows import MET, NEGATIVE_POWER
from ..shard_answers import Batch, ShardAnswers
from ..statistics.worst_cases import ShownAnswer

OVERSIZED = "It serves more users on a subchannel than there are antennas."
OVER_THE_CAP = "It serves more users on a subchannel than max_streams = {} allows."
DEPENDENT = "It groups users whose channels are zero or dependent, so zero forcing fails."
READ_AS_POWER = "Its zeros and ones were read as powers. For a schedule, return booleans."
MADE_EQUAL = "Its powers were replaced by equal ones, as the power rule says."
UNMET_RATES = "Its schedule cannot meet the minimum rates, though another can."
STARVES = "It starves a user who has a weight, which makes this objective 0."
BEATS_CEILING = "It beats the proven optimum of its own schedule."
BEATS_REFERENCE = "It found a better schedule than the reference did."
UNSOLVED = "No solver proved the best powers for a scheduler's schedule, so it cannot be graded."

_NOBODY = -1  # in place of a user's index


@dataclass(frozen=True, eq=False)
class ScheduleAnswer:
    """What a scheduler returned. `measured` fills in the last five."""

    schedule: Bools  # (N, K)
    power: Floats | None = None  # (N, K), unless it leaves the powers to us
    is_single: bool = False  # whether they came in single precision
    best_powers: Solution | None = None  # for its schedule, if any meet the minimum rates
    ceiling: float | None = None  # the objective that those reach
    outcome: Any = None  # the certificate's measures, if there are powers to measure
    rates: Floats | None = None  # (K,), likewise
    message: str | None = None

    def tolerance(self, tol: float | None) -> float:
        """At which it is graded. Where the powers are ours, so is their rounding."""
        return max(tolerance_of(self.is_single, tol), TOLERANCE if self.power is None else 0.0)


def read_schedule(joint: JointProblem, returned: Any) -> ScheduleAnswer:
    """Booleans, or the integers 0 and 1, are a schedule. Other numbers are powers.

    Where a subchannel has one place, (N,) integers are the indices of the users who get them.
    A `Problem`, `Solution` or `JointSolution` gives what it holds.
    Raises InputError for a wrong shape, or a number that is not finite.
    """
    if isinstance(returned, Parts):
        returned = returned.power
    if isinstance(returned, JointSolution):
        returned = returned.schedule
    if isinstance(returned, Solution):
        returned = returned.problem if returned.power is None else returned.power
    if isinstance(returned, Problem):
        returned = returned.beta > 0
    if returned is None:
        raise InputError("It returned None; return a boolean schedule or powers, shape (N, K).")
    array = as_array("schedule", returned)
    shape = joint.H.shape[:2]
    if array.ndim < 2 and array.size == joint.n_subchannels and joint.places == 1:
        return ScheduleAnswer(_schedule_of_indices(array.ravel(), joint.n_users))
    if array.shape != shape:
        hint = " It looks transposed." if array.shape == shape[::-1] else ""
        raise InputError(
            f"The answer must have shape (subchannels, users) = {shape}, not {array.shape}.{hint}"
        )
    if array.dtype.kind in "biu" and is_binary(array):
        return ScheduleAnswer(array != 0)
    power = checks.finite("power", checks.real_array("power", array)).copy()
    return ScheduleAnswer(power != 0, power, is_single_precision(array))


def _schedule_of_indices(users: np.ndarray, n_users: int) -> Bools:
    if users.dtype.kind not in "iu":  # other numbers might be meant as each subchannel's power
        raise InputError(
            f"One number for each subchannel must be a user's index, of an integer type, not "
            f"{users.dtype}. Use .astype(int), or return a schedule or powers of shape (N, K)."
        )
    if users.min() < _NOBODY or users.max() >= n_users:
        raise InputError(
            f"A user's index must be from 0 to {n_users - 1}, or {_NOBODY} for nobody."
        )
    return users[:, None] == np.arange(n_users)


def measured(joint: JointProblem, answer: ScheduleAnswer) -> ScheduleAnswer:
    """With what it achieves, which takes no reference.

    Under equal power, an answer's own powers only say who is served.
    Raises SolverError if, under limits, the best powers for its schedule cannot be proved.
    """
    if answer.schedule.sum(axis=1).max() > joint.places:
        is_capped = joint.places < joint.n_antennas
        fault = OVER_THE_CAP.format(joint.max_streams) if is_capped else OVERSIZED
        return replace(answer, message=fault)
    try:
        best = allocate(joint, answer.schedule, scheduled_by="given")
    except InputError:
        return replace(answer, message=DEPENDENT)
    if best.has_allocation:
        assert best.power is not None
        answer = _with_outcome(joint, answer, best.power, best.record.outcome, best.record.rates)
    # Powers that the rule fixes may miss a minimum rate. Such a schedule is no candidate for best.
    if best.has_allocation and best.status is not Status.VIOLATED:
        answer = replace(answer, best_powers=best, ceiling=float(answer.outcome["objective"]))
    power = answer.power
    if power is None:
        return answer
    fixed = joint.rule.fixed_powers(answer.schedule)
    message = None
    if (power < 0).any():
        message = NEGATIVE_POWER
    elif fixed is not None:
        is_equal = np.allclose(power, fixed, atol=0)
        message = None if is_equal or is_binary(power) else MADE_EQUAL
        return replace(answer, power=None, is_single=False, message=message)
    elif power.any() and is_binary(power) and power.sum() != joint.budget:
        message = READ_AS_POWER
    pair_power = power[best.problem.pairs]
    if fixed is not None:
        record = judged_without_duals(joint, best.problem, pair_power).record
        outcome, rates = record.outcome, record.rates
    else:
        outcome, rates = judge(best.problem, pair_power, None)
    return _with_outcome(joint, replace(answer, message=message), power, outcome, rates)


def _with_outcome(
    joint: JointProblem, answer: ScheduleAnswer, power: Floats, outcome: Any, rates: Floats
) -> ScheduleAnswer:
    """A `Problem`'s fair value leaves out users without a pair. Here they count, at a rate of 0."""
    if joint.criterion.fairness:
        outcome = outcome.copy()
        outcome["objective"] = joint.criterion.value(rates, float(power.sum()), joint.weights)
        if not outcome["objective"] and joint.weights.any():
            answer = replace(answer, message=answer.message or STARVES)
    return replace(answer, outcome=outcome, rates=rates)


class BestSchedules:
    """A shard's references. All its schedulers share them, since each may improve a best known."""

    def __init__(self, rows: SolvedInstances) -> None:
        self.more_is_better = rows.problems.criterion.more_is_better
        self.ours = {
            row: rows.joint(row)[1] for row in range(rows.size) if not rows.has_failed(row)
        }
        # Only for the rows where some schedule may be feasible.
        self.known = {
            row: found.solution
            for row, found in self.ours.items()
            if found.status is not JointStatus.INFEASIBLE
        }
        self.objectives = {row: self.ours[row].objective for row in self.known}
        # Where some scheduler's answer cannot be graded, none is, so that they stay comparable.
        self.unsolved: set[int] = set()

    def worse_of(self, one: Any, other: Any) -> Any:
        return min(one, other) if self.more_is_better else max(one, other)

    def offer(self, row: int, solution: Solution, objective: float | None) -> None:
        so_far = self.objectives[row]
        if so_far is None or self.worse_of(so_far, objective) != objective:
            self.known[row] = solution
            self.objectives[row] = objective


class ScheduleAnswers(ShardAnswers):
    """To be graded once all schedulers have had the shard."""

    def __init__(self, rows: SolvedInstances, best: BestSchedules) -> None:
        super().__init__(rows, np.isin(np.arange(rows.size), list(best.known)), read_schedule)
        self.best = best
        self.optimal_rates = self.optimal_rates.copy()  # a scheduler may find better ones
        self._answers: dict[int, ScheduleAnswer] = {}
        self._objectives: dict[int, float] = {}  # of the answers that were graded feasible

    def problem(self, row: int) -> JointProblem:
        return self.best.ours[row].problem

    def batch(self, chosen: Sequence[int]) -> Batch:
        return batch_of_joints([self.problem(row) for row in chosen], self.rows.index[list(chosen)])

    def shown(self, row: int) -> ShownAnswer:
        best = ShownAnswer(
            self.best.known[row], joint=self.problem(row), best_objective=self.best.objectives[row]
        )
        if row in self.errors:
            return best
        answer = self._answers[row]
        power = answer.power
        if power is None and answer.best_powers is not None:
            power = answer.best_powers.power
        elif power is None and answer.outcome is not None:  # the rule's powers miss a minimum rate
            power = self.problem(row).rule.fixed_powers(answer.schedule)
        return replace(
            best, power=power, schedule=answer.schedule, objective=self._objectives.get(row)
        )

    def _keep(self, row: int, answer: ScheduleAnswer) -> None:
        try:
            answer = measured(self.problem(row), answer)
        except SolverError:
            self.best.unsolved.add(row)
            return
        self._answers[row] = answer
        if answer.best_powers is not None:
            self.best.offer(row, answer.best_powers, answer.ceiling)

    def _graded_columns(self, tol: float | None) -> dict[str, Any]:
        rows = [self._row(row, tol) for row in range(self.rows.size)]
        return {name: [row.get(name) for row in rows] for name in set().union(*rows)}

    def _row(self, row: int, tol: float | None) -> dict[str, Any]:
        """Without the columns that have no value."""
        if row not in self.best.ours:
            return {"status": "failed"}
        if row in self.best.unsolved:
            return {"status": "failed", "message": UNSOLVED}
        figures: dict[str, Any] = {"tightness": self.rows.tightness[row]}
        if not self.is_asked[row]:
            return figures | {"status": "infeasible"}
        figures |= {
            "optimum": self.best.objectives[row],
            "reference": self.best.ours[row].objective,
            "upper_bound": self.best.ours[row].upper_bound,
            "message": self.errors.get(row),
        }
        if figures["optimum"] is None:  # nobody has found a feasible schedule, nor proved none
            return figures | {"status": "failed"}
        users = self.rows.problems.users(row)
        self.optimal_rates[users] = self.best.known[row].rates
        if row not in self._answers:
            return figures | {"status": "error"}
        figures |= self._graded(row, self._answers[row], tol)
        figures["message"] = figures["message"] or self.hints.get(row)
        if figures["status"] in MET:
            self._objectives[row] = figures["objective"]
            self.rates[users] = self._answers[row].rates
        return figures

    def _graded(self, row: int, answer: ScheduleAnswer, tol: float | None) -> dict[str, Any]:
        asked = tolerance_of(answer.is_single, tol)
        figures = {"status": "violated", "tolerance": asked, "violation": math.inf}
        figures["message"] = answer.message or (None if answer.best_powers else UNMET_RATES)
        if answer.outcome is None:
            return figures
        tolerance = answer.tolerance(tol)

        objective = answer.outcome["objective"]
        reference = self._reference(row, answer)
        graded = grade(answer.outcome, reference, tolerance)
        figures |= {name: answer.outcome[name] for name in ("objective", *CONSTRAINTS)}
        figures |= {
            "status": str(graded.status),
            "violation": graded.violation,
            "loss": graded.loss,
            "bound_loss": graded.bound_loss,
        }
        if graded.is_impossible:
            figures["message"] = BEATS_CEILING if answer.best_powers else UNMET_RATES
        if graded.status == "violated":
            return figures

        # Credit goes to the schedule, and not to powers that make use of the tolerance.
        credited = self.best.worse_of(objective, reference.ceiling)
        ours = self.best.ours[row].objective
        beats_ours = ours is None or reference.loss(ours, credited) < -tolerance
        schedule_loss = reference.loss(reference.best, reference.ceiling).item()
        return figures | {
            "schedule_loss": schedule_loss,
            "power_loss": max(graded.loss - schedule_loss, 0.0),
            "message": BEATS_REFERENCE if beats_ours and answer.best_powers else answer.message,
        }

    def _reference(self, row: int, answer: ScheduleAnswer) -> Reference:
        known = self.best.objectives[row]
        ceiling = answer.ceiling
        if ceiling is None:
            # Powers may meet the rates within the tolerance where, strictly, none do. Such a
            # schedule passes, but it cannot count as better than the best known.
            ceiling = self.best.worse_of(answer.outcome["objective"], known)
        return Reference(
            best=known,
            bound=self.best.ours[row].upper_bound,
            ceiling=ceiling,
            more_is_better=self.best.more_is_better,
        )
