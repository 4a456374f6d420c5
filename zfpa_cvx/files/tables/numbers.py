"""Numbers in cells, with whichever decimal mark the file uses."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass

from ...errors import InputError
from .sheets import Cell, Row, Sheet

_DIGITS = re.compile(r"[\d.,]*\d(?:[ '’]\d{3}(?!\d))*[\d.,]*")
_EITHER_WAY = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")  # 1.234 may be about one, or over a thousand
_TYPOGRAPHY = str.maketrans("\xa0\u202f\u2009−", "   -")
_OTHER = {".": ",", ",": "."}


def _plain(cell: str) -> str:
    return cell.translate(_TYPOGRAPHY)


def _with_point(digits: str, mark: str) -> str:
    whole, _, fraction = digits.partition(mark)
    if re.fullmatch(rf"[1-9]\d{{0,2}}(?:[ '’{_OTHER[mark]}]\d{{3}})+", whole):
        whole = re.sub(r"\D", "", whole)
    if not (whole + fraction).isdecimal():
        raise ValueError(digits)
    return f"{whole}.{fraction}" if mark in digits else whole


def looks_numeric(cell: Cell) -> bool:
    if not isinstance(cell, str):
        return True
    return bool(
        re.fullmatch(
            r"[-+]?(0([eE][-+]?0)?|inf|infinity|nan)", _DIGITS.sub("0", _plain(cell).lower())
        )
    )


@dataclass(frozen=True)
class Numbers:
    sheet: Sheet
    mark: str
    is_sure: bool  # that the other mark groups thousands

    def text(self, row: Row, column: int, what: str) -> str:
        """The cell with its numbers written as Python writes them."""
        cell = row.at(column)
        if not isinstance(cell, str):
            return repr(cell)
        if not cell:
            raise self.sheet.error(row, f"{what} is empty.")

        def rewrite(match: re.Match[str]) -> str:
            if not self.is_sure and _EITHER_WAY.fullmatch(match[0]) and self.mark not in match[0]:
                raise self.sheet.error(
                    row, f"{what} is {cell!r}, which reads two ways. Say --decimal . or --decimal ,"
                )
            return _with_point(match[0], self.mark)

        try:
            return _DIGITS.sub(rewrite, _plain(cell))
        except InputError:
            raise
        except ValueError:
            raise self.sheet.error(
                row, f"{what} is {cell!r}, not a number with {self.mark!r} for decimals."
            ) from None

    def real(self, row: Row, column: int, what: str, in_decibels: bool = False) -> float:
        """Not negative; or, in decibels, anything that is not too large, down to -inf."""
        text = self.text(row, column, what)
        try:
            value = float(
                (re.sub(r"(?i)\s*db$", "", text) if in_decibels else text).replace("_", "?")
            )
        except ValueError:
            raise self.sheet.error(row, f"{what} is {row.at(column)!r}, not a number.") from None
        if not value < math.inf:
            raise self.sheet.error(row, f"{what} is {value}; it must be finite.")
        if value < 0 and not in_decibels:
            hint = " For decibels, use gain_db or --as gain-db." * (what in ("beta", "gain"))
            raise self.sheet.error(row, f"{what} is {value}; it must not be negative.{hint}")
        return value

    def amplitude(self, row: Row, column: int, what: str) -> complex:
        """As MATLAB and NumPy write it: 1+2i, 1 - 2i, 1+-2i, (1+2j)."""
        text = re.sub(r"\s*([-+()])\s*", r"\1", self.text(row, column, what).lower())
        text = re.sub(r"\*?[ij](\)?)$", r"j\1", text.replace("+-", "-").replace("_", "?"))
        try:
            value = complex(text)
        except ValueError:
            raise self.sheet.error(
                row, f"{what} is {row.at(column)!r}, not a complex number."
            ) from None
        if not (math.isfinite(value.real) and math.isfinite(value.imag)):
            raise self.sheet.error(row, f"{what} is {row.at(column)}; it must be finite.")
        return value


def detect_numbers(sheet: Sheet, cells: Iterable[Cell], decimal: str | None) -> Numbers:
    """The first cell that can be read only one way settles the mark for all."""
    if decimal is not None:
        if decimal not in _OTHER:
            raise InputError(f"--decimal is {decimal!r}; it must be . or ,")
        return Numbers(sheet, decimal, True)
    for cell in cells:
        for digits in _DIGITS.findall(_plain(cell)) if isinstance(cell, str) else ():
            if (marks := re.findall("[.,]", digits)) and not _EITHER_WAY.fullmatch(digits):
                mark = marks[-1] if marks.count(marks[-1]) == 1 else _OTHER[marks[-1]]
                return Numbers(sheet, mark, False)
    return Numbers(sheet, "," if sheet.delimiter == ";" else ".", False)
