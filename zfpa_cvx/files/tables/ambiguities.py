"""Refuse a matrix in which something may not be data, and name the options that settle it."""

import re
from collections import Counter
from itertools import combinations

import numpy as np

from ...errors import InputError, note
from ...support.checks import Floats
from ..layout.vocabulary import axis_named, heading_of, series_among, words_in
from . import patterns
from .headings import refuse_mixed
from .labels import are_distinct, counts_up
from .labels_and_totals import Strip
from .numbers import looks_numeric
from .sheets import Cell, Sheet

AS_PAIRS = (
    "If each row is one pair, name the columns in order with --columns: subchannel, user, skip, "
    "and gain, beta, gain_db or loss_db."
)
_NOT_GAINS = ("other", "weight", "min_rate", "h_real", "h_imag")
_MOST_PAIR_COLUMNS = 12
_MOST_COMPARED = 50  # among more strips, only the outer ones are compared with all the others


def refuse_pairs(sheet: Sheet, columns: list[Strip]) -> None:
    """Raise InputError if two columns seem to label pairs: they repeat, but never together."""
    if not 3 <= len(columns) <= _MOST_PAIR_COLUMNS or len(columns[0].cells) < 3:
        return
    for first, second in combinations(columns, 2):
        if _label_pairs(first, second, [s for s in columns if s not in (first, second)]):
            raise InputError(
                f"{sheet.name}: {first} and {second} look like the labels of a list of pairs. "
                f"{AS_PAIRS} If it is a matrix, say --all-data."
            )


def _label_pairs(first: Strip, second: Strip, rest: list[Strip]) -> bool:
    length = len(first.labels)
    counts = [len(set(strip.labels)) for strip in (first, second)]
    are_unique = len(set(zip(first.labels, second.labels, strict=True))) == length
    if not are_unique or min(counts) in (1, length) or not all(first.labels + second.labels):
        return False
    has_fractions = any(not s.is_text and not patterns.are_whole(s.values) for s in rest)
    has_text = first.is_text or second.is_text
    has_every_pair = counts[0] * counts[1] == length
    if has_every_pair and (length > 6 or has_text or _is_sorted(first, second)):
        return True
    if not all(strip.is_text or _are_numbers_of_things(strip) for strip in (first, second)):
        return False
    # A list that leaves pairs out. Small whole numbers also repeat by chance, as gains.
    if has_text:
        return len(rest) == 1 or max(counts) < length
    return has_fractions and _is_sorted(first, second) and second.place <= 2


def _is_sorted(first: Strip, second: Strip) -> bool:
    """By one of the two, and then by the other."""
    pairs = list(zip(first.values, second.values, strict=True))
    return pairs in (sorted(pairs), sorted(pairs, key=lambda pair: pair[::-1]))


def _are_numbers_of_things(strip: Strip) -> bool:
    return patterns.are_whole(strip.values) and strip.values.min() >= 0


def refuse_doubtful(
    sheet: Sheet, columns: list[Strip], rows: list[Strip], has_header: bool | None
) -> None:
    """Raise InputError if a heading or the numbers suggest that a row or column is no data.

    `has_header` is None if the first row may yet be one.
    """
    if has_header is None and len(rows) > 1:
        _check_first_row(sheet, rows)
    _check_strips(sheet, columns, trust_first=False)
    _check_strips(sheet, rows, trust_first=has_header is False)
    _check_first_column(sheet, columns)
    if sheet.delimiter == "," and any(re.fullmatch(r"0\d+", str(c)) for c in columns[-1].cells):
        raise InputError(
            f"{sheet.name} has numbers such as 05, so its commas may be decimal marks. If so, "
            "say --decimal , and if not, --all-data."
        )


def _check_first_row(sheet: Sheet, rows: list[Strip]) -> None:
    top, *rest = rows
    where = f"{sheet.name}, line {top.number}"
    remedy = "so it may be a row of labels. Say --header or --no-header."
    if not counts_up(top.cells):
        if _stands_out(top, rest) and len(top.cells) > 2 and len(rest) > 2:
            raise InputError(f"{where}: it alone holds whole numbers, {remedy}")
        return
    # pandas heads nameless columns 0, 1, ..., and writes even whole values as 4.0.
    is_like_pandas = top.labels[0] == "0" and (len(top.cells) > 2 or _stands_out(top, rest))
    others = np.array([row.values for row in rest])
    if is_like_pandas or patterns.label_pattern(top.values, others, is_first=True):
        raise InputError(f"{where}: it counts up, {remedy}")
    if len(top.cells) > 1:
        note(f"{where} is read as data, but it counts up, {remedy}")


