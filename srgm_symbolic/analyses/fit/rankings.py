"""Several models fitted to the same data, best first."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from types import ModuleType
from typing import TYPE_CHECKING, Any

from srgm_symbolic.analyses.compare.eic import EIC_REPLICATES
from srgm_symbolic.analyses.compare.goodness import UntestableError
from srgm_symbolic.analyses.compare.measures import akaike_weights
from srgm_symbolic.analyses.fit.fits import Fit, fit
from srgm_symbolic.analyses.fit.ordering import best_first, measure_key, measure_words
from srgm_symbolic.analyses.result import Result
from srgm_symbolic.data.failure_data import FailureData
from srgm_symbolic.errors import InputError
from srgm_symbolic.inference.estimate import Estimate, Status
from srgm_symbolic.inference.maximum_likelihood import require_failures, why_no_estimate
from srgm_symbolic.modelling import Model, as_models, for_data, is_all, ranked_by_default

if TYPE_CHECKING:
    from srgm_symbolic.analyses.combined import PredictiveDistribution

# A model whose AIC is higher than another's by less than this cannot be ruled out in its favour.
PLAUSIBLE = 4.0

Models = Iterable[Model | str] | Model | str | None


@dataclass(frozen=True)
class Ranking(Result):
    """Several models fitted to the same data. Made by `rank`. Iterating over it gives the fits.

    Attributes
    ----------
    fits
        Best first.
    skipped
        The reason why each catalogue model was left out.
    by
        The measure that orders the fits.

    Examples
    --------
    >>> ranking = srgm.rank(srgm.read_data("ntds"), ["goel-okumoto", "delayed-s-shaped"])
    >>> [round(weight, 2) for weight in ranking.akaike_weights]
    [0.85, 0.15]
    """

    fits: tuple[Fit, ...]
    skipped: Mapping[str, str]
    by: str = "aic"

    @property
    def data(self) -> FailureData:
        return self.fits[0].data

    @property
    def recommended(self) -> Fit | None:
        """The first converged fit. One that says that every fault has been found is the last resort."""
        converged = [each for each in self.fits if each.is_converged]
        return min(converged, key=lambda each: each.finds_none_left, default=None)

    @property
    def akaike_weights(self) -> tuple[float, ...]:
        """Each fit's share of the evidence among these, by AIC."""
        return tuple(akaike_weights(each.aic for each in self.fits))

    @cached_property
    def distribution(self) -> PredictiveDistribution:
        """The combined forecast of the failures to come, from these fits and the recent rate."""
        from srgm_symbolic.analyses.covariates.effort_clock import combine

        return combine(self.data, self.fits)

    def to_dict(self, *, level: float = 0.95, profile: bool = True) -> dict[str, Any]:
        """What `srgm fit --json` prints.

        Parameters
        ----------
        level
            The confidence level.
        profile
            Whether the recommended fit gets profile-likelihood intervals.

        Examples
        --------
        >>> ranking = srgm.rank(srgm.read_data("ntds"), ["goel-okumoto", "delayed-s-shaped"])
        >>> ranking.to_dict(profile=False)["recommended"]
        'delayed-s-shaped'
        """
        return self._view().document(self, level, profile)

    def summary(
        self, *, level: float = 0.95, profile: bool = True, format: str = "text", details: bool = False
    ) -> str:
        """The verdict in words, and the table of the fits.

        Parameters
        ----------
        level
            The confidence level.
        profile
            Whether the recommended fit gets profile-likelihood intervals.
        format
            "text", "markdown" or "latex"; or "csv" for the table alone.
        details
            Whether the text shows every model and the recommended fit in full, as the other formats do.

        Examples
        --------
        >>> ranking = srgm.rank(srgm.read_data("ntds"), ["goel-okumoto", "delayed-s-shaped"])
        >>> print(ranking.summary(format="csv"))
        model,status,edge,log_likelihood,aic,...
        """
        return self._view().summary(self, level, profile, format, details)

    def __iter__(self) -> Iterator[Fit]:
        return iter(self.fits)

    def __repr__(self) -> str:
        return f"<Ranking of {len(self.fits)} fits; recommended: {self.recommended!r}>"

    def head_start(self, fit: Fit) -> float:
        """The part of a lead in AIC that fixing the number of faults gains even on a Poisson process's data.

        That is about the log of the faults in all over the faults left.
        """
        if fit.aic is None or not fit.counts_faults:
            return 0.0
        others = [
            each.aic for each in self.fits if each.aic is not None and each.model.family.has_poisson_counts
        ]
        most = 1 + math.log1p(self.data.failures / max(fit.remaining_faults or 0.0, 0.25))
        return min(max(min(others, default=fit.aic) - fit.aic, 0.0), most)

    def rivals_of(self, chosen: Fit) -> tuple[Fit, ...]:
        """The other fits that are about as good or better, and have an estimate or see no end to failures."""
        bar = -math.inf if chosen.aic is None else chosen.aic + PLAUSIBLE + self.head_start(chosen)
        return tuple(
            each
            for each in self.fits
            if each is not chosen
            and each.aic is not None
            and each.aic < bar
            and (each.is_converged or each.edge in ("no_growth", "no_total"))
        )

    def _view(self) -> ModuleType:
        from srgm_symbolic.presentation.fit import rankings

        return rankings


