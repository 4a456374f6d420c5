"""Minimum rates for a user's own channels, drawn as a scenario of the kind `scaled` draws them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...channels.streams import Stream
from ...errors import InputError, SolverError, note
from ...methods.registry import optimum
from ...problems.joint import JointProblem
from ...problems.problem import Problem
from ...scenarios.recipe import Range, Spread, pick, pick_count
from ...scenarios.rules import rates_among
from ...support import checks, units
from ...support.checks import Floats
from ..options import InputOptions

_DEFAULT_TIGHTNESS = 0.5


@dataclass(frozen=True)
class RealtimeDraw:
    """Some scheduled users must get `tightness` times the rates that they would get alone."""

    users: Spread  # how many
    tightness: Spread  # the problem is feasible up to 1
    seed: int

    def min_rates(self, problem: Problem, index: int, joint: JointProblem | None) -> Floats:
        """(K,) in bits. They depend only on the problem's costs and limits, the seed and `index`.

        Where the power rule fixes the powers, the `joint` problem says what the users can earn.
        Raises SolverError if the rates that the users would get alone cannot be found.
        """
        stream = Stream(self.seed, index)
        for_tightness, for_count = stream.uniform(2)
        order = np.argsort(stream.uniform(problem.n_users))
        scheduled = order[np.isin(order, problem.pair_user)]
        is_realtime = np.zeros(problem.n_users)
        wanted = int(pick_count(self.users, for_count, index))
        if wanted > scheduled.size:
            note(
                "Fewer users get a minimum rate than --realtime-users asks for: they are drawn "
                "from those whom sus, or a given schedule, serves. --min-rates can name any user."
            )
        is_realtime[scheduled[:wanted]] = 1.0
        if not is_realtime.any():
            return is_realtime
        tightness = pick(self.tightness, for_tightness, index)
        if joint is not None:
            return tightness * rates_among(joint, is_realtime > 0)
        alone = Problem(
            problem.beta,
            problem.budget,
            weights=is_realtime,
            max_rate=problem.max_rate,
            limits=problem.limits,
        )
        rates = optimum(alone).rates
        if rates is None:
            raise SolverError("Cannot set the minimum rates under the limits.")
        return tightness * rates * is_realtime


def resolve_realtime(options: InputOptions, n_users: int) -> RealtimeDraw | None:
    """None without `realtime_users`. Raises InputError for a value that cannot be used."""
    if options.realtime_users is None:
        if options.tightness is not None:
            raise InputError("--tightness needs --realtime-users: how many get a minimum rate.")
        return None

    def count(name: str, given: Any) -> float:
        value = units.number(name, given)
        if not value.is_integer() or not 0 <= value <= n_users:
            raise InputError(f"{name} is {given}; it must be a whole number from 0 to {n_users}.")
        return value

    def share(name: str, given: Any) -> float:
        return checks.nonnegative_number(name, units.share(name, given))

    tightness = _DEFAULT_TIGHTNESS if options.tightness is None else options.tightness
    return RealtimeDraw(
        users=_spread("--realtime-users", options.realtime_users, count),
        tightness=_spread("--tightness", tightness, share),
        seed=checks.whole_number("--seed", 0 if options.seed is None else options.seed),
    )


def _spread(name: str, given: Any, convert: Callable[[str, Any], float]) -> Spread:
    """From one number, a list, or a range: "0.2:0.9" or {"min": 0.2, "max": 0.9}."""
    if isinstance(given, str) and given.count(":") == 1:
        given = dict(zip(("min", "max"), given.split(":"), strict=True))
    if isinstance(given, Mapping) and given.keys() == {"min", "max"}:
        spread = Range(convert(name, given["min"]), convert(name, given["max"]))
        if spread.min > spread.max:
            raise InputError(f"{name} runs from {spread.min:g} down to {spread.max:g}.")
        return spread
    items = units.items(name, given) if isinstance(given, str) else np.ravel(given).tolist()
    if not items:
        raise InputError(f"{name} is an empty list.")
    return tuple(convert(name, item) for item in items)
