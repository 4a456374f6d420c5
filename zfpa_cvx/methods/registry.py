"""Every method, by name."""

from collections.abc import Mapping
from functools import cache
from typing import Any

from ..errors import InputError, unknown_name
from ..heuristics import baselines, constrained, subgradient, unconstrained
from ..problems.problem import Problem
from ..reference.method import REFERENCE
from ..solutions.method import Method
from ..solutions.solution import Solution
from ..support.options import checked_options, parse_options
from .configured import ConfiguredMethod
from .exact import EXACT

METHODS: dict[str, Method] = {
    "cvxpy": REFERENCE,
    "exact": EXACT,
    "root": unconstrained.ROOT,
    "binary-search": unconstrained.BINARY_SEARCH,
    "fixed-point": unconstrained.FIXED_POINT,
    "boundary": constrained.BOUNDARY,
    "fast": constrained.FAST,
    "cascade": constrained.CASCADE,
    "subgradient": subgradient.SUBGRADIENT,
    "equal-power": baselines.EQUAL_POWER,
    "realtime-first": baselines.REALTIME_FIRST,
}


def configure(name: str, options: Mapping[str, Any] | None = None) -> ConfiguredMethod:
    """The method of this name, with its options checked."""
    if callable(name):
        raise InputError("Name a built-in method here. solve and validate also take a function.")
    if not isinstance(name, str):
        raise unknown_name("method", name, METHODS)
    if not options:
        return with_defaults(name)
    method = with_defaults(name).method
    checked = checked_options(name, method.options, options, method.exclusive_options)
    return ConfiguredMethod(name, method, checked)


def configure_from_text(text: str) -> ConfiguredMethod:
    """From a method as typed on the command line: `fast` or `fast:epsilon=0.5,margin=0.1`."""
    name, _, options = text.partition(":")
    return configure(name.strip(), parse_options(options))


@cache
def with_defaults(name: str) -> ConfiguredMethod:
    if name not in METHODS:
        raise unknown_name("method", name, METHODS)
    return ConfiguredMethod(name, METHODS[name], METHODS[name].options())


def heuristic_names() -> list[str]:
    return [name for name in METHODS if not configure(name).is_optimal]


def quickest_optimal(has_linear_limits: bool) -> ConfiguredMethod:
    return configure("cvxpy" if has_linear_limits else "exact")


def other_route(method: ConfiguredMethod) -> ConfiguredMethod:
    """The optimal method that shares no solving code with this one."""
    return configure("cvxpy" if method.is_kernel else "exact")


def optimum(problem: Problem) -> Solution:
    """By the quickest method that honours all of the problem."""
    return quickest_optimal(bool(problem.limits)).solve(problem)
