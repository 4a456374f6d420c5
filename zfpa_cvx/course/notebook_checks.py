"""The two calls that a notebook makes to the marker."""

from collections.abc import Callable
from typing import Any

from ..errors import InputError
from .exercises import EXERCISES
from .marker import Exercise, Grade, call_on_copies, mark


def check(label: str, function: Callable[..., Any]) -> None:
    """Mark a student's function for the exercise `label`, such as "2.1", and print the result.

    An exception in the function is printed too. Raises InputError for an unknown label.
    """
    print(mark(_exercise(label), function).text)


def yours_or_ours(label: str, function: Callable[..., Any]) -> Callable[..., Any]:
    """The student's function if it is right, and else the course's, so that a lesson can go on.

    It prints which. The student's answers are put into the form that the lesson expects, since
    the marker accepts many. Raises InputError for an unknown label.
    """
    exercise = _exercise(label)

    def yours(*arguments: Any) -> Any:
        return exercise.restore(exercise.read(call_on_copies(function, arguments), *arguments))

    if mark(exercise, function).grade is Grade.CORRECT:
        print(f"Using your answer to exercise {label}.")
        return yours
    print(f"Using the course's answer to exercise {label} until yours is right.")
    return exercise.solution


def _exercise(label: str) -> Exercise:
    if str(label) not in EXERCISES:
        raise InputError(f"There is no exercise {label!r}. Choose from {', '.join(EXERCISES)}.")
    return EXERCISES[str(label)]
