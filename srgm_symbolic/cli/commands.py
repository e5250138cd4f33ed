"""The commands: arguments in, one library call, output out."""

from enum import StrEnum
from typing import Annotated

import typer

from srgm_symbolic._version import __version__
from srgm_symbolic.cli import options as o
from srgm_symbolic.cli.terminal import reporting, show, show_json
from srgm_symbolic.errors import InputError

app = typer.Typer(
    help="Software reliability growth models, declared by one formula. Start with: srgm fit ntds",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)

_MAX_INTERVALS = 1_000_000


class Format(StrEnum):
    TEXT = "text"
    LATEX = "latex"
    MARKDOWN = "markdown"


def _show_version(wanted: bool) -> None:
    if wanted:
        show(f"srgm-symbolic {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    pass


@app.command()
def fit(
    data: Annotated[
        str,
        typer.Argument(
            metavar="DATA", help="A file, - for standard input, or a sample: ntds, hayakawa-telfar."
        ),
    ],
    names: o.Names = None,
    cdfs: o.Cdfs = None,
    hazards: o.Hazards = None,
    files: o.Files = None,
    kind: o.Kind = None,
    scale: o.Scale = None,
    params: o.Params = None,
    settings: o.Settings = None,
    transforms: o.Transforms = None,
    sheet: Annotated[str | None, typer.Option(metavar="NAME", help="The sheet of a workbook.")] = None,
    end: Annotated[
        float | None, typer.Option(metavar="T", help="When observation ended, if after the last failure.")
    ] = None,
    level: o.Level = 0.95,
    profile: Annotated[
        bool, typer.Option(help="Profile-likelihood intervals for the recommended fit.")
    ] = True,
    bootstrap: Annotated[
        int | None, typer.Option(metavar="N", help="Bootstrap the recommended fit with N replicates.")
    ] = None,
    seed: o.Seed = None,
    jobs: Annotated[
        int, typer.Option(metavar="N", help="Processes for the bootstrap; -1 is one per processor.")
    ] = 1,
    check: o.Checked = False,
    save: Annotated[
        str | None, typer.Option(metavar="FILE", help="Save the recommended fit, or else the first, as JSON.")
    ] = None,
    as_json: o.Json = False,
) -> None:
    """Fit models to failure data and rank them by AIC. With no model, fit the whole catalogue."""
    from srgm_symbolic.cli.fitting import Extras, ranked, report, save_best
    from srgm_symbolic.cli.selection import Selection
    from srgm_symbolic.data import read_data

    with reporting():
        extras = Extras(level, profile, check, bootstrap, seed, jobs)
        failures = read_data(data, sheet=sheet, end=end)
        ranking = ranked(
            failures, Selection(names, cdfs, hazards, files, kind, scale, params, settings, transforms)
        )
        if save is not None:
            save_best(ranking, save, inputs=[data, *(files or ())])
        report(ranking, extras, as_json)


@app.command("show")
def show_fit(
    file: Annotated[str, typer.Argument(metavar="FILE", help="A fit saved by `srgm fit --save`.")],
    level: o.Level = 0.95,
    check: o.Checked = False,
    as_json: o.Json = False,
) -> None:
    """Show a saved fit."""
    from srgm_symbolic.cli.fitting import Extras, report
    from srgm_symbolic.results.fits import Fit
    from srgm_symbolic.results.rankings import Ranking

    with reporting():
        report(Ranking((Fit.load(file),), {}), Extras(level, check=check), as_json)


@app.command()
def models(as_json: o.Json = False) -> None:
    """List the catalogue with its formulas."""
    from srgm_symbolic.output.catalogue_listing import catalogue_document, catalogue_text

    if as_json:
        show_json(catalogue_document())
    else:
        show(catalogue_text())


@app.command()
def derive(
    names: o.Names = None,
    cdfs: o.Cdfs = None,
    hazards: o.Hazards = None,
    files: o.Files = None,
    kind: o.Kind = None,
    scale: o.Scale = None,
    params: o.Params = None,
    settings: o.Settings = None,
    transforms: o.Transforms = None,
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
    from srgm_symbolic.cli.selection import Selection
    from srgm_symbolic.output import derivation
    from srgm_symbolic.symbolic.likelihood import OBSERVATIONS

    writers = {
        Format.TEXT: derivation.derivation_text,
        Format.LATEX: derivation.derivation_latex,
        Format.MARKDOWN: derivation.derivation_markdown,
    }
    with reporting():
        model = Selection(names, cdfs, hazards, files, kind, scale, params, settings, transforms).single()
        wanted = observations or list(OBSERVATIONS)
        if as_json:
            show_json(derivation.derivation_document(model, wanted))
        else:
            show(writers[output_format](model, wanted))


@app.command()
def simulate(
    end: Annotated[float, typer.Option(metavar="T", help="When observation ends.")],
    names: o.Names = None,
    cdfs: o.Cdfs = None,
    hazards: o.Hazards = None,
    files: o.Files = None,
    kind: o.Kind = None,
    scale: o.Scale = None,
    params: o.Params = None,
    settings: o.Settings = None,
    transforms: o.Transforms = None,
    intervals: Annotated[
        int | None, typer.Option(metavar="N", help="Give counts in N equal intervals, not times.")
    ] = None,
    seed: o.Seed = None,
) -> None:
    """Print random failure data as CSV. Give every parameter a value with --set."""
    import numpy as np

    from srgm_symbolic.cli.selection import Selection, assignments
    from srgm_symbolic.output.data_text import to_csv
    from srgm_symbolic.results import fits

    with reporting():
        if intervals is not None and not 1 <= intervals <= _MAX_INTERVALS:
            raise InputError(f"--intervals must be from 1 to {_MAX_INTERVALS}, not {intervals}.")
        model = Selection(names, cdfs, hazards, files, kind, scale, params, None, transforms).single()
        values: dict = assignments(settings, "--set", "=")
        if intervals is None:
            show(to_csv(fits.simulate(model, values, end=end, seed=seed)))
        else:
            show(
                to_csv(
                    fits.simulate(
                        model, values, ends=end * np.arange(1, intervals + 1) / intervals, seed=seed
                    )
                )
            )
