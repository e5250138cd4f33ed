"""Regressions and least-squares fits, and their comparison with maximum likelihood on squared errors."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from types import ModuleType
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

from srgm_symbolic.analyses.compare.curves import CurveFit, LeastSquaresFit, RegressionFit
from srgm_symbolic.analyses.compare.holdout import error_for_all, held_out
from srgm_symbolic.analyses.compare.measures import Accuracy
from srgm_symbolic.analyses.compare.validation import Holdout
from srgm_symbolic.analyses.fit.fits import Fit
from srgm_symbolic.analyses.fit.ordering import best_first
from srgm_symbolic.analyses.fit.rankings import Ranking, crash_message, rank
from srgm_symbolic.analyses.result import Result
from srgm_symbolic.data.failure_data import FailureData
from srgm_symbolic.errors import InputError
from srgm_symbolic.formula.names import BASELINES
from srgm_symbolic.inference.estimate import Estimate, Status
from srgm_symbolic.inference.least_squares import minimise_squares
from srgm_symbolic.inference.maximum_likelihood import require_failures
from srgm_symbolic.modelling import Model, as_model

if TYPE_CHECKING:
    import sympy as sp

    from srgm_symbolic.formula.regression import Regression

Formula: TypeAlias = "str | sp.Expr"


class ScoredCurve(NamedTuple):
    """A fit by any method, and its errors on the part of the data that was held out, if one was."""

    name: str
    fit: Fit | CurveFit
    fitted: Accuracy
    held_out: Accuracy | None

    def measure(self, key: str) -> float:
        own = key.removeprefix("holdout_")
        return getattr(self.fitted if own == key else self.held_out, own)


@dataclass(frozen=True)
class Baselines(Result):
    """Regressions and least-squares fits beside the maximum-likelihood `fits`. Made by `baselines`.

    Attributes
    ----------
    curves
        The regressions, then the least-squares fits.
    skipped
        The reason why any curve could not be fitted.
    source
        The ranking or hold-out that they are compared with.

    Examples
    --------
    >>> result = srgm.baselines(srgm.rank(srgm.read_data("ntds"), "goel-okumoto"), least_squares=True)
    >>> [curve.method for curve in result.curves]
    ['regression', 'regression', 'least squares']
    """

    curves: tuple[CurveFit, ...]
    skipped: Mapping[str, str]
    source: Ranking | Holdout

    @property
    def data(self) -> FailureData:
        return self.source.data

    @property
    def fits(self) -> tuple[Fit, ...]:
        return self.source.fits

    @cached_property
    def by(self) -> str:
        """The measure that orders the curves."""
        scores = [each.held_out for each in self._unordered if each.held_out]
        return f"holdout_{error_for_all(scores)}" if scores else "mse"

    @property
    def scored(self) -> list[ScoredCurve]:
        """The fits and the curves together, closest first."""
        order = best_first([each.measure(self.by) for each in self._unordered], self.by)
        return [self._unordered[index] for index in order]

    @cached_property
    def _unordered(self) -> list[ScoredCurve]:
        rows = [ScoredCurve(fit.model.name, fit, fit.measures, None) for fit in self.fits]
        rows += [ScoredCurve(curve.name, curve, curve.accuracy, None) for curve in self.curves]
        if not isinstance(self.source, Holdout):
            return rows
        rest = held_out(self.data, self.fits[0].data)
        scores = [*self.source.scores, *(curve.accuracy_at(*rest) for curve in self.curves)]
        return [
            ScoredCurve(row.name, row.fit, row.fitted, score) for row, score in zip(rows, scores, strict=True)
        ]

    def __repr__(self) -> str:
        return f"<Baselines: {len(self.curves)} curves beside {len(self.fits)} fits>"

    def _view(self) -> ModuleType:
        from srgm_symbolic.presentation.fit import baselines

        return baselines


def regression(formula: Formula, data: FailureData, *, weight: Formula | None = None) -> RegressionFit:
    """Regress the running count of failures on time.

    Parameters
    ----------
    formula
        "log-linear", "weighted-linear", or a formula in t that is linear in its coefficients.
    data
        The failures observed.
    weight
        A formula in t, for weighted least squares.

    Examples
    --------
    >>> line = srgm.regression("b0 + b1*t", srgm.FailureData.from_counts([3, 2, 2, 2]))
    >>> round(line.parameters["b1"], 6)
    2.0
    """
    return _regressed(*_declared(formula, weight), data)


def least_squares(model: Model | str, data: FailureData) -> LeastSquaresFit:
    """Fit an NHPP model's m(t) to the running count of failures, by least squares.

    Parameters
    ----------
    model
        A model, or the name of one in the catalogue.
    data
        The failures observed.

    Examples
    --------
    >>> curve = srgm.least_squares("goel-okumoto", srgm.read_data("ntds"))
    >>> curve.accuracy.sse < srgm.fit("goel-okumoto", curve.data).measures.sse
    True
    """
    model = as_model(model)
    estimate = minimise_squares(model.family, data)
    warnings = (*estimate.warnings, *model.family.notes(least_squares=True))
    return LeastSquaresFit(model.name, data, model, replace(estimate, warnings=warnings))


def baselines(
    source: FailureData | Ranking | Holdout,
    *,
    regressions: Iterable[Formula] = tuple(BASELINES),
    weight: Formula | None = None,
    least_squares: bool = False,
) -> Baselines:
    """Set regressions and least-squares fits beside maximum-likelihood fits, on squared errors.

    Parameters
    ----------
    source
        The fits, or data to rank first. With a hold-out, every curve is fitted to the first part and scored
        on the rest.
    regressions
        Names or formulas, as `regression` takes them.
    weight
        The weight for the regressions that are given as formulas.
    least_squares
        Whether to fit each NHPP model by least squares too.

    Examples
    --------
    >>> result = srgm.baselines(srgm.rank(srgm.read_data("ntds"), "goel-okumoto"), least_squares=True)
    >>> result.by
    'mse'
    """
    from srgm_symbolic.formula.text import as_formula

    formulas = (
        regressions
        if isinstance(regressions, Iterable) and not isinstance(regressions, str)
        else [regressions]
    )
    texts = [as_formula(each, "regression") for each in formulas]
    declared = dict(_declared(text, None if text in BASELINES else weight) for text in texts)
    source = source if isinstance(source, Ranking | Holdout) else rank(source)
    data, skipped = source.fits[0].data, {}
    curves: list[CurveFit] = []
    for name, each in declared.items():
        try:
            curves.append(_regressed(name, each, data))
        except InputError as error:
            skipped[name] = str(error)
    for model in [each.model for each in source.fits if least_squares]:
        if not model.family.has_least_squares:
            skipped[model.name] = "Least squares needs an NHPP model."
        else:
            curves.append(least_squares_or_failure(model, data))
    return Baselines(tuple(curves), skipped, source)


def _declared(formula: Formula, weight: Formula | None) -> tuple[str, Regression]:
    from srgm_symbolic.formula.regression import named_regression
    from srgm_symbolic.formula.text import as_formula

    text = as_formula(formula, "regression")
    return text, named_regression(text, None if weight is None else as_formula(weight, "weight"))


def _regressed(name: str, declared: Regression, data: FailureData) -> RegressionFit:
    from srgm_symbolic.analyses.compare.regression import regress

    require_failures(data)
    return RegressionFit(name, data, regress(declared, data), declared)


def least_squares_or_failure(model: Model, data: FailureData) -> LeastSquaresFit:
    try:
        return least_squares(model, data)
    except Exception as error:  # One model's failure never stops the others.
        return LeastSquaresFit(model.name, data, model, Estimate(Status.FAILED, crash_message(error)))
