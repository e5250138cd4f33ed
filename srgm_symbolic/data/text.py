"""Rows from CSV, TSV and plain text. The separator is found here."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import islice

import numpy as np

from srgm_symbolic.data import cells, headers
from srgm_symbolic.data.date_text import is_date
from srgm_symbolic.data.encoding import as_utf8
from srgm_symbolic.data.grid import HEADER_SEARCH_ROWS, MAX_FAILURES, Grid
from srgm_symbolic.data.headers import Row
from srgm_symbolic.data.options import Options
from srgm_symbolic.errors import InputError

_MAX_LINE_CHARACTERS = 1_000_000
_SEPARATORS = {";": "semicolons", "\t": "tabs", ",": "commas", "|": "bars", " ": "spaces"}
# A table copied from a web page or a README may bring its code fence and its rule.
_DECORATION = re.compile(r"```|[-=|+: ]*[-=]{3}[-=|+: ]*$")
_MARKUP = re.compile(rb'\s*(<(!doctype|html|\?xml|table)|\[\s*\{|\{\s*")', re.IGNORECASE)
_GROUPED = re.compile(r"\d{1,3}( \d{3})*([.,]\d+)?")
_CHUNK_BYTES = 1 << 24


def text_grid(content: bytes, name: str, options: Options) -> Grid:
    content, encoding = as_utf8(content, name, options)
    if _MARKUP.match(content):
        raise InputError(
            f"The content of {name} is JSON, HTML or XML; export it as CSV or xlsx. "
            "If it is a saved fit, `srgm show` opens it."
        )
    top = list(islice(_lines(content, name), HEADER_SEARCH_ROWS))
    separator = _separator(top, name, options)
    form = encoding.upper().replace("_", "-")
    if separator in _SEPARATORS and any(separator in line.strip() for line in top):
        form += f", {_SEPARATORS[separator]}"
    rows = _rows(_lines(content, name), separator, name)
    return Grid(name, rows, form, separator, least_rows=_least_rows(content))


def _lines(content: bytes, name: str) -> Iterator[str]:
    with io.TextIOWrapper(io.BytesIO(content), "utf-8", errors="replace") as stream:
        for number, line in enumerate(stream, start=1):
            if len(line) > _MAX_LINE_CHARACTERS:
                raise InputError(
                    f"Line {number} of {name} is longer than the limit of {_MAX_LINE_CHARACTERS:,} "
                    "characters; give each failure or interval a row of its own."
                )
            # The end-of-file mark of DOS counts as decoration too.
            yield "\n" if line[0] in "`-=|+\x1a" and (line[0] == "\x1a" or _DECORATION.match(line)) else line


def _least_rows(content: bytes) -> int:
    """For a text near the limit, its rows that are sure to be filled, found without parsing them."""
    if len(content) < 2 * MAX_FAILURES:
        return 0
    line_end = b"\n" if b"\n" in content else b"\r"
    if content.count(line_end) < MAX_FAILURES:
        return 0
    # The last row may be a total or a failure-free tail.
    tail = content[-200:]
    last = tail.rstrip().rpartition(line_end)[2]
    rows, quotes = int(bool(re.fullmatch(rb"\d[ -~\t]*(?<![,;\t ]0)", last))), 0
    codes = np.frombuffer(content, np.uint8, count=len(content) - len(tail.rpartition(last or line_end)[2]))
    for start in range(0, codes.size, _CHUNK_BYTES):
        chunk = codes[start : start + _CHUNK_BYTES]
        ends, marks = np.flatnonzero(chunk == line_end[0]), np.flatnonzero(chunk == ord('"'))
        ends = ends[(quotes + np.searchsorted(marks, ends)) % 2 == 0] + start
        before = codes[ends - 1 - (codes[ends - 1] == ord("\r"))]
        rows += int(np.count_nonzero(~np.isin(before, list(b"\n\r,;\t "))))
        quotes += marks.size
    return rows


def _separator(top: list[str], name: str, options: Options) -> str:
    filled = [line.strip() for line in top if line.strip()]
    spaced = list(map(_is_spaced, filled))
    if any(spaced) and _is_one_column_of_grouped_digits(filled):
        return cells.NO_SEPARATOR
    # Lines of numbers may also stand inside a quoted description.
    if any(spaced[-2:]) and (2 * sum(spaced) >= len(spaced) or not any('"' in line for line in filled)):
        return " "

    def merit(separator: str) -> tuple[int, int]:
        rows: list[Row] = []
        with suppress(InputError):
            rows.extend(_rows(top, separator, name))
        header = headers.find_header(rows, options.column_names)
        if header is None:
            return 0, sum(len(row) > 1 for row in rows)
        named = sum(bool(headers.position_of(each, rows[header])) for each in options.column_names)
        return len(headers.roles_in(rows[header])) + 100 * named, len(rows[header]) - 1

    merits = {separator: merit(separator) for separator in ";\t,|"}
    best = max(merits, key=merits.__getitem__)
    known, splits = merits[best]
    if splits and not (best == "," and not known and options.decimal == "comma" and _are_numbers(filled)):
        return best
    # In a single column, a comma is part of a number or a date, unless it follows the number of its row.
    values = list(filter(cells.is_value, filled))
    if not any("," in line for line in values):
        return ","
    before_comma = [line.partition(",")[0] for line in values]
    numbered = before_comma == [str(number + 1) for number in range(len(before_comma))]
    return "," if numbered and not options.decimal else cells.NO_SEPARATOR


def _is_spaced(line: str) -> bool:
    words = [word for word in line.split(" ") if word]
    return len(words) > 1 and "," not in line and all(map(cells.is_value, words)) and not is_date(line)


def _is_one_column_of_grouped_digits(lines: list[str]) -> bool:
    """A name over 987 and 1 009, which as columns between spaces would be ragged."""
    name, *numbers = lines
    is_ragged = len({len(line.split()) for line in lines}) > 1
    return is_ragged and bool(headers.roles_in([name])) and all(map(_GROUPED.fullmatch, numbers))


def _are_numbers(lines: list[str]) -> bool:
    return all(map(cells.is_number, lines[len(lines) // 2 :]))


def _with_names_quoted(line: str) -> str:
    """In aligned columns, a name may hold single spaces."""
    if not line[:1].isalpha() or '"' in line:
        return line
    names = re.split(r"\s{2,}|\t", line)
    if len(names) > 1 and len(headers.roles_in(names)) >= max(1, len(headers.roles_in(line.split()))):
        return " ".join(f'"{name}"' for name in names)
    return line


def _rows(lines: Iterable[str], separator: str, name: str) -> Iterator[Row]:
    if separator == " ":
        lines = (_with_names_quoted(line.strip()).replace("\t", " ") for line in lines)
    done = 0
    try:
        # Without `strict`, a quote left open would swallow the rows below it.
        for row in csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True):
            yield row
            done += 1
    except csv.Error as error:
        raise InputError(f"Row {done + 1} of {name} is not valid CSV ({error}); check its quotes.") from None
