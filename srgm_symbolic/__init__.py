"""Software reliability growth models, declared by one formula.

The names below are the public interface. Each is imported on first use, so that the command line starts fast.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from srgm_symbolic._version import __version__
from srgm_symbolic.errors import DataWarning, InputError

if TYPE_CHECKING:
    from srgm_symbolic.data import FailureData, read_data
    from srgm_symbolic.modelling import Model, model, models
    from srgm_symbolic.results.fits import Fit, fit, simulate
    from srgm_symbolic.results.rankings import Ranking, rank

__all__ = [
    "DataWarning",
    "FailureData",
    "Fit",
    "InputError",
    "Model",
    "Ranking",
    "__version__",
    "fit",
    "model",
    "models",
    "rank",
    "read_data",
    "simulate",
]

_HOMES = {
    **dict.fromkeys(("FailureData", "read_data", "read_all"), "data"),
    **dict.fromkeys(("release", "release_table"), "results.releases"),
    **dict.fromkeys(("check_sum",), "numeric.sums"),
    **dict.fromkeys(("assure",), "results.assurances"),
    **dict.fromkeys(("trend",), "results.trends"),
    **dict.fromkeys(("holdout", "prequential"), "results.validation"),
    **dict.fromkeys(("regression", "least_squares", "baselines"), "results.baselines"),
    **dict.fromkeys(("predict",), "results.forecasts"),
    **dict.fromkeys(("learning_sweep", "algebraic_learning"), "results.learning"),
    **dict.fromkeys(("verify", "verify_file"), "results.audits"),
    **dict.fromkeys(("derive",), "results.derivations"),
    **dict.fromkeys(("report",), "reporting.reports"),
    **dict.fromkeys(("Model", "model", "models"), "modelling"),
    **dict.fromkeys(("Fit", "fit", "simulate"), "results.fits"),
    **dict.fromkeys(("Ranking", "rank"), "results.rankings"),
}


def __getattr__(name: str) -> Any:
    if name == "plots":
        return import_module(f"{__name__}.plots")
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    globals()[name] = value = getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return list(__all__)
