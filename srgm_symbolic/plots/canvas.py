"""The look that all plots share, and their way into a file."""

import base64
import io
from collections.abc import Callable
from pathlib import Path

from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure

from srgm_symbolic.errors import InputError
from srgm_symbolic.files import PathLike, write_bytes
from srgm_symbolic.presentation.escaping import one_line

# Okabe and Ito's colours, which people with any common colour blindness can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
DASHES = ("-", "--", "-.", ":")
INK, SHADE = "#222222", "#999999"
_FORMATS = ("png", "svg", "pdf")


def prepared(ax: Axes | None, x_label: str, y_label: str) -> Axes:
    """`ax`, or a new pyplot Axes that a notebook shows, with its labels and a light grid."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=(7, 4.2), layout="constrained")[1]
    ax.set_xlabel(literal(x_label))
    ax.set_ylabel(literal(y_label))
    ax.grid(color="#e6e6e6", linewidth=0.6)
    ax.set_axisbelow(True)
    # More labels than this run into each other where times have six digits.
    ax.locator_params(axis="x", nbins=6)
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def literal(text: str) -> str:
    """Users' text as a label: $ would start maths, and a leading _ would hide it from the legend."""
    text = one_line(text).replace("$", r"\$")
    return f" {text}" if text.startswith("_") else text


def panels(count: int, columns: int = 1) -> tuple[Figure, list[Axes]]:
    """A figure for a file, made without pyplot and so without a window."""
    rows = -(-count // columns)
    figure = Figure(figsize=(6.6 * columns, 3.9 * rows), layout="constrained")
    return figure, [figure.add_subplot(rows, columns, number + 1) for number in range(count)]


def file_format(path: PathLike) -> str:
    ending = Path(path).suffix.lower().removeprefix(".")
    if ending not in _FORMATS:
        raise InputError(f"Cannot draw to {path}: the name must end in .png, .svg or .pdf.")
    return ending


def save(figure: Figure, path: PathLike) -> None:
    sink = io.BytesIO()
    figure.savefig(sink, format=file_format(path), dpi=130)
    write_bytes(path, sink.getvalue())


def inline(draw: Callable[[Axes], Axes], inches: tuple[float, float]) -> tuple[str, Axes]:
    """A plot as the address of an image that can stand inside a page, and the Axes that it was drawn on."""
    figure, sink = Figure(figsize=inches, dpi=72), io.BytesIO()
    canvas = FigureCanvasSVG(figure)
    ax = draw(figure.add_subplot())
    # With no date and fixed ids, the same data give the same file.
    with rc_context({"svg.hashsalt": "srgm", "svg.fonttype": "path"}):
        # Laid out once and printed directly: savefig with a layout engine would draw everything twice.
        figure.tight_layout(pad=0.5)
        canvas.print_svg(sink, metadata={"Date": None, "Creator": None})
    return "data:image/svg+xml;base64," + base64.b64encode(sink.getvalue()).decode(), ax
