"""Claims for a release time, or a number of faults to correct, judged by the condition that defines it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import lru_cache

import sympy as sp

from srgm_symbolic.verification import proof
from srgm_symbolic.verification.balls import Ball, Unsettled, exactly
from srgm_symbolic.verification.evaluation import Evaluator
from srgm_symbolic.verification.findings import Finding, Repair, Verdict, agreeing, refuted, undecided
from srgm_symbolic.verification.identities import Identity
from srgm_symbolic.verification.notation import written
from srgm_symbolic.verification.quadrature import integrate
from srgm_symbolic.verification.roots import Crossing, crossings, root
from srgm_symbolic.verification.search import Check, Failure, Search, compared
from srgm_symbolic.verification.slips import repaired
from srgm_symbolic.verification.space import Range, Space

_LADDER = [value for value in Range().ladder() if 1e-13 < value < 1e21]
_SHORT_LADDER = [Fraction(10) ** power for power in (-12, -3, 0, 2, 4, 20)]
_COUNTED_SINGLY = 16
_is_monotone = lru_cache(maxsize=64)(proof.keeps_its_sign)


@dataclass(frozen=True)
class Goal:
    """The time at which `condition` rises through 0.

    For the least cost, `slope` is the cost's derivative, which decides between several minima. Without
    it the last rise counts, or the last fall if there is no rise. `name` and `wrong_way` are for messages.
    """

    condition: sp.Expr
    time: sp.Symbol
    name: str
    wrong_way: str
    closed_form: Callable[[], sp.Expr | None]
    slope: sp.Expr | None = None


def judge_time(claimed: sp.Expr, goal: Goal, space: Space) -> Iterator[Finding]:
    """A verdict first, then the same with our closed form and a repair if there are any."""
    finding, failure = _Time(claimed, goal, space).judged()
    if failure is None:
        yield finding
        return
    yield (finding := replace(finding, right_formula=f"{written(goal.condition)} = 0"))
    if (right := failure.check.right) is None:
        return
    if (closed := goal.closed_form()) is not None:
        yield (finding := replace(finding, right_formula=written(closed)))

    def holds(mended: sp.Expr) -> bool:
        return _Time(mended, goal, space).judged()[0].verdict.is_accepted

    if found := repaired(claimed, right, failure, space, holds, goal.condition if closed is None else closed):
        yield replace(finding, repair=Repair(found[0], written(found[1])))


class _Time:
    """The formula must give the right time wherever there is one. Elsewhere it may give anything."""

    def __init__(self, claimed: sp.Expr, goal: Goal, space: Space) -> None:
        self._claimed, self._goal = claimed, goal
        self._space = space.narrowed(
            claimed, goal.condition, without=None if claimed.has(goal.time) else goal.time
        )
        self._curvature = goal.condition.diff(goal.time)
        self._is_monotone = _is_monotone(self._curvature, goal.time)
        self._search = Search(self._check, self._space, [claimed], is_costly=goal.condition.has(sp.Integral))
        # A point with no such time, at which the formula gives one all the same.
        self._spurious: Failure | None = None
        self._is_latest = False

    def judged(self) -> tuple[Finding, Failure | None]:
        goal, search = self._goal, self._search
        if failure := search.thoroughly():
            failure = search.simplified(failure)
            return refuted(failure, None), failure
        if not search.agreed and self._spurious:
            why = f"{self._spurious.check.fault}, and none of the values tried has {goal.name}."
            return replace(refuted(self._spurious, None), reason=why), self._spurious
        if search.is_empty:
            return undecided(f"none of the values tried has {goal.name} after time 0"), None
        if search.doubt:
            return undecided(search.doubt), None
        remarks = " Reliability falls there, so it is the latest time allowed." * self._is_latest
        remarks += " Where there is no such time it can still give a number." * bool(self._spurious)
        if self._is_proved():
            why = "It solves the condition exactly, and the condition has no other root."
            return Finding(Verdict.PROVED, why + remarks), None
        return Finding(Verdict.AGREES, f"It is {goal.name} at {agreeing(search.agreed)}.{remarks}"), None

    def _is_proved(self) -> bool:
        """That it is a root can be proved. That it is the right one follows only if there is no other."""
        goal = self._goal
        return (
            self._spurious is None
            and self._is_monotone
            and proof.is_zero(goal.condition.xreplace({goal.time: self._claimed}))
        )

    def _check(self, at: Evaluator) -> Check | None:
        goal = self._goal
        claimed = at(self._claimed)
        residual = direction = None
        if claimed.sign == 1:
            there = at.given(goal.time, claimed.real)
            residual, direction = there(goal.condition), there(self._curvature).sign
        is_root = residual is not None and not residual.is_nonzero
        if is_root and not direction:
            raise Unsettled
        if is_root and self._is_monotone and (direction == 1 or goal.slope is None):
            self._is_latest |= direction == -1
            return compared(there, residual, exactly(0), residual, "")
        found = crossings(at, goal.condition, goal.time, _SHORT_LADDER if self._is_monotone else _LADDER)
        rising = [each for each in found if each.is_rising]
        wanted = rising if goal.slope is not None else (rising or found)[-1:]
        if is_root and direction == 1 and not any(self._is_within(claimed, each) for each in found):
            # A root that the ladder stepped over: it stands unless a later one is known.
            wanted = [each for each in wanted if (exactly(each.low) - claimed).sign == 1]
            if not wanted or goal.slope is not None:
                return compared(there, residual, exactly(0), residual, "") if not rising else Check()
        if not wanted:
            if residual is not None and self._spurious is None and (residual.is_nonzero or direction == -1):
                fault = goal.wrong_way if is_root else "The time that it gives does not meet the condition"
                if not is_root or goal.slope is not None:
                    self._spurious = Failure(at.point, Check(fault=fault, claimed=claimed))
            return None
        if goal.slope is not None and claimed.is_zero and found[0] is not rising[0]:
            # The cost rises at first, so 0 is a minimum too.
            return None
        right = self._best(at, [root(at, goal.condition, goal.time, each) for each in wanted])
        fault = f"The formula does not give {goal.name}"
        if is_root and (claimed - right).is_nonzero:
            if self._is_within(claimed, wanted[-1]) and direction == (1 if rising else -1):
                raise Unsettled
            fault = goal.wrong_way if direction == -1 else "It meets the condition, but is the wrong root"
        self._is_latest |= not rising
        return compared(at, claimed, right, claimed - right, fault)

    @staticmethod
    def _is_within(time: Ball, crossing: Crossing) -> bool:
        return (time - exactly(crossing.low)).sign != -1 and (time - exactly(crossing.high)).sign != 1

    def _best(self, at: Evaluator, minima: list[Ball]) -> Ball:
        goal, aside, best = self._goal, at.aside(), minima[0]
        for other in minima[1:]:
            rise = integrate(lambda time: aside.given(goal.time, time)(goal.slope), best, other)
            if not rise.sign:
                raise Unsettled
            best = other if rise.sign < 0 else best
        return best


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
