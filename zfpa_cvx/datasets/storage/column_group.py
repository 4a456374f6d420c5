"""Columns that only some data sets have. `parquet_schema.GROUPS` lists every such group."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, ClassVar, Literal, NamedTuple

import pyarrow as pa
import pyarrow.parquet as pq

from ...problems.limits import ANTENNA_BUDGET
from ...support.checks import Bools
from ..instances import SolvedInstances
from .columns import column_of, values_of
from .digests import batch_digest

Wrong = dict[str, Bools]  # for each kind of fault, (B,) the rows that have it


class DenseArray(NamedTuple):
    """One of `Dataset.arrays`, before it is padded."""

    # Flat values, one for each row, user or pair; or a list with each row's (N, K) or other array.
    per: Literal["row", "user", "pair", "grid", "list"]
    values: Any  # or, for real numbers that are slow to come by, a function that gives them
    is_answer: bool = False  # those are hidden from heuristics


class ColumnGroup:
    """Its `types` alone are enough to write and read it, from and to `SolvedInstances.extra`."""

    types: ClassVar[dict[str, pa.DataType]] = {}  # by the column's name
    version = 1  # the oldest format that has it

    def is_in(self, rows: SolvedInstances) -> bool:
        return self.types.keys() <= rows.extra.keys()

    def filled(
        self, rows: SolvedInstances, entries: Sequence[Mapping[str, Any]]
    ) -> SolvedInstances:
        """The same rows, with this group's columns from an entry for each."""
        extra = {name: [entry[name] for entry in entries] for name in self.types}
        return replace(rows, extra={**rows.extra, **extra})

    def write(self, rows: SolvedInstances) -> dict[str, pa.Array]:
        return {name: column_of(rows.extra[name], kind) for name, kind in self.types.items()}

    def read(self, table: pa.Table, rows: SolvedInstances) -> SolvedInstances:
        """The same rows, with this group's columns of their table."""
        extra = {name: values_of(table[name]) for name in self.types}
        return replace(rows, extra={**rows.extra, **extra})

    def malformed(self, table: pa.Table) -> Wrong:
        """The rows that cannot be read."""
        return {}

    def wrong_claims(self, rows: SolvedInstances, manifest: Mapping[str, Any]) -> Wrong:
        """The rows that `verify` faults."""
        return {}

    def arrays(self, rows: SolvedInstances) -> dict[str, DenseArray]:
        return {}


class RowKind(ColumnGroup):
    """What a data set's rows answer. This kind adds no column: the powers on a schedule."""

    noun = "instances"

    def has_digest(self, rows: SolvedInstances, problems_sha256: str) -> bool:
        return batch_digest(rows.problems) == problems_sha256

    def verdict(self, files: Sequence[Path], manifest: Mapping[str, Any]) -> list[str]:
        """In words, which schedules the statuses in these shards hold for."""
        if (selection := manifest["selection"]) is None:
            return []
        scope = f"These verdicts hold for the schedules that {selection} chose;"
        remedy = "--selection proven bounds them all"
        limits = pq.read_table(files[0], columns=["limits"])["limits"][0].as_py() or []
        if any(limit["name"] == ANTENNA_BUDGET for limit in limits):
            remedy = "Without the antenna_budget, --selection proven would bound them all"
        return [f"{scope} others may do better. {remedy}."]


POWER_ROWS = RowKind()
