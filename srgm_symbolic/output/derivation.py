"""Everything derived for a model as JSON, with each formula in full and in plain notation."""

from collections.abc import Sequence
from itertools import combinations_with_replacement
from typing import Any

import sympy as sp

from srgm_symbolic.modelling import Model
from srgm_symbolic.output.paper.release import warranty_of
from srgm_symbolic.symbolic.declaration import FAULT_BY_FAULT
from srgm_symbolic.symbolic.text import to_text
from srgm_symbolic.symbolic.warranty import Warranty

_COMMON = ("hazard", "mean_value", "intensity", "remaining_faults", "reliability")
_DEBUGGING = (
    "correction_time_cdf",
    "corrected_probability",
    "interval_cdf",
    "interval_mean",
    "reliability_after_failures",
)


def derivation_document(model: Model, observations: Sequence[str]) -> dict[str, Any]:
    is_poisson = model.kind != FAULT_BY_FAULT
    keys = ("cdf", "pdf", *_COMMON) if is_poisson else (*_COMMON, *_DEBUGGING)
    return {
        "model": model.name,
        "kind": model.kind,
        "formulas": _texts({key: getattr(model._formulas, key) for key in keys}),
        "likelihoods": {observation: _texts(_likelihood(model, observation)) for observation in observations},
        "release": _texts(_release(warranty_of(model._process))) if is_poisson else None,
    }


def _likelihood(model: Model, observation: str) -> dict[str, sp.Expr | None]:
    likelihood = model.likelihood(observation)
    pairs = combinations_with_replacement(enumerate(model.parameters), 2)
    return {
        "log_likelihood": likelihood.log_likelihood,
        **{f"score:{name}": score for name, score in likelihood.score.items()},
        **{f"estimate:{name}": form for name, form in likelihood.closed_forms.items()},
        **{f"hessian:{a},{b}": likelihood.hessian[i, j] for (i, a), (j, b) in pairs},
    }


def _release(warranty: Warranty) -> dict[str, sp.Expr | None]:
    is_closed = warranty.closed_warranty_cost is not None
    return {
        "warranty_cost": warranty.closed_warranty_cost if is_closed else warranty.warranty_cost,
        "total_cost": warranty.closed_total_cost if is_closed else warranty.total_cost,
        "cost_condition": warranty.cost_slope,
        "cost_optimal_time": warranty.closed_cost_optimal_time,
        "reliability_time": warranty.closed_reliability_time,
    }


def _texts(formulas: dict[str, sp.Expr | None]) -> dict[str, str | None]:
    return {key: None if formula is None else to_text(formula) for key, formula in formulas.items()}
