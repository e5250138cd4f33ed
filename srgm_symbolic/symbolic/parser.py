"""Typed maths to sympy, through our own grammar. Nothing is ever evaluated as Python."""

import difflib
import math
import re
import unicodedata
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import NoReturn

import sympy as sp

from srgm_symbolic.errors import InputError
from srgm_symbolic.symbolic.algebra import distributed
from srgm_symbolic.symbolic.functions import FUNCTIONS, t

MAX_LENGTH = 1000
MAX_DEPTH = 12
MAX_EXPONENT = 1000
_MAX_DIGITS = 300

_SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹"
_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
    rf"|(?P<superscript>[{_SUPERSCRIPTS}]+)"
    rf"|(?P<name>[^\W\d_{_SUPERSCRIPTS}][^\W{_SUPERSCRIPTS}]*)"
    r"|(?P<sign>\*\*|[-+*/^,()\[\]{}−–×·⋅÷])"
    r"|(?P<other>\S)"
)
_SPELLINGS = {"**": "^", "−": "-", "–": "-", "×": "*", "·": "*", "⋅": "*", "÷": "/", "π": "pi"}
_CLOSERS = {"(": ")", "[": "]", "{": "}"}
# Function names that are Greek letters too, and so are parameters when no bracket follows.
_GREEK_FUNCTIONS = {"gamma", "Phi"}


@dataclass(frozen=True)
class _Token:
    kind: str
    text: str
    position: int


def parameter_names(text: str) -> list[str]:
    """The parameters that a formula names, in order of appearance."""
    tokens = _tokenise(text)
    names = [token.text for token, following in pairwise(tokens) if _is_parameter(token, following)]
    return list(dict.fromkeys(names))


def parse(text: str, meanings: Mapping[str, sp.Expr] | None = None) -> sp.Expr:
    """The expression for `text`. A parameter missing from `meanings` is a positive symbol."""
    return _Parser(text, meanings or {}).formula()


def _is_parameter(token: _Token, following: _Token) -> bool:
    if token.kind != "name" or token.text in ("t", "pi") or following.text in _CLOSERS:
        return False
    if token.text == "e":
        return following.text != "^"
    return token.text not in FUNCTIONS or token.text in _GREEK_FUNCTIONS


def _refuse(text: str, position: int, problem: str) -> NoReturn:
    first = max(0, position - 50)
    shown = "".join(c if c.isprintable() else " " for c in text[first : position + 20])
    pointer = " " * (position - first) + "^"
    raise InputError(f"At position {position + 1} of the formula: {problem}\n  {shown}\n  {pointer}")


def _tokenise(text: str) -> list[_Token]:
    if len(text) > MAX_LENGTH:
        raise InputError(f"The formula has {len(text)} characters; the limit is {MAX_LENGTH}.")
    tokens = []
    for match in _TOKEN.finditer(text):
        kind, word = str(match.lastgroup), unicodedata.normalize("NFKC", match.group())
        if kind == "other" or (kind == "name" and not word.isidentifier()):
            advice = {
                "=": "Give the right-hand side only.",
                "\\": "Write plain maths, such as 1 - exp(-b*t), not LaTeX.",
            }.get(word, "")
            _refuse(text, match.start(), f"{match.group()!r} has no meaning here. {advice}".rstrip())
        if kind == "superscript":
            tokens.append(_Token("sign", "^", match.start()))
            kind = "number"
        tokens.append(_Token(kind, _SPELLINGS.get(word, word), match.start()))
    return [*tokens, _Token("end", "", len(text.rstrip()))]