def _check_first_column(sheet: Sheet, columns: list[Strip]) -> None:
    """Runs that are too short, or too alone, for `patterns` to judge."""
    first, *rest = columns
    if len(first.cells) < 2 or series_among([strip.heading for strip in columns])[0]:
        return
    if not counts_up(first.cells):
        if _stands_out(first, rest) and len(first.cells) > 2 and len(first.cells) * len(rest) > 8:
            raise first.doubt(sheet, "alone holds whole numbers, like labels")
        return
    have_fractions = not any(patterns.are_whole(strip.values) for strip in rest)
    if first.labels[0] == "0":
        is_index = (have_fractions and len(rest) > 1) or (not rest and len(first.cells) > 2)
    else:
        is_index = have_fractions and len(rest) > 2
    if is_index:
        raise first.doubt(sheet, "counts up like an index")
    if rest:
        note(f"{sheet.name}: {first} counts up, but is read as data. See --drop-columns.")


def _stands_out(strip: Strip, others: list[Strip]) -> bool:
    """Whether it holds different numbers without a decimal mark, and no other cell does."""
    is_bare = all(re.fullmatch(r"\d{1,4}", _as_shown(cell)) for cell in strip.cells)
    if not is_bare or not are_distinct(strip.labels):
        return False
    return not any(_as_shown(cell).isdecimal() for other in others for cell in other.cells)


def _as_shown(cell: Cell) -> str:
    """A workbook stores 17 as 17.0."""
    return cell if isinstance(cell, str) else str(cell).removesuffix(".0")


def _check_strips(sheet: Sheet, strips: list[Strip], trust_first: bool) -> None:
    if len(strips) < 2:
        return
    series = series_among([strip.heading for strip in strips])
    word_counts = Counter(word for strip in strips for word in words_in(strip.heading))
    values = np.array([strip.values for strip in strips])
    for place, (strip, own_series) in enumerate(zip(strips, series, strict=True)):
        if own_series is None:
            reason = _heading_doubt(strip.heading, word_counts, series)
        elif heading_of(own_series).meaning in ("h_real", "h_imag"):
            reason = "is headed like a part of complex numbers"
        else:
            reason = None
        # UE1 beside UE2 is a user, whatever its numbers. So is a beside b, in a small example.
        is_vouched_for = own_series and (axis_named(own_series) or len(strip.cells) < 5)
        if not reason and not is_vouched_for:
            reason = _value_doubt(values, place, may_be_labels=not (trust_first and place == 0))
        is_named = strip.heading and not looks_numeric(strip.heading)
        may_be_header = place == 0 and not strip.heading and not trust_first
        if not reason and not own_series and (is_named or may_be_header):
            reason = _stranger_doubt(values, place)
        if reason:
            raise strip.doubt(sheet, reason)
    refuse_mixed(sheet, strips)


def _heading_doubt(heading: str, word_counts: Counter[str], series: list[str | None]) -> str | None:
    """For a heading that is in no series. A word that others share, as in snr_ann, says nothing."""
    own_words = [word for word in words_in(heading) if word_counts[word] == 1]
    if any(heading_of(text).meaning in _NOT_GAINS for text in (heading, *own_words)):
        return "is headed like something other than gains"
    if heading and series.count(None) == 1:
        axes = {axis_named(stem) for stem in series if stem}
        is_like_the_others = any(axis_named(word) in axes for word in words_in(heading))
        if len(axes) == 1 and None not in axes and not is_like_the_others:
            return f"is not named like the {axes.pop()} beside it"
    return None


def _stranger_doubt(values: Floats, place: int) -> str | None:
    if len(values) > _MOST_COMPARED and 3 <= place < len(values) - 3:
        return None
    return patterns.stranger_pattern(values[place], np.delete(values, place, axis=0))


def _value_doubt(values: Floats, place: int, may_be_labels: bool) -> str | None:
    own = values[place]
    is_first = place == 0
    is_at_edge = is_first or place == len(values) - 1
    is_near_end = place >= len(values) - 3
    if not is_first and not is_near_end and len(values) > _MOST_COMPARED:
        return None
    others = np.delete(values, place, axis=0)
    if may_be_labels and (is_at_edge or own.size > 3):
        reason = patterns.label_pattern(own, others, is_first)
        if reason:
            return reason
    reason = patterns.summary_pattern(own, others, is_at_edge)
    if not reason and is_near_end and not is_at_edge:  # a total may be followed by a mean
        return patterns.summary_pattern(own, values[:place], is_at_edge=False)
    return reason
