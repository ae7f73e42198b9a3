"""`cait doctor`."""

import platform

import click

from ..bridge.doctor import examine


@click.command()
def doctor() -> None:
    """Check R, rpy2 and the R packages, and say how to install what is missing."""
    findings = examine()
    click.echo(f"{'ok':<9}{'Python':<17}{platform.python_version()}")
    for finding in findings:
        status = "ok" if finding.ok else "MISSING" if finding.required else "optional"
        prefix = "not installed: " if status == "optional" and finding.remedy else ""
        click.echo(f"{status:<9}{finding.name:<17}{prefix}{finding.detail}")
        if finding.remedy:
            click.echo(f"{'':<9}run: {finding.remedy}")
    if any(finding.required and not finding.ok for finding in findings):
        click.echo("\nTrees cannot be grown or drawn until what is MISSING is mended.")
        raise SystemExit(1)
    click.echo("\nEverything required is installed.")
