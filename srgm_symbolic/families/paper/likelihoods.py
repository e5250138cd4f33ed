"""The sections on a likelihood, whatever the family: L, ln L, the score equations and the information."""

from abc import ABC, abstractmethod
from itertools import combinations_with_replacement

import sympy as sp

from srgm_symbolic.families.paper.equations import IS_ZERO, Display, Equation, Section, Words, equation, words
from srgm_symbolic.formula.latex import to_latex
from srgm_symbolic.formula.latex_code import script, subscripts
from srgm_symbolic.formula.ordering import with_positive_leader

# The parameters that a formula is differentiated in: none, one or two.
Order = tuple[sp.Symbol, ...]

_TITLES = {
    "times": "Likelihood of failure times",
    "times-with-end": "Likelihood of failure times with a later end",
    "counts": "Likelihood of failure counts",
}
_SAME_AS_TIMES = words(
    "The score equations and the information are those above, with the end of observation in place of the "
    "last failure time in each term outside the sums."
)


class PrintedLikelihood(ABC):
    def __init__(self, observation: str, parameters: list[sp.Symbol]) -> None:
        self.observation, self.parameters = observation, parameters

    @abstractmethod
    def introduction(self) -> Words: ...

    @abstractmethod
    def product(self) -> sp.Expr:
        """The likelihood itself."""

    @abstractmethod
    def terms(self, order: Order) -> list[sp.Expr]:
        """Those of a derivative of ln L, in the order to print."""

    @abstractmethod
    def estimates(self) -> dict[sp.Symbol, sp.Expr]: ...

    def score_note(self) -> str:
        return ""

    def sections(self, *, is_brief: bool = False) -> list[Section]:
        """If `is_brief`, a sentence refers to earlier derivatives in place of their sections."""
        parts: list[Words | Display] = [
            self.introduction(),
            [equation("likelihood", words("L"), self.product())],
            words("and the log-likelihood is"),
            [self._equation("log_likelihood", words(r"\ln L"), self.terms(()))],
        ]
        title = _TITLES[self.observation]
        if not self.parameters:
            return [Section(title, parts)]
        if is_brief:
            return [Section(title, [*parts, _SAME_AS_TIMES])]
        return [Section(title, parts), self._scores(), self._information()]

    def _scores(self) -> Section:
        scores = []
        for symbol in self.parameters:
            left = Words(rf"\frac{{\partial \ln L}}{{\partial {to_latex(symbol)}}}", f"d ln L/d {symbol}")
            scores.append(self._equation(f"score:{symbol}", left, self.terms((symbol,)), IS_ZERO))
        lead = f"{self.score_note()}A maximum of the likelihood inside the parameters' domains satisfies"
        parts: list[Words | Display] = [words(lead), scores]
        for symbol, estimate in self.estimates().items():
            left = Words(rf"\hat{{{to_latex(symbol)}}}", f"estimate of {symbol}")
            given = " at given values of the other parameters" if len(self.parameters) > 1 else ""
            parts.append(words(f"The equation for $<p>$ has a closed solution{given}:", p=symbol))
            parts.append([equation(f"estimate:{symbol}", left, estimate)])
        return Section("Score equations", parts, is_subsection=True)

    def _information(self) -> Section:
        entries = []
        for a, b in combinations_with_replacement(self.parameters, 2):
            left = Words("I" + script("_", subscripts([to_latex(a), to_latex(b)])), f"I({a}, {b})")
            negated = [-term for term in self.terms((a, b))]
            entries.append(self._equation(f"information:{a},{b}", left, negated))
        lead = words(
            r"The observed information $I$ is minus the matrix of second derivatives of $\ln L$. "
            "It is symmetric, with the entries"
        )
        return Section("Observed information", [lead, entries], is_subsection=True)

    def _equation(self, key: str, left: Words, terms: list[sp.Expr], tail: Words | None = None) -> Equation:
        terms = [term for term in terms if term != 0] or [sp.S.Zero]
        return Equation(key, left, tuple(with_positive_leader(terms)), tail)


def times_introduction(last: sp.Expr, end: sp.Expr, more: str) -> Words:
    until = "the last of them" if end == last else r"$<end> \geq <last>$"
    lead = (
        rf"Let failures occur at $t_1, \dots, <last>$, and be observed until {until}. {more}The likelihood is"
    )
    return words(lead, last=last, end=end)
