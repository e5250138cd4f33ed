"""The computing form of an expression: a sign and a logarithm, reached by general rules."""

from collections.abc import Mapping, Sequence

import sympy as sp

from srgm_symbolic.codegen import primitives as p
from srgm_symbolic.codegen.identities import (
    cancellation_risk,
    guard,
    is_known,
    log_of_difference,
    log_of_sum,
    sign_of,
    with_exponentials_paired,
    with_softplus_turned,
)
from srgm_symbolic.formula.algebra import distributed, factored, is_rational_step
from srgm_symbolic.formula.functions import Phi, betainc, gammainc

SignedLog = tuple[sp.Expr, sp.Expr]
LOG_OF_ZERO = -(sp.Integer(10) ** 30)


class LogSpace:
    """`logs` maps a positive symbol to the one that holds its log. `varying` symbols follow time."""

    def __init__(self, logs: Mapping[sp.Symbol, sp.Symbol], varying: set[sp.Symbol]) -> None:
        self._logs, self._varying = logs, varying
        self._known: dict[sp.Expr, SignedLog] = {}
        self._being_factored = False

    def log(self, expr: sp.Expr) -> sp.Expr:
        """log(expr), which is NaN wherever expr is negative. That of 0 is finite, as derivatives need."""
        if expr in (0, sp.oo):
            return LOG_OF_ZERO if expr == 0 else -LOG_OF_ZERO
        sign, log = self._signed_log(_in_fewer_functions(expr))
        return with_exponentials_paired(log) + guard(sign)

    def selected(
        self, cases: Sequence[tuple[sp.Expr, Sequence[sp.Rel]]], meanings: Mapping[sp.Symbol, sp.Expr]
    ) -> sp.Expr:
        """The first of some computing forms whose conditions, each `a < b` or `a <= b`, all hold.

        `meanings` gives the symbols of the conditions in terms of the code's arguments.
        """
        (first, conditions), *rest = cases
        otherwise = self.selected(rest, meanings) if rest else None
        for condition in conditions:
            lesser, greater = (side.xreplace(meanings) for side in condition.args)
            gap = self.value(_in_fewer_functions(greater - lesser))
            is_strict = isinstance(condition, sp.Lt)
            first = p.Select(gap, first, otherwise) if is_strict else p.Select(-gap, otherwise, first)
        return first

    def plain_value(self, expr: sp.Expr) -> sp.Expr:
        """With its sums and products as they stand, so that it stays smooth where it passes through 0."""
        expr = _in_fewer_functions(expr)
        return expr.func(*map(self.plain_value, expr.args)) if is_rational_step(expr) else self.value(expr)

    def value(self, expr: sp.Expr) -> sp.Expr:
        if not expr.args or (expr.is_number and not expr.has(sp.Function)):
            return expr
        if isinstance(expr, sp.exp):
            return p.Exp(self.value(expr.args[0]))
        if isinstance(expr, sp.log):
            sign, log = self._signed_log(expr.args[0])
            return log + guard(sign)
        if not _is_steep(expr):
            return expr.func(*map(self.value, expr.args))
        sign, log = self._signed_log(expr)
        if expr.is_Add and (difference := _as_expm1(sign, log)) is not None:
            return difference
        if is_rational_step(expr) and not is_known(sign):
            return expr.func(*map(self.value, expr.args))
        return sign * p.Exp(log)

    def _signed_log(self, expr: sp.Expr) -> SignedLog:
        if expr not in self._known:
            self._known[expr] = self._rewrite(expr)
        return self._known[expr]

    def _rewrite(self, expr: sp.Expr) -> SignedLog:
        if expr.is_Mul:
            signs, logs = zip(*map(self._signed_log, expr.args), strict=True)
            return sp.Mul(*signs), self._without_removable_poles(with_softplus_turned(sp.Add(*logs)))
        if expr.is_Add:
            return self._safest_sum(expr)
        if isinstance(expr, sp.exp) or expr is sp.E:
            return sp.S.One, distributed(self.value(expr.as_base_exp()[1]))
        if expr.is_Pow:
            sign, log = self._signed_log(expr.base)
            scaled = distributed(self.value(expr.exp) * log)
            return (
                (sign ** (expr.exp % 2), scaled) if expr.exp.is_Integer else (sp.S.One, scaled + guard(sign))
            )
        if isinstance(expr, Phi):
            return sp.S.One, p.LogPhi(self.value(expr.args[0]))
        if isinstance(expr, sp.gamma):
            argument = self.value(expr.args[0])
            return sp.S.One, p.LogGamma(argument) + guard(sign_of(argument))
        if isinstance(expr, gammainc):
            sign, log = self._signed_log(expr.args[1])
            return sp.S.One, p.LogGammaTail(1, self.value(expr.args[0]), log + guard(sign))
        if isinstance(expr, betainc):
            a, b, x = expr.args
            sign, logit = self._signed_log(x / factored(1 - x))
            return sp.S.One, p.LogBetaTail(self.value(a), self.value(b), logit + guard(sign))
        value = self.value(expr)
        return sign_of(value), self._log_of_value(value)

    def _log_of_value(self, value: sp.Expr) -> sp.Expr:
        if value in self._logs:
            return self._logs[value]
        if value.is_Rational or value is sp.pi:
            return sp.log(abs(value))
        if isinstance(value, p.Exp):
            return distributed(value.args[0])
        if value.is_Pow and value.exp.is_Integer:
            return value.exp * self._log_of_value(value.base)
        if value.is_Add:
            value = sp.factor_terms(value)
        return sp.Add(*map(self._log_of_value, value.args)) if value.is_Mul else p.LogAbs(value)

    def _without_removable_poles(self, total: sp.Expr) -> sp.Expr:
        """(exp(b*t) - 1)/b is smooth as b passes through 0, although the log of each part is not."""
        for term in sp.Add.make_args(total):
            weight, call = term.as_coeff_Mul()
            if isinstance(call, p.LogAbsExpm1):
                smooth = (
                    total - term + weight * (p.LogExprel(0, call.args[0]) + self._log_of_value(call.args[0]))
                )
                if smooth.count(p.LogAbs) < total.count(p.LogAbs):
                    total = smooth
        return total

    def _safest_sum(self, total: sp.Add) -> SignedLog:
        """The sum as written or as a factored fraction, whichever subtracts less."""
        written = self._sum(total)
        risk = cancellation_risk(written[1])
        if self._being_factored or not risk or (product := factored(total)) == total:
            return written
        self._being_factored = True
        try:
            other = self._signed_log(product)
        finally:
            self._being_factored = False
        return other if cancellation_risk(other[1]) < risk else written

    def _sum(self, total: sp.Add) -> SignedLog:
        terms = [self._signed_log(term) for term in total.args]
        if not all(is_known(sign) for sign, _ in terms):
            constant, rest = total.as_coeff_Add()
            value = sp.Add(*map(self.value, sp.Add.make_args(rest)))
            if constant == 0:
                return sign_of(value), self._log_of_value(value)
            return sign_of(constant + value), sp.log(abs(constant)) + p.LogAbs1p(value / constant)
        added, taken = ([log for sign, log in terms if sign == side] for side in (1, -1))
        if added and taken:
            first, second = (log_of_sum(logs, self._varying) for logs in (added, taken))
            return log_of_difference(first, second, self._varying)
        return terms[0][0], log_of_sum(added or taken, self._varying)


