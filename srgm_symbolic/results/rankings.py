"""Several models fitted to the same data, in order of AIC."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from srgm_symbolic import modelling
from srgm_symbolic.data.failure_data import FailureData
from srgm_symbolic.errors import InputError
from srgm_symbolic.estimation.estimate import Estimate, Status
from srgm_symbolic.estimation.identifiability import confounding
from srgm_symbolic.estimation.maximum import require_failures
from srgm_symbolic.modelling import Model, as_model
from srgm_symbolic.output.blocks import to_html, to_plain_text
from srgm_symbolic.output.ranking_summary import ranking_blocks
from srgm_symbolic.results.documents import data_document
from srgm_symbolic.results.fits import Fit, fit
from srgm_symbolic.wording import listed


@dataclass(frozen=True)
class Ranking:
    """`fits` are best first. `skipped` gives the reason for each catalogue model that was left out."""

    fits: tuple[Fit, ...]
    skipped: Mapping[str, str]

    @property
    def recommended(self) -> Fit | None:
        """The converged fit with the lowest AIC. One that has not converged may still rank above it."""
        return next((each for each in self.fits if each.status == Status.CONVERGED), None)

    def to_dict(self, *, level: float = 0.95, profile: bool = True) -> dict[str, Any]:
        """What `srgm fit --json` prints. Only the recommended fit gets profile intervals."""
        best = self.recommended
        return {
            "data": data_document(self.fits[0].data),
            "recommended": best and best.model.name,
            "fits": [each.to_dict(level=level, profile=profile and each is best) for each in self.fits],
            "skipped": dict(self.skipped),
        }

    def summary(self, *, level: float = 0.95, profile: bool = True) -> str:
        return to_plain_text(ranking_blocks(self.to_dict(level=level, profile=profile)))

    def __iter__(self) -> Iterator[Fit]:
        return iter(self.fits)

    def __str__(self) -> str:
        return self.summary()

    def __repr__(self) -> str:
        return f"<Ranking of {len(self.fits)} fits; recommended: {self.recommended!r}>"

    def _repr_html_(self) -> str:
        return to_html(ranking_blocks(self.to_dict()))


def rank(data: FailureData, models: Iterable[Model | str] | None = None) -> Ranking:
    """Fit the models, by default every catalogue model that can be identified, and order them by AIC."""
    if models is None:
        return rank_identifiable(data, modelling.models())
    require_failures(data)
    chosen = [*map(as_model, [models] if isinstance(models, str | Model) else models)]
    if not chosen:
        raise InputError("There is no model to fit.")
    fits = [_fit_or_failure(model, data) for model in chosen]
    # Models that are one another's reparametrisation tie, and must not swap places on rounding.
    fits.sort(key=lambda each: math.inf if each.aic is None else round(each.aic, 6))
    return Ranking(tuple(fits), {})


def rank_identifiable(data: FailureData, models: list[Model]) -> Ranking:
    require_failures(data)
    skipped = {
        model.name: f"{listed(tangle.tangled)} cannot be told apart unless {listed(tangle.to_fix)} is fixed"
        for model in models
        if (tangle := confounding(model._kernels)).tangled
    }
    return Ranking(rank(data, [model for model in models if model.name not in skipped]).fits, skipped)


def _fit_or_failure(model: Model, data: FailureData) -> Fit:
    try:
        return fit(model, data)
    except Exception as error:  # One model's failure never stops the others.
        return Fit(
            model, data, Estimate(Status.FAILED, f"The fit stopped on {type(error).__name__}: {error}")
        )
