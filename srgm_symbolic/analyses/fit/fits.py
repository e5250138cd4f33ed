"""A model fitted to data."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from types import ModuleType
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from srgm_symbolic.analyses.compare.eic import EIC_REPLICATES, Eic, eic
from srgm_symbolic.analyses.compare.goodness import Goodness, goodness_of_fit
from srgm_symbolic.analyses.compare.measures import Measures, measures
from srgm_symbolic.analyses.fit import storage
from srgm_symbolic.analyses.result import Result
from srgm_symbolic.data.failure_data import FailureData, Floats
from srgm_symbolic.errors import InputError, Option
from srgm_symbolic.families.process import CountingProcess, random_generator
from srgm_symbolic.files import PathLike
from srgm_symbolic.inference.asymptotic import AsymptoticInference, Band, Interval, normal_quantile
from srgm_symbolic.inference.bootstrap import Bootstrap, bootstrap
from srgm_symbolic.inference.estimate import Estimate, Status
from srgm_symbolic.inference.last_point import last_point
from srgm_symbolic.inference.maximum_likelihood import maximise, require_failures
from srgm_symbolic.inference.profile import parameter_interval, remaining_faults_interval
from srgm_symbolic.modelling import Model, as_fitted, as_model, for_data

if TYPE_CHECKING:
    from srgm_symbolic.inference.recheck import Check


class Diagnostics(NamedTuple):
    """The results of the slower methods of a fit, where `analyse` was asked for them."""

    check: Check | None = None
    bootstrap: Bootstrap | None = None
    goodness: Goodness | None = None
    eic: Eic | None = None


@dataclass(frozen=True)
class Fit(Result):
    """A model fitted to data by maximum likelihood. Made by `fit` or `Fit.load`.

    Look at `status` first: only a converged fit has standard errors and intervals.

    Attributes
    ----------
    model, data
        What was fitted, and to what.
    status
        "converged", "no_finite_mle", "not_identifiable" or "failed". `message` explains it.
    parameters
        The estimates, by name.
    diagnostics
        The `check`, `bootstrap`, `goodness` and `eic` that were asked for, or None for each.

    Examples
    --------
    >>> fit = srgm.fit("goel-okumoto", srgm.read_data("ntds"))
    >>> print(fit.status, round(fit.parameters["theta"], 2), round(fit.remaining_faults, 2))
    converged 33.99 7.99
    """

    model: Model
    data: FailureData
    _estimate: Estimate
    diagnostics: Diagnostics = field(default=Diagnostics(), compare=False)
    method: ClassVar[str] = "maximum likelihood"

    @property
    def status(self) -> Status:
        return self.estimate.status

    @property
    def is_converged(self) -> bool:
        return self.status == Status.CONVERGED

    @property
    def message(self) -> str:
        """What the status means for these data."""
        return self.estimate.message

    @property
    def warnings(self) -> tuple[str, ...]:
        return self.estimate.warnings

    @property
    def parameters(self) -> dict[str, float | None]:
        """Every parameter, fixed ones too. One that runs to a limit or cannot be identified is None."""
        return self.estimate.all_values(self.model.declaration)

    @property
    def limits(self) -> dict[str, float]:
        """With no finite estimate: the parameters that run away, and where each runs to."""
        return dict(self.estimate.limits)

    @property
    def edge(self) -> str | None:
        """With no finite estimate: no_growth, no_total, simpler_model or unbounded_likelihood."""
        return self.estimate.edge

    @property
    def last_point(self) -> dict[str, float]:
        """Where the search reached `log_likelihood`. Unless it converged, these are not estimates.

        Where the total is beyond the largest float, it is the nearest point that floats hold, whose
        log-likelihood may be a little lower.
        """
        return last_point(self.model.family, self.data, self.estimate)

    @property
    def log_likelihood(self) -> float | None:
        """The maximum, or the highest value reached where there is none. None if the fit failed."""
        return self.estimate.log_likelihood

    @property
    def aic(self) -> float | None:
        """None if the fit failed or its likelihood has no bound."""
        if self.log_likelihood is None or self.edge == "unbounded_likelihood":
            return None
        return 2 * len(self.model.parameters) - 2 * self.log_likelihood

    @cached_property
    def measures(self) -> Measures:
        """AIC, AICc, BIC, MSE, R^2 and the squared correlation. One that does not exist is NaN."""
        return measures(self.model, self.data, self.estimate)

    def goodness_of_fit(
        self,
        replicates: int = 499,
        *,
        seed: int | None = None,
        jobs: int = 1,
        progress: Callable[[int], Any] | None = None,
    ) -> Goodness:
        """A Kolmogorov-Smirnov test whose p-value comes from refitting simulated data.

        Parameters
        ----------
        replicates
            The number of simulated samples, from 19 up.
        seed
            Repeats a run. Without one, the result holds the seed that was drawn.
        jobs
            The number of processes, or -1 for one per processor.
        progress
            Called with the number of replicates done so far.

        Examples
        --------
        >>> fit = srgm.fit("goel-okumoto", srgm.read_data("ntds"))
        >>> fit.goodness_of_fit(19, seed=1).replicates
        19
        """
        return goodness_of_fit(self.model, self.data, self.estimate, replicates, seed, progress, jobs)

    def eic(
        self,
        replicates: int = EIC_REPLICATES,
        *,
        seed: int | None = 0,
        jobs: int = 1,
        progress: Callable[[int], Any] | None = None,
    ) -> Eic:
        """The bootstrap information criterion: like AIC, but with a penalty measured by simulation.

        Parameters
        ----------
        replicates
            The number of simulated samples, each of which is fitted afresh.
        seed
            Repeats a run. With None, the result holds the seed that was drawn.
        jobs
            The number of processes, or -1 for one per processor.
        progress
            Called with the number of replicates done so far.

        Examples
        --------
        >>> fit = srgm.fit("goel-okumoto", srgm.read_data("ntds"))
        >>> fit.eic(10) == fit.eic(10)
        True
        """
        return eic(self.model, self.data, self.estimate, replicates, seed, jobs, progress)

    @cached_property
    def remaining_faults(self) -> float | None:
        """m(infinity) - m(end): infinite if the model has no finite total, and None unless converged."""
        return self.asymptotic.remaining_faults() if self.is_converged else None

    @property
    def standard_errors(self) -> dict[str, float | None]:
        if not self.is_converged:
            return dict.fromkeys(self.model.parameters)
        return {
            name: None
            if name in self.asymptotic.without_errors
            else error * self.asymptotic.link_slopes[name]
            for name, error in self.asymptotic.link_errors.items()
        }

    @property
    def covariance(self) -> Floats:
        """The inverse of the observed information, in the order of `model.parameters`."""
        slopes = [
            math.nan if name in self.asymptotic.without_errors else slope
            for name, slope in self.asymptotic.link_slopes.items()
        ]
        return self.asymptotic.link_covariance * np.outer(slopes, slopes)

    def intervals(self, method: str = "profile", level: float = 0.95) -> dict[str, Interval | None]:
        """A confidence interval for each free parameter.

        A change point has no Wald interval, which is then None, and no standard error.

        Parameters
        ----------
        method
            "profile" for the profile likelihood, or "wald" for the normal approximation.
        level
            The confidence level.

        Examples
        --------
        >>> fit = srgm.fit("goel-okumoto", srgm.read_data("ntds"))
        >>> round(fit.intervals("wald")["theta"].upper, 1)
        60.5
        """
        if _is_profile(method):
            return {name: parameter_interval(self.asymptotic, name, level) for name in self.model.parameters}
        return {
            name: None if name in self.asymptotic.without_errors else self.asymptotic.wald(name, level)
            for name in self.model.parameters
        }

    def remaining_faults_interval(self, method: str = "profile", level: float = 0.95) -> Interval | None:
        """A confidence interval for the expected number of faults that remain.

        It is None if the model has no finite total.

        Parameters
        ----------
        method
            "profile" for the profile likelihood, or "wald" for the normal approximation.
        level
            The confidence level.

        Examples
        --------
        >>> fit = srgm.fit("goel-okumoto", srgm.read_data("ntds"))
        >>> fit.remaining_faults_interval().lower < fit.remaining_faults
        True
        """
        if _is_profile(method):
            normal_quantile(level)
            if level not in self._remaining_profiles:
                self._remaining_profiles[level] = remaining_faults_interval(self.asymptotic, level)
            return self._remaining_profiles[level]
        band = self.band("remaining_faults", self.data.end, level=level)
        return Interval(float(band.lower), float(band.upper)) if math.isfinite(band.estimate) else None

    def band(self, quantity: str, t: ArrayLike, *, level: float = 0.95, mission: float | None = None) -> Band:
        """A fitted curve with its pointwise confidence band, by the delta method.

        Parameters
        ----------
        quantity
            "mean_value", "intensity", "remaining_faults" or "reliability".
        t
            One time, or an array of them.
        level
            The confidence level.
        mission
            For reliability, the time that must pass without a failure.

        Examples
        --------
        >>> fit = srgm.fit("goel-okumoto", srgm.read_data("ntds"))
        >>> print(fit.band("mean_value", 250).estimate.round(1))
        26.0
        """
        return self.asymptotic.band(quantity, t, level, mission)

    def simulate(self, seed: int | None = None) -> FailureData:
        """New data drawn from the fitted model, observed as these were.

        Parameters
        ----------
        seed
            Repeats a draw.

        Examples
        --------
        >>> fit = srgm.fit("goel-okumoto", srgm.read_data("ntds"))
        >>> fit.simulate(seed=1).end
        250.0
        """
        return self.model.family.process(self.asymptotic.coordinates).simulate(
            self.data, random_generator(seed)
        )

    def bootstrap(
        self,
        replicates: int = 999,
        *,
        seed: int | None = None,
        jobs: int = 1,
        progress: Callable[[int], Any] | None = None,
    ) -> Bootstrap:
        """A parametric bootstrap: the model is fitted again to data simulated from this fit.

        Parameters
        ----------
        replicates
            The number of simulated samples.
        seed
            Repeats a run. Without one, the result holds the seed that was drawn.
        jobs
            The number of processes, or -1 for one per processor.
        progress
            Called with the number of replicates done so far.

        Examples
        --------
        >>> fit = srgm.fit("goel-okumoto", srgm.read_data("ntds"))
        >>> list(fit.bootstrap(10, seed=1).intervals(0.8))
        ['theta', 'b']
        """
        return bootstrap(self.model, self.data, self.asymptotic.coordinates, replicates, seed, jobs, progress)

    def check(self) -> Check:
        """The log-likelihood, and at a maximum the score, computed again in mpmath.

        Examples
        --------
        >>> fit = srgm.fit("goel-okumoto", srgm.read_data("ntds"))
        >>> fit.check().digits > 10
        True
        """
        from srgm_symbolic.inference.recheck import recheck

        if self.log_likelihood is None:
            raise InputError(f"The fit of {self.model.name!r} failed, so there is nothing to check.")
        # With no fault left the maximum may be a corner, where there is no score.
        asymptotic = self.asymptotic if self.is_converged and not self.finds_none_left else None
        return recheck(
            self.model.family, self.data, self.estimate.coordinates, self.log_likelihood, asymptotic
        )

    def to_dict(self, *, level: float = 0.95, profile: bool = False) -> dict[str, Any]:
        """The entry that `srgm fit --json` gives for this fit.

        Parameters
        ----------
        level
            The confidence level.
        profile
            Whether to add profile-likelihood intervals, which are slower than Wald intervals.

        Examples
        --------
        >>> fit = srgm.fit("goel-okumoto", srgm.read_data("ntds"))
        >>> fit.to_dict()["status"]
        'converged'
        """
        return self._view().document(self, level, profile)

    def summary(self, *, level: float = 0.95, profile: bool = True, format: str = "text") -> str:
        """The fit in words and a table.

        Parameters
        ----------
        level
            The confidence level.
        profile
            Whether to add profile-likelihood intervals, which are slower than Wald intervals.
        format
            "text", "markdown" or "latex"; or "csv" for the table alone.

        Examples
        --------
        >>> fit = srgm.fit("goel-okumoto", srgm.read_data("ntds"))
        >>> print(fit.summary(profile=False))
        Data: 26 failures, at known times, observed until 250.
        ...
        """
        return self._view().summary(self, level, profile, format)

    def save(self, path: PathLike) -> None:
        """Write the model, the data and the estimate to one JSON file.

        Parameters
        ----------
        path
            The file to write.

        Examples
        --------
        >>> fit = srgm.fit("goel-okumoto", srgm.read_data("ntds"))
        >>> fit.save("fit.json")
        """
        storage.save(path, self.model, self.data, self.estimate)

    @classmethod
    def load(cls, path: PathLike) -> Self:
        """Read a fit that this or any earlier release saved.

        Parameters
        ----------
        path
            A file written by `Fit.save`.

        Examples
        --------
        >>> fit = srgm.fit("goel-okumoto", srgm.read_data("ntds"))
        >>> fit.save("fit.json")
        >>> srgm.Fit.load("fit.json").parameters == fit.parameters
        True
        """
        return cls(*storage.load(path))

    def __repr__(self) -> str:
        return f"<Fit of {self.model.name!r}: {self.status}, {self.parameters}>"

    def __reduce__(self) -> tuple[type, tuple[Model, FailureData, Estimate, Diagnostics]]:
        return type(self), (self.model, self.data, self.estimate, self.diagnostics)

    # What follows serves the other analyses, and is no part of the documented interface.

    @property
    def estimate(self) -> Estimate:
        return self._estimate

    def measure(self, key: str) -> float:
        # A likelihood without a bound has no measures, but the value reached is still shown.
        if key == "log_likelihood" and self.log_likelihood is not None:
            return self.log_likelihood
        if key == "eic":
            return self.diagnostics.eic.value if self.diagnostics.eic else math.nan
        return getattr(self.measures, key)

    @cached_property
    def process(self) -> CountingProcess:
        """The model where the search stopped, for a fit that has a curve."""
        return self.model.family.process(self.estimate.coordinates)

    @property
    def counts_faults(self) -> bool:
        """Whether it takes the number of faults as fixed, with none of a Poisson total's spread."""
        return not self.model.family.has_poisson_counts and self.remaining_faults not in (None, math.inf)

    @property
    def finds_none_left(self) -> bool:
        return self.counts_faults and not self.remaining_faults

    @cached_property
    def asymptotic(self) -> AsymptoticInference:
        if not self.is_converged:
            raise InputError(f"This needs a converged fit, and {self.model.name!r} has none. {self.message}")
        return AsymptoticInference(self.model.family, self.data, self.estimate.coordinates)

    @cached_property
    def _remaining_profiles(self) -> dict[float, Interval | None]:
        """By confidence level. A summary names the interval more than once, and it is slow to find."""
        return {}

    def _view(self) -> ModuleType:
        from srgm_symbolic.presentation.fit import fits

        return fits


