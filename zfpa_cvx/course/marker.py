"""The marker: it tries a student's function on several problems, and says what went wrong."""

import copy
import inspect
import traceback
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum
from typing import Any

import numpy as np

from ..problems.problem import Problem
from .answers import UnreadableAnswer, read_numbers

Arguments = tuple[Any, ...]

# An expected zero is met by anything this small beside the largest expected number.
_ZERO_SHARE = 1e-3
_MOST_NUMBERS_SHOWN = 24


class Grade(Enum):
    """How an attempt went."""

    CORRECT = "correct"
    WRONG = "wrong"
    RAISED = "raised"
    NOT_ATTEMPTED = "not attempted"


@dataclass(frozen=True)
class Mark:
    """A grade, and the words for the student. They never hold the right answer."""

    grade: Grade
    text: str


@dataclass(frozen=True)
class Exercise:
    """One function that a student must write.

    Attributes
    ----------
    cases : makes the arguments of each call.
    solution : a right answer. Its parameters name the arguments in messages.
    hint : the advice when the answer matches no known mistake.
    mistakes : for each hint, the wrong function that deserves it.
    tolerance : the relative error that is allowed.
    read : `read(answer, *arguments)` gives an answer as a flat array, whatever its form.
    restore : turns that array into the form in which the lesson goes on to use the answer.
    fault : for exercises with many right answers. `fault(numbers, *arguments)` says what is wrong
        with one, or gives None. Without it, an answer must equal the solution's.
    overall_fault : the same for all answers together, as `overall_fault(answers, cases)`.
    standard : what is asked of an answer, in words, if it is not just to equal the solution's.
    """

    cases: Callable[[], Sequence[Arguments]]
    solution: Callable[..., Any]
    hint: str
    mistakes: Mapping[str, Callable[..., Any]] = field(default_factory=dict)
    tolerance: float = 1e-6
    read: Callable[..., np.ndarray] = read_numbers
    restore: Callable[[np.ndarray], Any] = np.squeeze
    fault: Callable[..., str | None] | None = None
    overall_fault: Callable[..., str | None] | None = None
    standard: str = ""


def mark(exercise: Exercise, function: Any) -> Mark:
    """Try `function` on every case. Its exceptions are reported, not raised."""
    signature = f"({', '.join(inspect.signature(exercise.solution).parameters)})"
    if not callable(function):
        return Mark(Grade.WRONG, f"Not yet. Pass the function itself, which takes {signature}.")
    cases = exercise.cases()
    returned = []
    for number, arguments in enumerate(cases, 1):
        try:
            returned.append(call_on_copies(function, arguments))
        except Exception as error:
            place = _place(exercise, cases, number)
            return Mark(Grade.RAISED, f"Your function raised an error {place}\n{_trace(error)}")
    if all(answer is None for answer in returned):
        return Mark(Grade.NOT_ATTEMPTED, "Not attempted yet: the function returns None.")
    return _mark_answers(exercise, cases, returned)


def _mark_answers(exercise: Exercise, cases: Sequence[Arguments], returned: list[Any]) -> Mark:
    standard = exercise.standard or f"a relative tolerance of {exercise.tolerance:g}"
    answers = []
    for number, (arguments, answer) in enumerate(zip(cases, returned, strict=True), 1):
        try:
            answers.append(exercise.read(answer, *arguments))
        except UnreadableAnswer as error:
            return Mark(Grade.WRONG, f"Not yet, {_place(exercise, cases, number)}\n{error}")

    def wrong(finding: str, cases_to_match: Sequence[int]) -> Mark:
        hint = _hint(exercise, cases, answers, cases_to_match)
        return Mark(Grade.WRONG, f"{finding}\nHint: {hint}\nThe marker asks for {standard}.")

    faults = [_fault(exercise, *attempt) for attempt in zip(answers, cases, strict=True)]
    failed = [index for index, fault in enumerate(faults) if fault]
    if failed:
        place = _place(exercise, cases, failed[0] + 1)
        return wrong(f"Not yet, {place}\n{faults[failed[0]]}", failed)
    if exercise.overall_fault and (fault := exercise.overall_fault(answers, cases)):
        return wrong(f"Not yet. {fault}", range(len(cases)))
    scope = f" on all {len(cases)} problems" if len(cases) > 1 else ""
    return Mark(Grade.CORRECT, f"Correct{scope}. The marker asked for {standard}.")


