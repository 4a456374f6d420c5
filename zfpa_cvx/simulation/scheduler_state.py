"""One scheduler over time: what it is asked in a slot, and what its answer earns."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from ..calls.caller import Caller, HeuristicCall, Reply, call_once
from ..errors import InputError, SolverError
from ..problems.joint import JointProblem
from ..scheduling.registry import ConfiguredSelection
from ..support.checks import Floats
from ..validation.answers.candidates import Candidate
from ..validation.answers.runners import call_on_problem
from ..validation.grader import Reference, grade
from ..validation.questions.schedule_answers import (
    UNSOLVED,
    ScheduleAnswer,
    measured,
    read_schedule,
)

_LEAST_AVERAGE = 1e-12  # bits. A starved user's weight would otherwise overflow.
_MOST_MESSAGES = 5  # different ones
_UNMET_RATES = "Its schedule cannot meet the minimum rates."
_BAD_POWERS = "Its powers break the budget, a limit, a minimum rate or max_rate."


class SlotResult(NamedTuple):
    status: str  # "feasible", "violated" or "errors", as a summary counts it
    rates: Floats | float = 0.0
    message: str | None = None


@dataclass(eq=False)
class SchedulerState:
    """All that is kept of the slots so far."""

    call: HeuristicCall
    average: Floats | float = 1.0  # each user's rate, with older slots forgotten
    total_rates: Floats | float = 0.0
    statuses: Counter[str] = field(default_factory=Counter)
    messages: Counter[str] = field(default_factory=Counter)

    def answer(
        self, joint: JointProblem, slot: int, caller: Caller, tol: float | None
    ) -> SlotResult:
        asked = replace(joint, weights=joint.weights / self.average)
        reply = call_once(caller, self.call, f"slot {slot}", (asked, slot))
        if reply.error is not None:
            return SlotResult("errors", message=reply.error)
        try:
            return _graded(measured(asked, reply.value), tol)
        except SolverError as error:  # it is not the scheduler's fault, so it must not lose by it
            raise SolverError(f"In slot {slot}: {UNSOLVED} {error}") from None

    def record(self, result: SlotResult, forgetting: float) -> None:
        average = forgetting * self.average + (1 - forgetting) * result.rates
        self.average = np.maximum(average, _LEAST_AVERAGE)
        self.total_rates = self.total_rates + result.rates
        self.statuses[result.status] += 1
        message = result.message
        if message and (message in self.messages or len(self.messages) < _MOST_MESSAGES):
            self.messages[message] += 1


def first_state(candidate: Candidate) -> SchedulerState:
    """A batched function gets batches of one. Raises InputError for stored answers."""
    if candidate.call is None:
        raise InputError(
            f"{candidate.name} holds stored answers, but each slot's weights depend on the slots "
            "before it. Give a function, or judge the answers with validate."
        )
    # A scheduler may keep a state of its own, so no slot is asked twice.
    return SchedulerState(replace(candidate.call, perform=_call_in_slot, warms_up=False))


def _call_in_slot(scheduler: Callable[..., Any], asked: tuple[JointProblem, int]) -> Reply:
    joint, slot = asked
    if isinstance(scheduler, ConfiguredSelection):
        scheduler = scheduler.in_slot(slot)
    return call_on_problem(scheduler, joint, read_schedule)


def _graded(answer: ScheduleAnswer, tol: float | None) -> SlotResult:
    if answer.outcome is None:
        return SlotResult("violated", message=answer.message or _UNMET_RATES)
    assert answer.rates is not None
    ceiling = answer.outcome["objective"] if answer.ceiling is None else answer.ceiling
    own_schedule = Reference(best=ceiling, bound=ceiling, ceiling=ceiling)
    if grade(answer.outcome, own_schedule, answer.tolerance(tol)).status == "violated":
        fault = _UNMET_RATES if answer.power is None else _BAD_POWERS
        return SlotResult("violated", message=answer.message or fault)
    return SlotResult("feasible", answer.rates, answer.message)
