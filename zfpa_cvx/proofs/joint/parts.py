"""A proof in parts: the schedules are divided, and each part has prices of its own."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any, NamedTuple

import numpy as np

from ...errors import InputError
from ...problems.joint import JointProblem, require_joint
from ...support import checks
from ...support.checks import Floats
from ...support.display import counted
from .bound import checked_prices, dual_bound
from .groups import Prices, Restriction, geometry_of

Pair = tuple[int, int]  # a subchannel and a user


@dataclass(frozen=True, eq=False)
class Part:
    """The schedules that hold every pair in `served` and none in `barred`, and their prices.

    Attributes
    ----------
    served, barred : lists of (subchannel, user)
    theta : float
    delta : (K,) array
    weights : (K,) array or None
        Those of the dual function, if the objective is not the sum rate.
    """

    served: list[Pair]
    barred: list[Pair]
    theta: float
    delta: Floats
    weights: Floats | None = None

    @classmethod
    def of(cls, restriction: Restriction, prices: Prices, has_weights: bool) -> "Part":
        served, barred = ([(n, k) for n, k in np.argwhere(marks).tolist()] for marks in restriction)
        weights = checks.frozen(prices.weights) if has_weights else None
        return cls(served, barred, float(prices.theta), checks.frozen(prices.delta), weights)


@dataclass(frozen=True, eq=False, repr=False)
class Proof(Sequence[Part]):
    """A sequence of `Part`s that cover all schedules, and the `effort` that rechecks them."""

    parts: tuple[Part, ...]
    effort: float = 1.0

    def __len__(self) -> int:
        return len(self.parts)

    def __getitem__(self, index: Any) -> Any:
        return self.parts[index]

    def __repr__(self) -> str:
        return f"Proof({counted(len(self), 'part')})"


def proven_bound(
    joint: JointProblem, proof: Iterable[Part | Mapping[str, Any]], *, effort: float | None = None
) -> float:
    """The bound on every schedule that a proof in parts gives: the largest of its parts' bounds.

    A part's bound is `joint_bound` at its prices, over the groups that hold its served users and
    none of its barred ones. A negative result proves that no schedule is feasible. For least
    power it is the smallest of lower bounds, and one above the budget proves that.

    Parameters
    ----------
    proof : a `JointSolution`'s `proof`, or any parts
        Each has `served`, `barred`, `theta`, `delta` and perhaps `weights`, as attributes or keys.
    effort : float, optional
        As for `joint_bound`. By default it is the proof's own, or else 1.

    Raises
    ------
    InputError
        If a part cannot be read, or the parts leave some schedule uncovered.
    """
    require_joint(joint)
    if effort is None:
        effort = getattr(proof, "effort", 1.0)
    effort = checks.positive_number("effort", effort)
    if not isinstance(proof, Iterable):
        raise InputError(f"A proof is a sequence of parts, not {type(proof).__name__}.")
    parts = [_read_part(joint, number, part) for number, part in enumerate(proof)]
    geometry = geometry_of(joint)
    _require_cover([part.choices for part in parts], geometry.places)

    largest = -math.inf
    for part in parts:
        restriction = Restriction.of_nobody(joint)
        for pair, is_served in part.choices.items():
            (restriction.served if is_served else restriction.barred)[pair] = True
        if restriction.served.sum(axis=1).max() <= geometry.places:  # or else it is empty
            bound = dual_bound(joint, geometry, part.prices, restriction, effort)
            largest = max(largest, bound.value)
    return joint.criterion.sign * largest


Choices = dict[Pair, bool]  # for some pairs, whether each is served


class _CheckedPart(NamedTuple):
    choices: Choices
    prices: Prices


def _read_part(joint: JointProblem, number: int, part: Any) -> _CheckedPart:
    names = [field.name for field in fields(Part)]
    if not isinstance(part, Mapping):
        part = {name: getattr(part, name) for name in names if hasattr(part, name)}
    try:
        served = _read_pairs(joint, "served", part["served"])
        barred = _read_pairs(joint, "barred", part["barred"])
        if both := served & barred:
            raise InputError(f"the pair {min(both)} is both served and barred.")
        choices = dict.fromkeys(sorted(served), True) | dict.fromkeys(sorted(barred), False)
        prices = checked_prices(joint, part["theta"], part["delta"], part.get("weights"))
        return _CheckedPart(choices, prices)
    except KeyError as missing:
        raise InputError(f"Part {number} of the proof has no {missing}.") from None
    except InputError as error:
        raise InputError(f"Part {number} of the proof: {error}") from None


def _read_pairs(joint: JointProblem, name: str, given: Any) -> set[Pair]:
    pairs = checks.real_array(name, given)
    if pairs.size == 0:
        return set()
    if pairs.ndim != 2 or pairs.shape[1] != 2:
        raise InputError(f"{name} must be a list of pairs (subchannel, user).")
    with np.errstate(invalid="ignore"):
        is_index = (pairs % 1 == 0) & (pairs >= 0) & (pairs < joint.H.shape[:2])
    checks.refuse_entries(name, pairs, ~is_index, "the cell has no such subchannel or user")
    return {(n, k) for n, k in pairs.astype(int).tolist()}


def _require_cover(parts: list[Choices], places: int) -> None:
    """Decide one pair after another, both ways, until some part holds all that is left."""
    cases: list[tuple[Choices, list[Choices]]] = [({}, parts)]
    while cases:
        decided, fitting = cases.pop()
        group_sizes = Counter(n for (n, _), is_served in decided.items() if is_served)
        if max(group_sizes.values(), default=0) > places:
            continue  # no schedule is like this
        if not fitting:
            served = [pair for pair, is_served in decided.items() if is_served]
            barred = [pair for pair, is_served in decided.items() if not is_served]
            raise InputError(
                "The proof does not cover every schedule: no part holds those that serve the "
                f"pairs {served} and bar {barred}."
            )
        if any(part.keys() <= decided.keys() for part in fitting):
            continue
        undecided = Counter(pair for part in fitting for pair in part if pair not in decided)
        pair = undecided.most_common(1)[0][0]
        for is_served in (True, False):
            left = [part for part in fitting if part.get(pair, is_served) == is_served]
            cases.append((decided | {pair: is_served}, left))
