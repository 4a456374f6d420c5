"""Sort the rows and columns around a matrix into data, labels and totals.

A row or column is left out only if both its heading and its numbers show that it is no data.
Where just one of the two suggests it, `ambiguities` refuses the file.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...errors import InputError, note
from ...support.checks import Floats
from ...support.lazy import lazy
from ..layout.vocabulary import (
    AXIS_MEANINGS,
    EVERYDAY_RANK,
    axis_named,
    heading_of,
    may_name_a_summary,
    names_a_summary,
    series_among,
    words_in,
)
from . import patterns
from .labels import are_distinct, counts_up, label_of
from .numbers import looks_numeric
from .sheets import Cell, Formula, Sheet

_INDEX_LETTERS = ("n", "k", "i", "m", "x", "f")  # an index, if its numbers look like one


@dataclass(frozen=True, eq=False)
class Strip:
    """One column or one row of the block."""

    direction: str  # "column" or "row"
    place: int  # among the block's columns or rows
    number: int  # as the user counts it: a column's position from 1, or a row's line
    heading: str
    cells: Sequence[Cell]
    values: Floats  # NaN where a cell is no real number

    def __str__(self) -> str:
        where = f"column {self.number}" if self.direction == "column" else f"line {self.number}"
        return f"{where} ({self.heading!r})" if self.heading else where

    @lazy
    def labels(self) -> tuple[str, ...]:
        """Its cells, read as labels."""
        return tuple(map(label_of, self.cells))

    @lazy
    def is_text(self) -> bool:
        """Whether it holds words and no number."""
        return not any(map(looks_numeric, self.cells)) and any(self.cells)

    def doubt(self, sheet: Sheet, reason: str) -> InputError:
        """The error for a strip that may not be data."""
        remedy = f"--drop-{self.direction}s {self.number}"
        if self.direction == "row" and self.place == 0 and not self.heading:
            remedy = f"--header or {remedy}"
        return InputError(
            f"{sheet.name}: {self} {reason}. If it is no data, say {remedy}; if it is, --all-data."
        )


def without_summaries(sheet: Sheet, strips: list[Strip]) -> list[Strip]:
    """Without those that are headed total, mean or the like, and whose numbers agree."""
    words = [words_in(strip.heading) for strip in strips]
    counts = Counter(word for own in words for word in own)
    shared = {word for word, count in counts.items() if count > max(1, len(strips) / 2)}
    own_words = {strip: own - shared for strip, own in zip(strips, words, strict=True)}
    candidates = [strip for strip in strips if may_name_a_summary(own_words[strip])]
    plain = [strip for strip in strips if not may_name_a_summary(own_words[strip])]
    summaries = []
    for strip in candidates:
        # A user called Max may be among those that a total adds up.
        names = [s for s in candidates if s is not strip and not names_a_summary(own_words[s])]
        agrees = any(_summarises(strip, others) for others in (plain, plain + names))
        if names_a_summary(own_words[strip]) and plain:
            is_uncalculated = all(isinstance(cell, Formula) for cell in strip.cells[-1:])
            if not agrees and not is_uncalculated:
                raise strip.doubt(sheet, "is headed like a total, but its numbers do not add up")
        elif not agrees or len(plain) < 2:
            continue
        note(f"{sheet.name}: {strip} sums up the others, and is left out.")
        summaries.append(strip)
    return [strip for strip in strips if strip not in summaries]


def _summarises(strip: Strip, others: list[Strip]) -> bool:
    return patterns.summarises(strip.values, np.array([other.values for other in others]))


def split_off_labels(
    sheet: Sheet, strips: list[Strip], has_headings: bool, all_data: bool
) -> tuple[list[Strip], list[Strip]]:
    """Those that surely hold labels, and the rest. Raises InputError if one is in doubt."""
    series = series_among([strip.heading for strip in strips])
    others_are_a_series = len(strips) > 2 and series[0] is None and all(series[1:])
    labels: list[Strip] = []
    data: list[Strip] = []
    for strip, own_series in zip(strips, series, strict=True):
        meaning = None if own_series else heading_of(strip.heading).meaning
        is_column = strip.direction == "column"
        is_leading = not data
        is_headed_as_labels = meaning in (*AXIS_MEANINGS, "index") or "\\" in strip.heading
        is_words = strip.is_text and (is_leading or not _starts_like_a_number(strip))
        if is_column and (is_words or strip.number <= sheet.index_columns):
            is_label = True
        elif is_column and has_headings and not strip.heading:
            is_label = strip.place == 0 or (is_leading and _may_be_labels(strip))  # a corner
        elif is_headed_as_labels and (is_leading or not all_data):
            is_label = _may_be_labels(strip)
            if not is_label and not all_data:
                raise strip.doubt(sheet, "is headed like labels, but its numbers do not show it")
        elif is_column and is_leading and not own_series and not all_data:
            is_odd_one_out = others_are_a_series and strip.place == 0
            is_lettered = strip.heading.lower() in _INDEX_LETTERS and len(strips) > 1
            is_label = (is_odd_one_out or is_lettered) and _counts_or_steps(strip)
        else:
            is_label = False
        (labels if is_label else data).append(strip)
    if not data:
        raise InputError(f"{sheet.name} holds only labels. If they are data, say --all-data.")
    for strip in labels:
        is_amid_data = data[0].place < strip.place < data[-1].place
        if is_amid_data and set(strip.labels) <= {"%", "#", "//"} and not all_data:
            raise data[-1].doubt(sheet, "follows a comment mark")
        is_behind_keys = is_amid_data and patterns.are_whole(data[0].values)
        if is_behind_keys and axis_named(strip.heading) and not all_data:
            raise data[0].doubt(sheet, f"stands before the labels in {strip}")
    return labels, data


def _starts_like_a_number(strip: Strip) -> bool:
    """Such as `4 mW`, which is a value that we cannot read, and not a remark."""
    is_frequency = heading_of(strip.heading).meaning == "frequency"
    return not is_frequency and any(label.lstrip("-+")[:1].isdigit() for label in strip.labels)


def _may_be_labels(strip: Strip) -> bool:
    """Whether its numbers fit a heading that names labels."""
    numbers = strip.values[np.isfinite(strip.values)]
    heading = heading_of(strip.heading)
    if heading.meaning == "frequency" or counts_up(strip.cells):
        return True
    rises = numbers.size > 2 and bool((np.diff(numbers) > 0).all())
    if heading.meaning == "subchannel" and (rises or heading.rank == 0):
        return True
    return patterns.are_whole(numbers) and (rises or heading.rank < EVERYDAY_RANK)


def _counts_or_steps(strip: Strip) -> bool:
    if strip.heading.lower() == "f" and len(strip.cells) > 2:
        return patterns.are_monotone(strip.values)
    if len(strip.cells) == 2:
        return strip.labels == ("0", "1")
    return len(strip.cells) > 2 and (
        counts_up(strip.cells)
        or (len(strip.cells) > 3 and patterns.are_evenly_spaced(strip.values))
    )


def best_labels(strips: list[Strip], data: list[Strip]) -> Strip | None:
    """Of several strips of labels, the one that says most."""

    def holds_remarks(strip: Strip) -> bool:
        is_behind_data = len(data) > 1 and strip.place > data[0].place
        return is_behind_data and strip.is_text and not axis_named(strip.heading)

    def merit(strip: Strip) -> tuple[bool, ...]:
        meaning = heading_of(strip.heading).meaning
        names_an_axis = meaning in ("subchannel", "user")
        is_complete = are_distinct(strip.labels) and all(strip.labels)
        return names_an_axis, is_complete, strip.is_text, meaning == "frequency"

    return max((s for s in strips if not holds_remarks(s)), key=merit, default=None)
