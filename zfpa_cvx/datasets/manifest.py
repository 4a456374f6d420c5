"""The `_manifest.json` that says what a data set holds."""

from __future__ import annotations

import json
import re
from collections import Counter
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..files.atomic import write_text

FORMAT_VERSION = 1
MANIFEST = "_manifest.json"
# Not Parquet and not hidden, so that other people's readers fail on an unfinished set too.
UNFINISHED = "UNFINISHED-run-the-same-command-again"
SHARD_NAME = re.compile(r"part-\d{10,}\.parquet")


@dataclass(frozen=True)
class Shard:
    file: str
    first: int
    rows: int
    sha256: str
    statuses: dict[str, int]
    cross_checked: int  # rows that both routes solved
    problems_sha256: str | None = None  # where the caller supplied the problems

    @property
    def stop(self) -> int:
        return self.first + self.rows


@dataclass(frozen=True)
class Manifest:
    scenario: dict[str, Any] | None  # None where the caller supplied the problems
    seed: int | None
    method: str
    solver: str | None
    keep_channels: bool
    versions: dict[str, str]
    count: int | None = None
    complete: bool = False
    later_versions: list[dict[str, str]] = field(default_factory=list)  # of runs that added to it
    shards: list[Shard] = field(default_factory=list)

    @property
    def statuses(self) -> dict[str, int]:
        return dict(sum((Counter(shard.statuses) for shard in self.shards), Counter()))


def shard_name(first: int) -> str:
    return f"part-{first:010d}.parquet"


def write_manifest(folder: Path, manifest: Manifest) -> None:
    record = {"format": "zfpa_cvx data set", "format_version": FORMAT_VERSION, **asdict(manifest)}
    write_text(folder / MANIFEST, json.dumps(record, indent=1) + "\n")


def read_manifest(folder: Path) -> Manifest:
    path = folder / MANIFEST
    if not path.is_file():
        reason = f"it has no {MANIFEST}" if folder.is_dir() else "there is no such folder"
        raise InputError(f"{folder} is not a data set: {reason}.")
    try:
        record = json.loads(path.read_bytes())
        version = record["format_version"]
        if version > FORMAT_VERSION:
            raise InputError(
                f"{folder} has format version {version}, newer than the {FORMAT_VERSION} that "
                "this zfpa_cvx reads. Upgrade zfpa_cvx."
            )
        known = {key: record[key] for key in Manifest.__dataclass_fields__}
        shards = sorted((Shard(**shard) for shard in record["shards"]), key=lambda s: s.first)
        for shard in shards:
            if not SHARD_NAME.fullmatch(shard.file) or shard.first < 0 or shard.rows < 1:
                raise ValueError(f"the entry for {shard.file!r} is impossible")
        return Manifest(**known | {"shards": shards})
    except InputError:
        raise
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path} is damaged: {error!r}.") from None


def incompleteness(folder: Path, manifest: Manifest) -> str | None:
    """Why this is not a whole data set, if it is not."""
    held = sum(shard.rows for shard in manifest.shards)
    if not manifest.complete or (folder / UNFINISHED).exists():
        return (
            f"{folder} is unfinished, with {held:,} instances so far. "
            "Run the same generate command again to finish it."
        )
    ends = [0, *(shard.stop for shard in manifest.shards)]
    if ends != [*(shard.first for shard in manifest.shards), manifest.count]:
        return f"The manifest of {folder} does not list every shard of its {manifest.count} rows."
    return None
