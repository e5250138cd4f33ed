"""How values and the user's own text appear in messages."""

from collections.abc import Callable, Sequence

# Turns an index into a phrase such as "at position 3" or "in runs.csv, row 4, column 'T'".
Place = Callable[[int], str]


def at_position(index: int) -> str:
    return f"at position {index + 1}"


def quoted(value: object) -> str:
    text = repr(value)
    return text if len(text) <= 44 else f"{text[:36]}...{text[-3:]}"


def listed(names: Sequence[str], most: int = 12) -> str:
    shown = ", ".join(map(quoted, names[:most]))
    return shown if len(names) <= most else f"{shown} and {len(names) - most} more"


def plain(number: float) -> str:
    return f"{number:.15g}"
