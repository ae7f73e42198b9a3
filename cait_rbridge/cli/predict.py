"""`cait predict`."""

from pathlib import Path

import click


@click.command()
@click.argument("model", type=click.Path())
@click.argument("file", type=click.Path())
@click.option(
    "--out", type=click.Path(path_type=Path), help="Write the CSV here, not to the screen."
)
def predict(model: str, file: str, out: Path | None) -> None:
    """Give each row of FILE its leaf and effect under a saved MODEL, as CSV."""
    import pandas as pd

    from ..data.files import read_table
    from ..model import load
    from ..output.bundle import write_csv

    fitted = load(model)
    leaves = fitted.apply(read_table(file))
    effects = pd.Series(leaves).map(fitted.nodes()["effect"])
    table = pd.DataFrame({"row": range(1, len(leaves) + 1), "node": leaves, "effect": effects})
    if out is None:
        click.echo(table.to_csv(index=False, lineterminator="\n"), nl=False)
    else:
        write_csv(table, out)
