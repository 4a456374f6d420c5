"""One power-allocation problem, for a given schedule."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ..kernels.forms import LN2, PairForm, pair_form_of
from ..objectives.objective import Objective
from ..objectives.optimum import counted_weights
from ..objectives.registry import objective_from
from ..objectives.sum_rate import SUM_RATE
from ..support import checks
from ..support.checks import Floats, Ints
from ..support.display import counted, encodable
from ..support.lazy import lazy
from .arguments import checked_cap, checked_noise, one_for_each_user, pair_matrix
from .floors import Floors, floors_of
from .limits import Limit, PowerRows, checked_limits, power_rows
from .packing import pack

_NO_LIMITS: Mapping[str, Limit] = MappingProxyType({})


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Problem:
    """Maximise a weighted sum rate under a power budget and minimum rates. Immutable.

    With ``snr = power / beta`` on each scheduled pair of subchannel n and user k::

        maximise   sum of weights[k] * log2(1 + snr[n, k])
        such that  sum of power <= budget                                  (dual theta)
                   sum over n of log2(1 + snr[n, k]) >= min_rates[k]       (duals delta)

    Parameters
    ----------
    beta : (N, K) array
        The transmit power that buys one unit of SNR for user k on subchannel n: noise *divided
        by* gain, in the budget's unit. Zero means that the pair is not scheduled. A vector (N,) is
        one user's.
    budget : float
        Total transmit power, in any linear unit.
    weights : float or (K,) array, default 1
    min_rates : float or (K,) array, default 0
        In bits per channel use, summed over a user's subchannels.
    max_rate : float, optional
        The most bits that any one pair can carry.
    limits : dict, optional
        Linear limits on power by name, each a `Limit` or a pair `(coefficients, bound)`.
    subchannel_budget : float or (N,) array, optional
        The most power on each subchannel. It becomes the limit of that name.
    user_budget : float or (K,) array, optional
        Likewise, the most power for each user, over all its subchannels.
    objective : str, default "sum-rate"
        Or "proportional-fair", "alpha-fair:alpha=A", "max-min",
        "least-power" or "energy-efficiency:circuit_power=C,efficiency=E". See docs/objectives.md.
    scheduled_by : str, optional
        What chose the schedule from channels. `from_channels` sets it; only messages depend on it.

    Raises
    ------
    InputError
        For a wrong shape, or a number that is negative, not finite or outside 1e-100 to 1e100.
    """

    beta: Floats
    budget: float
    weights: Floats
    min_rates: Floats
    max_rate: float | None
    limits: Mapping[str, Limit]
    scheduled_by: str | None
    objective: str

    if TYPE_CHECKING:  # not fields, which `dataclasses.replace` and `asdict` would see
        packed: tuple[Ints, Floats, float, float]  # the arguments of `pair_form_of`
        grid: tuple[int, ...]  # (N, K)
        _place: Ints  # of each pair in the flattened (N, K) array
        criterion: Objective  # what the text `objective` stands for
    else:  # the three arrays among the fields are built when they are first read
        criterion = SUM_RATE  # until the constructor is given another objective
        objective = SUM_RATE.text

        @lazy
        def beta(self) -> Floats:
            return checks.frozen(self.to_dense(self.pair_form.beta))

        @lazy
        def weights(self) -> Floats:
            return checks.frozen(self.pair_form.weights)

        @lazy
        def min_rates(self) -> Floats:
            return checks.frozen(self.pair_form.min_rates)

    def __init__(
        self,
        beta: ArrayLike,
        budget: float,
        weights: ArrayLike | None = None,
        min_rates: ArrayLike | None = None,
        *,
        max_rate: float | None = None,
        limits: Mapping[str, Any] | None = None,
        subchannel_budget: ArrayLike | None = None,
        user_budget: ArrayLike | None = None,
        objective: str | None = None,
        scheduled_by: str | None = None,
    ) -> None:
        costs = pair_matrix("beta", beta)
        n_users = costs.shape[1]
        budget = checks.positive_number("budget", budget)
        cap = None if max_rate is None else checked_cap(max_rate)
        start, place, numbers = pack(
            costs,
            one_for_each_user("weights", weights, n_users, 1.0),
            one_for_each_user("min_rates", min_rates, n_users, 0.0),
        )
        named = _NO_LIMITS
        if limits is not None or subchannel_budget is not None or user_budget is not None:
            found = checked_limits(limits, subchannel_budget, user_budget, costs > 0)
            named = MappingProxyType(found)

        fields = self.__dict__  # a frozen dataclass refuses plain assignment
        fields["packed"] = (start, numbers, budget, cap or math.inf)
        fields["grid"] = costs.shape
        fields["_place"] = place
        fields["budget"] = budget
        fields["max_rate"] = cap
        fields["limits"] = named
        fields["scheduled_by"] = scheduled_by
        if objective is not None:
            fields["criterion"] = objective_from(objective)
            fields["objective"] = self.criterion.text
            self.criterion.check(self.pair_form.min_rates)

    @classmethod
    def from_gains(
        cls,
        gains: ArrayLike,
        budget: float,
        noise: ArrayLike = 1.0,
        weights: ArrayLike | None = None,
        min_rates: ArrayLike | None = None,
        **limits: Any,
    ) -> Problem:
        """From linear power gains: ``beta = noise / gain``. A zero gain is not scheduled.

        Arguments that are not described here, and the errors, are the constructor's.

        Parameters
        ----------
        gains : (N, K) array, or (N,) for one user
        noise : float, (K,), (N, 1) or (N, K) array
            Noise power on one subchannel, in the budget's unit.
        """
        gain = checks.nonnegative("gains", pair_matrix("gains", gains))
        noises = checked_noise(noise, gain.shape)
        beta = np.divide(noises, gain, out=np.zeros(gain.shape), where=gain > 0)
        return cls(beta, budget, weights, min_rates, **limits)

    @classmethod
    def from_channels(
        cls,
        H: ArrayLike,
        budget: float,
        noise: ArrayLike = 1.0,
        weights: ArrayLike | None = None,
        min_rates: ArrayLike | None = None,
        selection: str | ArrayLike = "sus",
        *,
        sus_threshold: float | None = None,
        max_streams: int | None = None,
        max_rate: float | None = None,
        limits: Mapping[str, Any] | None = None,
        subchannel_budget: ArrayLike | None = None,
        user_budget: ArrayLike | None = None,
        antenna_budget: ArrayLike | None = None,
        objective: str | None = None,
    ) -> Problem:
        """From complex channel amplitudes, by user selection and zero forcing.

        Arguments that are not described here are the constructor's.

        Parameters
        ----------
        H : (N, K, M) array
            User k receives ``H[n, k] @ x`` when the M antennas send x on subchannel n.
        noise : float, (K,), (N, 1) or (N, K) array
            Noise power on one subchannel, in the budget's unit.
        selection : str or (N, K) boolean array
            Who is served: "sus" (semiorthogonal user selection), "proven", "best", "rate-aware",
            "greedy", "pf", "max-ci", "round-robin" or your own. Certificates are for the schedule
            chosen.
        sus_threshold : float in (0, 1], optional
            Drop users whose correlation with a chosen direction reaches this.
        max_streams : int, optional
            The most users on one subchannel, if that is to be fewer than M.
        antenna_budget : float or (M,) array, optional
            The most power from each antenna, over all subchannels, with the beams left as they are.

        Raises
        ------
        InputError
            As the constructor does; also for a group of users that zero forcing cannot separate.
        """
        # The one import that runs against the order of the folders.
        from ..scheduling.from_channels import problem_from_channels

        return problem_from_channels(
            partial(
                cls,
                budget=budget,
                weights=weights,
                min_rates=min_rates,
                max_rate=max_rate,
                objective=objective,
            ),
            H,
            noise,
            selection,
            sus_threshold=sus_threshold,
            max_streams=max_streams,
            limits={
                "limits": limits,
                "subchannel_budget": subchannel_budget,
                "user_budget": user_budget,
            },
            antenna_budget=antenna_budget,
        )

    @property
    def n_subchannels(self) -> int:
        """N."""
        return self.grid[0]

    @property
    def n_users(self) -> int:
        """K."""
        return self.grid[1]

    @lazy
    def pairs(self) -> tuple[Ints, Ints]:
        """The scheduled (subchannels, users), ordered by user: ``power[problem.pairs]``."""
        subchannel, user = np.divmod(self._place, self.n_users)
        return checks.frozen(subchannel), checks.frozen(user)

    @property
    def min_power(self) -> float:
        """The least total power that meets the minimum rates; infinite if none does.

        It heeds `max_rate` but not the linear limits.
        """
        return self.floors.min_power

    # The rest is for the package's own use. Its arrays have one entry for each of `pairs`.

    @lazy
    def pair_form(self) -> PairForm:
        """The problem as kernels read it."""
        return pair_form_of(*self.packed)

    @property
    def pair_user(self) -> Ints:
        """The user of each pair."""
        return self.pairs[1]

    @property
    def n_pairs(self) -> int:
        return self._place.size

    @lazy
    def pair_caps(self) -> Floats:
        """The power at which each pair reaches `max_rate`."""
        with np.errstate(over="ignore"):
            return np.expm1(self.pair_form.max_rate * LN2) * self.pair_form.beta

    @lazy
    def counted_weights(self) -> Floats:
        """(K,) The weights as the objective sees them: zero for a user without a pair."""
        return counted_weights(self.pair_form)

    @lazy
    def floors(self) -> Floors:
        return floors_of(self.pair_form)

    @lazy
    def power_rows(self) -> PowerRows:
        return power_rows(self.budget, self.limits, self.pairs, self.grid)

    @property
    def is_plain(self) -> bool:
        """Whether this is the paper's problem, with no cap and no linear limit."""
        return self.max_rate is None and not self.limits

    def as_sum_rate(self, weights: Floats, budget: float) -> Problem:
        """The sum rate with a proof's own weights and budget, which nothing checks."""
        start, _, _, cap = self.packed
        numbers = np.concatenate([weights, self.pair_form.min_rates, self.pair_form.beta])
        other = object.__new__(Problem)
        shared = ("grid", "_place", "max_rate", "limits", "scheduled_by")
        vars(other).update({name: vars(self)[name] for name in shared})
        vars(other).update(packed=(start, numbers, budget, cap), budget=budget)
        if self.limits:  # their matrix is slow to build
            matrix, bounds = self.power_rows
            vars(other)["power_rows"] = PowerRows(matrix, np.append(budget, bounds[1:]))
        return other

    def to_dense(self, pair_values: Floats) -> Floats:
        """(N, K), with zeros where no pair is scheduled."""
        dense = np.zeros(self.grid)
        dense.ravel()[self._place] = pair_values
        return dense

    def to_pairs(self, dense: Floats) -> Floats:
        """The same as `dense[self.pairs]`, but quicker."""
        return dense.take(self._place)

    def __reduce__(self) -> tuple[Any, ...]:
        # Through the constructor, so that a copy is as immutable as the original.
        build = partial(
            type(self),
            max_rate=self.max_rate,
            limits=dict(self.limits),
            objective=self.objective,
            scheduled_by=self.scheduled_by,
        )
        return build, (self.beta, self.budget, self.weights, self.min_rates)

    def __repr__(self) -> str:
        facts = [
            counted(self.n_subchannels, "subchannel"),
            counted(self.n_users, "user"),
            counted(self.n_pairs, "scheduled pair"),
            f"budget {self.budget:g}",
            counted(int(np.count_nonzero(self.min_rates)), "real-time user"),
        ]
        if self.max_rate:
            facts.append(f"max_rate {self.max_rate:g}")
        facts += [f"limit {name}" for name in self.limits]
        if self.criterion is not SUM_RATE:
            facts.append(self.objective)
        return encodable(f"Problem({', '.join(facts)})")


def require_problem(problem: object) -> None:
    if not isinstance(problem, Problem):
        message = f"problem must be a zfpa_cvx.Problem, not {type(problem).__name__}."
        if hasattr(problem, "with_schedule"):
            message += " Fix its schedule first, with joint.with_schedule(schedule)."
        raise InputError(message)


def checked_power(problem: Problem, power: ArrayLike) -> Floats:
    """Someone's allocation as an (N, K) array. Its entries may still be anything."""
    array = checks.real_array("power", power)
    if array.shape != problem.grid:
        if array.shape == (problem.n_subchannels,) and problem.n_users == 1:
            return array[:, None]
        hint = " It looks transposed." if array.shape == problem.grid[::-1] else ""
        raise InputError(
            f"power must have shape (subchannels, users) = {problem.grid}, not {array.shape}.{hint}"
        )
    return array
