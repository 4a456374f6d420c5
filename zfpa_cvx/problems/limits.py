"""Linear limits on transmit power, beyond the one budget."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..channels.zero_forcing import beams
from ..errors import InputError
from ..support import checks
from ..support.checks import Bools, Floats, Ints

SUBCHANNEL_BUDGET = "subchannel_budget"
USER_BUDGET = "user_budget"
ANTENNA_BUDGET = "antenna_budget"
TERMS = ("row", "subchannel", "user", "coefficient")  # the arrays that hold a limit's terms


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Limit:
    """``sum(coefficients * power) <= bound``, or a family of L such rows. Immutable.

    It keeps only the nonzero terms, in the arrays `row`, `subchannel`, `user` and `coefficient`.

    Parameters
    ----------
    coefficients : (N, K) or (L, N, K) array, not negative
    bound : float or (L,) array, not negative, in the budget's unit

    Raises
    ------
    InputError
        For a wrong shape, or a number that is negative or not finite.
    """

    bound: Floats  # () for a single row, else (L,)
    row: Ints
    subchannel: Ints
    user: Ints
    coefficient: Floats
    _grid: tuple[int, ...] | None  # (N, K), if it was made from a dense array

    def __init__(self, coefficients: ArrayLike, bound: ArrayLike) -> None:
        dense = checks.nonnegative("coefficients", coefficients)
        bounds = checks.nonnegative("bound", bound)
        if dense.ndim == 2:
            dense = dense[None]
            bounds = np.array(checks.scalar("bound", bounds))
        else:
            checks.with_axes("coefficients", dense, "[rows]", "subchannels", "users")
            bounds = checks.one_each("bound", bounds, len(dense), "row")
        row, subchannel, user = np.nonzero(dense)
        self._keep(bounds, row, subchannel, user, dense[row, subchannel, user], dense.shape[1:])

    @classmethod
    def from_terms(
        cls,
        bound: ArrayLike,
        row: ArrayLike,
        subchannel: ArrayLike,
        user: ArrayLike,
        coefficient: ArrayLike,
    ) -> Limit:
        """From sparse terms: term t adds ``coefficient[t] * power[subchannel[t], user[t]]``.

        Parameters
        ----------
        bound : float or (L,) array, in the budget's unit
        row, subchannel, user : (T,) arrays of indices, counted from 0
        coefficient : (T,) array, not negative

        Raises
        ------
        InputError
            If the lengths differ, or a number is negative or no index.
        """
        bounds = checks.nonnegative("bound", bound)
        rows = _indices("row", row, bounds.size)
        subchannels = _indices("subchannel", subchannel, 2**31)
        users = _indices("user", user, 2**31)
        coefficients = checks.nonnegative("coefficient", coefficient)
        shapes = {rows.shape, subchannels.shape, users.shape, coefficients.shape}
        if bounds.ndim > 1 or not bounds.size or shapes != {(rows.size,)}:
            raise InputError(
                f"A limit needs a bound for each row, and {', '.join(TERMS)} of one length."
            )
        limit = cls.__new__(cls)
        limit._keep(bounds, rows, subchannels, users, coefficients, None)  # noqa: SLF001
        return limit

    def _keep(
        self,
        bound: Floats,
        row: NDArray[Any],
        subchannel: NDArray[Any],
        user: NDArray[Any],
        coefficient: Floats,
        grid: tuple[int, ...] | None,
    ) -> None:
        fields = self.__dict__  # a frozen dataclass refuses plain assignment
        fields["bound"] = checks.frozen(bound)
        fields["row"] = checks.frozen(row.astype(np.int32))
        fields["subchannel"] = checks.frozen(subchannel.astype(np.int32))
        fields["user"] = checks.frozen(user.astype(np.int32))
        fields["coefficient"] = checks.frozen(coefficient)
        fields["_grid"] = grid

    def load(self, power: ArrayLike) -> Floats:
        """The left-hand side for an (N, K) allocation, shaped like `bound`."""
        taken = self.coefficient * np.asarray(power)[self.subchannel, self.user]
        return np.bincount(self.row, taken, self.bound.size).astype(float).reshape(self.bound.shape)

    def fits(self, grid: tuple[int, ...]) -> bool:
        """Whether it can apply to a problem with these numbers of subchannels and users."""
        n_subchannels, n_users = grid
        outside = (self.subchannel >= n_subchannels) | (self.user >= n_users)
        return self._grid in (None, grid) and not outside.any()

    def __reduce__(self) -> tuple[Any, ...]:
        return Limit.from_terms, (self.bound, *(getattr(self, name) for name in TERMS))

    def __repr__(self) -> str:
        return f"Limit({self.bound.size} rows, {self.row.size} terms)"


def _indices(name: str, given: ArrayLike, count: int) -> Floats:
    index = checks.nonnegative(name, given)
    checks.refuse_entries(name, index, (index % 1 != 0) | (index >= count), "that is no index")
    return index


def checked_limits(
    limits: Any, subchannel_budget: ArrayLike | None, user_budget: ArrayLike | None, pairs: Bools
) -> dict[str, Limit]:
    """Limits by name. Each may be given as a `Limit` or as `(coefficients, bound)`.

    The two kinds of budget become limits on the (N, K) `pairs` that can have power.
    """
    if not isinstance(limits, Mapping | None):
        raise InputError("limits must be a dictionary from names to (coefficients, bound).")
    found = {}
    for name, given in (limits or {}).items():
        if not isinstance(name, str) or not name:
            raise InputError(f"A limit's name must be text, not {name!r}.")
        try:
            found[name] = _fitted(given, pairs.shape)
        except InputError as error:
            raise InputError(f"Limit {name!r}: {error}") from None
    if subchannel_budget is not None:
        mask = _budget_for_each("subchannel", subchannel_budget, pairs)
        found = with_limit(found, SUBCHANNEL_BUDGET, mask)
    if user_budget is not None:
        found = with_limit(found, USER_BUDGET, _budget_for_each("user", user_budget, pairs))
    return found


def _fitted(given: Any, grid: tuple[int, ...]) -> Limit:
    if not isinstance(given, Limit) and not (isinstance(given, tuple | list) and len(given) == 2):
        raise InputError("give a Limit or a pair (coefficients, bound).")
    limit = given if isinstance(given, Limit) else Limit(*given)
    if not limit.fits(grid):
        raise InputError(f"its coefficients do not fit (subchannels, users) = {grid}.")
    return limit


def with_limit(limits: Mapping[str, Any] | None, name: str, limit: Limit) -> dict[str, Any]:
    if limits and name in limits:
        raise InputError(f"{name} is given twice: on its own, and among the limits.")
    return {**(limits or {}), name: limit}


def _budget_for_each(item: str, budget: ArrayLike, pairs: Bools) -> Limit:
    """A row for each subchannel, or for each user."""
    name = f"{item}_budget"
    axis = ("subchannel", "user").index(item)
    bounds = checks.one_each(name, checks.nonnegative(name, budget), pairs.shape[axis], item)
    subchannel, user = indices = np.nonzero(pairs)
    return Limit.from_terms(bounds, indices[axis], subchannel, user, np.ones(user.size))


def on_every_pair(name: str, limit: Limit, grid: tuple[int, ...]) -> Limit:
    """A `Problem`'s budgets have terms only for its scheduled pairs. Any other limit stays."""
    for item, size in zip(("subchannel", "user"), grid, strict=True):
        is_by_item = limit.bound.shape == (size,) and (limit.row == getattr(limit, item)).all()
        if name == f"{item}_budget" and is_by_item and (limit.coefficient == 1).all():
            return _budget_for_each(item, limit.bound, np.ones(grid, bool))
    return limit


