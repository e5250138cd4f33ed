"""The flags that say how to read a data file."""

from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from srgm_symbolic.data import FailureData
    from srgm_symbolic.errors import InputError


@dataclass(frozen=True)
class DataFlags:
    sheet: Annotated[str | None, typer.Option(metavar="NAME", help="The sheet of a workbook.")] = None
    end: Annotated[
        float | None, typer.Option(metavar="T", help="When observation ended, if after the last failure.")
    ] = None

    @property
    def is_given(self) -> bool:
        return self != DataFlags()

    def read(self, source: str) -> "FailureData":
        from srgm_symbolic.data import read_data

        return read_data(source, **asdict(self))

    def read_all(self, sources: list[str], all_sheets: bool) -> "dict[str, FailureData | InputError]":
        from srgm_symbolic.data import read_all

        return read_all(sources, all_sheets=all_sheets, **asdict(self))
