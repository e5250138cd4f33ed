"""Failure data from a file, standard input, a bundled sample or a pandas DataFrame."""

import os
import sys
import warnings
from collections.abc import Iterable
from typing import Any

from srgm_symbolic.data.failure_data import FailureData, ending_at
from srgm_symbolic.data.frame import frame_grid, is_frame
from srgm_symbolic.data.layouts import interpret
from srgm_symbolic.data.samples import SAMPLES
from srgm_symbolic.data.table import Grid, Table
from srgm_symbolic.data.text import text_grid
from srgm_symbolic.data.wording import listed, quoted
from srgm_symbolic.data.workbook import is_workbook, workbook_grid
from srgm_symbolic.errors import DataWarning, InputError
from srgm_symbolic.files import PathLike, read_bytes

_MAX_BYTES = 100_000_000


def read_data(source: PathLike | Any, sheet: str | None = None, end: float | None = None) -> FailureData:
    """Read failure times, times between failures, counts per interval, or a mixture.

    `source` is the path of a text file or a workbook, "-" for standard input, the name of a bundled
    sample, or a pandas DataFrame. The column names decide the layout. `sheet` names the sheet of a
    workbook that has several. `end` is when observation stopped, if not where the data do.

    Unusable input raises `InputError`. A guess, or columns that disagree, give a `DataWarning`.
    """
    if isinstance(source, str) and source.lower() in SAMPLES and not os.path.isfile(source):
        _refuse_sheet(sheet, f"the sample {source}")
        data = SAMPLES[source.lower()].data
        return data if end is None else ending_at(data, end)
    table = Table(_grid(source, sheet))
    data = interpret(table, end)
    for message in dict.fromkeys(table.warnings):
        warnings.warn(message, DataWarning, stacklevel=2)
    return data


def read_all(
    sources: Iterable[PathLike], *, all_sheets: bool = False, **options: Any
) -> dict[str, FailureData | InputError]:
    """Each data set by name, or the error that refused it."""
    found: dict[str, FailureData | InputError] = {}
    for source in sources:
        try:
            found[os.fsdecode(source)] = read_data(source, **options)
        except InputError as error:
            found[os.fsdecode(source)] = error
    return found


def _grid(source: object, sheet: str | None) -> Grid:
    if is_frame(source):
        grid = frame_grid(source)
        _refuse_sheet(sheet, grid.name)
        return grid
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"Cannot read data from {quoted(source)}: give a path, a sample's name or a DataFrame, "
            "or build the data with FailureData.from_times, from_intervals or from_counts."
        )
    if source == "-":
        name, content = "standard input", _standard_input()
    else:
        name = os.fsdecode(source)
        content = _file(name)
    if is_workbook(content):
        return workbook_grid(content, name, sheet)
    _refuse_sheet(sheet, name)
    return text_grid(content, name)


def _file(path: str) -> bytes:
    if "\n" in path and not os.path.exists(path):
        raise InputError(f"Cannot read {quoted(path)}: give the path of a file, not its content.")
    if not os.path.exists(path) and not os.path.dirname(path) and "." not in path:
        raise InputError(
            f"There is no file or sample {quoted(path)}; the samples are {listed(list(SAMPLES))}."
        )
    return read_bytes(path, _MAX_BYTES)


def _standard_input() -> bytes:
    try:
        # A notebook or a test may have replaced it with a stream of text alone.
        content = getattr(sys.stdin, "buffer", sys.stdin).read(_MAX_BYTES + 1)
    except (AttributeError, OSError, ValueError):
        raise InputError("Cannot read standard input, as it is closed.") from None
    if len(content) > _MAX_BYTES:
        raise InputError(f"Standard input is larger than the limit of {_MAX_BYTES / 1e6:g} MB.")
    return content.encode(errors="replace") if isinstance(content, str) else content


def _refuse_sheet(sheet: str | None, name: str) -> None:
    if sheet is not None:
        raise InputError(f"The sheet {quoted(sheet)} was asked for, but {name} is not a workbook.")
