"""Print the tables of the studies that results.sh ran, or write them into a page.

Usage: python scripts/results_tables.py FOLDER [PAGE]
"""

import sys
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import pandas as pd
from pages import markdown, publish

from cait_rbridge.study import Study, read_study

PAPER = ["homogeneous", "heterogeneous-printed", "heterogeneous-coded"]
HARDER = ["binary-homogeneous", "binary-heterogeneous", "weak", "flag", "corner", "smooth"]
NULL = ["skewed-null", "rare-null"]
DESIGNS = ["survival", "exposure", "clusters", "strata"]

Cell = Callable[..., str]  # (setting, measure, method) to text


def cells(study: Study) -> Cell:
    table = study.table().droplevel("n")

    def cell(setting: str, measure: str, method: str = "default") -> str:
        if (setting, method) not in table.index:
            return ""
        row = table.loc[setting, method]
        if measure == "replicates":
            failed = f", {row['failed']:.0f} failed" if row["failed"] else ""
            return f"{row[measure]:,.0f}{failed}"
        if pd.isna(row[measure]):
            return ""
        return f"{row[measure]:.3f} ± {row[f'{measure}_se']:.3f}"

    return cell


def false_splits(trees: Study, real: list[Study]) -> str:
    names = ["homogeneous", "binary-homogeneous", *NULL, "wide-null", "three-kinds-null"]
    simulated = cells(trees)
    sources = [(name, simulated) for name in names]
    sources += [(study.results["setting"].iloc[0], cells(study)) for study in real]
    rows = [[f"`{s}`", cell(s, "replicates"), cell(s, "any_split")] for s, cell in sources]
    return markdown(["setting", "trials", "any split"], rows)


def right_trees(trees: Study) -> str:
    cell, settings = cells(trees), [*PAPER, *HARDER, *NULL]
    rows = [
        [
            f"`{s}`",
            cell(s, "replicates"),
            cell(s, "correct"),
            cell(s, "correct", "default-0.01"),
        ]
        for s in settings
    ]
    return markdown(["setting", "trials", "right tree", "at level 0.01"], rows)


def beside_rivals(trees: Study) -> str:
    fits, methods = trees.results, ["default", "mob-treatment", "ctree"]
    shared = fits.groupby(["setting", "replicate"])["method"].transform(lambda m: "ctree" in set(m))
    cell = cells(replace(trees, results=fits[shared.astype(bool)]))
    rows = [
        [f"`{s}`", cell(s, "replicates", "mob-treatment")]
        + [cell(s, measure, m).split(" ±")[0] for measure in ("correct", "mse") for m in methods]
        for s in [*PAPER, *HARDER, *NULL]
    ]
    header = ["setting", "trials", "right tree: CAIT", "MOB", "ctree", "MSE: CAIT", "MOB", "ctree"]
    return markdown(header, rows)


def fairness(trees: Study) -> str:
    first = trees.first_covariates()["three-kinds-null"].droplevel(["n", "method"]).sort_index()
    return markdown([name.replace("_", " ") for name in first.index], [[f"{v:.3f}" for v in first]])


def coverage(intervals: Study) -> str:
    cell = cells(intervals)
    measures = ["replicates", "coverage", "coverage_if_split", "width_ratio"]
    rows = [
        [f"`{s}`", f"`{method}`", *(cell(s, measure, method) for measure in measures)]
        for s in ("heterogeneous-printed", "weak", "homogeneous")
        for method in ("default", "honest")
    ]
    header = ["setting", "method", "trials", "coverage", "in trees with a split", "width / plain"]
    return markdown(header, rows)


def designs(trees: Study, intervals: Study) -> str:
    null, planted = cells(trees), cells(intervals)
    rows = [
        [f"`{s}`", *(null(f"{s}-null", measure) for measure in ("replicates", "any_split"))]
        + [planted(s, measure) for measure in ("replicates", "any_split", "correct", "coverage")]
        for s in DESIGNS
    ]
    header = ["design", "null: trials", "any split", "planted: trials", "any split", "right tree"]
    return markdown([*header, "coverage"], rows)


def main(folder: str, page: str | None = None) -> None:
    trees, intervals = (read_study(Path(folder) / name) for name in ("trees", "intervals"))
    real = [read_study(path) for path in sorted(Path(folder).glob("real/*"))]
    tables = {
        "null": false_splits(trees, real),
        "right": right_trees(trees),
        "rivals": beside_rivals(trees),
        "fair": fairness(trees),
        "coverage": coverage(intervals),
        "designs": designs(trees, intervals),
    }
    publish(tables, page)


if __name__ == "__main__":
    if len(sys.argv) not in (2, 3):
        sys.exit(__doc__)
    main(*sys.argv[1:])
