"""`generate`: from a scenario or given problems to a certified data set."""

from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from ...errors import InputError
from ...files.loader import LoadedProblems
from ...files.output.atomic import PathLike
from ...files.scenarios import ScenarioLike
from ...kernels.compiling import always_compiled
from ...methods.registry import configure_from_text
from ...problems.joint import JointProblem
from ...problems.problem import Problem
from ...scenarios import Scenario
from ...solutions.solution import Status
from ...support import checks
from ...support.cores import available_cores
from ...support.progress import progress_bar
from ...version import software_versions
from ..dataset import Dataset, Pair
from ..manifest import Manifest
from ..sources import Source, as_source, checked_count, selected, stored_rows
from .jobs import plan_jobs
from .shards import Job, SolveSettings, make_shard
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
    workers: int | None = None,
    scheduler: str | None = None,
    keep_channels: bool = False,
    progress: bool = False,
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
    selection : who is served: "sus", "rate-aware", "greedy", "round-robin" or "best". The last
        also stores the channels and a bound on every schedule; see `Dataset.joint`. By default it
        is the source's own, which for `JointProblem`s is "best".
    effort : scales the work of the selection "best", as in `solve_joint`.
    workers : local processes; one for each core by default.
    scheduler : a Dask scheduler's address, to run there instead.
    keep_channels : store the (N, K, M) complex channels too.
    progress : show a bar on stderr.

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
    if scheduler and workers:
        raise InputError("Give --workers or --scheduler, not both: a cluster has its own workers.")
    workers = available_cores() if workers is None else checks.whole_number("workers", workers, 1)
    bound = configure_from_text(method)
    if not bound.is_optimal:
        raise InputError(
            f"Ground truth needs the method cvxpy (polished) or exact, not {method!r}."
        )
    source = as_source(scenario)
    count = checked_count(source, count)
    with always_compiled():  # reading a file's instances may solve problems too
        chosen = selected(source, selection, effort)
        settings = SolveSettings(
            seed=checks.whole_number("seed", seed),
            method=bound.name,
            solver=getattr(bound.options, "solver", None),
            keep_channels=bool(keep_channels),
            selection=chosen.selection,
            effort=chosen.effort,
        )
        wanted = _manifest(chosen.source, settings, bound.name, count)
        with (
            open_writer(Path(out), wanted) as writer,
            progress_bar("Solving", count, progress) as advance,
        ):
            # A data set keeps the columns that it began with.
            settings = replace(settings, keep_noise=writer.manifest.keep_noise)

            def missing_jobs() -> Iterator[Job]:
                for job in plan_jobs(settings, chosen.source, count, dict(writer.shards)):
                    if _is_done(job, writer):
                        advance(job.count)
                    else:
                        yield job

            with closing(run_jobs(make_shard, missing_jobs(), workers, scheduler)) as results:
                for shard, data in results:
                    writer.add(shard, data)
                    advance(shard.rows)
    return Dataset(out)


def _manifest(source: Source, settings: SolveSettings, method: str, count: int | None) -> Manifest:
    scenario = source if isinstance(source, Scenario) else None
    return Manifest(
        scenario=scenario.to_table() if scenario else None,
        seed=settings.seed if scenario else None,
        method=method,
        solver=settings.solver,
        keep_channels=settings.stores_channels,
        versions=software_versions(),
        selection=settings.selection,
        effort=settings.effort if settings.is_joint else None,
        keep_noise=settings.is_joint or (settings.keep_channels and _gives_noise(source)),
        provenance=source.provenance if isinstance(source, LoadedProblems) else None,
        count=count,
    )


def _gives_noise(source: Source) -> bool:
    """Whether its instances come with their noise. A scenario's is in the manifest."""
    if stored := stored_rows(source):
        return stored.dataset.manifest.keep_noise or bool(stored.dataset.manifest.scenario)
    return not isinstance(source, Scenario)


def _is_done(job: Job, writer: Writer) -> bool:
    """A shard in which a solver failed is tried again."""
    if job.first not in writer.intact:
        return False
    return writer.shards[job.first].statuses.get(Status.FAILED, 0) <= job.unreadable
