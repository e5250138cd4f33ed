"""Assured release, from given parameters or from a fit."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from types import ModuleType
from typing import TYPE_CHECKING

import numpy as np

from srgm_symbolic.analyses.fit.fits import Fit
from srgm_symbolic.analyses.forecast.source import Observed, as_ranking
from srgm_symbolic.analyses.release.basis import Basis
from srgm_symbolic.analyses.result import Result
from srgm_symbolic.errors import InputError
from srgm_symbolic.inference.asymptotic import Interval, normal_quantile
from srgm_symbolic.inference.estimate import Status
from srgm_symbolic.inference.region import LikelihoodRegion, StandardAmount
from srgm_symbolic.modelling import Model, as_model
from srgm_symbolic.policies.assurance import Assured, OlderRule, assured
from srgm_symbolic.policies.requirement import Requirement

if TYPE_CHECKING:
    from srgm_symbolic.codegen.sums import SumCheck

# The combined forecast disagrees where it falls this far short of the confidence asked for.
_SHORTFALL = 0.15


@dataclass(frozen=True, repr=False)
class Assurance(Result):
    """When a reliability is assured with a given confidence. Made by `assure`.

    Attributes
    ----------
    release_time
        Counted from the start of testing. None where the confidence cannot be reached; `reason` says why.
    faults_to_correct
        The corrections that the requirement needs, m_c, counted from the start of testing.
    chance
        With data: the probability that the combined forecast gives the requirement at `release_time`.
    highest_confidence
        What endless testing would give.
    older_rule
        Release by mean reliability: its `failures` m_d, its `release_time` T_d, and the `probability` that
        it delivers.

    Examples
    --------
    >>> values = {"D": 0.2, "k": 0.9}
    >>> srgm.assure("geometric", values, mission=1, reliability=0.95, confidence=0.9).faults_to_correct
    13
    """

    basis: Basis
    requirement: Requirement
    policy: Assured
    level: float

    @property
    def model(self) -> Model:
        assert self.basis.model is not None
        return self.basis.model

    @property
    def parameters(self) -> Mapping[str, float]:
        return self.basis.parameters

    @property
    def faults_to_correct(self) -> int | None:
        return self.policy.faults_to_correct

    @property
    def release_time(self) -> float | None:
        return self.policy.release_time

    @property
    def highest_confidence(self) -> float:
        return self.policy.highest_confidence

    @property
    def older_rule(self) -> OlderRule:
        return self.policy.older

    @property
    def reason(self) -> str:
        return self._view().reason(self)

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(self._view().warnings(self))

    @property
    def testing_needed(self) -> float | None:
        return self.basis.testing_until(self.release_time)

    @cached_property
    def chance(self) -> float | None:
        return self.basis.chance_met(
            self.requirement.reliability, self.requirement.mission, self.release_time
        )

    @property
    def disagrees(self) -> bool:
        return self.chance is not None and self.chance < self.requirement.confidence - _SHORTFALL

    @cached_property
    def combined_time(self) -> float | None:
        """With data: when the combined forecast reaches the confidence, which may be never."""
        if (ranking := self.basis.ranking) is None:
            return None
        asked = self.requirement
        return ranking.data.end + ranking.distribution.time_to_reliability(
            asked.reliability, asked.mission, asked.confidence
        )

    @cached_property
    def reliability_interval(self) -> Interval | None:
        """With data: the profile-likelihood interval of the mean reliability at the release time."""
        if (fit := self.basis.fit) is None or self.release_time is None:
            return None
        risk = StandardAmount("risk", self.requirement.mission, self.release_time - fit.data.end)
        with np.errstate(all="ignore"):
            region = LikelihoodRegion(fit.model.family, fit.data, fit.estimate.coordinates)
            ends = [region.bound(risk, side * normal_quantile(self.level)) for side in (1, -1)]
        return Interval(*np.exp(np.negative(ends)).tolist())

    def check(self) -> SumCheck:
        """G_n at the release time from its symbolic sum, in mpmath. It should come to the confidence.

        Examples
        --------
        >>> values = {"D": 0.2, "k": 0.9}
        >>> found = srgm.assure("geometric", values, mission=1, reliability=0.95, confidence=0.9)
        >>> round(found.check().value, 6)
        0.9
        """
        debugging = self.model.debugging
        made, start = self.basis.data.failures if self.basis.data else 0, self.basis.earliest
        if self.release_time is None or self.faults_to_correct is None or self.faults_to_correct <= made:
            raise InputError("No more corrections lead to a release here, so there is no sum to check.")
        values = {str(debugging.n): self.faults_to_correct - made, "t": self.release_time - start}
        from srgm_symbolic.codegen.sums import check_sum

        return check_sum(debugging.after(made).correction_time_cdf, {**self.parameters, **values})

    @cached_property
    def other_models(self) -> list[tuple[Fit, Assured | None]]:
        """Each other plausible fit, with its own answer if it has one."""
        return [(fit, _policy_of(fit, self.requirement)) for fit in self.basis.candidates]

    def __repr__(self) -> str:
        return (
            f"<Assurance of {self.model.name!r}: faults_to_correct={self.faults_to_correct}, "
            f"release_time={self.release_time}>"
        )

    def _view(self) -> ModuleType:
        from srgm_symbolic.presentation.advice import assurance

        return assurance


def assure(
    source: Model | str | Observed,
    parameters: Mapping[str, float] | None = None,
    *,
    mission: float,
    reliability: float,
    confidence: float,
    level: float = 0.95,
) -> Assurance:
    """Find the earliest time at which, with a given confidence, a mission has the required reliability.

    Parameters
    ----------
    source
        A fit; a ranking or data, whose recommended fit is used; or a model, with `parameters`.
    parameters
        The value of each parameter, where `source` is a model.
    mission, reliability
        The requirement: a mission of this length must pass without a failure with this probability.
    confidence
        How sure it must be that enough faults have been corrected for that.
    level
        The confidence level of `reliability_interval`.

    Examples
    --------
    >>> fit = srgm.fit("jelinski-moranda", srgm.read_data("ntds"))
    >>> srgm.assure(fit, mission=10, reliability=0.9, confidence=0.8).faults_to_correct
    30
    """
    requirement = Requirement(mission, reliability, confidence)
    normal_quantile(level)
    if not isinstance(source, Observed):
        model = as_model(source)
        values = model.declaration.complete_values(parameters or {})
        return Assurance(
            Basis(model, values | model.fixed),
            requirement,
            assured(model.family.corrections(values, None), requirement),
            level,
        )
    if parameters:
        raise InputError("A fit has its own parameters. Give a model to use others.")
    ranking = as_ranking(source)
    if (fit := ranking.recommended) is None:
        first = ranking.fits[0]
        raise InputError(
            f"No release can be assured without an estimate. {first.model.name}: {first.message}"
        )
    basis = Basis(fit.model, fit.last_point | fit.model.fixed, ranking, fit, ranking.rivals_of(fit))
    policy = assured(fit.model.family.corrections(fit.last_point, fit.data), requirement)
    return Assurance(basis, requirement, policy, level)


def _policy_of(fit: Fit, requirement: Requirement) -> Assured | None:
    if fit.status == Status.CONVERGED:
        # A model that needs more corrections than the limit has no answer either.
        with suppress(InputError):
            return assured(fit.model.family.corrections(fit.last_point, fit.data), requirement)
    return None
