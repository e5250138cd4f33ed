"""Everything that `srgm fit` works out for one data set, in one call."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from types import ModuleType
from typing import TYPE_CHECKING, Any

from srgm_symbolic.analyses.compare.eic import EIC_REPLICATES
from srgm_symbolic.analyses.compare.goodness import UntestableError, require_replicates
from srgm_symbolic.analyses.compare.holdout import first_part, require_share
from srgm_symbolic.analyses.compare.prequential import REFITS
from srgm_symbolic.analyses.compare.trends import Trend, trend
from srgm_symbolic.analyses.compare.validation import Holdout, Prequential, holdout_of, prequential_of
from srgm_symbolic.analyses.fit.fits import Diagnostics, Fit
from srgm_symbolic.analyses.fit.ordering import measure_key
from srgm_symbolic.analyses.fit.rankings import Models, Ranking, by_aic, candidates, reordered, with_eic
from srgm_symbolic.analyses.result import Result
from srgm_symbolic.data.failure_data import FailureData
from srgm_symbolic.families.process import random_generator
from srgm_symbolic.formula.names import BASELINES
from srgm_symbolic.inference.asymptotic import normal_quantile

if TYPE_CHECKING:
    from srgm_symbolic.analyses.compare.baselines import Baselines

# Opens a step, given its name and size. What it yields is told how much of the step is done.
Progress = Callable[[str, int | None], AbstractContextManager[Callable[[int], Any] | None]]


@dataclass(frozen=True, kw_only=True)
class AnalysisRequest:
    """What `analyse` is to work out beside the ranking. A setting that no data could suit is refused here.

    Parameters
    ----------
    models, by
        As in `rank`.
    is_catalogue
        Treat `models` as the default ones are treated: leave out any that the data cannot fit, and test the
        goodness of fit of the recommended one alone.
    level, profile
        The confidence level, and whether the recommended fit gets profile-likelihood intervals.
    holdout
        The last share of the data to leave out of the fits, and score them on.
    details
        Whether the summary shows every model and the recommended fit in full. Any extra below implies it.
    measures, trend, check
        Whether to show every measure of fit, show the running trend test, and check each fit in mpmath.
    bootstrap, goodness, eic
        The replicates for bootstrap intervals, for the goodness-of-fit test, and for each model's EIC.
    prequential, prequential_start
        Whether to score predictions one step ahead, and the size of the first fit.
    regressions, weight, least_squares
        As in `baselines`.
    seed, jobs
        The seed of the random numbers, and the number of processes for the replicates.

    Examples
    --------
    >>> srgm.AnalysisRequest(holdout=0.2, trend=True).level
    0.95
    """

    models: Models = None
    by: str | None = None
    is_catalogue: bool = False
    level: float = 0.95
    profile: bool = True
    holdout: float | None = None
    details: bool = False
    measures: bool = False
    trend: bool = False
    check: bool = False
    bootstrap: int | None = None
    goodness: int | None = None
    eic: int | None = None
    prequential: bool = False
    prequential_start: int | None = None
    regressions: tuple[str, ...] = ()
    weight: str | None = None
    least_squares: bool = False
    seed: int | None = None
    jobs: int = 1

    def __post_init__(self) -> None:
        normal_quantile(self.level)
        random_generator(self.seed)
        if self.holdout is not None:
            require_share(self.holdout)
        if self.by is not None:
            measure_key(self.by, self.holdout is not None)
        if self.goodness is not None:
            require_replicates(self.goodness)
        for formula in self.regressions:
            from srgm_symbolic.formula.regression import named_regression

            named_regression(formula, None if formula in BASELINES else self.weight)

    @property
    def sections(self) -> list[str]:
        # The parts of the result that have a table of their own.
        wanted = {
            "trend": self.trend,
            "prequential": self.prequential or self.prequential_start is not None,
            "baselines": self.regressions or self.least_squares,
        }
        return [name for name, is_wanted in wanted.items() if is_wanted]

    @property
    def in_full(self) -> bool:
        extras = (
            self.sections,
            self.measures,
            self.goodness,
            self.check,
            self.bootstrap,
            self.eic,
            self.by == "eic",
        )
        return self.details or any(extras)


@dataclass(frozen=True)
class Analysis(Result):
    """The fits to one data set, with what else was requested. Made by `analyse`.

    Attributes
    ----------
    ranking
        The fits, best first. With a hold-out they are to the first part of the data.
    holdout, trend, prequential, baselines
        Each is None unless it was requested.
    warnings
        Why something that was requested could not be done.

    Examples
    --------
    >>> found = srgm.analyse(srgm.read_data("ntds"), srgm.AnalysisRequest(models="go", check=True))
    >>> found.ranking.recommended.diagnostics.check.digits > 10
    True
    """

    request: AnalysisRequest
    ranking: Ranking
    holdout: Holdout | None = None
    trend: Trend | None = None
    prequential: Prequential | None = None
    baselines: Baselines | None = None
    warnings: tuple[str, ...] = ()

    @property
    def data(self) -> FailureData:
        return (self.holdout or self.ranking).data

    def __repr__(self) -> str:
        return f"<Analysis of {len(self.ranking.fits)} fits; recommended: {self.ranking.recommended!r}>"

    def _view(self) -> ModuleType:
        from srgm_symbolic.presentation.fit import analysis

        return analysis


def analyse(
    source: FailureData | Fit, request: AnalysisRequest | None = None, progress: Progress | None = None
) -> Analysis:
    """Fit and rank models, and add the tests and comparisons requested, as `srgm fit` does.

    Parameters
    ----------
    source
        The data, or a fit that has been made already.
    request
        What to work out. The default is the ranking of the catalogue by AIC.
    progress
        Called with the name and the size of each long step. It gives a context manager, whose value is told
        how much of the step is done.

    Examples
    --------
    >>> request = srgm.AnalysisRequest(models=["go", "dss"], trend=True)
    >>> found = srgm.analyse(srgm.read_data("ntds"), request)
    >>> found.ranking.recommended.model.name, found.trend.verdict
    ('delayed-s-shaped', 'growth')
    """
    asked, step = request or AnalysisRequest(), progress or (lambda *_: nullcontext())
    data, held = source.data if isinstance(source, Fit) else source, None
    models, skipped = candidates(
        data, source.model if isinstance(source, Fit) else asked.models, asked.is_catalogue
    )
    key = None if asked.by is None else measure_key(asked.by, asked.holdout is not None)
    with step("Fitting", len(models)) as advance:
        if asked.holdout is None and isinstance(source, Fit):
            ranking = Ranking((source,), {})
        else:
            ranking = by_aic(
                data if asked.holdout is None else first_part(data, asked.holdout), models, skipped, advance
            )
    if key == "eic" or asked.eic is not None:
        with step("EIC", len(ranking.fits)) as advance:
            replicates = EIC_REPLICATES if asked.eic is None else asked.eic
            ranking = with_eic(ranking, replicates, asked.seed or 0, asked.jobs, advance)
    if asked.holdout is not None:
        held = holdout_of(data, ranking, asked.holdout, key)
    ranking = held.ranking if held else reordered(ranking, key or "aic")
    ranking, warnings = _diagnosed(ranking, asked, step)
    held, scores, curves = held and replace(held, ranking=ranking), None, None
    if "prequential" in asked.sections:
        with step("Predicting", len(models)) as advance:
            start = asked.prequential_start
            scores = prequential_of(data, models, skipped, start, REFITS, asked.seed or 0, advance)
    if "baselines" in asked.sections:
        from srgm_symbolic.analyses.compare.baselines import baselines

        with step("Baselines", None):
            curves = baselines(
                held or ranking,
                regressions=asked.regressions,
                weight=asked.weight,
                least_squares=asked.least_squares,
            )
    growth = trend(data, asked.level) if asked.trend else None
    return Analysis(asked, ranking, held, growth, scores, curves, warnings)


def _diagnosed(ranking: Ranking, asked: AnalysisRequest, step: Progress) -> tuple[Ranking, tuple[str, ...]]:
    """The ranking with the diagnostics requested for each fit, and why any could not be made."""
    best, tests_all = ranking.recommended, asked.models is not None and not asked.is_catalogue
    fits, warnings = [], []
    if best is None and asked.bootstrap is not None:
        warnings.append("no fit converged, so there is nothing to bootstrap.")
    if best is None and asked.goodness is not None and not tests_all:
        warnings.append("no fit converged, so none is tested. Name a model to test its limiting curve.")
    for fit in ranking:
        check = samples = test = None
        if asked.check and fit.log_likelihood is not None:
            with step("Checking", None):
                check = fit.check()
        if asked.bootstrap is not None and fit is best:
            with step("Bootstrap", asked.bootstrap) as advance:
                samples = fit.bootstrap(asked.bootstrap, seed=asked.seed, jobs=asked.jobs, progress=advance)
        if asked.goodness is not None and (fit is best or tests_all):
            try:
                with step("Goodness of fit", asked.goodness) as advance:
                    test = fit.goodness_of_fit(
                        asked.goodness, seed=asked.seed, jobs=asked.jobs, progress=advance
                    )
            except UntestableError as error:
                warnings.append(str(error))
        is_plain = not (check or samples or test)
        fits.append(
            fit
            if is_plain
            else replace(fit, diagnostics=Diagnostics(check, samples, test, fit.diagnostics.eic))
        )
    return replace(ranking, fits=tuple(fits)), tuple(warnings)
