"""Claims for the number of faults to correct, judged by the requirement that defines it."""

from collections.abc import Iterator
from dataclasses import replace

import sympy as sp

from srgm_symbolic.verification.balls import Ball, exactly
from srgm_symbolic.verification.evaluation import Evaluator
from srgm_symbolic.verification.findings import Finding, Repair, Verdict, refuted, undecided
from srgm_symbolic.verification.identities import Identity
from srgm_symbolic.verification.notation import written
from srgm_symbolic.verification.search import Check, Failure, Search, compared
from srgm_symbolic.verification.slips import repaired
from srgm_symbolic.verification.space import Space

_COUNTED_SINGLY = 16


def judge_count(claimed: sp.Expr, margin: sp.Expr, count: sp.Symbol, space: Space) -> Iterator[Finding]:
    """A claim for the least `count` at which `margin` is not negative. It may leave out the case of 0."""
    right_formula = f"the least {count} with {written(margin)} >= 0"

    def judged(formula: sp.Expr) -> tuple[Finding, Failure | None]:
        def probe(at: Evaluator) -> Check | None:
            right, value = _least(at.aside(), margin, count), at(formula)
            if right is None or (right.is_zero and value.sign == -1):
                return None
            return compared(at, value, right, value - right, "The formula does not give the least number")

        search = Search(
            probe, space.narrowed(formula, margin, without=None if formula.has(count) else count), []
        )
        if failure := search.thoroughly():
            failure = search.simplified(failure)
            return refuted(failure, right_formula), failure
        if search.doubt:
            return undecided(search.doubt), None
        if not _steps_at_the_root(formula, margin, count, space):
            return undecided("it was not shown to step up exactly where the requirement is just met"), None
        return Finding(Verdict.AGREES, f"It is the least number at {search.agreed} points."), None

    finding, failure = judged(claimed)
    yield finding
    if failure and failure.check.right:
        found = repaired(
            claimed, failure.check.right, failure, space, lambda new: judged(new)[0].verdict.is_accepted
        )
        if found:
            yield replace(finding, repair=Repair(found[0], written(found[1])))


def _least(at: Evaluator, margin: sp.Expr, count: sp.Symbol) -> Ball | None:
    def is_met(number: int) -> bool:
        return at.given(count, exactly(number)).holds(sp.Ge(margin, 0, evaluate=False))

    low, high = -1, 0
    while not is_met(high):
        low, high = high, high + 1 if high < _COUNTED_SINGLY else 2 * high
        if high > 2**30:
            return None
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if is_met(middle) else (middle, high)
    return exactly(high)


def _steps_at_the_root(formula: sp.Expr, margin: sp.Expr, count: sp.Symbol, space: Space) -> bool:
    """Rounding hides a small error from the points tried, so what is rounded is checked by itself."""
    cases = [each for part in formula.atoms(sp.Piecewise) for each, _ in part.args]
    cases += [each for part in formula.atoms(sp.Max) for each in part.args]
    rounded = [each for each in cases or [formula] if each.has(sp.floor, sp.ceiling) and not each.has(sp.Max)]
    for case in rounded:
        smooth = case.replace(sp.floor, lambda x: x - sp.S.Half).replace(sp.ceiling, lambda x: x + sp.S.Half)
        if (
            not Identity(margin.xreplace({count: smooth - sp.S.Half}), sp.S.Zero, space)
            .judged()
            .verdict.is_accepted
        ):
            return False
    return bool(rounded)
