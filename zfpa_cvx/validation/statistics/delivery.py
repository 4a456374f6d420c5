"""What the users get from one candidate's answers, or from the optima, over all instances.

Without a feasible answer every rate is 0, also if the problem has none. Leaving such an instance
out would flatter whoever fails on the hard ones. For least power, it costs the whole budget.
"""

from collections.abc import Callable, Iterable

import numpy as np
import pyarrow as pa

from ...problems.batch import ProblemBatch
from ...support.checks import Floats, Ints
from ..rows import column
from .fairness import UserRates, pooled_fairness
from .intervals import mean_interval, wilson_interval
from .summary import Summary, clipped, of_known

DELIVERY_SCHEMA = pa.schema(
    {
        "index": pa.int64(),
        "is_served": pa.bool_(),  # whether the answer is feasible
        "objective": pa.float64(),
        "rate": pa.float64(),  # the weighted sum
        "n_users": pa.int32(),
        "user_rates": pa.list_(pa.float64()),
    }
)

Deliveries = Callable[[], Iterable[pa.RecordBatch]]  # each call reads them anew

_MOST_SAMPLED = 200_000  # users


def delivery_table(batch: ProblemBatch, index: Ints, objective: Floats, rates: Floats) -> pa.Table:
    """`objective` is NaN without a feasible answer. `rates` is laid out as the batch's weights."""
    is_served = ~np.isnan(objective)
    rates = np.where(is_served.repeat(batch.n_users), rates, 0.0)
    worst = 0.0 if batch.criterion.more_is_better else batch.budget
    columns = {
        "index": index,
        "is_served": is_served,
        "objective": np.where(is_served, objective, worst),
        "rate": np.add.reduceat(batch.weights * rates, batch.user_offset[:-1]),
        "n_users": batch.n_users,
        "user_rates": pa.ListArray.from_arrays(batch.user_offset, rates),
    }
    return pa.table(columns, DELIVERY_SCHEMA)


def delivered(read: Deliveries) -> Summary:
    """docs/validation.md explains each key."""
    names = ("is_served", "objective", "rate", "n_users")
    # Copies, since a column that is read in place would keep its users' rates in memory.
    parts = [np.array([column(batch, name) for name in names], float) for batch in read()]
    served, objective, rate, n_users = np.hstack([np.empty((len(names), 0)), *parts])
    summary: Summary = {}
    for name, values in (("objective", objective), ("rate", rate)):
        summary[f"{name}_mean"] = of_known(np.mean, values)
        summary[f"{name}_mean_interval"] = clipped(mean_interval(values))
        summary[f"{name}_mean_when_served"] = of_known(np.mean, values[served > 0])
    summary["served_share"] = of_known(np.mean, served)
    summary["served_share_interval"] = wilson_interval(int(served.sum()), served.size)
    return summary | pooled_fairness(map(rates_in, read()), int(n_users.sum()))


def rates_in(batch: pa.RecordBatch) -> UserRates:
    return UserRates(batch["user_rates"].flatten().to_numpy(), batch["n_users"].to_numpy())


def sampled_rates(read: Deliveries) -> Floats:
    """All users' rates; of very many, a random share that is enough to draw their distribution."""
    count = sum(rates_in(batch).rates.size for batch in read())
    share = _MOST_SAMPLED / max(count, 1)
    random = np.random.default_rng(0)
    parts = (rates_in(batch).rates for batch in read())
    return np.hstack([[], *(rates[random.random(rates.size) < share] for rates in parts)])
