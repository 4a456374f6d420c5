"""Rates at equal power that earlier formats know nothing of: a table, minimum rates and a cap."""

from collections.abc import Callable, Sequence
from typing import ClassVar

import numpy as np
import pyarrow as pa

from ...problems.joint import JointProblem
from ...problems.power_rules import PowerRule
from ...problems.rate_tables import RateTable
from ..instances import TABLE_COLUMNS, SolvedInstances
from .column_group import ColumnGroup, DenseArray, Wrong
from .columns import FLOATS, lengths, wrong_lengths

RATES = "rates"  # the feature of a data set whose rows may have any of the three


def has_new_rates(rule: PowerRule, constrains_rates: Callable[[], bool]) -> bool:
    """Whether `RATES` is needed. A minimum rate or a cap is looked for last: it may read a file."""
    return rule.fixes_powers and (rule.rate_table is not None or constrains_rates())


def needs_rates_feature(problem: object) -> bool:
    if not isinstance(problem, JointProblem):
        return False
    return has_new_rates(problem.rule, lambda: bool(problem.max_rate or problem.min_rates.any()))


class RateTableColumns(ColumnGroup):
    """(L,) each. `RuleColumns` verifies that they are the manifest's."""

    types: ClassVar = dict.fromkeys(TABLE_COLUMNS, FLOATS)
    version = 4

    def malformed(self, table: pa.Table) -> Wrong:
        thresholds, bits = TABLE_COLUMNS
        return wrong_lengths(table, **{bits: lengths(table[thresholds])})

    def arrays(self, rows: SolvedInstances) -> dict[str, DenseArray]:
        levels = zip(*(rows.extra[name] for name in TABLE_COLUMNS), strict=True)
        return {"rate_table": DenseArray("list", [np.array(pair) for pair in levels])}


RATE_TABLE = RateTableColumns()


def with_table_columns(
    rows: SolvedInstances, tables: Sequence[RateTable | None]
) -> SolvedInstances:
    """The same rows, if none has a table."""
    if not any(tables):
        return rows
    pairs = (map(np.array, table or ((), ())) for table in tables)
    return RATE_TABLE.filled(rows, [dict(zip(TABLE_COLUMNS, pair, strict=True)) for pair in pairs])
