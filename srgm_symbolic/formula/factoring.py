"""Rational functions in factors, as sympy would find them but with far less work.

Their size is limited, so that the work is too.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable
from functools import lru_cache
from typing import Any

import sympy as sp
from sympy.polys.rings import PolyElement

from srgm_symbolic.formula.budget import within_budget

_MAX_EXPANDED = 3000
_MAX_FACTORED = 70
# Only a safeguard: the limits above decide, so that the result does not depend on any cache.
_FACTOR_CALLS = 5_000_000

# A number, and polynomials with their whole powers.
Factors = tuple[Any, dict[PolyElement, int]]


class TooLarge(Exception):
    pass


@lru_cache(maxsize=256)
def ring_of(symbols: tuple[sp.Symbol, ...]) -> Any:
    """Their order decides the sign of each factor, whose leading term is positive."""
    return sp.ring(symbols, sp.QQ)[0]


@lru_cache(maxsize=4096)
def factors_of(expr: sp.Expr, ring: Any) -> Factors:
    """A rational function of the ring's symbols, in factors."""
    if expr.is_Rational:
        return ring.domain.convert(expr), {}
    if expr.is_Symbol:
        return ring.domain.one, {ring(expr): 1}
    if expr.is_Pow:
        number, powers = factors_of(expr.base, ring)
        return number ** int(expr.exp), {factor: power * int(expr.exp) for factor, power in powers.items()}
    parts = [factors_of(argument, ring) for argument in expr.args]
    if expr.is_Mul:
        total: Counter[PolyElement] = Counter()
        for _, powers in parts:
            total.update(powers)
        return math.prod(number for number, _ in parts), dict(total)
    known = dict.fromkeys(factor for _, powers in parts for factor in powers)
    common = Counter({factor: min(powers.get(factor, 0) for _, powers in parts) for factor in known})
    rest = sum((_expanded(number, powers, common, ring) for number, powers in parts), ring.zero)
    rest = _divided(rest, known, common)
    number, powers = irreducible(rest)
    common.update(powers)
    return number, {factor: power for factor, power in common.items() if power}


@lru_cache(maxsize=4096)
def irreducible(polynomial: PolyElement) -> Factors:
    """sympy's factoring is slow in many symbols, so it gets only what simple tests leave open."""
    ring = polynomial.ring
    if not polynomial:
        return ring.domain.zero, {}
    if len(polynomial) > _MAX_FACTORED:
        raise TooLarge
    least = shared_powers(polynomial)
    powers = Counter({symbol: power for symbol, power in zip(ring.gens, least, strict=True) if power})
    polynomial = polynomial.quo_term((least, ring.domain.one))
    if polynomial.is_ground:
        return polynomial.LC, powers
    degrees = polynomial.degrees()
    choices = [
        (degree, min(by_power(polynomial, rank), key=len), rank)
        for rank, degree in enumerate(degrees)
        if degree
    ]
    degree, shortest, rank = min(choices, key=lambda choice: (choice[0], len(choice[1])))
    # A factor that lacks the chosen symbol divides the coefficient of each of its powers.
    rest = _divided(polynomial, irreducible(shortest)[1], powers)
    if rest != polynomial:
        number, found = irreducible(rest)
    elif degree == 1 or within_budget(lambda: _stays_whole(rest, rank), _FACTOR_CALLS):
        number, primitive = rest.primitive()
        number, found = (number, {primitive: 1}) if primitive.LC > 0 else (-number, {-primitive: 1})
    else:
        # Factoring is dense, so each symbol that the polynomial lacks would cost time.
        used = tuple(symbol for symbol, each in zip(ring.symbols, degrees, strict=True) if each)
        if (listed := within_budget(rest.set_ring(ring_of(used)).factor_list, _FACTOR_CALLS)) is None:
            raise TooLarge
        number, found = listed[0], {factor.set_ring(ring): power for factor, power in listed[1]}
    powers.update(found)
    return number, powers


def by_power(polynomial: PolyElement, rank: int) -> list[PolyElement]:
    groups: dict[int, dict[tuple[int, ...], Any]] = defaultdict(dict)
    for powers, number in polynomial.terms():
        groups[powers[rank]][powers] = number
    return [polynomial.new(terms) for terms in groups.values()]


def shared_powers(polynomial: PolyElement) -> tuple[int, ...]:
    return tuple(map(min, zip(*polynomial, strict=True)))


def _stays_whole(polynomial: PolyElement, rank: int) -> bool:
    """Whether it keeps its degree and has no factors, with numbers in place of all symbols but one.

    Then it is no product of two factors that both hold that symbol.
    """
    values = [1 if place == rank else sp.prime(place + 2) for place in range(polynomial.ring.ngens)]
    terms: dict[tuple[int], Any] = defaultdict(int)
    for powers, number in polynomial.items():
        terms[powers[rank],] += number * math.prod(map(pow, values, powers))
    image = ring_of(polynomial.ring.symbols[:1]).from_dict(terms)
    return bool(image.degree() == polynomial.degree(rank) and image.is_irreducible)


def _divided(polynomial: PolyElement, factors: Iterable[PolyElement], powers: Counter[PolyElement]) -> Any:
    """With each sum among `factors` taken out as often as it goes, and counted in `powers`."""
    for factor in factors:
        while polynomial and len(factor) > 1 and not (division := polynomial.div(factor))[1]:
            polynomial, powers[factor] = division[0], powers[factor] + 1
    return polynomial


def _expanded(number: Any, powers: dict[PolyElement, int], common: Counter[PolyElement], ring: Any) -> Any:
    product = ring(number)
    for factor, least in common.items():
        for _ in range(powers.get(factor, 0) - least):
            if len(product) * len(factor) > _MAX_EXPANDED:
                raise TooLarge
            product *= factor
    return product
