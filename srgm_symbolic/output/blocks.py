"""A summary as a list of blocks, and its rendering for a terminal or a notebook. All text is escaped here."""

import html
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass

from srgm_symbolic.wording import printable

_WIDTH = 100


@dataclass(frozen=True)
class Heading:
    text: str
    is_alert: bool = False


@dataclass(frozen=True)
class Paragraph:
    text: str


@dataclass(frozen=True)
class Table:
    """`align` has a < or a > for each column. The first row is the header."""

    align: str
    rows: Sequence[Sequence[str]]


Block = Heading | Paragraph | Table


def to_plain_text(blocks: Sequence[Block]) -> str:
    return "\n\n".join(map(_plain, blocks))


def to_html(blocks: Sequence[Block]) -> str:
    return '<div class="srgm">\n' + "\n".join(map(_html, blocks)) + "\n</div>"


def _plain(block: Block) -> str:
    if isinstance(block, Paragraph):
        return textwrap.fill(printable(block.text), _WIDTH, break_long_words=False, break_on_hyphens=False)
    if isinstance(block, Heading):
        text = _one_line(block.text)
        return f"{text}\n{('!' if block.is_alert else '=') * min(len(text), _WIDTH)}"
    rows = [[*map(_one_line, row)] for row in block.rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    rows.insert(1, ["-" * width for width in widths])
    return "\n".join(
        "  ".join(
            f"{cell:{side}{width}}" for cell, side, width in zip(row, block.align, widths, strict=True)
        ).rstrip()
        for row in rows
    )


def _one_line(text: str) -> str:
    return printable(text).replace("\n", " ")


def _html(block: Block) -> str:
    if isinstance(block, Paragraph):
        return f"<p>{html.escape(block.text)}</p>"
    if isinstance(block, Heading):
        alert = ' style="background:#b3261e;color:#fff;padding:0.3em 0.5em"' * block.is_alert
        return f"<h4{alert}>{html.escape(block.text)}</h4>"

    def row(cells: Sequence[str], tag: str) -> str:
        sides = ["left" if side == "<" else "right" for side in block.align]
        return (
            "<tr>"
            + "".join(
                f'<{tag} style="text-align:{side};padding:0.15em 0.6em">{html.escape(cell)}</{tag}>'
                for cell, side in zip(cells, sides, strict=True)
            )
            + "</tr>"
        )

    body = "\n".join(row(cells, "td") for cells in block.rows[1:])
    return f"<table>\n<thead>{row(block.rows[0], 'th')}</thead>\n<tbody>\n{body}\n</tbody>\n</table>"
