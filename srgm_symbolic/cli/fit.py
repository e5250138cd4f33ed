"""`srgm fit`."""

from typing import Annotated

import typer

from srgm_symbolic.cli import options as o
from srgm_symbolic.cli.reading import DataFlags
from srgm_symbolic.cli.terminal import reporting


def command(
    data: Annotated[
        str,
        typer.Argument(
            metavar="DATA", help="A file, - for standard input, or a sample: ntds, hayakawa-telfar."
        ),
    ],
    flags: o.ModelFlags,
    reading: DataFlags,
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
    from srgm_symbolic.cli.fitting import Extras, report, save_best
    from srgm_symbolic.cli.sources import ranked

    with reporting():
        extras = Extras(level, profile, check, bootstrap, seed, jobs)
        ranking = ranked(reading.read(data), flags)
        if save is not None:
            save_best(ranking, save, inputs=[data, *(flags.files or ())])
        report(ranking, extras, as_json)
