"""The outcome of maximum likelihood."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum


class Status(StrEnum):
    CONVERGED = "converged"
    NO_FINITE_MLE = "no_finite_mle"
    NOT_IDENTIFIABLE = "not_identifiable"
    FAILED = "failed"


@dataclass(frozen=True)
class Estimate:
    """`coordinates` is where the search ended, on each parameter's link scale and in the data's unit of time.

    Those in `limits` run to the given end of their domain, and those in `undetermined` could be anything.
    """

    status: Status
    message: str
    log_likelihood: float | None = None
    coordinates: Mapping[str, float] = field(default_factory=dict)
    limits: Mapping[str, float] = field(default_factory=dict)
    undetermined: tuple[str, ...] = ()
    # Why there is no finite estimate: no_growth, no_total, simpler_model or unbounded_likelihood.
    edge: str | None = None
    warnings: tuple[str, ...] = ()


def listed(words: "list[str] | tuple[str, ...]") -> str:
    """a, b and c."""
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))
