"""`validate`: run heuristics or schedulers over certified references."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import closing, nullcontext
from dataclasses import replace
from typing import Any

from ..calls import make_caller
from ..calls.caller import Caller, InProcess
from ..datasets.dataset import Dataset
from ..datasets.instances import SolvedInstances
from ..datasets.sources import Source, open_source
from ..errors import InputError
from ..files.scenarios import ScenarioLike
from ..kernels.jit_policy import always_compiled
from ..support import checks
from ..support.progress import progress_bar
from .answers.candidates import Candidate, Heuristics, resolve, short_labels
from .answers.runners import ShardRun
from .questions.powers import POWERS
from .questions.schedule import SCHEDULE
from .rate_unit import rate_unit_for
from .result_store import ResultStore, Setup
from .results import Interrupted, Validation
from .sweeps import SweepLike, checked_sweep, swept_sources

SourceLike = Dataset | ScenarioLike | Iterable[Any]

# Where each reference takes a search, shards are small, so that Ctrl-C loses little.
_ROWS_FOR_A_WORKER = 8
_ROWS_FOR_A_BATCH = 32

_MOST_UNCOMPILED = 100  # instances. With more, true times are worth the wait for the compiler.


def validate(
    source: SourceLike,
    heuristics: Heuristics | None = None,
    *,
    selections: Any = None,
    allocations: Any = None,
    count: int | None = None,
    seed: int | None = None,
    tol: float | None = None,
    timeout: float | None = None,
    workers: int | None = None,
    sweep: SweepLike | None = None,
    subchannel_bandwidth: float | str | None = None,
    progress: bool = False,
) -> Validation:
    """Judge heuristics against certified optima, or schedulers against the best schedule known.

    Parameters
    ----------
    source : a data set, its folder or a slice of it; a scenario; or an iterable of problems.
        Its problems must share one objective, by which the answers are judged.
    heuristics : one, a list, or a dictionary that names them. By default, all the built-in ones.
        Each is a built-in name such as "fast:epsilon=0.5", "file.py:function", "module:function"
        or a function. That takes a `Problem` and returns transmit power (N, K) in the budget's
        unit, `(power, theta)` or `(power, theta, delta)`. See also `batched`.
    selections : schedulers to judge in place of heuristics, named in the same ways.
        A function takes a `JointProblem`. It returns an (N, K) boolean schedule, which gets the
        powers of its `power_rule`, or powers whose nonzero entries are the schedule. With one
        antenna it may return a user's index for each subchannel, or -1 for nobody. The source
        must have channels.
        Schedules or powers (B, N, K) may also be given as `allocations` are.
    allocations : powers (B, N, K) that were computed elsewhere, in the order of the instances.
        A file, an array or a tensor; a list of them; or a dictionary that names them.
    count : how many instances; by default 1,000 of a scenario (100 for schedulers), or else all.
    seed : a scenario's random seed, 0 by default.
    tol : the relative tolerance for constraints and for `optimal`.
        By default 1e-9, and 1e-5 for an answer in single precision.
    timeout : seconds for each call.
        Heuristics then run in worker processes, where a hang or a crash is one `error` row.
    workers : how many such processes share the calls.
    sweep : a number in the source and its values, as "snr_db=0,10,20" or {"budget": [1, 2, 5]}.
    subchannel_bandwidth : in hertz, or such as "180kHz"; by default the source's, if it has one.
        Tables, plots and the report then show Mbit/s. The rows and the summary keep bits.
    progress : show a bar on stderr.

    Raises
    ------
    InputError
        If an argument cannot be used. A heuristic's own exception is an `error` row.
    KeyboardInterrupt
        On Ctrl-C. Its attribute `result` is the `Validation` of what was finished.
    """
    tol = None if tol is None else checked_tol(tol)
    timeout = None if timeout is None else checks.positive_number("timeout", timeout)
    workers = None if workers is None else checks.whole_number("workers", workers, least=1)
    swept = None if sweep is None else checked_sweep(sweep)
    has_powers = heuristics is not None or not _is_nothing(allocations)
    if selections is not None and has_powers:
        raise InputError(
            "Schedulers and power heuristics have different references, so judge them in two "
            "runs. A scheduler may return its own powers."
        )
    question, given = (POWERS, heuristics) if selections is None else (SCHEDULE, selections)
    opened = open_source(source, count, seed, question.default_count)
    if opened.holds_joint_problems and not has_powers:
        question = SCHEDULE

    sources: Mapping[Any, Source] = swept_sources(opened, swept) if swept else {None: opened}
    caller = make_caller(timeout, workers, most_calls=opened.count)
    candidates = resolve(question, given, allocations, list(sources.values()))
    setup = Setup(
        question=question,
        labels=short_labels(candidates),
        source=opened.description,
        unit=rate_unit_for(sources.values(), subchannel_bandwidth),
        inputs=(*opened.files, *(candidate.file for candidate in candidates)),
        snrs=tuple(filter(None, (one.snrs() for one in sources.values()))),
        tol=tol,
        sweep=swept,
        batched=tuple(candidate.name for candidate in candidates if candidate.is_batched),
        ignores_objective=any(candidate.ignores_objective for candidate in candidates),
    )
    result = Validation(setup, _command(setup, opened.count))
    total = opened.count and opened.count * len(candidates) * len(sources)
    is_small = opened.count is not None and opened.count * len(sources) <= _MOST_UNCOMPILED
    try:
        with closing(caller), progress_bar("Validating", total, progress) as advance:
            for value, one_source in sources.items():
                for rows in question.shards(one_source, _least_rows(candidates, caller)):
                    _judge_shard(candidates, rows, caller, advance, result, value, is_small)
    except KeyboardInterrupt:
        result.interruption = f"running {caller.busy_with or 'the reference'}"
        raise Interrupted(result) from None
    return result


def _judge_shard(
    candidates: Sequence[Candidate],
    rows: SolvedInstances,
    caller: Caller,
    advance: Callable[[int], None],
    results: ResultStore,
    sweep_value: float | None,
    may_interpret: bool,
) -> None:
    """All answer before any is graded, since a scheduler may improve on the best known."""
    blanks = results.setup.question.blank_answers(rows, len(candidates))
    results.meet(blanks[0])
    answered = list(zip(candidates, blanks, strict=True))
    try:
        for candidate, answers in answered:
            advance(rows.size - len(answers.due_rows()))
            with nullcontext() if may_interpret else always_compiled():
                candidate.run(ShardRun(answers, caller, advance))
    finally:  # also after Ctrl-C
        if isinstance(caller, InProcess):
            names = tuple(one.name for one in candidates if one.name in caller.uncompiled)
            results.setup = replace(results.setup, uncompiled=names)
        for candidate, answers in answered:
            results.append(candidate.name, answers, sweep_value)


def _least_rows(candidates: Sequence[Candidate], caller: Caller) -> int:
    if any(candidate.is_batched for candidate in candidates):
        return _ROWS_FOR_A_BATCH * caller.workers
    return 1 if caller.workers == 1 else _ROWS_FOR_A_WORKER * caller.workers


def checked_tol(tol: float) -> float:
    value = checks.nonnegative_number("tol", tol)
    if value >= 1:
        raise InputError(f"tol is {value:g}; it is relative, and must be below 1. Try 1e-5.")
    return value


def _is_nothing(allocations: Any) -> bool:
    return allocations is None or (isinstance(allocations, list | tuple) and not allocations)


def _command(setup: Setup, count: int | None) -> str:
    """The call, as nearly as a report can show it."""
    candidates = f"{setup.question.argument}={list(setup.labels)}"
    arguments = [f"<{setup.source}>", candidates, f"count={count}"]
    if setup.tol is not None:
        arguments.append(f"tol={setup.tol:g}")
    if setup.sweep is not None:
        values = ",".join(f"{value:g}{setup.sweep.unit}" for value in setup.sweep.values)
        arguments.append(f"sweep='{setup.sweep.key}={values}'")
    if setup.unit.bandwidth:
        arguments.append(f"subchannel_bandwidth={setup.unit.bandwidth:g}")
    return f"zfpa_cvx.validate({', '.join(arguments)})"
