"""sympy to typed maths, in the notation that the parser reads."""

import sympy as sp
from sympy.printing.str import StrPrinter

from srgm_symbolic.errors import InputError
from srgm_symbolic.symbolic.functions import unsupported_part, with_own_functions
from srgm_symbolic.symbolic.parser import parameter_names


class _FormulaPrinter(StrPrinter):
    # Or else an indexed symbol would print itself.
    printmethod = None

    def _as_ordered_terms(self, expr: sp.Add, order: str | None = None) -> list[sp.Expr]:
        return in_reading_order(expr)

    def _print_Exp1(self, expr: sp.Expr) -> str:
        return "exp(1)"

    def _print_Float(self, expr: sp.Float) -> str:
        return repr(float(expr))

    def _print_Infinity(self, expr: sp.Expr) -> str:
        return "infinity"

    def _print_Indexed(self, expr: sp.Indexed) -> str:
        index = self._print(expr.indices[0]).replace(" ", "")
        return f"{expr.base}_{index if index.isalnum() else f'({index})'}"

    def _print_Sum(self, expr: sp.Sum) -> str:
        return self._over_range("sum", expr)

    def _print_Integral(self, expr: sp.Integral) -> str:
        return self._over_range("integral", expr)

    def _over_range(self, word: str, expr: sp.Expr) -> str:
        variable, first, last = map(self._print, expr.limits[0])
        return f"{word}({self._print(expr.function)}, {variable} = {first}..{last})"

    def _print_Limit(self, expr: sp.Limit) -> str:
        function, variable, point = map(self._print, expr.args[:3])
        return f"limit({function}, {variable} -> {point})"

    def _print_Piecewise(self, expr: sp.Piecewise) -> str:
        cases = [
            f"{self._print(value)} {'otherwise' if condition == sp.true else f'if {self._print(condition)}'}"
            for value, condition in expr.args
        ]
        return f"({'; '.join(cases)})"


def in_reading_order(total: sp.Add) -> list[sp.Expr]:
    """The terms as people write them: 1 - x, t - mu, and 1 + b*t."""
    terms = total.as_ordered_terms()
    return sorted(terms, key=lambda term: (term.could_extract_minus_sign(), not term.is_number))


def to_text(expr: sp.Basic) -> str:
    return str(_FormulaPrinter().doprint(expr)).replace("**", "^")


def as_formula(formula: object, role: str) -> str:
    """A string as it stands, or a sympy expression as the string that parses to it."""
    if isinstance(formula, str):
        return formula
    if not isinstance(formula, sp.Expr):
        raise InputError(f"The {role} must be a string or a sympy expression, not {type(formula).__name__}.")
    expr = with_own_functions(formula)
    if (part := unsupported_part(expr)) is not None:
        raise InputError(f"The {role} holds {type(part).__name__}, which a formula cannot use.")
    for symbol in expr.free_symbols:
        name = symbol.name
        if name != "t" and not (name.isidentifier() and name[0] != "_" and parameter_names(name)):
            raise InputError(
                f"The symbol {name!r} in the {role} cannot be a parameter. Give it a plain name."
            )
    return to_text(expr.xreplace({symbol: sp.Symbol(symbol.name) for symbol in expr.free_symbols}))
