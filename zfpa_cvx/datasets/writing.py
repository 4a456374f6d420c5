"""The one writer of a data set's folder. Whenever it stops, the next run can go on."""

import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

from filelock import FileLock, Timeout

from ..errors import InputError
from ..files.atomic import PARTIAL_SUFFIX, atomic_file, write_text
from .manifest import (
    MANIFEST,
    SHARD_NAME,
    UNFINISHED,
    Manifest,
    Shard,
    read_manifest,
    write_manifest,
)
from .reading import is_intact

_LOCK = "_lock"
_SAVE_SHARE = 0.02  # of the time goes to rewriting the manifest, however long it grows


class Writer:
    """Changes nothing until the first new shard arrives."""

    def __init__(self, folder: Path, wanted: Manifest) -> None:
        self._folder, self._manifest, self._begun, self._next_save = folder, wanted, False, 0.0
        if (folder / MANIFEST).exists():
            self._manifest = read_manifest(folder)
            _refuse_other_settings(folder, self._manifest, wanted)
        self._wanted = wanted
        self.shards = {s.first: s for s in self._manifest.shards}
        self.intact = {s.first for s in self._manifest.shards if is_intact(folder, s)}

    def add(self, shard: Shard, data: bytes) -> None:
        self._begin()
        with atomic_file(self._folder / shard.file) as file:
            file.write(data)
        self.shards[shard.first] = shard
        if time.monotonic() >= self._next_save:
            self.save()

    def save(self) -> None:
        if self._begun:
            start = time.monotonic()
            shards = [self.shards[first] for first in sorted(self.shards)]
            write_manifest(self._folder, replace(self._manifest, shards=shards))
            self._next_save = start + (time.monotonic() - start) / _SAVE_SHARE

    def finish(self) -> None:
        if not self._manifest.complete or (self._folder / UNFINISHED).exists():
            self._begin()
            count = sum(shard.rows for shard in self.shards.values())
            self._manifest = replace(self._manifest, count=count, complete=True)
            self.save()
            (self._folder / UNFINISHED).unlink()

    def _begin(self) -> None:
        if self._begun:
            return
        write_text(self._folder / UNFINISHED, "Run the same generate command again to finish.\n")
        old, versions = self._manifest, self._wanted.versions
        later = old.later_versions + [versions] * (
            versions not in [old.versions, *old.later_versions]
        )
        self._manifest = replace(
            old, count=self._wanted.count, complete=False, later_versions=later
        )
        self._begun = True
        self.save()
        listed = {shard.file for shard in self.shards.values()}
        for path in self._folder.iterdir():  # what an interrupted run left unrecorded
            if _is_partial(path) or (SHARD_NAME.fullmatch(path.name) and path.name not in listed):
                path.unlink()


@contextmanager
def open_writer(folder: Path, wanted: Manifest) -> Iterator[Writer]:
    _refuse_other_files(folder)
    is_new = not folder.exists()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock = FileLock(folder / _LOCK).acquire(timeout=0)
    except Timeout:
        raise InputError(f"Another process is writing {folder}. Wait for it, or stop it.") from None
    except OSError as error:
        raise InputError(f"Cannot write {folder}: {error.strerror}.") from None
    with lock:
        writer = Writer(folder, wanted)
        try:
            yield writer
        except BaseException:
            with suppress(InputError, OSError):  # the disk may be full
                writer.save()
                if is_new and not (folder / MANIFEST).exists():
                    (folder / _LOCK).unlink()
                    folder.rmdir()
            raise
        writer.finish()


def _is_partial(path: Path) -> bool:
    return path.name.startswith(".") and path.name.endswith(PARTIAL_SUFFIX)


def _refuse_other_files(folder: Path) -> None:
    if (folder / MANIFEST).exists():
        read_manifest(folder)
    elif folder.is_dir():
        for path in folder.iterdir():
            if path.name not in (_LOCK, UNFINISHED, ".DS_Store") and not _is_partial(path):
                raise InputError(
                    f"{folder} holds other files, such as {path.name}. Choose a new folder."
                )
    elif folder.exists():
        raise InputError(f"{folder} is a file. Choose a new folder.")


def _refuse_other_settings(folder: Path, stored: Manifest, wanted: Manifest) -> None:
    def settings(manifest: Manifest) -> dict[str, object]:
        names = ("seed", "method", "solver", "keep_channels")
        scenario = {key: value for key, value in (manifest.scenario or {}).items() if key != "name"}
        source = "a scenario" if manifest.scenario else "given problems"
        return {"source": source, **scenario, **{name: getattr(manifest, name) for name in names}}

    old, new = settings(stored), settings(wanted)
    for key in old | new:
        if old.get(key) != new.get(key):
            raise InputError(
                f"{folder} was generated with {key} = {old.get(key)}, not {new.get(key)}. "
                "Use the same settings, or another folder."
            )
    held = max((shard.stop for shard in stored.shards), default=0)
    if wanted.count is not None and wanted.count < held:
        raise InputError(f"{folder} already holds {held:,} instances; the count cannot shrink.")