def call_on_copies(function: Callable[..., Any], arguments: Arguments) -> Any:
    """Call a function that may change its arrays. A NaN gives no warning: the marker names it."""
    copies = [copy.copy(value) if isinstance(value, np.ndarray) else value for value in arguments]
    with np.errstate(all="ignore"):
        return function(*copies)


def _fault(exercise: Exercise, answer: np.ndarray, arguments: Arguments) -> str | None:
    if np.isnan(answer).any():
        return "Your answer holds NaN. Look for 0/0, or the logarithm of a negative number."
    if exercise.fault:
        return exercise.fault(answer, *arguments)
    expected = exercise.read(call_on_copies(exercise.solution, arguments), *arguments)
    if answer.size != expected.size:
        return f"Your answer holds {answer.size} numbers, and should hold {expected.size}."
    if not _agree(answer, expected, exercise.tolerance):
        return f"Your answer, {_brief(answer)}, is not the right one."
    return None


def _agree(answer: np.ndarray, expected: np.ndarray, tolerance: float) -> bool:
    if answer.size != expected.size:
        return False
    largest = np.abs(expected[np.isfinite(expected)]).max(initial=0)
    near_zero = tolerance * (_ZERO_SHARE * largest if largest > 0 else 1)
    return bool(np.allclose(answer, expected, rtol=tolerance, atol=near_zero))


def _hint(
    exercise: Exercise, cases: Sequence[Arguments], answers: list[np.ndarray], failed: Sequence[int]
) -> str:
    """That of the known mistake which gives the student's answer wherever it is wrong."""

    def explains(mistake: Callable[..., Any], index: int) -> bool:
        mistaken = exercise.read(call_on_copies(mistake, cases[index]), *cases[index])
        return _agree(answers[index], mistaken, max(exercise.tolerance, 1e-4))

    # A mistake that also explains the right answers is the likelier one.
    for indices in (range(len(cases)), failed):
        for hint, mistake in exercise.mistakes.items():
            if all(explains(mistake, index) for index in indices):
                return hint
    return exercise.hint


def _place(exercise: Exercise, cases: Sequence[Arguments], number: int) -> str:
    """Which call it was, with its arguments."""
    names = inspect.signature(exercise.solution).parameters
    lines = [f"on problem {number} of {len(cases)}:" if names else "when it was called:"]
    for name, value in zip(names, cases[number - 1], strict=True):
        lines.append(f"    {name} = {_brief(value)}")
    return "\n".join(lines)


def _brief(value: Any) -> str:
    if isinstance(value, np.ndarray):
        shown = value.item() if value.size == 1 else value
        text = np.array2string(
            np.asarray(shown), precision=4, threshold=_MOST_NUMBERS_SHOWN, separator=", "
        )
        return " ".join(text.split())
    if isinstance(value, Problem):
        if value.beta.size > _MOST_NUMBERS_SHOWN:
            return f"a Problem with {value.n_subchannels} subchannels and {value.n_users} users"
        return (
            f"Problem(beta={_brief(value.beta)}, budget={value.budget:.6g}, "
            f"weights={_brief(value.weights)}, min_rates={_brief(value.min_rates)})"
        )
    if callable(value):
        return "a function"
    return f"{value:.6g}"


def _trace(error: Exception) -> str:
    """The traceback from the student's own code onwards."""
    frames = error.__traceback__
    while frames and frames.tb_frame.f_code.co_filename == __file__:
        frames = frames.tb_next
    return "".join(traceback.format_exception(type(error), error, frames)).rstrip()
