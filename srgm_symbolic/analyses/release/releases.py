"""When to release at least warranty cost, from given parameters or from a fit."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from types import ModuleType
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from srgm_symbolic.analyses.covariates.plans import Plan, with_plan
from srgm_symbolic.analyses.fit.fits import Fit
from srgm_symbolic.analyses.forecast.combined_predictor import CAUTIOUS
from srgm_symbolic.analyses.forecast.growth import Growth, growth_of
from srgm_symbolic.analyses.forecast.source import Method
from srgm_symbolic.analyses.release.basis import Basis, Source, curve_of
from srgm_symbolic.analyses.release.interval import release_interval
from srgm_symbolic.analyses.release.tables import ReleaseTable, swept
from srgm_symbolic.analyses.result import Result
from srgm_symbolic.codegen.runtime import Values
from srgm_symbolic.errors import InputError
from srgm_symbolic.families.process import checked_request
from srgm_symbolic.inference.asymptotic import Interval, normal_quantile
from srgm_symbolic.inference.estimate import Status
from srgm_symbolic.modelling import Model
from srgm_symbolic.policies.failure_curve import FailureCurve
from srgm_symbolic.policies.warranty import Decision, Spans, decision
from srgm_symbolic.policies.warranty_cost import Cost, Reliability
from srgm_symbolic.policies.warranty_terms import Terms

if TYPE_CHECKING:
    import sympy as sp

    from srgm_symbolic.families.warranty_formulas import Warranty

# The combined forecast disagrees with a model's release time that lies outside these quantiles of its own,
# by more than this share of the testing so far.
_AGREEMENT, _SLACK = (0.3, CAUTIOUS), 0.05


@dataclass(frozen=True, repr=False)
class Release(Result):
    """Advice on when to release. Made by `release`.

    Attributes
    ----------
    method
        "combined" from data or a ranking of several models; else "single_model".
    release_time
        The time advised, counted from the start of testing. None where no time will do; `reason` says why.
    cautious_release_time
        The time by which the requirement holds with probability 0.9, and no earlier than the time advised.
        None without a requirement, or where the data allow no such time.
    chance
        With data: the combined forecast's probability that the requirement holds at the time advised.
    is_thin
        Whether the combined advice rests on so few failures that it should not be trusted alone.
    model, parameters
        The best single fit that has a warranty cost, or the model given.
    testing_needed, testing_needed_interval
        With data: the time from their end until the release, and its interval.
    total_cost, reliability
        Of a release at the time advised.
    decided_by
        "cost", "reliability" or "earliest"; or with no release time, "infeasible" or "falling_cost".

    Examples
    --------
    >>> advice = srgm.release("go", {"theta": 200, "b": 0.03}, mission=10, reliability=0.95)
    >>> round(advice.release_time, 2), advice.decided_by
    (230.61, 'reliability')
    """

    basis: Basis
    terms: Terms
    curve: FailureCurve
    decision: Decision
    level: float

    @property
    def method(self) -> Method:
        return self.basis.method

    @property
    def model(self) -> Model | None:
        return self.basis.model

    @property
    def parameters(self) -> dict[str, float]:
        return dict(self.basis.parameters)

    @property
    def release_time(self) -> float | None:
        return self.decision.release_time

    @property
    def total_cost(self) -> float | None:
        return self.decision.total_cost

    @property
    def reliability(self) -> float | None:
        return self.decision.reliability

    @property
    def cost_optimal_time(self) -> float | None:
        """The time of least cost with the requirement left aside. None if the cost falls for ever."""
        return self.decision.cost_optimal_time

    @property
    def feasible(self) -> Spans:
        """The stretches of time, each from and to, in which the requirement is met."""
        return self.decision.feasible

    @property
    def decided_by(self) -> str:
        return self.decision.decided_by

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
    def testing_needed_interval(self) -> Interval | None:
        """The upper end is infinite where the data put no limit on it."""
        if (time := self.release_time) is None:
            return None
        if self.basis.is_combined:
            # A higher intensity can also make testing useless, so either path may give the earlier time.
            times = [time, *(self._combined_time((1 + side * self.level) / 2) for side in (-1, 1))]
            ends: Interval | None = Interval(min(times), max(times))
        else:
            ends = self._profile(self.terms, time, self.level)
        return ends and Interval(*(end - self.basis.earliest for end in ends))

    @cached_property
    def cautious_release_time(self) -> float | None:
        basis, mission, required = self.basis, self.terms.mission, self.terms.reliability
        if self.release_time is None or mission is None or required is None:
            return None
        if basis.ranking and basis.is_combined:
            time = basis.earliest + basis.ranking.distribution.time_to_reliability(
                required, mission, CAUTIOUS
            )
        else:
            alone = Terms(mission=mission, reliability=required)
            time = decision(self.curve, alone, basis.earliest).release_time or 0.0
            time = ends.upper if (ends := self._profile(alone, time, 2 * CAUTIOUS - 1)) else time
        return max(time, self.release_time) if time < math.inf else None

    @cached_property
    def chance(self) -> float | None:
        return self.basis.chance_met(self.terms.reliability, self.terms.mission, self.release_time)

    @property
    def is_thin(self) -> bool:
        return (
            self.basis.is_combined
            and self.basis.ranking is not None
            and self.basis.ranking.distribution.is_thin
        )

    @cached_property
    def growth(self) -> Growth | None:
        """With data: the trend of the whole record and of its last part."""
        return None if self.basis.ranking is None else growth_of(self.basis.ranking, self.level)

    @cached_property
    def combined_time(self) -> float | None:
        """With data: what the combined forecast advises, which is infinite where it gives no time."""
        return None if self.basis.ranking is None else self._combined_time(0.5)

    @cached_property
    def disagrees(self) -> bool:
        """Whether the combined forecast puts the release clearly earlier or later than this one fit does."""
        if self.basis.is_combined or self.basis.ranking is None or self.release_time is None:
            return False
        times, slack = [*map(self._combined_time, _AGREEMENT)], _SLACK * self.basis.earliest
        return not min(times) - slack <= self.release_time <= max(times) + slack

    @property
    def formulas(self) -> dict[str, sp.Expr]:
        """The cost, its derivatives and the conditions; and each closed form that there is."""
        from srgm_symbolic.analyses.release.formulas import release_formulas

        return release_formulas(self.warranty, self.terms)

    def cost_at(self, t: ArrayLike) -> Values:
        """The total cost WC(T) of a release at other times.

        Parameters
        ----------
        t
            A time since the start of testing, or an array of them. The combined forecast gives NaN for a
            time before the end of the data.

        Examples
        --------
        >>> advice = srgm.release("go", {"theta": 200, "b": 0.03}, test_cost=10, failure_cost=30, warranty=50)
        >>> advice.cost_at([50, 100]).round()
        array([1540., 1232.])
        """
        if not self.terms.has_costs:
            raise InputError("This release was asked for without costs.")
        times = checked_request("cost", ("cost",), t, None)
        with np.errstate(all="ignore"):
            costs = Cost(self.curve, self.terms).total(times.ravel()) if times.size else times
        return costs.reshape(times.shape)[()]

    def reliability_at(self, t: ArrayLike) -> Values:
        """The reliability R(x|T) of a release at other times.

        Parameters
        ----------
        t
            A time since the start of testing, or an array of them. The combined forecast gives NaN for a
            time before the end of the data.

        Examples
        --------
        >>> advice = srgm.release("go", {"theta": 200, "b": 0.03}, mission=10, reliability=0.95)
        >>> advice.reliability_at([200, 300]).round(3)
        array([0.879, 0.994])
        """
        if self.terms.mission is None:
            raise InputError("This release was asked for without a mission time.")
        times = checked_request("cost", ("cost",), t, None)
        with np.errstate(all="ignore"):
            chances = Reliability(self.curve, self.terms.mission).at(times.ravel()) if times.size else times
        return chances.reshape(times.shape)[()]

    def summary(self, *, format: str = "text", formulas: bool = False, details: bool = False) -> str:
        """The advice in words and tables.

        Parameters
        ----------
        format
            "text", "markdown" or "latex"; or "csv" for the answer alone.
        formulas
            Whether to add the derived formulas of `model`.
        details
            Whether to add, to combined advice, what each model would advise by itself.

        Examples
        --------
        >>> print(srgm.release("go", {"theta": 200, "b": 0.03}, mission=10, reliability=0.95).summary())
        Release at time 230.6096...
        """
        return self._view().summary(self, format, formulas, details)

    @cached_property
    def warranty(self) -> Warranty:
        if self.model is None:
            raise InputError(
                "No model with a warranty cost has a finite estimate here, so there are no formulas."
            )
        return self.model.family.warranty_formulas(
            growth=self.terms.growth, discounted=self.terms.discount > 0
        )

    @cached_property
    def other_models(self) -> list[tuple[Fit, Decision | None]]:
        """Each plausible fit that is not itself the basis, with its own decision if it has one."""
        best = [self.basis.fit] if self.basis.is_combined and self.basis.fit else []
        return [(fit, _decision_of(fit, self.terms)) for fit in (*best, *self.basis.candidates)]

    def __repr__(self) -> str:
        return f"<Release by {self.basis.name}: release_time={self.release_time}, {self.decided_by}>"

    def __reduce__(self) -> tuple[Any, ...]:
        # Generated functions cannot be pickled, so the decision is made again.
        return _decided, (self.basis, self.terms, self.level)

    def _combined_time(self, probability: float) -> float:
        """The decision on this quantile of the combined forecast's intensity."""
        with suppress(InputError):  # A cost beyond floating point gives no time.
            found = decision(self.basis.combined_curve(probability), self.terms, self.basis.earliest)
            return math.inf if found.release_time is None else found.release_time
        return math.inf

    def _profile(self, terms: Terms, estimate: float, level: float) -> Interval | None:
        if (fit := self.basis.fit) is None or not fit.model.parameters:
            return None
        return release_interval(fit.model, fit.data, fit.estimate.coordinates, terms, estimate, level)

    def _view(self) -> ModuleType:
        from srgm_symbolic.presentation.advice import release

        return release


