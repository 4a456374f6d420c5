"""`simulate`: run schedulers under proportional fairness, slot after slot."""

from collections.abc import Iterator
from contextlib import closing
from itertools import count
from typing import Any

from ..calls import make_caller
from ..datasets.sources import Source, open_source
from ..errors import InputError
from ..objectives.sum_rate import SUM_RATE
from ..problems.joint import JointProblem
from ..support import checks
from ..support.progress import progress_bar
from ..validation.answers.candidates import resolve, short_labels
from ..validation.questions.schedule import SCHEDULE
from ..validation.rate_unit import rate_unit_for
from ..validation.results import Interrupted
from ..validation.validate import SourceLike, checked_tol
from .bound import falling_bounds
from .results import Simulation
from .scheduler_state import first_state

_SCENARIO_SLOTS = 200


def simulate(
    source: SourceLike,
    selections: Any = None,
    slots: int | None = None,
    forgetting: float = 0.98,
    seed: int = 0,
    *,
    tol: float | None = None,
    timeout: float | None = None,
    subchannel_bandwidth: float | str | None = None,
    progress: bool = False,
) -> Simulation:
    """Run schedulers over time, and bound the geometric mean of throughput of every scheduler.

    In each slot a scheduler sees the weights c / T, where c is the slot's own. Then each user's T
    becomes ``forgetting * T + (1 - forgetting) * rate``, starting from 1.

    Parameters
    ----------
    source : the slots. A scenario, whose users stay put while the fading changes; what
        `load_problems` returns; a data set that kept its channels; or `JointProblem`s.
    selections : schedulers, as `validate` takes them, but not stored answers.
    slots : how many; by default 200 of a scenario, or else all.
    forgetting : from 0 to 1. At 1 the weights never change.
    seed : a scenario's random seed.
    tol, timeout, subchannel_bandwidth, progress : as for `validate`.

    Raises
    ------
    InputError
        If an argument or a slot cannot be used. A scheduler's own exception only costs it the slot.
    KeyboardInterrupt
        On Ctrl-C. After the first slot, its attribute `result` is the `Simulation` so far.
    """
    forgetting = checks.nonnegative_number("forgetting", forgetting)
    if forgetting > 1:
        raise InputError(f"forgetting is {forgetting:g}; it must be from 0 to 1. Try 0.98.")
    slots = None if slots is None else checks.whole_number("slots", slots, least=1)
    tol = None if tol is None else checked_tol(tol)
    timeout = None if timeout is None else checks.positive_number("timeout", timeout)
    opened = open_source(source, slots, seed or None, _SCENARIO_SLOTS, command="simulate")
    candidates = resolve(SCHEDULE, selections, None, [opened])
    run = Simulation(
        source=opened.description,
        forgetting=forgetting,
        unit=rate_unit_for([opened], subchannel_bandwidth),
        labels=short_labels(candidates),
        inputs=(*opened.files, *(candidate.file for candidate in candidates)),
        states={candidate.name: first_state(candidate) for candidate in candidates},
    )
    caller = make_caller(timeout)
    try:
        with closing(caller):
            for slot, joint in enumerate(_slots(opened, "Scheduling", progress)):
                answers = [state.answer(joint, slot, caller, tol) for state in run.states.values()]
                run.record(joint, answers)
            if not run.slots or not run.weights.any():
                raise InputError("There must be a slot, and a user with a weight.")
            titles = (f"Bound, pass {number}" for number in count(1))
            for bound in falling_bounds(
                lambda: _slots(opened, next(titles), progress), run.weights
            ):
                run.bound = bound
    except KeyboardInterrupt:
        if not run.weights.any():
            raise  # there is nothing to report
        run.interruption = f"running {caller.busy_with or 'the simulation'}"
        raise Interrupted(run) from None
    return run


def _slots(source: Source, title: str, progress: bool) -> Iterator[JointProblem]:
    """One pass over them. Raises InputError at a slot that cannot be used."""
    n_users = None
    with progress_bar(title, source.count, progress) as advance:
        for slot, joint in enumerate(source.slots()):
            n_users = n_users or joint.n_users
            if joint.n_users != n_users:
                raise InputError(
                    f"Slot {slot} has {joint.n_users} users, and those before it have {n_users}. "
                    "Throughput needs the same users in every slot."
                )
            if joint.criterion is not SUM_RATE:
                raise InputError(
                    f"Slot {slot} has the objective {joint.objective}. Over time, fairness comes "
                    "from the weights of each slot's sum rate, so leave the objective out."
                )
            yield joint
            advance(1)
