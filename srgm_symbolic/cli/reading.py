"""The flags that say how to read a data file."""

from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Annotated

from srgm_symbolic.cli.options import panel

if TYPE_CHECKING:
    from srgm_symbolic.data import FailureData
    from srgm_symbolic.errors import InputError

Text = str | None


_option = panel("Data")


@dataclass(frozen=True)
class DataFlags:
    """Each field is the argument of `read_data` with the same name."""

    sheet: Annotated[Text, _option("--sheet", "NAME", "The sheet of a workbook.")] = None
    end: Annotated[Text, _option("--end", "T|DATE", "When observation ended, if after the last failure.")] = (
        None
    )
    start: Annotated[
        Text, _option("--start", "T|DATE", "When testing began. A date makes answers dates too.")
    ] = None
    unit: Annotated[Text, _option("--unit", "UNIT", "The unit of time, such as hours, days or weeks.")] = None
    bin: Annotated[
        Text, _option("--bin", "PERIOD", "Count dated failures by day or week; none keeps times.")
    ] = None
    layout: Annotated[
        Text,
        _option(
            "--layout",
            "LAYOUT",
            "What the columns hold: times, intervals (between failures), counts, cumulative-counts, "
            "lengths (beside counts), mixed, or dates (one row a failure).",
        ),
    ] = None
    time_column: Annotated[
        Text, _option("--time-column", "COLUMN", "The times or dates, by name or number.")
    ] = None
    count_column: Annotated[Text, _option("--count-column", "COLUMN", "The counts, by name or number.")] = (
        None
    )
    date_order: Annotated[
        Text, _option("--date-order", "ORDER", "How to read 01/02/26: dmy, mdy or ymd.")
    ] = None
    decimal: Annotated[Text, _option("--decimal", "MARK", "The decimal mark: point or comma.")] = None
    encoding: Annotated[Text, _option("--encoding", "NAME", "A text file's encoding, such as cp949.")] = None

    @property
    def is_given(self) -> bool:
        return self != DataFlags()

    def read(self, source: str) -> "FailureData":
        from srgm_symbolic.data import read_data

        return read_data(source, **asdict(self))

    def read_all(self, sources: list[str], all_sheets: bool) -> "dict[str, FailureData | InputError]":
        from srgm_symbolic.data import read_all

        return read_all(sources, all_sheets=all_sheets, **asdict(self))
