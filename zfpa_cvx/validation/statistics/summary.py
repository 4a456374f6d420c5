"""One heuristic's rows, summed up in figures. docs/validation.md explains each key."""

import math
from collections import Counter
from collections.abc import Callable
from typing import Any

import numpy as np
import pyarrow as pa

from ...kernels.forms import TOLERANCE
from ...methods.user_functions import SINGLE_PRECISION_TOL
from ...support.checks import Floats
from ...support.display import percent
from ..rows import JUDGED, MET, column, having
from .intervals import Interval, mean_interval, median_interval, wilson_interval

Summary = dict[str, Any]


def summarise(table: pa.Table, most_loss: float) -> Summary:
    """`gap_*` is the loss against the optimum, over feasible answers only."""
    counts = {status: int(having(table, status).sum()) for status in (*JUDGED, "infeasible")}
    instances = sum(counts[status] for status in JUDGED)
    is_met = having(table, *MET)
    loss = np.sort(column(table, "loss")[is_met].clip(0))
    violations = column(table, "violation")[having(table, "violated")]
    tolerance = column(table, "tolerance")
    return {
        "instances": instances,
        "optimal": counts["optimal"],
        "feasible": counts["feasible"],
        "violated": counts["violated"],
        "errors": counts["error"],
        "infeasible_problems": counts["infeasible"],
        "problems_without_reference": int(having(table, "failed").sum()),
        "feasible_share": loss.size / instances if instances else None,
        "feasible_share_interval": wilson_interval(loss.size, instances),
        "gap_median": of_known(np.median, loss),
        "gap_median_interval": median_interval(loss),
        "gap_mean": of_known(np.mean, loss),
        "gap_mean_interval": clipped(mean_interval(loss), most_loss),
        "gap_max": of_known(np.max, loss),
        "duality_gap_median": of_known(np.median, column(table, "duality_gap")[is_met]),
        "theta_error_median": of_known(_middle, column(table, "theta_error")),
        "delta_error_median": of_known(_middle, column(table, "delta_error")),
        "power_excess_max": of_known(np.max, column(table, "power_excess")),
        "rate_shortfall_max": of_known(np.max, column(table, "rate_shortfall")),
        "limit_excess_max": of_known(np.max, column(table, "limit_excess")),
        "violation_max": of_known(np.max, violations),
        "violations_within_single_precision": int((violations <= SINGLE_PRECISION_TOL).sum()),
        "tolerance": of_known(np.max, tolerance),
        "seconds_median": of_known(np.median, column(table, "seconds")),
        "messages": dict(Counter(table["message"].drop_null().to_pylist()).most_common(3)),
    }


def of_known(statistic: Callable[[Floats], Any], values: Floats) -> float | None:
    known = values[~np.isnan(values)]
    return float(statistic(known)) if known.size else None


def _middle(values: Floats) -> float:
    """A median that is one of the values, so that infinite ones do no harm."""
    return float(np.partition(values, values.size // 2)[values.size // 2])


def clipped(ends: Interval | None, most: float = math.inf) -> Interval | None:
    """To what the mean can be at all."""
    return None if ends is None else (max(ends[0], 0.0), min(ends[1], most))


def failures(summary: Summary, max_gap: float | None, require_feasible: bool) -> list[str]:
    """Why a heuristic fails these requirements. An error fails either, and so does no evidence."""
    if max_gap is None and not require_feasible:
        return []
    reasons = []
    if summary["errors"]:
        reasons.append(f"errors on {summary['errors']:,} instances")
    if require_feasible and summary["violated"]:
        reasons.append(f"a constraint is violated on {summary['violated']:,} instances")
    worst = summary["gap_max"]
    if worst is None and not reasons:
        reasons.append("there is no feasible answer to judge")
    if max_gap is not None and worst is not None and worst > max(max_gap, TOLERANCE):
        reasons.append(f"the worst loss, {worst:.3g}, is over {max_gap:g}")
    return reasons


def interval(ends: Interval | None) -> str:
    """Of a share."""
    if ends is None:
        return "-"
    return f"{percent(ends[0]).removesuffix(' %')} to {percent(ends[1])}"


def duration(seconds: float | None) -> str:
    if seconds is None:
        return "-"
    if seconds >= 0.9995:
        return f"{seconds:.3g} s"
    if seconds >= 0.9995e-3:
        return f"{seconds * 1e3:.3g} ms"
    return f"{seconds * 1e6:.3g} µs"
