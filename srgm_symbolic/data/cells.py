"""Numbers from the text of a column's cells, whichever decimal mark they use."""

import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from srgm_symbolic.data.checks import DATE_ADVICE, Floats, first
from srgm_symbolic.data.wording import Place, quoted
from srgm_symbolic.errors import InputError

Texts = NDArray[Any]  # of numpy's StringDType, a quarter the size of a list of str

_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_DATE = re.compile(
    r"\d{1,4}([-/])\d{1,2}\1\d{1,4}|\d{1,4}\. ?\d{1,2}\. ?\d{1,4}|\d{4}-W?\d\d$|\d+:\d\d|\d+ days?,? \d+:"
    rf"|\d{{1,2}}[-. ]+{_MONTH}|{_MONTH}[- ]\d",
    re.IGNORECASE,
)
# A plain space is left out: it may as well stand between two values.
_GROUP_MARKS = "\u00a0\u202f\u2009'\u2019"
_COULD_BE_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")


@dataclass(frozen=True)
class _Convention:
    decimal: str
    group: str

    def read(self, cells: list[str]) -> list[float]:
        """The values up to the first cell that is not written this way."""
        marks = self.group + _GROUP_MARKS
        whole = rf"(?:[1-9]\d{{0,2}}(?:[{marks}]\d{{3}})+|\d+)"
        point = re.escape(self.decimal)
        pattern = re.compile(rf"[-+\u2212]?(?:{whole}(?:{point}\d*)?|{point}\d+)(?:[eE][-+]?\d+)?")
        to_plain = str.maketrans(self.decimal + "\u2212", ".-", marks)
        values = []
        for cell in cells:
            if not pattern.fullmatch(cell):
                break
            values.append(float(cell.translate(to_plain)))
        return values


_POINT, _COMMA = _Convention(".", ","), _Convention(",", ".")


def is_number(cell: str) -> bool:
    return re.fullmatch(rf"[-+\u2212]?[.,]?\d[\d.,{_GROUP_MARKS}]*([eE][-+]?\d+)?", cell.strip()) is not None


def is_date(cell: str) -> bool:
    return _DATE.match(cell.strip()) is not None


def date_error(cell: str, place: str) -> InputError:
    return InputError(f"The cell {place} holds a date or a clock time, {quoted(cell)}; {DATE_ADVICE}.")


def to_numbers(texts: Texts, separator: str | None, place: Place, warn: Callable[[str], None]) -> Floats:
    """The column's values. The file's `separator` hints at the decimal mark where the cells leave it open."""
    values = _plain_numbers(texts)
    if values is None:
        return _formatted_numbers(texts, separator, place, warn)
    if separator == ";":
        dotted = np.strings.find(texts, ".") >= 0
        index = first(dotted)
        if index is not None and all(_COULD_BE_GROUPED.fullmatch(cell.strip()) for cell in texts[dotted]):
            doubt = f"The point in {quoted(texts[index])} {place(index)} may separate thousands or decimals"
            advice = "save the file with commas between columns and no thousands separator"
            # Whole numbers below 1000 beside it are just what thousands points would give.
            if not dotted.all():
                raise InputError(f"{doubt}; {advice}.")
            warn(f"{doubt}. It was read as a decimal point; if that is wrong, {advice}.")
    return values


def _plain_numbers(texts: Texts) -> Floats | None:
    # Python would read 1_2 as 12.
    if (np.strings.find(texts, "_") >= 0).any():
        return None
    try:
        with np.errstate(over="ignore"):
            return texts.astype(np.float64)
    except ValueError:
        return None


def _formatted_numbers(
    texts: Texts, separator: str | None, place: Place, warn: Callable[[str], None]
) -> Floats:
    cells = [_narrowed(cell.strip()) for cell in texts]
    with_point, with_comma = _POINT.read(cells), _COMMA.read(cells)
    values = max(with_point, with_comma, key=len)
    if len(values) < len(cells):
        raise _cell_error(cells[len(values)], place(len(values)))
    if (
        len(with_point) == len(with_comma)
        and (index := first(np.not_equal(with_point, with_comma))) is not None
    ):
        doubt = f"The mark in {quoted(cells[index])} {place(index)} may separate thousands or decimals"
        if separator != ",":
            raise InputError(f"{doubt}; save the numbers with a decimal point and no thousands separator.")
        warn(f"{doubt}. It was read as {with_point[index]:g}; if that is wrong, use a decimal point.")
    return np.array(values)


def _narrowed(cell: str) -> str:
    """The cell with full-width digits and signs as ASCII. Full NFKC would also turn 10² into 102."""
    if cell.isascii():
        return cell
    return re.sub("[\uff01-\uff5e]+", lambda wide: unicodedata.normalize("NFKC", wide[0]), cell)


def _cell_error(cell: str, place: str) -> InputError:
    if not cell:
        return InputError(f"The cell {place} is empty, but it needs a number.")
    if is_date(cell):
        return date_error(cell, place)
    if _POINT.read([cell]) or _COMMA.read([cell]):
        return InputError(
            f"The cell {place} holds {quoted(cell)}, with another decimal mark than those above it."
        )
    return InputError(f"The cell {place} holds {quoted(cell)}, which is not a number.")
