"""`srgm derive`."""

from enum import StrEnum
from typing import Annotated

import typer

from srgm_symbolic.cli import options as o
from srgm_symbolic.cli.terminal import reporting, show, show_json


class Format(StrEnum):
    TEXT = "text"
    LATEX = "latex"
    MARKDOWN = "markdown"


def command(
    flags: o.ModelFlags,
    observations: Annotated[
        list[str] | None,
        typer.Option(
            "--observation", metavar="KIND", help="Only this likelihood: times, times-with-end or counts."
        ),
    ] = None,
    output_format: Annotated[
        Format, typer.Option("--format", help="latex is a whole document.")
    ] = Format.TEXT,
    as_json: o.Json = False,
) -> None:
    """Print a model's formulas, likelihoods, score equations and Hessians."""
    from srgm_symbolic.cli.selection import single_model
    from srgm_symbolic.output import derivation
    from srgm_symbolic.symbolic.likelihood import OBSERVATIONS

    writers = {
        Format.TEXT: derivation.derivation_text,
        Format.LATEX: derivation.derivation_latex,
        Format.MARKDOWN: derivation.derivation_markdown,
    }
    with reporting():
        model = single_model(flags)
        wanted = observations or list(OBSERVATIONS)
        if as_json:
            show_json(derivation.derivation_document(model, wanted))
        else:
            show(writers[output_format](model, wanted))
