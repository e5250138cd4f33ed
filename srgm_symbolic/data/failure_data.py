"""One type for failure times, counts per interval, and mixtures of the two."""

from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from srgm_symbolic.errors import InputError

Floats = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class FailureData:
    """The failures seen from time 0 to `end`.

    `times` holds, in order, those whose time is known. `counts[j]` more fell somewhere in
    (`starts[j]`, `ends[j]`]. Build one with a `from_` method or with `read_data`.
    """

    times: Floats
    starts: Floats
    ends: Floats
    counts: Floats
    end: float

    @classmethod
    def from_times(cls, times: ArrayLike, end: float | None = None) -> Self:
        """Cumulative failure times. Observation stops at `end`, or else at the last failure."""
        values = np.array(times, dtype=float)
        none = np.empty(0)
        if end is None and not values.size:
            raise InputError("There are no failures.")
        return cls(values, none, none, none, float(values[-1] if end is None else end))

    @classmethod
    def from_counts(cls, counts: ArrayLike, ends: ArrayLike | None = None) -> Self:
        """Failures per interval. `ends` are the cumulative ends, by default 1, 2, 3 and so on."""
        values = np.array(counts, dtype=float)
        stops = np.arange(1.0, values.size + 1) if ends is None else np.array(ends, dtype=float)
        return cls(np.empty(0), np.append(0.0, stops[:-1]), stops, values, float(stops[-1]))

    @property
    def failures(self) -> int:
        return self.times.size + int(self.counts.sum())

    @property
    def kind(self) -> Literal["times", "counts", "mixed"]:
        if not self.counts.size:
            return "times"
        return "mixed" if self.times.size else "counts"
