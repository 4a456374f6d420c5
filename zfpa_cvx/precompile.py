"""Compile every kernel beforehand, by making small calls of every kind.

No kernel or signature is listed here: each is compiled because a call needs it. The methods,
objectives and selections come from their registries. A test finds any kernel that is missed.
"""

import warnings
from collections.abc import Callable
from dataclasses import MISSING, fields, replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from .channels import rayleigh
from .datasets.generation.generate import generate
from .datasets.generation.workers import run_jobs
from .datasets.verification.verify import verify
from .errors import InputError, ZfpaError
from .heuristics import repair
from .kernels.cache_folders import folder_to_write
from .kernels.compiling import JIT_IS_DISABLED, saving_errors
from .kernels.jit_policy import always_compiled
from .kernels.schedules.moves import UserMultipliers
from .kernels.waiting import wait
from .methods.registry import METHODS
from .methods.solve_batch import solve_batch
from .objectives.registry import OBJECTIVES
from .problems.floors import largest_feasible_scale
from .problems.joint import JointProblem
from .problems.problem import Problem
from .scheduling.best import solve_joint
from .scheduling.registry import SELECTIONS
from .scheduling.selections import downlink_of, improved, roamed, sus
from .scheduling.swaps import traded
from .solving import solve
from .support.progress import progress_bar
from .validation.validate import validate

Calls = Callable[[], None]


def compile_everything(workers: int, progress: bool) -> Path:
    """Returns the folder that holds the code. What is compiled already is only checked."""
    if JIT_IS_DISABLED:
        raise InputError("NUMBA_DISABLE_JIT is set, so nothing can be compiled. Unset it.")
    folder = folder_to_write()
    if folder is None:
        raise InputError("Compiled code cannot be kept: set NUMBA_CACHE_DIR to a writable folder.")
    jobs = all_calls()
    with warnings.catch_warnings(), progress_bar("Compiling", len(jobs), progress) as advance:
        # The pool takes the compiler's memory for a leak, and replaces workers. That is harmless.
        warnings.filterwarnings("ignore", "A worker")
        for _ in run_jobs(_compile_for, jobs, workers, None):
            advance(1)
    return folder


def all_calls() -> list[Calls]:
    """In jobs that share few kernels, so that processes can take them side by side."""
    methods = [name for name, method in METHODS.items() if method.kernel is not None]
    return [
        _search_schedules,
        _make_data_sets,
        *(partial(_run_method, name) for name in methods),
        _solve_for_each_objective,
        _repair,
    ]


def _compile_for(calls: Calls) -> None:
    wait.is_announced = True  # this wait was asked for
    with always_compiled():
        calls()
    if errors := saving_errors():
        raise ZfpaError(f"Compiled code could not be kept in {folder_to_write()}: {errors[0]}")


def _problem() -> Problem:
    return Problem([[1.0, 2.0], [3.0, 0.5]], budget=10, min_rates=1)


def _cell() -> JointProblem:
    return JointProblem(rayleigh(2, 5, 3, seed=0), budget=30, min_rates=1)


def _run_method(name: str) -> None:
    problem = _problem()
    solve(problem, name, trace=True)
    solve_batch([problem.beta], problem.budget, method=name)
    validate([problem], name)


def _solve_for_each_objective() -> None:
    for name, kind in OBJECTIVES.items():
        options = ",".join(f"{field.name}=2" for field in fields(kind) if field.default is MISSING)
        objective = f"{name}:{options}"
        for method in ("cvxpy", "exact"):
            solve(replace(_problem(), objective=objective), method)
        solve(replace(_cell(), objective=objective), target_gap=0.01)


def _repair() -> None:
    problem = _problem()
    repair(problem, problem.beta)
    repair({"beta": [problem.beta], "budget": 10, "min_rates": 1}, np.array([problem.beta]))
    limited = Problem.from_channels(rayleigh(2, 2, 2, seed=0), budget=10, antenna_budget=6)
    repair(limited, 100 * limited.beta)
    largest_feasible_scale(problem.pair_form)


def _search_schedules() -> None:
    cell = _cell()
    for select in SELECTIONS.values():
        select(cell)
    for seed in range(3):  # with so little effort most leave a gap, and go on to annealing
        solve_joint(JointProblem(rayleigh(6, 6, 2, seed), budget=100, min_rates=4), effort=0.002)

    # No small cell is sure to need these two searches.
    downlink = downlink_of(cell)
    start = improved(downlink, sus(cell))
    traded(downlink, start, effort=0.01)
    multipliers = UserMultipliers(np.ones(cell.n_users), np.ones(cell.n_users), np.inf)
    roamed(downlink, start.schedule, np.ones(cell.n_subchannels, bool), multipliers, steps=1)


def _make_data_sets() -> None:
    with TemporaryDirectory() as folder:
        truth = generate("paper-4", 2, 0, folder, workers=1, keep_channels=True)
        verify(folder)
        validate(truth, lambda problem: problem.beta)
