"""A fit checked at high precision, on the readable formulas and with none of the generated code."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import sympy as sp

from srgm_symbolic.data.failure_data import FailureData
from srgm_symbolic.errors import InputError
from srgm_symbolic.estimation.records import above_zero
from srgm_symbolic.estimation.uncertainty import Neighbourhood
from srgm_symbolic.symbolic.debugging import Debugging
from srgm_symbolic.symbolic.formulas import count as corrected
from srgm_symbolic.symbolic.functions import t
from srgm_symbolic.symbolic.precise import Number, Precise, add, context, settled
from srgm_symbolic.symbolic.process import Process

MAX_RECORDS = 20_000
_DIGITS = 25
# A fit that needs more working digits than this is so poor that checking it is not worth the wait.
_MOST_DIGITS = 400
_FLOAT_DIGITS = 16


@dataclass(frozen=True)
class Check:
    """`log_likelihood` is mpmath's value as text, and `digits` is how many of them the fit's value shares.

    At a maximum, `score` is the gradient in mpmath, and `parameter_digits` says how many digits of each
    estimate a Newton step with that gradient would leave unchanged. The value is None if
    mpmath cannot settle it.
    """

    log_likelihood: str | None
    digits: int
    score: Mapping[str, float]
    parameter_digits: Mapping[str, int]


def recheck(
    formulas: Process | Debugging,
    data: FailureData,
    coordinates: Mapping[str, float],
    claimed: float,
    around: Neighbourhood | None,
) -> Check:
    """`around` is given at a maximum, and is used only to turn the score into a number of digits."""
    if (size := data.times.size + np.count_nonzero(data.counts)) > MAX_RECORDS:
        raise InputError(
            f"The high-precision check takes up to {MAX_RECORDS} records; these data have {size}."
        )
    mp = context()
    likelihood = _PreciseLikelihood(formulas, data)
    value = likelihood(coordinates)
    if not mp.isfinite(value):
        return Check(None, 0, {}, {})
    score, digits = {}, {}
    if around is not None:
        slopes = [
            likelihood.slope(coordinates, name, 1e-10 * error) for name, error in around.link_errors.items()
        ]
        for name, slope, step in zip(coordinates, slopes, around.link_covariance @ slopes, strict=True):
            domain, stretch = formulas.declaration.domains[name], around.link_slopes[name]
            score[name] = slope / stretch if stretch else 0.0
            magnitude = abs(domain.value(coordinates[name]))
            change = step * stretch / magnitude if 0 < magnitude < np.inf else step
            digits[name] = _agreeing_digits(change, 1.0)
    return Check(
        mp.nstr(value, _DIGITS), _agreeing_digits(float(value - claimed), abs(claimed)), score, digits
    )


class _PreciseLikelihood:
    def __init__(self, formulas: Process | Debugging, data: FailureData) -> None:
        self._formulas, self._data = formulas, data
        self._is_chain = isinstance(formulas, Debugging)
        self._intensity = Precise(formulas.hazard if self._is_chain else formulas.intensity)
        self._mean = self._intensity if self._is_chain else Precise(formulas.mean_value)
        self._link = sp.Dummy()

    def __call__(self, coordinates: Mapping[str, Number]) -> Number:
        return settled(lambda: self._total(coordinates), _DIGITS, min(self._mean.max_digits, _MOST_DIGITS))

    def slope(self, coordinates: Mapping[str, float], name: str, step: float) -> float:
        mp = context()
        with mp.workdps(2 * _DIGITS):
            above, below = (
                self({**coordinates, name: mp.mpf(coordinates[name]) + side * step}) for side in (1, -1)
            )
            return float((above - below) / (2 * step))

    def _total(self, coordinates: Mapping[str, Number]) -> Number:
        mp, data = context(), self._data
        point = {}
        for name, symbol in self._formulas.symbols.items():
            domain = self._formulas.declaration.domains[name]
            link = coordinates[name] if domain.is_real else mp.exp(coordinates[name])
            point[symbol] = Precise(domain.in_terms_of(self._link)).at_working_precision({self._link: link})
        if self._is_chain:
            marks = [0.0, *data.times.tolist(), data.end]
            hazards = [
                self._intensity.at_working_precision(point | {corrected: i}) for i in range(len(marks) - 1)
            ]
            waits = [mp.mpf(stop) - start for start, stop in pairwise(marks)]
            return mp.fsum(map(mp.log, hazards[:-1])) - mp.fdot([max(each, 0) for each in hazards], waits)

        def at(function: Precise, time: float) -> Number:
            return function.at_working_precision(point | {t: time}) if time else mp.zero

        counted = data.counts > 0
        means = {
            time: at(self._mean, time)
            for time in np.union1d(data.starts[counted], data.ends[counted]).tolist()
        }
        times = above_zero(data.times, data).tolist()
        terms = [mp.log(at(self._intensity, time)) for time in times]
        for start, stop, count in zip(
            *(a[counted].tolist() for a in (data.starts, data.ends, data.counts)), strict=True
        ):
            terms.append(count * mp.log(add([means[stop], -means[start]])) - mp.loggamma(count + 1))
        total = mp.fsum(terms) - at(self._mean, data.end)
        return mp.nan if isinstance(total, mp.mpc) else total


def _agreeing_digits(difference: float, size: float) -> int:
    if not difference:
        return _FLOAT_DIGITS
    return int(np.clip(np.log10(max(size, 1e-300) / abs(difference)), 0, _FLOAT_DIGITS))
