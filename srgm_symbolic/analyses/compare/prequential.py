"""One-step-ahead prediction: each point is predicted by a fit to the points before it.

The scores are those of Abdel-Ghaly, Chan and Littlewood (1986): the prequential likelihood and the u-plot.
"""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import scipy

from srgm_symbolic.analyses.compare.measures import has_curve
from srgm_symbolic.data.failure_data import FailureData, Floats
from srgm_symbolic.data.points import cumulative, first_points, point_noun
from srgm_symbolic.errors import InputError
from srgm_symbolic.inference.estimate import Status
from srgm_symbolic.inference.maximum_likelihood import maximise
from srgm_symbolic.modelling import Model
from srgm_symbolic.wording import counted

REFITS, MAX_REFITS = 200, 100_000


@dataclass(frozen=True, eq=False)
class PrequentialScore:
    """`u` holds, for each point predicted, the chance given to failures coming as soon as they did.

    If the predictions are right it is uniform; `distance` is Kolmogorov's from that, with its `p_value`.
    `running_log_likelihood` is the sum until each of `times`. Of the fits, `without_estimate` had no
    maximum. A model that cannot make the first prediction has none of these, and `problem` says why.
    """

    u: Floats
    distance: float
    p_value: float
    times: Floats
    running_log_likelihood: Floats
    without_estimate: int
    problem: str | None = None

    @property
    def log_likelihood(self) -> float:
        """Minus infinity if something happened that the model held impossible."""
        return float(self.running_log_likelihood[-1]) if self.times.size else math.nan


def refit_points(data: FailureData, start: int | None, refits: int) -> list[int]:
    """The numbers of the points at which a model is fitted. By default the first is half way."""
    t, y = cumulative(data)
    noun = point_noun(data.kind)
    if not (isinstance(refits, int | np.integer) and 1 <= refits <= MAX_REFITS):
        raise InputError(f"The number of refits must be from 1 to {MAX_REFITS}, not {refits!r}.")
    earliest = max(2, 1 + int(np.count_nonzero((y == 0) | (t == 0))))
    if earliest >= t.size:
        raise InputError(
            f"These data, of {counted(t.size, noun)}, leave nothing to predict one step ahead: the first fit "
            f"needs two {noun}s or more, and a failure after t = 0."
        )
    start = max(earliest, (t.size + 1) // 2) if start is None else start
    if not (isinstance(start, int | np.integer) and earliest <= start < t.size):
        raise InputError(f"The first fit must take from {earliest} to {t.size - 1} {noun}s, not {start!r}.")
    fits = min(refits, t.size - start)
    return (start + np.arange(fits) * (t.size - start) // fits).tolist()


def prequential_score(model: Model, data: FailureData, points: list[int], jitter: Floats) -> PrequentialScore:
    """A fit with no finite estimate predicts by its limiting curve. After one that failed, the last stays.

    `jitter` holds a uniform random number for each point predicted.
    """
    t, y = cumulative(data)
    means, gains, times, without_estimate = [], [], [], 0
    process, past = None, first_points(data, points[0])
    for here, there in pairwise([*points, t.size]):
        estimate = maximise(model.family, past)
        without_estimate += estimate.status != Status.CONVERGED
        if has_curve(estimate):
            process = model.family.process(estimate.coordinates)
        if process is None:
            return unscored(f"On the first {counted(here, point_noun(data.kind))}: {estimate.message}")
        # The last step takes in any failure-free time after the last point.
        present = first_points(data, there) if there < t.size else data
        with np.errstate(all="ignore"):
            means.append(np.diff(process.compensator(present, t[here - 1 : there])))
            gains.append(process.log_likelihood(present) - process.log_likelihood(past))
        times.append(present.end)
        past = present
    new, is_timed = np.diff(y)[points[0] - 1 :], np.isin(t[points[0] :], data.times)
    # A curve that has overflowed expects failures at once.
    expected = np.maximum(np.nan_to_num(np.concatenate(means), nan=np.inf), 0.0)
    as_many = np.where(new > 0, scipy.special.gammainc(np.maximum(new, 1), expected), 1.0)
    # A count has no single rank among the counts predicted, so it takes a random one among its equals.
    u = np.where(is_timed, as_many, as_many - jitter * (as_many - scipy.special.gammainc(new + 1, expected)))
    running = np.cumsum(np.where(np.isnan(gains), -np.inf, gains))
    return PrequentialScore(u, *_uniformity(u), np.array(times), running, without_estimate)


def unscored(problem: str) -> PrequentialScore:
    return PrequentialScore(np.empty(0), math.nan, math.nan, np.empty(0), np.empty(0), 0, problem)


def _uniformity(u: Floats) -> tuple[float, float]:
    from scipy.stats import kstest

    result = kstest(u, "uniform")
    return float(result.statistic), float(result.pvalue)
