"""What a new data set holds, in words."""

import numpy as np
import pyarrow.parquet as pq

from ...kernels.forms import TOLERANCE
from ...scenarios.scenario import Scenario
from ...solutions.solution import Status
from ...support.display import counted, percent
from ..dataset import Dataset
from ..manifest import listing
from ..storage.columns import numbers


def verdict(dataset: Dataset) -> str:
    """The counts, and then which schedules they hold for."""
    manifest = dataset.manifest
    counts = listing(dataset.joint_statuses or dataset.statuses)
    both = sum(shard.cross_checked for shard in manifest.shards)
    lines = [
        f"{dataset.path}: {counted(len(dataset), 'instance')} ({counts}); "
        f"{both:,} solved by both cvxpy and exact."
    ]
    if dataset.is_joint:
        lines += _joint_lines(dataset)
    elif manifest.scenario or manifest.selection:
        lines.append(_scope(dataset))
    return "\n".join(lines)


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


def _scope(dataset: Dataset) -> str:
    manifest = dataset.manifest
    scenario = Scenario.from_table(manifest.scenario) if manifest.scenario else None
    selection = scenario.selection if scenario else manifest.selection
    scope = f"These verdicts hold for the schedules that {selection} chose; others may do better."
    if next(dataset.shards(range(1))).problems.limits:
        return f"{scope} Without linear limits, --selection best would bound them all."
    return f"{scope} --selection best bounds them all."


def _joint_lines(dataset: Dataset) -> list[str]:
    files = [dataset.path / shard.file for shard in dataset.manifest.shards]
    gaps = np.concatenate(
        [numbers(pq.read_table(file, columns=["joint_gap"])["joint_gap"]) for file in files]
    )
    gaps[gaps <= TOLERANCE] = 0.0  # those rows are optimal
    proven = gaps[~np.isnan(gaps)]
    lines = ["These verdicts hold over all schedules."]
    if proven.size:
        lines[0] += (
            f" The proven gap to the bound is {percent(np.median(proven), proven=True)} at the "
            f"median, and {percent(proven.max(), proven=True)} at worst."
        )
    if "unknown" in dataset.joint_statuses:
        lines.append(
            "For an unknown row, neither a feasible schedule nor a proof that there is none was "
            "found. More --effort may settle it."
        )
    return lines
