"""What a family of models supplies to its derivation, and the words that both families share."""

import math
from abc import ABC, abstractmethod

import sympy as sp

from srgm_symbolic.output.paper.equations import Section, Words, joined, words
from srgm_symbolic.output.paper.likelihoods import PrintedLikelihood
from srgm_symbolic.symbolic.declaration import Declaration
from srgm_symbolic.symbolic.domain import Domain, exact

Definition = tuple[sp.Expr, sp.Expr]


class Family(ABC):
    # The keys of the few equations that say what the model is.
    main: tuple[str, ...]

    @abstractmethod
    def model_sections(self) -> list[Section]: ...

    @abstractmethod
    def likelihood(self, observation: str) -> PrintedLikelihood: ...

    @abstractmethod
    def release_sections(self) -> list[Section]: ...

    @abstractmethod
    def definitions(self, formula: sp.Expr) -> list[Definition]:
        """The names in a printed formula, with their meanings."""

    def is_explained_in_prose(self, name: sp.Expr) -> bool:
        return False


def parameters_sentence(declaration: Declaration) -> Words:
    free = [_range(sp.Symbol(name), declaration.domains[name]) for name in declaration.free]
    fixed = [_stated("<p> = <a>", sp.Symbol(name), value) for name, value in declaration.fixed.items()]
    sentences = ["Its parameters are <free>." if len(free) > 1 else "Its parameter is <free>."] * bool(free)
    sentences += ["The formulas hold the fixed values <fixed>."] * bool(fixed)
    return words(" ".join(sentences), free=_listed(free), fixed=_listed(fixed))


def _range(symbol: sp.Symbol, domain: Domain) -> Words:
    if domain.is_real or domain.is_positive:
        return words("$<p>$ (real)" if domain.is_real else "$<p> > 0$", p=symbol)
    if domain.is_bounded:
        return _stated("<a> < <p> < <b>", symbol, domain.lower, domain.upper)
    is_above = math.isfinite(domain.lower)
    return _stated(
        "<p> > <a>" if is_above else "<p> < <a>", symbol, domain.lower if is_above else domain.upper
    )


def _stated(template: str, symbol: sp.Symbol, *values: float) -> Words:
    numbers = [exact(value) if value.is_integer() else sp.Float(value) for value in values]
    return words(f"${template}$", p=symbol, **dict(zip("ab", numbers, strict=False)))


def _listed(items: list[Words]) -> Words:
    return joined([joined(items[:-1], ", "), items[-1]], " and ") if len(items) > 1 else joined(items, "")
