"""Problems and solutions as plain dictionaries and JSON."""

import json
import math
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from ..problem import Problem
from ..solution import Solution

PROBLEM_KEYS = ("beta", "budget", "weights", "min_rates")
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
ANSWER_KEYS = (*_FIELDS, "message", "min_power", "certificate", "units")


def problem_record(problem: Problem) -> dict[str, Any]:
    return {key: getattr(problem, key) for key in PROBLEM_KEYS}


def solution_record(
    solution: Solution, users: Sequence[str], subchannels: Sequence[str], units: dict[str, Any]
) -> dict[str, Any]:
    """The problem and its answer: itself a problem file."""
    return {
        **problem_record(solution.problem),
        "subchannels": list(subchannels),
        "users": list(users),
        **{key: getattr(solution, key) for key in _FIELDS},
        "message": solution._explain(users),
        "min_power": solution.problem.min_power,
        "certificate": solution.certificate and asdict(solution.certificate),
        "units": units,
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
