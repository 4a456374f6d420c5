"""A proof in parts: the schedules are divided, and each part has prices of its own."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from ...errors import InputError
from ...problems.duals import checked_limit_prices
from ...problems.joint import JointProblem, places_needed, places_to_score, require_joint
from ...problems.limits import by_name, count_rows
from ...support import checks
from ...support.checks import Bools, Floats, Ints, frozen
from ...support.display import counted
from .bound import checked_prices, dual_bound, own_weights
from .cover import left_uncovered
from .groups import geometry_of
from .prices import Prices
from .restriction import Restriction

Pair = tuple[int, int]  # a subchannel and a user


@dataclass(frozen=True, eq=False)
class Part:
    """Some schedules, and the prices that bound them.

    They hold every pair in `served` and none in `barred`. Each serves user k on at least `least[k]`
    and at most `most[k]` subchannels.

    Attributes
    ----------
    served, barred : lists of (subchannel, user)
    theta : float
    delta : (K,) array
    weights : (K,) array or None
        Those of the dual function, if the objective is not the sum rate.
    least, most : (K,) arrays of whole numbers
    fees : (K,) array
        What each user pays for a place in a group. A fee may be negative.
    limit_prices : dict
        By name, the price of each linear limit, shaped like its bound.
    """

    served: list[Pair]
    barred: list[Pair]
    theta: float
    delta: Floats
    weights: Floats | None
    least: Ints
    most: Ints
    fees: Floats
    limit_prices: dict[str, Any]

    @classmethod
    def of(
        cls, joint: JointProblem, restriction: Restriction, prices: Prices, has_weights: bool
    ) -> "Part":
        by_row = (
            prices.limit_prices if prices.limit_prices.size else np.zeros(count_rows(joint.limits))
        )
        return cls(
            served=_pairs_in(restriction.served),
            barred=_pairs_in(restriction.barred),
            theta=float(prices.theta),
            delta=frozen(prices.delta),
            weights=frozen(prices.weights) if has_weights else None,
            least=frozen(restriction.least),
            most=frozen(restriction.most),
            fees=frozen(prices.fees),
            limit_prices=by_name(joint.limits, frozen(by_row)),
        )

    def restriction(self, joint: JointProblem) -> Restriction:
        marks = Restriction.of_nobody(joint)._replace(least=self.least, most=self.most)
        for pair in self.served:
            marks.served[pair] = True
        for pair in self.barred:
            marks.barred[pair] = True
        return marks

    def prices(self, joint: JointProblem) -> Prices:
        weights = own_weights(joint) if self.weights is None else self.weights
        by_row = checked_limit_prices(joint.limits, self.limit_prices)
        return Prices(self.theta, self.delta, weights, self.fees, by_row)

    def record(self, with_counts: bool) -> dict[str, Any]:
        """For a file. A proof without fees or limits is stored as in format 3."""
        left_out = [] if with_counts else ["least", "most", "fees"]
        left_out += [] if self.limit_prices else ["limit_prices"]
        return {name: value for name, value in vars(self).items() if name not in left_out}


def _pairs_in(marks: Bools) -> list[Pair]:
    return [(n, k) for n, k in np.argwhere(marks).tolist()]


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
    none of its barred ones. Each member of a group pays its fee, and the bound gets back the most
    that the fees can come to; docs/schedule-proofs.md has the formula. A negative result proves
    that no schedule is feasible. For least power it is the smallest of lower bounds, and one above
    the budget proves that.

    A proof that uses `least` needs no part for schedules that give a user too few places for its
    minimum rate, nor for those that score 0 because they leave out a user who counts.

    Parameters
    ----------
    proof : a `JointSolution`'s `proof`, or any parts
        Each has `served`, `barred`, `theta` and `delta`, as attributes or keys. It may also have
        `weights`, `least`, `most`, `fees` and `limit_prices`.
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
    parts = read_parts(joint, proof)
    restrictions = [part.restriction(joint) for part in parts]
    largest = value_outside(joint, restrictions)
    geometry = geometry_of(joint)
    for part, restriction in zip(parts, restrictions, strict=True):
        if restriction.served.sum(axis=1).max() <= joint.places:  # or else it is empty
            bound = dual_bound(joint, geometry, part.prices(joint), restriction, effort)
            largest = max(largest, bound.value)
    return joint.criterion.sign * largest


def value_outside(joint: JointProblem, parts: Sequence[Restriction]) -> float:
    """The most that a feasible schedule in no part can score. Raises InputError if it is over 0."""
    has_floors = any(part.least.any() for part in parts)  # or else it must cover every schedule
    feasible = Restriction.of_floors(joint, has_floors * places_needed(joint))
    if left_uncovered(feasible, parts, joint.places) is None:
        return -math.inf
    scoring = Restriction.of_floors(joint, has_floors * places_to_score(joint))
    missed = left_uncovered(scoring, parts, joint.places)
    if missed is None:
        return 0.0
    users = np.flatnonzero((missed.least != scoring.least) | (missed.most != scoring.most))
    counts = (f", and give user {k} {missed.least[k]} to {missed.most[k]} places" for k in users)
    raise InputError(
        "The proof does not cover every schedule: no part holds those that serve the pairs "
        f"{_pairs_in(missed.served)} and bar {_pairs_in(missed.barred)}{''.join(counts)}."
    )


def read_parts(joint: JointProblem, proof: Any) -> tuple[Part, ...]:
    """From anyone's objects or dictionaries. Raises InputError if one cannot be read."""
    if not isinstance(proof, Iterable):
        raise InputError(f"A proof is a sequence of parts, not {type(proof).__name__}.")
    parts = []
    for number, given in enumerate(proof):
        try:
            parts.append(_read_part(joint, given))
        except KeyError as missing:
            raise InputError(f"Part {number} of the proof has no {missing}.") from None
        except InputError as error:
            raise InputError(f"Part {number} of the proof: {error}") from None
    return tuple(parts)


