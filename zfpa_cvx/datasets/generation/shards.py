"""Solve instances for the record: every answer certified, and checked by the other route.

The two *routes* are the reference and the compiled optimal method, which share no solving code.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...errors import ZfpaError
from ...kernels.compiling import always_compiled
from ...kernels.forms import OPTIMAL, TOLERANCE
from ...methods.configured import ConfiguredMethod
from ...methods.registry import configure, other_route, quickest_optimal
from ...problems.joint import JointProblem
from ...scenarios.draws import draw_instances, draw_joints, tightness_of
from ...scenarios.recipe import JOINT_SELECTION
from ...scenarios.scenario import Scenario
from ...scheduling.joint_solution import JointSolution
from ...solutions.batch_record import BatchRecord
from ...solutions.solution import Solution
from ...support.checks import Floats, Ints
from ...version import __version__
from ..dataset import checksum
from ..instances import JointRow, SolvedInstances
from ..manifest import Shard, best_first, shard_name
from ..storage.parquet_schema import STATUS_NAMES, to_parquet
from ..user_instances import Given, GivenBatch, given_joint, packed

AUDIT_EVERY = 1000  # of the compiled route's rows, one in this many is solved by the reference too


@dataclass(frozen=True)
class SolveSettings:
    """All that decides a row, besides its source."""

    seed: int
    method: str | None  # None for the quickest that honours the problems
    solver: str | None = None
    keep_channels: bool = False
    selection: str | None = None  # None for the source's own
    effort: float | None = None  # likewise; of the selection "best"
    keep_noise: bool = True  # of given channels, if they are kept

    @property
    def is_joint(self) -> bool:
        return self.selection == JOINT_SELECTION

    @property
    def stores_channels(self) -> bool:
        return self.keep_channels or self.is_joint

    def bound_method(self) -> ConfiguredMethod | None:
        if self.method is None:
            return None
        return configure(self.method, {"solver": self.solver} if self.solver else None)


@dataclass(frozen=True)
class Job:
    """One shard's work, as it travels to a worker."""

    settings: SolveSettings
    source: Scenario | GivenBatch | list[Given]  # a list, of joint problems
    first: int
    count: int
    problems_sha256: str | None = None
    unreadable: int = 0  # given instances that must fail, however often they are tried
    version: str = __version__


class SolvedJob(NamedTuple):
    rows: SolvedInstances
    cross_checked: int  # how many of them both routes solved


def make_shard(job: Job) -> tuple[Shard, bytes]:
    """Runs on a worker. The file's bytes go back to the caller, who alone writes the folder."""
    if job.version != __version__:
        raise ZfpaError(f"A worker has zfpa_cvx {__version__}, but this job needs {job.version}.")
    # Interpreted kernels add in another order, and a row must not depend on who made it.
    with always_compiled():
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
        joint_statuses=best_first(Counter(row.status for row in rows.joint_rows)) or None,
    )
    return shard, data


def solve_rows(job: Job) -> SolvedJob:
    """Only our own errors make a row `failed`. Anything else, such as Ctrl-C, stops the job."""
    settings = job.settings
    source = job.source
    if isinstance(source, GivenBatch):
        return _solve_scheduled(job, source, tightness_of(source.problems))
    if not isinstance(source, Scenario):
        return _solve_joints(job, source)
    if source.selection == JOINT_SELECTION:
        joints = draw_joints(source, settings.seed, job.first, job.count)
        return _solve_joints(job, [given_joint(joint) for joint in joints])
    drawn = draw_instances(source, settings.seed, job.first, job.count, settings.keep_channels)
    return _solve_scheduled(job, GivenBatch(drawn.problems, drawn.channels), drawn.tightness)


def _solve_joints(job: Job, instances: Sequence[Given]) -> SolvedJob:
    """Search for each schedule, and then solve its powers as those of any other row."""
    from ...scheduling.best import solve_joint  # late, because it loads HiGHS

    effort = job.settings.effort or 1.0
    found: dict[int, JointSolution] = {}
    scheduled = list(instances)
    for row, one in enumerate(instances):
        if isinstance(one.problem, JointProblem):
            try:
                found[row] = solve_joint(one.problem, effort)
                scheduled[row] = replace(one, problem=found[row].solution.problem)
            except ZfpaError as error:
                nobody = np.zeros(one.problem.H.shape[:2], bool)
                stand_in = one.problem.with_schedule(nobody)
                scheduled[row] = replace(one, problem=stand_in, failure=str(error))
    batch = packed(scheduled, keep_channels=True)
    rows, cross_checked = _solve_scheduled(job, batch, tightness_of(batch.problems))
    joint_rows = []
    for row, one in enumerate(scheduled):
        if rows.has_failed(row):
            joint_rows.append(JointRow.failed(one.problem.n_users, effort))
        else:  # the gap is that of the objective as it is stored
            _, solution = rows.pair(row)
            joint_rows.append(JointRow.of(replace(found[row], solution=solution)))
    return SolvedJob(replace(rows, noise=batch.noise, joint_rows=joint_rows), cross_checked)


def _solve_scheduled(job: Job, instances: GivenBatch, tightness: Floats) -> SolvedJob:
    batch = instances.problems
    index = np.arange(job.first, job.first + job.count)
    method = job.settings.bound_method() or quickest_optimal(bool(batch.limits))
    method.check_limits(name for limits in batch.limits.values() for name in limits)
    record = method.solve_batch(batch)
    is_uncertified = record.has_allocation & (record.outcomes["status"] != OPTIMAL)
    for row in np.flatnonzero(is_uncertified).tolist():
        record.fail(row, "The answer failed its certificate.")
    for row, reason in instances.failures.items():
        record.fail(row, reason)
        record.solvers.pop(row, None)
    cross_checked = _cross_check(record, method, index)
    for row in record.errors:
        record.outcomes["min_power"][row] = batch.problem(row).min_power
    rows = SolvedInstances(
        index=index,
        record=record,
        tightness=tightness,
        method=[method.name] * job.count,
        channels=instances.channels,
        noise=instances.noise if job.settings.keep_noise else (),
    )
    if instances.scheduled_by:
        rows = rows.with_scheduled_by(instances.scheduled_by)
    return SolvedJob(rows, cross_checked)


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
    # Under a cap the duals need not be unique; the certificates vouch for them.
    if solution.problem.is_plain:
        values["theta"] = record.outcome["theta"]
        values["c + delta"] = solution.problem.weights + record.delta
    return values
