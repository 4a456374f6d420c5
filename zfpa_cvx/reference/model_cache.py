"""Reuse CVXPY's compilation of small models, where it takes ten times longer than the solve."""

import threading
from dataclasses import replace

import cvxpy as cp
import numpy as np

from ..objectives.sum_rate import SUM_RATE
from ..problems.problem import Problem
from .scaled_model import Coefficients, ScaledModel, formulate, power_unit_of, scaled_coefficients

_ROW_STEP = 32  # rate constraints are padded to a multiple of this, so that few shapes occur
_MOST_PAIRS = 100  # beyond this, compiling a dense matrix of parameters costs more than it saves
_MOST_MODELS = 32

_per_thread = threading.local()


def model_for(problem: Problem, solver: str) -> ScaledModel:
    """A model of `problem` that holds until this thread asks for the next."""
    pairs = problem.n_pairs
    data = scaled_coefficients(problem)
    is_the_papers = problem.is_plain and problem.criterion is SUM_RATE
    if not is_the_papers or not 1 < pairs <= _MOST_PAIRS:
        return formulate(problem, data)
    rows = data.needed.size
    padding = -rows % _ROW_STEP  # each padded row says 0 >= -1
    data = data._replace(
        by_user=np.vstack([data.by_user.toarray(), np.zeros((padding, pairs))]),
        needed=np.append(data.needed, np.full(padding, -1.0)),
    )
    models = vars(_per_thread).setdefault("models", {})
    key = (pairs, rows + padding, solver)
    if key not in models:
        if len(models) >= _MOST_MODELS:
            models.clear()
        parameters = Coefficients(*(cp.Parameter(v.shape) if v.size else v for v in data))
        models[key] = formulate(problem, parameters), parameters
    model, parameters = models[key]
    for parameter, value in zip(parameters, data, strict=True):
        if value.size:
            parameter.value = value
    return replace(model, source=problem, power_unit=power_unit_of(problem))
