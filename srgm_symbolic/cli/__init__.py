"""The `srgm` command. The library is imported inside each command, so that --help starts at once."""

import atexit
import gc
import sys

from srgm_symbolic.cli.commands import app


def main() -> None:
    # sympy makes very many objects that never become garbage. Looking through them less often, and not at
    # all on the way out, saves about a fifth of a short run.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    # typer sets up every command that it is given, which takes longer than a fit.
    named = [each for each in app.registered_commands if [each.name] == sys.argv[1:2]]
    app.registered_commands = named or app.registered_commands
    app(prog_name="srgm")
