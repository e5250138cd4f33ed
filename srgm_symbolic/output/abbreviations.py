"""Names for the long parts of formulas. A printed line can break between terms, but not inside one."""

from functools import lru_cache

import sympy as sp

_WIDEST_TERM = 28


class Abbreviations:
    def __init__(self, letter: sp.Symbol) -> None:
        self._base = sp.IndexedBase(letter)
        self._names: dict[sp.Expr, sp.Expr] = {}

    def shortened(self, expr: sp.Expr) -> tuple[sp.Expr, list[tuple[sp.Expr, sp.Expr]]]:
        """`expr` with every term narrow enough for a line, and the new names with their meanings."""
        known = len(self._names)
        short = self._narrowed(expr, ())
        return short, [(name, meaning) for meaning, name in list(self._names.items())[known:]]

    def _narrowed(self, expr: sp.Expr, indices: tuple[sp.Symbol, ...]) -> sp.Expr:
        if _width(expr) <= _WIDEST_TERM or isinstance(expr, sp.Piecewise | sp.Limit | sp.Integral):
            return expr
        if expr.is_Add:
            return sp.Add(*(self._narrowed(term, indices) for term in expr.args))
        if isinstance(expr, sp.Sum):
            return sp.Sum(self._unbroken(expr.function, tuple(expr.variables)), *expr.limits)
        parts = [self._unbroken(part, indices) for part in expr.args]
        while sum(map(_width, parts)) > _WIDEST_TERM and _width(widest := max(parts, key=_width)) > 4:
            parts[parts.index(widest)] = self._name(widest, indices)
        return expr.func(*parts)

    def _unbroken(self, expr: sp.Expr, indices: tuple[sp.Symbol, ...]) -> sp.Expr:
        """A part that will stand in brackets, where not even a sum can break."""
        narrow = self._narrowed(expr, indices)
        return self._name(narrow, indices) if narrow.is_Add and _width(narrow) > _WIDEST_TERM else narrow

    def _name(self, expr: sp.Expr, indices: tuple[sp.Symbol, ...]) -> sp.Expr:
        if expr.is_Pow and expr.exp.is_Integer:
            return self._name(expr.base, indices) ** expr.exp
        if expr not in self._names:
            used = [index for index in indices if expr.has(index)]
            self._names[expr] = self._base[(len(self._names) + 1, *used)]
        return self._names[expr]


@lru_cache(maxsize=16384)
def _width(expr: sp.Expr) -> int:
    if expr.is_Atom or expr.is_Indexed:
        return 1
    if isinstance(expr, sp.Sum):
        return 2 + _width(expr.function)
    return sum(map(_width, expr.args)) + (len(expr.args) if expr.is_Add else 1 if expr.is_Function else 0)
