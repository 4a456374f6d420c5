"""The comparison as a table: for the terminal, for the report, for a paper, and in full."""

import textwrap
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

from ...objectives.sum_rate import SUM_RATE
from ...support.display import Cells, percent, printable
from ..question import Column
from ..rate_unit import RateUnit
from ..result_store import ResultStore, Setup
from ..statistics.intervals import Interval
from ..statistics.summary import Summary, duration
from ..sweeps import Sweep
from .table_formats import capitalised, even_numbers

_HEADING_LETTERS = 11  # on one line
_BATCHED_NOTE = "† Batched: one instance's share of a call."


def whole_number(count: int | None) -> str:
    return "-" if count is None else f"{count:,}"


def _rate(unit: RateUnit, bits: float | None) -> str:
    if bits is None:
        return "-"
    rate = unit.scale * bits
    return f"{rate:,.0f}" if rate >= 1000 else f"{rate:.4g}"


def _rate_interval(unit: RateUnit, ends: Interval | None) -> str:
    return "-" if ends is None else f"{_rate(unit, ends[0])} to {_rate(unit, ends[1])}"


def _rate_column(quantity: str, key: str, unit: RateUnit) -> Column:
    return Column(f"{quantity} ({unit.name})", key, partial(_rate, unit))


def time_in_words(seconds: float | None, is_batched: bool) -> str:
    return ("batched " if is_batched and seconds is not None else "") + duration(seconds)


FEASIBLE = Column("feasible", "feasible_share", percent)
VIOLATED = Column("violated", "violated", whole_number)
ERRORS = Column("errors", "errors", whole_number)
MEAN_LOSS = Column("mean loss", "gap_mean", percent)
WORST_LOSS = Column("worst loss", "gap_max", percent)
TIME = Column("time", "seconds_median", duration)

_JAIN = Column("Jain's index", "jain_index", lambda index: "-" if index is None else f"{index:.3f}")


class _Line(NamedTuple):
    value: float | None  # of the sweep
    name: str
    summary: Summary
    is_batched: bool = False

    def shown(self, column: Column) -> str:
        figure = self.summary.get(column.key)
        return time_in_words(figure, self.is_batched) if column is TIME else column.show(figure)


def _lines(results: ResultStore, for_paper: bool, with_optimum: bool = True) -> Iterator[_Line]:
    """A paper's table has short labels, and no note that could excuse an uncompiled time."""
    setup = results.setup
    for point in results.summary["sweep"]["points"] if setup.sweep else [results.summary]:
        value = point.get("value")
        if with_optimum:
            yield _Line(value, setup.question.wording.reference_label, point["optimum"])
        for name, summary in point["heuristics"].items():
            if for_paper and name in setup.uncompiled:
                summary = summary | {"seconds_median": None}
            label = setup.labels[name] if for_paper else name
            yield _Line(value, label, summary, is_batched=name in setup.batched)


def _heads(results: ResultStore, line: _Line) -> list[str]:
    sweep = results.setup.sweep
    of_sweep = [] if sweep is None or line.value is None else [sweep.texts[line.value]]
    return [*of_sweep, printable(line.name)]


def head_titles(results: ResultStore) -> list[str]:
    """The headings of the columns that say whose line it is."""
    kind = results.setup.question.candidate_noun
    sweep = results.setup.sweep
    return [kind] if sweep is None else [sweep.title, kind]


def _cells(results: ResultStore, lines: Iterable[_Line], columns: Sequence[Column]) -> Cells:
    cells = [[*head_titles(results), *(column.title for column in columns)]]
    for line in lines:
        cells.append([*_heads(results, line), *map(line.shown, columns)])
    return cells


def comparison_cells(results: ResultStore, *, for_paper: bool) -> Cells:
    """A line for each heuristic; under a sweep, for the optimum and each one at each value."""
    setup = results.setup
    columns = setup.question.telling(setup.question.table_columns)
    unit = setup.objective_unit
    title = setup.objective_title if unit.bandwidth else setup.criterion.label
    objective = Column(title, "objective_mean", partial(_rate, unit))
    if unit.bandwidth:
        columns = (objective, *columns)
    if setup.sweep:
        columns = (
            objective,
            Column("95 % interval", "objective_mean_interval", partial(_rate_interval, unit)),
            Column("feasible", "served_share", percent),
            MEAN_LOSS,
            WORST_LOSS,
            TIME,
        )
    return _cells(results, _lines(results, for_paper, with_optimum=bool(setup.sweep)), columns)


def fairness_cells(results: ResultStore) -> Cells:
    """What the users get, from the optimum and from each heuristic."""
    unit = results.setup.unit
    means = {results.setup.criterion: "objective_mean", SUM_RATE: "rate_mean"}  # often the same
    columns = [
        *(_rate_column(capitalised(one.label), key, unit.of(one)) for one, key in means.items()),
        _rate_column("Mean rate of a user", "user_rate_mean", unit),
        _JAIN,
        _rate_column("5th-percentile rate", "user_rate_p5", unit),
        Column("Users who get nothing", "starved_share", percent),
    ]
    return _cells(results, _lines(results, for_paper=True), columns)


