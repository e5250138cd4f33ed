"""The formulas behind a release decision: closed forms where there are any, and else the conditions."""

from collections.abc import Iterator
from typing import NamedTuple

import sympy as sp

from srgm_symbolic.errors import InputError
from srgm_symbolic.output.abbreviations import Abbreviations
from srgm_symbolic.output.blocks import Heading, Paragraph, render
from srgm_symbolic.policies.warranty_terms import Terms
from srgm_symbolic.symbolic.latex import to_latex
from srgm_symbolic.symbolic.text import to_text
from srgm_symbolic.symbolic.warranty import Warranty


class Formula(NamedTuple):
    """`text` and `latex` are the equation with a # where `expr` goes."""

    key: str
    words: str
    text: str
    latex: str
    expr: sp.Expr


def formulas(warranty: Warranty, terms: Terms | None) -> Iterator[Formula]:
    """Those that the terms call for, or with no terms all of them."""
    if terms is None or terms.has_costs:
        yield from _of_cost(warranty)
    if terms is None or terms.has_requirement:
        closed = warranty.closed_reliability_time
        words = "The requirement is met where this holds" + _numerical("T_R, where it is 0,", closed)
        yield Formula("reliability_condition", words, "# >= 0", r"# \geq 0", warranty.reliability_condition)
        if closed is not None:
            words = "Where the reliability rises through R_0, or falls through it if it only falls"
            yield Formula("reliability_time", words, "T_R = #", "T_R = #", closed)


def formulas_document(warranty: Warranty, terms: Terms | None) -> dict[str, str]:
    return {formula.key: to_text(formula.expr) for formula in formulas(warranty, terms)}


def formulas_summary(warranty: Warranty, terms: Terms | None, format: str) -> str:
    if format == "csv":
        raise InputError("CSV cannot hold formulas. Choose another format.")
    parts = [render([Heading("Formulas"), Paragraph(_legend(warranty))], format)]
    abbreviations = Abbreviations(warranty.process.own_symbol("A"))
    for formula in formulas(warranty, terms):
        words = render([Paragraph(f"{formula.words}:")], format)
        if format == "text":
            parts.append(f"{words}\n  {formula.text.replace('#', to_text(formula.expr))}")
            continue
        expr, definitions = abbreviations.shortened(formula.expr)
        lines = [formula.latex.replace("#", to_latex(expr))]
        lines += [f"{to_latex(name)} = {to_latex(meaning)}" for name, meaning in definitions]
        # Maths in a paragraph can break between terms, which a display cannot.
        frame = "$$#$$" if format == "markdown" else r"{\raggedright$\displaystyle #$\par}"
        parts += [words, *(frame.replace("#", line) for line in lines)]
    return "\n\n".join(parts)


def _of_cost(warranty: Warranty) -> Iterator[Formula]:
    time, integral = warranty.symbols["T"], warranty.closed_warranty_cost
    yield Formula(
        "testing_cost", "The testing cost", f"C_t({time}) = #", f"C_t({time}) = #", warranty.testing_cost
    )
    words = "The warranty cost" + (
        ". No closed form was found, so it is taken by quadrature" * (integral is None)
    )
    left = f"C_w({time}) = #"
    yield Formula(
        "warranty_cost", words, left, left, warranty.warranty_cost if integral is None else integral
    )
    total = warranty.total_cost if integral is None else warranty.closed_total_cost
    yield Formula("total_cost", "The total cost", f"WC({time}) = #", f"WC({time}) = #", total)
    slope = rf"\frac{{dWC}}{{d{time}}} = #"
    yield Formula("cost_slope", "Its slope", f"dWC/d{time} = #", slope, warranty.cost_slope)
    closed = warranty.closed_cost_optimal_time
    words = "The cost is stationary where this holds" + _numerical("T_c", closed)
    yield Formula("cost_condition", words, "# = 0", "# = 0", warranty.cost_condition)
    words = "Such a point is a minimum where this holds"
    yield Formula("second_order_condition", words, "# > 0", "# > 0", warranty.second_order_condition)
    if closed is not None:
        words = "The local minimum, where this is real and positive and the last condition holds"
        yield Formula("cost_optimal_time", words, "T_c = #", "T_c = #", closed)


def _numerical(name: str, closed: sp.Expr | None) -> str:
    return f". No closed form was found, so {name} is bracketed numerically" if closed is None else ""


def _legend(warranty: Warranty) -> str:
    name = warranty.symbols
    discount = f"{name['alpha']} the discount rate" if warranty.discounted else "there is no discounting"
    return (
        f"{name['T']} is the release time, {name['T_w']} the warranty, {name['x']} the mission and "
        f"{name['R_0']} the required reliability. {name['c_0']}, {name['c_t']} and {name['c_w']} are the "
        f"setup, test and failure costs, and {discount}. "
        "Where a denominator is 0, a formula holds as its limit."
    )
