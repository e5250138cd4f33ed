"""How the forecasts would have done on the user's own history."""

from dataclasses import dataclass, field
from types import ModuleType

import numpy as np

from srgm_symbolic.analyses.combined.curves import depends_on_unit
from srgm_symbolic.analyses.fit.fits import Fit
from srgm_symbolic.analyses.fit.rankings import Ranking, candidates, fit_or_failure, ordered
from srgm_symbolic.analyses.forecast.forecasts import fan_of, predictor_for
from srgm_symbolic.analyses.forecast.quantities import Count, Fan
from srgm_symbolic.analyses.forecast.question import positive
from srgm_symbolic.analyses.forecast.source import Method, Observed, as_ranking, method_for
from srgm_symbolic.analyses.result import Result
from srgm_symbolic.data.failure_data import FailureData
from srgm_symbolic.errors import InputError
from srgm_symbolic.inference.asymptotic import normal_quantile
from srgm_symbolic.inference.refitting import clear_maxima
from srgm_symbolic.modelling import Model

# The history is stopped at these shares of its length.
_STOPS = (0.4, 0.5, 0.6, 0.7, 0.8)
FEWEST_FAILURES = 5
# More failure times than this are counted in intervals before the refits, which keeps those quick.
_MOST_TIMES, _INTERVALS = 2000, 128


@dataclass(frozen=True)
class Trial:
    """A forecast made at `stopped_at`, with `seen` failures known, of those that `came` up to `until`.

    `forecast` is None where the one model asked for had no sound fit at the time. Of the trials from one
    stop, only the first and shortest has a `fan`.
    """

    stopped_at: float
    seen: int
    until: float
    came: int
    forecast: Count | None
    fan: Fan | None = field(repr=False, compare=False)

    @property
    def held(self) -> bool | None:
        if self.forecast is None:
            return None
        return self.forecast.prediction_interval.lower <= self.came <= self.forecast.prediction_interval.upper

    @property
    def is_above(self) -> bool:
        return self.forecast is not None and self.came > self.forecast.prediction_interval.upper


@dataclass(frozen=True, repr=False)
class Backtest(Result):
    """Forecasts made from the early part of a history, beside what came. Made by `backtest`.

    Attributes
    ----------
    trials
        Each has `stopped_at`, `seen`, `until`, the `forecast` count, the number that `came`, and whether
        the interval `held` it.
    checked, held
        How many trials had a forecast, and how many of those intervals held what came.
    method
        "combined", or "single_model" with its name in `model`.

    Examples
    --------
    >>> result = srgm.backtest(srgm.rank(srgm.read_data("ntds"), ["go", "dss"]))
    >>> first = result.trials[0]
    >>> first.stopped_at, first.seen, first.until, first.came
    (100.0, 18, 150.0, 4)
    """

    data: FailureData
    method: Method
    model: str | None
    level: float
    trials: tuple[Trial, ...]

    @property
    def checked(self) -> int:
        return sum(trial.forecast is not None for trial in self.trials)

    @property
    def held(self) -> int:
        return sum(bool(trial.held) for trial in self.trials)

    def __repr__(self) -> str:
        return f"<Backtest: {self.held} of {self.checked} intervals held>"

    def _view(self) -> ModuleType:
        from srgm_symbolic.presentation.advice import backtest

        return backtest


