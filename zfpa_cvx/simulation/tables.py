"""A simulation's summary as a table, and in words."""

from collections.abc import Iterator, Mapping
from typing import Any

from ..support.display import Cells, counted, printable, rounded_up
from ..validation.output.table_formats import even_numbers
from ..validation.rate_unit import RateUnit
from ..validation.statistics.summary import Summary

_DIGITS = 4
_RATES = ("geometric_mean", "sum_rate", "user_rate", "upper_bound")  # how their keys start


def cells(summary: Summary, labels: Mapping[str, str]) -> Cells:
    """A line for the bound, and one for each scheduler."""
    unit = _unit(summary)
    bound = summary["upper_bound"] and float(shown_bound(summary))
    schedulers = summary["schedulers"].values()

    def rates(key: str) -> list[float]:
        return [unit.scale * one[key] for one in schedulers]

    def shown(key: str, form: str, scale: int = 1) -> list[str]:
        values = [None, *(one[key] for one in schedulers)]
        return ["-" if value is None else format(scale * value, form) for value in values]

    columns = {
        "Scheduler": ["upper bound", *map(printable, labels.values())],
        f"Geo. mean\n({unit.name})": even_numbers([bound, *rates("geometric_mean")], _DIGITS),
        "Loss\n(%)": shown("bound_gap", ".2f", 100),
        f"Sum rate\n({unit.name})": even_numbers([None, *rates("sum_rate")], _DIGITS),
        "Jain's\nindex": shown("jain_index", ".3f"),
        f"5th pct.\n({unit.name})": even_numbers([None, *rates("user_rate_p5")]),
    }
    lost = [one["violated"] + one["errors"] for one in schedulers]
    if any(lost):
        columns["Lost\nslots"] = ["-", *map(str, lost)]
    return [list(columns), *map(list, zip(*columns.values(), strict=True))]


def shown_bound(summary: Summary) -> str:
    """Rounded up, so that it still holds."""
    return rounded_up(_unit(summary).scale * summary["upper_bound"], _DIGITS)


def _unit(summary: Summary) -> RateUnit:
    return RateUnit(summary["subchannel_bandwidth_hz"])


def on_one_line(table: Cells) -> Cells:
    return [[title.replace("\n", " ") for title in table[0]], *table[1:]]


def numbers(summary: Summary) -> tuple[list[str], list[list[Any]]]:
    """A header, and each scheduler's single numbers at full precision."""
    rows = []
    for name, one in summary["schedulers"].items():
        single = {key: value for key, value in one.items() if not isinstance(value, list | dict)}
        row = {"scheduler": name, **single, "upper_bound": summary["upper_bound"]}
        rows.append(row | _unit(summary).columns(row, _RATES))
    return list(rows[0]), [list(row.values()) for row in rows]


def scope(summary: Summary) -> str:
    slots = counted(summary["slots"], "slot")
    sentences = [f"{slots} of {summary['source']}; forgetting {summary['forgetting']:g}."]
    if names := summary["rate_tables"]:
        sentences.append(f"Rates follow the table {' or '.join(names)}.")
    return printable(" ".join(sentences + _unit(summary).in_words()))


def notes(summary: Summary, labels: Mapping[str, str]) -> Iterator[str]:
    """What the table cannot show."""
    if summary["interrupted"]:
        state = "is not proved yet" if summary["upper_bound"] is None else "holds, but may be loose"
        yield f"Interrupted: the bound {state}."
    if infeasible := summary["infeasible_slots"]:
        yield f"In {counted(infeasible, 'slot')}, no schedule can meet the minimum rates."
    if unreachable := summary["unreachable_users"]:
        yield (
            f"No slot has a rate for {_users(unreachable)}. So every geometric mean is 0. "
            "Give such a user a weight of 0."
        )
    for name, one in summary["schedulers"].items():
        label = printable(labels[name])
        if starved := one["starved_users"]:
            yield f"{label} starves {_users(starved)}."
        for message, times in one["messages"].items():
            yield f"{label}, in {counted(times, 'slot')}: {printable(message)}"


def _users(indices: list[int]) -> str:
    return f"{counted(len(indices), 'user')} (counting from 0): {', '.join(map(str, indices))}"
