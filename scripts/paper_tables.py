"""Print the paper's tables beside ours, or write them into a page between its markers.

Usage: python scripts/paper_tables.py STUDY_FOLDER [PAGE]
"""

import math
import sys

import pandas as pd
from pages import markdown, publish

from cait_rbridge.study import read_study

PAPER_REPLICATES = 1000

# Steingrimsson and Yang's figures: correct trees and noise splits in the homogeneous setting,
# then the same in the heterogeneous one.
MAIN = {
    "unadjusted-1": "0.90 0.31 0.28 0.65",
    "ms-1": "0.97 0.046 0.50 0.33",
    "true-ms-1": "0.97 0.042 0.68 0.21",
    "da-1": "1.00 0.001 0.61 0.074",
    "true-da-1": "0.99 0.007 0.65 0.23",
    "unadjusted-2": "0.98 0.029 0.86 0.070",
    "ms-2": "0.92 0.17 0.82 0.19",
    "true-ms-2": "0.88 0.19 0.80 0.28",
    "da-2": "0.90 0.14 0.81 0.26",
    "true-da-2": "0.89 0.17 0.79 0.26",
    "mob": "0.00 1.9 0.00 1.13",
    "virtual-twins": "0.00 5.7 0.16 1.30",
}
LARGER = {
    "unadjusted-1": "0.90 0.63 0.38 2.2",
    "ms-1": "0.97 0.055 0.58 1.4",
    "da-1": "1.00 0.00 0.73 0.74",
    "unadjusted-2": "0.99 0.016 0.91 0.072",
    "ms-2": "0.93 0.14 0.87 0.13",
    "da-2": "0.91 0.15 0.85 0.19",
    "mob": "0.00 2.5 0.00 2.9",
    "virtual-twins": "0.004 5.4 0.36 0.77",
}
BINARY = {
    "unadjusted-1": "0.85 0.59 0.33 0.88",
    "ms-1": "0.89 0.34 0.36 0.92",
    "da-1": "0.91 0.15 0.38 0.35",
    "unadjusted-2": "1.00 0.001 0.85 0.032",
    "ms-2": "0.99 0.008 0.81 0.030",
    "da-2": "1.00 0.001 0.88 0.035",
    "mob": "0.84 0.17 0.67 0.12",
    "virtual-twins": "0.71 0.81 0.01 3.2",
}
TABLES = {
    "main": (MAIN, 500, "homogeneous", "heterogeneous-coded"),
    "larger": (LARGER, 1000, "homogeneous", "heterogeneous-coded"),
    "binary": (BINARY, 1000, "binary-homogeneous-coded", "binary-heterogeneous"),
}

# Correct trees at n = 500 from a separate NumPy implementation of the paper, in 150 trials.
SEPARATE_REPLICATES = 150
SEPARATE_METHODS = ["unadjusted-1", "ms-1", "da-1", "unadjusted-2", "ms-2", "da-2"]
SEPARATE = {
    "homogeneous": [0.95, 0.95, 0.99, 0.99, 0.94, 0.99],
    "heterogeneous-coded": [0.43, 0.62, 0.75, 0.81, 0.86, 0.83],
    "heterogeneous-printed": [0.27, 0.59, 0.61, 0.09, 0.10, 0.15],
}


def differs(row: pd.Series, measure: str, figure: float, replicates: int) -> bool:
    """Whether ours is more than three standard errors of the difference from `figure`."""
    ours, n = row[measure], row["replicates"]
    pooled = (n * ours + replicates * figure) / (n + replicates)
    if measure == "correct":
        variance = pooled * (1 - pooled)
    else:  # the paper gives no spread; a rare count varies at least as a Poisson one
        variance = max(n * row[f"{measure}_se"] ** 2, pooled if pooled < 1 else 0.0)
    return abs(ours - figure) > 3 * math.sqrt(variance * (1 / n + 1 / replicates))


def cell(table: pd.DataFrame, key: tuple[str, int, str], measure: str, paper: str) -> str:
    if key not in table.index:
        return "not run"
    row, (setting, n, method) = table.loc[key], key
    marked = differs(row, measure, float(paper), PAPER_REPLICATES)
    if measure == "correct" and n == 500 and method in SEPARATE_METHODS:
        figure = SEPARATE[setting][SEPARATE_METHODS.index(method)]
        marked = marked and differs(row, measure, figure, SEPARATE_REPLICATES)
    text = f"{row[measure]:.2f} ± {row[f'{measure}_se']:.2f}"
    failed = f", {row['failed']:.0f} failed" if row["failed"] else ""
    return (f"**{text}** †" if marked else text) + failed


def counted(header: list[str], rows: list[list[str]], counts: pd.Series) -> str:
    trials = " to ".join(dict.fromkeys([str(counts.min()), str(counts.max())]))
    return markdown(header, rows) + (f"\n\nOurs: {trials} trials a cell." if len(counts) else "")


def tables(table: pd.DataFrame) -> dict[str, str]:
    def counts(settings: list[str], n: int) -> pd.Series:
        flat = table.reset_index()
        return flat["replicates"][flat["setting"].isin(settings) & (flat["n"] == n)]

    found = {}
    header = ["method"]
    for setting in ("homogeneous", "heterogeneous"):
        header += [f"{setting}, correct: paper", "ours", "noise: paper", "ours"]
    for name, (figures, n, *settings) in TABLES.items():
        rows = []
        for method, numbers in figures.items():
            rows.append([f"`{method}`"])
            for k, paper in enumerate(numbers.split()):
                key, measure = (settings[k // 2], n, method), ("correct", "noise_splits")[k % 2]
                rows[-1] += [paper, cell(table, key, measure, paper)]
        found[name] = counted(header, rows, counts(settings, n))
    rows = []
    for method in SEPARATE_METHODS:
        key, paper = ("heterogeneous-printed", 500, method), MAIN[method].split()[2]
        whole = f"{1 - table.loc[key, 'any_split']:.2f}" if key in table.index else "not run"
        rows.append([f"`{method}`", cell(table, key, "correct", paper), whole])
    header = ["method", "correct trees", "no split at all"]
    found["printed"] = counted(header, rows, counts(["heterogeneous-printed"], 500))
    return found


def main(folder: str, page: str | None = None) -> None:
    publish(tables(read_study(folder).table()), page)


if __name__ == "__main__":
    if len(sys.argv) not in (2, 3):
        sys.exit(__doc__)
    main(*sys.argv[1:])
