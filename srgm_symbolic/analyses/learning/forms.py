"""The learning effect f = (gamma + eta F)(1 - F), with gamma = 1 - eta, over any base model.

Solved as a differential equation it is the "learning" transform. Kim (2011) instead sets the base hazard h
equal to gamma + eta F. That algebraic form can be evaluated here, but it is no distribution function.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

from srgm_symbolic.analyses.compare.measures import Accuracy, accuracy
from srgm_symbolic.data.failure_data import FailureData, Floats
from srgm_symbolic.data.points import cumulative
from srgm_symbolic.errors import InputError
from srgm_symbolic.modelling import Model

if TYPE_CHECKING:
    import sympy as sp

FACTORS = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9)
_MAX_FACTORS = 50
# The times, as multiples of the end of observation, at which the algebraic form is examined.
_EXAMINED = np.concatenate([[0.0], np.geomspace(1e-6, 1e6, 241)])
_ROUNDING = 1e-8


@dataclass(frozen=True)
class AlgebraicRow(Accuracy):
    """theta is N/F(end). `faults` are the ways in which F was seen not to be a distribution function."""

    eta: float
    gamma: float
    parameters: Mapping[str, float]
    theta: float
    cdf_at_zero: float
    cdf_at_end: float
    faults: tuple[str, ...]


def checked_factors(factors: Any) -> tuple[float, ...]:
    if isinstance(factors, str) or not isinstance(factors, Iterable):
        factors = [factors]
    checked: list[float] = []
    for factor in factors:
        if isinstance(factor, bool) or not isinstance(factor, Real) or factor <= 0 or not factor < 1:
            raise InputError(f"A learning factor must be a number between 0 and 1, not {factor!r:.40}.")
        if len(checked) == _MAX_FACTORS:
            raise InputError(f"A sweep takes at most {_MAX_FACTORS} learning factors.")
        checked.append(float(factor))
    if not checked:
        raise InputError("There is no learning factor to try.")
    return tuple(checked)


def with_learning(model: Model) -> Model:
    """The model with a free learning factor eta, which it may have already."""
    _require_distribution(model)
    if "learning" not in model.declaration.transforms:
        return model.transform("learning")
    if "eta" in model.fixed:
        raise InputError("The sweep varies eta, so it cannot be fixed. Give its values as the factors.")
    return model


def algebraic_cdf(model: Model) -> sp.Expr:
    _require_distribution(model)
    if "eta" in model.declaration.domains:
        raise InputError(f"Model {model.name!r} has an eta already. The algebraic form needs a base without.")
    import sympy as sp

    eta = sp.Symbol("eta", positive=True)
    return (model.hazard - (1 - eta)) / eta


def algebraic_row(model: Model, data: FailureData, eta: float, values: Mapping[str, float]) -> AlgebraicRow:
    """`values` are those of the free parameters of the base hazard. They and theta count as estimated."""
    used = {symbol.name for symbol in algebraic_cdf(model).free_symbols}
    given = {name: model.declaration.allowed_value(name, value) for name, value in values.items()}
    if idle := [name for name in given if name not in used]:
        raise InputError(f"The hazard of {model.name!r} does not depend on a free parameter {idle[0]}.")
    domains = model.declaration.domains
    point = {name: domains[name].value(0.0) for name in model.parameters if name not in used} | given

    def cdf(t: Floats) -> Floats:
        return (np.asarray(model.evaluate("hazard", t, point)) - (1 - eta)) / eta

    t, y = cumulative(data)
    with np.errstate(all="ignore"):
        examined, at_end = cdf(data.end * _EXAMINED), cdf(np.array([data.end]))[0]
        theta = data.failures / at_end
        fit, faults = accuracy(y, theta * cdf(t), 1 + len(given)), _faults(examined)
    return AlgebraicRow(
        **asdict(fit),
        eta=eta,
        gamma=round(1 - eta, 15),
        parameters=given,
        theta=float(theta),
        cdf_at_zero=float(examined[0]),
        cdf_at_end=float(at_end),
        faults=faults,
    )


def _faults(cdf: Floats) -> tuple[str, ...]:
    start = "infinity" if cdf[0] == math.inf else f"{cdf[0]:.4g}"
    found = {
        f"starts at {start}, not 0": not abs(cdf[0]) <= _ROUNDING,
        "falls": (np.diff(cdf) < -_ROUNDING).any(),
        "exceeds 1": (cdf > 1 + _ROUNDING).any(),
        "goes below 0": (cdf < -_ROUNDING).any(),
        "never rises": not (np.diff(cdf) > _ROUNDING).any(),
    }
    return tuple(fault for fault, is_present in found.items() if is_present)


def _require_distribution(model: Model) -> None:
    if not model.family.kind.has_transforms:
        raise InputError(
            f"The learning effect changes F(t), and {model.name!r}, {model.family.noun}, has none."
        )