def backtest(source: Observed, *, period: float | None = None, level: float = 0.95) -> Backtest:
    """Stop a history early, forecast from what was known then, and compare with what came.

    The stops are at 40%, 50%, 60%, 70% and 80% of the history. The models are fitted afresh at each.

    Parameters
    ----------
    source
        Data or a ranking, to test the combined forecast; or a fit, to test that one model.
    period
        How far ahead each forecast looks. By default a fifth of the history. One more forecast from each
        stop looks to the end of the history.
    level
        The level of the prediction intervals.

    Examples
    --------
    >>> srgm.backtest(srgm.rank(srgm.read_data("ntds"), ["go", "dss"]), period=100).checked
    7
    """
    normal_quantile(level)
    ranking = None if isinstance(source, FailureData) else as_ranking(source)
    data = source if isinstance(source, FailureData) else source.data
    period = data.end / 5 if period is None else positive(period, "period")
    stops = sorted({_snapped(data, share * data.end) for share in _STOPS} - {0.0, data.end})
    pasts = [_coarsened(past) for past in map(data.until, stops) if past.failures >= FEWEST_FAILURES]
    if not pasts:
        raise InputError(
            f"These data are too few for a backtest. It needs {FEWEST_FAILURES} failures in the first "
            f"{_STOPS[-1]:.0%} of the history, and something observed after them."
        )
    trials = []
    for known in _refitted(pasts, ranking):
        ends = {_snapped(data, min(known.data.end + period, data.end), after=known.data.end), data.end}
        trials += _trials(data, known, sorted(ends), level)
    method = "combined" if ranking is None else method_for(ranking)
    model = ranking.fits[0].model.name if ranking and method == "single_model" else None
    return Backtest(data, method, model, level, tuple(trials))


def _trials(data: FailureData, known: Ranking, ends: list[float], level: float) -> list[Trial]:
    past = known.data
    found: list[Trial] = []
    with np.errstate(all="ignore"):
        predictor = predictor_for(known, level)
        for until in ends:
            ahead, came = until - past.end, data.until(until).failures - past.failures
            forecast = predictor.failures(ahead) if predictor else None
            fan = fan_of(predictor, np.linspace(0, ahead, 9), [level]) if predictor and not found else None
            found.append(Trial(past.end, past.failures, until, came, forecast, fan))
    return found


def _refitted(pasts: list[FailureData], ranking: Ranking | None) -> list[Ranking]:
    """The ranking at each stop. A model that cannot affect the forecast is not fitted."""
    is_combined = ranking is None or method_for(ranking) == "combined"
    asked = None if ranking is None else [each.model for each in ranking]
    chosen = [candidates(past, asked, is_catalogue=is_combined) for past in pasts]
    stops: dict[Model, list[FailureData]] = {}
    for past, (models, skipped) in zip(pasts, chosen, strict=True):
        used = [model for model in models if past.covariates or not depends_on_unit(model)] or models
        skipped |= {model.name: "it plays no part in the forecast" for model in models if model not in used}
        skipped |= ranking.skipped if ranking is not None and is_combined else {}
        for model in used:
            stops.setdefault(model, []).append(past)
    fits = [each for model, own in stops.items() for each in _fits_at(model, own)]
    return [
        ordered([each for each in fits if each.data is past], skipped)
        for past, (_, skipped) in zip(pasts, chosen, strict=True)
    ]


def _fits_at(model: Model, pasts: list[FailureData]) -> list[Fit]:
    """The last stop gets the whole search. From its estimate, the others are fitted in one pass."""
    last, earlier, near = fit_or_failure(model, pasts[-1]), pasts[:-1], {}
    if last.is_converged:
        near = clear_maxima(last.model.family, last.data, last.estimate.coordinates, earlier)
    fits = [
        Fit(last.model, past, near[index]) if index in near else fit_or_failure(model, past)
        for index, past in enumerate(earlier)
    ]
    return [*fits, last]


def _snapped(data: FailureData, time: float, after: float = 0.0) -> float:
    """The time, or the nearer end of the counted interval that holds it, if that is later than `after`."""
    for start, end in zip(data.starts.tolist(), data.ends.tolist(), strict=True):
        if start < time < end:
            return start if time - start < (end - time) * (1 - 1e-9) and start > after else end
    return data.end if time > data.end * (1 - 1e-9) else time


def _coarsened(data: FailureData) -> FailureData:
    if data.kind != "times" or data.failures <= _MOST_TIMES:
        return data
    ends = np.linspace(0, data.end, _INTERVALS + 1)[1:]
    return FailureData.from_counts(np.diff(np.searchsorted(data.times, ends, "right"), prepend=0), ends)
