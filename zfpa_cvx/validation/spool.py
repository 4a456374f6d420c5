"""Tables that wait on disk until they are read, so that memory does not grow with them."""

import tempfile
import weakref
from collections.abc import Hashable, Iterator
from typing import NamedTuple

import pyarrow as pa


class _Extent(NamedTuple):
    start: int
    size: int


class Spool:
    """A table for each key, all of one schema. It grows and is read a batch of rows at a time."""

    def __init__(self, schema: pa.Schema) -> None:
        self.schema = schema
        self._extents: dict[Hashable, list[_Extent]] = {}
        self._file = tempfile.TemporaryFile()  # noqa: SIM115  (it lives as long as this object)
        weakref.finalize(self, self._file.close)

    def append(self, key: Hashable, table: pa.Table) -> None:
        for batch in table.to_batches():
            start = self._file.seek(0, 2)
            size = self._file.write(batch.serialize())
            self._extents.setdefault(key, []).append(_Extent(start, size))

    def batches(self, *keys: Hashable) -> Iterator[pa.RecordBatch]:
        for key in keys:
            for extent in self._extents.get(key, ()):
                self._file.seek(extent.start)
                data = pa.py_buffer(self._file.read(extent.size))
                yield pa.ipc.read_record_batch(data, self.schema)
