"""A fitted model as the command line hands it over: one JSON object, or a folder of files."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from .files import PathLike, whole_file
from .storage import plain

if TYPE_CHECKING:
    from ..model import CAIT


def records(table: pd.DataFrame) -> list[dict[str, Any]]:
    """A table's rows, with its index, for JSON. A missing or infinite number is null."""
    return [
        {
            str(name): None if isinstance(value, float) and not math.isfinite(value) else value
            for name, value in row.items()
        }
        for row in table.reset_index().to_dict("records")
    ]


def as_record(model: "CAIT") -> dict[str, Any]:
    subgroups, result = records(model.subgroups()), model.result_
    return {
        "n": result.n,
        "p_value": model.p_value_,
        "covariate_tests": records(model.covariate_tests()),
        "subgroups": subgroups,
        "nodes": records(model.nodes()),
        **plain(result.about),
        "forest": result.forest,
        "settings": result.settings,
        "versions": result.versions,
    }


def write_csv(table: pd.DataFrame, path: PathLike) -> None:
    with whole_file(path) as draft:
        table.to_csv(draft, index=False)


def write_bundle(model: "CAIT", folder: Path) -> None:
    model.save(folder / "model.json")
    write_csv(model.subgroups().reset_index(), folder / "subgroups.csv")
    model.save_rds(folder / "tree.rds")
    model.plot(folder / "tree.png")
