"""Derivatives, and integrals in closed form: tried within a budget, and believed only once checked."""

from collections.abc import Iterator
from functools import lru_cache

import sympy as sp

from srgm_symbolic.errors import InputError
from srgm_symbolic.formula.algebra import distributed, factored
from srgm_symbolic.formula.assumptions import Assumptions
from srgm_symbolic.formula.budget import within_budget
from srgm_symbolic.formula.cases import SWITCHES, branches, by_cases, in_cases, is_corner
from srgm_symbolic.formula.functions import gammainc, t, unsupported_part, with_own_functions
from srgm_symbolic.formula.limits import limit
from srgm_symbolic.formula.precise import Precise, context

# A fit waits for the integral, and can use quadrature instead, so the budget is small.
_CALLS = 350_000
_TIMES = (0.4, 1.7, 4.1, 9.3, 27.7)


def unused_symbol(name: str, taken: set[sp.Symbol], **assumptions: bool) -> sp.Symbol:
    """A symbol called `name`, with primes added while a parameter has that name."""
    names = {str(symbol) for symbol in taken}
    while name in names:
        name += "'"
    return sp.Symbol(name, **assumptions)


@lru_cache(maxsize=16384)
def derivative(expr: sp.Expr, variable: sp.Symbol) -> sp.Expr:
    """`expr.diff(variable)`, but each part is differentiated once, and none is tested for being 0."""
    if not expr.has(variable):
        return sp.S.Zero
    if not (expr.is_Add or expr.is_Mul or expr.is_Pow or isinstance(expr, sp.exp | sp.log)):
        return expr.diff(variable)
    parts = expr.args
    slopes = [derivative(part, variable) for part in parts]
    if expr.is_Add:
        return sp.Add(*slopes)
    if expr.is_Mul:
        return sp.Add(*(sp.Mul(*parts[:at], slope, *parts[at + 1 :]) for at, slope in enumerate(slopes)))
    if expr.is_Pow:
        of_exponent = slopes[1] * sp.log(expr.base) if slopes[1] != 0 else 0
        return expr * (of_exponent + slopes[0] * expr.exp / expr.base)
    return expr.fdiff() * slopes[0]


def integral_from_zero(rate: sp.Expr, assumptions: Assumptions) -> sp.Expr:
    """The integral of `rate` from 0 to t, in closed form if one is found."""
    if rate.has(*SWITCHES):
        return _over_cases(rate, assumptions)
    closed = antiderivative(rate, assumptions)
    start = None if closed is None else limit(closed, sp.S.Zero, assumptions)
    if start is not None and unsupported_part(start) is None and not start.has(sp.Piecewise):
        return sp.factor_terms(closed - start)
    variable = unused_symbol("u", rate.free_symbols, positive=True)
    return sp.Integral(rate.xreplace({t: variable}), (variable, 0, t))


def antiderivative(rate: sp.Expr, assumptions: Assumptions, *, is_checked: bool = True) -> sp.Expr | None:
    for method in (_by_substitution, _by_sympy):
        closed = within_budget(lambda: method(rate), _CALLS)  # noqa: B023
        is_usable = closed is not None and unsupported_part(closed) is None
        if is_usable and (not is_checked or _is_antiderivative(closed, rate, assumptions)):
            return closed
    return None


def _over_cases(rate: sp.Expr, assumptions: Assumptions) -> sp.Expr:
    """Each branch adds its integral over the part of its own span that lies before t."""
    total = sp.S.Zero
    for branch in branches(rate, assumptions):
        conditions = [each for each in (*branch.met, *branch.failed) if not is_corner(each)]
        integrate = antiderivative if branch.starts else integral_from_zero
        closed = integrate(branch.expr, assumptions)
        if closed is None or closed.has(sp.Integral) or any(each.has(t) for each in conditions):
            raise InputError(
                "A rate with cases needs conditions such as t <= tau, and an integral in closed form for "
                "each case. None was found for this one, so declare the model by its m(t) or F(t)."
            )
        start = sp.Max(*branch.starts) if branch.starts else sp.S.Zero
        stop = sp.Max(start, sp.Min(t, *branch.ends))
        part = closed.xreplace({t: stop}) - (closed.xreplace({t: start}) if branch.starts else 0)
        applies = sp.And(*(each if each in branch.met else ~each for each in conditions))
        total += sp.Piecewise((by_cases(sp.factor_terms, assumptions, part), applies), (0, True))
    return in_cases(total, assumptions)


def _by_sympy(rate: sp.Expr) -> sp.Expr:
    closed = with_own_functions(sp.integrate(rate, t, conds="none", meijerg=False))
    # The first case of a Piecewise is the generic one; the others are its limits.
    return closed.replace(sp.Piecewise, lambda *cases: cases[0][0])


def _by_substitution(rate: sp.Expr) -> sp.Expr | None:
    """Rates are mostly derivatives of curves that are built from their own parts, which sympy can miss."""
    for guess in _guesses(rate):
        slope = guess.diff(t)
        if slope != 0 and not (ratio := sp.powsimp(factored(rate / slope))).has(t):
            return ratio * guess
    terms = sp.Add.make_args(distributed(rate))
    parts = [_by_substitution(term) for term in terms] if len(terms) > 1 else [None]
    return None if None in parts else sp.Add(*parts)


def _guesses(rate: sp.Expr) -> Iterator[sp.Expr]:
    varying = sp.powsimp(rate.as_independent(t, as_Add=False)[1], combine="exp")
    if not varying.has(t):
        yield t
    for factor in sp.Mul.make_args(varying) if varying.has(t) else ():
        base, power = factor.as_base_exp()
        if not base.has(t):
            yield factor
        elif not power.has(t):
            yield sp.log(base) if power == -1 else base ** (power + 1)
            decays = [each for each in base.atoms(sp.exp) if each.has(t)]
            if power == -1 and len(decays) == 1:
                # 1/(1 + c*exp(-b*t)) is the slope of log(exp(b*t) + c), over b.
                yield sp.log(base) - decays[0].exp
        if base is sp.E and (order := (varying / factor).as_base_exp())[0] == t:
            # t^k exp(-b t^c), where sympy's answer for a whole k is the better one.
            inner = (-power).as_independent(t, as_Add=False)[1].as_base_exp()
            if inner[0] == t and not (shape := (order[1] + 1) / inner[1]).is_Integer and shape.is_positive:
                yield gammainc(shape, -power)


def _is_antiderivative(closed: sp.Expr, rate: sp.Expr, assumptions: Assumptions) -> bool:
    """Whether it is real, has the right slope, and does not jump between branches on the way."""
    claimed, slope, wanted = Precise(closed), Precise(closed.diff(t)), Precise(rate)
    for point in assumptions.points[:3]:
        values, rates = ([each({**point, t: time}, 12) for time in _TIMES] for each in (claimed, wanted))
        if any(map(context().isnan, values)) or (min(rates) > 0 and values != sorted(values)):
            return False
        for time, value in zip(_TIMES[::3], rates[::3], strict=True):
            if not context().almosteq(slope({**point, t: time}, 12), value, 1e-10, 0):
                return False
    return True
