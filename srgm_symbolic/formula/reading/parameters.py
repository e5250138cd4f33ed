"""Which names in plain notation are parameters. The tokens tell, so this needs no sympy."""

from functools import lru_cache
from itertools import pairwise

from srgm_symbolic.formula.reading.labels import without_remarks
from srgm_symbolic.formula.reading.tokens import CLOSERS, Token, plain_tokens
from srgm_symbolic.formula.vocabulary import ARITIES, STATE

# Function names that are Greek letters too, and so are parameters when no bracket follows.
GREEK_FUNCTIONS = {"gamma", "Phi"}


def declared_tokens(text: str) -> list[Token]:
    return plain_tokens(text, "=;'" if "=" in text else "")


def is_parameter(token: Token, following: Token) -> bool:
    if token.kind != "name" or token.text in ("t", "pi") or following.text in CLOSERS:
        return False
    if token.text == "e":
        return following.text != "^"
    return token.text not in ARITIES or token.text in GREEK_FUNCTIONS


def can_name_a_parameter(name: str) -> bool:
    return name.isidentifier() and name[0] != "_" and is_parameter(*plain_tokens(name, "")[:2])


@lru_cache(maxsize=256)
def plain_parameters(text: str) -> tuple[str, ...]:
    """Those of a declared formula, each as often as it appears."""
    tokens = without_remarks(text, declared_tokens(text), CLOSERS)
    start = max((place for place, token in enumerate(tokens) if token.text == "="), default=0)
    pairs = pairwise(tokens[start:])
    return tuple(token.text for token, after in pairs if is_parameter(token, after) or token.text == STATE)
