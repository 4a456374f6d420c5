"""The `_manifest.json` that says what a data set holds."""

from __future__ import annotations

import hashlib
import json
import re
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field, fields
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..files.output.atomic import MANIFEST_NAME, write_text
from ..scenarios.recipe import DEFAULT_SELECTION
from ..scenarios.rules import checked_rules
from ..scenarios.scenario import Scenario
from ..scheduling.registry import Search, is_search, search_for
from .storage.channel_columns import CHANNELS, NOISE
from .storage.column_group import POWER_ROWS, ColumnGroup, RowKind
from .storage.joint_columns import COUNTS, JOINT_ROWS, PROOFS
from .storage.limit_columns import LIMITS
from .storage.rate_columns import RATE_TABLE, RATES
from .storage.rule_columns import RULES

# Version 4 is version 3 with a list of *features*: what a reader must know beyond that version,
# lest it misjudge a row. A reader refuses a feature that it does not know, so more can be added.
_NEWEST_VERSION = 4
_FEATURES = (COUNTS, LIMITS, RATES)

# Not Parquet and not hidden, so that other people's readers fail on an unfinished set too.
UNFINISHED = "UNFINISHED-run-the-same-command-again"
SHARD_NAME = re.compile(r"part-\d{10,}\.parquet")
_BEST_FIRST = ("optimal", "feasible", "infeasible", "unknown", "failed")


@dataclass(frozen=True)
class Shard:
    """One Parquet file, with the rows from index `first` on."""

    file: str
    first: int
    rows: int
    sha256: str
    statuses: dict[str, int]
    cross_checked: int  # rows that both routes solved
    problems_sha256: str | None = None  # where the caller supplied the problems
    joint_statuses: dict[str, int] | None = None  # for joint problems

    @property
    def stop(self) -> int:
        return self.first + self.rows

    def is_intact(self, folder: Path) -> bool:
        path = folder / self.file
        return path.is_file() and checksum(path.read_bytes()) == self.sha256


@dataclass(frozen=True)
class Manifest:
    """How a data set was made, and its shards."""

    scenario: dict[str, Any] | None  # None where the caller supplied the problems
    seed: int | None
    method: str
    solver: str | None
    keep_channels: bool
    versions: dict[str, str]
    # The first release wrote none of these four.
    selection: str | None = None  # the name of what chose the schedules, if that is known
    effort: float | None = None  # for joint problems
    keep_noise: bool = False  # with channels, unless a scenario says what it is
    provenance: dict[str, Any] | None = None  # how the user's file was read
    # From version 3 on there are `rules`: those of `Rules` that are stated, which may be none.
    rules: dict[str, Any] | None = None
    target_gap: float | None = None  # for joint problems
    features: list[str] = field(default_factory=list)  # only version 4 has any

    count: int | None = None
    complete: bool = False
    later_versions: list[dict[str, str]] = field(default_factory=list)  # of runs that added to it
    shards: list[Shard] = field(default_factory=list)

    @property
    def search(self) -> Search | None:
        """What found the schedules of joint problems."""
        return search_for(self.selection, self.effort, self.target_gap)

    @property
    def row_kind(self) -> RowKind:
        return JOINT_ROWS if is_search(self.selection) else POWER_ROWS

    @property
    def column_groups(self) -> list[ColumnGroup]:
        """The optional columns that every shard must have."""
        is_joint = self.row_kind is JOINT_ROWS
        is_needed = {
            CHANNELS: is_joint or self.keep_channels,
            NOISE: is_joint or (self.keep_channels and self.keep_noise),
            self.row_kind: True,
            PROOFS: is_joint and self.rules is not None,
            RULES: self.rules is not None,
            RATE_TABLE: "rate_table" in (self.rules or {}),
        }
        return [group for group in is_needed if is_needed[group]]

    @property
    def format_version(self) -> int:
        """The oldest that can hold the data set, so that older releases read it too.

        In version 1 the manifest may gain keys and the shards columns, but a shard's entry may not.
        """
        if self.features:
            return _NEWEST_VERSION
        return max(group.version for group in self.column_groups)

    @property
    def scheduled_by(self) -> str | None:
        """The `selection`, also where the first release left it out."""
        return (
            self.scenario.get("selection", DEFAULT_SELECTION) if self.scenario else self.selection
        )

    @property
    def scenario_noise(self) -> float | None:
        if self.scenario and "snr_db" in self.scenario:
            return Scenario.from_table(self.scenario).noise
        return self.scenario["noise"] if self.scenario else None

    @property
    def statuses(self) -> dict[str, int]:
        return _added(shard.statuses for shard in self.shards)

    @property
    def joint_statuses(self) -> dict[str, int]:
        return _added(shard.joint_statuses or {} for shard in self.shards)


