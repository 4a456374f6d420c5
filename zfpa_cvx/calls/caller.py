"""Call a heuristic many times, so that one call's failure does not stop the others."""

import math
import traceback
from collections.abc import Callable, Iterable, Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from pathlib import Path
from time import perf_counter
from typing import Any, NamedTuple, Protocol

from ..errors import InputError
from ..kernels.waiting import wait
from ..support.display import printable
from .stdout_redirect import stdout_to_stderr
from .watchdog import Watchdog

_LONGEST_MESSAGE = 500
_PACKAGE = Path(__file__).parents[1]
_SIGNS_OF_MUTATION = ("read-only", "WRITEABLE", "FrozenInstanceError")


class Task(NamedTuple):
    """One call to make."""

    rows: Sequence[int]  # of the shard at hand, that the call answers
    place: str  # for messages: "instance 7"
    argument: Any


class Reply(NamedTuple):
    """What came of one call: a value, or else an error in words."""

    value: Any = None
    seconds: float = math.nan
    error: str | None = None
    error_kind: str = ""  # the same for two errors of one cause, whose words may differ


Deliver = Callable[[Task, Reply], None]


@dataclass(frozen=True, eq=False)
class HeuristicCall:
    """A heuristic, with the way to call it and to read its answer."""

    name: str
    function: Any
    perform: Callable[[Any, Any], Reply]  # takes `function` and a task's argument
    reload: Callable[[], Any] | None = None  # gives a worker its own `function`, without pickling
    is_kernel: bool = False  # our own compiled code, which needs no guards and warms itself up
    warms_up: bool = True  # whether the first call is made twice, so that its time is fair

    def call(self, argument: Any) -> Reply:
        try:
            return self.perform(self.function, argument)
        except (Exception, SystemExit) as error:
            lines = [line for _, line in traceback.walk_tb(error.__traceback__)]
            return Reply(error=describe_error(error), error_kind=f"{type(error).__name__} {lines}")


class Caller(Protocol):
    """Where the calls are made. `make_caller` chooses."""

    workers: int
    timeout: float | None
    busy_with: str | None  # the calls under way, in words

    def run(self, heuristic: HeuristicCall, tasks: Iterable[Task], deliver: Deliver) -> None:
        """Make each call, and deliver its reply."""

    def close(self) -> None: ...


class InProcess:
    """Makes the calls one by one, in this process."""

    workers = 1
    timeout: float | None = None

    def __init__(self) -> None:
        self.busy_with: str | None = None
        self.uncompiled: set[str] = set()  # those whose times include interpreted kernels
        self._warm: set[HeuristicCall] = set()
        self._watchdog: Watchdog | None = None

    def run(self, heuristic: HeuristicCall, tasks: Iterable[Task], deliver: Deliver) -> None:
        with nullcontext() if heuristic.is_kernel else stdout_to_stderr():
            for task in tasks:
                self.busy_with = f"{heuristic.name} on {task.place}"
                if not heuristic.is_kernel:
                    self._prepare(heuristic, task)
                deliver(task, self._call(heuristic, task))
        self.busy_with = None
        if self._watchdog is not None:
            self._watchdog.leave_message("")

    def close(self) -> None:
        if self._watchdog is not None:
            self._watchdog.dismiss()

    def _call(self, heuristic: HeuristicCall, task: Task) -> Reply:
        before = wait.interpreted_calls
        reply = heuristic.call(task.argument)
        if wait.interpreted_calls > before:
            self.uncompiled.add(heuristic.name)
        return reply

    def _prepare(self, heuristic: HeuristicCall, task: Task) -> None:
        self._watchdog = self._watchdog or Watchdog()
        self._watchdog.leave_message(
            f"Error: the process ended while it ran {printable(heuristic.name)} on {task.place}. "
            "With --timeout SECONDS, a crash is one error row and the rest go on."
        )
        if heuristic.warms_up and heuristic not in self._warm:
            self._warm.add(heuristic)
            heuristic.call(task.argument)


def call_once(caller: Caller, heuristic: HeuristicCall, place: str, argument: Any) -> Reply:
    replies: list[Reply] = []
    caller.run(heuristic, [Task([0], place, argument)], lambda _, reply: replies.append(reply))
    return replies[0]


def timed(function: Callable[[Any], Any], argument: Any) -> tuple[Any, float]:
    """What the function returns, and the seconds that it took."""
    start = perf_counter()
    returned = function(argument)
    return returned, perf_counter() - start


def place_of(indices: Sequence[int]) -> str:
    if len(indices) == 1:
        return f"instance {indices[0]}"
    return f"instances {indices[0]} to {indices[-1]}"


def describe_error(error: BaseException) -> str:
    """An exception in one line, with its place in the user's code."""
    frames = traceback.extract_tb(error.__traceback__)
    theirs = [frame for frame in frames if _PACKAGE not in Path(frame.filename).parents]
    if isinstance(error, InputError) and not theirs:
        return str(error)[:_LONGEST_MESSAGE]
    text = traceback.format_exception_only(error)[0].strip()[:_LONGEST_MESSAGE]
    where = f" ({Path(theirs[0].filename).name}, line {theirs[0].lineno})" if theirs else ""
    message = f"{text}{where}."
    if any(sign in text for sign in _SIGNS_OF_MUTATION):
        message += " A problem or solution cannot be changed; copy its arrays first."
    if "Problem' object is not subscriptable" in text:
        message += " If it takes a dictionary of arrays, pass zfpa_cvx.batched(function)."
    return message.encode("utf-8", "replace").decode()
