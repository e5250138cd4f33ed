"""The tokens of a formula, and how plain notation is cut into them."""

import re
import unicodedata
from dataclasses import dataclass
from typing import NoReturn

from srgm_symbolic.errors import InputError

SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹"
NUMBER = r"(?:[0-9]+(?:\.(?!\.)[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
SPELLINGS = {"**": "^", "−": "-", "–": "-", "×": "*", "·": "*", "⋅": "*", "÷": "/", "π": "pi", "≠": "!="}
SPELLINGS |= {"<=": "≤", ">=": "≥"}
RELATIONS = {"<": "<", ">": ">", "≤": "<=", "≥": ">=", "=": "==", "!=": "!="}
CLOSERS = {"(": ")", "[": "]", "{": "}"}
MAX_LENGTH = 1000
# Plain notation has none of these.
LATEX_MARK = re.compile(r"[\\$]")
# Either notation may have these.
BRACED_SCRIPT = re.compile(r"[_^]\s*\{")

_TOKEN = re.compile(
    r"(?P<mark>\.\.|!=(?!=)(?=\s*\w+\s*\))|[=;!'≠])"
    rf"|(?P<number>{NUMBER})"
    rf"|(?P<superscript>[{SUPERSCRIPTS}]+)"
    rf"|(?P<name>[^\W\d_{SUPERSCRIPTS}][^\W{SUPERSCRIPTS}]*)"
    r"|(?P<sign>\*\*|[<>]=|[-+*/^,|<>≤≥()\[\]{}−–×·⋅÷])"
    r"|(?P<other>\S)"
)


@dataclass(frozen=True)
class Token:
    """`position` and `end` bound what was typed, of which `text` is the standard spelling."""

    kind: str
    text: str
    position: int
    end: int


def refuse(text: str, position: int, problem: str) -> NoReturn:
    first = max(0, position - 50)
    shown = "".join(c if c.isprintable() else " " for c in text[first : position + 20])
    pointer = " " * (position - first) + "^"
    raise InputError(f"At position {position + 1} of the formula: {problem}\n  {shown}\n  {pointer}")


def limit_length(text: str, limit: int = MAX_LENGTH) -> None:
    if len(text) > limit:
        raise InputError(f"The formula has {len(text)} characters; the limit is {limit}.")


def plain_tokens(text: str, marks: str) -> list[Token]:
    """`marks` are the characters allowed beyond those of arithmetic."""
    tokens = []
    for match in _TOKEN.finditer(text):
        kind, word = str(match.lastgroup), unicodedata.normalize("NFKC", match.group())
        is_foreign = kind == "other" or (kind == "mark" and word[0] not in marks)
        if is_foreign or (kind == "name" and not word.isidentifier()):
            refuse(text, match.start(), f"{match.group()!r} has no meaning here.")
        if kind == "superscript":
            tokens.append(Token("sign", "^", match.start(), match.start()))
            kind = "number"
        tokens.append(Token(kind, SPELLINGS.get(word, word), *match.span()))
    return ended(tokens)


def ended(tokens: list[Token]) -> list[Token]:
    end = tokens[-1].end if tokens else 0
    return [*tokens, Token("end", "", end, end)]
