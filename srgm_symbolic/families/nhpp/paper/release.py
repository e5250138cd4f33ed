"""The sections on the warranty cost of a Poisson process, and on when to release."""

import copy
from collections.abc import Callable

import sympy as sp

from srgm_symbolic.families.nhpp.formulas import PoissonFormulas
from srgm_symbolic.families.nhpp.paper.curves import Curves
from srgm_symbolic.families.paper.equations import IS_ZERO, Display, Equation, Section, Words, equation, words
from srgm_symbolic.families.paper.neatness import merged, with_plain_powers
from srgm_symbolic.families.warranty_formulas import Warranty
from srgm_symbolic.formula.functions import t
from srgm_symbolic.formula.ordering import size

# A longer closed form, such as the root of an unfactored quadratic, says less than its condition does.
_LONGEST_CLOSED = 170


def release_sections(curves: Curves) -> list[Section]:
    warranty = warranty_of(curves.formulas)
    return [_cost(curves, warranty), _conditions(curves, warranty)]


def warranty_of(formulas: PoissonFormulas) -> Warranty:
    plain = copy.copy(formulas)
    # sympy integrates this form with a seventh of the work, and so well within the budget.
    plain.intensity = with_plain_powers(formulas.intensity)
    return Warranty(plain)


def _cost(curves: Curves, warranty: Warranty) -> Section:
    symbols = warranty.symbols
    cost = _closed(curves, warranty.closed_warranty_cost)
    if cost is None:
        inline = curves.stand_in(curves.inline)
        constant, integrand = merged(Warranty(inline).warranty_integrand).as_independent(t, as_Add=False)
        limits = (t, symbols["T"], symbols["T"] + symbols["T_w"])
        cost = symbols["c_w"] * constant * sp.Integral(integrand, limits)
    flat = Warranty(curves.stand_in(lambda name: name), growth=False).closed_warranty_cost
    left = words("C_w(<T>)", **symbols)
    total = Equation(
        "total_cost", words(r"\mathit{WC}(<T>)", **symbols), (symbols["c_0"], warranty.testing_cost, cost)
    )
    parts: list[Words | Display] = [
        words(
            "The software is released at time $<T>$ with a warranty of length $<T_w>$. Each failure under "
            "warranty costs $<c_w>$, and costs are discounted at the rate $<alpha>$. If reliability goes on "
            "growing after release, the expected cost of the warranty is",
            **symbols,
        ),
        [equation("warranty_cost", left, cost)],
        words(
            "With a setup cost $<c_0>$ and a cost $<c_t>$ for each unit of testing time, the total is",
            **symbols,
        ),
        [total],
        words("If instead the intensity stays at its value at release, the warranty costs"),
        [equation("warranty_cost_without_growth", left, flat)],
    ]
    return Section("Warranty cost", parts)


def _conditions(curves: Curves, warranty: Warranty) -> Section:
    symbols = warranty.symbols
    c_t, c_w, R_0 = symbols["c_t"], symbols["c_w"], symbols["R_0"]

    def of_warranty(formula: Callable[[Warranty], sp.Expr]) -> sp.Expr:
        def of_formulas(formulas: PoissonFormulas) -> sp.Expr:
            return formula(Warranty(formulas))

        return curves.explicit_if_short(of_formulas)

    saving = of_warranty(lambda each: (c_t - each.cost_condition) / c_w)
    failures = of_warranty(lambda each: -each.reliability_condition - sp.log(R_0))
    slope = (c_t - c_w * saving) * warranty.cost_slope / warranty.cost_condition
    left = words(r"\frac{d\mathit{WC}}{d<T>}", **symbols)
    parts: list[Words | Display] = [
        words("With growth after release, the total cost is stationary where"),
        [equation("cost_condition", Words(left.latex, f"d WC/d {symbols['T']}"), slope, IS_ZERO)],
    ]
    minimum = "Such a time is a local minimum if the derivative rises through 0 there."
    if (cheapest := _closed(curves, warranty.closed_cost_optimal_time)) is None:
        parts.append(words(f"{minimum} It is found numerically."))
    else:
        parts.append(words(f"{minimum} For values at which the cost has a local minimum, it lies at"))
        parts.append([equation("cost_optimal_time", words("T_c"), cheapest)])
    parts.append(words("A mission of length $<x>$ has the required reliability $<R_0>$ where", **symbols))
    left, tail = words(r"-\ln R(<x> \mid <T>)", **symbols), words(r"\leq -\ln <R_0>", **symbols)
    parts.append([equation("reliability_condition", left, failures, tail)])
    if (reliable := _closed(curves, warranty.closed_reliability_time)) is not None:
        parts.append(
            words("For values at which the reliability passes through $<R_0>$, it does so at", **symbols)
        )
        parts.append([equation("reliability_time", words("T_R"), reliable)])
    parts.append(
        words(
            "The release time is the cheapest $<T> \\geq 0$ that meets the requirement. Where the "
            "intensity does not fall throughout, that need not be the later of the cheapest time and the "
            "first reliable one: the requirement may hold on separate intervals, or only up to some time.",
            **symbols,
        )
    )
    return Section("Release conditions", parts)


def _closed(curves: Curves, formula: sp.Expr | None) -> sp.Expr | None:
    if formula is None or size(formula) > 2 * _LONGEST_CLOSED:
        return None
    for function in (sp.exp, sp.log, sp.LambertW):
        formula = formula.replace(function, lambda inner, *rest, f=function: f(curves.neat(inner), *rest))
    neat = curves.neat(merged(formula))
    return neat if size(neat) <= _LONGEST_CLOSED else None
