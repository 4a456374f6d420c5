"""What a validation found: its rows, and the summary that is drawn from them."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import asdict, dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from ..datasets.sources.snrs import Snrs
from ..errors import InputError, unknown_name
from ..files.output.atomic import PathLike
from ..kernels.forms import TOLERANCE
from ..objectives.objective import Objective
from ..objectives.sum_rate import SUM_RATE
from ..support import checks
from ..support.lazy import lazy
from ..version import software_versions
from .question import Question
from .rate_unit import RateUnit
from .rows import JUDGED, MET, column, having, row_schema
from .shard_answers import ShardAnswers
from .spool import Spool
from .statistics.delivery import DELIVERY_SCHEMA, Deliveries, delivered, delivery_table
from .statistics.ranking import OrderChange, Ranking, order_changes
from .statistics.summary import Summary, failures, summarise
from .statistics.worst_cases import ShownAnswer, WorstCase, update_worst
from .sweeps import Sweep

_RANKED_BY = ("index", "status", "loss", "tolerance", "sweep_value")


@dataclass(frozen=True, kw_only=True)
class Setup:
    """What was asked for."""

    question: Question
    labels: Mapping[str, str]  # by name, for plots and tables
    source: str  # in words
    unit: RateUnit  # in which rates are shown
    inputs: tuple[PathLike | None, ...] = ()  # the files that were read
    snrs: tuple[Snrs, ...] = ()  # if `snr_db` sets the noise; under a sweep, at each value
    tol: float | None = None
    sweep: Sweep | None = None
    uncompiled: tuple[str, ...] = ()  # the candidates whose times include interpreted kernels
    batched: tuple[str, ...] = ()  # the functions whose time is a share of a batch's
    ignores_objective: bool = False  # whether a built-in candidate answers as for the sum rate
    criterion: Objective = SUM_RATE  # the instances' objective, once `meet` has seen one

    @property
    def objective_unit(self) -> RateUnit:
        return self.unit.of(self.criterion)

    @property
    def objective_title(self) -> str:
        """For a column or an axis."""
        return f"{self.criterion.label} ({self.objective_unit.name})"


class FirstCase(NamedTuple):
    """A candidate's first answer that was judged: typical, since nobody picked it."""

    place: str
    shown: ShownAnswer


