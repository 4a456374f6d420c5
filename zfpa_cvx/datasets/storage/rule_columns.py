"""The cap on streams, the power rule and the objective. All rows of a data set share them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
import pyarrow as pa

from ...scenarios.rules import Rules, checked_rules
from ..instances import RULE_COLUMNS, SolvedInstances
from .column_group import ColumnGroup, DenseArray, Wrong
from .rate_columns import with_table_columns


class RuleColumns(ColumnGroup):
    types: ClassVar = dict(zip(RULE_COLUMNS, (pa.int64(), pa.string(), pa.string()), strict=True))
    version = 3

    def read(self, table: pa.Table, rows: SolvedInstances) -> SolvedInstances:
        rows = super().read(table, rows)
        problems = replace(rows.problems, objective=rows.rules(0).objective)
        return replace(rows, record=replace(rows.record, problems=problems))

    def wrong_claims(self, rows: SolvedInstances, manifest: Mapping[str, Any]) -> Wrong:
        rules = checked_rules(manifest["rules"])
        batch = rows.problems
        own = [rows.rules(row) for row in range(rows.size)]
        differs = np.array([one._replace(rate_table=rules.rate_table) != rules for one in own])
        has_other_table = np.array([one.rate_table != rules.rate_table for one in own])
        group_sizes = (np.bincount(batch.subchannel[batch.pairs(row)]) for row in range(rows.size))
        is_over = np.array([(sizes > (rules.max_streams or np.inf)).any() for sizes in group_sizes])
        return {
            "its max_streams, power_rule or objective_name is not the manifest's": differs,
            "its rate_table is not the manifest's": has_other_table,
            "a subchannel has more users than max_streams": is_over,
        }

    def arrays(self, rows: SolvedInstances) -> dict[str, DenseArray]:
        caps, *texts = (rows.extra[name] for name in RULE_COLUMNS)
        values = [np.array([cap or np.inf for cap in caps], float), *map(np.array, texts)]
        return {
            name: DenseArray("row", one) for name, one in zip(RULE_COLUMNS, values, strict=True)
        }


RULES = RuleColumns()


def with_rule_columns(rows: SolvedInstances, rules: Sequence[Rules]) -> SolvedInstances:
    rows = RULES.filled(rows, [dict(zip(RULE_COLUMNS, one, strict=False)) for one in rules])
    return with_table_columns(rows, [one.rate_table for one in rules])