def _added(counts: Iterable[dict[str, int]]) -> dict[str, int]:
    total: Counter[str] = Counter()
    for count in counts:
        total.update(count)
    return best_first(total)


def best_first(counts: Mapping[str, int]) -> dict[str, int]:
    """Counts by status, in the order in which they are shown."""
    return {status: counts[status] for status in _BEST_FIRST if status in counts} | dict(counts)


def status_counts(statuses: dict[str, int]) -> str:
    """Such as "9 optimal, 3 infeasible"."""
    return ", ".join(f"{count:,} {status}" for status, count in statuses.items())


def checksum(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def shard_name(first: int) -> str:
    return f"part-{first:010d}.parquet"


def write_manifest(folder: Path, manifest: Manifest) -> None:
    record = {
        "format": "zfpa_cvx data set",
        "format_version": manifest.format_version,
        **asdict(manifest),
    }
    if not manifest.features:
        del record["features"]
    for shard in record["shards"]:
        if shard["joint_statuses"] is None:
            del shard["joint_statuses"]
    write_text(folder / MANIFEST_NAME, json.dumps(record, indent=1) + "\n")


def read_manifest(folder: Path) -> Manifest:
    """Raises InputError if it is missing, damaged or of a newer format."""
    path = folder / MANIFEST_NAME
    if folder.is_file():
        raise InputError(f"{folder} is a file, but a data set is the folder that generate wrote.")
    if not path.is_file():
        reason = f"it has no {MANIFEST_NAME}" if folder.is_dir() else "there is no such folder"
        raise InputError(f"{folder} is not a data set: {reason}.")
    try:
        record = json.loads(path.read_bytes())
        version = record["format_version"]
        unknown = [name for name in record.get("features", ()) if name not in _FEATURES]
        if version <= _NEWEST_VERSION and not unknown:
            return _manifest_from(record)
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path} is damaged: {error!r}.") from None
    reason = f"format version {version}, newer than the {_NEWEST_VERSION} that this zfpa_cvx reads"
    if version <= _NEWEST_VERSION:
        reason = f"the feature {unknown[0]!r}, which this zfpa_cvx cannot read"
    raise InputError(f"{folder} has {reason}. Upgrade zfpa_cvx.")


def _manifest_from(record: dict[str, Any]) -> Manifest:
    known = {key.name: record[key.name] for key in fields(Manifest) if key.name in record}
    shards = [Shard(**entry) for entry in record["shards"]]
    impossible = [
        shard.file
        for shard in shards
        if not SHARD_NAME.fullmatch(shard.file) or shard.first < 0 or shard.rows < 1
    ]
    if impossible:
        raise ValueError(f"the entry for {impossible[0]!r} is impossible")
    known["shards"] = sorted(shards, key=lambda shard: shard.first)
    manifest = Manifest(**known)
    checked_rules(dict(manifest.rules or {}))
    lacks_rules = manifest.features and manifest.rules is None
    if lacks_rules or manifest.format_version != record["format_version"]:
        raise ValueError("its format_version does not fit its selection, rules and features")
    search = manifest.search
    if (COUNTS in manifest.features) != bool(search and search.prices_counts):
        raise ValueError("its features do not fit its selection")
    return manifest


def incompleteness(folder: Path, manifest: Manifest) -> str | None:
    """Why this is not a whole data set, if it is not."""
    held = sum(shard.rows for shard in manifest.shards)
    if not manifest.complete or (folder / UNFINISHED).exists():
        return (
            f"{folder} is unfinished, with {held:,} instances so far. "
            "Run the same generate command again to finish it."
        )
    # Each shard must begin where the one before it stops.
    stops = [0, *(shard.stop for shard in manifest.shards)]
    if stops != [*(shard.first for shard in manifest.shards), manifest.count]:
        return f"The manifest of {folder} does not list every shard of its {manifest.count} rows."
    return None
