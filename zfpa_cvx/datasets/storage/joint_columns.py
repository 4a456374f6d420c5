"""Rows of joint problems: each has a bound on all schedules, or a proof that none is feasible.

A stored bound holds if the dual function at its prices can be shown to be no higher. The search
that shows it may have changed since the row was written. If it is tighter now, the stored bound is
merely cautious. If it runs out of work at a looser value, it is given more.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from ...errors import InputError
from ...files.output.records import to_json
from ...kernels.forms import TOLERANCE
from ...objectives.sum_rate import SUM_RATE
from ...problems.joint import JointProblem
from ...proofs.joint.bound import ROUNDING_ALLOWANCE, checked_prices, proves_joint_infeasible
from ...proofs.joint.parts import proven_bound
from ...scenarios.rules import checked_rules
from ...scheduling.joint_solution import DEFAULT_GAP, JointSolution, JointStatus
from ...scheduling.registry import Search
from ...solutions.solution import Status
from ...support.display import counted, percent
from ..instances import SolvedInstances
from .column_group import ColumnGroup, DenseArray, RowKind, Wrong
from .columns import FLOATS, NULL_LENGTH, codes, numbers, wrong_lengths
from .digests import CHANNEL_TYPES, channel_type, joint_digest
from .limit_columns import LIMITS
from .rate_columns import RATES, needs_rates_feature

COUNTS = "counts"  # the feature of a data set whose proofs may have counts and fees

_STATUS_NAMES = [status.value for status in (*JointStatus, Status.FAILED)]
_FIGURES = ("upper_bound", "joint_gap", "bound_theta")  # NaN where a row has none
_MORE_EFFORT = (1, 4, 16)
_FAILED_ENTRY = {
    "channel_type": "complex128",
    "joint_status": Status.FAILED.value,
    **dict.fromkeys((*_FIGURES, "joint_objective", "target_gap"), math.nan),
    "bound_delta": np.empty(0),
    "is_exhaustive": False,
    "proof": None,
}


class JointRows(RowKind):
    """The other columns hold the best schedule found, and its powers."""

    types: ClassVar = {
        "channel_type": pa.string(),
        "joint_status": pa.string(),
        **dict.fromkeys(_FIGURES, pa.float64()),
        "bound_delta": FLOATS,
        "effort": pa.float64(),
        "is_exhaustive": pa.bool_(),
    }
    version = 2
    noun = "joint instances"

    def malformed(self, table: pa.Table) -> Wrong:
        has_failed = codes(table["status"], [Status.FAILED.value]) == 0
        n_prices = np.where(has_failed, NULL_LENGTH, numbers(table["n_users"]))
        return {
            "its joint_status is unknown": codes(table["joint_status"], _STATUS_NAMES) < 0,
            "its channel_type is unknown": codes(table["channel_type"], CHANNEL_TYPES) < 0,
            **wrong_lengths(table, bound_delta=n_prices),
        }

    def wrong_claims(self, rows: SolvedInstances, manifest: Mapping[str, Any]) -> Wrong:
        wrong: Wrong = {}
        for row in range(rows.size):
            for reason in _faults(rows, row, manifest):
                wrong.setdefault(reason, np.zeros(rows.size, bool))[row] = True
        return wrong

    def arrays(self, rows: SolvedInstances) -> dict[str, DenseArray]:
        extra = rows.extra
        status = np.array(extra["joint_status"], np.array(_STATUS_NAMES).dtype)
        stored = zip(extra["bound_delta"], rows.problems.n_users, strict=True)
        deltas = [delta if delta.size else np.full(n_users, np.nan) for delta, n_users in stored]
        return {
            "joint_status": DenseArray("row", status, is_answer=True),
            **{name: DenseArray("row", np.array(extra[name]), is_answer=True) for name in _FIGURES},
            "effort": DenseArray("row", np.array(extra["effort"])),
            "bound_delta": DenseArray("user", np.concatenate(deltas), is_answer=True),
            "schedule": DenseArray("pair", rows.problems.beta > 0),
        }

    def has_digest(self, rows: SolvedInstances, problems_sha256: str) -> bool:
        if rows.record.errors:  # a failed row need not hold its whole joint problem
            return True
        return joint_digest(map(rows.joint_problem, range(rows.size))) == problems_sha256

    def verdict(self, files: Sequence[Path], manifest: Mapping[str, Any]) -> list[str]:
        wanted = ["joint_status", "joint_gap"]
        table = pa.concat_tables(pq.read_table(file, columns=wanted) for file in files)
        gaps = numbers(table["joint_gap"].drop_null())
        gaps[gaps <= TOLERANCE] = 0.0  # those rows are optimal
        lines = ["These verdicts hold over all schedules."]
        if gaps.size:
            lines[0] += (
                f" The proven gap to the bound is {percent(np.median(gaps), proven=True)} at the "
                f"median, and {percent(gaps.max(), proven=True)} at worst."
            )
        target_gap = DEFAULT_GAP if manifest["target_gap"] is None else manifest["target_gap"]
        # At equal power the two searches are one, and only a lack of work leaves a gap.
        rule = checked_rules(manifest["rules"] or {}).rule
        needs_work = COUNTS in manifest["features"] or rule.fixes_powers
        remedy = "More --effort" if needs_work else "--selection proven"
        if n_open := int((gaps > target_gap).sum()):
            lines[0] += f" {remedy} may narrow it in {counted(n_open, 'row')}."
        if JointStatus.UNKNOWN in table["joint_status"].to_pylist():
            lines.append(
                "For an unknown row, neither a feasible schedule nor a proof that there is none "
                f"was found. {remedy} may settle it."
            )
        return lines


class ProofColumns(ColumnGroup):
    """What branching adds to joint rows. `JointRows` verifies it."""

    types: ClassVar = {
        "joint_objective": pa.float64(),
        "target_gap": pa.float64(),
        "proof": pa.string(),  # JSON; null where bound_theta and bound_delta are the whole proof
    }
    version = 3

    def arrays(self, rows: SolvedInstances) -> dict[str, DenseArray]:
        return {
            "joint_objective": DenseArray("row", np.array(rows.extra["joint_objective"]), True),
            "target_gap": DenseArray("row", np.array(rows.extra["target_gap"])),
        }


JOINT_ROWS = JointRows()
PROOFS = ProofColumns()


def joint_manifest_fields(search: Search) -> dict[str, Any]:
    """What the manifest says of every data set that this search makes."""
    return {
        "effort": search.effort,
        "target_gap": search.target_gap,
        "keep_channels": True,
        "keep_noise": True,
    }


def with_joint_columns(
    rows: SolvedInstances, found: Mapping[int, JointSolution], effort: float, keep_proofs: bool
) -> SolvedInstances:
    """The same rows, with what the search `found` for each that has not failed."""
    entries = [{"effort": effort} | _entry(rows, row, found) for row in range(rows.size)]
    rows = JOINT_ROWS.filled(rows, entries)
    return PROOFS.filled(rows, entries) if keep_proofs else rows


def _nan_for_none(value: float | None) -> float:
    return math.nan if value is None else value


def _entry(rows: SolvedInstances, row: int, found: Mapping[int, JointSolution]) -> dict[str, Any]:
    if rows.has_failed(row):
        return _FAILED_ENTRY
    best = replace(found[row], solution=rows.pair(row)[1])  # so the gap is the stored objective's
    parts = [part.record(best.prices_counts) for part in best.parts]
    return {
        "channel_type": channel_type(best.problem.H),
        "joint_status": best.status.value,
        "upper_bound": _nan_for_none(best.upper_bound),
        "joint_gap": _nan_for_none(best.gap),
        "bound_theta": best.theta,
        "bound_delta": best.delta,
        "effort": best.effort,
        "is_exhaustive": bool(best.is_exhaustive),
        "joint_objective": _nan_for_none(best.objective),
        "target_gap": _nan_for_none(best.target_gap),
        "proof": to_json(parts) if parts else None,
    }


def _faults(rows: SolvedInstances, row: int, manifest: Mapping[str, Any]) -> Iterator[str]:
    stored = rows.extra_of(row)
    if stored["effort"] != manifest["effort"]:
        yield "its effort is not the manifest's"
        return
    if rows.has_failed(row):
        figures = [stored.get(name, math.nan) for name in (*_FIGURES, "joint_objective")]
        has_claim = stored.get("proof") or not np.isnan(figures).all()
        if stored["joint_status"] != Status.FAILED or has_claim:
            yield "it has a claim on all schedules but no answer"
        return
    try:
        joint, found = rows.joint(row)
        joint.with_schedule(found.schedule)
        if not np.array_equal(joint.H, rows.channels[row]):
            yield "its channels are not of its channel_type"
        if found.target_gap != manifest["target_gap"]:
            yield "its target_gap is not the manifest's"
        if COUNTS not in manifest["features"] and _has_counts(found):
            yield "its proof has counts or fees, which readers of its format know nothing of"
        if LIMITS not in manifest["features"] and joint.limits:
            yield "it has limits, which readers of its format would leave out of its bound"
        if RATES not in manifest["features"] and needs_rates_feature(joint):
            yield "it has rates at equal power that readers of its format know nothing of"
        yield from _wrong_figures(stored, found)
        if found.upper_bound is None and not _is_proved_infeasible(joint, found):
            yield "it is not proved infeasible for every schedule"
        if found.upper_bound is not None and not _is_proved_bound(joint, found, found.upper_bound):
            yield "its upper_bound is not proved by its duals"
    except InputError as error:
        yield f"its joint problem, schedule or proof is unusable ({error})"


def _has_counts(found: JointSolution) -> bool:
    """Whether any part of its proof restricts a count or charges a fee."""
    n_subchannels = found.problem.n_subchannels
    return any(
        part.least.any() or part.most.min() < n_subchannels or part.fees.any()
        for part in found.parts
    )


def _wrong_figures(stored: Mapping[str, Any], found: JointSolution) -> Iterator[str]:
    """What follows from the bound and the objective."""
    if found.objective is not None and (found.gap is None or found.gap < -TOLERANCE):
        yield "its own schedule beats its bound"
        return
    if stored["joint_status"] != found.status:
        yield "its joint_status is wrong"
    objective = _nan_for_none(found.objective)
    if not np.isclose(
        stored.get("joint_objective", objective), objective, 1e-11, 0, equal_nan=True
    ):
        yield "its joint_objective is wrong"
    gap = _nan_for_none(found.gap)
    if not np.isclose(stored["joint_gap"], gap, rtol=0, atol=1e-12, equal_nan=True):
        yield "its joint_gap is wrong"


def _is_proved_bound(joint: JointProblem, found: JointSolution, bound: float) -> bool:
    slack = TOLERANCE * abs(bound) + _rounding_of_prices(joint, found)
    sign = joint.criterion.sign
    return any(sign * value <= sign * bound + slack for value in _proven_bounds(joint, found))


def _rounding_of_prices(joint: JointProblem, found: JointSolution) -> float:
    """How far another processor may round a bound that is a difference of large terms.

    It must stay within what the bound itself adds for rounding, or vast prices would prove any
    bound. So it is half of that, at the prices that the bound really uses.
    Equal power has no θ, and gets no allowance.
    """
    if found.parts or joint.criterion is not SUM_RATE or joint.rule.fixes_powers:
        return 0.0
    prices = checked_prices(joint, found.theta, found.delta)
    if prices.are_too_large:
        return 0.0
    terms = prices.theta * joint.budget + float(prices.delta @ joint.min_rates)
    return 0.5 * ROUNDING_ALLOWANCE * terms


def _is_proved_infeasible(joint: JointProblem, found: JointSolution) -> bool:
    if found.parts:
        if joint.criterion.more_is_better:
            return any(value < 0 for value in _proven_bounds(joint, found))
        return any(power > joint.budget for power in _proven_bounds(joint, found))
    return any(
        proves_joint_infeasible(joint, found.theta, found.delta, effort=found.effort * more)
        for more in _MORE_EFFORT
    )


def _proven_bounds(joint: JointProblem, found: JointSolution) -> Iterator[float]:
    proof = found.proof
    return (proven_bound(joint, proof, effort=proof.effort * more) for more in _MORE_EFFORT)
