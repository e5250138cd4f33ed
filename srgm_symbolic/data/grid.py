"""What every source becomes: rows of text."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from srgm_symbolic.data.headers import Row

MAX_FAILURES = 10_000_000
HEADER_SEARCH_ROWS = 100


@dataclass(frozen=True)
class Grid:
    """A source's rows as text, with the empty ones, so that their numbers stay the user's."""

    name: str
    rows: Iterator[Row]
    form: str = ""
    separator: str | None = None
    row_name: Callable[[int], str] = lambda index: f"row {index + 1}"
    # It has at least so many rows, where that is known without reading them.
    least_rows: int = 0


def is_filled(row: Row) -> bool:
    return any(cell.strip() for cell in row)
