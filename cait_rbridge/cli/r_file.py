"""`cait r-file`."""

import click

from ..bridge.session import scripts_folder


@click.command("r-file")
def r_file() -> None:
    """Print the path of the file that gives R a cait() function, for source()."""
    click.echo(scripts_folder() / "cait.R")
