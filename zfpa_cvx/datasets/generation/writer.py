"""The one writer of a data set's folder. Whenever it stops, the next run can go on."""

import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from dataclasses import replace
from pathlib import Path

from filelock import FileLock, Timeout

from ...errors import InputError, note
from ...files.output.atomic import (
    MANIFEST_NAME,
    PARTIAL_SUFFIX,
    atomic_file,
    refuse_inside_data_set,
    write_text,
)
from ...scenarios.recipe import DEFAULT_SELECTION
from ...scenarios.rules import DEFAULT_RULES, checked_rules
from ..manifest import SHARD_NAME, UNFINISHED, Manifest, Shard, read_manifest, write_manifest

_LOCK_NAME = "_lock"
_SAVE_SHARE = 0.02  # of the time goes to rewriting the manifest, however long it grows


class Writer:
    """Changes nothing until the first new shard arrives.

    Attributes
    ----------
    manifest : the stored one if there is one, without the shards added since.
    shards : all of them, by first index.
    intact : the first indices of the shards that were found whole.
    """

    def __init__(self, folder: Path, wanted: Manifest) -> None:
        self.manifest = wanted
        if (folder / MANIFEST_NAME).exists():
            self.manifest = read_manifest(folder)
            _refuse_other_settings(folder, self.manifest, wanted)
        self.shards = {shard.first: shard for shard in self.manifest.shards}
        self.intact = {shard.first for shard in self.manifest.shards if shard.is_intact(folder)}
        self._folder = folder
        self._wanted = wanted
        self._has_begun = False
        self._next_save = 0.0

    def add(self, shard: Shard, data: bytes) -> None:
        if shard.first in self.intact and shard == self.shards[shard.first]:
            return  # it was tried again, with the same result
        self._begin()
        with atomic_file(self._folder / shard.file) as file:
            file.write(data)
        self.shards[shard.first] = shard
        if time.monotonic() >= self._next_save:
            self.save()

    def save(self) -> None:
        """Record the shards that have been written so far."""
        if self._has_begun:
            start = time.monotonic()
            shards = [self.shards[first] for first in sorted(self.shards)]
            write_manifest(self._folder, replace(self.manifest, shards=shards))
            self._next_save = start + (time.monotonic() - start) / _SAVE_SHARE

    def finish(self) -> None:
        if not self.manifest.complete or (self._folder / UNFINISHED).exists():
            self._begin()
            count = sum(shard.rows for shard in self.shards.values())
            self.manifest = replace(self.manifest, count=count, complete=True)
            self.save()
            (self._folder / UNFINISHED).unlink()

    def _begin(self) -> None:
        if self._has_begun:
            return
        write_text(self._folder / UNFINISHED, "Run the same generate command again to finish.\n")
        later_versions = list(self.manifest.later_versions)
        if self._wanted.versions not in [self.manifest.versions, *later_versions]:
            later_versions.append(self._wanted.versions)
        self.manifest = replace(
            self.manifest,
            count=self._wanted.count,
            complete=False,
            later_versions=later_versions,
            # The latest source holds the earlier instances too.
            provenance=self._wanted.provenance or self.manifest.provenance,
        )
        self._has_begun = True
        self.save()
        listed = {shard.file for shard in self.shards.values()}
        for path in self._folder.iterdir():  # what an interrupted run left unrecorded
            if _is_partial(path) or (SHARD_NAME.fullmatch(path.name) and path.name not in listed):
                path.unlink()


@contextmanager
def open_writer(folder: Path, wanted: Manifest) -> Iterator[Writer]:
    """The data set is finished if the block ends without an error, and can be resumed if not.

    Raises InputError if the folder cannot take the data set that `wanted` describes.
    """
    _refuse_other_uses(folder)
    is_new = not folder.exists()
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot write {folder}: {error.strerror}.") from None
    with _only_writer(folder):
        writer = Writer(folder, wanted)
        try:
            yield writer
        except BaseException:
            with suppress(InputError, OSError):  # the disk may be full
                writer.save()
                if is_new and not (folder / MANIFEST_NAME).exists():
                    (folder / _LOCK_NAME).unlink(missing_ok=True)
                    folder.rmdir()
            raise
        writer.finish()


def _only_writer(folder: Path) -> AbstractContextManager[object]:
    """The folder's lock, already held. The system frees it if this process dies.

    Raises InputError if another process holds it, or the folder cannot be written.
    """
    try:
        if _has_locks(folder):
            return FileLock(folder / _LOCK_NAME).acquire(timeout=0)
    except Timeout:
        raise InputError(f"Another process is writing {folder}. Wait for it, or stop it.") from None
    except OSError as error:
        raise InputError(f"Cannot write {folder}: {error.strerror}.") from None
    # A marker file would not do: one left by a killed run would block every later run.
    note(f"The file system of {folder} has no locks. Let only one process write it at a time.")
    return nullcontext()


def _has_locks(folder: Path) -> bool:
    """Some network file systems refuse every lock, even on a file that nobody else can know."""
    if sys.platform == "win32":
        return True
    import fcntl

    with tempfile.TemporaryFile(prefix=".", dir=folder) as probe:
        try:
            fcntl.flock(probe.fileno(), fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError:
            return False
    return True


def _is_partial(path: Path) -> bool:
    return path.name.startswith(".") and path.name.endswith(PARTIAL_SUFFIX)


def _refuse_other_uses(folder: Path) -> None:
    if (folder / MANIFEST_NAME).exists():
        read_manifest(folder)
        return
    refuse_inside_data_set(folder)
    if not folder.exists():
        return
    if not folder.is_dir():
        raise InputError(f"{folder} is a file. Choose a new folder.")
    harmless = (_LOCK_NAME, UNFINISHED, ".DS_Store")
    others = [path for path in folder.iterdir() if path.name not in harmless]
    others = [path for path in others if not _is_partial(path)]
    if others:
        raise InputError(
            f"{folder} holds other files, such as {others[0].name}. Choose a new folder."
        )


def _refuse_other_settings(folder: Path, stored: Manifest, wanted: Manifest) -> None:
    old = _settings(stored)
    new = _settings(wanted)
    if not (stored.scenario or stored.search or wanted.search):
        # Given problems are compared themselves, whatever chose their schedules.
        new["selection"] = old["selection"]
    differing = [key for key in old | new if old.get(key) != new.get(key)]
    if differing:
        key = differing[0]
        raise InputError(
            f"{folder} was generated with {key} = {old.get(key)}, not {new.get(key)}. "
            "Use the same settings, or another folder."
        )
    held = max((shard.stop for shard in stored.shards), default=0)
    if wanted.count is not None and wanted.count < held:
        raise InputError(f"{folder} already holds {held:,} instances; the count cannot shrink.")


def _settings(manifest: Manifest) -> dict[str, object]:
    """What must be the same for a run to add to a data set."""
    settings: dict[str, object] = {"source": "given problems", "selection": manifest.selection}
    if manifest.scenario:
        settings = {"source": "a scenario", "selection": DEFAULT_SELECTION, **manifest.scenario}
        settings.pop("name", None)
    for name in ("seed", "method", "solver", "keep_channels", "effort", "target_gap"):
        settings[name] = getattr(manifest, name)
    return settings | DEFAULT_RULES._asdict() | checked_rules(manifest.rules or {}).stated
