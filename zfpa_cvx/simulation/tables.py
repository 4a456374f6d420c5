"""A simulation's summary as a table, and in words."""

from collections.abc import Iterator, Mapping
from typing import Any

from ..support.display import Cells, counted, printable, rounded_up
from ..validation.output.table_formats import even_numbers
from ..validation.statistics.summary import Summary

_DIGITS = 4


def cells(summary: Summary, labels: Mapping[str, str]) -> Cells:
    """A line for the bound, and one for each scheduler."""
    bound = summary["upper_bound"]
    of_bound = {"geometric_mean": bound and float(rounded_up(bound, _DIGITS))}
    lines = [of_bound, *summary["schedulers"].values()]

    def figures(key: str) -> list[Any]:
        return [line.get(key) for line in lines]

    def shown(key: str, form: str, scale: int = 1) -> list[str]:
        return ["-" if value is None else format(scale * value, form) for value in figures(key)]

    columns = {
        "Scheduler": ["upper bound", *map(printable, labels.values())],
        "Geo. mean\n(bits)": even_numbers(figures("geometric_mean"), _DIGITS),
        "Loss\n(%)": shown("bound_gap", ".2f", 100),
        "Sum rate\n(bits)": even_numbers(figures("sum_rate"), _DIGITS),
        "Jain's\nindex": shown("jain_index", ".3f"),
        "5th pct.\n(bits)": even_numbers(figures("user_rate_p5")),
    }
    lost = [line["violated"] + line["errors"] for line in lines[1:]]
    if any(lost):
        columns["Lost\nslots"] = ["-", *map(str, lost)]
    return [list(columns), *map(list, zip(*columns.values(), strict=True))]


def on_one_line(table: Cells) -> Cells:
    return [[title.replace("\n", " ") for title in table[0]], *table[1:]]


def numbers(summary: Summary) -> tuple[list[str], list[list[Any]]]:
    """A header, and each scheduler's single numbers at full precision."""
    schedulers = summary["schedulers"]
    first = next(iter(schedulers.values()))
    keys = [key for key, value in first.items() if not isinstance(value, list | dict)]
    rows = [[name, *map(one.get, keys), summary["upper_bound"]] for name, one in schedulers.items()]
    return ["scheduler", *keys, "upper_bound"], rows


def scope(summary: Summary) -> str:
    slots = counted(summary["slots"], "slot")
    return printable(f"{slots} of {summary['source']}; forgetting {summary['forgetting']:g}.")


def notes(summary: Summary, labels: Mapping[str, str]) -> Iterator[str]:
    """What the table cannot show."""
    if summary["interrupted"]:
        state = "is not proved yet" if summary["upper_bound"] is None else "holds, but may be loose"
        yield f"Interrupted: the bound {state}."
    if infeasible := summary["infeasible_slots"]:
        yield f"In {counted(infeasible, 'slot')}, no schedule can meet the minimum rates."
    for name, one in summary["schedulers"].items():
        label = printable(labels[name])
        if starved := one["starved_users"]:
            listing = ", ".join(map(str, starved))
            yield f"{label} starves {counted(len(starved), 'user')} (counting from 0): {listing}."
        for message, times in one["messages"].items():
            yield f"{label}, in {counted(times, 'slot')}: {printable(message)}"
