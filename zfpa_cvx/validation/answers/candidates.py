"""The heuristics under test, however they were named."""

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
from ...kernels.forms import TOLERANCE
from ...methods.configured import ConfiguredMethod
from ...methods.registry import METHODS, configure_from_text, heuristic_names
from ...methods.user_functions import SINGLE_PRECISION_TOL, Answer, name_of
from ...problems.problem import Problem
from ..jit_policy import runs_uncompiled
from .batched import Batched, call_on_arrays
from .kernel_timer import time_kernel, time_uncompiled
from .runners import Runner, call_on_problem, run_batched, run_function, run_kernel
from .stored import StoredRunner, read_allocations

Heuristic = str | Callable[..., Any]
Heuristics = Heuristic | Iterable[Heuristic] | Mapping[str, Heuristic]

BUILT_IN = tuple(heuristic_names())


@dataclass(frozen=True)
class Entry:
    """Who is judged: a heuristic, a scheduler or stored allocations."""

    name: str  # as it was given; the key in the summary
    labels: tuple[str, ...] = ()  # shorter names for plots and tables, the shortest first
    file: PathLike | None = None  # that it comes from, and no output may overwrite
    is_uncompiled: bool = False  # a built-in heuristic that runs, and is timed, as plain Python


@dataclass(frozen=True)
class Candidate:
    entry: Entry
    run: Runner


def tolerance_for(answer: Answer, tol: float | None = None) -> float:
    """The relative tolerance at which this answer is judged: `tol`, or else by its precision."""
    if tol is not None:
        return tol
    return SINGLE_PRECISION_TOL if answer.is_single else TOLERANCE


def named_function(heuristic: Heuristic) -> tuple[str, Callable[[Problem], Any]]:
    """A heuristic's name, and a function of one problem whose answer `read_answer` takes.

    Raises InputError if the heuristic is unknown or cannot be loaded.
    """
    return _name_of(heuristic), _function(heuristic)


def resolve(
    heuristics: Heuristics | None, allocations: Any, sources: Sequence[Source], in_process: bool
) -> list[Candidate]:
    """All the built-in heuristics, if neither heuristics nor allocations are given.

    There are several `sources` only under a sweep, which allows no allocations.
    """
    stored = read_allocations(allocations)
    if heuristics is None:
        heuristics = () if stored else BUILT_IN
    named = by_name(heuristics)
    methods = (_built_in(heuristic) for _, heuristic in named)
    kernels = [method for method in methods if method and method.is_kernel]
    uncompiled = in_process and runs_uncompiled(kernels, sources)
    candidates = [_candidate(name, heuristic, uncompiled) for name, heuristic in named]
    for item in stored:
        labels = (item.path.name,) if item.path and item.name.endswith(item.path.name) else ()
        entry = Entry(item.name, labels, item.path)
        candidates.append(Candidate(entry, StoredRunner(item, sources[0])))
    return candidates


def by_name(given: Heuristics) -> list[tuple[str, Any]]:
    """One or several, each with its name."""
    if isinstance(given, Mapping):
        return [(str(name), item) for name, item in given.items()]
    # A network's layers can be iterated too, so what can be called is one heuristic.
    if isinstance(given, str) or callable(given) or not isinstance(given, Iterable):
        return [(_name_of(given), given)]
    return [(_name_of(item), item) for item in given]


def own_function(given: Any, kind: str, built_in: Iterable[str]) -> Callable[..., Any]:
    """A function, or the one that a text names. The other arguments serve the errors."""
    if callable(given):
        return given
    if not isinstance(given, str):
        raise InputError(f"A {kind} is a name or a function, not {given!r:.40}.")
    if given.endswith(".py"):
        raise InputError(f"Name the function too: {given}:function.")
    place, _, function = given.rpartition(":")
    if not place or "=" in function:
        raise unknown_name(kind, given.partition(":")[0], built_in)
    return load_function(given)


def entry_of(name: str, given: Any, function: Callable[..., Any]) -> Entry:
    if not isinstance(given, str) or ":" not in given or "=" in given.rpartition(":")[2]:
        return Entry(name, file=file_of(function))
    place, _, short = given.rpartition(":")
    file = place if place.endswith(".py") else file_of(function)
    if name != given:  # the user chose it
        return Entry(name, file=file)
    return Entry(name, (short, f"{PurePath(place).name.removesuffix('.py')}:{short}"), file)


def short_labels(entries: list[Entry]) -> dict[str, str]:
    """By name, each one's shortest label that no other could be taken for.

    Raises InputError if there is no entry, or two have the same name.
    """
    if not entries:
        raise InputError("There is no heuristic to validate.")
    name, times = Counter(entry.name for entry in entries).most_common(1)[0]
    if times > 1:
        raise InputError(f"Two heuristics are both named {name!r}. Give each its own name.")
    claims = Counter(label for entry in entries for label in {entry.name, *entry.labels})
    return {
        entry.name: next((label for label in entry.labels if claims[label] == 1), entry.name)
        for entry in entries
    }


def _name_of(heuristic: Any) -> str:
    return heuristic if isinstance(heuristic, str) else name_of(heuristic)


def _built_in(heuristic: Any) -> ConfiguredMethod | None:
    if not isinstance(heuristic, str):
        return None
    name, colon, options = heuristic.partition(":")
    if name.strip() in METHODS and ("=" in options or not colon):
        return configure_from_text(heuristic)
    return None


def _function(heuristic: Any) -> Callable[..., Any]:
    method = _built_in(heuristic)
    return method.solve if method else own_function(heuristic, "heuristic", METHODS)


def _candidate(name: str, heuristic: Any, uncompiled: bool) -> Candidate:
    method = _built_in(heuristic)
    if method and method.is_kernel:
        perform = time_uncompiled if uncompiled else time_kernel
        routine = HeuristicCall(
            name, method, perform, partial(configure_from_text, heuristic), is_kernel=True
        )
        return Candidate(Entry(name, is_uncompiled=uncompiled), partial(run_kernel, routine))
    function = _function(heuristic)
    reload = partial(_function, heuristic) if isinstance(heuristic, str) else None
    if isinstance(function, Batched):
        run = partial(run_batched, HeuristicCall(name, function, call_on_arrays, reload))
    else:
        run = partial(run_function, HeuristicCall(name, function, call_on_problem, reload))
    return Candidate(entry_of(name, heuristic, function), run)
