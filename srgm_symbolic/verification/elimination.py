"""Claimed equations, from which other equations of the same system may have removed unknowns."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product

import sympy as sp

from srgm_symbolic.verification.equations import Condition, Equation, bounds, solution_for
from srgm_symbolic.verification.findings import Finding, Repair, Verdict
from srgm_symbolic.verification.notation import shortest, written
from srgm_symbolic.verification.search import Failure
from srgm_symbolic.verification.slips import repaired
from srgm_symbolic.verification.space import Space, mentioned


def judge_equation(left: sp.Expr, right: sp.Expr, condition: Condition, space: Space) -> Iterator[Finding]:
    """A verdict first, and then the same with a repair if one is found."""
    finding, failure = equivalence(left, right, condition, space)
    yield finding
    for side, other, is_left in ((right, left, False), (left, right, True)) if failure else ():

        def holds(mended: sp.Expr, other: sp.Expr = other) -> bool:
            return equivalence(mended, other, condition, space)[0].verdict.is_accepted

        if side != 0 and failure and (found := repaired(side, other, failure, space, holds, condition.expr)):
            sides = (found[1], other) if is_left else (other, found[1])
            yield replace(finding, repair=Repair(found[0], written(*sides)))
            return


def equivalence(
    left: sp.Expr, right: sp.Expr, condition: Condition, space: Space
) -> tuple[Finding, Failure | None]:
    equation = Equation(left, right, condition, space)
    finding, failure = equation.judged()
    absent = condition.companions.keys() & mentioned(condition.expr) - mentioned(left, right)
    is_reduced = False
    for source, symbol, solution in _eliminations(condition) if failure else ():
        # Without that unknown, the claim is about the reduced equation, and is best judged there.
        is_about_it = source == symbol and symbol in absent and not is_reduced
        reduced = _reduced(condition, space, symbol, solution, goes_on=is_about_it)
        change = {symbol: solution}
        given, other_failure = equivalence(left.xreplace(change), right.xreplace(change), *reduced)
        if given.verdict.is_accepted:
            return _using(given, symbol, source), None
        if is_about_it and given.verdict is Verdict.UNDECIDED:
            return given, None
        if is_about_it and other_failure:
            finding, failure, is_reduced = given, other_failure, True
    if failure and len(absent) == 1 and not is_reduced:
        (symbol,) = absent
        if (found := equation.holds_without(symbol, condition.companions[symbol])) is not None:
            return _using(found, symbol, symbol), None
    if finding.verdict is Verdict.REFUTED:
        finding = replace(finding, right_formula=f"{shortest(condition.expr)} = 0")
    return finding, failure


def _eliminations(condition: Condition) -> Iterator[tuple[sp.Symbol, sp.Symbol, sp.Expr]]:
    """Whose equation gives which other unknown, and as what. First come those that give their own."""
    pairs = product(condition.companions.items(), condition.companions)
    for (source, equation), symbol in sorted(pairs, key=lambda pair: pair[0][0] != pair[1]):
        if (solution := solution_for(equation, symbol)) is not None:
            yield source, symbol, solution


def _reduced(
    condition: Condition, space: Space, symbol: sp.Symbol, solution: sp.Expr, *, goes_on: bool
) -> tuple[Condition, Space]:
    """With the solution in place of the symbol. If it `goes_on`, further unknowns may be removed."""
    change = {symbol: solution}
    others = {key: each.xreplace(change) for key, each in condition.companions.items() if key != symbol}
    conditions = (*(each.xreplace(change) for each in space.conditions), *bounds(solution, symbol, space))
    return (
        Condition(
            condition.expr.xreplace(change), condition.unknown, condition.name, (), others if goes_on else {}
        ),
        replace(space, conditions=conditions),
    )


def _using(finding: Finding, symbol: sp.Symbol, source: sp.Symbol) -> Finding:
    return replace(finding, reason=f"{finding.reason} This takes {symbol} from the equation for {source}.")