def fit(model: Model | str, data: FailureData) -> Fit:
    """Fit one model by maximum likelihood.

    Parameters
    ----------
    model
        A model, or the name of one in the catalogue.
    data
        The failures observed.

    Examples
    --------
    >>> fit = srgm.fit("goel-okumoto", srgm.read_data("ntds"))
    >>> round(fit.log_likelihood, 3)
    -82.69
    """
    model = as_model(model)
    require_failures(data)
    model, held = as_fitted(for_data(model, data))
    estimate, notes = maximise(model.family, data), [*held, *model.family.notes(least_squares=False)]
    if data.covariates and not model.declaration.covariates:
        notes.append("This model takes no covariates, so they play no part in its fit.")
    return Fit(model, data, replace(estimate, warnings=(*estimate.warnings, *notes)))


def simulate(
    model: Model | str,
    parameters: Mapping[str, float],
    *,
    end: float | None = None,
    ends: ArrayLike | None = None,
    seed: int | None = None,
    covariates: Mapping[str, ArrayLike] | None = None,
) -> FailureData:
    """Random failure data from a model at given parameters.

    Parameters
    ----------
    model
        A model, or the name of one in the catalogue.
    parameters
        A value for each free parameter.
    end
        For failure times: when observation ends.
    ends
        For counts: when each interval ends.
    seed
        Repeats a draw.
    covariates
        For counts: a value of each in every interval. Their coefficients are among the `parameters`.

    Examples
    --------
    >>> srgm.simulate("goel-okumoto", {"theta": 100, "b": 0.1}, ends=[5, 10, 15], seed=1).kind
    'counts'
    """
    if (end is None) == (ends is None):
        raise InputError("Give either end, for failure times, or ends, for counts in intervals.")
    if ends is not None:
        design = FailureData.from_counts(np.zeros(np.size(ends)), ends, covariates=covariates or {})
    elif covariates:
        raise InputError("Covariates describe intervals, so they need ", Option("ends"), ".")
    else:
        design = FailureData.from_times([], end)
    return (
        for_data(as_model(model), design)
        .family.process_at(parameters)
        .simulate(design, random_generator(seed))
    )


def _is_profile(method: str) -> bool:
    if method not in ("profile", "wald"):
        raise InputError(
            f"The method must be 'profile' or 'wald', not {method!r}. For the bootstrap, call bootstrap()."
        )
    return method == "profile"
