"""The `srgm` command. The library is imported inside each command, so that --help starts at once."""

from srgm_symbolic.cli.commands import app


def main() -> None:
    app(prog_name="srgm")
