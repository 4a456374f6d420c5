"""Refuse a matrix whose headings, taken together, show that it does not hold just gains."""

import re
from collections import Counter

from ...errors import InputError
from ..layout.vocabulary import axis_named, heading_of, stem_of, words_in
from .labels_and_totals import Strip
from .numbers import looks_numeric
from .sheets import Sheet

_QUANTITIES = ("other", "weight", "min_rate", "loss")
_FOREIGN_UNIT = re.compile(r"(?<=\D)[_(\[](?:[kcn]?m|[mµun]?s|sec|deg|rad|m/s|km/?h|°C?|%)[)\]]?$")


def refuse_mixed(sheet: Sheet, strips: list[Strip]) -> None:
    """Raise InputError if some of these rows or columns are headed unlike the rest."""
    _check_parts_of_complex(sheet, strips)
    _check_odd_ones(sheet, strips)
    _check_one_quantity(sheet, strips)


def refuse_losses(sheet: Sheet, strips: list[Strip]) -> None:
    """For gains in dB. Raises InputError if the headings and the signs both say loss."""
    for strip in strips:
        meanings = {heading_of(word).meaning for word in words_in(strip.heading)}
        if "loss" not in meanings or (strip.values <= 0).any():
            return
    raise InputError(
        f"{sheet.name}: {strips[0]} is headed as a loss, and is positive. Say --as loss-db, or "
        "--all-data if these are gains."
    )


def _check_parts_of_complex(sheet: Sheet, strips: list[Strip]) -> None:
    """Such as ann_re beside ann_im."""
    meanings = [{heading_of(word).meaning for word in words_in(s.heading)} for s in strips]
    real = [strip for strip, own in zip(strips, meanings, strict=True) if "h_real" in own]
    if real and any("h_imag" in own for own in meanings):
        raise real[0].doubt(sheet, "is headed like a part of complex numbers")


def _check_odd_ones(sheet: Sheet, strips: list[Strip]) -> None:
    """A heading that we do not know may still differ in kind from all the others."""
    with_unit = [strip for strip in strips if _FOREIGN_UNIT.search(strip.heading)]
    if 0 < len(with_unit) < len(strips):
        raise with_unit[0].doubt(sheet, "has a unit that no gain has")
    named = [strip for strip in strips if not looks_numeric(strip.heading)]
    if len(strips) - len(named) > max(2, len(named)):
        for strip in (strips[0], strips[-1]):
            if strip in named and strip.heading.upper() not in ("", "DC"):
                raise strip.doubt(sheet, "has a name where the others have numbers")
    strangers = [s for s in strips if axis_named(stem_of(s.heading) or "") != "subchannels"]
    if len(strips) - len(strangers) > max(2, len(strangers)):
        for strip in (strips[0], strips[-1]):
            if strip in strangers and strip.heading.upper() != "DC":
                raise strip.doubt(sheet, "is not named like the subchannels beside it")


def _check_one_quantity(sheet: Sheet, strips: list[Strip]) -> None:
    """Such as dist1, dist2 beside gain1, gain2: each user has several columns."""
    words = [{word.rstrip("0123456789") for word in words_in(s.heading)} for s in strips]
    counts = Counter(word for own in words for word in own)
    for strip, own in zip(strips, words, strict=True):
        for word in own:
            if 1 < counts[word] <= len(strips) / 2 and heading_of(word).meaning in _QUANTITIES:
                raise strip.doubt(sheet, "is headed like another quantity than the rest")
