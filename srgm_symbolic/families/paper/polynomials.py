"""Polynomials in nested form."""

import operator
from functools import lru_cache

import sympy as sp
from sympy.polys.rings import PolyElement

from srgm_symbolic.formula.factoring import Factors, by_power, irreducible, shared_powers
from srgm_symbolic.formula.ordering import size

_MAX_SEARCHED = 12


def written(factors: Factors, meanings: tuple[sp.Expr, ...]) -> sp.Expr:
    """`meanings` holds what the ring's symbols stand for."""
    number, powers = factors
    parts = [_nested(factor, meanings) ** power for factor, power in powers.items()]
    return sp.Mul(sp.Rational(number.numerator, number.denominator), *parts)


@lru_cache(maxsize=16384)
def _nested(polynomial: PolyElement, meanings: tuple[sp.Expr, ...]) -> sp.Expr:
    """The shortest form found by gathering the powers of one symbol, and factoring what they multiply."""
    forms = [polynomial.as_expr(*meanings)]
    if len(polynomial) > 2:
        groupings = [by_power(polynomial, rank) for rank in range(polynomial.ring.ngens)]
        groupings = [groups for groups in groupings if 1 < len(groups) < len(polynomial)]
        groupings.sort(key=lambda groups: (len(groups), sum(map(_ink, groups))))
        for groups in groupings[: 3 if len(polynomial) <= _MAX_SEARCHED else 1]:
            forms.append(sp.Add(*(written(irreducible(group), meanings) for group in groups)))
    return min(forms, key=size)


def _ink(polynomial: PolyElement) -> int:
    """How many symbols are written, once those that all terms share are taken out."""
    least = shared_powers(polynomial)
    return sum(map(bool, least)) + sum(sum(map(operator.gt, each, least)) for each in polynomial.monoms())
