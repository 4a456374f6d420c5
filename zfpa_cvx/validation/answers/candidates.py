"""The heuristics or schedulers under test, however they were given."""

import os
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import PurePath
from typing import Any

from ...calls.caller import HeuristicCall
from ...calls.function_loader import file_of, load_function
from ...datasets.sources import Source
from ...errors import InputError, unknown_name
from ...files.output.atomic import PathLike
from ...methods.configured import ConfiguredMethod
from ...methods.user_functions import name_of
from ..question import Question
from .batched import Batched, call_on_batch
from .kernel_timer import time_kernel
from .runners import Runner, call_on_problem, run_batched, run_function, run_kernel
from .stored import StoredRunner, holds_answers, is_path, read_stored

Heuristic = str | Callable[..., Any]
Heuristics = Heuristic | Iterable[Heuristic] | Mapping[str, Heuristic]


@dataclass(frozen=True)
class Candidate:
    """A heuristic, a scheduler, or the stored answers of one."""

    name: str  # as it was given; the key in the summary
    run: Runner
    labels: tuple[str, ...] = ()  # shorter names for plots and tables, the shortest first
    file: PathLike | None = None  # that it comes from, and no output may overwrite
    is_batched: bool = False
    ignores_objective: bool = False  # a built-in one that answers as for the sum rate
    call: HeuristicCall | None = None  # of a function; stored answers and kernels have none


def resolve(
    question: Question, given: Any, allocations: Any, sources: Sequence[Source]
) -> list[Candidate]:
    """The question's default candidates, if neither `given` nor `allocations` names any.

    There are several `sources` only under a sweep. Raises InputError if one cannot be used.
    """
    stored = [] if allocations is None else _by_name(allocations, "allocations")
    if given is None:
        given = () if stored else question.default_candidates
    named = _by_name(given, question.argument)
    candidates = [
        _stored(question, name, item, sources)
        if holds_answers(item)
        else _called(question, name, item)
        for name, item in named
    ]
    return candidates + [_stored(question, name, item, sources) for name, item in stored]


def named_function(question: Question, given: Any) -> tuple[str, Callable[..., Any]]:
    """A candidate's name, and a function of one problem whose answer `question.read_answer` takes.

    Raises InputError if it is unknown or cannot be loaded.
    """
    return _name_of(given), _function(question, given)


def short_labels(candidates: Sequence[Candidate]) -> dict[str, str]:
    """By name, each one's shortest label that no other could be taken for.

    Raises InputError if there is no candidate, or two have the same name.
    """
    if not candidates:
        raise InputError("There is no heuristic or scheduler to validate.")
    name, times = Counter(one.name for one in candidates).most_common(1)[0]
    if times > 1:
        raise InputError(f"Two heuristics are both named {name!r}. Give each its own name.")
    claims = Counter(label for one in candidates for label in {one.name, *one.labels})
    return {
        one.name: next((label for label in one.labels if claims[label] == 1), one.name)
        for one in candidates
    }


def _by_name(given: Any, argument: str) -> list[tuple[str, Any]]:
    """One or several, each with its name. Arrays have none, and take that of their `argument`."""
    if isinstance(given, Mapping) and not holds_answers(given):
        return [(str(name), item) for name, item in given.items()]
    # A network's layers can be iterated too, so what can be called is one candidate.
    if isinstance(given, str) or callable(given) or not isinstance(given, Iterable):
        return [(_name_of(given), given)]
    if not holds_answers(given):
        given = list(given)
    items = [given] if holds_answers(given) else given
    named = []
    for place, item in enumerate(items, start=1):
        numbered = f"{argument} {place}" if len(items) > 1 else argument
        is_array = holds_answers(item) and not is_path(item)
        named.append((numbered if is_array else _name_of(item), item))
    return named


def _name_of(given: Any) -> str:
    return os.fspath(given) if is_path(given) else name_of(given)


def _built_in(question: Question, given: Any) -> Any:
    """None unless the text is a built-in name, alone or with options."""
    if not isinstance(given, str):
        return None
    name, colon, options = given.partition(":")
    if name.strip() in question.built_in_names and ("=" in options or not colon):
        return question.built_in(given)
    return None


def _is_kernel(built_in: Any) -> bool:
    return isinstance(built_in, ConfiguredMethod) and built_in.is_kernel


def _function(question: Question, given: Any) -> Callable[..., Any]:
    if built_in := _built_in(question, given):
        return built_in.solve if isinstance(built_in, ConfiguredMethod) else built_in
    if callable(given):
        return given
    kind = question.argument.removesuffix("s")
    if not isinstance(given, str):
        raise InputError(f"A {kind} is a name or a function, not {given!r:.40}.")
    if given.endswith(".py"):
        raise InputError(f"Name the function too: {given}:function.")
    place, _, function = given.rpartition(":")
    if not place or "=" in function:
        raise unknown_name(kind, given.partition(":")[0], question.built_in_names)
    return load_function(given)


def _called(question: Question, name: str, given: Any) -> Candidate:
    built_in = _built_in(question, given)
    ignores = bool(built_in) and question.ignores_objective(built_in)
    if _is_kernel(built_in):
        configure = partial(question.built_in, given)
        call = HeuristicCall(name, built_in, time_kernel, configure, is_kernel=True)
        run = partial(run_kernel, call)
        return Candidate(name, run, ignores_objective=ignores)

    function = _function(question, given)
    reload = partial(_function, question, given) if isinstance(given, str) else None
    is_batched = isinstance(function, Batched)
    if is_batched:
        call = HeuristicCall(name, function, call_on_batch, reload)
    else:
        call_and_read = partial(call_on_problem, read=question.read_answer)
        call = HeuristicCall(name, function, call_and_read, reload)
    run = partial(run_batched if is_batched else run_function, call)
    if built_in or not isinstance(given, str):
        file = file_of(function)
        return Candidate(name, run, (), file, is_batched, ignores_objective=ignores, call=call)
    place, _, short = given.rpartition(":")
    file = place if place.endswith(".py") else file_of(function)
    with_module = f"{PurePath(place).name.removesuffix('.py')}:{short}"
    labels = (short, with_module) if name == given else ()  # a name that the user chose stays
    return Candidate(name, run, labels, file, is_batched, call=call)


def _stored(question: Question, name: str, given: Any, sources: Sequence[Source]) -> Candidate:
    if len(sources) > 1:
        raise InputError("Stored allocations answer fixed problems, so they cannot be swept.")
    stored = read_stored(name, given, question.stored_names)
    labels = (stored.path.name,) if stored.path and name.endswith(stored.path.name) else ()
    return Candidate(name, StoredRunner(stored, sources[0]), labels, stored.path)