def _read_part(joint: JointProblem, part: Any) -> Part:
    if not isinstance(part, Mapping):
        names = [field.name for field in fields(Part)]
        part = {name: getattr(part, name) for name in names if hasattr(part, name)}
    restriction = Restriction(
        served=_read_pairs(joint, "served", part["served"]),
        barred=_read_pairs(joint, "barred", part["barred"]),
        least=_read_counts(joint, "least", part.get("least", 0)),
        most=_read_counts(joint, "most", part.get("most", joint.n_subchannels)),
    )
    if both := _pairs_in(restriction.served & restriction.barred):
        raise InputError(f"the pair {both[0]} is both served and barred.")
    is_reversed = restriction.least > restriction.most
    checks.refuse_entries("least", restriction.least, is_reversed, "that is more than most")
    weights = part.get("weights")
    optional = (part.get("fees"), part.get("limit_prices"))
    prices = checked_prices(joint, part["theta"], part["delta"], weights, *optional)
    return Part.of(joint, restriction, prices, has_weights=weights is not None)


def _read_pairs(joint: JointProblem, name: str, given: Any) -> Bools:
    marks = np.zeros(joint.H.shape[:2], bool)
    pairs = checks.real_array(name, given)
    if pairs.size == 0:
        return marks
    if pairs.ndim != 2 or pairs.shape[1] != 2:
        raise InputError(f"{name} must be a list of pairs (subchannel, user).")
    is_wrong = ~_is_whole_below(pairs, marks.shape)
    checks.refuse_entries(name, pairs, is_wrong, "the cell has no such subchannel or user")
    marks[tuple(pairs.astype(int).T)] = True
    return marks


def _read_counts(joint: JointProblem, name: str, given: Any) -> Ints:
    counts = checks.one_each(name, checks.real_array(name, given), joint.n_users)
    rule = f"it must be a whole number of subchannels, from 0 to {joint.n_subchannels}"
    checks.refuse_entries(name, counts, ~_is_whole_below(counts, joint.n_subchannels + 1), rule)
    return counts.astype(int)


def _is_whole_below(numbers: Floats, limit: Any) -> Bools:
    return (np.floor(numbers) == numbers) & (numbers >= 0) & (numbers < limit)
