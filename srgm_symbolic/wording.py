"""Small pieces of English for messages."""

from collections.abc import Sequence


def listed(words: Sequence[str]) -> str:
    """a, b and c."""
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def counted(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"


def as_good(models: Sequence[str]) -> str:
    """The start of a sentence about what rival models see."""
    if len(models) == 1:
        return f"{models[0]} fits about as well or better, and sees"
    return f"{len(models)} models, among them {models[0]}, fit about as well or better, and see"


def printable(text: str) -> str:
    """Text that cannot steer a terminal: control characters other than the line break are spelt out."""
    return "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in text)
