"""The distribution of the number of failures in one window, over all the scenarios."""

from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy.special import betainc, ndtri

from srgm_symbolic.analyses.combined.recent_rate import LEAST_EXCESS
from srgm_symbolic.data.failure_data import Floats


class CountDistribution:
    """A mixture of negative binomial counts. Path i has the variance means[i] * (1 + excesses[kinds[i]])."""

    def __init__(self, means: Floats, excesses: Floats, kinds: NDArray[np.intp]) -> None:
        order = np.argsort(means)
        groups = _group_by_rank(means.size) * excesses.size + kinds[order]
        sizes = np.bincount(groups)
        used = np.flatnonzero(sizes)
        self._weights = sizes[used] / means.size
        self._means = np.bincount(groups, means[order])[used] / sizes[used]
        self._excess = np.maximum(excesses[used % excesses.size], LEAST_EXCESS)

    def at_least(self, count: Floats) -> Floats:
        count = np.asarray(count, dtype=float)
        sizes = np.maximum(self._means / self._excess, 1e-300)
        chances = betainc(np.maximum(count, 1)[..., None], sizes, self._excess / (1 + self._excess))
        return np.where(count > 0, np.minimum(chances @ self._weights, 1.0), 1.0)

    def quantile(self, p: Floats) -> Floats:
        """The least count that is not exceeded with probability `p`."""
        # Cantelli's inequality bounds each part's quantile, and so the mixture's.
        deviation = np.sqrt(self._means * (1 + self._excess)).max()
        low, high = np.zeros(p.shape), np.ceil(self._means.max() + deviation * np.sqrt(p / (1 - p)))
        while (is_open := high - low > 1e-12 * high).any():
            middle = np.clip(np.floor(np.sqrt((low + 1) * (high + 1))) - 1, low, np.maximum(high - 1, low))
            # Each count that is tried narrows the search for every quantile.
            tried = np.unique(middle[is_open])
            is_enough = self.at_least(tried + 1) <= 1 - p[..., None]
            high = np.minimum(high, np.where(is_enough, tried, np.inf).min(axis=-1))
            low = np.maximum(low, np.where(is_enough, 0.0, tried + 1).max(axis=-1))
        return high


@cache
def _group_by_rank(paths: int) -> NDArray[np.intp]:
    """Merges paths within a sixteenth of a standard deviation, by rank. Each extreme path stays apart."""
    return np.unique(np.floor(16 * ndtri((np.arange(paths) + 0.5) / paths)), return_inverse=True)[1]
