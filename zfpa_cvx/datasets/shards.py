"""Solve instances for the record: every answer certified, and checked by the other route.

The two *routes* are the reference and the compiled optimal method, which share no solving code.
"""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..errors import ZfpaError
from ..kernels.forms import OPTIMAL, TOLERANCE
from ..methods.configured import ConfiguredMethod
from ..methods.registry import other_route, quickest_optimal
from ..objectives.sum_rate import SUM_RATE
from ..problems.batch import tightness_of
from ..problems.joint import JointProblem
from ..scenarios.draws import draw_instances, draw_joints
from ..scenarios.rules import DEFAULT_RULES
from ..scenarios.scenario import Scenario
from ..scheduling.joint_solution import JointSolution
from ..scheduling.registry import Search
from ..solutions.batch_record import BatchRecord
from ..solutions.solution import Solution
from ..support.checks import Floats, Ints
from ..version import __version__
from .instances import SolvedInstances
from .jobs import Job, UnsolvedBatch, UnsolvedInstance
from .manifest import Shard, best_first, checksum, shard_name
from .storage.joint_columns import with_joint_columns
from .storage.parquet_schema import STATUS_NAMES, to_parquet
from .storage.rule_columns import with_rule_columns

AUDIT_EVERY = 1000  # of the compiled route's rows, one in this many is solved by the reference too


class SolvedJob(NamedTuple):
    rows: SolvedInstances
    cross_checked: int  # how many of them both routes solved


def make_shard(job: Job) -> tuple[Shard, bytes]:
    """Runs on a worker. The file's bytes go back to the caller, who alone writes the folder."""
    if job.version != __version__:
        raise ZfpaError(f"A worker has zfpa_cvx {__version__}, but this job needs {job.version}.")
    rows, cross_checked = solve_rows(job)
    data = to_parquet(rows)
    counts = np.bincount(rows.record.outcomes["status"].astype(int)).tolist()
    shard = Shard(
        file=shard_name(job.first),
        first=job.first,
        rows=job.count,
        sha256=checksum(data),
        statuses={STATUS_NAMES[code]: count for code, count in enumerate(counts) if count},
        cross_checked=cross_checked,
        problems_sha256=job.problems_sha256,
        joint_statuses=best_first(Counter(rows.extra.get("joint_status", ()))) or None,
    )
    return shard, data


def solve_rows(job: Job) -> SolvedJob:
    """Only our own errors make a row `failed`. Anything else, such as Ctrl-C, stops the job."""
    rows, cross_checked = _solve_source(job)
    if job.settings.keep_rules:
        rows = with_rule_columns(rows, [job.settings.rules or DEFAULT_RULES] * rows.size)
    return SolvedJob(rows, cross_checked)


def search_rows(
    instances: Sequence[UnsolvedInstance], index: Sequence[int], search: Search
) -> SolvedInstances:
    """The references of a validation: joint problems with the search's own answers, not stored."""
    batch, found = _search(instances, search.reference)
    method = quickest_optimal(bool(batch.problems.limits))
    rows = _as_found(batch, found, np.array(index), method.name)
    rows = with_rule_columns(rows, [one.rules or DEFAULT_RULES for one in instances])
    return with_joint_columns(rows, found, search.effort, keep_proofs=True)


def _solve_source(job: Job) -> SolvedJob:
    settings = job.settings
    source = job.source
    if isinstance(source, UnsolvedBatch):
        return _solve_scheduled(job, source, tightness_of(source.problems))
    if not isinstance(source, Scenario):
        return _solve_joints(job, source)
    if settings.search:
        joints = draw_joints(source, settings.seed, job.first, job.count)
        return _solve_joints(job, [UnsolvedInstance.of(joint) for joint in joints])
    drawn = draw_instances(source, settings.seed, job.first, job.count, settings.keep_channels)
    return _solve_scheduled(job, UnsolvedBatch(drawn.problems, drawn.channels), drawn.tightness)


def _solve_joints(job: Job, instances: Sequence[UnsolvedInstance]) -> SolvedJob:
    """Search for each schedule, and then solve its powers as those of any other row."""
    settings = job.settings
    search = settings.search
    assert search is not None
    batch, found = _search(instances, search.solve)
    if own_method := (settings.rules or DEFAULT_RULES).rule.method:
        rows, cross_checked = _as_found(batch, found, job.index, own_method), 0
    else:
        rows, cross_checked = _solve_scheduled(job, batch, tightness_of(batch.problems))
    rows = with_joint_columns(rows, found, search.effort, keep_proofs=settings.keep_rules)
    return SolvedJob(rows, cross_checked)