def _is_steep(expr: sp.Expr) -> bool:
    """Whether a rational function holds something that can overflow, underflow or round to 1."""
    if expr.is_number:
        return isinstance(expr, Phi | gammainc | betainc | sp.gamma) or any(map(_is_steep, expr.args))
    if is_rational_step(expr):
        return any(map(_is_steep, expr.args))
    return isinstance(expr, sp.exp | sp.Pow | sp.gamma | Phi | gammainc | betainc)


def _as_expm1(sign: sp.Expr, log: sp.Expr) -> sp.Expr | None:
    """exp(x) - 1 for an x of either sign, whose logarithm has a pole at 0."""
    if isinstance(log, p.LogAbsExpm1) and is_known(ratio := sign * sign_of(log.args[0])):
        return ratio * p.Expm1(log.args[0])
    return None


def _in_fewer_functions(expr: sp.Expr) -> sp.Expr:
    def erf(x: sp.Expr) -> sp.Expr:
        return gammainc(sp.S.Half, x**2) if x.is_positive else 2 * Phi(sp.sqrt(2) * x) - 1

    rules = {
        sp.erf: erf,
        sp.erfc: lambda x: 1 - erf(x) if x.is_positive else 2 * Phi(-sp.sqrt(2) * x),
        sp.tanh: lambda x: (1 - sp.exp(-2 * x)) / (1 + sp.exp(-2 * x)),
        sp.sinh: lambda x: (sp.exp(x) - sp.exp(-x)) / 2,
        sp.cosh: lambda x: (sp.exp(x) + sp.exp(-x)) / 2,
    }
    for function, rule in rules.items():
        expr = expr.replace(function, rule)
    return expr
