"""`cait r-file`."""

import click


@click.command("r-file")
def r_file() -> None:
    """Print the path of the file that gives R a cait() function, for source()."""
    from ..bridge.session import scripts_folder

    click.echo(scripts_folder() / "cait.R")
