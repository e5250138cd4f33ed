"""Transforms: each turns the F(t) or the hazard of one declaration into that of another."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from srgm_symbolic.families.law import Law


@dataclass(frozen=True)
class Transform:
    """`apply` takes a law and then the new parameters, whose domains `params` gives."""

    apply: Callable[..., Law]
    # What a derivation calls it, after the word "After".
    words: str
    params: Mapping[str, str] = field(default_factory=dict)
    # Whether it starts from a law on the whole real line, which only an F(t) or a hazard can give.
    is_from_real_line: bool = False
    format_version: int = 1


TRANSFORMS = {
    "truncate": Transform(lambda law: law.truncated(), "truncation at 0", is_from_real_line=True),
    "log-time": Transform(lambda law: law.in_log_time(), "the change to log time", is_from_real_line=True),
    "learning": Transform(lambda law, eta: law.with_learning(eta), "learning", {"eta": "0..1"}),
    "change-point": Transform(
        lambda law, tau, rho: law.with_change_point(tau, rho),
        r"a change of the hazard by the factor $\rho$ at time $\tau$",
        {"tau": "positive", "rho": "positive"},
        format_version=3,
    ),
}
