"""From all schedulers' answers to one joint problem, to a row for each.

Three objectives lie above an answer's own, each at least the one before: the *ceiling* of its
schedule, with optimal powers; that of the *best schedule known*, ours or any scheduler's; and the
proven *bound*. The true optimum lies between the last two.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ...calls.caller import Reply
from ...datasets.instances import SolvedInstances
from ...kernels.forms import TOLERANCE
from ...scheduling.joint_solution import JointSolution, JointStatus
from ...solutions.solution import Solution
from .. import grader
from ..rows import BEATS_REFERENCE, MET
from ..statistics.worst_cases import ShownAnswer
from .proposals import Assessment, assess

UNMET_RATES = "Its schedule cannot meet the minimum rates, though another can."
BEATS_CEILING = "It beats the proven optimum of its own schedule."


@dataclass(frozen=True, eq=False)
class Reference:
    index: int
    best: JointSolution | None = None  # None if the instance cannot be read
    tightness: float = math.nan

    @classmethod
    def of(cls, rows: SolvedInstances, row: int) -> "Reference":
        if rows.has_failed(row):
            return cls(rows.index.item(row))
        _, best = rows.joint(row)
        return cls(rows.index.item(row), best, rows.tightness.item(row))

    @property
    def is_open(self) -> bool:
        """Whether some schedule may be feasible, so that schedulers are asked for one."""
        return self.best is not None and self.best.status is not JointStatus.INFEASIBLE


@dataclass(frozen=True, eq=False)
class Scored:
    row: dict[str, Any]  # without the columns that have no value
    shown: ShownAnswer | None = None


def score_schedulers(
    reference: Reference, replies: Mapping[str, Reply], tol: float | None
) -> dict[str, Scored]:
    """By name. The replies are ignored unless the reference `is_open`."""
    shared: dict[str, Any] = {"index": reference.index, "tightness": reference.tightness}
    if reference.best is None or not reference.is_open:
        status = "failed" if reference.best is None else "infeasible"
        return {name: Scored(shared | {"heuristic": name, "status": status}) for name in replies}

    joint = reference.best.problem
    assessments = {
        name: assess(joint, reply.value) for name, reply in replies.items() if reply.error is None
    }
    known = _best_known(reference.best.solution, assessments)
    shared |= {
        "optimum": known.objective,
        "reference": reference.best.objective,
        "upper_bound": reference.best.upper_bound,
    }
    scored = {}
    for name, reply in replies.items():
        row = shared | {"heuristic": name, "seconds": reply.seconds, "message": reply.error}
        shown = ShownAnswer(known, joint=joint)
        if not known.has_allocation:  # nobody has found a feasible schedule, nor proved none
            row["status"] = "failed"
        elif reply.error is not None:
            row["status"] = "error"
        else:
            assessment = assessments[name]
            row |= _figures(assessment, row, tol)
            schedule = assessment.proposal.schedule
            objective = row["objective"] if row["status"] in MET else None
            shown = ShownAnswer(known, assessment.power, schedule, joint, objective)
        scored[name] = Scored(row, shown)
    return scored


def _best_known(ours: Solution, assessments: Mapping[str, Assessment]) -> Solution:
    best = ours
    for assessment in assessments.values():
        highest = -math.inf if best.objective is None else best.objective
        if assessment.optimal_powers is not None and assessment.ceiling > highest:
            best = assessment.optimal_powers
    return best


def _figures(assessment: Assessment, row: Mapping[str, Any], tol: float | None) -> dict[str, Any]:
    """The columns that depend on the answer. `row` holds those that do not."""
    tolerance = grader.tolerance_of(assessment.proposal.is_single, tol)
    figures = {"status": "violated", "tolerance": tolerance, "violation": math.inf}
    message = assessment.message
    if message is None and math.isnan(assessment.ceiling):
        message = UNMET_RATES
    outcome = assessment.outcome
    if outcome is None:
        return figures | {"message": message}

    objective = float(outcome["objective"])
    if assessment.proposal.power is None:
        tolerance = max(tolerance, TOLERANCE)  # the powers are ours, and so is their rounding
    # Powers may meet the rates within the tolerance where, strictly, none do. Such a schedule
    # passes, but it cannot count as better than the best known.
    is_strictly_met = not math.isnan(assessment.ceiling)
    ceiling = assessment.ceiling if is_strictly_met else min(objective, row["optimum"])
    reference = grader.Reference(best=row["optimum"], bound=row["upper_bound"], ceiling=ceiling)
    graded = grader.grade(outcome, reference, tolerance)
    if graded.is_impossible:
        message = BEATS_CEILING if is_strictly_met else UNMET_RATES
    figures |= {name: outcome[name] for name in ("power_excess", "rate_shortfall", "limit_excess")}
    figures |= {"objective": objective, "loss": graded.loss, "bound_loss": graded.bound_loss}
    figures |= {"violation": graded.violation, "message": message}
    if graded.status == "violated":
        return figures

    schedule_loss = reference.loss(row["optimum"], ceiling).item()
    # Credit goes to the schedule, and not to powers that make use of the tolerance.
    to_beat = -math.inf if row["reference"] is None else row["reference"] * (1 + tolerance)
    beats_ours = is_strictly_met and min(objective, ceiling) > to_beat
    return figures | {
        "status": str(graded.status),
        "schedule_loss": schedule_loss,
        "power_loss": graded.loss - schedule_loss,
        "message": BEATS_REFERENCE if beats_ours else assessment.message,
    }
