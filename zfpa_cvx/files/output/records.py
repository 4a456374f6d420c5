"""Problems and solutions as plain dictionaries and JSON."""

import json
import math
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from ...problems.limits import SUBCHANNEL_BUDGET, TERMS, USER_BUDGET
from ...problems.problem import Problem
from ...scenarios.rules import Rules, rules_of
from ...scheduling.joint_solution import JointSolution, explain_joint
from ...solutions.solution import Solution, explain

PROBLEM_KEYS = ("beta", "budget", "weights", "min_rates")
LIMIT_KEYS = ("max_rate", "limits", SUBCHANNEL_BUDGET, USER_BUDGET)
RULE_KEYS = (*Rules._fields, "objective_name")
LABEL_KEYS = ("subchannels", "users")
_FIELDS = (
    "status",
    "method",
    "solver",
    "iterations",
    "objective",
    "theta",
    "delta",
    "rates",
    "power",
)
ANSWER_KEYS = (
    *_FIELDS,
    "limit_duals",
    "infeasibility_proof",
    "message",
    "min_power",
    "certificate",
    "units",
    # With --selection proven or best:
    "schedule",
    "upper_bound",
    "joint_gap",
    "joint_status",
    "joint_theta",
    "joint_delta",
    "effort",
    "joint_objective",
    "target_gap",
    "proof",
)


def problem_record(problem: Problem) -> dict[str, Any]:
    """The constructor's arguments, as a problem file has them."""
    record = {key: getattr(problem, key) for key in PROBLEM_KEYS}
    record |= rules_of(problem).stated
    if problem.max_rate:
        record["max_rate"] = problem.max_rate
    if problem.limits:
        record["limits"] = {
            name: {key: getattr(limit, key) for key in ("bound", *TERMS)}
            for name, limit in problem.limits.items()
        }
    return record


def solution_record(
    solution: Solution,
    rules: Rules,
    users: Sequence[str],
    subchannels: Sequence[str],
    units: dict[str, Any],
) -> dict[str, Any]:
    """The problem and its answer: itself a problem file."""
    proof = solution.infeasibility_proof
    return {
        **problem_record(solution.problem),
        **rules.stated,
        "objective_name": rules.objective,  # since `objective` becomes its value
        "subchannels": list(subchannels),
        "users": list(users),
        **{key: getattr(solution, key) for key in _FIELDS},
        "limit_duals": solution.limit_duals,
        "infeasibility_proof": None if proof is None else asdict(proof),
        "message": explain(solution, users),
        "min_power": solution.problem.min_power,
        "certificate": None if solution.certificate is None else asdict(solution.certificate),
        "units": units,
    }


def joint_record(
    best: JointSolution,
    solution: Solution,
    users: Sequence[str],
    subchannels: Sequence[str],
    units: dict[str, Any],
) -> dict[str, Any]:
    """The record of `solution`, which is on the best schedule, and what holds for all schedules."""
    record = solution_record(solution, rules_of(best.problem), users, subchannels, units)
    if best.objective is None:  # that this one schedule is infeasible says little
        record["status"] = best.status
    if best.objective is None or solution is best.solution or solution.status == "optimal":
        record["message"] = explain_joint(best, users)
    return record | {
        "schedule": best.schedule,
        "upper_bound": best.upper_bound,
        "joint_gap": best.gap,
        "joint_status": best.status,
        "joint_theta": best.theta,
        "joint_delta": best.delta,
        "effort": best.effort,
        "joint_objective": best.objective,
        "target_gap": best.target_gap,
        "proof": [part.record(best.prices_counts) for part in best.proof],
    }


def to_json(value: Any, indent: int | None = None) -> str:
    """Strict JSON at full precision: what is not finite becomes null."""
    return json.dumps(_plain(value), indent=indent, allow_nan=False)


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist() if np.isfinite(value).all() else _plain(value.tolist())
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
