"""From m(t), an intensity or a differential equation to the number of faults and their lifetime law."""

from typing import NamedTuple

import sympy as sp

from srgm_symbolic.errors import InputError
from srgm_symbolic.families.law import Law
from srgm_symbolic.formula.algebra import tidy
from srgm_symbolic.formula.assumptions import Assumptions
from srgm_symbolic.formula.calculus import integral_from_zero
from srgm_symbolic.formula.cases import by_cases
from srgm_symbolic.formula.differential import closed_solution, linear_parts, state
from srgm_symbolic.formula.functions import t
from srgm_symbolic.formula.limits import limit
from srgm_symbolic.formula.precise import Precise
from srgm_symbolic.formula.solution import solution_of


class Growth(NamedTuple):
    """m(t) is offset + scale*F(t). With no scale it has no known bound, and is offset + cumulative hazard.

    `mean_value` and `intensity` keep the forms that were declared or solved for, where there are such.
    """

    law: Law
    scale: sp.Expr | None
    offset: sp.Expr = sp.S.Zero
    mean_value: sp.Expr | None = None
    intensity: sp.Expr | None = None


def from_mean_value(mean: sp.Expr, assumptions: Assumptions) -> Growth:
    # If no limit is found it is taken to be 0, which the check of validity then tests.
    offset = limit(mean, sp.S.Zero, assumptions) or sp.S.Zero
    if offset.is_infinite or offset.has(sp.oo, -sp.oo):
        raise InputError("m(t) must have a finite value at t = 0. A curve such as log(1 + b*t) has.")
    is_zero = all(abs(Precise(1 + offset)(each, 40) - 1) < 1e-35 for each in assumptions.points[:3])
    return _growth(mean, assumptions, sp.S.Zero if is_zero else by_cases(tidy, assumptions, offset))


def _growth(
    mean: sp.Expr, assumptions: Assumptions, offset: sp.Expr = sp.S.Zero, intensity: sp.Expr | None = None
) -> Growth:
    rise = (
        by_cases(lambda each, start: tidy(each - start), assumptions, mean, offset) if offset != 0 else mean
    )
    if intensity is None:
        intensity = by_cases(lambda each: tidy(each.diff(t)), assumptions, mean)
    total = limit(mean, sp.oo, assumptions)
    if total is None or total.has(sp.Piecewise, sp.oo, -sp.oo) or total == offset:
        return Growth(Law("hazard", intensity, assumptions, rise), None, offset, mean, intensity)
    scale = tidy(sp.powsimp(total - offset))
    cdf = by_cases(lambda each: _share(each, scale), assumptions, rise)
    return Growth(Law("cdf", cdf, assumptions), scale, offset, mean, intensity)


def from_intensity(intensity: sp.Expr, assumptions: Assumptions) -> Growth:
    mean = integral_from_zero(intensity, assumptions)
    if mean.has(sp.Integral):
        return Growth(Law("hazard", intensity, assumptions, mean), None, sp.S.Zero, mean, intensity)
    return _growth(by_cases(tidy, assumptions, mean), assumptions, intensity=intensity)


def from_ode(rate: sp.Expr, assumptions: Assumptions) -> Growth:
    if not rate.has(state):
        return from_intensity(rate, assumptions)
    if rate.xreplace({state: 0}) == 0:
        raise InputError(
            "The rate is 0 where m is 0, so from m(0) = 0 the equation never moves. For a curve that starts "
            "above 0, write m0 + m in place of m, with m0 as a parameter."
        )
    if (mean := closed_solution(rate, assumptions)) is not None:
        return _growth(mean, assumptions)
    content, detection = linear_parts(rate, assumptions) or (t, t)
    if not content.has(t):
        # dm/dt = b(t)*(a - m) says that b(t) is the hazard, whose integral quadrature can take.
        return Growth(Law("hazard", detection, assumptions), content)
    if rate.has(sp.Piecewise):
        raise InputError("An equation with cases needs a solution in closed form, and none was found.")
    mean = solution_of(rate, state)
    intensity = rate.xreplace({state: mean})
    return Growth(Law("hazard", intensity, assumptions, mean), None, sp.S.Zero, mean, intensity)


def _share(part: sp.Expr, whole: sp.Expr) -> sp.Expr:
    """part/whole, as it was typed if the whole is simply one of its factors."""
    share = part / whole
    return share if part.is_Mul and set(sp.Mul.make_args(whole)) <= set(part.args) else tidy(share)


DERIVED = {"mean_value": from_mean_value, "intensity": from_intensity, "ode": from_ode}