def paper_cells(results: ResultStore) -> Cells:
    """The few figures that papers print, with a row for each heuristic."""
    lines = list(_lines(results, for_paper=True))
    columns = _paper_columns(results, lines)
    if results.setup.sweep:
        return _panels(results.setup.sweep, lines, columns)
    columns |= _time_column(lines)
    titles = [results.setup.question.candidate_noun, *columns]
    names = [printable(line.name) for line in lines]
    rows = [list(row) for row in zip(names, *columns.values(), strict=True)]
    notes = [[_BATCHED_NOTE]] if any(row[-1].startswith("†") for row in rows) else []
    return [list(map(_heading, titles)), *rows, *notes]


def _figures(lines: Sequence[_Line], key: str, scale: float = 1.0) -> list[float | None]:
    values = (line.summary.get(key) for line in lines)
    return [None if value is None else scale * value for value in values]


def _fixed(lines: Sequence[_Line], key: str, scale: float, decimals: int) -> list[str]:
    return ["-" if x is None else f"{x:.{decimals}f}" for x in _figures(lines, key, scale)]


def _paper_columns(results: ResultStore, lines: Sequence[_Line]) -> dict[str, list[str]]:
    """By title, a figure for each line. One that says nothing here is left out."""
    setup = results.setup
    objectives = _figures(lines, "objective_mean", setup.objective_unit.scale)
    columns = {
        setup.objective_title: even_numbers(objectives, digits=4),
        "loss (%)": _fixed(lines, "gap_mean", 100, 2),
    }
    if any(share != 1 for share in _figures(lines, "served_share")):
        columns["feasible (%)"] = _fixed(lines, "served_share", 100, 1)
    columns["Jain's index"] = _fixed(lines, "jain_index", 1, 3)
    if any(percentiles := _figures(lines, "user_rate_p5", setup.unit.scale)):
        columns[f"5th pct. ({setup.unit.name})"] = even_numbers(percentiles)
    else:
        columns["starved (%)"] = _fixed(lines, "starved_share", 100, 1)
    return columns


def _time_column(lines: Sequence[_Line]) -> dict[str, list[str]]:
    times = list(filter(None, _figures(lines, "seconds_median")))
    if not times:
        return {}
    unit, scale = ("ms", 1e3) if min(times) >= 1e-4 else ("µs", 1e6)
    texts = zip(lines, _fixed(lines, "seconds_median", scale, 1), strict=True)
    marked = [f"†{text}" if line.is_batched and text != "-" else text for line, text in texts]
    return {f"time ({unit})": marked}


def _panels(sweep: Sweep, lines: Sequence[_Line], columns: Mapping[str, Sequence[str]]) -> Cells:
    """A column for each value. Each figure has a title, and under it a row for each heuristic."""
    lines_a_value = len(lines) // len(sweep.values)
    cells = [[capitalised(sweep.label), *sweep.texts.values()]]
    for title, texts in columns.items():
        cells.append([capitalised(title)])
        for place, line in enumerate(lines[:lines_a_value]):
            row = texts[place::lines_a_value]
            if place > 0 or set(row) != {"-"}:  # the optimum has no loss
                cells.append([printable(line.name), *row])
    return cells


def _heading(title: str) -> str:
    """On short lines, with its unit on one of its own."""
    parts = capitalised(title).replace(" (", "\n(").splitlines()
    return "\n".join(textwrap.fill(part, _HEADING_LETTERS) for part in parts)


def comparison_numbers(results: ResultStore) -> tuple[list[str], list[list[Any]]]:
    """A header and rows with every number of the summaries, at full precision.

    Under a sweep the optimum has lines of its own, and otherwise columns.
    """
    setup = results.setup
    sweep = setup.sweep
    lines = list(_lines(results, for_paper=True, with_optimum=bool(sweep)))
    optimum = {} if sweep else _flattened(results.summary["optimum"], setup)
    beside = {f"optimum_{key}": value for key, value in optimum.items()}
    numbers = [
        _flattened(line.summary, setup) | beside | {"batched": line.is_batched} for line in lines
    ]
    keys = list(numbers[-1])  # the optimum's lines have fewer
    rows = [
        [*([line.value] if sweep else []), line.name, *map(figures.get, keys)]
        for line, figures in zip(lines, numbers, strict=True)
    ]
    return [*head_titles(results), *keys], rows


def _flattened(summary: Summary, setup: Setup) -> dict[str, Any]:
    flat = {}
    for key, value in summary.items():
        if key.endswith("_interval"):
            name = key.removesuffix("_interval")
            flat[f"{name}_low"], flat[f"{name}_high"] = value or (None, None)
        elif key != "messages":
            flat[key] = value
    objectives = setup.objective_unit.columns(flat, ("objective_mean",))
    return flat | objectives | setup.unit.columns(flat, ("rate_mean", "user_rate"))
