"""`cait r-package` and `cait r-file`."""

import click

from ..bridge.session import scripts_folder


@click.command("r-package")
def r_package() -> None:
    """Print the folder of the R package cait, for install.packages()."""
    click.echo(scripts_folder() / "cait")


@click.command("r-file")
def r_file() -> None:
    """Print the path of the file that gives R a cait() function, for source()."""
    click.echo(scripts_folder() / "cait.R")
