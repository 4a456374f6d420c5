"""`verify`: recheck every claim in a data set, without a conic solver."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...errors import InputError
from ...files.output.atomic import MANIFEST_NAME, PathLike
from ...kernels.forms import TOLERANCE
from ...scenarios.rules import checked_rules
from ...scenarios.scenario import Scenario
from ...support.display import counted, printable, rounded_up
from ...support.progress import progress_bar
from ...support.threads import map_on_threads
from ..dataset import UNREADABLE
from ..manifest import (
    Manifest,
    Shard,
    best_first,
    checksum,
    incompleteness,
    read_manifest,
    status_counts,
)
from ..storage.columns import numbers
from ..storage.malformed import malformed_rows
from ..storage.parquet_schema import from_table, groups_in, read_table
from .answer_checks import check_answers
from .origin_checks import wrong_origins

_FAULTS_SHOWN = 20
_SHARDS_AT_ONCE = 4  # on as many cores; each takes some tens of MB


@dataclass(frozen=True, repr=False)
class Verification:
    """What `verify` found. It is true if nothing is wrong.

    Attributes
    ----------
    statuses : how many of the rows that could be read have each status.
    faults : a line for each wrong row, each damaged or missing shard and each stray file.
    tolerance : the relative gap to which every optimal row is proved, as a rule 1e-9.
    edge_rows : how many rows need more than 1e-9. They lie at the very edge of feasibility, where
        a stored gap of 0 may be a rounded one.
    joint_statuses : as `statuses`, for a data set of joint problems.
    """

    statuses: dict[str, int]
    faults: list[str]
    tolerance: float = TOLERANCE
    edge_rows: int = 0
    joint_statuses: dict[str, int] = field(default_factory=dict)

    def __bool__(self) -> bool:
        return not self.faults

    @property
    def summary(self) -> str:
        """The verdict in words."""
        rows = counted(sum(self.statuses.values()), "row")
        if self.statuses:
            rows += f" ({status_counts(self.joint_statuses or self.statuses)})"
        if self.faults:
            return f"NOT verified: {counted(len(self.faults), 'fault')} in {rows}."
        sentences = [f"Verified {rows}: every checksum and proof holds."]
        if self.joint_statuses:
            sentences.append("So does every bound over all schedules.")
        if self.edge_rows:
            sentences.append(
                f"But for {self.edge_rows:,} of them, at the very edge of feasibility, optimality "
                f"is proved only to a tolerance of {rounded_up(self.tolerance)}."
            )
        if "failed" in self.statuses:
            sentences.append("Failed rows hold no answer to check.")
        return " ".join(sentences)

    def __repr__(self) -> str:
        return "\n".join([*self.faults[:_FAULTS_SHOWN], self.summary])


@dataclass
class Faults:
    """Of one shard."""

    faults: list[str] = field(default_factory=list)
    statuses: dict[str, int] = field(default_factory=dict)
    joint_statuses: dict[str, int] = field(default_factory=dict)
    wide_gaps: list[float] = field(default_factory=list)


def verify(path: PathLike, *, progress: bool = False) -> Verification:
    """Recompute each checksum, certificate, bound and proof of infeasibility in a data set.

    It also checks each row against its channels and its manifest, and names the files that would
    break Parquet readers. docs/data-format.md lists what is checked and what cannot be.

    Parameters
    ----------
    path : a data set, or its folder.
    progress : show a bar on stderr.

    Raises
    ------
    InputError
        If there is no manifest that can be read. Anything else is a fault in the result.
    """
    folder = Path(path)
    manifest = read_manifest(folder)
    # An unfinished set may hold shards that the next run will replace.
    reason = incompleteness(folder, manifest)
    faults = [reason] if reason else _stray_files(folder, manifest)
    statuses: Counter[str] = Counter()
    joint_statuses: Counter[str] = Counter()
    wide_gaps: list[float] = []
    total = sum(shard.rows for shard in manifest.shards)
    with progress_bar("Verifying", total, progress) as advance:
        for shard, found in _checked_shards(folder, manifest):
            faults += [f"{shard.file}: {fault}" for fault in found.faults]
            statuses.update(found.statuses)
            joint_statuses.update(found.joint_statuses)
            wide_gaps += found.wide_gaps
            advance(shard.rows)
    return Verification(
        statuses=best_first(statuses),
        faults=faults,
        tolerance=max(wide_gaps, default=TOLERANCE),
        edge_rows=len(wide_gaps),
        joint_statuses=best_first(joint_statuses),
    )


def _stray_files(folder: Path, manifest: Manifest) -> list[str]:
    """Readers of a folder skip the names that start with "." or "_", and take all the others."""
    listed = {shard.file for shard in manifest.shards}
    faults = []
    for path in sorted(folder.rglob("*")):
        place = path.relative_to(folder)
        if path.is_dir() or str(place) in listed:
            continue
        is_hidden = any(part.startswith((".", "_")) for part in place.parts)
        if not is_hidden or (path.parent == folder and path.match("[!.]*.parquet")):
            faults.append(
                f"{printable(str(place))}: not in the manifest, yet Parquet readers would take it "
                "for a shard. Move it out of the folder."
            )
    return faults


def _checked_shards(folder: Path, manifest: Manifest) -> Iterator[tuple[Shard, Faults]]:
    try:
        scenario = Scenario.from_table(manifest.scenario) if manifest.scenario else None
    except InputError as error:
        raise InputError(f"{folder / MANIFEST_NAME} is damaged: {error}") from None
    check = partial(_check_shard, folder, manifest, scenario)
    for first in range(0, len(manifest.shards), _SHARDS_AT_ONCE):
        shards = manifest.shards[first : first + _SHARDS_AT_ONCE]
        yield from zip(shards, map_on_threads(check, shards), strict=True)


def _check_shard(
    folder: Path, manifest: Manifest, scenario: Scenario | None, shard: Shard
) -> Faults:
    found = Faults()
    path = folder / shard.file
    if not path.is_file():
        found.faults.append(f"missing, with rows {shard.first} to {shard.stop - 1}")
        return found
    try:
        data = path.read_bytes()
        if checksum(data) != shard.sha256:
            found.faults.append("damaged, its checksum is not the manifest's")
        table = read_table(data, manifest.column_groups, manifest.scheduled_by)
        _check_entry(table, shard, found)
        _check_rows(table, shard, manifest, scenario, found)
    except UNREADABLE as error:
        found.faults.append(f"damaged, it cannot be read ({error})")
    return found


def _check_entry(table: pa.Table, shard: Shard, found: Faults) -> None:
    """Compare a shard with what the manifest says of it."""
    found.statuses = _counts(table["status"])
    if "joint_status" in table.column_names:
        found.joint_statuses = _counts(table["joint_status"])
    has_its_rows = len(table) == shard.rows and np.array_equal(
        numbers(table["index"]), np.arange(shard.first, shard.stop)
    )
    if not has_its_rows:
        found.faults.append(f"does not hold exactly rows {shard.first} to {shard.stop - 1}")
    if found.statuses != shard.statuses or found.joint_statuses != (shard.joint_statuses or {}):
        found.faults.append("its statuses are not those that the manifest counts")


def _counts(column: pa.ChunkedArray) -> dict[str, int]:
    return {entry["values"]: entry["counts"] for entry in pc.value_counts(column).to_pylist()}


def _check_rows(
    table: pa.Table, shard: Shard, manifest: Manifest, scenario: Scenario | None, found: Faults
) -> None:
    reasons = {position: [reason] for position, reason in malformed_rows(table).items()}
    sound = np.delete(np.arange(len(table)), list(reasons))
    if sound.size:
        rows = from_table(table.take(sound) if reasons else table, manifest.scenario_noise)
        answers = check_answers(rows, checked_rules(manifest.rules or {}).rule)
        found.wide_gaps = answers.wide_gaps
        wrong = answers.wrong | wrong_origins(rows, manifest, scenario, answers.is_usable)
        for group in groups_in(table):
            wrong |= group.wrong_claims(rows, vars(manifest))
        for reason, marks in wrong.items():
            for position in sound[marks].tolist():
                reasons.setdefault(position, []).append(reason)
        digest = shard.problems_sha256
        if digest is not None and not reasons and not manifest.row_kind.has_digest(rows, digest):
            found.faults.append("its problems are not those that were given (problems_sha256)")
    for position in sorted(reasons):
        index = table["index"][position].as_py()
        found.faults.append(f"row {index}: {'; '.join(reasons[position])}")
