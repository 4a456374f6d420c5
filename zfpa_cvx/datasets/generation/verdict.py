"""What a new data set holds, in words."""

from ...solutions.solution import Status
from ...support.display import counted
from ..dataset import Dataset
from ..manifest import status_counts


def verdict(dataset: Dataset) -> str:
    """The counts, and then which schedules they hold for."""
    manifest = dataset.manifest
    counts = status_counts(dataset.joint_statuses or dataset.statuses)
    both = sum(shard.cross_checked for shard in manifest.shards)
    headline = (
        f"{dataset.path}: {counted(len(dataset), 'instance')} ({counts}); "
        f"{both:,} solved by both cvxpy and exact."
    )
    files = [dataset.path / shard.file for shard in manifest.shards]
    lines = [headline]
    if manifest.rules:
        lines.append(", ".join(f"{name} = {value}" for name, value in manifest.rules.items()) + ".")
    settings = vars(manifest) | {"selection": manifest.scheduled_by}
    return "\n".join(lines + manifest.row_kind.verdict(files, settings))


def failure_notice(dataset: Dataset) -> str | None:
    """If any row failed, how many did, and the reason of the first."""
    shard = next((one for one in dataset.manifest.shards if Status.FAILED in one.statuses), None)
    if shard is None:
        return None
    rows = next(dataset.shards(range(shard.first, shard.stop)))
    row = min(rows.record.errors)
    first = f"Row {rows.index[row]} failed: {rows.record.errors[row]}"
    others = dataset.statuses[Status.FAILED] - 1
    if not others:
        return first
    return f"{first} So did {others:,} more; the `message` column says why."
