"""Certified ground truth for power allocation in zero-forcing OFDMA-SDMA."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .errors import InputError, InputNote, SolverError, ZfpaError
from .methods.certify import certify
from .methods.solve_batch import solve_batch
from .problems.limits import Limit
from .problems.problem import Problem
from .proofs.certificate import Certificate
from .solutions.batch import BatchSolution
from .solutions.solution import Solution, Status
from .solving import solve
from .version import __version__

if TYPE_CHECKING:
    from . import channels, heuristics, plots, testing
    from .datasets.dataset import Dataset, load_dataset
    from .datasets.export import export
    from .datasets.generation.generate import generate
    from .datasets.verification.verify import verify
    from .files.loader import load_problem, load_problems
    from .files.scenarios import load_scenario
    from .heuristics import repair
    from .problems.joint import JointProblem
    from .proofs.joint.bound import joint_bound, proves_joint_infeasible
    from .proofs.joint.parts import proven_bound
    from .reference.model import build_model
    from .scheduling.best import solve_joint
    from .scheduling.joint_solution import JointSolution
    from .simulation.results import Simulation
    from .simulation.simulate import simulate
    from .stress_test.finding import Finding
    from .stress_test.search import stress
    from .validation.answers.batched import batched
    from .validation.results import Validation
    from .validation.validate import validate

# Imported on first use, because they load CVXPY, Numba or other heavy libraries.
_LAZY_NAMES = {
    "build_model": "reference.model",
    "JointProblem": "problems.joint",
    "JointSolution": "scheduling.joint_solution",
    "joint_bound": "proofs.joint.bound",
    "proves_joint_infeasible": "proofs.joint.bound",
    "proven_bound": "proofs.joint.parts",
    "solve_joint": "scheduling.best",
    "repair": "heuristics",
    "load_problem": "files.loader",
    "load_problems": "files.loader",
    "batched": "validation.answers.batched",
    "validate": "validation.validate",
    "Validation": "validation.results",
    "simulate": "simulation.simulate",
    "Simulation": "simulation.results",
    "stress": "stress_test.search",
    "Finding": "stress_test.finding",
    "export": "datasets.export",
    "generate": "datasets.generation.generate",
    "Dataset": "datasets.dataset",
    "load_dataset": "datasets.dataset",
    "verify": "datasets.verification.verify",
    "load_scenario": "files.scenarios",
}
_LAZY_MODULES = ("channels", "heuristics", "plots", "testing")

__all__ = [
    "BatchSolution",
    "Certificate",
    "Dataset",
    "Finding",
    "InputError",
    "InputNote",
    "JointProblem",
    "JointSolution",
    "Limit",
    "Problem",
    "Simulation",
    "Solution",
    "SolverError",
    "Status",
    "Validation",
    "ZfpaError",
    "__version__",
    "batched",
    "build_model",
    "certify",
    "channels",
    "export",
    "generate",
    "heuristics",
    "joint_bound",
    "load_dataset",
    "load_problem",
    "load_problems",
    "load_scenario",
    "plots",
    "proven_bound",
    "proves_joint_infeasible",
    "repair",
    "simulate",
    "solve",
    "solve_batch",
    "solve_joint",
    "stress",
    "testing",
    "validate",
    "verify",
]


def __getattr__(name: str) -> Any:
    if name in _LAZY_MODULES:
        return import_module(f".{name}", __name__)
    if name in _LAZY_NAMES:
        return getattr(import_module(f".{_LAZY_NAMES[name]}", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
