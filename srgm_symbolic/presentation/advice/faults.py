"""The combined forecast's count of the faults left, in the same words wherever it is shown."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

from srgm_symbolic.presentation.numbers import duration, percent, span, whole

if TYPE_CHECKING:
    from srgm_symbolic.analyses.combined import PredictiveDistribution


def faults_left_sentence(distribution: PredictiveDistribution, level: float = 0.95) -> str:
    shares, name = [(1 - level) / 2, 0.5, (1 + level) / 2], f"{percent(level)} interval"
    least, median, most = distribution.remaining_quantile(shares)
    if most < math.inf:
        count = "Probably no fault is" if median == 0 else "About 1 fault is" if median == 1 else ""
        return f"{count or f'About {whole(median)} faults are'} left ({name}: {between([least, most])})."
    least, median, most = distribution.as_long_again(shares)
    length = duration(distribution.data.end, distribution.data)
    return (
        f"The data support no upper limit on the faults left. If testing goes on as long again ({length}), "
        f"expect {about(median, 'more ')} ({name}: {between([least, most])})."
    )


def about(median: float, more: str = "") -> str:
    """A number of failures, after "expect"."""
    if median == math.inf:
        return "countless failures"
    return (
        f"about {whole(median)} {more}{'failure' if median == 1 else 'failures'}"
        if median
        else f"most likely no {more}failure"
    )


def between(interval: Sequence[float]) -> str:
    least, most = interval
    return f"{whole(least)} or more" if least < most == math.inf else span(interval, whole)
