"""Numbers in cells, with whichever decimal mark the file uses."""

import cmath
import math
import re
from collections.abc import Iterable
from dataclasses import dataclass

from ...errors import InputError
from ..layout.contents import IF_REAL_PARTS
from .sheets import Cell, Formula, Row, Sheet

_DIGITS = re.compile(r"[\d.,]*\d(?:[ '’]\d{3}(?!\d))*[\d.,]*")
_EITHER_WAY = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")  # 1.234 may be about one, or over a thousand
_AS_PYTHON_WRITES = re.compile(r"-?\d+(?:\.\d+)?(?:[eE][-+]?\d+)?", re.ASCII)
_TYPOGRAPHY = str.maketrans("\xa0\u202f\u2009−", "   -")
_OTHER_MARK = {".": ",", ",": "."}

# These patterns are for text in which each run of digits has been replaced by 0.
_REAL = r"(?:0(?:e[-+]?0)?|inf|infinity|nan)"
_IMAGINARY = rf"(?:{_REAL}\*?(?:im|i|j)|[ij]\*?{_REAL})"
_NUMBER = re.compile(
    rf"[-+]?{_REAL}(?:db)?|\(?[-+]?(?:{_REAL}[-+]{{1,2}}(?:{_IMAGINARY}|[ij])|{_REAL}\*?[ij])\)?"
)
# What R, Excel and people write where a number is missing.
_MISSING = re.compile(r"na|n/a|<na>|null|#n/a|#[a-z/0]+[!?]|#{4,}")


def _plain(cell: str) -> str:
    return cell.translate(_TYPOGRAPHY)


def _with_point(digits: str, mark: str) -> str:
    whole, _, fraction = digits.partition(mark)
    if re.fullmatch(rf"[1-9]\d{{0,2}}(?:[ '’{_OTHER_MARK[mark]}]\d{{3}})+", whole):
        whole = re.sub(r"\D", "", whole)
    if not (whole + fraction).isdecimal():
        raise ValueError(digits)
    return f"{whole}.{fraction}" if mark in digits else whole


def looks_numeric(cell: Cell) -> bool:
    """Whether a cell stands where a number belongs: a number, a formula, or a mark like NA."""
    if not isinstance(cell, str) or isinstance(cell, Formula) or _AS_PYTHON_WRITES.fullmatch(cell):
        return True
    if cell.startswith("..."):  # as R heads a nameless column
        return False
    outline = _DIGITS.sub("0", _plain(cell).lower()).replace(" ", "")
    return bool(_NUMBER.fullmatch(outline) or _MISSING.fullmatch(outline))


def looks_complex(cell: Cell) -> bool:
    """Whether a cell is a number with an imaginary part."""
    is_text = isinstance(cell, str) and not isinstance(cell, Formula)
    return is_text and looks_numeric(cell) and bool(re.search(r"(?i)[ij](?!n|t|v)", str(cell)))


def refuse_formula(sheet: Sheet, row: Row, column: int, what: str) -> None:
    """Raise InputError if the cell is a formula without a value."""
    if isinstance(row.at(column), Formula):
        raise sheet.error(
            row,
            f"{what} is {row.at(column)!r}, a formula that was never calculated. Open the "
            "workbook in a spreadsheet program, recalculate it and save it.",
        )


@dataclass(frozen=True)
class Numbers:
    """Reads a sheet's cells as numbers. An InputError names the line and `what` the cell is."""

    sheet: Sheet
    mark: str  # for decimals
    is_sure: bool  # that the other mark groups thousands

    def text(self, row: Row, column: int, what: str) -> str:
        """The cell with its numbers written as Python writes them."""
        cell = row.at(column)
        if not isinstance(cell, str):
            return repr(cell)
        if self.mark == "." and _AS_PYTHON_WRITES.fullmatch(cell):
            return cell
        refuse_formula(self.sheet, row, column, what)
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

    def estimate(self, row: Row, column: int) -> float:
        """The cell's real value, or NaN if it has none. It raises nothing."""
        try:
            return float(re.sub(r"(?i)\s*db$", "", self.text(row, column, "")))
        except ValueError:
            return math.nan

    def real(self, row: Row, column: int, what: str, no_signal: float | None = None) -> float:
        """A finite number that is not negative.

        With `no_signal`, it is in decibels: any finite number, or that one infinity.
        """
        text = self.text(row, column, what)
        if no_signal is not None:
            text = re.sub(r"(?i)\s*db$", "", text)
        try:
            value = float(text.replace("_", "?"))  # Python would skip an underscore
        except ValueError:
            fault = f"{what} is {row.at(column)!r}, not a number.{_remedy(text)}"
            raise self.sheet.error(row, fault) from None
        if not math.isfinite(value) and value != no_signal:
            raise self.sheet.error(row, f"{what} is {value}; it must be finite.{_remedy(text)}")
        if value < 0 and no_signal is None:
            fault = f"{what} is {value}; it must not be negative."
            if what in ("beta", "gain"):
                fault += f" For decibels, use gain_db or --as gain-db. {IF_REAL_PARTS}"
            raise self.sheet.error(row, fault)
        return value

    def amplitude(self, row: Row, column: int, what: str) -> complex:
        """A finite complex number: 1+2i, 1 - 2i, 1+-2i, (1+2j), 1+j2, 1+2*I or 1+2im."""
        text = re.sub(r"\s*([-+()*])\s*", r"\1", self.text(row, column, what).lower())
        text = text.replace("+-", "-").replace("_", "?")
        text = re.sub(r"(?<![a-z])[ij]\*?([\d.]+(?:e[-+]?\d+)?)", r"\1j", text)
        text = re.sub(r" ?\*?(?:im|i|j)(\)?)$", r"j\1", text)
        try:
            # Around a real number, brackets may be a spreadsheet's minus sign.
            value = complex(text if "j" in text else text.replace("(", "?"))
        except ValueError:
            raise self.sheet.error(
                row, f"{what} is {row.at(column)!r}, not a complex number."
            ) from None
        if not cmath.isfinite(value):
            raise self.sheet.error(row, f"{what} is {row.at(column)}; it must be finite.")
        return value


def _remedy(text: str) -> str:
    if looks_complex(text):
        return " For complex channels, leave out --as and give --axes."
    if text.lower() in ("nan", "na", "n/a", "#n/a", "-"):
        return " If a pair is not scheduled, leave its cell empty in a matrix, or its row out."
    return ""


def detect_numbers(sheet: Sheet, cells: Iterable[Cell], decimal: str | None) -> Numbers:
    """The first cell that can be read only one way settles the decimal mark for all."""
    if decimal is not None:
        if decimal not in _OTHER_MARK:
            raise InputError(f"--decimal is {decimal!r}; it must be . or ,")
        return Numbers(sheet, decimal, is_sure=True)
    for cell in cells:
        if not isinstance(cell, str) or isinstance(cell, Formula):
            continue
        for digits in _DIGITS.findall(_plain(cell)):
            marks = re.findall("[.,]", digits)
            if marks and not _EITHER_WAY.fullmatch(digits):
                last = marks[-1]
                mark = last if marks.count(last) == 1 else _OTHER_MARK[last]
                return Numbers(sheet, mark, is_sure=False)
    return Numbers(sheet, "," if sheet.delimiter == ";" else ".", is_sure=False)
