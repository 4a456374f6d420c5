"""The result of `simulate`, and the files that it writes."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ..files.output.atomic import PathLike, output_path, write_text
from ..files.output.csv_files import write_csv
from ..files.output.records import to_json
from ..kernels.forms import TOLERANCE
from ..problems.joint import JointProblem
from ..support.checks import Bools, Floats
from ..support.display import text_table
from ..validation.output.table_formats import latex_table, markdown_table
from ..validation.rate_unit import RateUnit
from ..validation.results import REPORT_SUFFIXES, TABLE_SUFFIXES, save_charts
from ..validation.statistics.fairness import fairness
from ..version import software_versions
from . import tables
from .bound import ThroughputBound, geometric_mean
from .scheduler_state import SchedulerState, SlotResult

_HISTORY_STEP = 1.05  # each slot that is plotted is this much later than the one before


@dataclass(eq=False, repr=False, kw_only=True)
class Simulation:
    """What each scheduler gave the users over time. Printing it shows a table.

    The `save_` methods are as those of a `Validation`.
    """

    source: str
    forgetting: float
    unit: RateUnit  # in which rates are shown
    labels: dict[str, str]  # by name, for plots and tables
    inputs: tuple[PathLike | None, ...]  # that no output may replace
    states: dict[str, SchedulerState]
    slots: int = 0
    weights: Floats = field(default_factory=lambda: np.zeros(1))  # (K,) their mean over the slots
    can_earn: Bools = field(default_factory=lambda: np.zeros(1, bool))  # (K,) in some slot
    rate_tables: set[str] = field(default_factory=set)  # the names of the slots' tables
    history: dict[int, dict[str, float]] = field(default_factory=dict)  # `geometric_mean` by slot
    bound: ThroughputBound | None = None
    interruption: str | None = None
    command: str | None = None

    def record(self, joint: JointProblem, results: Sequence[SlotResult]) -> None:
        """All schedulers' at once, so that Ctrl-C finds them equally far."""
        for state, result in zip(self.states.values(), results, strict=True):
            state.record(result, self.forgetting)
        self.slots += 1
        self.weights = self.weights + (joint.weights - self.weights) / self.slots
        self.can_earn = self.can_earn | joint.lone_rates.any(axis=0)
        if joint.rate_table is not None:
            self.rate_tables.add(joint.rate_table.name)
        if self.slots >= _HISTORY_STEP * max(self.history, default=0) and self.weights.any():
            self.history[self.slots] = self.geometric_mean

    @property
    def throughput(self) -> dict[str, Floats]:
        """By scheduler, each user's mean rate over the slots: (K,), in bits."""
        slots = np.full(self.weights.size, max(self.slots, 1))
        return {name: state.total_rates / slots for name, state in self.states.items()}

    @property
    def geometric_mean(self) -> dict[str, float]:
        """By scheduler, that of the throughputs, weighted by the users' weights."""
        return {name: geometric_mean(bits, self.weights) for name, bits in self.throughput.items()}

    @property
    def upper_bound(self) -> float | None:
        """No scheduler's `geometric_mean` is higher. None only if Ctrl-C came before the proof."""
        return None if self.bound is None else self.bound.value

    @property
    def summary(self) -> dict[str, Any]:
        """The figures; `["schedulers"][name]` holds each one's."""
        return {
            "source": self.source,
            "slots": self.slots,
            "forgetting": self.forgetting,
            "subchannel_bandwidth_hz": self.unit.bandwidth,
            "rate_tables": sorted(self.rate_tables),
            "weights": self.weights.tolist(),
            "unreachable_users": np.flatnonzero((self.weights > 0) & ~self.can_earn).tolist(),
            "upper_bound": self.upper_bound,
            "bound_weights": self.bound and self.bound.weights.tolist(),
            "infeasible_slots": self.bound and self.bound.infeasible_slots,
            "schedulers": {name: self._summary_of(name) for name in self.states},
            "interrupted": self.interruption is not None,
            "versions": software_versions(),
        }

    def save_summary(self, path: PathLike) -> None:
        """As JSON."""
        write_text(output_path(path, (), self.inputs), to_json(self.summary, indent=2) + "\n")

    def save_table(self, path: PathLike) -> None:
        """A paper's table as .tex or .md, or every figure at full precision as .csv."""
        suffix = output_path(path, TABLE_SUFFIXES, self.inputs).suffix.lower()
        if suffix == ".csv":
            write_csv(path, *tables.numbers(self.summary))
            return
        as_text = latex_table if suffix == ".tex" else markdown_table
        write_text(path, as_text(tables.cells(self.summary, self.labels)))

    def save_figures(self, folder: PathLike) -> list[Path]:
        """The report's plots, one PDF each. It makes the folder, and returns the files' paths."""
        from .report import charts

        return save_charts(charts(self), folder, self.inputs)

    def save_report(self, path: PathLike) -> None:
        """As one self-contained HTML file."""
        from .report import report_html

        write_text(output_path(path, REPORT_SUFFIXES, self.inputs), report_html(self))

    def _summary_of(self, name: str) -> dict[str, Any]:
        state = self.states[name]
        throughput = self.throughput[name]
        mean = self.geometric_mean[name]
        counts = self.weights > 0
        is_starved = counts & (throughput <= TOLERANCE * throughput[counts].max())
        return {
            "geometric_mean": mean,
            "bound_gap": max(1 - mean / self.upper_bound, 0.0) if self.upper_bound else None,
            "sum_rate": float(throughput.sum()),
            **fairness(throughput[counts]),
            **{status: state.statuses[status] for status in ("feasible", "violated", "errors")},
            "starved_users": np.flatnonzero(is_starved).tolist(),
            "throughput": throughput.tolist(),
            "messages": dict(state.messages),
        }

    def __repr__(self) -> str:
        summary = self.summary
        table = text_table(tables.on_one_line(tables.cells(summary, self.labels)))
        return "\n".join([table, tables.scope(summary), *tables.notes(summary, self.labels)])
