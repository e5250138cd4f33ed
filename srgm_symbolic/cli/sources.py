"""Where a command's parameters come from: --set, a saved fit, or data fitted on the spot."""

import os
import re

from srgm_symbolic.cli.options import ModelFlags
from srgm_symbolic.cli.reading import DataFlags
from srgm_symbolic.cli.selection import selected_models
from srgm_symbolic.cli.terminal import progress_bar
from srgm_symbolic.data import FailureData
from srgm_symbolic.errors import InputError
from srgm_symbolic.results.fits import Fit
from srgm_symbolic.results.rankings import Ranking, rank, rank_identifiable


def ranked(data: FailureData, flags: ModelFlags) -> Ranking:
    with progress_bar("Fitting"):
        return (rank_identifiable if flags.is_whole_catalogue else rank)(data, selected_models(flags))


def ranking_from(source: str, reading: DataFlags, flags: ModelFlags) -> Ranking:
    """The fits to a data file, or the one fit that a saved fit holds."""
    if not is_saved_fit(source):
        return ranked(reading.read(source), flags)
    if reading.is_given or flags != ModelFlags():
        raise InputError(f"{source} is a saved fit, which holds its model and data. Leave their flags out.")
    return Ranking((Fit.load(source),), {})


def is_saved_fit(source: str) -> bool:
    # A pipe must not be opened here, or its content would be gone.
    if not os.path.isfile(source):
        return False
    try:
        with open(source, "rb") as file:
            start = file.read(64).replace(b"\0", b"")
    except OSError:
        return False
    return re.match(rb"(\xef\xbb\xbf|\xff\xfe|\xfe\xff)?\s*\{", start) is not None