def antenna_limit(channels: NDArray[Any], served: Bools, antenna_budget: ArrayLike) -> Limit:
    """Antenna m carries the share |W[n, k, m]|**2 of each pair's power, where W is its beam."""
    bounds = checks.nonnegative(ANTENNA_BUDGET, antenna_budget)
    bounds = checks.one_each(ANTENNA_BUDGET, bounds, channels.shape[2], "antenna")
    shares = np.abs(beams(channels, served)).transpose(2, 0, 1) ** 2
    return Limit(np.where(shares > 1e-30, shares, 0.0), bounds)  # the rest is rounding error


def count_rows(limits: Mapping[str, Limit]) -> int:
    return sum(limit.bound.size for limit in limits.values())


def row_bounds(budget: float, limits: Mapping[str, Limit]) -> Floats:
    return np.hstack([budget, *(limit.bound for limit in limits.values())])


class PowerRows(NamedTuple):
    """Every constraint on power, `matrix @ pair_power <= bounds`: the budget, then the limits."""

    matrix: Any  # sparse, (1 + rows of the limits, pairs)
    bounds: Floats


def power_rows(
    budget: float, limits: Mapping[str, Limit], pairs: tuple[Ints, Ints], grid: tuple[int, ...]
) -> PowerRows:
    from scipy import sparse

    n_pairs = pairs[0].size
    pair_at = np.full(grid, -1)
    pair_at[pairs] = np.arange(n_pairs)
    blocks = [sparse.csr_array(np.ones((1, n_pairs)))]
    for limit in limits.values():
        pair = pair_at[limit.subchannel, limit.user]
        scheduled = pair >= 0
        entries = (limit.coefficient[scheduled], (limit.row[scheduled], pair[scheduled]))
        blocks.append(sparse.csr_array(entries, (limit.bound.size, n_pairs)))
    return PowerRows(sparse.vstack(blocks, format="csr"), row_bounds(budget, limits))


def most_pair_power(matrix: Any, bounds: Floats) -> Floats:
    """For each pair, the least bound / coefficient of these rows; infinite if it is in none."""
    terms = matrix.tocoo()
    counts = terms.data > 0
    most = np.full(matrix.shape[1], np.inf)
    np.minimum.at(most, terms.col[counts], bounds[terms.row[counts]] / terms.data[counts])
    return most


def by_name(limits: Mapping[str, Limit], values: Floats) -> dict[str, Any]:
    """Cut one value for each row of all the limits into a float or an array for each limit."""
    ends = np.cumsum([limit.bound.size for limit in limits.values()], dtype=int)
    return {
        name: checks.read_only(part) if limit.bound.ndim else float(part[0])
        for (name, limit), part in zip(limits.items(), np.split(values, ends), strict=False)
    }