class ResultStore:
    """One row for each instance and heuristic. The rows wait on disk until they are read."""

    def __init__(self, setup: Setup, command: str) -> None:
        self.setup = setup
        self.command = command
        of_sweep = () if setup.sweep is None else ("sweep_value",)
        self.schema = row_schema((*setup.question.extra_figures, *of_sweep))
        self.worst: dict[str, list[WorstCase]] = {name: [] for name in setup.labels}
        self.first_cases: dict[str, FirstCase] = {}
        self.interruption: str | None = None  # what was running, if Ctrl-C cut the work short
        self._has_met = False
        self._rows = Spool(self.schema)  # by name
        self._deliveries = Spool(DELIVERY_SCHEMA)  # by name, None for the optimum, and sweep value

    @property
    def names(self) -> list[str]:
        """The heuristics, as they were named."""
        return list(self.setup.labels)

    @property
    def source(self) -> str:
        return self.setup.source

    @property
    def sweep_values(self) -> tuple[float | None, ...]:
        return (None,) if self.setup.sweep is None else self.setup.sweep.values

    def check_name(self, heuristic: str | None) -> None:
        if heuristic is not None and heuristic not in self.names:
            raise unknown_name("heuristic", heuristic, self.names)

    def rows(self, heuristic: str | None = None) -> pa.Table:
        """The rows of one heuristic, or of all, as an Arrow table; `.to_pandas()` converts it.

        Raises InputError if `heuristic` is not one of `names`.
        """
        self.check_name(heuristic)
        names = self.names if heuristic is None else [heuristic]
        return pa.Table.from_batches(self.batches(names), self.schema)

    @lazy
    def summary(self) -> dict[str, Any]:
        """What `--summary` writes: `["heuristics"][name]` holds the counts and statistics."""
        summary = {
            "source": self.source,
            "objective": self.setup.criterion.text,
            "subchannel_bandwidth_hz": self.setup.unit.bandwidth,
            "heuristics": {name: self._summarise_all(name) for name in self.names},
            "optimum": self._summarise_all(None),
            "ranking": self.ranking.order,
            "comparisons": [asdict(comparison) for comparison in self.ranking.neighbours()],
            "tolerance": TOLERANCE if self.setup.tol is None else self.setup.tol,
            "interrupted": self.interruption is not None,
            "uncompiled": list(self.setup.uncompiled),
            "batched": list(self.setup.batched),
            "versions": software_versions(),
        }
        if self.setup.sweep is not None:
            summary["sweep"] = self._summarise_sweep(self.setup.sweep)
        return summary

    @lazy
    def ranking(self) -> Ranking:
        return Ranking(self._rows_to_rank())

    @lazy
    def order_changes(self) -> list[OrderChange]:
        """The pairs whose order depends on the value of the sweep."""
        if self.setup.sweep is None:
            return []
        tables = list(self._rows_to_rank())
        by_value = {
            value: Ranking((name, _rows_at(table, value)) for name, table in tables)
            for value in self.setup.sweep.values
        }
        return order_changes(self.ranking, by_value)

    def _rows_to_rank(self) -> Iterator[tuple[str, pa.Table]]:
        columns = [name for name in _RANKED_BY if name in self.schema.names]
        return ((name, self.rows(name).select(columns)) for name in self.names)

    def failures(self, max_gap: float | None = None, require_feasible: bool = False) -> list[str]:
        """A line for each requirement that a heuristic misses. An error misses both.

        `max_gap` is the largest loss allowed, where 0.01 is 1 %. Raises InputError if negative.
        """
        limit = None if max_gap is None else checks.nonnegative_number("max_gap", max_gap)
        return [
            f"{name}: {reason}"
            for name, summary in self.summary["heuristics"].items()
            for reason in failures(summary, limit, require_feasible)
        ]

    def meet(self, blank: ShardAnswers) -> None:
        """Learn from a shard what is asked. Raises InputError if earlier ones asked otherwise."""
        if all(map(blank.rows.has_failed, range(blank.rows.size))):
            return
        criterion = blank.rows.problems.criterion
        if self._has_met and criterion != self.setup.criterion:
            raise InputError(
                f"The problems must share one objective, but have {self.setup.criterion.text} and "
                f"{criterion.text}."
            )
        self._has_met = True
        question = self.setup.question.after(blank)
        self.setup = replace(self.setup, question=question, criterion=criterion)

    def append(self, name: str, answers: ShardAnswers, sweep_value: float | None) -> None:
        """Grade the answers that are finished, and keep their rows."""
        finished = answers.finished_rows().tolist()
        table = answers.table(name, self.setup.tol, self.schema)
        if sweep_value is not None:
            table = table.drop_columns("sweep_value")
            table = table.append_column("sweep_value", pa.repeat(sweep_value, len(table)))
        self._rows.append(name, table)
        self._keep_deliveries(name, answers, table, sweep_value)
        self.worst[name] = update_worst(
            self.worst[name], table, lambda place: answers.shown(finished[place])
        )
        if name not in self.first_cases and (is_judged := having(table, *JUDGED)).any():
            row = finished[is_judged.argmax()]
            place = self.place_of(answers.rows.index[row], sweep_value)
            self.first_cases[name] = FirstCase(place, answers.shown(row))

    def place_of(self, index: int, sweep_value: float | None) -> str:
        sweep = self.setup.sweep
        if sweep is None or sweep_value is None:
            return f"Instance {index}"
        return f"Instance {index} at {sweep.in_words([sweep_value])}"

    def batches(self, names: Iterable[str]) -> Iterator[pa.RecordBatch]:
        return self._rows.batches(*names)

    def deliveries(self, name: str | None, *sweep_values: float | None) -> Deliveries:
        """Of a candidate, or with None of the optimum. By default, at all values of a sweep."""
        keys = [(name, value) for value in sweep_values or self.sweep_values]
        return partial(self._deliveries.batches, *keys)

    def _keep_deliveries(
        self, name: str, answers: ShardAnswers, table: pa.Table, sweep_value: float | None
    ) -> None:
        """`table` holds the finished rows. Those without a reference are left out."""
        finished = answers.finished_rows()
        is_counted = ~having(table, "failed")
        sides: list[Any] = [(name, MET, "objective", answers.rates)]
        if name == self.names[0]:  # who is asked first, and so has finished most
            sides.append((None, JUDGED, "optimum", answers.optimal_rates))
        for whose, statuses, figure, rates in sides:
            objective = np.full(answers.rows.size, np.nan)
            objective[finished] = np.where(having(table, *statuses), column(table, figure), np.nan)
            delivery = delivery_table(answers.rows.problems, answers.rows.index, objective, rates)
            self._deliveries.append((whose, sweep_value), delivery.take(finished[is_counted]))

    def _summarise(self, rows: pa.Table) -> Summary:
        most_loss = 1.0 if self.setup.criterion.more_is_better else math.inf
        return summarise(rows, most_loss) | self.setup.question.extra_summary(rows)

    def _summarise_all(self, name: str | None) -> Summary:
        summary = {} if name is None else self._summarise(self.rows(name))
        summary |= delivered(self.deliveries(name))
        if self.setup.sweep is None:
            return summary
        # The same draws come again at each value, and the intervals assume independent ones.
        return {key: None if key.endswith("_interval") else x for key, x in summary.items()}

    def _summarise_sweep(self, sweep: Sweep) -> dict[str, Any]:
        points: list[dict[str, Any]] = [
            {"value": value, "optimum": delivered(self.deliveries(None, value)), "heuristics": {}}
            for value in sweep.values
        ]
        for name in self.names:
            table = self.rows(name)
            for point in points:
                part = _rows_at(table, point["value"])
                delivery = delivered(self.deliveries(name, point["value"]))
                point["heuristics"][name] = self._summarise(part) | delivery
        changes = [asdict(change) for change in self.order_changes]
        return {"key": sweep.key, "unit": sweep.unit, "points": points, "order_changes": changes}


def _rows_at(table: pa.Table, sweep_value: float) -> pa.Table:
    return table.filter(np.equal(column(table, "sweep_value"), sweep_value))
