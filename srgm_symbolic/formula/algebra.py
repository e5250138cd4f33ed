"""Bounded algebra that cancels what cancels exactly, before rounding can see it.

`simplify` is no use here: it is slow, and turns exp(-b*t) into forms that overflow.
"""

import math
from functools import lru_cache

import sympy as sp

from srgm_symbolic.formula.factoring import TooLarge, factors_of, ring_of
from srgm_symbolic.formula.functions import t

_MAX_TERMS = 200
_MAX_POWER = 4


def is_rational_step(expr: sp.Expr) -> bool:
    return bool(expr.is_Add or expr.is_Mul or (expr.is_Pow and expr.exp.is_Integer))


def distributed(expr: sp.Expr) -> sp.Expr:
    """Products multiplied out over sums, but nothing inside a function or a power."""
    if expr.is_Add:
        return sp.Add(*map(distributed, expr.args))
    if not expr.is_Mul or not any(factor.is_Add for factor in expr.args):
        return expr
    terms = [sp.S.One]
    for factor in expr.args:
        parts = sp.Add.make_args(distributed(factor))
        if len(terms) * len(parts) > _MAX_TERMS:
            return expr
        terms = [term * part for term in terms for part in parts]
    return sp.Add(*terms)


@lru_cache(maxsize=1024)
def factored(expr: sp.Expr, *preferred: sp.Expr) -> sp.Expr:
    """`expr` factored as a rational function of its exponentials and other calls; as it is, if too large.

    The result is in terms of the `preferred` exponentials, and not of their reciprocals.
    """
    atoms = {part: sp.Dummy() for part in preferred}
    rational = with_atoms(expr, atoms)
    if max(_size(rational)) > _MAX_TERMS:
        return expr
    meanings = {dummy: atom for atom, dummy in atoms.items()}
    if not rational.free_symbols:
        return rational
    try:
        # In sympy's own order, so that each factor has the sign that `sympy.factor` gives it.
        number, powers = factors_of(rational, ring_of(sp.Poly(sp.Add(*rational.free_symbols)).gens))
    except (TooLarge, ZeroDivisionError):
        return expr
    product = sp.Mul(*(factor.as_expr() ** power for factor, power in powers.items()))
    return sp.Mul(sp.QQ.to_sympy(number), product.xreplace(meanings))


def decaying(expr: sp.Expr) -> sp.Expr:
    """As papers write it: in terms of exp(-b*t), with each term's exponentials as one."""
    terms = [term for call in expr.atoms(sp.exp) for term in sp.Add.make_args(distributed(call.exp))]
    parts = (term.as_coeff_Mul() for term in terms if term.has(t))
    product = factored(expr, *sorted({sp.exp(-rest / weight.q) for weight, rest in parts}, key=str))
    factors = [collected(factor) if factor.is_Add else factor for factor in sp.Mul.make_args(product)]
    # A lone exponential may read better inside a bracket: exp(a*t) - exp(-b*t).
    lone = sp.Mul(*(factor for factor in factors if isinstance(factor, sp.exp)))
    forms = [sp.Mul(*factors)]
    forms += [
        forms[0] / (lone * each) * sp.Add(*(lone * x for x in each.args)) for each in factors if each.is_Add
    ]
    merged = min((sp.powsimp(form, combine="exp", deep=True) for form in forms), key=sp.count_ops)
    return _with_fewer_minuses(merged.replace(sp.exp, lambda power: sp.exp(collected(power))))


def collected(total: sp.Expr) -> sp.Expr:
    """With the terms that vary alike in time as one."""
    weights: dict[sp.Expr, sp.Expr] = {}
    for term in sp.Add.make_args(total):
        weight, varying = term.as_independent(t, as_Add=False)
        weights[varying] = weights.get(varying, 0) + weight
    terms = []
    for varying, weight in weights.items():
        # -t*(a + b), which sympy would otherwise hold as t*(-a - b).
        sign = -1 if all(term.could_extract_minus_sign() for term in sp.Add.make_args(weight)) else 1
        terms.append(_with_fewer_minuses(sign * varying * factored(sign * weight)))
    return sp.Add(*terms)


@lru_cache(maxsize=1024)
def tidy(expr: sp.Expr) -> sp.Expr:
    """The shortest of a few equal forms, for people to read."""
    if expr.has(sp.Integral) and not is_rational_step(expr):
        return expr
    forms = [expr, sp.factor_terms(expr), factored(expr)]
    # Among equals the first wins, and t^(c - 1) reads better than t^c/t.
    forms = [sp.powsimp(form, combine="exp") for form in forms] + forms
    return min(map(_with_fewer_minuses, forms), key=sp.count_ops)


def _with_fewer_minuses(expr: sp.Expr) -> sp.Expr:
    """-a*(x - 1) as a*(1 - x)."""
    if expr.is_Mul and expr.could_extract_minus_sign():
        for factor in expr.args:
            base, power = factor.as_base_exp()
            if base.is_Add and power.is_odd and any(term.could_extract_minus_sign() for term in base.args):
                return sp.Mul(-1, (-base) ** power, *(other for other in expr.args if other is not factor))
    return expr


def with_atoms(expr: sp.Expr, atoms: dict[sp.Expr, sp.Dummy]) -> sp.Expr:
    """`expr` with a symbol for each part that is not rational. exp(-2x) and exp(x) share one."""

    def atom(part: sp.Expr) -> sp.Dummy:
        return atoms.setdefault(part, sp.Dummy())

    if expr.is_Rational or expr.is_Symbol:
        return expr
    if expr.is_Add or expr.is_Mul:
        return expr.func(*(with_atoms(arg, atoms) for arg in expr.args))
    if not (expr.is_Pow or isinstance(expr, sp.exp)):
        return atom(expr)
    base, exponent = expr.as_base_exp()
    result = sp.S.One
    for term in sp.Add.make_args(distributed(exponent)):
        weight, rest = term.as_coeff_Mul()
        if abs(weight.p) > _MAX_POWER:
            result *= atom(base**term)
        elif term.is_Integer and base is not sp.E:
            result *= with_atoms(base, atoms) ** term
        elif term.is_Rational and base is not sp.E and not base.is_number:
            whole = weight.p // weight.q
            result *= with_atoms(base, atoms) ** whole * atom(base ** (term - whole))
        else:
            # The first form met is the atom, so that decaying exponentials stay decaying.
            unit = rest / weight.q
            sign = -1 if base**-unit in atoms else 1 if base**unit in atoms else sp.sign(weight)
            result *= atom(base ** (sign * unit)) ** (sign * weight.p)
    return result


def _size(expr: sp.Expr) -> tuple[int, int]:
    """Rough upper bounds on the terms of the numerator and the denominator, once multiplied out."""
    if not is_rational_step(expr):
        return 1, 1
    if expr.is_Pow:
        top, bottom = (math.comb(terms + abs(int(expr.exp)) - 1, terms - 1) for terms in _size(expr.base))
        return (top, bottom) if expr.exp > 0 else (bottom, top)
    tops, bottoms = zip(*(_size(arg) for arg in expr.args), strict=True)
    if expr.is_Mul:
        return min(math.prod(tops), 10**6), min(math.prod(bottoms), 10**6)
    # The terms of a derivative share most of their denominators.
    return sum(top * max(bottoms) // bottom for top, bottom in zip(tops, bottoms, strict=True)), max(bottoms)
