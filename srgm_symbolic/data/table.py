"""Rows of cells, from any source, gathered into the columns that matter."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice

import numpy as np
from numpy.dtypes import StringDType

from srgm_symbolic.data import cells, headers
from srgm_symbolic.data.checks import Floats, first
from srgm_symbolic.data.headers import Role
from srgm_symbolic.data.wording import Place, listed, quoted
from srgm_symbolic.errors import InputError

MAX_ROWS = 2_000_000
HEADER_SEARCH_ROWS = 100
NAMING_ADVICE = (
    "name the columns in a first row, such as 'failure_time', 'time_between_failures' or 'week,failures'"
)
_BATCH_ROWS = 4096
_TRUTH_VALUES = {"true": "1", "yes": "1", "false": "0", "no": "0"}

Row = Sequence[str]


@dataclass(frozen=True)
class Grid:
    """A source's rows as text, with the empty ones, so that their numbers stay the user's."""

    name: str
    rows: Iterator[Row]
    separator: str | None = None
    row_name: Callable[[int], str] = lambda index: f"row {index + 1}"


@dataclass(frozen=True)
class Column:
    name: str
    label: str  # "column 'T'", for messages
    values: Floats
    place: Place


class Table:
    """The recognised columns of a grid. Each is parsed when asked for; `warnings` gathers the doubts."""

    def __init__(self, grid: Grid) -> None:
        self.name = grid.name
        self.warnings: list[str] = []
        self._grid = grid
        top = list(islice(grid.rows, HEADER_SEARCH_ROWS))
        header = headers.find_header(top)
        if header is None:
            self._names, start = self._lone_column(top)
            self._positions = {Role.TIME: [len(self._names) - 1]}
        else:
            self._names, start = [name.strip() for name in top[header]], header + 1
            self._positions = headers.roles_in(self._names)
            if start < len(top) and headers.is_units_row(top[start]):
                start += 1
        self._first_row = next((row for row in top[start:] if _is_filled(row)), ())
        self._gather(chain(top[start:], grid.rows), start)

    @property
    def names(self) -> list[str]:
        return [name for name in self._names if name]

    def has(self, *roles: Role) -> bool:
        return any(role in self._positions for role in roles)

    def label(self, role: Role) -> str:
        return self._label(self._positions[role][0])

    def column(self, *roles: Role) -> Column:
        """The column for the first of these roles that the table has."""
        role = next(role for role in roles if self.has(role))
        position, *rivals = self._positions[role]
        texts = self._texts[position]
        for rival in rivals:
            if not np.array_equal(texts, self._texts[rival]):
                raise InputError(
                    f"In {self.name}, {self._label(position)} and {self._label(rival)} name the same "
                    "quantity but differ; remove or rename one of them."
                )
        if role in (Role.INDICATOR, Role.CENSORING) and not cells.is_number(texts[0]):
            texts = np.array([_TRUTH_VALUES.get(text.strip().lower(), text) for text in texts], StringDType())

        def place(index: int) -> str:
            return self._place(int(self._row_indices[index]), position)

        values = cells.to_numbers(texts, self._grid.separator, place, self.warnings.append)
        return Column(self._names[position], self._label(position), values, place)

    def refuse_dates(self) -> None:
        """For a table with no usable time column: if it has dates, they are the reason."""
        self._refuse_dates_in(self._first_row, int(self._row_indices[0]))

    def _refuse_dates_in(self, row: Row, index: int) -> None:
        for position, cell in enumerate(row):
            if cells.is_date(cell):
                raise cells.date_error(cell, self._place(index, position))

    def _label(self, position: int) -> str:
        name = self._names[position] if position < len(self._names) else ""
        return f"column {quoted(name) if name else position + 1}"

    def _place(self, index: int, position: int) -> str:
        return f"in {self.name}, {self._grid.row_name(index)}, {self._label(position)}"

    def _lone_column(self, top: list[Row]) -> tuple[list[str], int]:
        """Without a known name only a plain list can be read: its names, padded, and where it starts."""
        self._names = []
        filled = [index for index, row in enumerate(top) if _is_filled(row)]
        if not filled:
            raise InputError(f"There are no data in the first {HEADER_SEARCH_ROWS} rows of {self.name}.")
        start = next((index for index in filled if any(map(cells.is_number, top[index]))), filled[-1])
        above = [top[index] for index in filled if index < start]
        self._refuse_dates_in(top[start], start)
        used = [position for position, cell in enumerate(top[start]) if cell.strip()]
        if len(used) > 1:
            found = listed([cell for cell in (above[-1] if above else top[start]) if cell.strip()])
            raise InputError(
                f"No column name in {self.name} is recognised among {found}; "
                f"{NAMING_ADVICE}, and give each failure or interval a row of its own."
            )
        names = [name.strip() for name in above[-1]] if above else []
        return (names + [""] * len(top[start]))[: used[0] + 1], start

    def _gather(self, rows: Iterator[Row], start: int) -> None:
        wanted = list(chain.from_iterable(self._positions.values()))
        pieces: dict[int, list[cells.Texts]] = {position: [] for position in wanted}
        indices = []
        # In batches, because a million rows held as lists of str would take several hundred MB.
        while batch := list(islice(rows, _BATCH_ROWS)):
            kept = [offset for offset, text in enumerate(map("".join, batch)) if text.strip()]
            if kept and start + kept[-1] > MAX_ROWS:
                raise InputError(f"There are more rows in {self.name} than the limit of {MAX_ROWS:,}.")
            if set(map(len, batch)) != {len(self._names)}:
                for offset in kept:
                    batch[offset] = self._fitted(batch[offset], start + offset)
            for position in wanted:
                pieces[position].append(np.array([batch[offset][position] for offset in kept], StringDType()))
            indices.append(start + np.array(kept, dtype=np.int64))
            start += len(batch)
        if not any(map(len, indices)):
            raise InputError(f"There are no rows of data below the column names in {self.name}.")
        self._row_indices = np.concatenate(indices)
        self._texts = {position: np.concatenate(pieces.pop(position)) for position in wanted}
        if len(self.names) <= 1 and (index := first(np.diff(self._row_indices) > 1)) is not None:
            self.warnings.append(
                f"The empty cell {self._place(int(self._row_indices[index]) + 1, wanted[0])} was skipped; "
                "fill it in if a value is missing there."
            )

    def _fitted(self, row: Row, index: int) -> Row:
        """The row, padded to the header's width. Refused where its cells may have slipped sideways."""
        width = len(self._names)
        too_long = len(row) > width and _is_filled(row[width:])
        if too_long or (self._grid.separator == " " and len(row) < width):
            raise InputError(
                f"In {self.name}, {self._grid.row_name(index)} does not have the {width} "
                f"{'cell' if width == 1 else 'cells'} expected but {len(row)}; name every column, and check "
                "for a separator inside a name or a number, such as a decimal comma."
            )
        return [*row, *[""] * (width - len(row))]


def _is_filled(row: Row) -> bool:
    return any(cell.strip() for cell in row)
