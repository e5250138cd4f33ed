"""Rows from CSV, TSV and plain text: the encoding and the separator are found here."""

import codecs
import csv
import io
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import islice

from srgm_symbolic.data import cells, headers
from srgm_symbolic.data.table import HEADER_SEARCH_ROWS, Grid, Row
from srgm_symbolic.errors import InputError

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = (
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
    ((codecs.BOM_UTF8,), "utf-8-sig"),
)
_SAMPLE_BYTES = 65536
_MAX_LINE_CHARACTERS = 100_000


def text_grid(content: bytes, name: str) -> Grid:
    encoding = _encoding(content, name)
    separator = _separator(list(islice(_lines(content, encoding, name), HEADER_SEARCH_ROWS)), name)
    return Grid(name, _rows(_lines(content, encoding, name), separator, name), separator)


def _encoding(content: bytes, name: str) -> str:
    for marks, encoding in _BYTE_ORDER_MARKS:
        if content.startswith(marks):
            return encoding
    sample = content[:_SAMPLE_BYTES]
    wide = b"\0" in sample
    if not wide:
        with suppress(UnicodeDecodeError):
            content.decode("utf-8")
            return "utf-8"

    from charset_normalizer import from_bytes

    # Known names and digits are ASCII, so a wrong guess among code pages that keep ASCII changes no number.
    probe = b"time,1\n"
    for match in from_bytes(sample):
        if match.encoding.startswith(("utf_16", "utf_32")):
            if wide and re.search("[0-9]", str(match)):
                return match.encoding
        elif not wide and probe.decode(match.encoding, "replace") == probe.decode():
            return match.encoding
    if wide:
        raise InputError(f"The content of {name} is neither text nor a workbook; save it as CSV or xlsx.")
    return "cp1252"


def _lines(content: bytes, encoding: str, name: str) -> Iterator[str]:
    # A damaged byte can stay: in a number it is refused with its cell, and elsewhere it does no harm.
    with io.TextIOWrapper(io.BytesIO(content), encoding, errors="replace") as stream:
        for number, line in enumerate(stream, start=1):
            if len(line) > _MAX_LINE_CHARACTERS:
                raise InputError(
                    f"Line {number} of {name} is longer than the limit of {_MAX_LINE_CHARACTERS:,} "
                    "characters; give each failure or interval a row of its own."
                )
            # A table copied from a web page or a README may bring its code fence.
            yield "\n" if line.startswith("```") else line


def _separator(top: list[str], name: str) -> str:
    last = next((line for line in reversed(top) if line.strip()), "")
    words = [word for word in last.strip().split(" ") if word]
    if len(words) > 1 and "," not in last and all(map(cells.is_number, words)):
        return " "

    def merit(separator: str) -> tuple[int, int]:
        rows: list[Row] = []
        with suppress(InputError):
            rows.extend(_rows(top, separator, name))
        header = headers.find_header(rows)
        if header is None:
            return 0, sum(len(row) > 1 for row in rows)
        return len(headers.roles_in(rows[header])), len(rows[header]) - 1

    # The comma wins a tie, so that 3,5 under a single name is refused and not taken for 3.5.
    return max(",;\t|", key=merit)


def _rows(lines: Iterable[str], separator: str, name: str) -> Iterator[Row]:
    if separator == " ":
        lines = (line.strip().replace("\t", " ") for line in lines)
    done = 0
    try:
        # Without `strict`, a quote left open would swallow the rows below it.
        for row in csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True):
            yield row
            done += 1
    except csv.Error as error:
        raise InputError(f"Row {done + 1} of {name} is not valid CSV ({error}); check its quotes.") from None
