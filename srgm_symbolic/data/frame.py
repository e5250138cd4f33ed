"""Rows from a pandas DataFrame or Series, known by its methods so that pandas is never imported."""

from itertools import chain
from typing import Any

from srgm_symbolic.data.table import Grid
from srgm_symbolic.data.wording import quoted


def is_frame(source: object) -> bool:
    return hasattr(source, "iloc") and hasattr(source, "index")


def frame_grid(source: Any) -> Grid:
    frame = source.to_frame() if source.ndim == 1 else source
    labels = frame.index
    # After groupby or set_index the weeks are in the index, and after resample the dates.
    if any(name is not None for name in labels.names) or getattr(labels.dtype, "kind", "") in ("M", "m"):
        frame = frame.reset_index(allow_duplicates=True)
    # pandas numbers the columns that have no name.
    names = ["" if isinstance(name, int) else str(name) for name in frame.columns]
    rows = (list(map(str, row)) for row in frame.itertuples(index=False, name=None))

    def row_name(index: int) -> str:
        return f"index {quoted(labels[index - 1 : index].tolist()[0])}" if index else "header"

    return Grid(f"the {type(source).__name__}", chain([names], rows), row_name=row_name)
