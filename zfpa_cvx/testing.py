"""Assertions for your own heuristic's tests: `zfpa validate`'s checks, for pytest."""

from typing import Any

from .validation.answers.candidates import Heuristics
from .validation.results import Validation
from .validation.validate import SourceLike, validate

__all__ = ["assert_feasible", "assert_max_gap"]


def assert_feasible(
    heuristic: Heuristics | None, source: SourceLike, *, tol: float | None = None, **settings: Any
) -> Validation:
    """Assert that every answer keeps every constraint.

    Parameters
    ----------
    heuristic, source : as for `validate`. For a scheduler, pass None and `selections=`.
    tol : the relative tolerance; by default 1e-9, and 1e-5 for an answer in single precision.
    **settings : for `validate`, such as `count`, `seed` and `timeout`.

    Raises
    ------
    AssertionError
        On any violation or error, or if no problem has a solution. It names the worst instance.
    InputError
        If an argument cannot be used.
    """
    __tracebackhide__ = True
    return _assert_passes(validate(source, heuristic, tol=tol, **settings), None, True)


def assert_max_gap(
    heuristic: Heuristics | None,
    source: SourceLike,
    max_gap: float,
    *,
    require_feasible: bool = True,
    tol: float | None = None,
    **settings: Any,
) -> Validation:
    """Assert that no feasible answer loses more than `max_gap` of the optimum (0.01 is 1 %).

    An error fails too, and so does a violation unless `require_feasible` is false. The other
    arguments, and the errors, are those of `assert_feasible`.
    """
    __tracebackhide__ = True
    result = validate(source, heuristic, tol=tol, **settings)
    return _assert_passes(result, max_gap, require_feasible)


def _assert_passes(result: Validation, max_gap: float | None, require_feasible: bool) -> Validation:
    __tracebackhide__ = True
    if failures := result.failures(max_gap, require_feasible):
        worst = [
            f"{name}: see instance {cases[0].row['index']}"
            for name, cases in result.worst.items()
            if cases
        ]
        raise AssertionError("\n".join([*failures, *worst, repr(result)]))
    return result
