"""`generate`: from a scenario or given problems to a certified data set."""

import os
from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from ...errors import InputError
from ...files.output.atomic import PathLike
from ...files.scenarios import ScenarioLike, load_scenario
from ...methods.configured import ConfiguredMethod
from ...methods.registry import configure_from_text
from ...problems.joint import JointProblem
from ...problems.problem import Problem
from ...solutions.solution import Status
from ...support import checks
from ...support.cores import available_cores
from ...support.progress import progress_bar
from ...version import software_versions
from ..dataset import Dataset, Pair
from ..jobs import Job, SolveSettings
from ..manifest import Manifest
from ..shards import make_shard
from ..sources import Source, open_source
from ..storage.joint_columns import joint_manifest_fields
from .workers import run_jobs
from .writer import Writer, open_writer


def generate(
    scenario: ScenarioLike | Iterable[Problem] | Iterable[JointProblem] | Iterable[Pair],
    count: int | None = None,
    seed: int = 0,
    out: PathLike | None = None,
    *,
    method: str = "cvxpy",
    selection: str | None = None,
    effort: float | None = None,
    target_gap: float | None = None,
    workers: int | None = None,
    dask_scheduler: str | None = None,
    keep_channels: bool = False,
    progress: bool = False,
    scheduler: str | None = None,
) -> Dataset:
    """Solve, certify and store instances. The same call finishes or extends an earlier one.

    Parameters
    ----------
    scenario : a preset's name, a TOML file or a dictionary of its keys. Or your own instances:
        what `load_problems` returns, an iterable of `Problem`s or of `JointProblem`s, or a data
        set or a slice of one.
    count : how many instances; of your own, all by default.
    seed : instance i of a scenario depends only on the scenario, this seed and i.
    out : the data set's folder.
    method : "cvxpy", with every row checked against `exact`; or "exact", with one row in 1,000
        checked against CVXPY. "cvxpy:solver=SCS" names a solver.
    selection : who is served: "sus", "rate-aware", "greedy", "pf", "max-ci", "round-robin",
        "proven" or "best". The last two also store the channels, and the bound on every schedule
        that `solve` or `solve_joint` gives; see `Dataset.joint`. By default it is the source's own,
        which for `JointProblem`s is "best".
    effort : scales the work of "proven" and "best".
    target_gap : the gap that they are to prove; for "proven", 1e-4 by default. Where neither is
        named, it implies "best".
    workers : local processes; one for each core by default.
    dask_scheduler : a Dask scheduler's address, to run there instead.
    keep_channels : store the (N, K, M) complex channels too.
    progress : show a bar on stderr.
    scheduler : another name for `dask_scheduler`.

    Returns
    -------
    Dataset
        An instance that cannot be read, or that no solver finishes, is a row with the status
        `failed`; `statuses` counts them.

    Raises
    ------
    InputError
        For a wrong argument, or a folder that holds other files, was made with other settings,
        is being written or lies in another data set.
    ZfpaError
        If a worker dies or the cluster fails. What was finished is kept.
    """
    if out is None:
        raise InputError("Give the data set's folder as out.")
    if scheduler is not None and dask_scheduler is not None:
        raise InputError("--scheduler is another name for --dask-scheduler. Give only one.")
    address = dask_scheduler or scheduler
    if address and workers:
        raise InputError(
            "Give --workers or --dask-scheduler, not both: a cluster has its own workers."
        )
    workers = available_cores() if workers is None else checks.whole_number("workers", workers, 1)
    configured = configure_from_text(method)
    if not configured.is_optimal:
        raise InputError(
            f"Ground truth needs the method cvxpy (polished) or exact, not {method!r}."
        )
    files = []
    if isinstance(scenario, str | os.PathLike) and not isinstance(scenario, Dataset):
        files.append(scenario)
        scenario = load_scenario(scenario)  # even where a folder, such as `out`, has its name
    source = open_source(scenario, count).with_selection(selection, effort, target_gap)
    source = replace(source, seed=checks.whole_number("seed", seed), files=tuple(files))
    wanted = _manifest(source, configured, bool(keep_channels))
    with (
        open_writer(Path(out), wanted) as writer,
        progress_bar("Solving", source.count, progress) as advance,
    ):
        settings = SolveSettings(
            seed=source.seed,
            method=wanted.method,
            solver=wanted.solver,
            keep_channels=wanted.keep_channels,
            selection=source.selection,
            search=source.search,
            rules=source.rules,
            keep_rules=writer.manifest.rules is not None,
            features=writer.manifest.features,
            keep_noise=writer.manifest.keep_noise,  # a set keeps the columns it began with
        )

        def missing_jobs() -> Iterator[Job]:
            for job in source.jobs(settings, dict(writer.shards)):
                if _is_done(job, writer):
                    advance(job.count)
                else:
                    yield job

        with closing(run_jobs(make_shard, missing_jobs(), workers, address)) as results:
            for shard, data in results:
                writer.add(shard, data)
                advance(shard.rows)
    return Dataset(out)


def _manifest(source: Source, method: ConfiguredMethod, keep_channels: bool) -> Manifest:
    if not source.search:
        source.rules.rule.require_free_powers(
            "the ground truth is the best schedule. Add --selection proven."
        )
    features = source.features()
    manifest = Manifest(
        method=method.name,
        solver=getattr(method.options, "solver", None),
        keep_channels=keep_channels,
        versions=software_versions(),
        selection=source.selection,
        count=source.count,
        rules=source.rules.stated if features or source.needs_format_3 else None,
        features=features,
        **source.manifest_fields(keep_channels),
    )
    return replace(manifest, **joint_manifest_fields(source.search)) if source.search else manifest


def _is_done(job: Job, writer: Writer) -> bool:
    """A shard in which a solver failed is tried again."""
    if job.first not in writer.intact:
        return False
    return writer.shards[job.first].statuses.get(Status.FAILED, 0) <= job.unreadable
