"""Fixes beside detections: the open bugs over time, the time to fix, and when the backlog should clear."""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from types import ModuleType
from typing import NamedTuple

import numpy as np
import scipy
from numpy.typing import ArrayLike, NDArray
from scipy.special import fdtri, log_ndtr, stdtrit

from srgm_symbolic.analyses.result import Result
from srgm_symbolic.data.failure_data import FailureData, Floats
from srgm_symbolic.data.fixes import Fixes
from srgm_symbolic.errors import InputError, Option
from srgm_symbolic.inference.asymptotic import Band, normal_quantile

# The recent pace is that of this last share of the record, or of these last fixes if they reach further back.
_RECENT, _RECENT_FIXES = 0.25, 10
# Its scatter is measured over this many periods.
_PERIODS = 8
# A shorter record of fixes than this gives no pace to go by.
_FEWEST_FIXES = 3
# A time further off than this many lengths of the record counts as never.
_FARTHEST = 100.0
# The number of draws of the lifetime distribution, and the most ages that stand for the open bugs.
_DRAWS, _AGES = 400, 200


class Counts(NamedTuple):
    """The bugs found and fixed so far, and those open, at each of some times."""

    found: NDArray[np.integer]
    fixed: NDArray[np.integer]
    open: NDArray[np.integer]


