"""A study's results: one row a fit, and their means with Monte Carlo errors."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..base.files import PathLike
from ..views.export import write_csv
from . import store

CELL = ["setting", "n", "method"]
_NUMBERS = ["mse", "correct", "noise_splits", "splits", "any_split", "p_value", "seconds"]
_COUNTS = ["leaves", "intervals", "covered", "widths"]
_SHOWN = {
    "mse": "MSE",
    "correct": "correct trees",
    "noise_splits": "noise splits",
    "any_split": "any split",
    "coverage": "coverage",
    "coverage_if_split": "if split",
    "width_ratio": "width ratio",
    "no_interval": "no interval",
}


@dataclass(frozen=True)
class Study:
    """`results` has one row a fit. A failed fit has its `error`, and no measures."""

    results: pd.DataFrame
    parameters: dict[str, Any]

    @classmethod
    def of(cls, rows: list[store.Row], parameters: dict[str, Any]) -> "Study":
        numbers = _NUMBERS + _COUNTS if parameters["intervals"] else _NUMBERS
        table = pd.DataFrame(rows, columns=[*store.KEY, *numbers, "first", "error"])
        return cls(table.astype(dict.fromkeys(numbers, float)), parameters)

    def table(self) -> pd.DataFrame:
        """Each measure's mean by setting, n and method, with its Monte Carlo error as `*_se`.

        A failed fit counts as a wrong tree. The other measures are over the fits that ran.
        """
        rows = [
            dict(zip(CELL, cell, strict=True)) | _summarise(fits)
            for cell, fits in self.results.groupby(CELL, sort=False)
        ]
        return pd.DataFrame(rows, columns=None if rows else CELL).set_index(CELL)

    def failures(self) -> pd.Series:
        """How often each error came, by setting, n and method."""
        return self.results.groupby([*CELL, "error"], sort=False).size()

    def first_covariates(self) -> pd.Series:
        """How often each covariate had the smallest p-value, as a share of the fits with one."""
        return self.results.groupby(CELL, sort=False)["first"].value_counts(normalize=True)

    def summary(self) -> str:
        """The table as text, with Monte Carlo errors in brackets, and every failure."""
        blocks = []
        for _, cell in self.table().reset_index().groupby(["setting", "n"], sort=False):
            shown = cell[["method", "replicates", "failed"]].copy()
            for name, title in _SHOWN.items():
                if name in cell:
                    shown[title] = list(map(with_error, cell[name], cell[f"{name}_se"]))
            shown["seconds"] = cell["seconds"].map("{:.2f}".format)
            text = shown.set_index("method").rename_axis(None).to_string()
            blocks.append(f"{cell['setting'].iloc[0]}, n = {cell['n'].iloc[0]}\n{text}")
        blocks.append("Monte Carlo standard errors are in brackets.")
        if len(failures := self.failures().reset_index()):
            lines = [
                f"  {method} on {setting}, n = {n}, {count} times: {error}"
                for setting, n, method, error, count in failures.to_numpy()
            ]
            blocks.append("\n".join(["Failed fits, which count as wrong trees:", *lines]))
        return "\n\n".join(blocks)

    def plot(self, path: PathLike) -> None:
        """Write box plots of the MSE, one panel a setting, as PNG, PDF or SVG."""
        from .plots import box_plots

        box_plots(self.results, path)

    def write(self, folder: PathLike) -> None:
        """Write `table.csv`, `results.csv` and `mse.png`."""
        write_csv(self.table().reset_index(), Path(folder) / "table.csv")
        write_csv(self.results, Path(folder) / "results.csv")
        self.plot(Path(folder) / "mse.png")


def read_study(folder: PathLike) -> Study:
    """All that a folder holds, even while its study runs."""
    path = Path(folder).expanduser()
    parameters = store.read_parameters(path)
    # The order in which they were asked for, not that in which the workers ended.
    place = {name: k for k, name in enumerate(parameters)}

    def order(row: store.Row) -> tuple[int, int, int]:
        cell, method = store.cell_name(row["setting"], row["n"]), f"method {row['method']}"
        return place.get(cell, -1), row["replicate"], place.get(method, -1)

    return Study.of(sorted(store.read_rows(path), key=order), parameters)


def with_error(value: float, error: float) -> str:
    if np.isnan(value):
        return "-"
    places = 4 if 0 < error < 0.002 and value < 0.1 else 3
    return f"{value:.{places}f}" + ("" if np.isnan(error) else f" ({error:.{places}f})")


def _summarise(fits: pd.DataFrame) -> dict[str, float]:
    ran = fits[fits["error"].isna()]
    each = np.ones(len(ran))
    measures = {name: _ratio(ran[name], each) for name in _NUMBERS[:5]}
    if len(ran):
        measures["correct"] = _ratio(fits["correct"].fillna(0), np.ones(len(fits)))
    if "intervals" in fits:
        split = ran["any_split"]
        measures["coverage"] = _ratio(ran["covered"], ran["intervals"])
        measures["coverage_if_split"] = _ratio(split * ran["covered"], split * ran["intervals"])
        measures["width_ratio"] = _ratio(ran["widths"], ran["intervals"])
        measures["no_interval"] = _ratio(ran["leaves"] - ran["intervals"], ran["leaves"])
    row: dict[str, float] = {"replicates": len(fits), "failed": len(fits) - len(ran)}
    for name, (value, error) in measures.items():
        row |= {name: value, f"{name}_se": error}
    return row | {"seconds": fits["seconds"].mean()}


def _ratio(tops: Any, bottoms: Any) -> tuple[float, float]:
    """sum(tops) / sum(bottoms) and its standard error, with the trial as the independent unit."""
    top, bottom = np.asarray(tops), np.asarray(bottoms)
    count = np.count_nonzero(bottom)
    if not count:
        return np.nan, np.nan
    ratio = top.sum() / bottom.sum()
    squares = ((top - ratio * bottom) ** 2).sum() * (count / (count - 1) if count > 1 else np.nan)
    return float(ratio), float(np.sqrt(squares) / bottom.sum())