def rank(
    data: FailureData,
    models: Models = None,
    *,
    by: str = "aic",
    replicates: int = EIC_REPLICATES,
    seed: int = 0,
) -> Ranking:
    """Fit several models by maximum likelihood, and put them in order.

    Parameters
    ----------
    data
        The failures observed.
    models
        Models, or names from the catalogue. The default is every usual model that these data can fit.
    by
        "aic", "aicc", "bic", "eic", "log-likelihood", "mse", "r-squared" or "squared-correlation".
    replicates, seed
        For EIC: the number of samples simulated from each fit, and the seed that repeats them.

    Examples
    --------
    >>> ranking = srgm.rank(srgm.read_data("ntds"), ["goel-okumoto", "delayed-s-shaped"])
    >>> ranking.recommended.model.name
    'delayed-s-shaped'
    """
    key = measure_key(by)
    ranking = by_aic(data, *candidates(data, models))
    return reordered(with_eic(ranking, replicates, seed) if key == "eic" else ranking, key)


def candidates(
    data: FailureData, models: Models, is_catalogue: bool = False
) -> tuple[list[Model], dict[str, str]]:
    """The models to fit, and the reason for each catalogue model that is left out."""
    require_failures(data)
    if models is None:
        models, is_catalogue = ranked_by_default(), True
    given = list(models) if isinstance(models, Iterable) and not isinstance(models, str) else [models]
    is_catalogue = is_catalogue or any(map(is_all, given))
    chosen = as_models(given)
    if is_catalogue and {model.name for model in chosen} <= {model.name for model in ranked_by_default()}:
        chosen = [model for model in chosen if model.family.is_candidate(data)]
    chosen = [for_data(model, data) for model in chosen]
    if not chosen:
        raise InputError("There is no model to fit.")
    reasons = [why_no_estimate(model.family, data) if is_catalogue else None for model in chosen]
    if data.covariates and not is_catalogue:
        # A fault in the covariates stops every model alike, and deserves one message.
        faults = [model.family.why_not_fittable(data) for model in chosen]
        reasons = faults if all(faults) else reasons
    if all(reasons):
        raise InputError(f"No model can be fitted, because {Counter(reasons).most_common(1)[0][0]}.")
    skipped = {model.name: reason for model, reason in zip(chosen, reasons, strict=True) if reason}
    return [model for model in chosen if model.name not in skipped], skipped


def reordered(ranking: Ranking, key: str) -> Ranking:
    """A ranking by AIC, in the order of another measure of fit."""
    if key == "aic":
        return ranking
    values = [math.nan if each.aic is None else each.measure(key) for each in ranking]
    if all(map(math.isnan, values)) and any(ranking.akaike_weights):
        raise InputError(f"These data are too few for any model to have a value of {measure_words(key)}.")
    return replace(ranking, fits=tuple(ranking.fits[index] for index in best_first(values, key)), by=key)


def with_eic(
    ranking: Ranking,
    replicates: int = EIC_REPLICATES,
    seed: int = 0,
    jobs: int = 1,
    progress: Callable[[int], Any] | None = None,
) -> Ranking:
    """The same ranking, with the EIC of each fit that has one. `progress` counts the fits."""
    fits = []
    for each in ranking:
        try:
            found = each.eic(replicates, seed=seed, jobs=jobs)
        except UntestableError:
            found = None
        fits.append(replace(each, diagnostics=each.diagnostics._replace(eic=found)))
        if progress is not None:
            progress(len(fits))
    return replace(ranking, fits=tuple(fits))


def crash_message(error: Exception) -> str:
    return f"The fit stopped on {type(error).__name__}: {error}"


def by_aic(
    data: FailureData,
    models: list[Model],
    skipped: dict[str, str],
    progress: Callable[[int], Any] | None = None,
) -> Ranking:
    fits = []
    for model in models:
        fits.append(fit_or_failure(model, data))
        if progress is not None:
            progress(len(fits))
    return ordered(fits, skipped)


def ordered(fits: list[Fit], skipped: dict[str, str]) -> Ranking:
    return Ranking(tuple(fits[index] for index in best_first([each.aic for each in fits], "aic")), skipped)


def fit_or_failure(model: Model, data: FailureData) -> Fit:
    try:
        return fit(model, data)
    except Exception as error:  # One model's failure never stops the others.
        return Fit(model, data, Estimate(Status.FAILED, crash_message(error)))