@dataclass(frozen=True)
class Backlog(Result):
    """The open bugs, and how fast they are fixed. Made by `fixes`.

    Each estimate of a time is a `Band` of its value and its limits. A time that may never come is infinite.

    Attributes
    ----------
    data, fixes
        The failure data, and the times at which each bug was found and fixed.
    level
        The confidence level of the limits.

    Examples
    --------
    >>> from srgm_symbolic.data import Fixes
    >>> lives = Fixes(found=[1, 2, 3, 4, 6], fixed=[2, 4, 6, 8, float("inf")], end=8)
    >>> backlog = srgm.fixes(srgm.FailureData(lives.found, [], [], [], end=8, fixes=lives))
    >>> backlog.open, backlog.time_to_fix().estimate
    (1, 3.0)
    """

    data: FailureData
    fixes: Fixes
    level: float

    @property
    def open(self) -> int:
        """The number of bugs open at the end."""
        return self.fixes.found.size - self._closings.size

    def counts(self, t: ArrayLike) -> Counts:
        """The bugs found, fixed and open.

        Parameters
        ----------
        t
            One time, or an array of them.

        Examples
        --------
        >>> from srgm_symbolic.data import Fixes
        >>> lives = Fixes(found=[1, 2, 3], fixed=[2, 4, 6], end=8)
        >>> srgm.fixes(srgm.FailureData(lives.found, [], [], [], end=8, fixes=lives)).counts([3, 8]).open
        array([2, 0])
        """
        found, fixed = (
            np.searchsorted(each, np.asarray(t), "right") for each in (self.fixes.found, self._closings)
        )
        return Counts(found, fixed, found - fixed)

    def time_to_fix(self, share: float = 0.5) -> Band:
        """The age by which a share of the bugs are fixed, by Kaplan and Meier, so that open bugs count.

        Parameters
        ----------
        share
            Such as 0.9. The default gives the median.

        Examples
        --------
        >>> from srgm_symbolic.data import Fixes
        >>> lives = Fixes(found=[1, 2, 3], fixed=[2, 4, float("inf")], end=8)
        >>> backlog = srgm.fixes(srgm.FailureData(lives.found, [], [], [], end=8, fixes=lives))
        >>> backlog.time_to_fix(0.9).estimate
        inf
        """
        if not 0 < share < 1:
            raise InputError(f"The share of the bugs must lie between 0 and 1, not {share!r}.")
        ages, still_open = self.survival
        reached = (ages[np.asarray(curve) <= 1 - share + 1e-12] for curve in still_open)
        return Band(*(float(each.min(initial=math.inf)) for each in reached))

    @cached_property
    def survival(self) -> tuple[Floats, Band]:
        """Ages, and the share of the bugs that stay open beyond each, with Greenwood's log-log limits."""
        from scipy.stats import CensoredData, ecdf

        curve = ecdf(CensoredData.right_censored(self._lives, np.isinf(self.fixes.fixed))).sf
        with warnings.catch_warnings(action="ignore"):
            limits = curve.confidence_interval(self.level, method="log-log")
        # Greenwood's limits do not exist where the curve is 1 or 0. There the last known upper limit holds.
        shares = curve.probabilities
        lower = np.where(np.isnan(limits.low.probabilities), shares, limits.low.probabilities)
        upper = np.fmin.accumulate(np.append(1.0, limits.high.probabilities))[1:]
        return curve.quantiles, Band(shares, lower, upper)

    @property
    def recent_start(self) -> float:
        """When the period begins from which the recent pace is taken."""
        before = self._closings[self._closings < self._closings[-_RECENT_FIXES:].min(initial=math.inf)]
        return min((1 - _RECENT) * self.fixes.end, float(before.max(initial=0.0)))

    @property
    def recent(self) -> tuple[int, int]:
        """The numbers of bugs found and fixed since `recent_start`."""
        return int(self._recent.found.sum()), int(self._recent.fixed.sum())

    @cached_property
    def time_to_work_off(self) -> Band | None:
        """The time for as many fixes as there are bugs open, at the recent pace. None with too few fixes."""
        if not self.open:
            return Band(0.0, 0.0, 0.0)
        if self._closings.size < _FEWEST_FIXES:
            return None
        # The time for the coming fixes and the time that the recent ones took are gamma, so their ratio is F.
        # Fixes that come in bursts count as fewer.
        recent = self._recent.fixed
        burst = max(recent.var(ddof=1) / recent.mean(), 1.0)
        ratios = fdtri(2 * self.open / burst, 2 * recent.sum() / burst, self._shares)
        return Band(*(ratios * self.open / recent.mean() * self._period).tolist())

    @cached_property
    def time_to_last_fix(self) -> Band | None:
        """The time until the bugs now open are all fixed, if each lingers as bugs of its age have done.

        That reaches beyond any age observed, so the times to fix are taken as log-normal. It is None where
        they are too few or too much alike to fit.
        """
        from scipy.stats import CensoredData, norm

        lives, is_fixed = self._lives / self.fixes.end, np.isfinite(self.fixes.fixed)
        if not self.open or np.unique(done := lives[is_fixed & (lives > 0)]).size < _FEWEST_FIXES:
            return None if self.open else Band(0.0, 0.0, 0.0)
        # The quickest fixes, some of no length at all, say nothing of the tail. They count only as quick.
        quick = np.quantile(done, 0.25)
        known, waiting = np.log(np.maximum(lives[is_fixed], quick)), np.log(lives[~is_fixed & (lives > 0)])
        is_quick = lives[is_fixed] <= quick
        centre, spread = norm.fit(CensoredData(known[~is_quick], left=known[is_quick], right=waiting))
        random = np.random.default_rng(0)
        spreads = spread * np.sqrt((done.size - 1) / random.chisquare(done.size - 1, (_DRAWS, 1)))
        centres = centre + spreads * random.standard_normal((_DRAWS, 1)) / math.sqrt(done.size)
        groups = np.array_split(np.sort(lives[~is_fixed]), min(self.open, _AGES))
        ages, sizes = np.array([[group.mean(), group.size] for group in groups]).T

        def log_survival(ahead: float) -> Floats:
            return log_ndtr((centres - np.log(ages + ahead)) / spreads)

        with np.errstate(all="ignore"):
            now = log_survival(0.0)
            return self._first_times(
                lambda ahead, share: (
                    np.prod((-np.expm1(log_survival(ahead) - now)) ** sizes, axis=1).mean() - share
                )
            )

    @cached_property
    def time_to_clear(self) -> Band | None:
        """The time until no bug is open, if bugs go on being found and fixed at the recent pace.

        The backlog is taken as a random walk whose drift and scatter are estimated, which gives Student's t.
        It cannot clear sooner than `time_to_work_off`, and is None where that is. The upper limit also
        allows for `time_to_last_fix`.
        """
        if (soonest := self.time_to_work_off) is None or not self.open:
            return soonest
        falls, events = -self._recent.open, self._recent.found + self._recent.fixed
        # Bursts add to the scatter of two Poisson counts, and a lucky calm must not take from it.
        spread = math.sqrt(max(falls.var(ddof=1), events.mean()))

        def surplus(ahead: float, share: float) -> float:
            periods = ahead * self.fixes.end / self._period
            error = spread * math.sqrt(periods + periods**2 / _PERIODS)
            return falls.mean() * periods - stdtrit(_PERIODS - 1, share) * error - self.open

        median, lower, upper = np.maximum(self._first_times(surplus), soonest).tolist()
        return Band(
            median, lower, max(upper, self.time_to_last_fix.upper) if self.time_to_last_fix else upper
        )

    def __repr__(self) -> str:
        return f"<Backlog of {self.open} open bugs, of {self.fixes.found.size} found>"

    @property
    def _shares(self) -> list[float]:
        return [0.5, (1 - self.level) / 2, (1 + self.level) / 2]

    @cached_property
    def _closings(self) -> Floats:
        return np.sort(self.fixes.fixed[np.isfinite(self.fixes.fixed)])

    @property
    def _period(self) -> float:
        return (self.fixes.end - self.recent_start) / _PERIODS

    @cached_property
    def _recent(self) -> Counts:
        """The change of each count in each recent period."""
        # What happened at time 0 belongs to the first period.
        edges = [self.recent_start or -1.0, *(self.fixes.end - self._period * np.arange(_PERIODS)[::-1])]
        return Counts(*np.diff(self.counts(edges)))

    @cached_property
    def _lives(self) -> Floats:
        """Each bug's time to fix, or its age if it is open. Equal spans must tie, so they are rounded."""
        lives = np.minimum(self.fixes.fixed, self.fixes.end) - self.fixes.found
        return lives.round(10 - math.ceil(math.log10(self.fixes.end)))

    def _first_times(self, surplus: Callable[[float, float], float]) -> Band:
        """For the median and each limit, when `surplus(ahead, share)` turns positive.

        It is given the time ahead in lengths of the record.
        """
        times = (
            scipy.optimize.brentq(surplus, 0, _FARTHEST, (share,))
            if surplus(_FARTHEST, share) > 0
            else math.inf
            for share in self._shares
        )
        return Band(*(time * self.fixes.end for time in times))

    def _view(self) -> ModuleType:
        from srgm_symbolic.presentation import fixes

        return fixes


def fixes(data: FailureData, *, level: float = 0.95) -> Backlog:
    """Set the fixes beside the detections: what is open, how long a fix takes, and when the backlog clears.

    Parameters
    ----------
    data
        Data that were read with a `resolved_column`.
    level
        The confidence level.

    Examples
    --------
    >>> from pathlib import Path
    >>> rows = "Created,Resolved 2026-03-02,2026-03-05 2026-03-03,2026-03-06 2026-03-09,".split()
    >>> _ = Path("bugs.csv").write_text("\\n".join(rows))
    >>> srgm.fixes(srgm.read_data("bugs.csv", resolved_column="Resolved")).open
    1
    """
    normal_quantile(level)
    if not isinstance(data, FailureData):
        raise InputError(f"The data must be FailureData, such as read_data gives, not {type(data).__name__}.")
    if data.fixes is None:
        raise InputError(
            "These data do not say when bugs were fixed. Name that column with ",
            Option("resolved_column"),
            ".",
        )
    if not data.fixes.found.size:
        raise InputError("These data hold no bugs.")
    return Backlog(data, data.fixes, level)