def release(
    source: Source,
    parameters: Mapping[str, float] | None = None,
    *,
    setup_cost: float = 0.0,
    test_cost: float | None = None,
    failure_cost: float | None = None,
    discount: float = 0.0,
    warranty: float | None = None,
    mission: float | None = None,
    reliability: float | None = None,
    growth: bool = True,
    level: float = 0.95,
    plan: Plan | None = None,
) -> Release:
    """Find the time of least cost among all at which a mission has the required reliability (Kim 2009).

    Leave out the costs or the requirement to ask about the other alone.

    Parameters
    ----------
    source
        Data or a ranking of several models, for advice from the combined forecast. A fit, or a model with
        `parameters`, for that model's own answer.
    parameters
        The value of each parameter, where `source` is a model.
    setup_cost, test_cost, failure_cost
        The cost of testing at all, of a unit of testing time, and of a failure under warranty.
    discount
        The discount rate per unit of time.
    warranty
        The length of the warranty, in testing time.
    mission, reliability
        The requirement: a mission of this length must pass without a failure with this probability.
    growth
        If false, the failure intensity stays at its value at release throughout the warranty.
    level
        The confidence level of the interval.
    plan
        For data with covariates: their values in the coming intervals, of which the last goes on. By
        default each stays at its recent level.

    Examples
    --------
    >>> fit = srgm.fit("go", srgm.read_data("ntds"))
    >>> round(srgm.release(fit, test_cost=1, failure_cost=100, warranty=200).release_time)
    450
    """
    terms = Terms(setup_cost, test_cost, failure_cost, discount, warranty, mission, reliability, growth)
    normal_quantile(level)
    return _decided(Basis.of(with_plan(source, plan), parameters), terms, level)


