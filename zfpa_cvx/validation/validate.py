"""`validate`: run heuristics or schedulers over certified references."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import closing
from functools import partial
from typing import Any

from ..calls import make_caller
from ..calls.caller import Caller, InProcess
from ..datasets.dataset import Dataset
from ..datasets.instances import SolvedInstances
from ..datasets.sources import Source, open_source
from ..errors import InputError
from ..files.scenarios import ScenarioLike
from ..support import checks
from ..support.progress import progress_bar
from .answers.attempts import Attempts
from .answers.candidates import Candidate, Entry, Heuristics, resolve, short_labels
from .answers.runners import Turn
from .jit_policy import compiled_if_long
from .result_store import ResultStore, Setup
from .results import Interrupted, Validation
from .scoring import score
from .statistics.worst_cases import ShownAnswer
from .sweeps import SweepLike, checked_sweep, swept_sources

SourceLike = Dataset | ScenarioLike | Iterable[Any]
Judge = Callable[[Source, ResultStore, Caller, Callable[[int], None]], None]

DEFAULT_COUNT = 1000
DEFAULT_JOINT_COUNT = 100  # each takes a search over schedules


def validate(
    source: SourceLike,
    heuristics: Heuristics | None = None,
    *,
    selections: Heuristics | None = None,
    allocations: Any = None,
    count: int | None = None,
    seed: int | None = None,
    tol: float | None = None,
    timeout: float | None = None,
    workers: int | None = None,
    sweep: SweepLike | None = None,
    progress: bool = False,
) -> Validation:
    """Judge heuristics against certified optima, or schedulers against the best schedule known.

    Parameters
    ----------
    source : a data set, its folder or a slice of it; a scenario; or an iterable of problems.
    heuristics : one, a list, or a dictionary that names them. By default, all the built-in ones.
        Each is a built-in name such as "fast:epsilon=0.5", "file.py:function", "module:function"
        or a function. That takes a `Problem` and returns transmit power (N, K) in the budget's
        unit, `(power, theta)` or `(power, theta, delta)`. See also `batched`.
    selections : schedulers to judge in place of heuristics, named in the same ways.
        A function takes a `JointProblem`. It returns an (N, K) boolean schedule, which gets optimal
        powers, or powers whose nonzero entries are the schedule. The source must have channels.
    allocations : powers (B, N, K) that were computed elsewhere, in the order of the instances.
        A file, an array or a tensor; a list of them; or a dictionary that names them.
    count : how many instances; by default 1,000 of a scenario (100 for schedulers), or else all.
    seed : a scenario's random seed, 0 by default.
    tol : the relative tolerance for constraints and for `optimal`.
        By default 1e-9, and 1e-5 for an answer in single precision.
    timeout : seconds for each call.
        Heuristics then run in worker processes, where a hang or a crash is one `error` row.
    workers : how many such processes share the calls.
    sweep : a number in the scenario and its values, as "budget=1,2,5" or {"budget": [1, 2, 5]}.
    progress : show a bar on stderr.

    Raises
    ------
    InputError
        If an argument cannot be used. A heuristic's own exception is an `error` row.
    KeyboardInterrupt
        On Ctrl-C. Its attribute `result` is the `Validation` of what was finished.
    """
    tol = None if tol is None else _checked_tol(tol)
    timeout = None if timeout is None else checks.positive_number("timeout", timeout)
    workers = None if workers is None else checks.whole_number("workers", workers, least=1)
    swept = None if sweep is None else checked_sweep(sweep)
    has_powers = heuristics is not None or not _is_nothing(allocations)
    default_count = DEFAULT_COUNT if selections is None else DEFAULT_JOINT_COUNT
    opened = open_source(source, count, seed, default_count)
    is_joint = selections is not None or (opened.holds_joint_problems and not has_powers)
    if is_joint and has_powers:
        raise InputError(
            "Schedulers and power heuristics have different references, so judge them in two "
            "runs. A scheduler may return its own powers."
        )
    if swept and not _is_nothing(allocations):
        raise InputError("Stored allocations answer fixed problems, so they cannot be swept.")

    sources: Mapping[Any, Source] = swept_sources(opened, swept) if swept else {None: opened}
    caller = make_caller(timeout, workers, most_calls=opened.count)
    if is_joint:
        entries, judge = _schedulers(selections)
    else:
        in_process = isinstance(caller, InProcess)
        candidates = resolve(heuristics, allocations, list(sources.values()), in_process)
        entries = [candidate.entry for candidate in candidates]
        judge = partial(_judge_heuristics, candidates)
    setup = Setup(
        labels=short_labels(entries),
        source=opened.description,
        inputs=(*opened.files, *(entry.file for entry in entries)),
        tol=tol,
        is_joint=is_joint,
        sweep=swept,
        uncompiled=tuple(entry.name for entry in entries if entry.is_uncompiled),
    )
    result = Validation(setup, _command(setup, opened.count))
    total = opened.count and opened.count * len(entries) * len(sources)
    try:
        with (
            closing(caller),
            compiled_if_long(sources.values()),
            progress_bar("Validating", total, progress) as advance,
        ):
            for value, one_source in sources.items():
                result.sweep_value = value
                judge(one_source, result, caller, advance)
    except KeyboardInterrupt:
        result.interruption = f"running {caller.busy_with or 'the reference'}"
        raise Interrupted(result) from None
    return result


def _checked_tol(tol: float) -> float:
    value = checks.nonnegative_number("tol", tol)
    if value >= 1:
        raise InputError(f"tol is {value:g}; it is relative, and must be below 1. Try 1e-5.")
    return value


def _is_nothing(allocations: Any) -> bool:
    return allocations is None or (isinstance(allocations, list | tuple) and not allocations)


def _command(setup: Setup, count: int | None) -> str:
    """The call, as nearly as a report can show it."""
    names = list(setup.labels)
    arguments = [f"<{setup.source}>", f"selections={names}" if setup.is_joint else str(names)]
    arguments.append(f"count={count}")
    if setup.tol is not None:
        arguments.append(f"tol={setup.tol:g}")
    if setup.sweep is not None:
        values = ",".join(f"{value:g}{setup.sweep.unit}" for value in setup.sweep.values)
        arguments.append(f"sweep='{setup.sweep.key}={values}'")
    return f"zfpa_cvx.validate({', '.join(arguments)})"


def _schedulers(selections: Heuristics | None) -> tuple[list[Entry], Judge]:
    from .schedulers.judging import judge_schedulers, resolve_schedulers  # it loads HiGHS

    schedulers = resolve_schedulers(selections)
    return [scheduler.entry for scheduler in schedulers], partial(judge_schedulers, schedulers)


def _judge_heuristics(
    candidates: Sequence[Candidate],
    source: Source,
    findings: ResultStore,
    caller: Caller,
    advance: Callable[[int], None],
) -> None:
    for rows in source.shards():
        for candidate in candidates:
            attempts = Attempts.blank(rows)
            advance(rows.size - int(attempts.is_due.sum()))
            try:
                candidate.run(Turn(rows, attempts, caller, advance))
            except KeyboardInterrupt:
                _keep(candidate.entry.name, rows, attempts, findings)
                raise
            _keep(candidate.entry.name, rows, attempts, findings)


def _keep(name: str, rows: SolvedInstances, attempts: Attempts, findings: ResultStore) -> None:
    """Score the rows that are finished, which is all of them unless Ctrl-C came between."""
    finished = attempts.finished_rows()

    def shown_at(place: int) -> ShownAnswer:
        row = int(finished[place])
        problem, optimum = rows.pair(row)
        return ShownAnswer(optimum, attempts.power_of(row, problem))

    findings.append(name, score(name, rows, attempts, findings.setup.tol).take(finished), shown_at)
