"""Run schedulers over joint problems, and keep what is found."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import Any

from ...calls.caller import Caller, HeuristicCall, Reply, Task, place_of
from ...datasets.sources import Source
from ...scheduling.registry import SELECTIONS
from ..answers.candidates import Entry, Heuristics, by_name, entry_of, own_function
from ..result_store import ResultStore
from ..rows import row_schema, table_of
from .proposals import call_on_joint
from .scoring import Reference, score_schedulers

BUILT_IN = tuple(name for name in SELECTIONS if name != "best")

_EACH_WORKER = 8  # instances in a block, if there are several workers to keep busy


@dataclass(frozen=True)
class Scheduler:
    entry: Entry
    routine: HeuristicCall


def resolve_schedulers(selections: Heuristics | None) -> list[Scheduler]:
    """All the built-in ones but "best", if none is given."""
    schedulers = []
    for name, given in by_name(BUILT_IN if selections is None else selections):
        function = _function(given)
        reload = partial(_function, given) if isinstance(given, str) else None
        routine = HeuristicCall(name, function, call_on_joint, reload)
        schedulers.append(Scheduler(entry_of(name, given, function), routine))
    return schedulers


def _function(given: Any) -> Callable[..., Any]:
    if isinstance(given, str) and given in SELECTIONS:
        return SELECTIONS[given]
    return own_function(given, "selection", SELECTIONS)


def judge_schedulers(
    schedulers: Sequence[Scheduler],
    source: Source,
    findings: ResultStore,
    caller: Caller,
    advance: Callable[[int], None],
) -> None:
    """An instance counts once all have answered, since each may raise the best known."""
    shards = source.shards(joint=True)
    references = (Reference.of(rows, row) for rows in shards for row in range(rows.size))
    size = 1 if caller.workers == 1 else _EACH_WORKER * caller.workers
    while block := list(islice(references, size)):
        replies: list[dict[str, Reply]] = [{} for _ in block]
        try:
            for scheduler in schedulers:
                _ask(scheduler.routine, block, replies, caller, advance)
        finally:  # also after Ctrl-C
            for reference, answers in zip(block, replies, strict=True):
                if len(answers) == len(schedulers):
                    _keep(reference, answers, findings)


def _ask(
    routine: HeuristicCall,
    block: Sequence[Reference],
    replies: Sequence[dict[str, Reply]],
    caller: Caller,
    advance: Callable[[int], None],
) -> None:
    def deliver(task: Task, reply: Reply) -> None:
        replies[task.rows[0]][routine.name] = reply
        advance(1)

    tasks = []
    for row, reference in enumerate(block):
        if reference.best is not None and reference.is_open:
            tasks.append(Task([row], place_of([reference.index]), reference.best.problem))
        else:
            replies[row][routine.name] = Reply()
            advance(1)
    caller.run(routine, tasks, deliver)


def _keep(reference: Reference, replies: dict[str, Reply], findings: ResultStore) -> None:
    shown_answers = {}
    for name, scored in score_schedulers(reference, replies, findings.setup.tol).items():
        columns = {key: [value] for key, value in scored.row.items()}
        table = table_of(columns, row_schema(is_joint=True))
        findings.append(name, table, [scored.shown].__getitem__)
        if scored.shown is not None and scored.shown.optimum.has_allocation:
            shown_answers[name] = scored.shown
    if shown_answers:
        findings.offer_showcase(reference.index, shown_answers)