def release_table(
    source: Source,
    parameters: Mapping[str, float] | None = None,
    *,
    sweep: Mapping[str, Iterable[float]],
    show: str = "release_time",
    plan: Plan | None = None,
    **terms: Any,
) -> ReleaseTable:
    """Make the decision of `release` for each value of one or two inputs.

    Parameters
    ----------
    source, parameters, plan
        As for `release`.
    sweep
        The values of each input, which is a term or a model's parameter. The first runs down the table.
    show
        What the cells hold with two inputs: "release_time", "total_cost", "reliability" or
        "cost_optimal_time".
    **terms
        The other costs and the requirement, as for `release`.

    Examples
    --------
    >>> sweep = {"warranty": [10, 50], "b": [0.1, 0.2]}
    >>> table = srgm.release_table("go", {"theta": 200, "b": 0.1}, sweep=sweep, test_cost=1, failure_cost=30)
    >>> table.values().shape
    (2, 2)
    """
    return swept(Basis.of(with_plan(source, plan), parameters), sweep, show, terms)


def _decided(basis: Basis, terms: Terms, level: float) -> Release:
    curve = basis.curve()
    return Release(basis, terms, curve, decision(curve, terms, basis.earliest), level)


def _decision_of(fit: Fit, terms: Terms) -> Decision | None:
    if fit.status == Status.CONVERGED:
        # One model's costs may be beyond floating point, which must not stop the advice.
        with suppress(InputError):
            return decision(curve_of(fit), terms, fit.data.end)
    return None