class _Parser:
    def __init__(self, text: str, meanings: Mapping[str, sp.Expr]) -> None:
        self.text, self.meanings = text, meanings
        self.tokens = _tokenise(text)
        self.index = 0
        self.depth = 0

    def formula(self) -> sp.Expr:
        if self.next.kind == "end":
            raise InputError("The formula is empty.")
        expr = self.sum()
        if self.next.kind != "end":
            self.unexpected()
        return expr

    @property
    def next(self) -> _Token:
        return self.tokens[self.index]

    def take(self) -> _Token:
        self.index += 1
        return self.tokens[self.index - 1]

    def refuse(self, token: _Token, problem: str) -> NoReturn:
        _refuse(self.text, token.position, problem)

    def unexpected(self) -> NoReturn:
        token = self.next
        if token.kind in ("name", "number") or token.text in _CLOSERS:
            self.refuse(token, f"an operator is missing before {token.text!r}. Write * to multiply.")
        if token.text == ",":
            self.refuse(token, "unexpected ','. Decimals are written with a point.")
        self.refuse(token, f"{token.text!r} closes no open bracket.")

    def sum(self) -> sp.Expr:
        total = self.product()
        while self.next.text in ("+", "-"):
            operator, term = self.take(), self.product()
            total = self.checked(total + term if operator.text == "+" else total - term, operator)
        return total

    def product(self) -> sp.Expr:
        total = self.signed()
        while self.next.text in ("*", "/"):
            operator, factor = self.take(), self.signed()
            if operator.text == "/" and factor == 0:
                self.refuse(operator, "this divides by zero.")
            total = self.checked(total * factor if operator.text == "*" else total / factor, operator)
        return total

    def signed(self) -> sp.Expr:
        # Every bracket, call and exponent passes through here once.
        self.depth += 1
        if self.depth > MAX_DEPTH + 1:
            self.refuse(self.next, f"brackets and powers nest deeper than the limit of {MAX_DEPTH}.")
        sign = 1
        while self.next.text in ("+", "-"):
            sign *= -1 if self.take().text == "-" else 1
        value = self.power()
        self.depth -= 1
        return sign * value

    def power(self) -> sp.Expr:
        if self.next.text == "e" and self.tokens[self.index + 1].text == "^":
            token, _ = self.take(), self.take()
            if "e" in parameter_names(self.text):
                self.refuse(token, "e is both a parameter and the base of e^x. Rename the parameter.")
            return self.apply(token, "exp", [self.signed()])
        base = self.operand()
        if self.next.text != "^":
            return base
        operator, exponent = self.take(), self.signed()
        self.limit_exponent(exponent, operator, lambda term: True)
        return self.checked(base**exponent, operator)

    def operand(self) -> sp.Expr:
        token = self.next
        if token.kind == "end":
            self.refuse(token, "the formula ends where a number, a name or a bracket should follow.")
        if token.text in _CLOSERS:
            return self.bracketed(1, "a bracket holds one expression. Decimals are written with a point.")[0]
        self.take()
        if token.kind == "number":
            return self.number(token)
        if token.kind != "name":
            self.refuse(token, f"expected a number, a name or a bracket, not {token.text!r}.")
        if _is_parameter(token, self.next):
            return self.meanings.get(token.text, sp.Symbol(token.text, positive=True))
        if token.text in ("t", "pi"):
            return t if token.text == "t" else sp.pi
        return self.call(token)

    def number(self, token: _Token) -> sp.Expr:
        exponent = token.text.lower().partition("e")[2]
        if abs(int(exponent or 0)) > _MAX_DIGITS:
            self.refuse(token, f"the number is outside the range 1e-{_MAX_DIGITS} to 1e{_MAX_DIGITS}.")
        return self.checked(sp.Rational(token.text), token)

    def call(self, token: _Token) -> sp.Expr:
        name = token.text
        if name not in FUNCTIONS:
            close = difflib.get_close_matches(name.lower(), FUNCTIONS, 1) if len(name) > 1 else []
            advice = f"Did you mean {close[0]}?" if close else f"The functions are {', '.join(FUNCTIONS)}."
            self.refuse(token, f"{name!r} is not a function; to multiply, write {name}*(...). {advice}")
        if self.next.text not in _CLOSERS:
            self.refuse(token, f"{name} is a function and needs brackets: {name}(...).")
        count = FUNCTIONS[name][0]
        problem = f"{name} takes {count} argument{'s' * (count > 1)}."
        return self.apply(token, name, self.bracketed(count, problem))

    def apply(self, token: _Token, name: str, arguments: list[sp.Expr]) -> sp.Expr:
        # sympy works out gamma(n) and exp(n*log(x)) exactly, however long that takes.
        if name == "gamma" and arguments[0].is_number and abs(arguments[0]) > MAX_EXPONENT:
            self.refuse(token, f"the argument of gamma is beyond the limit of {MAX_EXPONENT}.")
        if name == "exp" and arguments[0].has(sp.log):
            self.limit_exponent(arguments[0], token, lambda term: term.has(sp.log))
        return self.checked(FUNCTIONS[name][1](*arguments), token)

    def limit_exponent(self, exponent: sp.Expr, token: _Token, is_power: Callable[[sp.Expr], bool]) -> None:
        """Any number in an exponent counts, since sympy may split 2^(t + n) into 2^t and 2^n."""
        for term in filter(is_power, sp.Add.make_args(distributed(exponent))):
            if abs(term if term.is_number else term.as_coeff_Mul()[0]) > MAX_EXPONENT:
                self.refuse(token, f"a number in the exponent is beyond the limit of {MAX_EXPONENT}.")

    def bracketed(self, count: int, problem: str) -> list[sp.Expr]:
        opener = self.take()
        items = [self.sum()]
        while self.next.text == ",":
            self.take()
            items.append(self.sum())
        if self.next.kind == "end" or self.next.text in set(_CLOSERS.values()) - {_CLOSERS[opener.text]}:
            self.refuse(opener, f"this {opener.text!r} is never closed.")
        if self.next.text != _CLOSERS[opener.text]:
            self.unexpected()
        self.take()
        if len(items) != count:
            self.refuse(opener, problem)
        return items

    def checked(self, expr: sp.Expr, token: _Token) -> sp.Expr:
        """`expr`, unless a constant in it is undefined or so large that the next step would not end."""
        for part in sp.postorder_traversal(expr):
            if part in (sp.zoo, sp.nan, sp.oo, -sp.oo, sp.I):
                self.refuse(token, "this has no finite real value.")
            if part.is_Pow and part.exp.is_Number and abs(part.exp) > MAX_EXPONENT:
                self.refuse(token, f"the exponent is beyond the limit of {MAX_EXPONENT}.")
            if part.is_Rational:
                too_large = math.log10(max(abs(part.p), part.q)) > _MAX_DIGITS
            elif part.is_number and part.args:
                value = part.evalf(5)
                if not value.is_real:
                    self.refuse(token, "this has no finite real value.")
                too_large = value != 0 and not 10.0**-_MAX_DIGITS < abs(value) < 10.0**_MAX_DIGITS
            else:
                continue
            if too_large:
                self.refuse(token, f"this makes a number of more than {_MAX_DIGITS} digits.")
        return expr