def _search(
    instances: Sequence[UnsolvedInstance], solve: Callable[[JointProblem], JointSolution]
) -> tuple[UnsolvedBatch, dict[int, JointSolution]]:
    """The instances on their best schedules, and by row what the search found."""
    found: dict[int, JointSolution] = {}
    scheduled = list(instances)
    for row, one in enumerate(instances):
        if isinstance(one.problem, JointProblem):
            try:
                found[row] = solve(one.problem)
                scheduled[row] = replace(one, problem=found[row].solution.problem)
            except ZfpaError as error:
                nobody = np.zeros(one.problem.H.shape[:2], bool)
                stand_in = one.problem.with_schedule(nobody)
                scheduled[row] = replace(one, problem=stand_in, failure=str(error))
    return UnsolvedBatch.of(scheduled, keep_channels=True), found


def _as_found(
    batch: UnsolvedBatch, found: Mapping[int, JointSolution], index: Ints, method: str
) -> SolvedInstances:
    """Rows with the search's own powers."""
    record = BatchRecord.blank(batch.problems)
    for row, best in found.items():
        record.store(row, best.solution)
    for row, reason in batch.failures.items():
        record.fail(row, reason)
    return _rows_of(batch, record, index, tightness_of(batch.problems), method)


def _rows_of(
    batch: UnsolvedBatch, record: BatchRecord, index: Ints, tightness: Floats, method: str
) -> SolvedInstances:
    for row in record.errors:
        record.outcomes["min_power"][row] = batch.problems.problem(row).min_power
    rows = SolvedInstances(
        index=index,
        record=record,
        tightness=tightness,
        method=[method] * index.size,
        channels=batch.channels,
        noise=batch.noise,
    )
    return rows.with_scheduled_by(batch.scheduled_by) if batch.scheduled_by else rows


def _solve_scheduled(job: Job, instances: UnsolvedBatch, tightness: Floats) -> SolvedJob:
    batch = instances.problems
    method = job.settings.configured_method() or quickest_optimal(bool(batch.limits))
    method.check_limits(name for limits in batch.limits.values() for name in limits)
    record = method.solve_batch(batch)
    is_uncertified = record.has_allocation & (record.outcomes["status"] != OPTIMAL)
    for row in np.flatnonzero(is_uncertified).tolist():
        record.fail(row, "The answer failed its certificate.")
    for row, reason in instances.failures.items():
        record.fail(row, reason)
        record.solvers.pop(row, None)
    cross_checked = _cross_check(record, method, job.index)
    rows = _rows_of(instances, record, job.index, tightness, method.name)
    return SolvedJob(rows if job.settings.keep_noise else replace(rows, noise=()), cross_checked)


def _cross_check(record: BatchRecord, method: ConfiguredMethod, index: Ints) -> int:
    """Solve rows again by the other route, fail those that differ, and count the rows tried."""
    second = other_route(method)
    is_due = record.outcomes["status"] == OPTIMAL
    if not second.is_kernel:
        is_due &= index % AUDIT_EVERY == 0
    is_due[list(record.problems.limits)] = False  # only one route honours linear limits
    for row in np.flatnonzero(is_due).tolist():
        solution = record.solution(row, method.name)
        try:
            _require_agreement(solution, second.solve(solution.problem))
        except ZfpaError as error:
            record.fail(row, str(error))
    return int(is_due.sum())


def _require_agreement(one: Solution, other: Solution) -> None:
    ours = _comparable(one)
    theirs = _comparable(other)
    differing = [
        name for name in ours if not np.allclose(ours[name], theirs[name], rtol=TOLERANCE, atol=0)
    ]
    if differing:
        raise ZfpaError(f"The methods {one.method} and {other.method} disagree on {differing[0]}.")


def _comparable(solution: Solution) -> dict[str, Floats]:
    record = solution.record
    values = {"objective": record.outcome["objective"]}
    # Under a cap or another objective the duals need not be unique; certificates vouch for them.
    if solution.problem.is_plain and solution.problem.criterion is SUM_RATE:
        values["theta"] = record.outcome["theta"]
        values["c + delta"] = solution.problem.weights + record.delta
    return values
